"""Free directions against known values and against the rank of a finite-difference Jacobian."""

import functools
import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhobar.experiment import Experiment
from rhobar.simulation import random_state


def labels(*letters):
    return ["".join(each) for each in itertools.product(*letters)]


def experiment(settings):
    return Experiment.from_counts([(label, {}) for label in settings])


def jacobian_free_directions(data, constant_source):
    watched = [each[:, :count] for each, count in zip(data.effects, data.detectors, strict=True)]
    effects = np.array(
        [
            [
                functools.reduce(np.kron, parts)
                for parts in itertools.product(*(watched[k][m] for k, m in enumerate(choice)))
            ]
            for choice in data.choices
        ]
    )

    def shares(rho):
        p = np.einsum("soij,ji->so", effects, rho).real
        return (p / p.sum(axis=None if constant_source else 1, keepdims=True)).ravel()

    size = data.dimension
    rho = random_state(size, 0)
    steps = [1e-6 * (random_state(size, seed + 1) - rho) for seed in range(2 * size**2)]
    jacobian = [(shares(rho + step) - shares(rho - step)) / 2e-6 for step in steps]
    return size**2 - 1 - np.linalg.matrix_rank(jacobian, tol=1e-7)


@pytest.mark.parametrize(
    ("settings", "free"),
    [
        (labels("ZXY", "ZXY"), 0),
        (labels("ZX", "ZX"), 7),
        (["ZZ", "ZZ"], 12),
        (["ZZ", "XX", "YY"], 6),
        (labels("HVDR", "HVDR"), 0),
        (labels("HVDR", "HVDA"), 4),  # 16 projectors that span only 12 dimensions
        (labels("HVDARL", "HVDARL")[1:], 0),
        (["H", "D", "R"], 1),
    ],
)
def test_known_values(settings, free):
    assert experiment(settings).free_directions == free


def test_a_rate_for_each_projector_leaves_everything_free():
    assert experiment(labels("HVDR", "HVDR")).count_free_directions(False) == 15


@pytest.mark.slow
@given(
    st.lists(st.sampled_from(["ZXY", "HVDR", "HVDARL"]), min_size=1, max_size=3),
    st.floats(0, 1),
    st.randoms(use_true_random=False),
    st.booleans(),
)
def test_subsets_of_labels(alphabets, share, random, constant_source):
    every = labels(*alphabets)
    data = experiment(random.sample(every, max(1, round(share * len(every)))))
    expected = jacobian_free_directions(data, constant_source)
    assert data.count_free_directions(constant_source) == expected


@pytest.mark.parametrize("constant_source", [False, True])
@pytest.mark.parametrize(("settings", "kets"), [(3, 3), (9, 3), (4, 2), (14, 2), (20, 1)])
def test_random_bases_of_a_qutrit_and_a_qubit(settings, kets, constant_source):
    def basis(size, seed):
        return np.linalg.eigh(random_state(size, seed))[1]

    bases = [[basis(3, seed)[:kets], basis(2, 99 + seed)] for seed in range(settings)]
    data = Experiment.from_bases(bases, np.zeros((settings, 2 * kets)))
    expected = jacobian_free_directions(data, constant_source)
    assert data.count_free_directions(constant_source) == expected


def random_qubit_bases(qubits, settings):
    states = [random_state(2, seed) for seed in range(settings * qubits)]
    bases = np.linalg.eigh(states)[1].swapaxes(1, 2).reshape(settings, qubits, 2, 2)
    return Experiment.from_bases(bases, np.zeros((settings, 2**qubits)))


@pytest.mark.parametrize(("qubits", "settings"), [(2, 2), (2, 5), (2, 9), (3, 5), (3, 12), (3, 26)])
def test_the_bound_for_large_problems_is_exact_for_random_bases(qubits, settings, monkeypatch):
    data = random_qubit_bases(qubits, settings)
    monkeypatch.setattr("rhobar.experiment.completeness.MAX_ENTRIES", 0)
    assert data.count_free_directions(False) == jacobian_free_directions(data, False)


def test_random_bases_of_six_qubits_miss_full_correlations():
    # There are more counts than directions, but a setting sees one six-qubit correlation.
    assert random_qubit_bases(6, 300).free_directions == 3**6 - 300


@pytest.mark.parametrize(("letters", "dropped"), [("ZXY", 0), ("ZXY", 2), ("HVDR", 5)])
def test_six_qubits_need_little_memory(letters, dropped):
    # Each of these settings reaches one direction that no other does.
    data = experiment(labels(*[letters] * 6)[dropped:])
    tracemalloc.start()
    found, peak = data.free_directions, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == dropped
    assert peak < 5e6
