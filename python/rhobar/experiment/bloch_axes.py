"""The axes of a qubit's analysers on the Bloch sphere."""

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray, IntArray
from rhobar.experiment.base import BaseExperiment

_ALIKE = 1 - 1e-6


def axes_of(effects: ComplexArray) -> FloatArray:
    """A unit vector for the first outcome of each measurement, or zero if that has no axis."""
    first = effects[:, 0]
    below, along = 2 * first[:, 1, 0], first[:, 0, 0] - first[:, 1, 1]
    axes = np.column_stack([below.real, below.imag, along.real])
    return np.asarray(axes / np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), 1e-12))


def bases_of(effects: ComplexArray) -> tuple[FloatArray, IntArray]:
    """An axis for each basis, and each measurement's basis. H and V are in one."""
    axes = axes_of(effects)
    firsts = (np.abs(axes @ axes.T) + np.eye(len(axes)) > _ALIKE).argmax(axis=1)
    kept, numbers = np.unique(firsts, return_inverse=True)
    return axes[kept], numbers


def measured_axes(data: BaseExperiment) -> list[FloatArray]:
    """An axis for each of each party's bases. A passive party has them all in one measurement."""
    if data.passive is None:
        return [bases_of(each)[0] for each in data.effects]
    parties = zip(data.effects, data.detectors, strict=True)
    return [bases_of(each[0, :count, np.newaxis])[0] for each, count in parties]
