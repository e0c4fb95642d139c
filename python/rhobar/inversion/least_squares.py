"""Least squares on Tr[(E₁ ⊗ E₂ ⊗ …) X] = value, party by party: the full matrix is never built."""

import math
from collections.abc import Sequence

import numpy as np

from rhobar._core import inner_loop, kernels
from rhobar.array_types import ComplexArray, FloatArray, IntArray

MAX_ITERATIONS = 3000
# Relative to the largest singular value; weaker directions count as unmeasured.
_RANK_TOLERANCE = 3e-6


def solve_product_system(
    effects: Sequence[ComplexArray], choices: IntArray, values: FloatArray, *, unique: bool
) -> tuple[ComplexArray, bool]:
    """The best X of least norm, and whether the solver converged.

    ``effects`` are shaped (M, D, d, d) for each party. The rows of ``choices`` are distinct and
    sorted, and ``values`` is shaped (settings, outcomes). ``unique`` says that they fix X fully.
    """
    dims = [each.shape[-1] for each in effects]
    rows = [each.conj().reshape(*each.shape[:2], -1) for each in effects]
    used = [each[np.unique(chosen)] for each, chosen in zip(rows, choices.T, strict=True)]
    if len(choices) < math.prod(map(len, used)):
        parties = [kernels.Party(each, each.shape[1]) for each in effects]
        return kernels.least_squares(inner_loop, parties, choices, values, unique, MAX_ITERATIONS)
    # Each party's row and column index stand side by side.
    tensor = _solve_grid(used, values).reshape(np.repeat(dims, 2))
    matrix = tensor.transpose(*range(0, tensor.ndim, 2), *range(1, tensor.ndim, 2))
    return matrix.reshape(math.prod(dims), -1), True


def _solve_grid(rows: Sequence[ComplexArray], values: FloatArray) -> ComplexArray:
    """With every combination measured, the pseudo-inverse is the product of the parties' own."""
    parties = len(rows)
    table = values.reshape([each.shape[axis] for axis in (0, 1) for each in rows])
    result = table.transpose(np.arange(2 * parties).reshape(2, -1).T.ravel()).astype(np.complex128)
    for each in rows:
        own = each.reshape(-1, each.shape[-1])
        solved = np.linalg.lstsq(own, result.reshape(len(own), -1), rcond=_RANK_TOLERANCE)[0]
        result = np.asarray(solved.T, dtype=np.complex128)
    return result.ravel()
