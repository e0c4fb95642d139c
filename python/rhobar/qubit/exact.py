"""The posterior moments of a qubit as exact fractions.

The likelihood is a product of one integer polynomial in each of x, y and z, and the mean of
x²ᵃ y²ᵇ z²ᶜ over the Bloch ball is 3 (2a−1)!! (2b−1)!! (2c−1)!! / (2(a+b+c)+3)!!. The terms
alternate in sign and cancel almost wholly, so only integers will do.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhobar.qubit.counts import Counts


@dataclass(frozen=True)
class ExactMoments:
    """The ``bloch``, ``covariance`` and ``evidence`` of a `QubitMean`, as fractions."""

    bloch: tuple[Fraction, ...]
    covariance: tuple[tuple[Fraction, ...], ...]
    evidence: Fraction


def exact_moments(counts: Counts) -> ExactMoments:
    polynomials = [_binomial_product(*pair) for pair in counts]
    x, y, z = ([_even_terms([0] * power + p) for power in range(3)] for p in polynomials)

    @cache
    def in_xy(x_power: int, y_power: int) -> NDArray[Any]:
        return np.convolve(x[x_power], y[y_power])

    @cache
    def integral(*axes: int) -> Fraction:
        """The mean over the ball of the three polynomials times these coordinates."""
        terms = np.convolve(in_xy(axes.count(0), axes.count(1)), z[axes.count(2)])
        numerator, denominator = 0, 1
        for degree, term in enumerate(terms):
            numerator = numerator * (2 * degree + 3) + term
            denominator *= 2 * degree + 3
        return Fraction(3 * numerator, denominator)

    mass = integral()
    mean = tuple(integral(i) / mass for i in range(3))
    covariance = tuple(
        tuple(integral(*sorted((i, j))) / mass - mean[i] * mean[j] for j in range(3))
        for i in range(3)
    )
    return ExactMoments(mean, covariance, mass / 2 ** sum(map(sum, counts)))


def _binomial_product(plus: int, minus: int) -> list[int]:
    """Coefficients of P = (1 + x)^plus (1 − x)^minus, from the differential equation of P."""
    total = plus + minus
    terms = [0, 1]
    for k in range(total):
        terms.append(((plus - minus) * terms[-1] - (total - k + 1) * terms[-2]) // (k + 1))
    return terms[1:]


def _even_terms(coefficients: list[int]) -> NDArray[Any]:
    """The coefficient of each x²ᵃ, times (2a−1)!!."""
    terms, double_factorial = [], 1
    for a, coefficient in enumerate(coefficients[::2]):
        terms.append(coefficient * double_factorial)
        double_factorial *= 2 * a + 1
    return np.array(terms, dtype=object)
