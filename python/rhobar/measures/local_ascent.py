"""BFGS ascent of the fidelity over local unitaries, for many states in step.

A state is a factor A of ρ = AA†, and a target a factor B of σ = BB†, of shape (d, rank). The
log fidelity is climbed because a random start has a fidelity, and so a gradient, of order 1/d.
"""

import math
from collections.abc import Sequence

import numpy as np

from rhobar.array_types import BoolArray, ComplexArray, FloatArray
from rhobar.measures.stack import adjoint

MAX_STEPS = 600
_FLAT_GRADIENT = 1e-8
_NO_GAIN = 1e-14


def ascend(
    states: ComplexArray, targets: ComplexArray, dims: tuple[int, ...]
) -> tuple[FloatArray, BoolArray]:
    """The fidelity that each pair reaches, and whether its ascent came to rest."""
    reached = np.empty(len(states))
    settled = np.zeros(len(states), dtype=bool)
    rows = np.arange(len(states))
    bras = adjoint(states)
    height, gradient = _log_fidelity(bras, targets, dims)
    slope = np.maximum(np.linalg.norm(gradient, axis=1), _FLAT_GRADIENT)
    inverse_hessian = np.eye(gradient.shape[1]) / slope[:, None, None]
    fraction = np.ones(len(states))

    for _ in range(MAX_STEPS):
        step = np.einsum("nij,nj->ni", inverse_hessian, gradient)
        step *= (fraction / np.maximum(np.linalg.norm(step, axis=1), 1.0))[:, None]
        expected = np.einsum("ni,ni->n", step, gradient)
        reached[rows] = np.exp(height)
        moving = (expected > _NO_GAIN) & (np.linalg.norm(gradient, axis=1) > _FLAT_GRADIENT)
        if not moving.all():
            settled[rows[~moving]] = True
            rows, bras, targets = rows[moving], bras[moving], targets[moving]
            height, gradient, fraction = height[moving], gradient[moving], fraction[moving]
            step, expected = step[moving], expected[moving]
            inverse_hessian = inverse_hessian[moving]
            if not rows.size:
                break

        trial = rotate(targets, _unitaries(step, dims))
        trial_height, trial_gradient = _log_fidelity(bras, trial, dims)
        better = trial_height > height + 1e-4 * expected
        _update(inverse_hessian, step, gradient - trial_gradient, better)
        targets = np.where(better[:, None, None], trial, targets)
        gradient = np.where(better[:, None], trial_gradient, gradient)
        height = np.where(better, trial_height, height)
        fraction = np.where(better, 1.0, fraction / 3)
    return reached, settled


def rotate(targets: ComplexArray, unitaries: Sequence[ComplexArray]) -> ComplexArray:
    """(U₁ ⊗ U₂ ⊗ …) B, one party at a time."""
    count, d, rank = targets.shape
    for unitary in unitaries:
        # Each product moves its party's index to the back, which brings the next to the front.
        leading = targets.reshape(count, unitary.shape[-1], -1)
        targets = leading.swapaxes(1, 2) @ unitary.swapaxes(1, 2)
    return targets.reshape(count, rank, d).swapaxes(1, 2)


def _unitaries(step: FloatArray, dims: tuple[int, ...]) -> list[ComplexArray]:
    """Cayley transforms. A real square P stands for the generator (P − Pᵀ)/2 + i(P + Pᵀ)/2."""
    blocks = np.split(step, np.cumsum(np.square(dims))[:-1], axis=1)
    unitaries = []
    for size, block in zip(dims, blocks, strict=True):
        square = block.reshape(-1, size, size)
        half = (square * (1 + 1j) - square.swapaxes(1, 2) * (1 - 1j)) / 4
        identity = np.eye(size, dtype=np.complex128)
        unitaries.append(np.asarray(np.linalg.solve(identity - half, identity + half), complex))
    return unitaries


def _log_fidelity(
    bras: ComplexArray, targets: ComplexArray, dims: tuple[int, ...]
) -> tuple[FloatArray, FloatArray]:
    """2 log ‖A†B‖₁, and its gradient in the coordinates of `_unitaries`."""
    count = len(targets)
    overlap = bras @ targets
    if overlap.shape[-1] == 1:
        root = np.maximum(np.linalg.norm(overlap, axis=(1, 2)), 1e-100)
        polar = overlap / root[:, None, None]
    else:
        left, values, right = np.linalg.svd(overlap, full_matrices=False)
        root, polar = np.maximum(values.sum(axis=1), 1e-100), left @ right
    pull = bras.swapaxes(1, 2) @ polar.conj()  # d root = Re Σ pull · dB

    blocks = []
    for party, size in enumerate(dims):
        shape = (count, math.prod(dims[:party]), size, -1)
        mine, theirs = (
            array.reshape(shape).swapaxes(1, 2).reshape(count, size, -1)
            for array in (pull, targets)
        )
        local = mine @ theirs.swapaxes(1, 2)
        blocks.append((local * (1 + 1j) - local.swapaxes(1, 2) * (1 - 1j)).real.reshape(count, -1))
    return 2 * np.log(root), np.concatenate(blocks, axis=1) / root[:, None]


def _update(
    inverse_hessian: FloatArray, step: FloatArray, change: FloatArray, accepted: BoolArray
) -> None:
    """The BFGS update in place. Where the surface is not concave, steps are lengthened instead."""
    curvature = np.einsum("ni,ni->n", step, change)
    concave = curvature > 1e-6 * np.linalg.norm(step, axis=1) * np.linalg.norm(change, axis=1)
    weight = (concave & accepted) / np.where(concave, curvature, 1.0)
    image = np.einsum("nij,nj->ni", inverse_hessian, change)
    along = (weight + weight**2 * np.einsum("ni,ni->n", change, image)) / 2
    half = step[:, :, None] * (along[:, None] * step - weight[:, None] * image)[:, None, :]
    inverse_hessian += half + half.swapaxes(1, 2)
    inverse_hessian[accepted & ~concave & (np.linalg.norm(step, axis=1) < 0.5)] *= 2
