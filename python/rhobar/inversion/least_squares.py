"""Least squares on Tr[(E₁ ⊗ E₂ ⊗ …) X] = value, party by party: the full matrix is never built.

X is held with each party's row and column index side by side, as a vector of d₁² d₂² … entries.
"""

import math
from collections.abc import Sequence

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray, IntArray

MAX_ITERATIONS = 3000
# Relative to the largest singular value; weaker directions count as unmeasured.
_RANK_TOLERANCE = 3e-6
_BLOCK_ENTRIES = 2**21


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
    if len(choices) == math.prod(map(len, used)):
        vector, converged = _solve_grid(used, values), True
    elif unique:
        # Whitening each party saves most iterations, but would change which X has least norm.
        changes = [_whitening(each) for each in used]
        white = [each @ change for each, change in zip(rows, changes, strict=True)]
        vector, converged = _conjugate_gradients(white, choices, values)
        for change in changes:
            vector = (change @ vector.reshape(change.shape[1], -1)).T
    else:
        vector, converged = _conjugate_gradients(rows, choices, values)
    matrix = _deinterleave(vector.reshape(np.repeat(dims, 2)))
    return matrix.reshape(math.prod(dims), -1), converged


def _deinterleave(tensor: ComplexArray) -> ComplexArray:
    return tensor.transpose(*range(0, tensor.ndim, 2), *range(1, tensor.ndim, 2))


def _whitening(rows: ComplexArray) -> ComplexArray:
    """W such that one party's rows times W have orthonormal columns."""
    _, values, right = np.linalg.svd(rows.reshape(-1, rows.shape[-1]), full_matrices=False)
    kept = values > _RANK_TOLERANCE * values[0]
    return np.asarray(right[kept].conj().T / values[kept])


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


class _SettingTree:
    """The linear map for sorted settings. Those that start alike share their first contractions."""

    def __init__(self, rows: Sequence[ComplexArray], choices: IntArray) -> None:
        self._levels = []
        parents = np.zeros(1, dtype=np.intp)
        differs = np.logical_or.accumulate(np.diff(choices, axis=0, prepend=-1) != 0, axis=1)
        for party, each in enumerate(rows):
            nodes = np.flatnonzero(differs[:, party])
            parent_of = np.searchsorted(parents, nodes, side="right") - 1
            first_child = np.searchsorted(nodes, parents)
            self._levels.append((each[choices[nodes, party]], parent_of, first_child))
            parents = nodes

    def apply(self, vector: ComplexArray) -> ComplexArray:
        """Each step takes a party's index from the front and puts its outcome at the back."""
        tensor = vector[np.newaxis]
        for rows, parent_of, _ in self._levels:
            tensor = tensor.reshape(len(tensor), rows.shape[2], -1)[parent_of]
            tensor = tensor.swapaxes(1, 2) @ rows.swapaxes(1, 2)
        return tensor.reshape(len(tensor), -1)

    def adjoint(self, values: ComplexArray) -> ComplexArray:
        for rows, _, first_child in reversed(self._levels):
            values = values.reshape(len(rows), -1, rows.shape[1])
            values = rows.conj().swapaxes(1, 2) @ values.swapaxes(1, 2)
            if len(first_child) < len(rows):
                values = np.add.reduceat(values, first_child)
        return values.ravel()


def _conjugate_gradients(
    rows: Sequence[ComplexArray], choices: IntArray, values: FloatArray
) -> tuple[ComplexArray, bool]:
    """CGLS. Started from zero, it never leaves the span of the effects."""
    length = max(1, _BLOCK_ENTRIES // math.prod(max(each.shape[1:]) for each in rows))
    blocks = [slice(start, start + length) for start in range(0, len(choices), length)]
    trees = [_SettingTree(rows, choices[block]) for block in blocks]

    def downhill(residual: ComplexArray) -> ComplexArray:
        parts = (tree.adjoint(residual[block]) for tree, block in zip(trees, blocks, strict=True))
        return np.asarray(sum(parts))

    residual = values.astype(np.complex128)
    direction = downhill(residual)
    solution = np.zeros_like(direction)
    slope = initial = np.vdot(direction, direction).real
    for _ in range(MAX_ITERATIONS):
        if slope <= 1e-26 * initial:
            return solution, True
        image = np.concatenate([tree.apply(direction) for tree in trees])
        step = slope / np.vdot(image, image).real
        solution += step * direction
        residual -= step * image
        gradient = downhill(residual)
        previous, slope = slope, np.vdot(gradient, gradient).real
        direction = gradient + slope / previous * direction
    return solution, False
