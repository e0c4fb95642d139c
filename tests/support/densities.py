"""Each kind of model's log density and gradient at fixed points, as few numbers."""

import numpy as np

from support.states import random_unitary


def fingerprint(density, start, d):
    """`density` takes coordinates, a basis and knees, and gives a value and a gradient.

    Values are against the first, as their constant depends on the width of the registers.
    """
    random = np.random.default_rng(1)
    basis, centre = random_unitary(d, random), np.concatenate([np.zeros(d * d - 1), start])
    # Smaller steps for larger states keep their least eigenvalues clear of rounding.
    points = centre + 1.6 / max(d, 4) * random.normal(size=(4, len(centre)))
    knees = [np.zeros(0), np.linspace(1.5, 0.8, d - 1)] * 2
    values, gradients = zip(*map(density, points, [basis] * 4, knees), strict=True)
    along = np.array(gradients) @ random.normal(size=(len(centre), 2))
    return [*np.subtract(values[1:], values[0]), *along.ravel()]
