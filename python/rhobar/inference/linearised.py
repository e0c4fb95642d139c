"""A model's mean counts as a linear function of ρ and the apparatus, about their best fit.

A move is one real vector: the real and imaginary part of each entry of a Hermitian matrix, and
then the apparatus's unknowns. The source's rates are free, so what they could mimic is left out.
"""

import math
from typing import Any

import numpy as np

from rhobar._core import kernels
from rhobar.array_types import BoolArray, ComplexArray, FloatArray
from rhobar.inference import source
from rhobar.inference.model import Model
from rhobar.measures import channels

_STEP = 1e-5  # relative, for differences in the apparatus
# The least precision of any prior: that of the uniform one on [0, 1], or else of a width of 2.
_BOUNDED_PRECISION, _UNBOUNDED_PRECISION = 12, 0.25


def least_precisions(core: kernels.Model) -> tuple[BoolArray, FloatArray]:
    """Which unknowns lie in the unit interval, and the least precision of each one's prior."""
    blocks = core.blocks()
    sizes = [math.prod(each.shape) for each in blocks]
    bounded = np.repeat([each.is_bounded() for each in blocks], sizes).astype(bool)
    return bounded, np.where(bounded, _BOUNDED_PRECISION, _UNBOUNDED_PRECISION)


class Linearised:
    """It holds buffers, so only one thread may use it."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.state, self.unknowns, predicted = model.near_maximum
        assert predicted.shares is not None
        self._shares: FloatArray = predicted.shares[0]
        self._rates = source.source_rates(model, predicted, None)[0][:, np.newaxis]
        self.means: FloatArray = source.mean_counts(model, predicted, None)[0]
        self.recorded = model.weights > 0
        self.entries = 2 * self.state.size
        core = model.settled().core.with_prior("uniform")
        self._response = kernels.Response(core)
        bounded, self.least_precision = least_precisions(core)
        for term in model.terms:  # Their priors are proper, and the errors rest on them.
            self.least_precision[model.places[term.name]] = 1e-3
        self.prior_weights = np.ones_like(self.unknowns)  # for a calibration that is to be repeated
        self._scales = np.where(bounded, np.maximum(self.unknowns, 1e-4), 1)
        self.prior_slopes = self._response.log_prior(self.unknowns)[1]
        # Positivity may be all that shows a turn, so the best fit's stands in for a calibration.
        for term in (each for each in model.terms if each.flaw == "turn"):
            self.prior_slopes[model.places[term.name]] = 0
        is_affine = "unpaired" in model.places
        self._offset = self._means(0 * self.state, self.unknowns)[0] if is_affine else 0

    def _means(self, matrix: ComplexArray, unknowns: FloatArray) -> tuple[FloatArray, Any]:
        """From the source, and from anything else."""
        shares, backgrounds = self._response.means(matrix[np.newaxis], unknowns[np.newaxis])
        return self._rates * shares[0], 0 if backgrounds is None else backgrounds[0]

    def move_of(self, matrix: ComplexArray, apparatus: FloatArray) -> FloatArray:
        """A channel can only move among channels, so the matrix is projected on those."""
        matrix = channels.along_channels(matrix) if self.model.preserves_trace else matrix
        return np.concatenate([np.ravel(matrix).view(np.float64), apparatus])

    def matrix_of(self, move: FloatArray) -> ComplexArray:
        return move[: self.entries].view(np.complex128).reshape(self.state.shape)

    def forward(self, move: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The change in each mean count, and the pull back of the priors and calibrations."""
        response, along = self._response, move[self.entries :]
        change = self._means(self.matrix_of(move), self.unknowns)[0] - self._offset
        if not along.any():
            return change, along
        step = _STEP / np.abs(along / self._scales).max()
        pull = self.least_precision * along
        for signed in (step, -step):
            moved = self.unknowns + signed * along
            change += (np.add(*self._means(self.state, moved)) - self.means) / (2 * signed)
            pull -= response.log_prior(moved)[1] / (2 * signed)
        return change, self.prior_weights * pull

    def backward(self, factors: FloatArray) -> FloatArray:
        """The gradient of the sum of the mean counts with these factors."""
        return self.move_of(
            *self._response.pull_back(self.state, self.unknowns, self._rates * factors, factors)
        )

    def weighted(self, change: FloatArray, weights: FloatArray) -> FloatArray:
        """The weights times that part of a change which no change of the rates could mimic."""
        axis = None if self.model.constant_source else 1
        scaled = weights * self._shares
        norm = np.maximum((scaled * self._shares).sum(axis, keepdims=True), 1e-300)
        scaled *= (scaled * change).sum(axis, keepdims=True) / norm
        return np.asarray(weights * change - scaled)
