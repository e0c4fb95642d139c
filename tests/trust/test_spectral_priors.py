"""With no data, each sampler draws each prior's known density of eigenvalues."""

from functools import cache

import numpy as np
import pytest

import rhobar
from support.runs import SAMPLERS, monte_carlo_sigmas, run


def statistics(values):
    """Of eigenvalues that run from the largest."""
    return np.stack([(values**2).sum(-1), values[..., 0], np.log(values[..., -1])], axis=-1)


@cache
def direct_draws(prior, d):
    random = np.random.default_rng(0)
    if prior == "uniform":
        factor = random.normal(size=(20_000, d, 2 * d)).view(complex)
        values = np.linalg.svd(factor, compute_uv=False) ** 2
        kept = values / values.sum(axis=1, keepdims=True)
    else:  # A Dirichlet density times a bounded factor, by rejection.
        concentration, power = (0.5, 1) if prior == "bures" else (1, 2)
        values = random.dirichlet(np.full(d, concentration), 1_000_000)
        first, second = (values[:, each] for each in np.triu_indices(d, 1))
        chance = ((first - second) ** 2 / (first + second) ** power).prod(axis=1)
        kept = values[random.random(len(values)) * chance.max() < chance]
    found = statistics(np.sort(kept)[:, ::-1])
    return found.mean(axis=0), found.std(axis=0) / np.sqrt(len(found))


def no_data(d):
    return rhobar.Experiment.from_effects([[np.full((d, d), 1 / d)]], [[0]])


@pytest.mark.slow
@pytest.mark.parametrize("prior", ["bures", "scale-free"])
@pytest.mark.parametrize(
    ("d", "sampler"), [(3, each) for each in SAMPLERS] + [(4, "nuts"), (4, "slice")]
)
def test_eigenvalues_follow_the_prior(d, prior, sampler):
    post = run(no_data(d), prior=prior, sampler=sampler, ess=1000, max_seconds=60)
    found = rhobar.Quantity(statistics(post.eigenvalues().draws))
    assert monte_carlo_sigmas(found, *direct_draws(prior, d)) < 4
    for other in {"uniform", "bures", "scale-free"} - {prior}:
        assert monte_carlo_sigmas(found, *direct_draws(other, d)) > 4


def test_the_direct_bures_draws_have_the_known_mean_purity():
    (purity, *_), (error, *_) = direct_draws("bures", 4)
    assert abs(purity - (5 * 4**2 + 1) / (2 * 4 * (4**2 + 2))) < 4 * error
