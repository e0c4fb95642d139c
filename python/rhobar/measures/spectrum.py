"""Measures of mixedness, which depend on the eigenvalues alone."""

import math
from numbers import Real

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.measures.stack import as_probabilities, as_stack, map_stack, spectra


def eigenvalues(rho: object) -> FloatArray:
    """The eigenvalues of states of shape (..., d, d), largest first, with shape (..., d)."""

    def descending(piece: ComplexArray) -> FloatArray:
        return spectra(piece)[:, ::-1]

    return map_stack(descending, as_stack(rho))


def purity(rho: object) -> FloatArray:
    """Tr ρ², from 1/d for the maximally mixed state to 1 for a pure one."""

    def squared_norm(piece: ComplexArray) -> FloatArray:
        parts = np.ascontiguousarray(piece).reshape(len(piece), -1).view(np.float64)
        return np.asarray(np.einsum("nk,nk->n", parts, parts))

    return map_stack(squared_norm, as_stack(rho))


def linear_entropy(rho: object) -> FloatArray:
    """1 − Tr ρ², as in QuTiP and Qiskit. Some papers multiply it by d/(d − 1)."""
    return 1 - purity(rho)


def entropy(rho: object) -> FloatArray:
    """The von Neumann entropy −Tr ρ log₂ ρ, in bits."""
    return renyi_entropy(rho, 1)


def renyi_entropy(rho: object, order: float) -> FloatArray:
    """The Rényi entropy log₂(Tr ρ^α)/(1 − α), in bits.

    Parameters
    ----------
    rho
        Density matrices, of shape (..., d, d).
    order
        α ≥ 0. Order 0 gives log₂ of the rank, 1 the von Neumann entropy, and ``math.inf`` the
        min-entropy.
    """
    nats = _renyi_nats(as_probabilities(eigenvalues(rho)), as_order(order))
    bits: FloatArray = np.abs(nats) / math.log(2)  # abs: a pure state gives 0.0, not -0.0
    return bits


def as_order(order: object) -> float:
    if not (isinstance(order, Real) and float(order) >= 0):
        raise InputError(f"order: expected a number from 0 to infinity, got {order!r}")
    return float(order)


def _renyi_nats(weights: FloatArray, order: float) -> FloatArray:
    logs = np.log(np.where(weights > 0, weights, 1.0))
    if order == 1:
        return np.asarray(-(weights * logs).sum(-1))
    if order == math.inf:
        return np.asarray(-logs[..., 0])
    if abs(order - 1) < 0.5:
        # Tr ρ^α − 1 is summed directly, because it vanishes together with 1 − α.
        return np.asarray(np.log1p((weights * np.expm1((order - 1) * logs)).sum(-1)) / (1 - order))
    # Powers relative to the largest eigenvalue cannot all underflow.
    powers = np.where(weights > 0, (weights / weights[..., :1]) ** order, 0.0)
    return np.asarray(order / (1 - order) * logs[..., 0] + np.log(powers.sum(-1)) / (1 - order))
