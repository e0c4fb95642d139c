"""The constructors put each count and each measurement where the data class says they are."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhobar.experiment import Experiment, unitary_basis, waveplate_basis

X = np.array([[0, 1], [1, 0]])
Y = np.array([[0, -1j], [1j, 0]])
Z = np.diag([1, -1])
NAN = np.nan


def bloch(data, setting=0, party=0, outcome=0):
    effect = data.effects[party][data.choices[setting, party], outcome]
    return [np.trace(effect @ pauli).real for pauli in (X, Y, Z)]


def test_table_holds_coincidences_singles_and_pairs():
    data = Experiment.from_counts({"ZX": [1, 2, 3, 4]}, singles={"ZX": [10, 20, 30, 40]}, pairs=99)
    assert_array_equal(data.table, [[[1, 2, 10], [3, 4, 20], [30, 40, 99]]])
    assert_array_equal(data.singles, [[10, 20, 30, 40]])
    assert_array_equal(data.pairs, [99])
    assert (data.parties, data.dims, data.dimension, data.settings) == (2, (2, 2), 4, 1)
    assert data.detector_names == ("A0", "A1", "B0", "B1")
    assert data.has_all_orders
    assert not data.one_detector
    assert (bloch(data), bloch(data, party=1)) == ([0, 0, 1], [1, 0, 0])


def test_singles_left_out():
    data = Experiment.from_counts({"ZX": [1, 2, 3, 4]})
    assert_array_equal(data.table, [[[1, 2, NAN], [3, 4, NAN], [NAN] * 3]])
    assert data.singles is None
    assert data.pairs is None
    assert not data.has_all_orders


@pytest.mark.parametrize(
    "counts",
    [
        [[1, 2], [0, 4]],
        {"11": 4, "00": 1, "01": 2},
        {(0, 0): 1, (0, 1): 2, (1, 1): 4.0},
        {"HH": 1, "HV": 2, "VV": 4, "VH": 0},
        {"TT": 1, "TR": 2, "RR": 4},
        {"++": 1, "+-": 2, "--": 4},
    ],
)
def test_spellings_of_outcomes(counts):
    assert Experiment.from_counts({"ZX": counts}) == Experiment.from_counts({"ZX": [1, 2, 0, 4]})


def test_three_parties_with_and_without_middle_orders():
    counts = {"000": 1, "011": 2}
    singles = {"ZZZ": [50, 51, 52, 53, 54, 55]}
    assert not Experiment.from_counts({"ZZZ": counts}, singles=singles).has_all_orders
    for a, b in ("00", "01", "10", "11"):
        counts |= {f"{a}{b}x": 3, f"{a}x{b}": 4, f"x{a}{b}": 5}
    data = Experiment.from_counts({"ZZZ": counts}, singles=singles)
    assert data.has_all_orders
    assert (data.table[0, 0, 1, 1], data.table[0, 0, -1, 1], data.table[0, -1, -1, 0]) == (2, 4, 54)


@pytest.mark.parametrize(
    ("label", "circular", "expected"),
    [
        ("H", "H-iV", [0, 0, 1]),
        ("V", "H-iV", [0, 0, -1]),
        ("d", "H-iV", [1, 0, 0]),
        ("+", "H-iV", [1, 0, 0]),
        ("A", "H-iV", [-1, 0, 0]),
        ("−", "H-iV", [-1, 0, 0]),
        ("R", "H-iV", [0, -1, 0]),
        ("L", "H-iV", [0, 1, 0]),
        ("R", "H+iV", [0, 1, 0]),
        ("L", "H+iV", [0, -1, 0]),
    ],
)
def test_projector_labels(label, circular, expected):
    data = Experiment.from_counts({label: 7}, circular=circular)
    assert bloch(data) == expected
    assert data.one_detector
    assert data.effects[0].shape == (1, 2, 2, 2)
    assert data.circular == (circular if label in "RL" else None)


@pytest.mark.parametrize("circular", ["H-iV", "H+iV"])
def test_outcome_zero_of_y_ignores_the_convention(circular):
    assert bloch(Experiment.from_counts({"Y": [1, 2]}, circular=circular)) == [0, 1, 0]


def test_projector_label_with_every_outcome_names_the_first_detector():
    data = Experiment.from_counts({"VD": [1, 2, 3, 4]})
    assert data.detectors == (2, 2)
    assert bloch(data, outcome=1) == [0, 0, 1]
    assert Experiment.from_counts({"HZ": [1, 2]}).detectors == (1, 2)


def test_settings_repeat_and_dark_rows_add_up():
    rows = [("Z", [1, 2]), ("Dark", [3, 4]), ("Z", [5, 6]), ("dark", [1, 1])]
    data = Experiment.from_counts(rows, time=[1, 10, 2, 20], intensity=[1, 0.5])
    assert data.labels == ("Z", "Z")
    assert len(data.effects[0]) == 1
    assert_array_equal(data.dark, [4, 5, NAN])
    assert (data.time.tolist(), data.dark_time) == ([1, 2], 30)
    assert data.intensity.tolist() == [1, 0.5]


def test_options_go_by_label_and_take_their_full_shapes():
    data = Experiment.from_counts(
        {"ZZ": [1, 2, 3, 4], "XX": [0, 0, 0, 0]},
        singles={"XX": [0] * 4, "ZZ": [9] * 4},
        time={"XX": 2, "ZZ": 3},
        window=1e-9,
        dark_rates=5,
        pair_efficiencies=[1, 0.9, 0.8, 0.7],
    )
    assert data.time.tolist() == [3, 2]
    assert data.singles[:, 0].tolist() == [9, 0]
    assert_array_equal(data.window, np.full((2, 2), 1e-9), strict=True)
    assert data.dark_rates.tolist() == [5] * 4
    assert data.pair_efficiencies.tolist() == [[[1, 0.9], [0.8, 0.7]]] * 2


def test_own_labels_give_qudits():
    fourier = np.exp(2j * np.pi / 3 * np.outer(range(3), range(3)))
    data = Experiment.from_counts(
        {"FZ": range(6), "CX": {"21": 5}}, bases={"C": np.eye(3), "F": fourier}
    )
    assert data.dims == data.subsystems == (3, 2)
    assert data.coincidences[:, 2, 1].tolist() == [5, 5]
    assert_allclose(data.effects[0][0, 1], np.outer(fourier[1], fourier[1].conj()) / 3, atol=1e-14)


@pytest.mark.parametrize(
    "ket", [(1, 1j), (-1j, 1), (0.707, 0.707j), (1e-200, 1e-200j), (3e200, 3e200j)]
)
def test_phase_and_norm_of_a_ket_change_nothing(ket):
    data = Experiment.from_bases([[ket], ["L"]], [1, 2])
    assert_allclose(bloch(data), [0, 1, 0], atol=1e-15)
    assert data.choices.tolist() == [[0], [0]]


def test_incomplete_kets_leave_an_unwatched_outcome():
    data = Experiment.from_bases([[[[1, 0, 0], [0, 1, 1]]]], [[4, 5]])
    assert data.detectors == (2,)
    assert_allclose(data.effects[0][0, 2], np.outer([0, 1, -1], [0, 1, -1]) / 2)


def test_rounded_kets_are_made_orthogonal():
    fourier = np.exp(2j * np.pi / 3 * np.outer(range(3), range(3))).round(3)
    effects = Experiment.from_bases([[fourier]], [[1, 2, 3]]).effects[0][0]
    assert_allclose(effects.sum(axis=0), np.eye(3), atol=1e-14)


def test_unitary_acts_before_the_measurement():
    rng = np.random.default_rng(1)
    unitary, _ = np.linalg.qr(rng.normal(size=(3, 3)) + 1j * rng.normal(size=(3, 3)))
    ket = np.array([1, 2j, -2]) / 3
    effects = Experiment.from_bases([[unitary_basis(unitary)]], [[1, 2, 3]]).effects[0][0]
    assert_allclose(ket.conj() @ effects @ ket, np.abs(unitary @ ket) ** 2)


@pytest.mark.parametrize("circular", ["H-iV", "H+iV"])
@pytest.mark.parametrize(
    ("half", "quarter", "order", "label"),
    [
        (0, 0, "quarter-half", "H"),
        (45, 0, "quarter-half", "V"),
        (22.5, 45, "quarter-half", "D"),
        (22.5, 0, "quarter-half", "R"),
        (22.5, 90, "quarter-half", "L"),
        (22.5, 0, "half-quarter", "D"),
        (0, 45, "half-quarter", "R"),
        (-22.5, None, "half-quarter", "A"),
    ],
)
def test_waveplates(half, quarter, order, label, circular):
    expected = Experiment.from_counts({label: [1, 2]}, circular=circular).effects[0]
    for unit, factor in (("deg", 1), ("rad", np.pi / 180)):
        kets = waveplate_basis(
            half=half * factor,
            quarter=quarter and quarter * factor,
            unit=unit,
            order=order,
            circular=circular,
        )
        assert_allclose(Experiment.from_bases([[kets]], [[1, 2]]).effects[0], expected, atol=1e-15)


def test_effects_get_a_remainder_only_where_one_is_needed():
    whole = [np.diag([1, 0]), np.diag([0, 1])]
    assert Experiment.from_effects([whole], [[1, 2]]).effects[0].shape == (1, 2, 2, 2)
    data = Experiment.from_effects([whole, np.multiply(whole, 0.75), whole], [[1, 2]] * 3)
    assert data.detectors == (2,)
    assert data.choices.ravel().tolist() == [0, 1, 0]
    assert_allclose(data.effects[0][:, 2], [np.zeros((2, 2)), np.eye(2) / 4])


@pytest.mark.parametrize(
    ("size", "dims", "expected"), [(8, None, (2, 2, 2)), (6, None, (6,)), (6, [2, 3], (2, 3))]
)
def test_subsystems(size, dims, expected):
    assert Experiment.from_effects([[np.eye(size)]], [[1]], dims=dims).subsystems == expected


def test_an_experiment_is_a_value():
    counts = np.array([1.0, 2, 3, 4])
    data = Experiment.from_counts({"ZX": counts}, crosstalk=[np.eye(2)] * 2)
    counts[0] = 9
    assert data.coincidences[0, 0, 0] == 1
    for twin in (pickle.loads(pickle.dumps(data)), copy.deepcopy(data), dataclasses.replace(data)):
        assert twin == data
        assert hash(twin) == hash(data)
        assert not any(a.flags.writeable for a in (twin.table, *twin.effects, *twin.crosstalk))
    assert dataclasses.replace(data, name="a.csv", notes=("Text.",)) == data
    assert dataclasses.replace(data, time=2) != data
    assert dataclasses.replace(data, crosstalk=None) != data
    with pytest.raises(dataclasses.FrozenInstanceError):
        data.time = 2
    assert repr(data) == "<Experiment: dims=(2, 2), detectors=(2, 2), settings=1, counts=10>"
