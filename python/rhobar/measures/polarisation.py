"""What one aligns a source by. Each takes draws shaped (chains, draws, d, d)."""

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.measures.observables import pauli_matrix


def _expectations(draws: ComplexArray, *strings: str) -> FloatArray:
    matrices = np.array([pauli_matrix(each).T.ravel() for each in strings])
    return np.asarray((draws.reshape(*draws.shape[:2], -1) @ matrices.T).real)


def bloch_vectors(draws: ComplexArray) -> FloatArray:
    return _expectations(draws, "X", "Y", "Z")


def visibilities(draws: ComplexArray) -> FloatArray:
    """The absolute value of each draw would turn noise about zero into a visibility."""
    correlations = _expectations(draws, "ZZ", "XX", "YY")
    return np.asarray(correlations * np.copysign(1, correlations.mean(axis=(0, 1))))


def bell_pair(draws: ComplexArray) -> tuple[int, int]:
    """The two basis states, 00 and 11 or 01 and 10, that have the larger coherence."""
    return (0, 3) if abs(draws[..., 3, 0].mean()) >= abs(draws[..., 2, 1].mean()) else (1, 2)


def bell_phases(draws: ComplexArray) -> FloatArray:
    """In degrees, about their centre, so that none jumps. The centre lies from −135 to 225."""
    first, second = bell_pair(draws)
    coherences = draws[..., second, first]
    centre = (np.angle(coherences.mean(), deg=True) + 135) % 360 - 135
    return np.asarray(centre + np.angle(coherences * coherences.mean().conj(), deg=True))
