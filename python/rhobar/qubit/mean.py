"""The Bayesian mean of one ideal qubit under the prior that is uniform on the Bloch ball."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.qubit.counts import Counts, as_counts, as_points, density_matrix, describe
from rhobar.qubit.exact import ExactMoments, exact_moments
from rhobar.qubit.quadrature import Quadrature

# Totals over the six counts. The time of the exact sums grows almost as the fourth power.
_EXACT_BY_DEFAULT = 400
_EXACT_ON_REQUEST = 1000


@dataclass(frozen=True, eq=False)
class QubitMean:
    """The result of `qubit_mean`.

    Attributes
    ----------
    bloch
        The posterior mean of (x, y, z).
    covariance
        Their posterior covariance, 3 × 3.
    log_evidence
        The natural logarithm of `evidence`.
    method
        ``"exact"`` or ``"quadrature"``, whichever ran.
    exact
        The same figures as fractions if the exact sums ran, else None.
    """

    bloch: FloatArray
    covariance: FloatArray
    log_evidence: float
    method: Literal["exact", "quadrature"]
    exact: ExactMoments | None = field(repr=False)
    _counts: Counts = field(repr=False)

    @property
    def rho(self) -> ComplexArray:
        """The mean density matrix."""
        return density_matrix(self.bloch)

    @property
    def evidence(self) -> float:
        """P(D), the probability of the recorded sequence of outcomes: no binomial coefficients.

        It underflows to 0 from about a thousand counts; `log_evidence` does not.
        """
        return float(self.exact.evidence) if self.exact else math.exp(self.log_evidence)

    def marginal(self, plane: str, first: ArrayLike, second: ArrayLike) -> FloatArray:
        """The normalised posterior density of two Bloch coordinates.

        Parameters
        ----------
        plane
            Two of x, y and z, such as ``"xz"``.
        first, second
            Values of those coordinates, in that order. They broadcast against each other.

        Returns
        -------
        numpy.ndarray
            The density, which is 0 outside the unit disc. Its error is relative to its peak, so
            the far tails may come out as 0.
        """
        if not (isinstance(plane, str) and len(plane) == len(set(plane.lower()) & set("xyz")) == 2):
            raise InputError(f"plane: expected two of x, y and z, such as 'xz', got {plane!r}")
        i, j = map("xyz".index, plane.lower())
        points = as_points(first, second)
        return self._quadrature.marginal((i, j), points.reshape(-1, 2)).reshape(points.shape[:-1])

    @cached_property
    def _quadrature(self) -> Quadrature:
        return Quadrature(self._counts)

    def __str__(self) -> str:
        std = np.sqrt(np.diag(self.covariance))
        return f"Bayesian mean of a qubit ({self.method})\n{describe(self.bloch, std)}"


def qubit_mean(
    h: int,
    v: int,
    d: int,
    a: int,
    l: int,  # noqa: E741
    r: int,
    *,
    method: Literal["auto", "exact", "quadrature"] = "auto",
) -> QubitMean:
    """The posterior mean of a qubit measured without loss, under the uniform prior.

    Parameters
    ----------
    h, v
        Counts of the +1 and −1 outcomes of Z. Each count is a whole number from 0 to 10¹².
    d, a
        Those of X: D = (H + V)/√2.
    l, r
        Those of Y: L = (H + iV)/√2. If your R is that state, swap the two.
    method
        ``"auto"`` takes exact sums up to 400 counts in all, and quadrature beyond. ``"exact"``
        can be asked for up to 1,000.

    Examples
    --------
    >>> qubit_mean(1, 0, 0, 0, 0, 0).exact.bloch[2]
    Fraction(1, 5)
    """
    counts = as_counts(h, v, d, a, l, r)
    total = sum(map(sum, counts))
    if method not in ("auto", "exact", "quadrature"):
        raise InputError(f"method: expected 'auto', 'exact' or 'quadrature', got {method!r}")
    if method == "quadrature" or (method == "auto" and total > _EXACT_BY_DEFAULT):
        sums = Quadrature(counts)
        return QubitMean(sums.bloch, sums.covariance, sums.log_evidence, "quadrature", None, counts)
    if total > _EXACT_ON_REQUEST:
        raise InputError(
            f"method='exact': expected at most {_EXACT_ON_REQUEST} counts in all, got {total}; "
            "use method='auto'"
        )
    exact = exact_moments(counts)
    return QubitMean(
        np.array(exact.bloch, dtype=float),
        np.array(exact.covariance, dtype=float),
        math.log(exact.evidence.numerator) - math.log(exact.evidence.denominator),
        "exact",
        exact,
        counts,
    )
