"""The posterior of a qubit by nested quadrature, at a cost that does not depend on the counts.

With the Lagrange multiplier λ of the maximum, the likelihood is a product of three factors that
each peak there (`Axis`), times exp(−λ·gap) with gap = 1 − |r|². All of its mass therefore lies in a
box cut by a spherical shell, however far outside the ball the frequencies are. The axis whose x²
spreads least goes outermost: then no inner integral varies much faster than the nodes around it.
"""

import math
from fractions import Fraction

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.qubit.axis import DEPTH, Axis
from rhobar.qubit.counts import Counts, log_likelihood
from rhobar.qubit.mle import find_peak

_POINTS_AT_ONCE = 4096


class Quadrature:
    """The mean, covariance, log evidence and marginal densities for one set of counts."""

    def __init__(self, counts: Counts) -> None:
        peak, self._multiplier = find_peak(counts)
        self._axes = [Axis(pair, m, self._multiplier) for pair, m in zip(counts, peak, strict=True)]
        self._gap = float(1 - sum(Fraction(m) ** 2 for m in peak))
        self._shell = DEPTH / self._multiplier if self._multiplier else math.inf

        order = np.argsort([axis.most_cost - axis.least_cost for axis in self._axes])
        moments = self._integrate([self._axes[i] for i in order], np.asarray(self._gap))
        moments = moments.transpose(np.argsort(order))
        self._mass = moments[0, 0, 0]
        unit = np.eye(3, dtype=int)
        signs = np.array([axis.sign for axis in self._axes])
        shift = moments[tuple(unit)] / self._mass
        second = moments[tuple(unit[:, :, None] + unit[:, None, :])] / self._mass

        self.bloch: FloatArray = peak + signs * shift
        self.covariance: FloatArray = np.outer(signs, signs) * (second - np.outer(shift, shift))
        log_volume = math.log(self._mass * 3 / (4 * math.pi)) + self._multiplier * self._gap
        self.log_evidence = log_likelihood(counts, peak) + log_volume

    def marginal(self, kept: tuple[int, int], points: FloatArray) -> FloatArray:
        """The density of two coordinates at ``points``, of shape (n, 2)."""
        (summed,) = (axis for i, axis in enumerate(self._axes) if i not in kept)
        density = np.zeros(len(points))
        in_disc = np.flatnonzero(np.hypot(*points.T) < 1)
        for start in range(0, len(in_disc), _POINTS_AT_ONCE):
            rows = in_disc[start : start + _POINTS_AT_ONCE]
            gap, log_height = np.full(len(rows), self._gap), np.zeros(len(rows))
            for index, coordinate in zip(kept, points[rows].T, strict=True):
                axis = self._axes[index]
                offset = axis.sign * coordinate - axis.peak
                gap -= axis.cost(offset)
                log_height += axis.log_height(offset)
            density[rows] = np.exp(log_height) * self._integrate([summed], gap)[0] / self._mass
        return density

    def _integrate(self, axes: list[Axis], gap: FloatArray) -> FloatArray:
        """Moments about the peak over ``axes``, whose costs may add up to ``gap`` at most.

        The result has a leading index for each axis, the power of its offset, then ``gap``'s shape.
        """
        if not axes:
            return np.asarray(np.exp(-self._multiplier * np.maximum(gap, 0.0)))
        axis, *inner = axes
        offsets, weights = axis.nodes(
            gap - self._shell - sum(other.most_cost for other in inner),
            gap - sum(other.least_cost for other in inner),
        )
        rest = self._integrate(inner, gap[..., np.newaxis] - axis.cost(offsets))
        return np.array([(power * weights * rest).sum(-1) for power in axis.powers(offsets)])
