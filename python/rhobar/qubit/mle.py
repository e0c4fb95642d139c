"""The maximum-likelihood qubit, inside the Bloch ball or on its surface."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.qubit.counts import Counts, as_counts, density_matrix, log_likelihood


@dataclass(frozen=True, eq=False)
class QubitMLE:
    """The result of `qubit_mle`.

    Attributes
    ----------
    bloch
        The Bloch vector (x, y, z).
    log_likelihood
        Σ count · log probability at the maximum.
    on_sphere
        Whether the estimate is a pure state.
    unique
        False if a basis without counts leaves its coordinate free. It is then set to 0.
    """

    bloch: FloatArray
    log_likelihood: float
    on_sphere: bool
    unique: bool

    @property
    def rho(self) -> ComplexArray:
        """The density matrix."""
        return density_matrix(self.bloch)

    def __str__(self) -> str:
        x, y, z = self.bloch
        place = "on the Bloch sphere" if self.on_sphere else "inside the Bloch ball"
        doubt = "" if self.unique else "\nNot unique: a basis without counts was set to 0."
        return f"Maximum likelihood, {place}: x = {x:.6f}, y = {y:.6f}, z = {z:.6f}{doubt}"


def qubit_mle(h: int, v: int, d: int, a: int, l: int, r: int) -> QubitMLE:  # noqa: E741
    """The physical state that makes the counts most likely.

    This is the vector of frequencies if that lies in the Bloch ball. Otherwise it is a pure state,
    and in general not the one nearest to the frequencies.

    Parameters
    ----------
    h, v, d, a, l, r
        Counts of the +1 and −1 outcomes of Z, X and Y, as in `qubit_mean`.
    """
    return maximise(as_counts(h, v, d, a, l, r))


def maximise(counts: Counts) -> QubitMLE:
    bloch, _ = find_peak(counts)
    on_sphere = _squared_frequencies(counts) >= 1
    return QubitMLE(
        bloch=np.array(bloch),
        log_likelihood=log_likelihood(counts, bloch),
        on_sphere=on_sphere,
        unique=on_sphere or all(any(pair) for pair in counts),
    )


def find_peak(counts: Counts) -> tuple[list[float], float]:
    """The maximum, and the multiplier λ ≥ 0 with which it maximises log L − λ|r|² freely."""
    if _squared_frequencies(counts) <= 1:
        return [(plus - minus) / max(plus + minus, 1) for plus, minus in counts], 0.0

    def outside(multiplier: float) -> bool:
        small, middle, large = sorted(abs(_tilted_peak(*pair, multiplier)) for pair in counts)
        return small**2 + middle**2 > (1 - large) * (1 + large)

    multiplier = bisect(outside, 0.0, float(sum(map(sum, counts))))
    return [_tilted_peak(*pair, multiplier) for pair in counts], multiplier


def bisect(holds: Callable[[float], bool], start: float, end: float) -> float:
    """The first point on the way from ``start`` where ``holds`` fails, or else ``end``."""
    for _ in range(120):
        middle = (start + end) / 2
        if middle in (start, end):
            break
        start, end = (middle, end) if holds(middle) else (start, middle)
    return end


def _squared_frequencies(counts: Counts) -> Fraction:
    squares = (Fraction(plus - minus, max(plus + minus, 1)) ** 2 for plus, minus in counts)
    return sum(squares, Fraction(0))


def _tilted_peak(plus: int, minus: int, multiplier: float) -> float:
    """Where (1 + x)^plus (1 − x)^minus exp(−λx²) is largest on [−1, 1]."""
    if plus == minus:
        return 0.0
    more, fewer = max(plus, minus), min(plus, minus)

    def rising(x: float) -> bool:
        return (more - fewer) / (1 + x) > 2 * x * (fewer / ((1 - x) * (1 + x)) + multiplier)

    return math.copysign(bisect(rising, 0.0, (more - fewer) / (more + fewer)), plus - minus)
