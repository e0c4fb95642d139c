"""Finds out whether another prior would give another answer."""

from collections.abc import Callable

import numpy as np

from rhobar import measures
from rhobar._core import kernels
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.inference.verdicts import PriorCheck

_REWEIGHTED = 300
_EVEN_WEIGHTS = 0.3  # effective share of the draws
_PLAINLY_SMALL = 0.5  # standard deviations


def check_prior(
    model: kernels.Model,
    draws: ComplexArray,
    sample: Callable[[kernels.Model], tuple[ComplexArray, bool]],
    threads: int,
) -> PriorCheck | None:
    """Reweight the draws, and where that leaves any doubt, `sample` under the other prior.

    No target is known yet, so the fidelity is to the mean state's leading eigenvector.
    """
    if not (name := model.prior().compared_with):
        return None
    other = model.with_prior(name)
    states = draws.reshape(-1, *draws.shape[2:])
    ket = np.linalg.eigh(states.mean(axis=0))[1][:, -1]
    states = states[:: max(len(states) // _REWEIGHTED, 1)]
    figures = _figures(states, ket)

    def shift(means: FloatArray) -> float:
        return float(np.max(np.abs(means - figures.mean(1)) / np.maximum(figures.std(1), 1e-15)))

    weights = _weights(other.log_prior(states, threads) - model.log_prior(states, threads))
    if 0 < _EVEN_WEIGHTS * len(weights) * (weights @ weights) < 1:
        moved = shift(figures @ weights)
        if moved < _PLAINLY_SMALL:
            return PriorCheck(name, moved, None, True)
    others, settled = sample(other)
    moved = shift(_figures(others.reshape(-1, *states.shape[1:]), ket).mean(axis=1))
    return PriorCheck(name, moved, others, settled)


def _figures(states: ComplexArray, ket: ComplexArray) -> FloatArray:
    return np.array([measures.fidelity(states, ket), measures.purity(states)])


def _weights(logs: FloatArray) -> FloatArray:
    """All zero if a state lies where a density cannot be worked out."""
    if not np.isfinite(logs).all():
        return np.zeros_like(logs)
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())
