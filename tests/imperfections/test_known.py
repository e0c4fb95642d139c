"""What the user knows: plates, dead time, measured accidentals and readout calibrations."""

from dataclasses import replace
from functools import reduce
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import flawed_lab
import rhobar
from flawed_lab import Lab
from rhobar import Experiment, InputError, measures
from rhobar.cli import main
from rhobar.io.dialects import native
from support import lab, states, time_tags
from support.runs import (
    assert_only_model_recovers,
    model_of,
    posterior_sigmas,
    predicted,
    run,
    state_miss,
)
from support.variants import KNOWN, LEAKS, PAULI

RHO = states.lopsided_state(4, noise=0.1)
KET = np.linalg.eigh(RHO)[1][:, -1]
TRUTH = measures.fidelity(RHO, KET)
DEGREES = {"angle_unit": "deg", "plate_order": "quarter-half"}
RETARDANCES = [[176, 94], [185, 87]]


def behind_plates(**options):
    """Counts behind plates of other retardances, in a table of their angles."""
    random, rows = np.random.default_rng(1), []
    for pair in product("ZXY", repeat=2):
        angles = [flawed_lab.PLATES[each] for each in pair]
        ports = list(map(flawed_lab.ports, angles, RETARDANCES))
        chances = [np.trace(RHO @ np.kron(a, b)).real for a, b in product(*ports)]
        rows.append([*angles[0], *angles[1], *random.poisson(1e5 * np.array(chances)).tolist()])
    names = "hwp_A", "qwp_A", "hwp_B", "qwp_B", "c00", "c01", "c10", "c11"
    return Experiment.from_frame([names, *rows], **DEGREES, **options)


def test_true_retardances():
    data = behind_plates(retardances=RETARDANCES)
    post = assert_only_model_recovers(RHO, (data, {}), (behind_plates(), {}))
    assert "retardances 176 to 185 and 87 to 94 degrees" in str(post).lower()
    kets = rhobar.waveplate_basis(
        half=10, quarter=35, unit="deg", order="quarter-half", retardances=(170, 95)
    )
    np.testing.assert_allclose(
        np.outer(kets[0], kets[0].conj()), flawed_lab.ports((10, 35), (170, 95))[0], atol=1e-14
    )


def test_the_experiment_keeps_its_plates_and_they_cannot_go_stale():
    data = behind_plates(retardances=RETARDANCES)
    np.testing.assert_array_equal(data.plate_angles[1], [flawed_lab.PLATES[each] for each in "ZXY"])
    one_plate = Experiment.from_frame({"hwp (rad)": [0, np.pi / 8, np.pi], "counts": [5, 3, 4]})
    np.testing.assert_allclose(
        one_plate.plate_angles[0], [[0, np.nan], [22.5, np.nan], [180, np.nan]]
    )
    for each in (data, one_plate):
        each.write("a.json")
        assert rhobar.read("a.json") == each
    with pytest.raises(InputError, match="do not give the experiment's effects"):
        replace(data, retardances=(180, 90))
    conjugated = replace(behind_plates(), effects=[each.conj() for each in data.effects])
    unlabelled = replace(conjugated, plate_angles=None, plate_order=None)
    stale, unknown = (
        rhobar.quote(each, "purity", angle_error=1) for each in (conjugated, unlabelled)
    )
    assert stale == unknown


@pytest.mark.slow
def test_plate_errors_widen_every_error_bar_as_far_as_such_plates_move_it():
    random, faults = (
        np.random.default_rng(1),
        {"offset": 0.5**0.5, "backlash": 0.5**0.5, "retardance": 2},
    )
    rho, target = states.lopsided_state(4), np.array([1, 0, 0, 1j]) / 2**0.5
    sets = [Lab(pairs=1e6, singles=False, **faults).measure(rho, random, True) for _ in range(200)]
    found = np.array([rhobar.linear_inversion(each).rho for each in sets])
    exact = Lab(pairs=1e6, singles=False).measure(rho, random, True)
    post = run(exact, angle_error=1, retardance_error=2, prior="uniform", checks=True)
    moved = states.real_entries(found).std(axis=0)
    np.testing.assert_allclose(states.real_entries(post.draws).std(axis=(0, 1)), moved, rtol=0.2)
    assert states.real_entries(post.ideal.draws).std(axis=(0, 1)).mean() < moved.mean() / 4
    spread = measures.fidelity(found, target).std()
    assert post.unbiased_fidelity(target).std == pytest.approx(spread, rel=0.2)
    assert post.fidelity(target).std == pytest.approx(spread, rel=0.2)
    best = rhobar.maximum_likelihood(exact, angle_error=1, retardance_error=2)
    assert states.trace_distance(best.rho, rho) < 0.02


def test_at_the_fidelitys_maximum_plate_errors_still_count():
    data = Lab(pairs=1e7, singles=False).measure(RHO, np.random.default_rng(1), True)
    exact, uncertain = (rhobar.unbiased_fidelity(data, KET, angle_error=each) for each in (0, 1))
    assert uncertain.std > 5 * exact.std


def blinded(times, ports, dead_time):
    ready, kept = [0.0, 0.0], np.zeros(len(times), dtype=bool)
    for k, (time, port) in enumerate(zip(times.tolist(), ports.tolist(), strict=True)):
        if time >= ready[port]:
            kept[k], ready[port] = True, time + dead_time
    return times[kept], ports[kept]


def test_dead_time_against_time_tags():
    random, dead_time = np.random.default_rng(1), 4e-6
    rho = 0.5 * RHO + 0.5 * np.diag([1, 0, 0, 0])
    tags = (time_tags.clicks(rho, each, 1e5, 1, KNOWN, [0] * 4, random) for each in PAULI)
    rows = [time_tags.count([blinded(*party, dead_time) for party in each], 1e-12) for each in tags]
    data = Experiment.from_bases(PAULI, rows, dead_time=dead_time)
    post, ignored = (run(each, checks=True) for each in (data, replace(data, dead_time=None)))
    assert state_miss(post, rho) < 1 < 5 < state_miss(ignored, rho)
    assert posterior_sigmas(post.efficiencies[0], KNOWN) < 4
    assert post.fit.ok
    assert not ignored.fit.ok
    known = {"efficiencies": KNOWN, "use_singles": False}
    assert_only_model_recovers(rho, (data, known), (replace(data, dead_time=None), known))


def with_accidentals(seed):
    random = np.random.default_rng(seed)
    means = 1500 * lab.coincidences_of(lab.pattern_probabilities(RHO, PAULI))
    stray = random.uniform(100, 400, means.shape)
    return Experiment.from_bases(
        PAULI, random.poisson(means + stray), accidentals=random.poisson(stray)
    )


def assert_errors_match(found, control):
    """The misses of the first are standard normal, and those of the second are too large."""
    right, wrong = (
        np.mean([posterior_sigmas(one, TRUTH) ** 2 for one in each]) for each in (found, control)
    )
    margin = 3.3 * np.sqrt(2 / len(found))
    assert 1 - margin < right < 1 + margin < wrong


@pytest.mark.slow
def test_measured_accidentals_come_with_their_shot_noise():
    sets = [with_accidentals(seed) for seed in range(100)]
    found = [rhobar.unbiased_fidelity(each, KET, imperfections="none") for each in sets]
    exact = [replace(each, std=each.std / 1.3) for each in found]
    assert_errors_match(found, exact)
    post = assert_only_model_recovers(
        RHO, (sets[0], {}), (replace(sets[0], accidentals=None), {}), 3
    )
    assert post.fidelity(KET).std == pytest.approx(found[0].std, rel=0.4)


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("counts,accidentals", "90,7", [7]),
        ("Coincidences,Accidental coincidences", "90,7.5", [7.5]),
        ("counts,time,acc (Hz)", "90,2,3.5", [7]),
        ("c00,c01,c10,c11,acc11,acc00,acc01,acc10", "9,9,9,9,4,1,2,3", [1, 2, 3, 4]),
        ("counts,counts minus accidentals", "90,83", None),
    ],
)
def test_a_column_of_accidentals_is_read(header, cells, expected):
    Path("a.csv").write_text(f"basis,{header}\nHV,{cells}\nDD,{cells}\n")
    found = rhobar.read("a.csv").accidentals
    assert expected is found is None or found[1].ravel().tolist() == expected
    assert (
        rhobar.read(
            "a.csv", accidentals=[2, 5] if len(expected or "1") == 1 else 5
        ).accidentals.max()
        == 5
    )


JOINT = 0.9 * reduce(np.kron, LEAKS) + 0.1 * np.eye(4)[[3, 1, 2, 0]]


def read_out(seed, matrices, shots):
    random = np.random.default_rng(seed)
    chances = (
        lab.coincidences_of(lab.pattern_probabilities(RHO, PAULI)) @ reduce(np.kron, matrices).T
    )
    counted = [random.multinomial(shots, each.T).T for each in matrices]
    return Experiment.from_bases(PAULI, random.multinomial(20_000, chances), readout=counted)


@pytest.mark.parametrize("matrices", [LEAKS, [JOINT]], ids=["local", "joint"])
@pytest.mark.slow
def test_a_readout_calibration_comes_with_its_shot_noise(matrices):
    sets = [read_out(seed, matrices, 2000) for seed in range(100)]
    found, exact = (
        [rhobar.unbiased_fidelity(change(each), KET, imperfections="none") for each in sets]
        for change in (lambda data: data, lambda data: replace(data, crosstalk_shots=None))
    )
    assert_errors_match(found, exact)
    fidelity = run(sets[0], prior="uniform").fidelity(KET)
    assert posterior_sigmas(fidelity, TRUTH) < 4
    assert fidelity.std > 2 * exact[0].std


def test_a_joint_matrix_acts_before_detection_as_local_ones_do():
    patterns = lab.draw_patterns(RHO, PAULI, 100, KNOWN)
    local, joint = (
        lab.record(PAULI, patterns, crosstalk=each) for each in (LEAKS, np.kron(*LEAKS))
    )
    shares = [predicted(model_of(each), RHO, KNOWN).shares for each in (local, joint)]
    np.testing.assert_allclose(*shares, atol=1e-14)
    data = replace(read_out(1, [JOINT], 10), crosstalk=JOINT, crosstalk_shots=None)
    assert states.trace_distance(rhobar.linear_inversion(data).rho, RHO) < 0.04


def test_the_new_fields_are_saved_and_replaced_and_a_plain_file_stays_as_it_was(capsys):
    patterns = lab.draw_patterns(RHO, PAULI, 1000, KNOWN)
    data = lab.record(
        PAULI, patterns, accidentals=2, dead_time=1e-6, readout=[[[9, 1], [1, 9]]] * 2
    )
    data.write("a.json")
    assert rhobar.read("a.json") == data
    assert rhobar.read("a.json", crosstalk=LEAKS).crosstalk_shots is None
    assert (
        main(
            ["check", "a.json", "--dead-time", "2e-6", "--readout", "[[[8,0],[0,8]],[[8,0],[0,8]]]"]
        )
        == 0
    )
    assert "from 8 shots" in capsys.readouterr().out
    assert list(native.to_dict(lab.record(PAULI, patterns)))[-1] == "subsystems"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dead_time": 50}, "blind for .* give it in seconds"),
        ({"dead_time": 1e-7, "singles": None}, "worked out from the singles"),
        ({"accidentals": -1}, "counts, 0 or more"),
        ({"accidentals": 1e4}, "give raw coincidences"),
        ({"accidentals": 1, "window": 1e-9}, "not both"),
        ({"readout": LEAKS}, "whole numbers of shots"),
        ({"readout": [[[9, 0], [1, 0]]] * 2}, "column 1 is 0"),
        ({"readout": [np.eye(2)] * 2, "crosstalk": LEAKS}, "not both"),
        ({"crosstalk": [[[90, 5], [10, 95]]] * 2}, "calibration's counts as readout"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        Experiment.from_counts({"ZZ": [5, 6, 7, 8]}, **{"singles": [[99] * 4]} | options)


def test_refusals_that_depend_on_the_measurements():
    with pytest.raises(InputError, match="a detector on every outcome"):
        Experiment.from_counts({"HH": 5}, crosstalk=np.eye(4))
    with pytest.raises(InputError, match="near 180"):
        behind_plates(retardances=(np.pi, np.pi / 2))
    with pytest.raises(InputError, match="needs columns of waveplate angles"):
        Experiment.from_frame({"basis": ["H"], "counts": [1]}, retardances=(180, 90))
    with pytest.raises(InputError, match="one column for each of the 4"):
        Experiment.from_frame([["basis", "c00", "c01", "c10", "c11", "acc"], ["ZZ", 9, 9, 9, 9, 1]])
