"""The pairs that the source emitted, given draws of all else. The first axis is the draw."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from rhobar._core import kernels
from rhobar.array_types import FloatArray, IntArray
from rhobar.faults import KINDS
from rhobar.inference.model import Model

_LONG_LOG = 500  # rows
_LARGEST_POISSON = 1e18
_PIECE = 2**20  # numbers that are drawn at once


def is_long_log(model: Model) -> bool:
    """Drawing each row's pairs would then take far longer than all the sampling."""
    return len(model.counts) > _LONG_LOG and model.groups is not None


def pairs(
    model: Model,
    predicted: kernels.Predictions,
    values: Mapping[str, FloatArray],
    random: np.random.Generator,
) -> FloatArray:
    """In each row; where the rate is an unknown, their mean number. `values` are the outputs."""
    rates = _rates(model, predicted, random)
    emitted = model.exposure * _emitted_factor(model, values)
    if predicted.signals is not None:
        return np.asarray(rates * emitted)
    return _with_lost(model.counts.sum(axis=1), rates, emitted, predicted.detected, random)


def pairs_when_asked(
    model: Model,
    predicted: kernels.Predictions,
    values: Mapping[str, FloatArray],
    random: np.random.Generator,
) -> Callable[[], FloatArray]:
    """`pairs` for a long log, from its sums' predictions by pattern. The function pickles."""
    summed = model.summed
    assert model.groups is not None
    assert predicted.shares is not None
    rates = _rates(summed, predicted, random)[:, :1]
    return partial(
        _in_pieces,
        chances=predicted.shares / np.maximum(summed.weights, 1e-300),
        groups=model.groups,
        weights=model.weights,
        totals=None if predicted.signals is not None else model.counts.sum(axis=1),
        rates=rates if model.constant_source else None,
        emitted=(model.exposure, _emitted_factor(summed, values) * np.ones_like(rates)),
        seed=int(random.integers(2**63)),
    )


def _in_pieces(
    chances: FloatArray,
    groups: IntArray,
    weights: FloatArray,
    totals: FloatArray | None,
    rates: FloatArray | None,
    emitted: tuple[FloatArray, FloatArray],
    seed: int,
) -> FloatArray:
    """There are no `totals` if the rate is an unknown, and no `rates` if each row has its own."""
    random, (exposure, factor) = np.random.default_rng(seed), emitted
    found = np.empty((len(chances), len(groups)))
    length = max(_PIECE // chances[:, 0].size, 1)
    for rows in (slice(first, first + length) for first in range(0, len(groups), length)):
        if totals is None:
            assert rates is not None
            found[:, rows] = rates * factor * exposure[rows]
            continue
        detected = np.einsum("drp,rp->dr", chances[:, groups[rows]], weights[rows])
        own = rates
        if own is None:
            own = random.standard_gamma(totals[rows], detected.shape) / np.maximum(detected, 1e-100)
        found[:, rows] = _with_lost(totals[rows], own, factor * exposure[rows], detected, random)
    return found


def _emitted_factor(model: Model, values: Mapping[str, FloatArray]) -> FloatArray:
    """From any drift. With relative efficiencies, each party's best detector counts as perfect."""
    factor = np.ones(1)
    for name in (each.name for each in model.faults if KINDS[each.name].scales_rate):
        factor = factor * (1 + values[f"{name}_errors"] / 100)
    if model.core.has_relative_efficiencies():  # The model's rate is that of the first detectors.
        firsts = np.cumsum([0, *model.detectors[:-1]])
        factor = factor / values["efficiencies"][..., firsts].prod(axis=-1)
    return factor


def _with_lost(
    totals: FloatArray,
    rates: FloatArray,
    emitted: FloatArray,
    detected: FloatArray,
    random: np.random.Generator,
) -> FloatArray:
    """Past NumPy's limit the noise is below a part in 10⁹, and is left out."""
    means = rates * np.maximum(emitted - detected, 0)
    drawn = random.poisson(np.minimum(means, _LARGEST_POISSON))
    return np.asarray(totals + np.where(means < _LARGEST_POISSON, drawn, means))


def _rates(model: Model, predicted: kernels.Predictions, random: np.random.Generator) -> FloatArray:
    """A rate that was integrated out is drawn, given the rest."""
    totals, detected, signal = model.counts.sum(axis=1), predicted.detected, predicted.signals
    if model.constant_source:
        totals = totals.sum(keepdims=True)
        detected = np.broadcast_to(detected.sum(axis=-1, keepdims=True), detected.shape)
    if signal is None:
        signal = random.standard_gamma(totals + model.flat_pair_prior, (len(detected), len(totals)))
    return np.asarray(signal / np.maximum(detected, 1e-100))
