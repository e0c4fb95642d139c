"""Reduced states and measures of entanglement."""

import math
import operator
from collections.abc import Sequence

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.measures.observables import pauli_matrix
from rhobar.measures.stack import as_dims, as_stack, factor, map_stack, spectra, two_qubit_stack


def concurrence(rho: object) -> FloatArray:
    """Wootters's concurrence of two-qubit states, of shape (..., 4, 4)."""
    signs = pauli_matrix("YY").sum(axis=1, keepdims=True)  # Y ⊗ Y also reverses the rows.

    def of_piece(piece: ComplexArray) -> FloatArray:
        # The singular values of the overlaps are the roots of the eigenvalues of ρρ̃.
        columns = factor(piece)
        overlaps = columns.swapaxes(1, 2) @ (signs * columns[:, ::-1])
        roots = np.sqrt(spectra(overlaps @ overlaps.conj()).clip(0))[:, ::-1]
        small = roots[:, -1] < 1e-4  # These have lost half their digits.
        roots[small] = np.linalg.svd(overlaps[small], compute_uv=False)
        return np.asarray(np.clip(roots[:, 0] - roots[:, 1:].sum(-1), 0.0, 1.0))

    return map_stack(of_piece, two_qubit_stack(rho, "the concurrence"))


def tangle(rho: object) -> FloatArray:
    """The squared `concurrence` of two-qubit states."""
    return concurrence(two_qubit_stack(rho, "the tangle")) ** 2


def negativity(rho: object, dims: Sequence[int], parties: int | Sequence[int]) -> FloatArray:
    """The summed size of the negative eigenvalues of the partial transpose; ½ for a Bell state.

    Parameters
    ----------
    rho
        Density matrices, of shape (..., d, d).
    dims
        The dimension of each party.
    parties
        The parties on one side of the cut, counted from 0.
    """
    stack = as_stack(rho)
    sizes = as_dims(dims, stack.shape[-1])
    side = as_cut(parties, sizes)

    def of_piece(piece: ComplexArray) -> FloatArray:
        tensor = piece.reshape(-1, *sizes, *sizes)
        for party in side:
            tensor = tensor.swapaxes(1 + party, 1 + party + len(sizes))
        values = spectra(tensor.reshape(piece.shape))
        return np.asarray(np.maximum(-values, 0.0).sum(-1))

    return map_stack(of_piece, stack)


def log_negativity(rho: object, dims: Sequence[int], parties: int | Sequence[int]) -> FloatArray:
    """log₂(1 + 2N) for the `negativity` N, with its arguments; 1 for a Bell state."""
    bits: FloatArray = np.log1p(2 * negativity(rho, dims, parties)) / math.log(2)
    return bits


def reduced_state(rho: object, dims: Sequence[int], keep: int | Sequence[int]) -> ComplexArray:
    """The state of some parties, with the others traced out.

    Parameters
    ----------
    rho
        Density matrices, of shape (..., d, d).
    dims
        The dimension of each party.
    keep
        The parties to keep, counted from 0, in the order that they take in the result.
    """
    stack = as_stack(rho)
    sizes = as_dims(dims, stack.shape[-1])
    count = len(sizes)
    kept = _as_parties(keep, count, "keep")
    size = math.prod(sizes[party] for party in kept)
    rest = stack.shape[-1] // size
    order = [*kept, *(party for party in range(count) if party not in kept)]
    axes = [0, *(1 + party for party in order), *(1 + count + party for party in order)]

    def of_piece(piece: ComplexArray) -> ComplexArray:
        tensor = piece.reshape(-1, *sizes, *sizes).transpose(axes)
        return np.asarray(np.einsum("nakbk->nab", tensor.reshape(-1, size, rest, size, rest)))

    return map_stack(of_piece, stack)


def as_cut(parties: int | Sequence[int], sizes: tuple[int, ...]) -> tuple[int, ...]:
    side = _as_parties(parties, len(sizes), "parties")
    if len(side) == len(sizes):
        raise InputError(
            f"parties: expected a cut with a party on each side, got {side} of dims {sizes}"
        )
    return side


def _as_parties(parties: int | Sequence[int], count: int, name: str) -> tuple[int, ...]:
    listed = [parties] if isinstance(parties, int | np.integer) else parties
    try:
        chosen = tuple(operator.index(party) for party in listed)
    except TypeError:
        chosen = ()
    if not chosen or len(set(chosen) & set(range(count))) != len(chosen):
        raise InputError(
            f"{name}: expected distinct party numbers from 0 to {count - 1}, got {parties!r}"
        )
    return chosen
