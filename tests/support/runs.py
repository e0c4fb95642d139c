"""Cheap runs of the package, and the statistics by which tests judge them."""

import warnings

import numpy as np
from scipy import stats

import rhobar
from rhobar.estimation import estimate_quietly
from rhobar.inference.problem import Problem
from rhobar.options.table import Request
from support.states import real_entries, trace_distance

SAMPLERS = ("nuts", "slice", "sweep", "ridge")


def quietly(data, **options):
    """`rhobar.estimate` without its warnings."""
    return estimate_quietly(data, Request.of(options))


def run(data, **options):
    """A converged posterior of the model as named, on one thread and without the checks."""
    defaults = {
        "imperfections": "none",
        "seed": 1,
        "threads": 1,
        "checks": False,
        "progress": False,
        "ess": 400,
    }
    post = rhobar.estimate(data, **defaults | options)
    assert post.diagnostics.converged, post.diagnostics
    return post


def run_uniform(data, **options):
    """The same under the paper's prior, unless another is named."""
    return run(data, **{"prior": "uniform"} | options)


def rough_run(data, draws, **options):
    """A fixed, short run of a slow sampler. Judge it by its Monte Carlo errors."""
    defaults = {
        "seed": 1,
        "threads": 1,
        "checks": False,
        "progress": False,
        "imperfections": "none",
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rhobar.ConvergenceWarning)
        post = rhobar.estimate(data, draws=draws, **defaults | options)
    assert post.diagnostics.rhat < 1.2, post.diagnostics
    return post


def model_of(data, efficiencies=None, efficiency_errors=None, **options):
    """The compiled model, under the uniform prior unless another is named."""
    known = {
        "prior": "uniform",
        "efficiencies": efficiencies,
        "efficiency_errors": efficiency_errors,
    }
    return Problem(data, Request.of(known | options)).model.core


def predicted(model, rho, apparatus=()):
    return model.predict(rho[None], np.array(apparatus, dtype=float).reshape(1, -1), True, 1)


def log_likelihood(model, rho, apparatus=()):
    return predicted(model, rho, apparatus).log_likelihood[0]


def log_posterior(model, x, basis, knees=()):
    """The density that NUTS sees, and its gradient."""
    found = model.evaluate(x, basis, np.array(knees, dtype=float))
    return found.log_density, found.gradient


def cartesian_state(x, basis):
    """The chart's state, measure and inverse, from a model that has no counts."""
    d = len(basis)
    empty = model_of(rhobar.Experiment.from_bases([[np.eye(d)]], [[0] * d]), prior="uniform")
    found = empty.evaluate(x, basis, np.zeros(0))
    return found.state, found.log_density, found.inverse


def monte_carlo_sigmas(quantity, expected, error=0.0):
    """The worst miss of a mean, in Monte Carlo errors. `error` is that of `expected`."""
    return np.max(np.abs(quantity.mean - expected) / np.hypot(quantity.mcse, error))


def posterior_sigmas(quantity, truth):
    """The worst miss of a true value, in posterior standard deviations."""
    return np.max(np.abs(quantity.mean - truth) / quantity.std)


def state_miss(post, rho):
    """The squared Mahalanobis distance of `rho`, over the χ² that 1 run in 10,000 exceeds.

    Below 1, the posterior holds the state.
    """
    draws = real_entries(post.draws).reshape(-1, rho.size - 1)
    offset = draws.mean(axis=0) - real_entries(rho)
    distance = offset @ np.linalg.solve(np.cov(draws, rowvar=False), offset)
    return distance / stats.chi2.isf(1e-4, len(offset))


def weighted_mean(values, log_weights):
    """The importance-sampling mean and its standard error."""
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    mean = weights @ values
    return mean, np.sqrt(weights**2 @ (values - mean) ** 2)


def jacobian(function, x, step=1e-4):
    """Fourth-order central differences, with a row for each coordinate."""

    def difference(move):
        return np.asarray(function(x + move)) - np.asarray(function(x - move))

    moves = step * np.eye(len(x))
    return np.array([8 * difference(move) - difference(2 * move) for move in moves]) / (12 * step)


def assert_only_model_recovers(rho, modelled, ignored, margin=5):
    """Each is an experiment with its options. Returns the posterior of `modelled`."""
    right, wrong = run(modelled[0], **modelled[1]), run_uniform(ignored[0], **ignored[1])
    assert state_miss(right, rho) < 1
    assert state_miss(wrong, rho) > margin
    assert trace_distance(right.mean, rho) < trace_distance(wrong.mean, rho) / 2
    fit = rhobar.maximum_likelihood(modelled[0], **modelled[1])
    assert fit.converged
    flat = run_uniform(modelled[0], **modelled[1])  # A flat prior leaves the mean near the maximum.
    assert trace_distance(fit.rho, flat.mean) < flat.trace_distance_deviation
    return right
