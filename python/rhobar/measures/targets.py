"""Turning whatever a user gives as a target into a checked ket or density matrix."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rhobar.array_types import ComplexArray
from rhobar.errors import InputError
from rhobar.measures.names import named_ket
from rhobar.measures.stack import (
    adjoint,
    as_dims,
    as_numbers,
    as_probabilities,
    check_hermitian,
    check_trace,
)
from rhobar.messages import named


def as_state(target: object, dims: Sequence[int], *, circular: str | None = None) -> ComplexArray:
    """Read a target state.

    Parameters
    ----------
    target
        A name (``"phi+"``, ``"phi-"``, ``"psi+"``, ``"psi-"``, ``"ghz"``, ``"w"``, in any case or
        in Greek), a label for each party (``"HV"``, ``"01"``, ``"+-"``), a ket that need not be
        normalised, a density matrix, or a QuTiP or Qiskit state. The entries of the last are
        taken as they stand, so Qiskit's qubit 0 is the last party.
    dims
        The dimension of each party. Names read a lone system of dimension 2ⁿ as n qubits.
    circular
        What R means, ``"H-iV"`` or ``"H+iV"``. Labels that hold R or L are refused without it.

    Returns
    -------
    numpy.ndarray
        A normalised ket of shape (d,), or a density matrix of shape (d, d).

    Raises
    ------
    InputError
        If the target is not a state, or does not match ``dims``.
    """
    sizes = as_dims(dims)
    if isinstance(target, str):
        return _normalised(named_ket(target, sizes, circular))
    array = as_numbers(target, named("target")).astype(np.complex128)
    d = math.prod(sizes)
    if array.shape not in ((d,), (d, 1), (1, d), (d, d)):
        raise InputError(
            named("target") + f": expected a ket of {d} entries or a {d} × {d} density matrix, "
            f"got shape {array.shape}"
        )
    _check_peer_dims(target, sizes)
    if array.size == d:
        return _normalised(array.conj().ravel() if getattr(target, "isbra", 0) else array.ravel())
    check_hermitian(array, named("target"))
    check_trace(array, named("target"))
    as_probabilities(np.linalg.eigvalsh(array), named("target"))
    return np.asarray((array + adjoint(array)) / (2 * np.trace(array).real))


def _normalised(ket: ComplexArray) -> ComplexArray:
    largest = np.abs(ket).max()
    if not np.finfo(float).tiny <= largest < np.inf:
        raise InputError(
            named("target") + f": expected a finite, non-zero ket; its largest entry is {largest}"
        )
    ket = ket / largest
    return np.asarray(ket / np.linalg.norm(ket))


def _check_peer_dims(target: Any, dims: tuple[int, ...]) -> None:
    """A qubit ⊗ qutrit target has the size of a qutrit ⊗ qubit one, but not its meaning."""
    if hasattr(target, "isbra"):
        stated = tuple(target.dims[1 if target.isbra else 0])
    elif callable(getattr(target, "dims", None)):
        stated = tuple(reversed(target.dims()))
    else:
        return
    if len(stated) == len(dims) and stated != dims:
        raise InputError(named("target") + f": expected parties of dimensions {dims}, got {stated}")
