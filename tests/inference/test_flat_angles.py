"""The paper's "bad" prior, against direct draws of its angles."""

import numpy as np
import pytest

import rhobar
from rhobar import ConvergenceWarning, Experiment, Quantity
from support import paper
from support.runs import monte_carlo_sigmas, run
from support.states import purity, real_entries, uniform_states
from support.variants import variant


def moments(rho):
    entries = real_entries(rho)
    return np.concatenate([entries, entries**2, purity(rho)[..., None]], axis=-1)


def mean_and_error(rho):
    values = moments(rho)
    return values.mean(axis=0), values.std(axis=0) / np.sqrt(len(values))


@pytest.mark.parametrize("sampler", ["auto", "slice", "sweep"])
@pytest.mark.slow
def test_no_data_gives_flat_angles(sampler):
    random = np.random.default_rng(1)
    angles = random.random((5000, 15)) * np.repeat([np.pi / 2, 2 * np.pi], [9, 6])
    direct = np.array([paper.two_qubit_state(each) for each in angles])
    post = run(
        Experiment.from_counts({"XY": [0] * 4}), prior="flat-angles", sampler=sampler, ess=2000
    )
    found = Quantity(moments(post.draws))
    assert monte_carlo_sigmas(found, *mean_and_error(direct)) < 4.5
    assert monte_carlo_sigmas(found, *mean_and_error(uniform_states(4, 5000, random))) > 10


def test_the_default_sampler_stays_with_the_angles():
    """In the other charts this prior is singular wherever an entry of the factor is zero."""
    data, options = variant("flat-angles")
    with pytest.warns(ConvergenceWarning):
        post = rhobar.estimate(data, draws=100, seed=1, threads=1, checks=False, **options)
    assert post.diagnostics.sampler == "sweep"
