"""Noisy gates and their counts, in plain NumPy. A channel is a stack of Kraus operators."""

import itertools
import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

import rhobar
from rhobar.array_types import ComplexArray, FloatArray

PAULI = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_KETS = {"H": (1, 0), "V": (0, 1), "D": (1, 1), "A": (1, -1), "L": (1, 1j), "R": (1, -1j)}
_OUTCOMES = {"Z": "HV", "X": "DA", "Y": "LR"}


def haar_unitary(d: int, random: np.random.Generator) -> ComplexArray:
    left, _, right = np.linalg.svd(random.normal(size=(d, d)) + 1j * random.normal(size=(d, d)))
    return np.asarray(left @ right)


def depolarising(qubits: int, error: float) -> ComplexArray:
    """Each of these channels has the process fidelity 1 − `error` to the identity."""
    strings = [reduce(np.kron, each) for each in itertools.product(PAULI, repeat=qubits)]
    weights = [1 - error, *[error / (len(strings) - 1)] * (len(strings) - 1)]
    return np.array([math.sqrt(w) * each for w, each in zip(weights, strings, strict=True)])


def damping(qubits: int, error: float) -> ComplexArray:
    kept = 2 * (1 - error) ** (0.5 / qubits) - 1
    own = np.array([[[1, 0], [0, kept]], [[0, math.sqrt(1 - kept**2)], [0, 0]]], dtype=complex)
    return np.array([reduce(np.kron, each) for each in itertools.product(own, repeat=qubits)])


def coherent(qubits: int, error: float, random: np.random.Generator) -> ComplexArray:
    """A turn about a random axis."""
    d, angle = 2**qubits, math.acos(math.sqrt(1 - error))
    basis = haar_unitary(d, random)
    return np.asarray([basis * np.exp(1j * angle * np.resize([1, -1], d)) @ basis.conj().T])


def then(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    return np.array([after @ before for before in first for after in second])


def choi(kraus: ComplexArray) -> ComplexArray:
    """Σ |i⟩⟨j| ⊗ E(|i⟩⟨j|), scaled to the trace d."""
    d = kraus.shape[-1]
    whole = np.einsum("koi,kpj->iojp", kraus, kraus.conj()).reshape(d * d, d * d)
    return np.asarray(d * whole / whole.trace().real)


def kraus_of(matrix: ComplexArray) -> ComplexArray:
    """From a Choi matrix."""
    values, vectors = np.linalg.eigh(matrix)
    d = math.isqrt(len(matrix))
    return np.asarray((vectors * np.sqrt(values.clip(0))).T.reshape(-1, d, d).swapaxes(1, 2))


def process_fidelity(kraus: ComplexArray, gate: ComplexArray) -> float:
    overlaps = np.abs(np.einsum("ij,kij->k", gate.conj(), kraus)) ** 2
    return float(overlaps.sum() / (len(gate) * np.vdot(kraus, kraus).real))


def ket(label: str) -> ComplexArray:
    whole = reduce(np.kron, [np.array(_KETS[letter], dtype=complex) for letter in label])
    return np.asarray(whole / np.linalg.norm(whole))


def chances(
    kraus: ComplexArray, prepared: Sequence[str] = "HVDL", measured: Sequence[str] = "ZXY"
) -> dict[tuple[str, str], FloatArray]:
    """Of each outcome, for every combination of these letters. A lossy channel's sum to less."""
    qubits = kraus.shape[-1].bit_length() - 1
    bras = {}
    for bases in itertools.product(measured, repeat=qubits):
        outcomes = itertools.product(*(_OUTCOMES.get(each, each) for each in bases))
        bras["".join(bases)] = np.array([ket("".join(each)).conj() for each in outcomes])
    found = {}
    for state in map("".join, itertools.product(prepared, repeat=qubits)):
        sent = (kraus @ ket(state)).T
        found |= {(state, name): (np.abs(rows @ sent) ** 2).sum(1) for name, rows in bras.items()}
    return found


def choi_effects(labels: Sequence[str]) -> ComplexArray:
    """σᵀ ⊗ E for each outcome of settings such as "HD→ZX"."""
    found = []
    for prepared, bases in (label.split("→") for label in labels):
        outcomes = itertools.product(*map(_OUTCOMES.__getitem__, bases))
        found.append([np.kron(ket(prepared).conj(), ket("".join(each))) for each in outcomes])
    return np.einsum("soi,soj->soij", found, np.conj(found))


def measured(
    kraus: ComplexArray, shots: int, random: np.random.Generator, prepared: Sequence[str] = "HVDL"
) -> rhobar.ProcessExperiment:
    """A fixed number of shots in each Pauli setting, as Qiskit takes them."""
    rows = chances(kraus, prepared).items()
    return rhobar.ProcessExperiment.from_counts(
        {key: random.multinomial(shots, each / each.sum()) for key, each in rows}
    )


def counted(
    kraus: ComplexArray,
    photons: float,
    random: np.random.Generator,
    prepared: Sequence[str] = "HVDARL",
    analysers: Sequence[str] = "ZXY",
) -> rhobar.ProcessExperiment:
    """Poisson counts from a steady source. Analysers such as "HVDARL" have one detector."""
    rows = chances(kraus, prepared, analysers).items()
    return rhobar.ProcessExperiment.from_counts(
        {key: random.poisson(photons * each) for key, each in rows}
    )
