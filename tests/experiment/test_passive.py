"""A passive choice of basis, on counts from photons that are followed through the splitters."""

import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import rhobar
from rhobar import Experiment, InputError
from support.runs import quietly
from support.states import lopsided_state

KETS = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "A": [1, -1], "R": [1, -1j], "L": [1, 1j]}
PAULI = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}
BELL = 0.9 * np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2 + 0.1 * np.eye(4) / 4
_KET = np.array([0.8, 0.25j, 0.1 - 0.1j, 0.4 + 0.35j])
LOPSIDED = 0.9 * np.outer(_KET, _KET.conj()) / np.vdot(_KET, _KET) + 0.1 * np.eye(4) / 4


def receiver(letters, split, efficiencies, kets=KETS):
    """What makes each detector click, and last what makes none click."""
    clicks = [
        share * efficiency * np.outer(kets[k], np.conj(kets[k])) / np.vdot(kets[k], kets[k])
        for k, share, efficiency in zip(letters, np.repeat(split, 2), efficiencies, strict=False)
    ]
    return dict(zip([*letters, ""], [*clicks, np.eye(2) - sum(clicks)], strict=True))


def uneven(letters, random):
    bases = len(letters) // 2
    return receiver(letters, random.dirichlet([8] * bases), random.uniform(0.15, 0.4, 2 * bases))


def counted(rho, first, second, random, pairs=1e6, rows=None):
    """The arguments `counts` and `singles`."""
    clicks = {
        (a, b): random.poisson(pairs * np.trace(rho @ np.kron(first[a], second[b])).real, rows)
        for a, b in product(first, second)
    }
    singles = [
        {a: sum(clicks[a, b] for b in second) for a in first if a},
        {b: sum(clicks[a, b] for a in first) for b in second if b},
    ]
    return {a + b: n for (a, b), n in clicks.items() if a and b}, singles


def simulated(rho, letters, seed, **options):
    random = np.random.default_rng(seed)
    return counted(rho, uneven(letters, random), uneven(letters, random), random, **options)


def sigmas(data, rho, label, **options):
    found = rhobar.quote(data, "expectation", label, **options)
    return (found.mean - np.trace(rho @ np.kron(*map(PAULI.get, label))).real) / found.std


@pytest.mark.slow
@pytest.mark.parametrize("has_singles", [True, False])
def test_the_defaults_give_both_visibilities_of_a_qkd_receiver(has_singles):
    counts, singles = simulated(BELL, "HVDA", 1)
    post = quietly(Experiment.from_passive(counts, singles if has_singles else None), seed=1)
    for label in ("ZZ", "XX"):
        found = post.quote("expectation", label)
        assert abs(found.mean - 0.9) < 4 * found.std < 0.02
    assert post.fit.ok
    assert post.free_directions == 7
    assert "Visibility in H/V, D/A, R/L" in post.summary()


@pytest.mark.slow
@pytest.mark.parametrize("has_singles", [True, False])
@pytest.mark.parametrize(
    ("letters", "labels"), [("HVDA", ["ZZ", "XX", "ZX"]), ("HVDARL", ["ZZ", "XY", "YZ"])]
)
@pytest.mark.filterwarnings("ignore::rhobar.FitWarning")
def test_error_bars_cover_and_fail_if_the_detectors_are_taken_as_equal(
    letters, labels, has_singles
):
    runs = 40
    found, control = np.zeros((2, runs, len(labels)))
    for run in range(runs):
        counts, singles = simulated(LOPSIDED, letters, run)
        data = Experiment.from_passive(counts, singles if has_singles else None)
        found[run] = [sigmas(data, LOPSIDED, each) for each in labels]
        equal = {"efficiencies": "equal", "imperfections": "none"}
        control[run] = [sigmas(data, LOPSIDED, each, **equal) for each in labels]
    assert np.abs(found.mean(axis=0)).max() < 3.5 / np.sqrt(runs)
    assert np.abs(found.std(axis=0) - 1).max() < 3.5 / np.sqrt(2 * runs)
    assert control.std(axis=0).min() > 3


@pytest.mark.slow
def test_six_detectors_give_the_whole_state_and_are_saved(tmp_path):
    random = np.random.default_rng(2)
    efficiencies = np.linspace(0.2, 0.45, 6)
    first = receiver("HVDARL", [0.5, 0.25, 0.25], efficiencies)
    data = Experiment.from_passive(*counted(LOPSIDED, first, uneven("HVDARL", random), random))
    quietly(data, seed=1).save(tmp_path / "a.rhobar")
    post = rhobar.load(tmp_path / "a.rhobar")
    assert post.data == data
    assert post.verdict == "ok"
    for part, truth in ((post.rho.real, LOPSIDED.real), (post.rho.imag, LOPSIDED.imag)):
        assert (np.abs(part.mean - truth) <= 4 * part.std + 1e-12).all()
        assert part.std.max() < 0.01
    expected = efficiencies * np.repeat([1.5, 0.75, 0.75], 2)
    assert (
        np.abs(post.efficiencies.mean[0, :6] - expected) < 4 * post.efficiencies.std[0, :6]
    ).all()


@pytest.mark.filterwarnings("error")
def test_good_detectors_behind_a_lopsided_splitter_are_not_capped():
    first = receiver("HVDA", [0.9, 0.1], [0.9, 0.7, 0.6, 0.85])
    second = receiver("HVDA", [0.2, 0.8], [0.7, 0.9, 0.9, 0.6])
    data = Experiment.from_passive(*counted(LOPSIDED, first, second, np.random.default_rng(3)))
    assert "for A" in data.notes[-1]
    even = replace(data, effects=Experiment.from_passive(simulated(BELL, "HVDA", 0)[0]).effects)
    for label in ("ZZ", "XX"):
        assert abs(sigmas(data, LOPSIDED, label, imperfections="none")) < 4
    with pytest.warns(rhobar.FitWarning):
        sigmas(even, LOPSIDED, "ZZ", imperfections="none")


def test_own_bases_give_a_chsh_test():
    turned = {
        k: [np.cos(a), np.sin(a)]
        for k, a in zip("pqrs", np.pi / 8 * np.array([1, 5, 3, 7]), strict=True)
    }
    random = np.random.default_rng(4)
    second = receiver("pqrs", [0.4, 0.6], [0.3, 0.2, 0.25, 0.35], turned)
    counts, singles = counted(BELL, uneven("HVDA", random), second, random)
    typed = {k: np.round(each, 3) + 0.0004 * (k == "p") for k, each in turned.items()}
    found = rhobar.quote(Experiment.from_passive(counts, singles, bases=typed), "measured_chsh")
    assert abs(found.mean - 0.9 * np.sqrt(8)) < 4 * found.std < 0.1


def test_a_log_is_read_by_its_labels_in_any_order(tmp_path):
    counts, singles = simulated(lopsided_state(4), "HVDARL", 5, rows=3)
    dark = [dict(zip("LRADVH", range(k, k + 6), strict=True)) for k in (0, 10)]
    data = Experiment.from_passive(
        {key.lower(): counts[key] for key in sorted(counts)},
        [dict(sorted(each.items())) for each in singles],
        time=[1, 2, 3],
        dark_rates=dark,
        accidentals={key: n // 100 for key, n in counts.items()},
    )
    assert data.passive == (tuple("HVDARL"),) * 2
    assert data.coincidences[:, 1, 4].tolist() == counts["VR"].tolist()
    assert data.accidentals[:, 1, 4].tolist() == (counts["VR"] // 100).tolist()
    assert data.singles[:, 8].tolist() == singles[1]["D"].tolist()
    assert data.dark_rates[[0, 7]].tolist() == [5, 14]
    data.write(tmp_path / "a.json")
    assert rhobar.read(tmp_path / "a.json") == data == pickle.loads(pickle.dumps(data))
    assert data != replace(data, passive=None)
    with pytest.raises(InputError, match="cannot hold"):
        data.write(tmp_path / "a.csv")


def test_circular_names_the_ket_of_r():
    counts, singles = simulated(LOPSIDED, "HVDARL", 6)
    assert abs(sigmas(Experiment.from_passive(counts, singles), LOPSIDED, "XY")) < 4
    assert (
        abs(sigmas(Experiment.from_passive(counts, singles, circular="H+iV"), LOPSIDED, "XY")) > 20
    )


def test_a_port_with_no_detector_is_an_unwatched_outcome():
    counts = {a + b: 10 for a in "HVD" for b in "HVDA"}
    data = Experiment.from_passive(counts)
    assert data.detectors == (3, 4)
    np.testing.assert_allclose(data.effects[0][0, 3], np.outer(KETS["A"], KETS["A"]) / 4)


FULL = {a + b: 10 for a in "HVDA" for b in "HVDA"}
SINGLES = dict.fromkeys("HVDA", 100)


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        ({}, {}, "got none"),
        ([1, 2], {}, "expected a mapping by label"),
        ({"H": 1, "V": 2}, {}, "one party cannot tell"),
        ({"ZZ": 1, "XX": 2}, {}, "whole basis"),
        ({"HH": 1, "VH": 2}, {}, "projectors for party B"),
        (FULL | {"HQ": 1}, {}, r"counts\['HQ'\]: unknown label"),
        (FULL | {"hd": 1}, {}, "two labels name the same"),
        (
            dict.fromkeys(["HH", "HV", "VH", "VV", "DD", "AA"], 5),
            {},
            "'HD' is missing.*equal bases",
        ),
        (FULL | {"DA": [1, 2]}, {}, r"counts\['DA'\]: expected one number"),
        (FULL | {"DA": -1}, {}, "row 1: c23 is -1"),
        (FULL, {"singles": SINGLES}, "a mapping for each of 2 parties"),
        (FULL, {"singles": [SINGLES, {"H": 100}]}, "singles of B: 'V' is missing"),
        (FULL, {"singles": [SINGLES, SINGLES | {"R": 1}]}, "'R' names a detector"),
        (FULL, {"singles": [SINGLES, SINGLES | {"V": 1}]}, "B1 is 1, below"),
        (FULL, {"tme": 1}, "unknown option"),
    ],
)
def test_bad_input_is_refused_with_its_place(counts, options, message):
    with pytest.raises(InputError, match=message):
        Experiment.from_passive(counts, **options)
