"""Hard counts for the qubit quadrature. Run as a script, it prints the worst errors and time."""

import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from qubit.references import as_arguments, one_large_basis, spherical_grid
from rhobar.qubit import axis, qubit_mean


def counts_for(totals, frequencies):
    totals = np.floor(totals)
    plus = np.round(totals * (1 + np.clip(frequencies, -1, 1)) / 2)
    return np.column_stack([plus, totals - plus]).astype(np.int64)


def hard_counts(rng, digits):
    """Equal, unequal or empty bases; frequencies near the sphere, an axis, a plane or a corner."""
    totals = 10 ** rng.uniform(-0.5, digits, 3) * (rng.random(3) > 0.1)
    if rng.random() < 0.4:
        totals[totals > 0] = 10**digits
    direction = rng.normal(size=3) * 10 ** (rng.uniform(-6, 0, 3) * (rng.random(3) < 0.5))
    radius = 1 + rng.choice([-1, 1]) * 10 ** rng.uniform(-digits, 0)
    near_sphere = radius * direction / np.linalg.norm(direction)
    return counts_for(totals, near_sphere if rng.random() < 0.7 else rng.uniform(-1.5, 1.5, 3))


def against_exact_sums(rng):
    counts = hard_counts(rng, 2)
    exact = qubit_mean(*as_arguments(counts), method="exact")
    return counts, exact.bloch, exact.covariance


def against_one_large_basis(rng):
    z = rng.choice([-1, 1]) * (1 - 10 ** rng.uniform(-10, 0.3) % 1)
    counts = counts_for([*rng.integers(0, 20, 2), 1e9], [*rng.uniform(-1.5, 1.5, 2), z])
    mean, covariance = one_large_basis(counts)
    order = rng.permutation(3)
    return counts[order], mean[order], covariance[np.ix_(order, order)]


def against_spherical_grid(rng):
    direction = rng.uniform(0.3, 1, 3) * rng.choice([-1, 1], 3)
    radius = 1 + 10 ** rng.uniform(-6, 0)
    counts = counts_for(rng.uniform(3e8, 1e9, 3), radius * direction / np.linalg.norm(direction))
    return counts, *spherical_grid(counts)


def against_finer_quadrature(rng):
    counts = hard_counts(rng, rng.choice([4, 6, 9, 12]))
    with mock.patch.multiple(axis, NODES=100, DEPTH=55.0):
        finer = qubit_mean(*as_arguments(counts), method="quadrature")
    return counts, finer.bloch, finer.covariance


REFERENCES = [
    against_exact_sums,
    against_one_large_basis,
    against_spherical_grid,
    against_finer_quadrature,
]


def compare(counts, mean, covariance):
    """The error of the mean, that of the covariance in units of σᵢσⱼ, and the seconds taken."""
    start = time.perf_counter()
    result = qubit_mean(*as_arguments(counts), method="quadrature")
    seconds = time.perf_counter() - start
    std = np.sqrt(np.diag(covariance))
    relative = (result.covariance - covariance) / np.outer(std, std)
    return np.abs(result.bloch - mean).max(), np.abs(relative).max(), seconds


if __name__ == "__main__":
    for reference in REFERENCES:
        rng = np.random.default_rng(1)
        worst = np.max([compare(*reference(rng)) for _ in range(300)], axis=0)
        print("{:26} mean {:.0e}  covariance {:.0e}  {:.2f} s".format(reference.__name__, *worst))
