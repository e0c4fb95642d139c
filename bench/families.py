"""The families of noisy states on which the default answer is judged."""

from collections.abc import Callable, Sequence
from functools import partial, reduce

import numpy as np

import rhobar
from laboratory import random_unitary
from rhobar.array_types import ComplexArray
from rhobar.measures.observables import PAULI

Random = np.random.Generator
Made = tuple[ComplexArray, ComplexArray]  # the state, and the ket that it was meant to be


def _named(name: str, qubits: int, _: Random) -> ComplexArray:
    return rhobar.measures.as_state(name, [2] * qubits)


def _rotated_ghz(qubits: int, random: Random) -> ComplexArray:
    turn = reduce(np.kron, [random_unitary(random) for _ in range(qubits)])
    return np.asarray(turn @ _named("ghz", qubits, random))


def _haar(qubits: int, random: Random) -> ComplexArray:
    ket = random.normal(size=2**qubits) + 1j * random.normal(size=2**qubits)
    return np.asarray(ket / np.linalg.norm(ket))


def _on_each_qubit(rho: ComplexArray, operators: Sequence[ComplexArray]) -> ComplexArray:
    d = len(rho)
    for qubit in range(d.bit_length() - 1):
        left, right = np.eye(2**qubit), np.eye(d >> qubit + 1)
        wide = [np.kron(np.kron(left, each), right) for each in operators]
        rho = np.sum([each @ rho @ each.conj().T for each in wide], axis=0)
    return rho


def _white(rho: ComplexArray, share: float, _: Random) -> ComplexArray:
    return (1 - share) * rho + share * np.eye(len(rho)) / len(rho)


def _mixed(rho: ComplexArray, share: float, random: Random) -> ComplexArray:
    return (1 - share) * rho + share * rhobar.random_state(len(rho), random)


def _paulis(letters: str, rho: ComplexArray, share: float, _: Random) -> ComplexArray:
    chance = share / np.log2(len(rho))
    errors = [np.sqrt(chance / len(letters)) * PAULI["IXYZ".index(each)] for each in letters]
    return _on_each_qubit(rho, [np.sqrt(1 - chance) * PAULI[0], *errors])


def _damping(rho: ComplexArray, share: float, _: Random) -> ComplexArray:
    chance = 2 * share / np.log2(len(rho))
    decay = np.array([[0, np.sqrt(chance) + 0j], [0, 0]])
    return _on_each_qubit(rho, [np.diag([1, np.sqrt(1 - chance) + 0j]), decay])


def _noisy(
    ket_of: Callable[[int, Random], ComplexArray],
    noise: Callable[[ComplexArray, float, Random], ComplexArray],
    qubits: int,
    random: Random,
    shares: tuple[float, float] = (0.01, 0.1),
) -> Made:
    ket = ket_of(qubits, random)
    return noise(np.outer(ket, ket.conj()), random.uniform(*shares), random), ket


def _product(qubits: int, random: Random) -> ComplexArray:
    return np.asarray(reduce(np.kron, [_haar(1, random) for _ in range(qubits)]))


def _of_rank_two(
    ket_of: Callable[[int, Random], ComplexArray], qubits: int, random: Random
) -> Made:
    ket, other = ket_of(qubits, random), ket_of(qubits, random)
    share = random.uniform(0.05, 0.5)
    return (1 - share) * np.outer(ket, ket.conj()) + share * np.outer(other, other.conj()), ket


def _one_damped(qubits: int, random: Random) -> Made:
    """It has rank two, and its concurrence moves as the root of an eigenvalue that is zero."""
    ket, chance = _rotated_ghz(qubits, random), random.uniform(0.02, 0.2)
    operators = np.diag([1, np.sqrt(1 - chance)]), [[0, np.sqrt(chance)], [0, 0]]
    images = np.array([(each @ ket.reshape(2, -1)).ravel() for each in operators])
    return images.T @ images.conj(), ket


def _uniform(qubits: int, random: Random) -> Made:
    return rhobar.random_state(2**qubits, random), _haar(qubits, random)


def _circuit(qubits: int, random: Random) -> Made:
    """A random circuit on a line of qubits, each with its own relaxation and gate errors."""
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Statevector
    from qiskit.quantum_info import random_unitary as haar_gate
    from qiskit_aer import AerSimulator, noise

    t1 = random.uniform(20, 120, qubits)  # microseconds
    t2 = t1 * random.uniform(0.3, 1.5, qubits)
    ideal, real = QuantumCircuit(qubits), QuantumCircuit(qubits)
    for layer in range(random.integers(2, 5)):
        for qubit in range(qubits):
            gate = haar_gate(2, seed=random)
            ideal.unitary(gate, qubit)
            real.unitary(gate, qubit)
            real.rz(random.normal(0, 0.03), qubit)
        for qubit in range(layer % 2 * (qubits > 2), qubits - 1, 2):
            ideal.cx(qubit, qubit + 1)
            real.cx(qubit, qubit + 1)
            real.append(
                noise.depolarizing_error(random.uniform(0.002, 0.02), 2), [qubit, qubit + 1]
            )
        for qubit in range(qubits):
            real.append(noise.thermal_relaxation_error(t1[qubit], t2[qubit], 0.4), [qubit])
    real.save_density_matrix()
    simulator = AerSimulator(method="density_matrix", max_parallel_threads=1)
    rho = simulator.run(real).result().data()["density_matrix"]
    return np.asarray(rho.data), np.asarray(Statevector(ideal).data)


_GHZ, _W = partial(_named, "ghz"), partial(_named, "w")
_DEPHASING, _DEPOLARISING = partial(_paulis, "Z"), partial(_paulis, "XYZ")
NOISY_KETS: dict[str, Callable[[int, Random], Made]] = {
    "Rotated GHZ, white": partial(_noisy, _rotated_ghz, _white),
    "Rotated GHZ, dephasing": partial(_noisy, _rotated_ghz, _DEPHASING),
    "Rotated GHZ, damping": partial(_noisy, _rotated_ghz, _damping),
    "GHZ, depolarising": partial(_noisy, _GHZ, _DEPOLARISING),
    "GHZ, dephasing": partial(_noisy, _GHZ, _DEPHASING),
    "W, damping": partial(_noisy, _W, _damping),
    "Haar ket, depolarising": partial(_noisy, _haar, _DEPOLARISING),
    "Haar ket, 0.03–0.3% white": partial(_noisy, _haar, _white, shares=(3e-4, 3e-3)),
    "Haar ket, 20–70% mixed": partial(_noisy, _haar, _mixed, shares=(0.2, 0.7)),
}
FAMILIES = NOISY_KETS | {"Uniformly drawn": _uniform, "Aer circuit": _circuit}
SEPARABLE: dict[str, Callable[[int, Random], Made]] = {
    "Product, 0.03–0.3% white": partial(_noisy, _product, _white, shares=(3e-4, 3e-3)),
    "Product, depolarising": partial(_noisy, _product, _DEPOLARISING),
    "Two products, mixed": partial(_of_rank_two, _product),
}
AT_AN_EDGE = SEPARABLE | {
    "Two Haar kets, mixed": partial(_of_rank_two, _haar),
    "Rotated GHZ, one qubit damped": _one_damped,
}
