"""Turn Kwiat's joint crosstalk matrix into one matrix per party.

Entry [k, l] of the joint matrix is how much of true outcome l reaches detector combination k. The
Kwiat library scales each row to sum to 1; rhobar's matrices have columns that sum to 1. The two
differ by a weight for each recorded outcome, which acts as a pair efficiency.
"""

from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.io.dialects.kwiat.record import Record

# Measured matrices are written to four decimals, so a product may be off by this much.
_ROUNDING = 1e-4


def kronecker(factors: Iterable[Any]) -> NDArray[Any]:
    """The Kronecker product of one factor per party, the first on the left."""
    return np.asarray(reduce(np.kron, factors))


def read_crosstalk(record: Record) -> FloatArray | None:
    """The joint matrix's rows of the recorded outcomes, each summing to 1; None if ideal."""
    matrix = record.conf.numbers("crosstalk")
    if matrix is None or (matrix.size == 1 and matrix.item() in (-1, 0, 1)):
        return None
    # An identity of the wrong size is common in Kwiat's own files.
    if matrix.ndim == 2 and np.array_equal(matrix, np.eye(*matrix.shape)):
        return None
    place, size = record.conf.place("crosstalk"), 2**record.parties
    if matrix.shape not in ((size, size), (record.parties, 2, 2)):
        raise InputError(
            f"{place}: expected Crosstalk of shape {(size, size)}, or a 2×2 matrix for each of "
            f"{record.parties} qubits, found shape {matrix.shape}"
        )
    if matrix.min() < 0 or not matrix.any(axis=-1).all():
        raise InputError(f"{place}: Crosstalk cannot hold a negative entry or a row of zeros")
    matrix = matrix / matrix.max(axis=-1, keepdims=True)
    matrix = matrix / matrix.sum(axis=-1, keepdims=True)
    joint = kronecker(matrix) if matrix.ndim == 3 else matrix
    rows = np.asarray(joint[: record.counts.shape[1]])
    return None if np.array_equal(rows, np.eye(*rows.shape)) else rows


def factor_crosstalk(rows: FloatArray, parties: int) -> tuple[FloatArray, FloatArray] | None:
    """Return the parties' matrices and the outcomes' weights, or None if there are none.

    `rows` holds the joint matrix's rows of the recorded outcomes, each summing to 1. The weights
    times the rows of the matrices' Kronecker product give `rows` back.
    """
    marginals = [_marginal(rows, party) for party in range(parties)]
    if np.max(np.abs(kronecker(marginals) - rows)) > _ROUNDING:
        return None
    if len(rows) == 1:
        return np.array([[row, row[::-1]] for (row,) in marginals]), np.ones(1)
    matrices, weights = [], []
    for marginal in marginals:
        excess = 1 - 2 * np.array([marginal[1, 0], marginal[0, 1]])
        if excess[0] * excess[1] <= 0:  # both detectors favour the same outcome
            return None
        row_sums = 2 * excess / excess.sum()
        matrices.append(marginal * row_sums[:, None])
        weights.append(1 / row_sums)
    return np.array(matrices), kronecker(weights)


def _marginal(rows: FloatArray, party: int) -> FloatArray:
    """One party's [recorded, true] matrix: others' true outcomes summed, recorded ones averaged."""
    own = rows.reshape(len(rows), 2**party, 2, -1).sum(axis=(1, 3))
    if len(rows) == 1:
        return np.asarray(own)
    return np.asarray(own.reshape(2**party, 2, -1, 2).mean(axis=(0, 2)))
