"""Fidelity up to local unitaries: the closed form, and the search from many starts."""

import warnings
from collections.abc import Sequence

import numpy as np

from rhobar.array_types import BoolArray, ComplexArray, FloatArray
from rhobar.errors import ConvergenceWarning, InputError
from rhobar.measures.local_ascent import ascend, rotate
from rhobar.measures.stack import as_dims, as_stack, factor, map_stack, thin_factor
from rhobar.measures.targets import as_state

_STARTS_A_ROUND = 12
_ROUNDS = 8
_SAME_PEAK = 1e-7

# In this basis (Hill and Wootters) the maximally entangled kets are the real ones, up to a phase.
_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / np.sqrt(2)


def local_fidelity(rho: object, state: object, dims: Sequence[int]) -> FloatArray:
    """The largest squared `fidelity` to the target that a unitary on each party can reach.

    For two qubits and a maximally entangled target this has a closed form. Otherwise each matrix
    is optimised from 12 to 96 fixed starts, the more the more local maxima turn up, which costs
    hundreds of fidelities a matrix. A search can fall short of the maximum, but never exceed it.

    Parameters
    ----------
    rho
        Density matrices, of shape (..., d, d).
    state
        The target, in any form that `as_state` reads.
    dims
        The dimension of each party.

    Warns
    -----
    ConvergenceWarning
        If for some matrix no two finished searches agree on the best value.
    """
    stack = as_stack(rho)
    sizes = as_dims(dims, stack.shape[-1])
    if len(sizes) < 2:
        raise InputError(f"dims: local unitaries need two or more parties, got {sizes}")
    columns = thin_factor(as_state(state, sizes))
    if sizes == (2, 2) and _is_maximally_entangled(columns):
        return map_stack(_fully_entangled_fraction, stack)

    starts = _starts(columns, sizes)
    doubtful = 0

    def of_piece(piece: ComplexArray) -> FloatArray:
        nonlocal doubtful
        best, confirmed = _search(factor(piece), starts, sizes)
        doubtful += int((~confirmed).sum())
        return best

    values = map_stack(of_piece, stack, copies=_STARTS_A_ROUND)
    if doubtful:
        warnings.warn(
            f"The search over local unitaries did not settle for {doubtful} of {values.size} "
            "states. Report the local fidelity as a lower bound.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return values


def _is_maximally_entangled(columns: ComplexArray) -> bool:
    if columns.shape[1] > 1:
        return False
    schmidt = np.linalg.svd(columns.reshape(2, 2), compute_uv=False)
    return bool(schmidt[0] - schmidt[1] < 1e-12)


def _fully_entangled_fraction(piece: ComplexArray) -> FloatArray:
    return np.asarray(np.linalg.eigvalsh((_MAGIC.conj().T @ piece @ _MAGIC).real)[:, -1])


def _starts(columns: ComplexArray, dims: tuple[int, ...]) -> ComplexArray:
    """The target under fixed Haar-random local unitaries, of shape (rounds, starts, d, rank)."""
    rng = np.random.default_rng(0)
    count = _ROUNDS * _STARTS_A_ROUND
    unitaries = []
    for size in dims:
        left, _, right = np.linalg.svd(rng.normal(size=(count, size, size, 2)) @ [1, 1j])
        unitaries.append(left @ right)
    starts = rotate(np.broadcast_to(columns, (count, *columns.shape)), unitaries)
    starts[0] = columns  # so that the result is never below the plain fidelity
    return starts.reshape(_ROUNDS, _STARTS_A_ROUND, *columns.shape)


def _search(
    factors: ComplexArray, starts: ComplexArray, dims: tuple[int, ...]
) -> tuple[FloatArray, BoolArray]:
    """The best value for each state, and whether two finished ascents reached it."""
    values = np.zeros((len(factors), _ROUNDS, _STARTS_A_ROUND))
    finished = np.zeros(values.shape, dtype=bool)
    confirmed = np.zeros(len(factors), dtype=bool)
    rows = np.arange(len(factors))
    for index, batch in enumerate(starts):
        reached, settled = ascend(
            np.repeat(factors[rows], len(batch), axis=0), np.tile(batch, (len(rows), 1, 1)), dims
        )
        values[rows, index] = reached.reshape(len(rows), -1)
        finished[rows, index] = settled.reshape(len(rows), -1)

        seen = values[rows, : index + 1].reshape(len(rows), -1)
        at_top = seen > seen.max(axis=1, keepdims=True) - _SAME_PEAK
        confirmed[rows] = (at_top & finished[rows, : index + 1].reshape(seen.shape)).sum(1) >= 2
        peaks = 1 + (np.diff(np.sort(seen), axis=1) > _SAME_PEAK).sum(axis=1)
        # Boender and Rinnooy Kan's rule: stop when less than half a peak is expected to be unseen.
        rows = rows[~confirmed[rows] | (seen.shape[1] <= 2 * peaks**2 + 3 * peaks + 2)]
        if not rows.size:
            break
    return np.minimum(values.max(axis=(1, 2)), 1.0), confirmed
