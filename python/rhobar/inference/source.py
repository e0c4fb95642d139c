"""The source's rates and the mean counts, given draws of all else. The first axis is the draw."""

import numpy as np

from rhobar._core import kernels
from rhobar.array_types import FloatArray
from rhobar.inference.model import Model

_LARGEST_POISSON = 1e18  # NumPy's limit


def source_rates(
    model: Model, predicted: kernels.Predictions, random: np.random.Generator | None
) -> FloatArray:
    """An integrated rate is drawn given the rest, or without `random`, is the likeliest."""
    totals, detected, signal = model.counts.sum(axis=1), predicted.detected, predicted.signals
    if model.constant_source:
        totals = totals.sum(keepdims=True)
        detected = np.broadcast_to(detected.sum(axis=-1, keepdims=True), detected.shape)
    if signal is None:
        shape = (len(detected), len(totals))
        signal = random.standard_gamma(totals + model.flat_pair_prior, shape) if random else totals
    rates: FloatArray = signal / np.maximum(detected, 1e-100)
    return rates


def mean_counts(
    model: Model, predicted: kernels.Predictions, random: np.random.Generator | None
) -> FloatArray:
    """As (draws, settings, patterns), from predictions by pattern."""
    assert predicted.shares is not None
    means = source_rates(model, predicted, random)[:, :, np.newaxis] * predicted.shares
    return np.maximum(
        means if predicted.backgrounds is None else means + predicted.backgrounds, 1e-100
    )


def least_deviance(model: Model) -> float:
    """That of the best fit."""
    best = model.near_maximum[2]
    means = mean_counts(model, best, None).reshape(1, -1)
    return float(kernels.deviances(model.counts.reshape(1, -1), means, best.scatter).sum())


def poisson(means: FloatArray, random: np.random.Generator) -> FloatArray:
    """Past NumPy's limit the noise is below a part in 10⁹, and is left out."""
    drawn = random.poisson(np.minimum(means, _LARGEST_POISSON))
    return np.where(means < _LARGEST_POISSON, drawn, means)
