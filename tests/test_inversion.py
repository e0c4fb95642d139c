"""Linear inversion against the paper, Qiskit, a dense least-squares fit and known states."""

import itertools
import tracemalloc
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from scipy.stats import unitary_group

from rhobar.errors import ConvergenceWarning, InputError
from rhobar.experiment import Experiment
from rhobar.inversion import least_squares, linear_inversion
from rhobar.simulation import random_state, simulate

RHO = random_state(4, seed=1)
KETS = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "A": [1, -1], "L": [1, 1j], "R": [1, -1j]}
OUTCOMES = {"Z": "HV", "X": "DA", "Y": "LR"}
PAULI_SETTINGS = [a + b for a in "ZXY" for b in "ZXY"]
PROJECTORS = [a + b for a in "HVDR" for b in "HVDR"]


def born(label):
    ket = reduce(np.kron, [KETS[letter] for letter in label])
    return (ket.conj() @ RHO @ ket / np.vdot(ket, ket)).real


def pauli_table():
    return np.array(
        [[born(a + b) for a in OUTCOMES[s] for b in OUTCOMES[t]] for s, t in PAULI_SETTINGS]
    )


def noiseless(labels, probabilities, **options):
    counts = np.round(1e12 * np.asarray(probabilities)).tolist()
    return Experiment.from_counts(list(zip(labels, counts, strict=True)), **options)


def error(data):
    return np.abs(linear_inversion(data).rho - RHO).max()


def test_the_papers_qubit_is_unphysical():
    result = linear_inversion(Experiment.from_counts({"Z": [7, 3], "X": [7, 3], "Y": [0, 10]}))
    np.testing.assert_allclose(result.rho, np.array([[1.4, 0.4 + 1j], [0.4 - 1j, 0.6]]) / 2)
    np.testing.assert_allclose(result.eigenvalues, (1 + np.array([1, -1]) * np.sqrt(1.32)) / 2)
    assert not result.physical
    assert "unphysical" in str(result)


def test_a_pure_state_is_physical_despite_rounding():
    result = linear_inversion(Experiment.from_counts({"Z": [8, 2], "X": [9, 1], "Y": [5, 5]}))
    assert result.physical
    assert "unphysical" not in str(result)
    assert "incomplete" not in str(result)


def test_three_qubits_match_qiskit():
    tomography = pytest.importorskip("qiskit_experiments.library.tomography")
    data = simulate(random_state(8, seed=2), 500, seed=3)
    # Qiskit lists qubit 0, our last party, first.
    bases = np.array([["ZXY".index(letter) for letter in label[::-1]] for label in data.labels])
    expected, _ = tomography.fitters.linear_inversion(
        data.coincidences.reshape(1, 27, 8),
        np.full(27, 500),
        bases,
        np.zeros((27, 0), dtype=int),
        measurement_basis=tomography.basis.PauliMeasurementBasis(),
    )
    np.testing.assert_allclose(linear_inversion(data).rho, expected, atol=1e-12)


@pytest.mark.parametrize("settings", [3, 20])
def test_unstructured_bases_match_a_dense_fit(settings):
    rng = np.random.default_rng(4)
    bases = [[unitary_group.rvs(d, random_state=rng) for d in (2, 3)] for _ in range(settings)]
    counts = rng.integers(50, 100, size=(settings, 6))
    rows = [np.outer(ket.conj(), ket).ravel() for a, b in bases for ket in np.kron(a, b)]
    frequencies = counts / counts.sum(axis=1, keepdims=True)
    expected, _, rank, _ = np.linalg.lstsq(np.array(rows), frequencies.ravel(), rcond=1e-9)
    result = linear_inversion(Experiment.from_bases(bases, counts))
    np.testing.assert_allclose(result.rho, expected.reshape(6, 6), atol=1e-10)
    assert result.free_directions == 36 - rank


def test_each_setting_has_its_own_rate():
    assert error(noiseless(PAULI_SETTINGS, pauli_table() * np.arange(1, 10)[:, None])) < 1e-10


FIRST, SECOND = np.array([[0.9, 0.2], [0.1, 0.8]]), np.array([[0.97, 0.1], [0.03, 0.9]])
CHANNELS = np.random.default_rng(5).uniform(0.3, 1, size=(9, 4))


@pytest.mark.parametrize(
    ("recorded", "options"),
    [
        (pauli_table() @ np.kron(FIRST, SECOND).T, {"crosstalk": [FIRST, SECOND]}),
        (pauli_table() * CHANNELS, {"pair_efficiencies": CHANNELS}),
        (
            pauli_table() @ np.kron(FIRST, SECOND).T * np.kron([0.3, 0.7], [0.9, 0.5]),
            {"crosstalk": [FIRST, SECOND], "efficiencies": [0.3, 0.7, 0.9, 0.5]},
        ),
    ],
)
def test_known_apparatus_is_corrected_for(recorded, options):
    assert error(noiseless(PAULI_SETTINGS, recorded, **options)) < 1e-10
    assert error(noiseless(PAULI_SETTINGS, recorded)) > 0.01


@pytest.mark.parametrize("option", ["time", "intensity", "pairs", "pair_efficiencies"])
@pytest.mark.parametrize("labels", [PROJECTORS, [*PROJECTORS, "AL", "HH"]])
def test_one_detector_a_party_with_unequal_exposure(option, labels):
    exposure = 1 + np.arange(len(labels)) % 3
    recorded = exposure * [born(label) for label in labels]
    given = exposure * 10**12 if option == "pairs" else exposure
    assert error(noiseless(labels, recorded, **{option: given})) < 1e-10
    assert error(noiseless(labels, recorded)) > 0.01


def test_general_effects_that_lose_a_share_of_each_setting():
    kets = np.array([[KETS[letter] for letter in pair] for pair in OUTCOMES.values()])
    projectors = np.einsum("soi,soj->soij", kets, kets.conj()) / np.reshape([1, 2, 2], (3, 1, 1, 1))
    effects = projectors * np.reshape([1, 0.5, 0.2], (3, 1, 1, 1))
    result = linear_inversion(Experiment.from_effects(effects, [[7, 3], [60, 40], [1, 3]]))
    np.testing.assert_allclose(result.rho, [[0.7, 0.1 + 0.25j], [0.1 - 0.25j, 0.3]])


def test_repeated_settings_are_pooled():
    data = Experiment.from_counts([("Z", [1, 0]), ("X", [5, 5]), ("Y", [5, 5]), ("Z", [2, 7])])
    np.testing.assert_allclose(linear_inversion(data).rho, np.diag([0.3, 0.7]), atol=1e-15)


def test_an_empty_setting_leaves_its_direction_free():
    table = pauli_table()
    table[PAULI_SETTINGS.index("ZX")] = 0
    result = linear_inversion(noiseless(PAULI_SETTINGS, table))
    zx = np.kron(np.diag([1, -1]), [[0, 1], [1, 0]])
    np.testing.assert_allclose(result.rho, RHO - np.trace(RHO @ zx) * zx / 4, atol=1e-10)
    assert "incomplete: 1 of 15" in str(result)


def test_with_one_detector_a_zero_is_data():
    result = linear_inversion(Experiment.from_counts({"H": 10, "V": 0, "D": 5, "R": 5}))
    np.testing.assert_allclose(result.rho, np.diag([1, 0]), atol=1e-15)
    assert result.free_directions == 0
    assert "source was taken as constant" in str(result)


@pytest.mark.parametrize("counts", [{"Z": [0, 0]}, {"H": 0, "V": 0, "D": 0, "R": 0}])
def test_no_counts_leave_everything_free(counts):
    result = linear_inversion(Experiment.from_counts(counts))
    np.testing.assert_array_equal(result.rho, np.eye(2) / 2)
    assert "incomplete: 3 of 3" in str(result)


def test_what_is_ignored_is_named():
    data = simulate(RHO, 1000, efficiencies=0.5, seed=1)
    assert "equally efficient" in str(linear_inversion(data))
    assert linear_inversion(replace(data, efficiencies=0.5)).notes == ()
    assert "dark counts was ignored" in str(linear_inversion(replace(data, dark_rates=5)))
    assert "accidental" in str(linear_inversion(replace(data, window=1e-9)))


@pytest.mark.parametrize("left_out", [0, 1])
def test_six_qubits_need_little_memory(left_out):
    rho = random_state(64, seed=6, rank=1)
    settings = ["".join(letters) for letters in itertools.product("ZXY", repeat=6)]
    data = simulate(rho, 10**12, seed=7, settings=settings[left_out:])
    tracemalloc.start()
    result = linear_inversion(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    z = reduce(np.kron, [np.diag([1, -1])] * 6)
    np.testing.assert_allclose(result.rho, rho - left_out * np.trace(rho @ z) * z / 64, atol=1e-6)
    assert result.free_directions == left_out
    assert peak < 50e6


def test_an_unfinished_solve_warns(monkeypatch):
    monkeypatch.setattr(least_squares, "MAX_ITERATIONS", 1)
    with pytest.warns(ConvergenceWarning):
        result = linear_inversion(noiseless(PAULI_SETTINGS[1:], pauli_table()[1:]))
    assert "did not converge" in str(result)


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="expected an Experiment"):
        linear_inversion({"Z": [1, 2]})
    with pytest.raises(InputError, match="cannot normalise"):
        linear_inversion(Experiment.from_counts({"H": 0, "V": 0, "D": 1, "R": 0}))
