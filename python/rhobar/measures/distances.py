"""How close each state in a stack is to a target."""

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.measures.stack import (
    adjoint,
    as_matrix,
    as_stack,
    factor,
    map_stack,
    spectra,
    thin_factor,
)
from rhobar.measures.targets import as_state


def fidelity(rho: object, state: object) -> FloatArray:
    """The squared fidelity (Tr √(√σ ρ √σ))², which is ⟨ψ|ρ|ψ⟩ for a pure target.

    Parameters
    ----------
    rho
        Density matrices, of shape (..., d, d).
    state
        The target σ, in any form that `as_state` reads.

    Returns
    -------
    numpy.ndarray
        Of shape (...). With a pure target ``rho`` may be unphysical, as a linear inversion can
        be, and the result may then leave [0, 1].
    """
    stack = as_stack(rho)
    columns = thin_factor(as_state(state, stack.shape[-1:]))

    def to_pure(piece: ComplexArray) -> FloatArray:
        return np.asarray((piece @ columns[:, 0] @ columns[:, 0].conj()).real)

    def to_mixed(piece: ComplexArray) -> FloatArray:
        # The singular values of A†B are the wanted roots, so no rounding error gets square-rooted.
        roots = np.linalg.svd(adjoint(factor(piece)) @ columns, compute_uv=False)
        return np.asarray(roots.sum(-1) ** 2)

    values = map_stack(to_pure if columns.shape[1] == 1 else to_mixed, stack)
    clipped = np.clip(values, 0.0, 1.0)
    return np.where(np.abs(values - clipped) < 1e-12, clipped, values)[()]


def root_fidelity(rho: object, state: object) -> FloatArray:
    """The square root of `fidelity`, Tr √(√σ ρ √σ)."""
    return np.sqrt(fidelity(rho, state))


def trace_distance(rho: object, state: object) -> FloatArray:
    """The trace distance ½ Tr |ρ − σ|, with the arguments of `fidelity`."""
    stack = as_stack(rho)
    target = as_state(state, stack.shape[-1:])
    matrix = as_matrix(target)

    def distance(piece: ComplexArray) -> FloatArray:
        return np.asarray(np.abs(spectra(piece - matrix)).sum(-1) / 2)

    return map_stack(distance, stack)
