"""The largest CHSH value of a two-qubit state (the Horodecki criterion), and its settings."""

from dataclasses import dataclass

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.measures.observables import PAULI
from rhobar.measures.stack import map_stack, spectra, two_qubit_stack


@dataclass(frozen=True, eq=False)
class ChshSettings:
    """The four measurements of a CHSH test.

    Attributes
    ----------
    a0, a1
        The first party's directions, as unit Bloch vectors (x, y, z).
    b0, b1
        The second party's.
    """

    a0: FloatArray
    a1: FloatArray
    b0: FloatArray
    b1: FloatArray

    def operator(self) -> ComplexArray:
        """A₀B₀ + A₀B₁ + A₁B₀ − A₁B₁ as a 4 × 4 matrix, to pass to `expectation`."""
        a0, a1, b0, b1 = np.tensordot([self.a0, self.a1, self.b0, self.b1], PAULI[1:], axes=1)
        return np.asarray(np.kron(a0, b0 + b1) + np.kron(a1, b0 - b1))


def largest_chsh(rho: object) -> FloatArray:
    """The CHSH value of each two-qubit state at the settings best for it; above 2 is a violation.

    For the value at fixed settings, take the `expectation` of `ChshSettings.operator`.
    """
    correlations = map_stack(_correlations, two_qubit_stack(rho, "the CHSH value"))
    squares = (correlations @ correlations.swapaxes(-1, -2)).reshape(-1, 3, 3)
    largest = spectra(squares.astype(np.complex128))[:, 1:].sum(axis=1).clip(0)
    values: FloatArray = 2 * np.sqrt(largest).reshape(correlations.shape[:-2])[()]
    return values


def chsh_settings(rho: object) -> ChshSettings:
    """The settings at which one two-qubit state, of shape (4, 4), reaches `largest_chsh`."""
    stack = two_qubit_stack(rho, "the CHSH value")
    if stack.ndim != 2:
        raise InputError(f"rho: expected one state, of shape (4, 4), got {stack.shape}")
    first, strengths, second = np.linalg.svd(map_stack(_correlations, stack))
    angle = np.arctan2(strengths[1], strengths[0])
    along, across = np.cos(angle) * second[0], np.sin(angle) * second[1]
    return ChshSettings(a0=first[:, 0], a1=first[:, 1], b0=along + across, b1=along - across)


def _correlations(piece: ComplexArray) -> FloatArray:
    """Tr ρ σᵢ⊗σⱼ, of shape (n, 3, 3)."""
    transposed = np.einsum("iab,jcd->bdacij", PAULI[1:], PAULI[1:]).reshape(16, 9)
    return np.asarray((piece.reshape(-1, 16) @ transposed).real.reshape(-1, 3, 3))
