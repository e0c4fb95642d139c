"""The directions in which an analyser can be turned, and bases that leave some out."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray


@lru_cache(maxsize=8)
def generators(dimension: int) -> ComplexArray:
    """The traceless Hermitian matrices that generalise σ/2: Tr ΓᵢΓⱼ = δᵢⱼ/2."""
    unit = np.eye(dimension)
    found = [np.diag(column + 0j) / math.sqrt(2) for column in contrasts(dimension).T]
    for i, j in zip(*np.tril_indices(dimension, -1), strict=True):
        lower = np.outer(unit[i], unit[j]) / 2
        found += [lower + lower.T, 1j * (lower - lower.T)]
    stack = np.array(found)
    stack.flags.writeable = False
    return stack


def complement(columns: FloatArray) -> FloatArray:
    """An orthonormal basis, as columns, of what these do not span."""
    values, vectors = np.linalg.eigh(columns @ columns.T)
    return np.asarray(vectors[:, values < 1e-9])


def contrasts(size: int) -> FloatArray:
    """An orthonormal basis of the vectors that sum to zero."""
    return complement(np.ones((size, 1)))


def tilts(effects: ComplexArray) -> list[FloatArray]:
    """For each measurement, an orthonormal basis of the `generators` that change its effects."""
    products = np.einsum("aij,mojk->maoik", generators(effects.shape[-1]), effects)
    changes = products - products.conj().swapaxes(-1, -2)
    flat = changes.reshape(*changes.shape[:2], -1)
    values, vectors = np.linalg.eigh((flat @ flat.conj().swapaxes(1, 2)).real)
    return [basis[:, own > 1e-9] for own, basis in zip(values, vectors, strict=True)]


def block_diagonal(blocks: Sequence[FloatArray]) -> FloatArray:
    corners = np.cumsum([(0, 0), *(each.shape for each in blocks)], axis=0)
    whole = np.zeros(corners[-1])
    for block, (top, left), (bottom, right) in zip(blocks, corners, corners[1:], strict=False):
        whole[top:bottom, left:right] = block
    return whole
