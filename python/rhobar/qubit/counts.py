"""The six counts of a qubit, checked and put in x, y, z order, and what follows directly."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError

# A posterior can be 1/count wide, and a double must still resolve that next to 1.
MAX_COUNT = 10**12

# For x, y and z, the counts of the +1 and the −1 outcome.
Counts = tuple[tuple[int, int], ...]


def as_counts(*hvdalr: float) -> Counts:
    whole = [_as_count(name, value) for name, value in zip("hvdalr", hvdalr, strict=True)]
    return tuple((whole[first], whole[first + 1]) for first in (2, 4, 0))


def _as_count(name: str, value: Any) -> int:
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    number = isinstance(value, Real) and not isinstance(value, bool)
    if not (number and 0 <= value <= MAX_COUNT and value == int(value)):
        raise InputError(f"count {name}: expected a whole number from 0 to 1e12, got {value!r:.60}")
    return int(value)


def as_points(*coordinates: ArrayLike) -> FloatArray:
    """Coordinates broadcast against each other and stacked along a last axis."""
    try:
        points = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
    except ValueError as error:
        raise InputError(f"coordinates: expected arrays that broadcast ({error})") from None
    if points.dtype.kind not in "iuf" or not np.isfinite(points).all():
        raise InputError("coordinates: expected finite real numbers")
    return points.astype(np.float64)


def log_likelihood(counts: Counts, bloch: Sequence[float]) -> float:
    """Σ count · log probability, without binomial coefficients."""
    return math.fsum(
        count * (math.log1p((mean - 1) / 2) if mean > 0 else math.log((1 + mean) / 2))
        for (plus, minus), coordinate in zip(counts, bloch, strict=True)
        for count, mean in ((plus, coordinate), (minus, -coordinate))
        if count
    )


def density_matrix(bloch: FloatArray) -> ComplexArray:
    x, y, z = bloch
    return np.array([[1 + z, x - 1j * y], [x + 1j * y, 1 - z]], dtype=np.complex128) / 2


def describe(bloch: FloatArray, std: FloatArray) -> str:
    """Each coordinate on a line, rounded to two digits of its spread."""
    lines = []
    for name, mean, spread in zip("xyz", bloch, std, strict=True):
        digits = 1 - math.floor(math.log10(spread))
        lines.append(f"  {name} = {round(mean, digits) + 0.0: .{digits}f} ± {spread:.{digits}f}")
    return "\n".join(lines)
