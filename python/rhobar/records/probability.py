"""The probability of a claim, held to what a finite number of draws can show."""

import math

import numpy as np

from rhobar.array_types import FloatArray

# With no miss in n independent draws, the chance of one is below 3/n at 95% confidence.
_MISSES_UNSEEN = 3


def least_shown(effective: FloatArray) -> FloatArray:
    """The smallest probability that so many effective draws can tell from zero."""
    return np.minimum(_MISSES_UNSEEN / effective, 0.5)


class Probability(float):
    """A float that prints as ``> 0.997`` where the draws can show no more."""

    least: float

    def __new__(cls, value: float, least: float = 0.0) -> "Probability":
        self = super().__new__(cls, value)
        self.least = least
        return self

    def __repr__(self) -> str:
        if self.least >= 0.5:
            return "unknown (too few draws)"
        tail = min(self, 1 - self)
        decimals = max(2, -math.floor(math.log10(max(tail, 1e-15)) + 1e-9))
        if tail > self.least * (1 + 1e-9):
            return f"{float(self):.{decimals}f}"
        bound = math.ceil(tail * 10**decimals - 1e-9) / 10**decimals
        return f"< {bound:.{decimals}f}" if self < 0.5 else f"> {1 - bound:.{decimals}f}"
