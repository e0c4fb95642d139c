"""Files in the forms of real labs give the state that they were simulated from, by default."""

import json
import warnings

import numpy as np
import openpyxl
import pytest

import rhobar
from rhobar import InputError
from support.lab_files import (
    ALL_PAIRS,
    KETS,
    basis_counts,
    chance,
    noisy,
    projector_counts,
    table,
)
from support.runs import quietly

PHI, TURNED = [1, 0, 0, 1], [1, 0, 0, 1j]
W = noisy(PHI)
FIDELITY = 0.96 + 0.04 / 4
COUNTS = projector_counts(W)
SHOTS = basis_counts(W)
SIXTEEN = [a + b for a in "HVDR" for b in "HVDR"]
RANDOM = np.random.default_rng(11)
MONITOR = RANDOM.poisson(9000, 36)
TIMES = np.array([1, 10, 1, 1] * 4)
# D is at 67.5 degrees for a lab whose angles run the other way.
ANGLES = {"H": (0, 0), "V": (45, 0), "D": (67.5, 0), "A": (22.5, 0), "R": (0, 45), "L": (0, 135)}


def rows(counts, *more):
    return zip(counts, counts.values(), *more, strict=True)


def respelt(counts, theirs, ours):
    return ((label.translate(str.maketrans(ours, theirs)), n) for label, n in counts.items())


def with_plates(header, counts):
    return table(header, ((22.5, *ANGLES[a], *ANGLES[b], n, a + b) for (a, b), n in counts.items()))


def fidelity(path, target, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rhobar.InputWarning)
        data = rhobar.read(path, **options)
    post = quietly(data, seed=1, threads=1, ess=300, checks=False)
    assert all(each.probability < 0.9 for each in post.causes), "a fault was found"
    return post.fidelity(target)


def is_near(found, truth):
    """Within the counts' own noise, which must be small enough to tell."""
    return abs(found.mean - truth) < 3.5 * found.std < 0.04


PLATES = "pump_HWP,A_HWP,A_QWP,B_HWP,B_QWP,counts,label"
FILES = {
    "a channel and a monitor": (table("setting,C4,pump", rows(COUNTS, MONITOR)), {}),
    "a channel alone": (table("setting,C4", rows(COUNTS)), {}),
    "a row number called N": (table("setting,Koinzidenzen,N", rows(COUNTS, range(1, 37))), {}),
    "dt": (
        table("setting,counts,dt (s)", rows(projector_counts(W, SIXTEEN, 4000 * TIMES), TIMES)),
        {},
    ),
    "durations": (
        table(
            "setting,counts,time",
            rows(projector_counts(W, SIXTEEN, 4000 * TIMES), (f"00:00:{t:02}" for t in TIMES)),
        ),
        {},
    ),
    "bases named HV": (
        table(
            "basis,HH,HV,VH,VV",
            ((n, *SHOTS[b]) for n, b in (("HV", "ZZ"), ("DA", "XX"), ("RL", "YY"))),
        ),
        {"bases": {"HV": "HH", "DA": "DD", "RL": "RR"}},
    ),
    "a source's plate": (with_plates(PLATES, COUNTS), {}),
    "accidentals": (
        table(
            "basis,coincidences,accidentals",
            ((k, n + RANDOM.poisson(150), RANDOM.poisson(150)) for k, n in COUNTS.items()),
        ),
        {},
    ),
    "bare counts": (table("", zip(COUNTS.values())), {"labels": "HVDARL"}),
    "metadata": (
        json.dumps({"Title": "run 3", "Rows": list(enumerate(COUNTS.values()))}),
        {"labels": ALL_PAIRS},
    ),
    "rates": (
        table(
            "basis,both,left,right",
            rows({k: n / 3 for k, n in COUNTS.items()}, MONITOR / 3, MONITOR / 3),
        ),
        {"columns": {"left": "A0", "right": "B0", "both": "rate"}, "time": 3},
    ),
    "P and M": (
        table("basis,counts", respelt(COUNTS, "PM", "DA")),
        {"bases": {"P": "D", "M": "A"}},
    ),
    "time bins": (
        table("projection,counts", respelt(projector_counts(W, SIXTEEN), "eldr", "HVDR")),
        {"bases": {"e": "H", "l": "V"}},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("text", "options"), FILES.values(), ids=FILES)
def test_a_bell_state(saved, text, options):
    assert is_near(fidelity(saved(text), PHI, **options), FIDELITY)


@pytest.mark.slow
def test_times_that_are_dropped_would_be_noticed(saved):
    """The long rows then pass for a fault, which must not hide a misreading."""
    with pytest.raises(AssertionError, match="a fault was found"):
        fidelity(saved(FILES["dt"][0]), PHI, columns={3: "ignore"})


def test_labels_beside_angles_that_run_the_other_way(saved):
    path = saved(with_plates(PLATES, projector_counts(noisy([1, 1, 0, 0]))))
    assert is_near(fidelity(path, "HD"), FIDELITY)
    with pytest.raises(InputError, match="disagree"):
        rhobar.read(path, angle_unit="deg", plate_order="half-quarter")


def test_two_states_side_by_side_above_a_footer(tmp_path):
    kets = KETS | {"R": KETS["L"], "L": KETS["R"]}
    first = projector_counts(noisy(TURNED), [*SIXTEEN, "LL"], kets=kets)
    second = projector_counts(noisy([1, 0, 0, -1]), SIXTEEN, kets=kets)
    book = openpyxl.Workbook()
    for row in (
        [None, None, "first", "second"],
        ["A", "B", "Coinc", "Coinc"],
        *([f"|{a}>", f"|{b}>", n, second.get(a + b)] for (a, b), n in first.items()),
        ["R = (H + iV)/sqrt(2)"],
    ):
        book.active.append(row)
    book.save(path := tmp_path / "lab.xlsx")
    assert is_near(fidelity(path, TURNED, columns={3: "counts"}), FIDELITY)
    assert is_near(fidelity(path, "phi-", columns={4: "counts"}), FIDELITY)


def process_fidelity(path):
    """From the states that the six inputs give, which average as all inputs do."""
    found = [fidelity(path, letter, select={"input": letter}) for letter in KETS]
    mean, std = (
        np.mean([each.mean for each in found]),
        np.linalg.norm([each.std for each in found]) / 6,
    )
    return (3 * mean - 1) / 2, 1.5 * std


def test_a_process_input_by_input(saved):
    counts = ((a, b, RANDOM.poisson(4000 * chance(noisy(KETS[a]), KETS[b]))) for a, b in ALL_PAIRS)
    mean, std = process_fidelity(saved(table("input,output,counts", counts)))
    assert abs(mean - FIDELITY) < 3.5 * std < 0.01


@pytest.mark.slow
def test_six_projectors_of_unpolarised_photons(saved):
    state = noisy(PHI, 0.7)
    path = saved(table("", rows(projector_counts(state, ["HH", "HV", "DD", "DA", "RR", "RL"]))))
    assert is_near(fidelity(path, PHI, unpolarised=True), 0.775)
    assert not is_near(fidelity(path, PHI), 0.775)
    assert (
        "unpolarised=True"
        in quietly(rhobar.read(path), seed=1, threads=1, draws=50, checks=False).summary()
    )
    with pytest.raises(InputError, match="one detector each"):
        rhobar.read(saved(json.dumps(SHOTS)), unpolarised=True)


def test_known_efficiencies_replace_a_kwiat_files_own(saved):
    efficiencies = [0.2, 0.4, 0.3, 0.15]
    pairs = np.outer(efficiencies[:2], efficiencies[2:]).ravel()
    kets = {"Z": [1, 0], "X": [1, 1], "Y": [1, 1j]}
    lines = [
        [1, 0, 0, 0, 0, *RANDOM.binomial(np.multiply(row, 20), pairs).tolist(), *kets[a], *kets[b]]
        for (a, b), row in SHOTS.items()
    ]
    path = saved(f"tomo_input={lines}\nconf['Efficiency'] = {pairs.tolist()},", "kwiat.txt")
    assert is_near(fidelity(path, PHI), FIDELITY)
    assert rhobar.read(path, efficiencies=efficiencies).pair_efficiencies is None
    own = rhobar.maximum_likelihood(rhobar.read(path)).rho
    assert rhobar.maximum_likelihood(
        rhobar.read(path), efficiencies=efficiencies
    ).rho == pytest.approx(own, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "conf"),
    [
        ("conf.txt", "conf['NQubits'] = 1,\nconf['Efficiency'] = [1,1],\n"),
        (
            "conf.toml",
            '"do_drift_correction" = false\n"operator" = "night shift"\n[notes]\nroom = 5',
        ),
        ("conf.toml", '"do_drift_correction" = False\n'),
    ],
)
def test_conf_files_that_the_kwiat_library_takes(saved, name, conf):
    path = saved(
        "tomo_input=np.array([[1,0,980,1,0],[1,0,20,0,1],[1,0,500,1,1],[1,0,500,1,1j]])", "data.txt"
    )
    assert is_near(fidelity(path, "H", conf=saved(conf, name)), 0.98)


OUTSIDE = [
    ("channel_c4_and_monitor.csv", {}, PHI, 0.970),
    ("channel_c4_alone.csv", {}, PHI, 0.970),
    ("index_as_counts.csv", {}, PHI, 0.9775),
    ("dt_column.csv", {}, PHI, 0.9775),
    ("basis_named_HV.csv", FILES["bases named HV"][1], PHI, 0.9775),
    ("labels_contradict_angles.csv", {}, "HD", 0.970),
    ("two_states_side_by_side.xlsx", {"columns": {3: "counts"}}, TURNED, 0.970),
    ("two_states_side_by_side.xlsx", {"columns": {4: "counts"}}, "phi-", 0.970),
    ("accidentals_column.csv", {}, PHI, 0.970),
    ("file_a_setting", {}, PHI, 0.970),
    ("bare_36_counts.txt", {"labels": "HVDARL"}, PHI, 0.970),
    ("counts_6x6.npy", {"labels": "HVDARL"}, PHI, 0.970),
    ("json_with_metadata.json", {"labels": "HVDARL"}, PHI, 0.970),
    ("source_plate_beside_labels.csv", {}, PHI, 0.970),
    ("rate_singles.csv", FILES["rates"][1], PHI, 0.970),
    ("plus_minus_as_PM.csv", FILES["P and M"][1], PHI, 0.970),
    ("timebin_labels.csv", FILES["time bins"][1], PHI, 0.970),
    ("comma_data.txt", {}, "H", 0.98),
    ("dot_six_projectors.csv", {"unpolarised": True}, PHI, 0.775),
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options", "target", "truth"), OUTSIDE)
def test_files_from_outside(outside_data, name, options, target, truth):
    found = fidelity(outside_data.parent / "cases" / name, target, **options)
    if name.startswith("two_states"):  # Its 16 projectors leave more noise than the others.
        assert abs(found.mean - truth) < min(3.5 * found.std, 0.04)
    else:
        assert is_near(found, truth)


def test_a_background_from_outside(outside_data):
    data = rhobar.read(outside_data.parent / "cases" / "singles_with_background.csv")
    assert is_near(
        quietly(data, efficiencies="shared", seed=1, threads=1, ess=300, checks=False).purity(),
        0.985,
    )


@pytest.mark.slow
def test_singles_with_a_background(saved):
    state = noisy([0.8, 0.3, 0.4, 0.2j], 0.99)
    lines = []
    for a, b in ALL_PAIRS:
        alone = (
            sum(chance(state, KETS[a], KETS[k]) for k in "HV"),
            sum(chance(state, KETS[k], KETS[b]) for k in "HV"),
        )
        both = RANDOM.poisson(4000 * chance(state, KETS[a], KETS[b]))
        lines.append((a + b, *(both + RANDOM.poisson(40_000 * np.array(alone) + 8000)), both))
    data = rhobar.read(saved(table("basis,A0,B0,counts", lines)))
    post = quietly(data, efficiencies="shared", seed=1, threads=1, ess=300, checks=False)
    assert is_near(post.purity(), np.trace(state @ state).real)
