"""How many more counts there are than unknowns, and whether the misfit is more than those allow."""

import math

import numpy as np

from rhobar.array_types import BoolArray, ComplexArray, FloatArray
from rhobar.inference.model import Model

FEWEST_FOR_SCATTER = 3  # spare counts
_ZERO = 0.01  # an eigenvalue, in units of its shot noise
_EFFICIENCIES = ("efficiencies", "log_efficiency_ratios")


def _telling(model: Model) -> FloatArray:
    """1 for each recorded count, but not in an empty setting that has a rate of its own."""
    is_lit = model.counts.any(axis=None if model.constant_source else 1, keepdims=True)
    return np.asarray((model.weights > 0) & is_lit & _possible(model), dtype=np.float64)


def _possible(model: Model) -> BoolArray | bool:
    """False for the outcomes whose effect is zero, as that of a party marked I is."""
    exists = [np.asarray(each.any(axis=(2, 3))) for each in model.effects]
    if model.records_loss or all(each.all() for each in exists):
        return True
    found = np.ones((len(model.choices), 1), dtype=bool)
    for each, chosen in zip(exists, model.choices.T, strict=True):
        found = (found[:, :, np.newaxis] & each[chosen][:, np.newaxis]).reshape(len(found), -1)
    return found


def redundancy(model: Model, free_directions: int) -> int:
    """Counts less the rates, the directions of ρ that they fix, and uncalibrated efficiencies."""
    telling = _telling(model).any(axis=1)
    spare = _telling(model).sum() - (telling.any() if model.constant_source else telling.sum())
    spare -= model.directions - free_directions
    for name in () if model.calibration_mean.size else model.places.keys() & _EFFICIENCIES:
        spare -= model.places[name].stop - model.places[name].start
    return max(int(spare), 0)


def freedom(model: Model, free_directions: int, best: ComplexArray, fitted: float) -> float:
    """Of the best fit's deviance. `fitted` counts the imperfections' unknowns that the counts fix.

    Each direction that positivity holds at zero is one unknown less. In a process it presses so
    hard that eigenvalues within the noise of zero are largely held too.
    """
    noise = 1 / math.sqrt(
        len(best) * (1 + model.counts[:, model.orders == len(model.detectors)].sum())
    )
    sizes = np.maximum(np.linalg.eigvalsh(best), 0) / noise
    zeros = 1 / (1 + sizes / (math.sqrt(len(best)) - 1)) if model.inputs else sizes < _ZERO
    held = max(float(zeros.sum()) ** 2 - free_directions, 0)
    return max(redundancy(model, free_directions) + held - fitted, 0)


def _squares(model: Model, means: FloatArray, scatter: float) -> float:
    """Pearson's statistic, with a floor that keeps one stray count from ruling it."""
    variances = np.maximum(means, 1) + (scatter * means) ** 2
    return float(np.sum(_telling(model) * (model.counts - means) ** 2 / variances))


def _expected_squares(model: Model, means: FloatArray, spare: float) -> tuple[float, float]:
    """The mean and variance of `_squares` under shot noise, with `spare` degrees of freedom."""
    telling, each = _telling(model), np.minimum(means, 1)
    share = max(spare, 1) / max(telling.sum(), 1)
    variances = 2 * each**2 + means / np.maximum(means, 1) ** 2
    return share * float(np.sum(telling * each)), share * float(np.sum(telling * variances))


def chance_of_squares(total: float, mean: float, variance: float) -> float:
    """That a sum of squares with these moments reaches `total`, by Wilson and Hilferty's rule."""
    if not mean > 1e-9:
        return 1
    spread = variance / (9 * mean**2)
    return 0.5 * math.erfc(((total / mean) ** (1 / 3) - 1 + spread) / math.sqrt(2 * spread))


def misfit_chance(model: Model, means: FloatArray, spare: float) -> float:
    """How often shot noise alone would leave residuals as large."""
    moments = _expected_squares(model, means, spare)
    return chance_of_squares(_squares(model, means, 0), *moments)


def matching_scatter(model: Model, means: FloatArray, spare: float) -> float:
    """The excess noise at which the residuals are as large as they should be."""
    expected, low, high = _expected_squares(model, means, spare)[0], 0.0, 1e3
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if _squares(model, means, middle) > expected else (low, middle)
    return low
