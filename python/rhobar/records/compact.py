"""Draws of a long log's rows, in forms that grow with the draws and the rows but not with both.

Calling one gives its whole array, shaped (chains, draws, ...).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rhobar.array_types import FloatArray, IntArray

PIECE = 128  # rows that share a random stream; saved files depend on it
_LARGEST_POISSON = 1e18


@dataclass(frozen=True, eq=False)
class Repeated:
    """The same value in every draw."""

    value: FloatArray
    leading: tuple[int, ...]

    def __call__(self) -> FloatArray:
        return np.broadcast_to(self.value, (*self.leading, *self.value.shape))


@dataclass(frozen=True, eq=False)
class RowPairs:
    """The pairs in each row, drawn a piece at a time, and the same each time.

    Attributes
    ----------
    table : (chains, draws, kinds or terms) array
    basis : (terms, kinds) array or None
    kinds, scales : (rows,) array
        Row r has the figure ``(table @ basis)[..., kinds[r]] * scales[r]``.
    counted : (rows,) array or None
        Without it, the figure is the pairs. With it, it is the mean of the lost ones.
    shapes : (rows,) array or None
        Of the gamma distribution of the mean that is seen, if each row has a rate of its own. The
        figure is then the chance that a pair is seen.
    seed : int
    """

    table: FloatArray
    basis: FloatArray | None
    kinds: IntArray
    scales: FloatArray
    counted: FloatArray | None
    shapes: FloatArray | None
    seed: int

    def piece(self, index: int) -> FloatArray:
        """The rows from ``index * PIECE`` on."""
        rows = slice(index * PIECE, (index + 1) * PIECE)
        kinds, table = self.kinds[rows], self.table
        figures = table[..., kinds] if self.basis is None else table @ self.basis[:, kinds]
        figures = np.maximum(figures * self.scales[rows], 0)
        if self.counted is None:
            return figures
        random = np.random.default_rng([self.seed, index])
        if self.shapes is not None:
            seen = random.standard_gamma(self.shapes[rows], figures.shape)
            figures = seen * (1 / figures.clip(1e-100, 1) - 1)
        return self.counted[rows] + poisson(figures, random)

    def pieces(self) -> Iterator[FloatArray]:
        return map(self.piece, range(-(-len(self.kinds) // PIECE)))

    def rows(self, places: IntArray) -> FloatArray:
        """Only the pieces that hold these rows are drawn."""
        found = np.empty((*self.table.shape[:2], len(places)))
        indices, within = np.divmod(places, PIECE)
        for index in np.unique(indices).tolist():
            wanted = np.flatnonzero(indices == index)
            found[..., wanted] = self.piece(index)[..., within[wanted]]
        return found

    def __call__(self) -> FloatArray:
        return self.rows(np.arange(len(self.kinds)))


def poisson(means: FloatArray, random: np.random.Generator) -> FloatArray:
    """Past NumPy's limit the noise is below a part in 10⁹, and is left out."""
    drawn = random.poisson(np.minimum(means, _LARGEST_POISSON))
    return np.where(means < _LARGEST_POISSON, drawn, means)
