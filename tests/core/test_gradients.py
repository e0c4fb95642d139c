"""The analytic gradient of every kind of model, against finite differences."""

import numpy as np
import pytest

from support.runs import jacobian, log_posterior, model_of
from support.states import random_unitary
from support.variants import ALL, variant


def density_and_point(name, knees=()):
    data, options = variant(name)
    model, random = model_of(data, **options), np.random.default_rng(1)
    basis = random_unitary(data.dimension, random)
    centre = np.concatenate([np.zeros(data.dimension**2 - 1), model.start()])
    point = centre + 0.4 * random.normal(size=len(centre))
    return lambda x: log_posterior(model, x, basis, knees), point


@pytest.mark.parametrize("name", ALL)
def test_gradient(name):
    density, x = density_and_point(name)
    numerical = jacobian(lambda x: density(x)[0], x)
    np.testing.assert_allclose(density(x)[1], numerical, rtol=1e-6, atol=1e-6, equal_nan=False)


@pytest.mark.parametrize("name", ["shared", "bures"])
@pytest.mark.parametrize("shift", [-5, 0, 5])
def test_gradient_with_a_softplus_diagonal(name, shift):
    density, x = density_and_point(name, np.array([0.5, 0.2, 0.1]))
    x[:3] += shift
    numerical = jacobian(lambda x: density(x)[0], x)
    np.testing.assert_allclose(density(x)[1], numerical, rtol=1e-6, atol=1e-6, equal_nan=False)


@pytest.mark.parametrize("logit", [-14, -8, -3, 0, 3])
def test_gradient_at_every_size_of_excess_noise(logit):
    density, x = density_and_point("excess")
    x[-1] = logit
    numerical = jacobian(lambda x: density(x)[0], x)
    np.testing.assert_allclose(density(x)[1], numerical, rtol=1e-6, atol=1e-6, equal_nan=False)


@pytest.mark.parametrize("name", ["shared", "relative", "dark row", "excess", "bures"])
def test_far_points_are_never_attractive(name):
    """A leapfrog step can land anywhere, and overflow must not pass for a high density."""
    density, x = density_and_point(name)
    near = density(x)[0]
    for scale in (100, 1e3, 1e10, 1e200):
        for move in np.random.default_rng(2).normal(size=(10, len(x))):
            assert not density(x + scale * move)[0] > near
