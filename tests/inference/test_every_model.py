"""Each kind of model through each sampler and optimiser, which share no chart."""

import warnings

import numpy as np
import pytest

import rhobar
from rhobar import ConvergenceWarning, Quantity
from support.runs import monte_carlo_sigmas, rough_run, run_uniform
from support.states import purity, real_entries
from support.variants import ALL, variant


def everything(post):
    parts = [real_entries(post.draws), purity(post.draws), *post.apparatus.values()]
    values = np.concatenate([part.reshape(*part.shape[:2], -1) for part in parts], axis=-1)
    return Quantity(values[:, :, np.ptp(values, axis=(0, 1)) > 0])


def widths(values):
    """Distances from the mean. Unlike their squares, they have a trustworthy Monte Carlo error."""
    return Quantity(np.abs(values.draws - values.mean))


def disagreement(first, second):
    return monte_carlo_sigmas(first, second.mean, second.mcse)


# The slice samplers and the gradient ascent are slow, so they get one model of each kind.
KINDS = [
    *["per-setting", "known", "known pairs", "relative", "calibrated, coincidences"],
    *["pair efficiencies", "crosstalk", "constant", "dark row, constant", "window"],
    *["one detector", "one detector, singles", "one qutrit", "scattered", "povm", "readout counts"],
]
PRIORS = ["constant, flat pairs", "dark row, flat pairs", "excess, equal", "bures", "flat-diagonal"]
IMPERFECT = ["every imperfection", "measured accidentals"]


@pytest.mark.slow
@pytest.mark.parametrize("name", KINDS + PRIORS + IMPERFECT)
def test_samplers_agree(name):
    data, options = variant(name)
    default = everything(run_uniform(data, **options))
    for sampler in ("slice", "sweep", "ridge"):
        other = everything(rough_run(data, 200, sampler=sampler, **options))
        assert disagreement(other, default) < 5, sampler
        assert disagreement(widths(other), widths(default)) < 5, sampler


def test_wrong_widths_would_be_noticed():
    data, options = variant("known")
    right = everything(run_uniform(data, **options))
    other = everything(rough_run(data, 200, sampler="slice", **options))
    for factor in (0.75, 1.33):
        wrong = Quantity(other.mean + factor * (other.draws - other.mean))
        assert disagreement(widths(wrong), widths(right)) > 5


@pytest.mark.parametrize(
    "name", [each for each in ALL if not {"prior", "pair_prior", "noise"} & set(variant(each)[1])]
)
def test_the_default_optimiser_converges(name):
    data, options = variant(name)
    assert rhobar.maximum_likelihood(data, **options).optimality <= 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("name", KINDS)
def test_the_papers_ascent_nears_the_same_maximum(name):
    data, options = variant(name)
    best = rhobar.maximum_likelihood(data, **options)
    steps = 100_000 if name == "one detector, singles" else 3000  # It creeps along a ridge there.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        papers = rhobar.maximum_likelihood(
            data, optimizer="gradient", max_iterations=steps, **options
        )
    # Half a nat is one standard deviation along one direction.
    assert -1e-6 < best.log_likelihood - papers.log_likelihood < 0.5
