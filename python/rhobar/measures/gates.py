"""Unitary gates by name, such as "H", "CNOT", "XI" or "CZ_AC"."""

import math
import re

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import ComplexArray
from rhobar.errors import InputError
from rhobar.experiment.arrays import kronecker
from rhobar.measures.observables import PAULI
from rhobar.messages import named

_I, _X, _Y, _Z = PAULI
_SWAP = np.eye(4, dtype=np.complex128)[[0, 2, 1, 3]]


def _controlled(gate: ComplexArray) -> ComplexArray:
    return np.asarray(np.kron(np.diag([1, 0]), np.eye(len(gate))) + np.kron(np.diag([0, 1]), gate))


def _root(gate: ComplexArray) -> ComplexArray:
    """Of a gate that is its own inverse."""
    return np.asarray(((1 + 1j) * np.eye(len(gate)) + (1 - 1j) * gate) / 2)


_T = np.diag([1, np.exp(0.25j * np.pi)])
GATES: dict[str, ComplexArray] = {
    "X": _X,
    "Y": _Y,
    "Z": _Z,
    "H": (_X + _Z) / math.sqrt(2),
    "S": _root(_Z),
    "Sdg": _root(_Z).conj(),
    "T": _T,
    "Tdg": _T.conj(),
    "SX": _root(_X),
    "SXdg": _root(_X).conj(),
    "CNOT": _controlled(_X),
    "CY": _controlled(_Y),
    "CZ": _controlled(_Z),
    "SWAP": _SWAP,
    "iSWAP": _SWAP * np.array([1, 1j, 1j, 1]),
    "sqrtSWAP": _root(_SWAP),
    "Toffoli": _controlled(_controlled(_X)),
    "CCZ": _controlled(_controlled(_Z)),
    "Fredkin": _controlled(_SWAP),
}
_SPELLINGS = {"not": "X", "hadamard": "H", "cx": "CNOT", "ccx": "Toffoli", "cswap": "Fredkin"}
_BY_KEY = {name.lower(): gate for name, gate in GATES.items()}
_BY_KEY |= {key: GATES[name] for key, name in _SPELLINGS.items()} | {"i": _I}


def named_gate(name: str, dims: tuple[int, ...]) -> ComplexArray:
    """Its first qubit, which is the control, is the first party unless letters follow the name."""
    key, qubits = re.sub(r"[\s⊗]", "", name.lower().replace("†", "dg")), len(dims)
    if key in ("i", "id", "identity"):
        return np.eye(math.prod(dims), dtype=np.complex128)
    subject = named("target") + f" {brief(name)}: "
    if set(dims) != {2}:
        raise InputError(subject + f"for the dimensions {dims}, give 'identity' or a matrix")
    key, _, letters = key.partition("_")
    is_product = len(key) == qubits and not letters and all(each in _BY_KEY for each in key)
    is_product &= key not in _BY_KEY  # SX is one gate
    gate = kronecker(map(_BY_KEY.__getitem__, key)) if is_product else _BY_KEY.get(key)
    if gate is None:
        raise InputError(
            subject + f"expected identity, one of {', '.join(GATES)}, or a letter for each of the "
            f"{qubits} qubits from I, X, Y, Z, H, S, T"
        )
    size = len(gate).bit_length() - 1
    places = [ord(each) - ord("a") for each in letters] or list(range(qubits))
    if not len(places) == len({*places} & {*range(qubits)}) == size:
        example = f"; say which with letters, as in {key.upper()}_{'ABC'[:size]}" * (size < qubits)
        raise InputError(
            subject
            + f"this gate needs {size} of the parties {', '.join('ABCD'[:qubits])}"
            + example
        )
    order = np.argsort([*places, *(k for k in range(qubits) if k not in places)])
    whole = np.kron(gate, np.eye(2 ** (qubits - size))).reshape(dims * 2)
    return whole.transpose([*order, *(order + qubits)]).reshape(2**qubits, -1).astype(np.complex128)
