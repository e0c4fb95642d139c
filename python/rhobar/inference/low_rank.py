"""A table that is too large to hold, as the product of two thin ones."""

from collections.abc import Iterable

import numpy as np

from rhobar.array_types import FloatArray

_TOLERANCE = 1e-10  # of each column's size


def factors(blocks: Iterable[FloatArray], most: int) -> tuple[FloatArray, FloatArray] | None:
    """Of the table whose rows come in `blocks`. None if that takes over `most` terms."""
    parts: list[FloatArray] = []
    for block in blocks:
        if not parts:
            sizes = np.abs(block).max(axis=0)
            sizes[sizes == 0] = 1
            basis = np.empty((0, len(sizes)))
        scaled = block / sizes
        rest = scaled - scaled @ basis.T @ basis
        # Gram–Schmidt, which takes the worst row first.
        while (misses := np.abs(rest).max(axis=1)).max() > _TOLERANCE:
            if len(basis) >= most:
                return None
            term = rest[misses.argmax()]
            term = term - basis @ term @ basis  # Again, or rounding would tilt a small one.
            term /= np.linalg.norm(term)
            basis = np.vstack([basis, term])
            rest -= np.outer(rest @ term, term)
        if not np.isfinite(misses).all():
            return None
        parts.append(scaled @ basis.T)
    padded = [np.pad(each, [(0, 0), (0, len(basis) - each.shape[1])]) for each in parts]
    return (np.vstack(padded), basis * sizes) if len(basis) else None
