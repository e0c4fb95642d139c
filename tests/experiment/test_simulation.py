"""Simulated counts against a plain Kronecker-product model, and the pattern algebra."""

import functools
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhobar.errors import InputError
from rhobar.experiment.patterns import exclusive_counts, inclusive_counts
from rhobar.simulation import random_state, simulate

PAULI = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


def inclusive_probabilities(rho, label, efficiencies):
    parts = [
        [a * (np.eye(2) + PAULI[letter]) / 2, b * (np.eye(2) - PAULI[letter]) / 2, np.eye(2)]
        for letter, (a, b) in zip(label, np.reshape(efficiencies, (-1, 2)), strict=True)
    ]
    products = (functools.reduce(np.kron, each) for each in itertools.product(*parts))
    return np.array([np.trace(rho @ each).real for each in products])


@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_counts_follow_the_born_rule_with_loss(qubits):
    rho, pairs = random_state(2**qubits, 3), 10**7
    efficiencies = np.random.default_rng(4).uniform(0.2, 0.9, (3**qubits, 2 * qubits))
    data = simulate(rho, pairs, efficiencies, seed=5)
    counts = data.table.reshape(data.settings, -1)[:, :-1]

    def worst_deviation(state):
        rows = zip(data.labels, efficiencies, strict=True)
        p = np.array([inclusive_probabilities(state, *row)[:-1] for row in rows])
        return np.abs((counts - pairs * p) / np.sqrt(pairs * p * (1 - p))).max()

    assert worst_deviation(rho) < 4.5
    assert worst_deviation(rho.conj()) > 50
    assert data.pairs is None
    assert data.efficiencies is None


def test_lossless_counts_sum_to_the_pairs():
    data = simulate([0, 3, 0, 0], 1e3, seed=1)
    assert data.singles is None
    assert data.coincidences.sum(axis=(1, 2)).tolist() == [1000] * 9
    assert data.coincidences[data.labels.index("ZZ")].tolist() == [[0, 1000], [0, 0]]


def test_impossible_outcomes_never_occur():
    data = simulate([1, 1j, 1, 1j], 2**53, seed=1, settings=["ZY", "XY"])
    assert not data.coincidences[:, :, 1].any()


def test_projector_settings_have_one_detector():
    data = simulate([0, 1, 0, 0], 50, 1, seed=1, settings=["HV", "HH", "VH"])
    assert data.coincidences.ravel().tolist() == [50, 0, 0]
    assert data.singles.tolist() == [[50, 50], [50, 0], [0, 0]]


def test_a_seed_fixes_the_counts():
    rho = random_state(4, 1)
    assert simulate(rho, 100, 0.5, 7) == simulate(rho, 100, 0.5, 7) != simulate(rho, 100, 0.5, 8)


@pytest.mark.parametrize("rank", [2, 3])
def test_random_states_have_the_induced_mean_purity(rank):
    rng = np.random.default_rng(1)
    states = np.array([random_state(3, rng, rank=rank) for _ in range(3000)])
    purity = np.einsum("nij,nji->n", states, states).real
    error = purity.std() / np.sqrt(len(purity))
    assert abs(purity.mean() - (3 + rank) / (3 * rank + 1)) < 4 * error
    assert abs(purity.mean() - (4 + rank) / (3 * rank + 2)) > 8 * error  # real matrices' mean
    assert np.linalg.matrix_rank(states[0]) == rank
    assert_allclose(np.trace(states, axis1=1, axis2=2), 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.eye(3) / 3, 10), "size 2"),
        ((np.eye(2), 10), "trace 1"),
        ((np.diag([1.5, -0.5]), 10), "not positive"),
        (([[0.5, 0.5], [0, 0.5]], 10), "not Hermitian"),
        (([0, 0], 10), "zero"),
        ((np.ones(512), 10), "limit"),
        (([1, 0], 2.5), "pairs"),
        (([1, 0], 10, [0.5] * 3), "efficiencies: expected one number, 2"),
        (([1, 0], 10, 1.5), "from 0 to 1"),
        (([1, 0], 10, None, -1), "seed"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(*arguments)


def test_exclusive_counts_recover_the_events():
    events = np.random.default_rng(2).integers(0, [3, 2, 4], size=(500, 3))  # the top value is loss
    patterns, table = np.zeros((2, 3, 2, 4))
    for event in events:
        patterns[tuple(event)] += 1
        for seen in itertools.product(*({i, top} for i, top in zip(event, (2, 1, 3), strict=True))):
            table[seen] += 1
    assert_array_equal(exclusive_counts(table[None], 3), [patterns])
    assert_array_equal(inclusive_counts(patterns, 3), table)
    table[-1, -1, -1] = patterns[-1, -1, -1] = np.nan
    assert_array_equal(exclusive_counts(table, 3), patterns)
