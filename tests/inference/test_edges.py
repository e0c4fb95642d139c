"""Posteriors pressed against a boundary, or extremely narrow."""

import numpy as np
import pytest

from rhobar import Experiment, Quantity
from support import lab, states
from support.runs import monte_carlo_sigmas, posterior_sigmas, run, state_miss
from support.variants import KNOWN, PAULI

RHO = states.lopsided_state(4)


@pytest.mark.slow
@pytest.mark.parametrize(("pairs", "scale"), [(1e12, 1), (1e14, 1e-5)], ids=["10¹² pairs", "dim"])
def test_a_huge_number_of_lossy_pairs(pairs, scale):
    values = scale * np.array(KNOWN)
    patterns = lab.draw_patterns(RHO, PAULI, pairs, values)
    post = run(lab.record(PAULI, patterns))
    assert state_miss(post, RHO) < 1
    assert posterior_sigmas(post.efficiencies, values) < 4
    assert posterior_sigmas(post.pairs, patterns.sum(axis=(1, 2))) < 4


def test_perfect_detectors_are_found_to_be_so():
    post = run(lab.record(PAULI, lab.draw_patterns(RHO, PAULI, 10_000)))
    assert state_miss(post, RHO) < 1
    assert np.all((post.efficiencies.mean > 0.9999) & (post.efficiencies.mean < 1))


def test_a_dead_detector():
    values = [0.5, 0, 0.7, 0.4]
    post = run(lab.record(PAULI, lab.draw_patterns(RHO, PAULI, 10_000, values)))
    assert state_miss(post, RHO) < 1
    assert posterior_sigmas(post.efficiencies, values) < 4


@pytest.mark.parametrize(
    "counts", [[3, 0, 1, 7], [500_000, 0, 0, 500_000], [10**6, 0, 0, 0]], ids=str
)
@pytest.mark.parametrize("basis", ["ZZ", "XY"])
def test_one_basis_alone_gives_a_dirichlet_posterior(basis, counts):
    """Under the uniform prior the probabilities of any one basis are Dirichlet(d, ..., d)."""
    post = run(Experiment.from_counts({basis: counts}), prior="uniform")
    effects = states.joint_effects([[states.PAULI_BASES[letter] for letter in basis]])
    found, shapes = Quantity(states.born(post.draws, effects)[:, :, 0]), np.add(counts, 4)
    mean = shapes / shapes.sum()
    assert monte_carlo_sigmas(found, mean) < 4
    np.testing.assert_allclose(found.std, np.sqrt(mean * (1 - mean) / (shapes.sum() + 1)), rtol=0.2)
