"""Finds the rows whose counts can be summed with no change to the likelihood.

Two Poisson counts whose means keep a fixed ratio say no more of the unknowns than their sum does.
"""

from dataclasses import dataclass

import numpy as np

from rhobar.array_types import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Repeats:
    """`groups` numbers each row's group, and `firsts` is the first row of each."""

    groups: IntArray
    firsts: IntArray

    def summed(self, table: FloatArray) -> FloatArray:
        """A table with a row for each group. An empty one stays empty."""
        if not table.size:
            return table
        return np.column_stack([np.bincount(self.groups, column) for column in table.T])


def find_repeats(equal: list[FloatArray], proportional: list[FloatArray]) -> Repeats | None:
    """Any rows that agree in the first tables, and in the others but for one factor."""
    keys = [each for each in equal if each.size]
    if scaled := [each for each in proportional if each.size]:
        whole = np.hstack(scaled)
        whole /= np.maximum(whole.max(axis=1, keepdims=True), 1e-300)
        fractions, exponents = np.frexp(whole)
        keys.append(np.ldexp(fractions.round(12), exponents))
    rows = np.ascontiguousarray(np.hstack(keys))
    as_bytes = rows.view(np.dtype((np.void, rows[0].nbytes))).ravel()
    _, firsts, groups = np.unique(as_bytes, return_index=True, return_inverse=True)
    return Repeats(groups, firsts) if len(firsts) < len(rows) else None
