"""The layered prior in plain NumPy, as docs/method.md states it. It shares no code with rhobar."""

import math
from collections.abc import Sequence

import numpy as np

from rhobar.array_types import ComplexArray


def _gaussian(random: np.random.Generator, *shape: int) -> ComplexArray:
    return random.normal(size=shape) + 1j * random.normal(size=shape)


def _state_of(columns: ComplexArray) -> ComplexArray:
    product = columns @ columns.conj().swapaxes(1, 2)
    return product / np.trace(product, axis1=1, axis2=2)[:, None, None]


def _local_columns(
    kets: ComplexArray, dims: Sequence[int], random: np.random.Generator
) -> ComplexArray:
    columns = []
    for party, size in enumerate(dims):
        matrix = _gaussian(random, len(kets), size, size)
        matrix -= np.trace(matrix, axis1=1, axis2=2)[:, None, None] * np.eye(size) / size
        split = kets.reshape(len(kets), math.prod(dims[:party]), size, -1)
        columns.append(np.einsum("nab,nlbr->nlar", matrix, split).reshape(kets.shape))
    return np.concatenate(columns, axis=2)


def draw(dims: Sequence[int], count: int, random: np.random.Generator) -> ComplexArray:
    """States from the prior, shaped (count, d, d)."""
    d = math.prod(dims)
    kets = _gaussian(random, count, d, 1)
    columns = [_local_columns(kets, dims, random) for _ in range(3 if len(dims) > 1 else 0)]
    columns += [_gaussian(random, count, d, 1)] * (len(dims) != 2)
    layers = [*map(_state_of, [*columns, _gaussian(random, count, d, d)])]
    layers += [np.eye(d) / d] * (d <= 64)
    shares = random.normal(size=(len(layers), count, 1, 1)) ** (4 if d > 8 else 2)
    noise = sum(share * layer for share, layer in zip(shares, layers, strict=True)) / shares.sum(0)
    weight = random.beta(1, 0.5, size=(count, 1, 1))
    return np.asarray(weight * _state_of(kets) + (1 - weight) * noise)
