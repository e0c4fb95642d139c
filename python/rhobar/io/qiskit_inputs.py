"""The states that the indices ``p_idx`` of Qiskit's process tomography stand for."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rhobar.arguments import brief, refusal
from rhobar.errors import InputError
from rhobar.experiment.arrays import complex_array
from rhobar.experiment.preparations import prepared_fields
from rhobar.io.qiskit_run import Run
from rhobar.messages import Doubt, to_paste

_SIX = ("0", "1", "+", "-", "+i", "-i")
_NAMES = {"PauliPreparationBasis": ("0", "1", "+", "+i"), "Pauli6PreparationBasis": _SIX}


def inputs_of(
    run: Run, qubits: int, count: int, own: Any, notes: list[str]
) -> Sequence[Sequence[tuple[str, Any]]]:
    """Each qubit's states with their names, by index. The entries use the first `count`."""
    keys = [f"p{k}" for k in range(count)]
    if own is not None:
        if not isinstance(own, Mapping) or set(own) != set(keys):
            raise refusal("bases", f"the state of each p_idx, by the names {brief(keys)}", own)
        notes.append("The prepared states are those that were given, whatever the run holds.")
        return list(zip(*(_by_qubit(key, own[key], qubits) for key in keys), strict=True))
    if isinstance(run.preparations, list):
        six = prepared_fields(_SIX, (2,), str, "H-iV", None)["preparations"][0]
        return [[(_name(s, six) or f"p{k}", s) for k, s in enumerate(q)] for q in run.preparations]
    names = _NAMES.get(run.preparations or list(_NAMES)[count > 4])
    example = {"p0": [1, 0], "p1": [0, 1]}
    remedy = "pass the run itself to ProcessExperiment.from_qiskit, or give the ket or density "
    remedy += "matrix of every p_idx with " + to_paste("bases", example) + " and so on."
    if names is None:
        raise InputError(
            f"the run's states were prepared in the basis {brief(run.preparations)}, which this "
            "file does not spell out; " + remedy
        )
    said = (
        f"The prepared states were taken as the ideal {', '.join(names)}. If the run or its "
        "analysis had another preparation_basis, which is not recorded here, " + remedy
    )
    notes.append(Doubt(said) if run.lacks_basis and run.fitted is None else said)
    return [[(name, name) for name in names]] * qubits


def _by_qubit(key: str, state: Any, qubits: int) -> list[tuple[str, Any]]:
    is_stack = not isinstance(state, str) and complex_array(state, key).shape == (qubits, 2, 2)
    return [(key, each) for each in (state if is_stack else [state] * qubits)]


def _name(state: Any, six: list[Any]) -> str | None:
    pairs = zip(_SIX, six, strict=True) if state.shape == (2, 2) else ()
    return next((name for name, each in pairs if np.abs(state - each).max() < 1e-9), None)
