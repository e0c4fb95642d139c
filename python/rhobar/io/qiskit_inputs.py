"""The states that the indices ``p_idx`` of Qiskit's process tomography stand for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import ComplexArray
from rhobar.errors import InputError
from rhobar.io.qiskit_run import Run
from rhobar.messages import Doubt

_PAULI = {"0": (1, 0), "1": (0, 1), "+": (1, 1), "-": (1, -1), "+i": (1, 1j), "-i": (1, -1j)}
_KETS = {
    "PauliPreparationBasis": [_PAULI[name] for name in ("0", "1", "+", "+i")],
    "Pauli6PreparationBasis": list(_PAULI.values()),
}


def _projector(ket: Sequence[Any]) -> ComplexArray:
    return np.asarray(np.outer(ket, np.conj(ket)) / np.vdot(ket, ket), dtype=np.complex128)


class Inputs:
    """The run's own states if it holds them, or else those of the basis that it names."""

    def __init__(self, run: Run, used: Sequence[tuple[int, ...]], notes: list[str]) -> None:
        qubits = len(used[0])
        largest = max(map(max, used))
        if isinstance(run.preparations, list):
            self._by_qubit = run.preparations
        else:
            self._by_qubit = [list(map(_projector, _kets(run, largest, notes)))] * qubits
        if len(self._by_qubit) != qubits or largest >= min(map(len, self._by_qubit)):
            raise InputError(f"p_idx holds {largest}, for which the run's basis has no state")

    def states(self, indices: Sequence[int]) -> list[ComplexArray]:
        """In the parties' order, which has qubit 0 last."""
        return [own[k] for own, k in zip(self._by_qubit, indices, strict=True)][::-1]

    def label(self, indices: Sequence[int]) -> str:
        names = [_name(*each) for each in zip(self.states(indices), indices[::-1], strict=True)]
        return ("," if max(map(len, names)) > 1 else "").join(names)


def _name(state: ComplexArray, index: int) -> str:
    fits = (name for name, ket in _PAULI.items() if np.abs(state - _projector(ket)).max() < 1e-9)
    return next(fits, f"p{index}") if state.shape == (2, 2) else f"p{index}"


def _kets(run: Run, largest: int, notes: list[str]) -> Sequence[Any]:
    if isinstance(name := run.preparations, str):
        if name not in _KETS:
            raise InputError(
                f"the run's states were prepared in the basis {brief(name)}, which this file does "
                "not spell out; pass the run itself to ProcessExperiment.from_qiskit"
            )
        return _KETS[name]
    has_six = largest >= 4
    said = (
        "The entries do not record the prepared states, which were taken as "
        + ("0, 1, +, -, +i, -i." if has_six else "Qiskit's default 0, 1, +, +i.")
        + " For another basis, pass the whole run."
    )
    notes.append(Doubt(said) if run.lacks_basis and run.fitted is None else said)
    return _KETS["Pauli6PreparationBasis" if has_six else "PauliPreparationBasis"]
