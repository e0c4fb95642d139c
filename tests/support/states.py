"""States and measurement settings, made without the package.

A setting is a tuple with one array a party, whose rows are the kets that its detectors select.
"""

from functools import reduce
from itertools import product

import numpy as np

_HALF = np.sqrt(0.5)
PAULI_BASES = {
    "Z": np.eye(2, dtype=complex),
    "X": np.array([[1, 1], [1, -1]], dtype=complex) * _HALF,
    "Y": np.array([[1, 1j], [1, -1j]]) * _HALF,
}


def complex_normal(random, *shape):
    return random.normal(size=shape) + 1j * random.normal(size=shape)


def uniform_states(dimension, count, random, rank=None):
    """Hilbert–Schmidt draws, from Ginibre matrices."""
    factor = complex_normal(random, count, dimension, rank or dimension)
    product_ = factor @ factor.conj().swapaxes(1, 2)
    return product_ / np.einsum("nii->n", product_).real[:, None, None]


def lopsided_state(dimension, seed=0, noise=0.3):
    """A complex state with no symmetry: a random ket and some white noise."""
    pure = uniform_states(dimension, 1, np.random.default_rng(seed), rank=1)[0]
    return (1 - noise) * pure + noise * np.eye(dimension) / dimension


def random_unitary(dimension, random):
    return np.linalg.qr(complex_normal(random, dimension, dimension))[0]


def trace_distance(first, second):
    return np.abs(np.linalg.eigvalsh(first - second)).sum(axis=-1) / 2


def purity(states):
    return np.einsum("...ij,...ji->...", states, states).real


def real_entries(states):
    """The d² − 1 real numbers that fix a state, on the last axis."""
    lower = np.tri(states.shape[-1], dtype=bool)
    return np.where(lower, states.real, states.imag).reshape(*states.shape[:-2], -1)[..., :-1]


def pauli_settings(qubits, letters="ZXY"):
    return list(product([PAULI_BASES[each] for each in letters], repeat=qubits))


def projector_settings(qubits):
    """H, V, D and (H + iV)/√2, with one detector per party."""
    kets = [*PAULI_BASES["Z"], PAULI_BASES["X"][0], PAULI_BASES["Y"][0]]
    return list(product([ket[None] for ket in kets], repeat=qubits))


def grid_settings(dims, bases, random):
    """Every combination of some random bases of each party."""
    return list(product(*([random_unitary(d, random) for _ in range(bases)] for d in dims)))


def scattered_settings(dims, count, random):
    """No basis is used twice."""
    return [tuple(random_unitary(d, random) for d in dims) for _ in range(count)]


def joint_effects(settings):
    """As (settings, outcomes, d, d), the first party slowest."""
    kets = np.array([reduce(np.kron, setting) for setting in settings])
    return np.einsum("soi,soj->soij", kets, kets.conj())


def random_povms(dimension, settings, outcomes, random):
    """Complete measurements whose effects have rank two and are not projectors."""
    parts = uniform_states(dimension, settings * outcomes, random, rank=2)
    parts = parts.reshape(settings, outcomes, dimension, dimension)
    whiten = np.linalg.inv(np.linalg.cholesky(parts.sum(axis=1)))[:, None]
    return whiten @ parts @ whiten.conj().swapaxes(-1, -2)


def born(rho, effects):
    """Leading axes of `rho` come first."""
    return np.einsum("...ij,soji->...so", rho, effects, optimize=True).real
