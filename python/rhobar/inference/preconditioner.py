"""A cheap stand-in for the inverse of the Fisher information, which speeds conjugate gradients."""

from typing import Any

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray, IntArray
from rhobar.inference.linearised import Linearised

_LARGEST_PARTY = 16  # above this dimension a party's frame takes longer to invert than it saves
_PROBES = 6


class Preconditioner:
    """For ρ, the product of each party's inverse frame operator. For the apparatus, a diagonal."""

    def __init__(self, line: Linearised, weights: FloatArray) -> None:
        model, self._line = line.model, line
        self._inverses = [
            _inverse_frame(effects, model.choices[:, party])
            for party, effects in enumerate(model.effects)
        ]
        self._dims = [each.shape[-1] for each in model.effects]
        self._paired = np.arange(2 * len(self._dims)).reshape(2, -1).T.ravel()
        self._unpaired = np.argsort(self._paired)
        self._scale, self._diagonal = 1.0, line.least_precision
        if self._diagonal.size:
            self._balance(weights)

    def __call__(self, move: FloatArray) -> FloatArray:
        line = self._line
        tensor: Any = line.matrix_of(move).reshape(self._dims * 2).transpose(self._paired)
        shape = tensor.shape
        for size, inverse in zip(self._dims, self._inverses, strict=True):
            tensor = tensor.reshape(size * size, -1).T
            tensor = tensor if inverse is None else tensor @ inverse
        matrix = self._scale * tensor.reshape(shape).transpose(self._unpaired)
        matrix = matrix.reshape(line.state.shape)
        return line.move_of(matrix, move[line.entries :] / self._diagonal)

    def _balance(self, weights: FloatArray) -> None:
        """The gradient at simulated noise has the Fisher information for its covariance."""
        line, random = self._line, np.random.default_rng(0)
        deviations = np.where(weights > 0, weights, 1) ** -0.5
        slopes = [
            line.backward(line.weighted(deviations * random.normal(size=weights.shape), weights))
            for _ in range(_PROBES)
        ]
        squares = np.mean([each[: line.entries] @ self(each)[: line.entries] for each in slopes])
        self._scale = line.state.size / max(float(squares), 1e-6)
        self._diagonal = self._diagonal + np.mean(np.square(slopes), axis=0)[line.entries :]


def _inverse_frame(effects: ComplexArray, choices: IntArray) -> ComplexArray | None:
    """It acts from the right, on a row that holds a matrix of this party."""
    d = effects.shape[-1]
    if d > _LARGEST_PARTY:
        return None
    uses = np.bincount(choices, minlength=len(effects))[:, np.newaxis] / len(choices)
    traces = np.maximum(np.einsum("moii->mo", effects).real, 1e-12)
    rows = (effects * np.sqrt(uses / traces)[..., np.newaxis, np.newaxis]).reshape(-1, d * d)
    values, vectors = np.linalg.eigh(rows.conj().T @ rows)
    # A direction that nothing measures must not be magnified, or rounding would grow along it.
    values = np.where(values > 1e-9 * values[-1], values, max(values[-1], 1e-12))
    return np.asarray((vectors / values) @ vectors.conj().T)
