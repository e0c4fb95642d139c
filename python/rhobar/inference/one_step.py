"""The linear estimate of Tr ρO that has the least variance: one step of Fisher scoring.

With J the slopes of the mean counts, W their inverse variances and Λ the precision of the
apparatus's priors, it solves (JᵀWJ + Λ)x = ∇ Tr ρO and weighs the residuals by WJx.
"""

import math

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.inference.linearised import Linearised
from rhobar.inference.preconditioner import Preconditioner

_UNSPANNED = 1e6  # a variance, for a gradient of unit length, that only a free direction gives
_MOST_STEPS = 400
_MOST_KEPT = 2**24  # numbers, of past residuals


class UnspannedError(Exception):
    """The counts leave some part of the observable free."""


def one_step(
    line: Linearised, observable: ComplexArray, scatter: float, slopes: FloatArray
) -> tuple[float, float]:
    """The estimate and its standard error. `scatter` is the excess noise of each mean.

    `slopes` are those of the estimated quantity in the apparatus's unknowns.
    """
    value = float(np.vdot(observable, line.state).real)
    gradient = gradient_of(line, observable, slopes)
    if np.linalg.norm(gradient) <= 1e-13 * abs(value):
        return value, 0.0
    excess, counts = (scatter * line.means) ** 2, line.model.counts
    factors, along, of_apparatus = best_factors(line, gradient, line.means, excess)
    step = np.vdot(factors, counts - line.means) + along @ line.prior_slopes
    # One more count where it would matter most keeps the error bar honest when few went astray.
    variance = float(np.vdot(factors**2, counts + excess) + np.max(factors**2))
    return value + float(step), math.sqrt(variance + max(of_apparatus.sum(), 0))


def gradient_of(line: Linearised, observable: ComplexArray, slopes: FloatArray) -> FloatArray:
    value = np.vdot(observable, line.state).real
    return line.move_of(observable - value * np.eye(len(observable)), slopes)


def best_factors(
    line: Linearised,
    gradient: FloatArray,
    means: FloatArray,
    excess: FloatArray,
    longer: FloatArray | float = 1,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The estimate's factor on each count and on each prior, and the variance that each prior adds.

    If each row were counted `longer` times as long, the factors are for its counts over that.
    """
    length = float(np.linalg.norm(gradient))
    # Any weights give an unbiased estimate, and more even ones make the equations easier.
    for floor in (1 / longer, 0.03 * means.max() + 1 / longer):
        weights = line.recorded / (np.maximum(means, floor) / longer + excess)
        if (solution := _solve(line, weights, gradient / length)) is not None:
            break
    else:
        raise UnspannedError
    change, pull = line.forward(solution)
    along = length * solution[line.entries :]
    return length * line.weighted(change, weights), along, length * along * pull


def _solve(line: Linearised, weights: FloatArray, gradient: FloatArray) -> FloatArray | None:
    """Conjugate gradients, or None if they are too slow.

    What is left of the gradient bounds the bias, so they go on until that is far below the error.
    """
    precondition = Preconditioner(line, weights)
    kept = min(_MOST_STEPS, _MOST_KEPT // len(gradient))
    residuals, guides = np.empty((2, kept, len(gradient)))
    solution, residual, direction = np.zeros_like(gradient), gradient, np.zeros_like(gradient)
    variance, last = 0.0, 1.0
    for step in range(_MOST_STEPS):
        guide = precondition(residual)
        size = float(residual @ guide)
        if step < kept:
            residuals[step], guides[step] = residual, guide / size
        direction = guide + size / last * direction
        change, pull = line.forward(direction)
        image = line.backward(line.weighted(change, weights))
        image[line.entries :] += pull
        curvature, last = float(direction @ image), size
        if not size**2 < curvature * (_UNSPANNED - variance):
            raise UnspannedError
        variance += size**2 / curvature
        solution += size / curvature * direction
        residual = residual - size / curvature * image
        if residual @ residual < min(1e-3 * variance, 1e-6):
            return solution
        # Rounding soon undoes the orthogonality that makes the method finite.
        residual -= (guides[: step + 1] @ residual) @ residuals[: step + 1]
    return None
