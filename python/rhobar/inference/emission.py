"""The pairs that the source emitted, given draws of all else. The first axis is the draw."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from rhobar._core import kernels
from rhobar.array_types import FloatArray, IntArray
from rhobar.inference import source
from rhobar.inference.model import Model

_LONG_LOG = 500  # rows
_PIECE = 2**20  # numbers that are drawn at once


def is_long_log(model: Model) -> bool:
    """Drawing each row's pairs would then take far longer than all the sampling."""
    return len(model.counts) > _LONG_LOG and model.repeats is not None


def pairs(
    model: Model,
    predicted: kernels.Predictions,
    values: Mapping[str, FloatArray],
    random: np.random.Generator,
) -> FloatArray:
    """In each row; where the rate is an unknown, their mean number. `values` are the outputs."""
    rates = source.source_rates(model, predicted, random)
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
    summed, repeats = model.summed, model.repeats
    assert repeats is not None
    assert predicted.shares is not None
    rates = source.source_rates(summed, predicted, random)[:, :1]
    return partial(
        _in_pieces,
        chances=predicted.shares / np.maximum(summed.weights, 1e-300),
        groups=repeats.groups,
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
    for term in (each for each in model.terms if each.flaw == "drift"):
        factor = factor * (1 + values[f"{term.name}_errors"] / 100)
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
    return np.asarray(totals + source.poisson(rates * np.maximum(emitted - detected, 0), random))
