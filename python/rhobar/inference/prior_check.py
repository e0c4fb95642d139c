"""Finds out whether another prior would give another answer."""

from collections.abc import Callable

import numpy as np

from rhobar import measures
from rhobar._types import ComplexArray, FloatArray
from rhobar.posterior.checks import PriorCheck

# Each prior is det(ρ)^a ∏(λᵢ + λⱼ)^b times the uniform one.
_POWERS = {"uniform": (0, 0), "bures": (-0.5, -1), "scale-free": (0, -2)}
_REWEIGHTED = 300
_EVEN_WEIGHTS = 0.3  # effective share of the draws
_PLAINLY_SMALL = 0.5  # standard deviations


def check_prior(
    prior: str, draws: ComplexArray, sample: Callable[[str], tuple[ComplexArray, bool]]
) -> PriorCheck | None:
    """Reweight the draws, and where that leaves any doubt, `sample` under the other prior.

    No target is known yet, so the fidelity is to the mean state's leading eigenvector.
    """
    if prior not in _POWERS:
        return None
    other = "uniform" if prior == "scale-free" else "scale-free"
    states = draws.reshape(-1, *draws.shape[2:])
    ket = np.linalg.eigh(states.mean(axis=0))[1][:, -1]
    states = states[:: max(len(states) // _REWEIGHTED, 1)]
    figures = _figures(states, ket)

    def shift(means: FloatArray) -> float:
        return float(np.max(np.abs(means - figures.mean(1)) / np.maximum(figures.std(1), 1e-15)))

    weights = _weights(states, prior, other)
    if 1 / (weights @ weights) > _EVEN_WEIGHTS * len(weights):
        moved = shift(figures @ weights)
        if moved < _PLAINLY_SMALL:
            return PriorCheck(other, moved, None, True)
    others, settled = sample(other)
    moved = shift(_figures(others.reshape(-1, *states.shape[1:]), ket).mean(axis=1))
    return PriorCheck(other, moved, others, settled)


def _figures(states: ComplexArray, ket: ComplexArray) -> FloatArray:
    return np.array([measures.fidelity(states, ket), measures.purity(states)])


def _weights(states: ComplexArray, prior: str, other: str) -> FloatArray:
    values = np.maximum(np.linalg.eigvalsh(states), 1e-17)
    rows, columns = np.tril_indices(values.shape[1], -1)
    powers = np.subtract(_POWERS[other], _POWERS[prior])
    logs = powers[0] * np.log(values).sum(axis=1)
    logs += powers[1] * np.log(values[:, rows] + values[:, columns]).sum(axis=1)
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())
