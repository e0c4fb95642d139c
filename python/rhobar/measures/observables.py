"""Expectation values of Hermitian matrices and Pauli strings."""

import re
from functools import reduce

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.measures.stack import as_numbers, as_stack, check_hermitian, map_stack

PAULI = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def pauli_matrix(letters: str) -> ComplexArray:
    return np.asarray(reduce(np.kron, [PAULI["IXYZ".index(letter)] for letter in letters]))


def expectation(rho: object, observable: object) -> FloatArray:
    """Tr ρO.

    Parameters
    ----------
    rho
        Density matrices, of shape (..., d, d).
    observable
        A Hermitian matrix, a QuTiP or Qiskit operator, or a Pauli string such as ``"XZ"`` or
        ``"-YIY"``, whose first letter acts on the first party.
    """
    stack = as_stack(rho)
    transposed = as_observable(observable, stack.shape[-1]).T.ravel()

    def of_piece(piece: ComplexArray) -> FloatArray:
        return np.asarray((piece.reshape(len(piece), -1) @ transposed).real)

    return map_stack(of_piece, stack)


def as_observable(observable: object, d: int) -> ComplexArray:
    if isinstance(observable, str):
        match = re.fullmatch(r"([+−-]?)([IXYZ]+)", "".join(observable.upper().split()))
        if not match:
            raise InputError(f"observable: expected letters from I, X, Y, Z, got {observable!r}")
        sign, letters = match.groups()
        if 2 ** len(letters) != d:
            raise InputError(
                f"observable {observable!r}: expected a letter for each qubit of a state of "
                f"dimension {d}, got {len(letters)}"
            )
        return pauli_matrix(letters) if sign in ("", "+") else -pauli_matrix(letters)
    matrix = as_numbers(observable, "observable").astype(np.complex128)
    if matrix.shape != (d, d):
        raise InputError(f"observable: expected shape {(d, d)}, got {matrix.shape}")
    check_hermitian(matrix, "observable", scale=np.abs(matrix).max())
    return matrix
