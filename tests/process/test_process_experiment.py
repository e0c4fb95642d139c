"""Making a `ProcessExperiment`: preparations, faults, and free directions."""

import pickle
from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np
import pandas as pd
import pytest

import channels
import layered_model
import rhobar
from rhobar import InputError, ProcessExperiment
from support.gates import lopsided

COUNTS = {(p, m): [7 + k, 3] for k, (p, m) in enumerate(product("HVDL", "ZXY"))}
GATE = ProcessExperiment.from_counts(COUNTS)


def states(data):
    return [each[data.prepared[:, k]] for k, each in enumerate(data.preparations)]


def projector(ket):
    return np.outer(ket, np.conj(ket)) / np.vdot(ket, ket)


@pytest.mark.parametrize(
    "names",
    [
        ("0", "1", "+", "+i"),
        ("Z+", "z-", "Xp", "Y+"),
        ("|0>", "|1⟩", "d", "i"),
        ("h", "v", "X+", "P"),
        ("+Z", "-z", "+X", "+Y"),
    ],
)
def test_preparations_have_many_spellings(names):
    counts = {(names["HVDL".index(p)], m): row for (p, m), row in COUNTS.items()}
    found = ProcessExperiment.from_counts(counts, bases={"P": [2, 2j]})
    np.testing.assert_allclose(states(found), states(GATE), atol=1e-15)
    np.testing.assert_allclose(states(found)[0][-1], projector([1, 1j]), atol=1e-15)


def test_the_circular_convention_reaches_the_preparations():
    other = ProcessExperiment.from_counts(COUNTS, circular="H+iV")
    np.testing.assert_allclose(states(other), np.conj(states(GATE)), atol=1e-15)
    assert (other.circular, GATE.circular) == ("H+iV", "H-iV")


def test_preparations_by_party_and_of_the_whole_input():
    bell, mixed, rows = [1, 0, 0, 1j], np.diag([0.9, 0.1]), [[1, 2, 3, 4]] * 2
    apart = ProcessExperiment.from_bases(["-i1", [[1, 2j], mixed]], ["ZX", "YY"], rows)
    np.testing.assert_allclose(states(apart)[0], [projector([1, -1j]), projector([1, 2j])])
    np.testing.assert_allclose(states(apart)[1], [np.diag([0, 1]), mixed])
    joint = ProcessExperiment.from_bases(["HD", bell], ["ZX", "YY"], rows)
    np.testing.assert_allclose(states(joint), [[projector([1, 1, 0, 0]), projector(bell)]])
    assert joint.labels == ("HD→ZX", "setting 2")


def test_options_by_setting_take_the_same_keys():
    times = {key: 1.0 + k for k, key in enumerate(COUNTS)}
    for given in (dict(reversed(times.items())), pd.Series(times).iloc[::-1]):
        data = ProcessExperiment.from_counts(COUNTS, time=given)
        assert data.time.tolist() == list(times.values())
    dark = ProcessExperiment.from_counts({"Dark": [1, 2], **COUNTS})
    assert (dark.dark[:2].tolist(), dark.labels) == ([1, 2], GATE.labels)


def test_a_series_with_its_levels_the_other_way_round_is_refused():
    series = pd.Series({("H", "V"): 3, ("V", "D"): 4})
    assert ProcessExperiment.from_counts(series.rename_axis(["input", "output"])).labels[0] == "H→V"
    with pytest.raises(InputError, match="swaplevel"):
        ProcessExperiment.from_counts(series.rename_axis(["measured", "prepared"]))


def test_it_is_a_value():
    assert pickle.loads(pickle.dumps(GATE)) == GATE != replace(GATE, prepared=GATE.prepared[::-1])
    assert rhobar.Experiment.from_counts({"Z": [1, 2]}) != GATE
    assert not GATE.preparations[0].flags.writeable


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({"HZ": [1, 2]}, r"a pair \(prepared, measured\)"),
        ({("Z", "H"): 5}, "row 1 .* Z names a basis"),
        ({("H", "Z"): [1, 2], ("Q", "Z"): [1, 2]}, "row 2 .* unknown prepared state 'Q'"),
        ({("2", "Z"): [1, 2]}, "unknown prepared state '2'"),
        ({("HH", "Z"): [1, 2]}, r"dimensions \(2, 2\), and what was measured has \(2,\)"),
        ({("", "Z"): [1, 2]}, "same on both sides"),
        ({("H", "Q"): [1, 2]}, "row 1 .* unknown label 'Q'"),
        ({("H", "Z"): [1, -2]}, "row 1 .*H→Z"),
        ({("H", "Z"): [0.4, 0.6]}, "row 1 .*H→Z"),
        ({("H" * 5, "Z" * 5): [1] * 32}, "dimension 32; the limit is 16"),
        ({}, "at least one setting"),
    ],
)
def test_faults_name_their_place(counts, message):
    with pytest.raises(InputError, match=message):
        ProcessExperiment.from_counts(counts)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ([0, 0], "a ket is zero"),
        ([1, np.nan], "row 1"),
        (np.eye(2), "trace 1"),
        ([[1.2, 0], [0, -0.2]], "negative eigenvalue"),
        ([[0.5, 0.5], [0, 0.5]], "not Hermitian"),
        (1e308 * np.ones((2, 2)), "trace 1"),
        (None, "expected a sequence"),
    ],
)
def test_an_unphysical_preparation_is_refused(state, message):
    with pytest.raises(InputError, match=message):
        ProcessExperiment.from_bases([state], ["Z"], [[1, 2]])


@pytest.mark.parametrize(
    "change", [{"prepared": 9 + GATE.prepared}, {"prepared": [[0]]}, {"preparations": [np.eye(2)]}]
)
def test_fields_are_checked(change):
    with pytest.raises(InputError, match="prepar"):
        replace(GATE, **change)


def test_each_kind_is_pointed_to_its_own_function():
    for function in (rhobar.estimate, rhobar.maximum_likelihood):
        with pytest.raises(InputError, match=r"pass it to rhobar\.estimate_process"):
            function(GATE)
    with pytest.raises(InputError, match=r"pass it to rhobar\.estimate$"):
        rhobar.estimate_process(rhobar.example())
    for options in (
        {"prior": "bures"},
        {"lossy": 1},
        {"speed": 2},
        {"imperfections": "pairing"},
    ):
        with pytest.raises(InputError, match=f"^{next(iter(options))}"):
            rhobar.estimate_process(GATE, **options)


def free_by_slopes(data, constant, lossy):
    """From the rank of the slopes of every count, in plain NumPy."""
    d, random = data.dimension, np.random.default_rng(1)
    size, centre = d**4, rhobar.random_state(d * d, 1)
    moves = random.normal(size=(size, d * d, d * d, 2)) @ [1, 1j]
    moves = np.concatenate([[centre], centre + 1e-6 * (moves + moves.conj().swapaxes(1, 2))])
    moves /= np.trace(moves, axis1=1, axis2=2)[:, None, None]
    moves = moves if lossy else layered_model.trace_preserving(moves)
    rows = []
    for setting in range(data.settings):
        sent = reduce(np.kron, [each[setting] for each in states(data)])
        local = zip(data.effects, data.choices[setting], data.detectors, strict=True)
        outcomes = product(*(each[choice][:count] for each, choice, count in local))
        rows.append([np.kron(sent.T, reduce(np.kron, each)) for each in outcomes])
    means = np.einsum("soij,nji->nso", rows, moves, optimize=True).real
    means /= means.sum(axis=(1, 2) if constant else 2, keepdims=True)
    values = np.linalg.svd((means[1:] - means[0]).reshape(size, -1), compute_uv=False)
    return size - (1 if lossy else d * d) - np.count_nonzero(values > 3e-4 * values[0])


@pytest.mark.parametrize(
    ("qubits", "prepared", "measured", "dropped"),
    [
        (1, "HVDL", "ZXY", 0),
        (1, "HVD", "ZXY", 0),
        (1, "HV", "ZX", 0),
        (1, "HVDL", "ZXY", 2),
        (1, "HVDARL", "ZXY", 7),
        (1, "HVDL", "HVDL", 0),
        (1, "HVDL", "HDL", 0),
        (1, "HVD", "HVDARL", 1),
        (1, "HVDL", "HVDL", 5),
        (2, "HVD", "ZXY", 0),
        (2, "HVDL", "ZXY", 11),
    ],
)
@pytest.mark.slow
def test_free_directions_are_those_that_no_count_feels(qubits, prepared, measured, dropped):
    rows = list(channels.chances(lopsided(qubits)[1], prepared, measured).items())[dropped:]
    data = ProcessExperiment.from_counts({key: (100 * each).round() for key, each in rows})
    for constant, lossy in product((True, False)[: 2 - data.one_detector], (False, True)):
        expected = free_by_slopes(data, constant, lossy)
        assert data.count_free_directions(constant, lossy) == expected, (constant, lossy)
