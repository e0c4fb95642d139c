"""Laplace's Gaussian approximation to the posterior of a qubit, about the maximum likelihood."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError, RhobarWarning
from rhobar.qubit.counts import Counts, as_counts, as_points, density_matrix, describe
from rhobar.qubit.mle import QubitMLE, maximise

# How many standard deviations must separate the peak from an edge or a coordinate singularity.
_CLEARANCE = 3


@dataclass(frozen=True, eq=False)
class QubitLaplace:
    """The result of `qubit_laplace`.

    Attributes
    ----------
    bloch, covariance
        The centre and covariance of the Gaussian in (x, y, z). The covariance is NaN if the
        maximum is on the sphere or is not unique, since there is then no such Gaussian.
    angles, angle_covariance
        The same in the angles (u, θ, φ), where z = cos 2u and x + iy = sin 2u cos θ exp(iφ). The
        covariance is also NaN on the z axis, where φ has no meaning.
    angle_precision
        Minus the Hessian of the log likelihood in the angles: the paper's A. It exists on the
        sphere too.
    log_evidence
        The approximation to `QubitMean.log_evidence`; NaN with the covariance.
    problem
        Why the approximation fails, or None.
    angles_valid
        Whether it is `valid` and also three standard deviations clear of the z axis.
    """

    bloch: FloatArray
    covariance: FloatArray
    angles: FloatArray
    angle_covariance: FloatArray
    angle_precision: FloatArray
    log_evidence: float
    problem: str | None
    angles_valid: bool

    @property
    def valid(self) -> bool:
        """Whether the Gaussian exists and lies well inside the Bloch ball."""
        return self.problem is None

    @property
    def rho(self) -> ComplexArray:
        """The density matrix at the centre."""
        return density_matrix(self.bloch)

    def density(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> FloatArray:
        """The normalised Gaussian in Bloch coordinates, which broadcast against each other."""
        return self._gaussian(as_points(x, y, z) - self.bloch, self.covariance)

    def angle_density(self, u: ArrayLike, theta: ArrayLike, phi: ArrayLike) -> FloatArray:
        """The normalised Gaussian in the angles, with φ taken within π of the centre."""
        offsets = as_points(u, theta, phi) - self.angles
        offsets[..., 2] = (offsets[..., 2] + np.pi) % (2 * np.pi) - np.pi
        return self._gaussian(offsets, self.angle_covariance)

    def _gaussian(self, offsets: FloatArray, covariance: FloatArray) -> FloatArray:
        if np.isnan(covariance).any():
            cause = self.problem or "the maximum lies on the z axis, where φ has no meaning"
            raise InputError(f"There is no Gaussian density here: {cause}.")
        exponent = np.einsum("...i,ij,...j", offsets, np.linalg.inv(covariance), offsets)
        return np.asarray(np.exp(-exponent / 2) / np.sqrt(np.linalg.det(2 * np.pi * covariance)))

    def __str__(self) -> str:
        if self.problem:
            return f"The Laplace approximation is not valid: {self.problem}. Use qubit_mean."
        spreads = describe(self.bloch, np.sqrt(np.diag(self.covariance)))
        doubt = "" if self.angles_valid else "\nNot valid in the angles: too near the z axis."
        return f"Laplace approximation of a qubit\n{spreads}{doubt}"


def qubit_laplace(h: int, v: int, d: int, a: int, l: int, r: int) -> QubitLaplace:  # noqa: E741
    """Approximate the posterior by a Gaussian about the maximum-likelihood state.

    Parameters
    ----------
    h, v, d, a, l, r
        Counts of the +1 and −1 outcomes of Z, X and Y, as in `qubit_mean`.

    Warns
    -----
    RhobarWarning
        If a basis has no counts, or the maximum is on the sphere or within three standard
        deviations of it.
    """
    counts = as_counts(h, v, d, a, l, r)
    peak = maximise(counts)
    x, y, z = peak.bloch
    across = math.hypot(x, y)
    depth = 0.0 if peak.on_sphere else math.sqrt(max(1 - across**2 - z**2, 0.0))
    angles = np.array([math.acos(z) / 2, math.atan2(depth, across), math.atan2(y, x) % math.tau])
    slope, curvature = _derivatives(counts, peak.bloch)
    jacobian, second = _chart_derivatives(angles)

    exists = peak.unique and not peak.on_sphere
    variances = 1 / curvature if exists else np.full(3, np.nan)
    covariance = np.diag(variances) if exists else np.full((3, 3), np.nan)
    inverse = np.linalg.inv(jacobian) if exists and across and depth else np.full((3, 3), np.nan)
    problem = _problem(peak, variances)
    log_volume = math.log(3 / (4 * math.pi)) + np.log(math.tau * variances).sum() / 2
    result = QubitLaplace(
        bloch=peak.bloch,
        covariance=covariance,
        angles=angles,
        angle_covariance=inverse @ covariance @ inverse.T,
        angle_precision=jacobian.T @ np.diag(curvature) @ jacobian - np.tensordot(slope, second, 1),
        log_evidence=float(peak.log_likelihood + log_volume),
        problem=problem,
        angles_valid=not problem and across > _CLEARANCE * math.sqrt(variances[:2].max()),
    )
    if problem:
        warnings.warn(str(result), RhobarWarning, stacklevel=2)
    return result


def _problem(peak: QubitMLE, variances: FloatArray) -> str | None:
    if peak.on_sphere:
        return "the maximum lies on the Bloch sphere, which cuts the posterior off"
    if not peak.unique:
        return "a basis has no counts, so the likelihood has no single peak"
    # The mean and the spread of |r|² under the Gaussian.
    mean = (peak.bloch**2 + variances).sum()
    spread = math.sqrt((4 * peak.bloch**2 * variances + 2 * variances**2).sum())
    if mean + _CLEARANCE * spread > 1:
        return f"the Bloch sphere is within {_CLEARANCE} standard deviations of the maximum"
    return None


def _derivatives(counts: Counts, bloch: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The gradient of the log likelihood, and minus the diagonal of its Hessian."""
    table = np.array(counts, dtype=float)
    room = np.where(table > 0, 1 + np.outer(bloch, [1, -1]), 1.0)
    return (table / room) @ np.array([1.0, -1.0]), (table / room**2).sum(axis=1)


def _chart_derivatives(angles: FloatArray) -> tuple[FloatArray, FloatArray]:
    """First and second derivatives of (x, y, z) by (u, θ, φ)."""
    rates = np.array([2, 1, 1])

    def derivative(orders: FloatArray) -> FloatArray:
        # Differentiating a sine or a cosine advances its phase by a quarter turn.
        phases = rates * angles + orders * np.pi / 2
        cos, sin = rates**orders * np.cos(phases), rates**orders * np.sin(phases)
        z = 0.0 if orders[1:].any() else cos[0]
        return np.array([sin[0] * cos[1] * cos[2], sin[0] * cos[1] * sin[2], z])

    unit = np.eye(3)
    first = np.array([derivative(i) for i in unit])
    second = np.array([[derivative(i + j) for j in unit] for i in unit])
    return first.T, second.T
