"""Checking a stack of density matrices, and working through it in pieces of bounded size."""

import math
import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rhobar._core import kernels
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError

# Admits matrices that were stored in single precision or printed to seven digits.
TOLERANCE = 1e-6
PIECE_ENTRIES = 2**18
_LEAST_PIVOT = 1e-4  # of a Cholesky factor; near rounding's 1e-8 a zero must be told from noise
_LARGEST_IN_CORE = 32  # the dimension up to which the core finds eigenvalues sooner than LAPACK

Scalar = TypeVar("Scalar", np.float64, np.complex128)


def as_numbers(value: Any, name: str) -> NDArray[Any]:
    """The array behind an array-like, a QuTiP object or a Qiskit object, without a copy."""
    try:
        array = np.asarray(value.full() if callable(getattr(value, "full", None)) else value)
        if array.dtype == object and array.ndim > 0:
            array = array.astype(np.complex128)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(name + f": expected a regular array of numbers ({error})") from None
    if array.dtype.kind not in "iufc":
        raise InputError(name + f": expected an array of numbers, got {value!r:.60}")
    return array


def as_stack(rho: object) -> NDArray[Any]:
    """``rho`` as an array of shape (..., d, d). `map_stack` checks its entries."""
    stack = as_numbers(rho, "rho")
    if stack.ndim < 2 or stack.shape[-1] != stack.shape[-2] or stack.shape[-1] == 0:
        raise InputError(f"rho: expected shape (..., d, d), got {stack.shape}")
    return stack


def two_qubit_stack(rho: object, measure: str) -> NDArray[Any]:
    stack = as_stack(rho)
    if (d := stack.shape[-1]) != 4:
        raise InputError(f"{measure} is for two qubits: expected a 4 × 4 state, got {d} × {d}")
    return stack


def as_dims(dims: Sequence[int], dimension: int | None = None) -> tuple[int, ...]:
    try:
        sizes = tuple(operator.index(size) for size in dims)
    except TypeError:
        sizes = ()
    if not sizes or min(sizes) < 1:
        raise InputError(f"dims: expected a positive integer for each party, got {dims!r}")
    if dimension is not None and math.prod(sizes) != dimension:
        raise InputError(
            f"dims: expected a product of {dimension}, the size of rho, got {sizes} "
            f"with product {math.prod(sizes)}"
        )
    return sizes


def map_stack(
    function: Callable[[ComplexArray], NDArray[Scalar]],
    stack: NDArray[Any],
    *,
    copies: int = 1,
) -> NDArray[Scalar]:
    """Apply ``function`` to checked (n, d, d) pieces, of which it holds ``copies`` at once."""
    leading, d = stack.shape[:-2], stack.shape[-1]
    count = math.prod(leading)
    if count == 0:
        raise InputError(f"rho: expected at least one matrix, got shape {stack.shape}")
    stack = stack if leading else stack[np.newaxis]
    length = max(1, PIECE_ENTRIES // (copies * d * d))
    result: NDArray[Scalar] | None = None
    for start in range(0, count, length):
        # Indexing copies only the piece; reshaping a strided stack would copy all of it.
        rows = np.arange(start, min(start + length, count))
        if stack.flags.c_contiguous:
            piece = stack.reshape(-1, d, d)[start : start + length]
        else:
            piece = stack[np.unravel_index(rows, stack.shape[:-2])]
        piece = piece.astype(np.complex128, copy=False)
        check_hermitian(piece, "rho")
        check_trace(piece, "rho")
        values: NDArray[Scalar] = function(piece)
        if result is None:
            result = np.empty((count, *values.shape[1:]), values.dtype)
        result[rows] = values
    assert result is not None
    return result.reshape(leading + result.shape[1:])[()]


def as_matrix(state: ComplexArray) -> ComplexArray:
    """Of a ket or a density matrix."""
    return np.asarray(np.outer(state, state.conj()) if state.ndim == 1 else state)


def adjoint(matrices: ComplexArray) -> ComplexArray:
    return matrices.conj().swapaxes(-1, -2)


def check_hermitian(matrices: ComplexArray, name: str, *, scale: float = 1.0) -> None:
    unit = scale if 0 < scale < math.inf else 1  # so that no square overflows
    stack = (matrices if unit == 1 else matrices / unit).reshape(-1, *matrices.shape[-2:])
    asymmetry = unit * kernels.asymmetry(stack)
    if math.isnan(asymmetry):
        raise InputError(name + ": expected finite entries, got NaN or infinity")
    if asymmetry > TOLERANCE * scale:
        raise InputError(
            name + f": expected a Hermitian matrix, but it differs from its conjugate transpose "
            f"by {asymmetry:.3g}"
        )


def check_trace(matrices: ComplexArray, name: str) -> None:
    traces = np.ravel(np.trace(matrices, axis1=-2, axis2=-1).real)
    worst = traces[np.abs(traces - 1).argmax()]
    if abs(worst - 1) > TOLERANCE:
        raise InputError(name + f": expected trace 1, got {worst:.8g}; divide by the trace")


def as_probabilities(values: NDArray[np.floating[Any]], name: str = "rho") -> FloatArray:
    """Eigenvalues, with those lost in rounding set to zero: a root would lift 1e-16 to 1e-8."""
    if values.min() < -TOLERANCE:
        raise InputError(
            name + f": expected a physical state, but it has the eigenvalue {values.min():.3g}"
        )
    noise = 4 * math.sqrt(values.shape[-1]) * np.finfo(float).eps * values.max(-1, keepdims=True)
    kept = np.where(values > noise, values, 0.0)
    return np.asarray(kept / kept.sum(-1, keepdims=True))


def spectra(piece: ComplexArray) -> FloatArray:
    """The ascending eigenvalues of (n, d, d) Hermitian matrices."""
    if 2 <= piece.shape[-1] <= _LARGEST_IN_CORE:
        values = kernels.eigenvalues(piece)
        if np.isfinite(values).all():
            return values
    return np.asarray(np.linalg.eigvalsh(piece), dtype=np.float64)


def factor(matrices: ComplexArray) -> ComplexArray:
    """A with A A† = ρ."""
    with suppress(np.linalg.LinAlgError):
        lower = np.linalg.cholesky(matrices)
        if np.einsum("...ii->...i", lower).real.min() > _LEAST_PIVOT:
            return np.asarray(lower)
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray(vectors * np.sqrt(as_probabilities(values))[..., np.newaxis, :])


def thin_factor(state: ComplexArray) -> ComplexArray:
    """B of shape (d, rank) with B B† = σ, for one ket or density matrix."""
    if state.ndim == 1:
        return state[:, np.newaxis]
    columns = factor(state)
    return columns[:, columns.any(axis=0)]
