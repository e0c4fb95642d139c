"""Reads the core's apparatus vectors as efficiencies, source rates, pair numbers and backgrounds.

Every function takes any number of leading axes, one vector on the last.
"""

import numpy as np

from rhobar._types import FloatArray
from rhobar.inference.model import Model, by_party

_LARGEST_POISSON = 1e18  # NumPy's limit


def efficiencies(model: Model, apparatus: FloatArray) -> FloatArray | None:
    """As (..., groups, detectors). Relative ones are against each party's best detector."""
    leading, layout = apparatus.shape[:-1], model.layout
    if model.efficiencies == "known":
        known = model.known_efficiencies
        if known.size == 0:
            return None
        known = known[:1] if (known == known[0]).all() else known
        return np.broadcast_to(known, (*leading, *known.shape))
    values = _by_group(model, apparatus)
    if not layout["relative"]:
        return values
    return np.concatenate([each / _best(each) for each in _ratios(model, values)], axis=-1)


def _by_group(model: Model, apparatus: FloatArray) -> FloatArray:
    values = apparatus[..., : model.layout["first_signal"]]
    return values.reshape(*values.shape[:-1], -1, model.layout["groups"]).swapaxes(-1, -2).copy()


def _ratios(model: Model, logarithms: FloatArray) -> list[FloatArray]:
    parties = by_party(logarithms, [count - 1 for count in model.detectors])
    return [np.exp(np.insert(each, 0, 0, axis=-1)) for each in parties]


def _best(ratios: FloatArray) -> FloatArray:
    """The same detector in every draw and group, so that error bars describe one ratio."""
    best = np.log(ratios).reshape(-1, ratios.shape[-1]).mean(axis=0).argmax()
    return ratios[..., best, np.newaxis]


def source_rates(
    model: Model, apparatus: FloatArray, detected: FloatArray, random: np.random.Generator | None
) -> FloatArray:
    """As (..., settings). `detected` is each setting's sum of weight × probability.

    A rate that was integrated out is drawn given the rest, or without `random`, is the likeliest.
    """
    totals = model.counts.sum(axis=1)
    if model.constant_source:
        totals = totals.sum(keepdims=True)
        detected = np.broadcast_to(detected.sum(axis=-1, keepdims=True), detected.shape)
    signal = np.exp(apparatus[..., model.layout["first_signal"] : model.layout["first_dark"]])
    if signal.size == 0:
        shape = (*detected.shape[:-1], len(totals))
        signal = random.standard_gamma(totals + model.flat_pair_prior, shape) if random else totals
    rates: FloatArray = signal / np.maximum(detected, 1e-100)
    return rates


def pairs(
    model: Model, apparatus: FloatArray, detected: FloatArray, random: np.random.Generator
) -> FloatArray:
    """The pairs emitted in each setting; with backgrounds or excess noise, their mean number."""
    rates = source_rates(model, apparatus, detected, random)
    emitted = model.exposure
    if model.layout["relative"] and model.efficiencies != "known":
        for ratios in _ratios(model, _by_group(model, apparatus)):
            emitted = emitted * _best(ratios)[..., 0]
    if model.layout["first_dark"] > model.layout["first_signal"]:
        return rates * emitted
    lost = poisson(rates * np.maximum(emitted - detected, 0), random)
    return np.asarray(model.counts.sum(axis=1) + lost)


def poisson(means: FloatArray, random: np.random.Generator) -> FloatArray:
    """Past NumPy's limit the noise is below a part in 10⁹, and is left out."""
    drawn = random.poisson(np.minimum(means, _LARGEST_POISSON))
    return np.where(means < _LARGEST_POISSON, drawn, means)


def dark_rates(model: Model, apparatus: FloatArray, dark_time: float) -> FloatArray | None:
    """Each detector's background counts a second, where a dark run measured them all."""
    places = {pattern: k for k, pattern in enumerate(model.dark_patterns)}
    if not places or not model.singles_columns or not set(model.singles_columns) <= set(places):
        return None
    columns = [model.layout["first_dark"] + places[each] for each in model.singles_columns]
    return np.asarray(np.exp(apparatus[..., columns]) / dark_time)


def scatter(model: Model, apparatus: FloatArray) -> FloatArray | None:
    """The relative excess noise."""
    return 1 / (1 + np.exp(-apparatus[..., -1])) if model.excess_noise else None
