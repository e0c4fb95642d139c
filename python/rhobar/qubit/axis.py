"""One Bloch coordinate's factor of the tilted likelihood, and quadrature nodes along it.

Positions are offsets δ = |x| − m from the peak m ≥ 0, and a position's *cost* is x² − m². Both stay
accurate where 1 − x² − y² − z² would be rounding noise.
"""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from rhobar.array_types import FloatArray
from rhobar.qubit.mle import bisect

# A log-concave density in three dimensions has under 4e-15 of its mass this far below its peak.
DEPTH = 40.0
NODES = 64


class Axis:
    """(1 + x)^plus (1 − x)^minus exp(−λx²), scaled to 1 at its peak and reflected to put m ≥ 0."""

    def __init__(self, counts: tuple[int, int], peak: float, multiplier: float) -> None:
        self.sign = -1.0 if peak < 0 else 1.0
        self.peak = abs(peak)
        self._more, self._fewer = max(counts), min(counts)
        self._multiplier = multiplier

        def matters(offset: float) -> bool:
            return bool(self.log_height(np.asarray(offset)) > -DEPTH)

        # The side x < 0 is folded onto x > 0, where the factor is at least as large.
        ends = np.array([bisect(matters, 0.0, end) for end in (-self.peak, 1 - self.peak)])
        self._first, self._last = ends
        self.least_cost, self.most_cost = self.cost(ends)

    def cost(self, offset: FloatArray) -> FloatArray:
        return offset * (2 * self.peak + offset)

    def log_height(self, offset: FloatArray) -> FloatArray:
        """The log of the factor at x = m + offset."""
        total = -self._multiplier * self.cost(offset)
        for count, room in ((self._more, 1 + self.peak), (self._fewer, self.peak - 1)):
            if count:
                with np.errstate(divide="ignore"):
                    total = total + count * np.log1p(np.maximum(offset / room, -1.0))
        return total

    def nodes(self, least: FloatArray, most: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Offsets and weights that integrate between two costs, along a new last axis."""
        start, end = self._offset(least)[..., np.newaxis], self._offset(most)[..., np.newaxis]
        points, weights = _rule(NODES)
        return start + (end - start) * points, (end - start) * weights

    def powers(self, offset: FloatArray) -> FloatArray:
        """The factor times (x − m)ᵏ, summed over both signs of x, for k = 0, 1, 2 in front."""
        mirrored = -2 * self.peak - offset
        near, far = np.exp(self.log_height(offset)), np.exp(self.log_height(mirrored))
        return np.array([near * offset**k + far * mirrored**k for k in range(3)])

    def _offset(self, cost: FloatArray) -> FloatArray:
        """The inverse of `cost`, held within the range that matters."""
        cost = np.clip(cost, self.least_cost, self.most_cost)
        both = self.peak + np.sqrt(np.maximum(self.peak**2 + cost, 0.0))
        return np.asarray(np.clip(cost / np.maximum(both, 1e-300), self._first, self._last))


@cache
def _rule(count: int) -> tuple[FloatArray, FloatArray]:
    """Gauss–Legendre on [0, 1] through a sine, which smooths the sphere's square root at 1."""
    points, weights = leggauss(count)
    angles = (points + 1) * np.pi / 4
    return np.sin(angles), np.cos(angles) * weights * np.pi / 4
