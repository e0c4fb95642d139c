"""What the source emitted, given draws of all else. The first axis of each array is the draw."""

from collections.abc import Sequence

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


def pairs(
    model: Model,
    predicted: kernels.Predictions,
    ratios: FloatArray | None,
    drifts: Sequence[FloatArray],
    random: np.random.Generator,
) -> FloatArray:
    """The pairs emitted in each setting; where the rate is an unknown, their mean number.

    `ratios` are any relative efficiencies. Each party's best detector is then taken as perfect.
    `drifts` are any changes of each setting's rate, in percent.
    """
    rates, emitted = source_rates(model, predicted, random), model.exposure
    for each in drifts:
        emitted = emitted * (1 + each / 100)
    if ratios is not None:  # The model's rate is that seen by each party's first detector.
        emitted = emitted / ratios[..., np.cumsum([0, *model.detectors[:-1]])].prod(axis=-1)
    if predicted.signals is not None:
        return rates * emitted
    lost = poisson(rates * np.maximum(emitted - predicted.detected, 0), random)
    return np.asarray(model.counts.sum(axis=1) + lost)


def poisson(means: FloatArray, random: np.random.Generator) -> FloatArray:
    """Past NumPy's limit the noise is below a part in 10⁹, and is left out."""
    drawn = random.poisson(np.minimum(means, _LARGEST_POISSON))
    return np.where(means < _LARGEST_POISSON, drawn, means)
