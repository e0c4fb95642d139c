"""Noisy gates and their counts, in plain NumPy. A channel is a stack of Kraus operators."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

import rhobar
from mishaps import Run, errors, path, turn, with_wrong_count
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


def thermal(qubits: int, population: float) -> ComplexArray:
    """Mixes each qubit's state with this much of the orthogonal one."""
    own = depolarising(1, 1.5 * population)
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


@dataclass(frozen=True)
class Rig:
    """A steady source, a gate and analysers, with faults. Each is one standard deviation.

    Analysers such as "HVDARL" have one detector. The prepared state changes slowest.
    """

    prepared: str = "HVDARL"
    analysers: str = "ZXY"
    photons: float = 1e4
    preparation_error: float = 0  # radians about each axis, of each letter of each party
    analyser_error: float = 0  # likewise
    brightness: float = 0  # of the rate, for each prepared letter of each party
    phase_wander: float = 0  # radians about Z over the run, of one qubit as it leaves the gate
    form: str = "walk"  # of the wander; one of `mishaps.FORMS`
    wrong_count: str | float | None = None  # one of `mishaps.TYPOS`, or a factor

    def run(self, kraus: ComplexArray, random: np.random.Generator) -> Run:
        qubits = kraus.shape[-1].bit_length() - 1
        sent = _words([self._sources(random) for _ in range(qubits)])
        bras = _words([self._bras(random) for _ in range(qubits)])
        labels = list(itertools.product(sent, bras))
        angles = np.zeros((len(labels), qubits, 3))
        phases = path(self.form, self.phase_wander, len(labels), random)
        angles[:, random.integers(qubits), 2:] = phases
        gates = np.array([reduce(np.kron, map(turn, each)) @ kraus for each in angles])
        means = [
            (np.abs(gate @ sent[state] @ bras[name].T) ** 2).sum(axis=0)
            for gate, (state, name) in zip(gates, labels, strict=True)
        ]
        right = random.poisson(self.photons * np.array(means))
        table, wrong = with_wrong_count(right, self.wrong_count, random)
        data = rhobar.ProcessExperiment.from_counts(dict(zip(labels, table, strict=True)))
        return Run(data, kraus_of(choi(np.concatenate(gates))), wrong)

    def _sources(self, random: np.random.Generator) -> dict[str, ComplexArray]:
        """One party's kets, each with the root of its brightness as its norm."""
        return {
            letter: np.exp(errors(self.brightness, 1, random) / 2)
            * (turn(errors(self.preparation_error, 3, random)) @ ket(letter))
            for letter in self.prepared
        }

    def _bras(self, random: np.random.Generator) -> dict[str, ComplexArray]:
        return {
            letter: np.conj([ket(each) for each in _OUTCOMES.get(letter, letter)])
            @ turn(errors(self.analyser_error, 3, random))
            for letter in self.analysers
        }


def _words(parties: list[dict[str, ComplexArray]]) -> dict[str, ComplexArray]:
    """The tensor product for every choice of one letter from each party."""
    return {
        "".join(word): reduce(np.kron, [own[k] for own, k in zip(parties, word, strict=True)])
        for word in itertools.product(*parties)
    }
