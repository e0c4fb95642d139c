"""The states that the studies measure, and Born probabilities in plain NumPy."""

from functools import reduce
from itertools import product

import numpy as np

import rhobar
from rhobar.array_types import ComplexArray, FloatArray

KETS = {
    "H": np.array([1, 0j]),
    "V": np.array([0j, 1]),
    "D": np.array([1, 1 + 0j]) / np.sqrt(2),
    "A": np.array([1, -1 + 0j]) / np.sqrt(2),
    "L": np.array([1, 1j]) / np.sqrt(2),
    "R": np.array([1, -1j]) / np.sqrt(2),
}
OUTCOMES = {"Z": "HV", "X": "DA", "Y": "LR"}
NOISY_FAMILIES = ("depolarising", "dephasing", "mixed")


def labels(letters: str, qubits: int = 2) -> list[str]:
    """Every word of the letters, the last party's changing fastest."""
    return ["".join(each) for each in product(letters, repeat=qubits)]


def projectors_of(setting: str) -> list[str]:
    """The outcomes of a Pauli setting, in order: "ZX" has HD, HA, VD, VA."""
    return ["".join(each) for each in product(*(OUTCOMES[letter] for letter in setting))]


def ket_of(projector: str) -> ComplexArray:
    """The product ket of a label such as "HD"."""
    return reduce(np.kron, [KETS[letter] for letter in projector])


def born(states: ComplexArray, kets: ComplexArray) -> FloatArray:
    """⟨k|ρ|k⟩ for each row of `kets`, on the last axis."""
    return np.maximum(np.einsum("ki,...ij,kj->...k", kets.conj(), states, kets).real, 0)


def random_unitary(random: np.random.Generator) -> ComplexArray:
    """Haar-random on one qubit, up to a phase."""
    a, b, c, d = (point := random.normal(size=4)) / np.linalg.norm(point)
    return np.array([[a + 1j * b, c + 1j * d], [-c + 1j * d, a - 1j * b]])


def noisy_ghz(
    qubits: int, family: str, random: np.random.Generator, noise: float | None = None
) -> tuple[ComplexArray, ComplexArray]:
    """A noisy GHZ state under random local unitaries, and the ket that it was meant to be.

    A share `noise`, by default uniform from 1% to 10%, is replaced: by the maximally mixed state
    (depolarising), by the state less its coherence (dephasing), or by a uniform draw (mixed).
    """
    d = 2**qubits
    ket = np.zeros(d, dtype=complex)
    ket[[0, -1]] = np.sqrt(0.5)
    share = random.uniform(0.01, 0.1) if noise is None else noise
    other = {
        "depolarising": np.eye(d) / d,
        "dephasing": np.diag(ket**2),
        "mixed": rhobar.random_state(d, random),
    }[family]
    rho = (1 - share) * np.outer(ket, ket) + share * other
    turn = reduce(np.kron, [random_unitary(random) for _ in range(qubits)])
    return turn @ rho @ turn.conj().T, turn @ ket
