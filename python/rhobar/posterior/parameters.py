"""The paper's parameters τ, the hyperspherical angles, for each draw."""

import numpy as np

from rhobar._core import kernels
from rhobar.array_types import ComplexArray, FloatArray


def angle_names(dimension: int) -> list[str]:
    pairs = [f"{i + 1},{j + 1}" for i in range(dimension) for j in range(i)]
    lengths = [f"u[{k}]" for k in range(1, dimension)]
    return lengths + [f"{name}[{pair}]" for name in ("theta", "phi") for pair in pairs]


def angles(states: ComplexArray) -> FloatArray:
    """As (draws, d² − 1). Each φ lies within π of its circular mean, so that it has no seam."""
    values = kernels.angles_of(states)
    dimension = states.shape[-1]
    phases = values[:, -dimension * (dimension - 1) // 2 :]
    middle = np.angle(np.exp(1j * phases).mean(axis=0))
    phases[:] = (phases - middle + np.pi) % (2 * np.pi) - np.pi + middle
    return values
