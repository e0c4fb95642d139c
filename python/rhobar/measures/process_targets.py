"""Turning whatever a user gives as a target process into a checked Choi ket or Choi state."""

import math
from importlib import import_module
from typing import Any

import numpy as np

from rhobar.array_types import ComplexArray
from rhobar.errors import InputError
from rhobar.measures import channels
from rhobar.measures.gates import named_gate
from rhobar.measures.stack import adjoint, as_numbers, as_probabilities, check_hermitian
from rhobar.messages import named, setting

_TOLERANCE = 5e-3  # admits a matrix that was typed to three decimals


def is_of_qiskit(value: object) -> bool:
    return any(str(each.__module__).startswith("qiskit") for each in type(value).__mro__)


def as_process(target: object, dims: tuple[int, ...], lossy: bool) -> ComplexArray:
    """A normalised ket if the process has one Kraus operator, or else a matrix of unit trace.

    The target is a gate's name, a matrix, a stack of Kraus operators, a Choi matrix, or an object
    of Qiskit or QuTiP. Unless `lossy`, it must preserve the trace.
    """
    d = math.prod(dims)
    given = named_gate(target, dims) if isinstance(target, str) else _entries(target, dims)
    if (given.shape[-2:] != (d, d) and given.shape != (d * d, d * d)) or given.ndim > 3:
        raise InputError(
            named("target") + f": expected a gate's name, a {d} × {d} matrix, a list of Kraus "
            f"operators or a {d * d} × {d * d} Choi matrix, got shape {given.shape}"
        )
    largest = np.maximum(np.abs(given.real), np.abs(given.imag)).max(initial=0)
    if not np.finfo(float).tiny <= largest < np.inf:
        raise InputError(named("target") + ": expected finite entries that are not all zero")
    if given.shape[-1] == d:
        kets = channels.ket_of(given / largest).reshape(-1, d * d)
        state = kets.T @ kets.conj() / np.vdot(kets, kets).real
    else:
        state = _choi_state(given, d, lossy)
    miss = np.abs(d * channels.input_marginal(state) - np.eye(d)).max()
    if miss > _TOLERANCE and not lossy and given.shape[-1] > d:
        raise InputError(
            named("target")
            + f": as a Choi matrix it does not preserve the trace, by {miss:.3g}. If it "
            "is a χ or a transfer matrix, give it as Qiskit's Chi or PTM"
        )
    if miss > _TOLERANCE and not lossy:
        fault = "is not unitary" if given.shape == (d, d) else "does not preserve the trace"
        raise InputError(
            named("target") + f": it {fault}, by {miss:.3g}; for a process that loses photons, "
            "estimate with " + setting("lossy", True)
        )
    values, vectors = np.linalg.eigh(state)
    if values[-1] < 1 - 1e-6:
        return np.asarray(state)
    if miss > _TOLERANCE:
        return np.asarray(vectors[:, -1])
    left, _, right = np.linalg.svd(vectors[:, -1].reshape(d, d))
    return np.asarray((left @ right).ravel() / math.sqrt(d))


def _choi_state(given: ComplexArray, d: int, lossy: bool) -> ComplexArray:
    """A transfer matrix or a superoperator has this shape too, and must not pass for one."""
    what = named("target") + f", read as a Choi matrix for its size {d * d} × {d * d}"
    check_hermitian(given, what, scale=d)
    trace = given.trace().real
    is_usual = min(abs(trace - 1), abs(trace / d - 1)) < _TOLERANCE
    if not (is_usual or (lossy and 0 < trace < d)):
        raise InputError(what + f": expected the trace {d} or 1, got {trace:.4g}")
    as_probabilities(np.linalg.eigvalsh(given / trace), what)
    return np.asarray((given + adjoint(given)) / (2 * trace))


def _entries(target: Any, dims: tuple[int, ...]) -> ComplexArray:
    stated = dims
    if is_of_qiskit(target):
        target = _qiskit_choi(target)
        stated = tuple(target.input_dims()[::-1])
        if target.dim != (math.prod(dims),) * 2:
            raise InputError(
                named("target") + f": expected parties of dimensions {dims}, got {stated}"
            )
    elif getattr(target, "issuper", False):
        stated, target = tuple(target.dims[0][0]), import_module("qutip").to_choi(target)
    elif getattr(target, "isoper", False):
        stated = tuple(target.dims[0])
    elif isinstance(target, list | tuple):
        target = [each.full() if hasattr(each, "isoper") else each for each in target]
    if len(stated) == len(dims) and stated != dims:
        raise InputError(named("target") + f": expected parties of dimensions {dims}, got {stated}")
    return as_numbers(target, named("target")).astype(np.complex128)


def _qiskit_choi(target: Any) -> Any:
    info, kind = import_module("qiskit.quantum_info"), type(target).__name__
    if hasattr(target, "purity"):
        raise InputError(named("target") + f": expected a gate or a channel, got the state {kind}")
    if (getattr(target, "num_qubits", None) or 0) > 4:
        raise InputError(
            named("target") + f": this {kind} has {target.num_qubits} qubits, too many"
        )
    try:
        return info.Choi(target)
    except Exception as error:  # Qiskit raises kinds of its own.
        raise InputError(
            named("target") + f": Qiskit makes no channel of this {kind} ({error})"
        ) from None
