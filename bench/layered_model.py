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
    kets: ComplexArray, dims: Sequence[int], parties: range, random: np.random.Generator
) -> ComplexArray:
    columns = []
    for party in parties:
        size = dims[party]
        matrix = _gaussian(random, len(kets), size, size)
        matrix -= np.trace(matrix, axis1=1, axis2=2)[:, None, None] * np.eye(size) / size
        split = kets.reshape(len(kets), math.prod(dims[:party]), size, -1)
        columns.append(np.einsum("nab,nlbr->nlar", matrix, split).reshape(kets.shape))
    return np.concatenate(columns, axis=2)


def _pauli_noise(
    kets: ComplexArray,
    dims: Sequence[int],
    parties: range,
    random: np.random.Generator,
    dephases: bool,
) -> ComplexArray:
    """A sum over all of a party's errors, the identity too, dephases it or makes it white."""
    pure = _state_of(kets)
    total = np.zeros_like(pure)
    for party in parties:
        size, left = dims[party], math.prod(dims[:party])
        split = pure.reshape(len(kets), *[left, size, len(pure[0]) // (left * size)] * 2)
        rule = "nlarmbs,ab->nlarmbs" if dephases else "nlcrmcs,ab->nlarmbs"
        errors = size * np.einsum(rule, split, np.eye(size)).reshape(pure.shape) - pure
        total += random.exponential(size=(len(kets), 1, 1)) * errors
    return total / np.trace(total, axis1=1, axis2=2)[:, None, None]


def trace_preserving(states: ComplexArray) -> ComplexArray:
    """Choi states of channels, from any states of input ⊗ output."""
    d = math.isqrt(states.shape[-1])
    values, vectors = np.linalg.eigh(d * np.einsum("naobo->nab", states.reshape(-1, d, d, d, d)))
    roots = np.kron(vectors / np.sqrt(values[:, None]) @ vectors.conj().swapaxes(1, 2), np.eye(d))
    return np.asarray(roots @ states @ roots)


def draw_channels(dims: Sequence[int], count: int, random: np.random.Generator) -> ComplexArray:
    """Choi states from the prior on channels, for parties of these dimensions."""
    d = math.prod(dims)
    left, _, right = np.linalg.svd(_gaussian(random, count, d, d))
    return trace_preserving(
        _mixed((left @ right).reshape(count, -1, 1), [*dims, *dims], len(dims), random)
    )


def draw(
    dims: Sequence[int], count: int, random: np.random.Generator, inputs: int = 0
) -> ComplexArray:
    """States from the prior, shaped (count, d, d). A lossy process has `inputs` of the parties."""
    return _mixed(_gaussian(random, count, math.prod(dims), 1), dims, inputs, random)


def _mixed(
    kets: ComplexArray, dims: Sequence[int], inputs: int, random: np.random.Generator
) -> ComplexArray:
    count, d, _ = kets.shape
    sides = [range(inputs or len(dims)), range(inputs, len(dims))] * (len(dims) > 1)
    columns = [_local_columns(kets, dims, parties, random) for parties in sides]
    columns += [_gaussian(random, count, d, 1)] * (len(dims) != 2)
    layers = [*map(_state_of, [*columns, _gaussian(random, count, d, d)])]
    depolarised = [parties for parties in sides if inputs and len(parties) > 1]
    layers += [_pauli_noise(kets, dims, each, random, dephases=False) for each in depolarised]
    layers += [np.eye(d) / d] * (d <= 64)
    shares = random.normal(size=(len(layers), count, 1, 1)) ** (4 if d > 8 else 2)
    noise = sum(share * layer for share, layer in zip(shares, layers, strict=True)) / shares.sum(0)
    if len(dims) > 1:
        dephased = _pauli_noise(kets, dims, range(len(dims)), random, dephases=True)
        overlap = np.einsum("nij,nji->n", dephased, _state_of(kets)).real[:, None, None]
        dephased += overlap**8 * (np.eye(d) / d - dephased)
        noise += random.beta(0.5, 0.5, size=(count, 1, 1)) * (dephased - noise)
    weight = random.beta(1, 0.5, size=(count, 1, 1))
    return np.asarray(weight * _state_of(kets) + (1 - weight) * noise)
