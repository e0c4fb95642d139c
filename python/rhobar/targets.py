"""A target state or process, or an observable in an experiment's own conventions."""

import warnings

import numpy as np

from rhobar import measures
from rhobar.array_types import ComplexArray
from rhobar.errors import InputError, InputWarning
from rhobar.experiment import BaseExperiment, ProcessExperiment
from rhobar.experiment.arrays import kronecker
from rhobar.experiment.bases import DEFAULT_CIRCULAR
from rhobar.experiment.preparations import prepared_fields
from rhobar.measures.channels import is_unitary, with_parties_reversed
from rhobar.measures.observables import as_observable
from rhobar.measures.process_targets import as_process, is_of_qiskit
from rhobar.measures.stack import as_matrix
from rhobar.messages import named, setting

_RIVAL_MARGIN, _RIVAL_LEAST = 0.1, 0.7


def observable_for(data: BaseExperiment, observable: object) -> ComplexArray:
    """The matrix of `observable`. One of Qiskit's is turned round as its states are."""
    matrix = as_observable(observable, data.dimension)
    if data.bit_order != "little" or not is_of_qiskit(observable):
        return matrix
    parts = len(data.subsystems)
    axes = [*reversed(range(parts)), *reversed(range(parts, 2 * parts))]
    return matrix.reshape(data.subsystems[::-1] * 2).transpose(axes).reshape(matrix.shape)


def process_for(data: BaseExperiment, target: object, lossy: bool) -> ComplexArray:
    """The Choi ket or state of `target`. One of Qiskit's is turned round as its states are."""
    dims = data.subsystems
    kinds = set(map(is_of_qiskit, target if isinstance(target, list | tuple) else [target]))
    if data.bit_order == "little" and True in kinds:
        if False in kinds:
            raise InputError(
                named("target") + ": Qiskit's operators are turned round for these counts and "
                "arrays are not, so give every Kraus operator in the same form"
            )
        return with_parties_reversed(as_process(target, dims[::-1], lossy), dims)
    return as_process(target, dims, lossy)


def unitary_for(data: BaseExperiment, target: object, lossy: bool) -> ComplexArray:
    state = process_for(data, target, lossy)
    if not is_unitary(state):
        raise InputError(
            named("target") + ": the average gate fidelity needs a unitary; use process_fidelity"
        )
    return state


def input_for(data: BaseExperiment, state: object) -> ComplexArray:
    """The ket or matrix that a process is given. It may be named as a preparation is."""
    try:
        return state_for(data, state)
    except InputError as error:
        if not isinstance(state, str) or set(state.upper()) & set("RL"):
            raise InputError("state" + str(error).removeprefix("target")) from None
    found = prepared_fields([state], data.subsystems, lambda _: "state", DEFAULT_CIRCULAR, None)
    return kronecker(each[0] for each in found["preparations"])


def rival_of(data: BaseExperiment, target: ComplexArray, estimate: ComplexArray) -> str | None:
    """A sentence if a process is far from its target, but near it under another convention."""
    if not isinstance(data, ProcessExperiment):
        return None
    dims, d, rivals = data.subsystems, data.dimension, {}
    if len(dims) > 1 and dims == dims[::-1]:
        remedy = "put the first party on the left, or name the control first, as in CNOT_BA"
        rivals["with the parties in the other order", remedy] = with_parties_reversed(target, dims)
    if hand := data.handedness or data.circular:
        option = "handedness" if data.handedness else "circular"
        other = "H+iV" if hand == "H-iV" else "H-iV"
        remedy = "check whether the counts need " + setting(option, other)
        rivals["with R and L exchanged", remedy] = target.conj()
    if target.ndim == 1:
        remedy = "check the sign of its phases"
        rivals["if it is inverted", remedy] = target.reshape(d, d).conj().T.ravel()
    own = float(measures.fidelity(estimate, target))
    found = {
        key: round(float(measures.fidelity(estimate, each)), 9) for key, each in rivals.items()
    }
    (change, remedy), best = max(found.items(), key=lambda each: each[1], default=(("", ""), 0.0))
    if best < max(own + _RIVAL_MARGIN, _RIVAL_LEAST):
        return None
    return f"the fidelity to this target is {own:.2f}, but {best:.2f} {change}; " + remedy


def state_for(
    data: BaseExperiment, target: object, estimate: ComplexArray | None = None
) -> ComplexArray:
    """The ket or matrix of `target`. An `estimate` of the state shows a target turned twice."""
    turn = getattr(target, "reverse_qargs", None) if data.bit_order == "little" else None
    state = measures.as_state(turn() if turn else target, data.subsystems, circular=data.circular)
    if turn and estimate is not None and len(set(data.subsystems)) == 1:
        as_given = measures.as_state(target, data.subsystems)
        if np.all(
            measures.fidelity(estimate, as_given) > measures.fidelity(estimate, state) + 0.05
        ):
            warnings.warn(
                "the counts were read with bit_order='little', so the first party is Qiskit's "
                "qubit 0 and the target was turned round to match. It fits better as it was given; "
                "if you reversed its qubits yourself, leave that out",
                InputWarning,
                stacklevel=4,
            )
    return state


def is_pure(state: ComplexArray) -> bool:
    """Of a checked ket or density matrix."""
    return bool(np.vdot(state, state).real > 1 - 1e-5)


def projector_of(state: ComplexArray) -> ComplexArray:
    """Raises `InputError` for a mixed state."""
    if not is_pure(state):
        raise InputError(
            named("target") + ": the fidelity to a mixed state is not linear in ρ, so it has no "
            "unbiased estimate; give a pure target, or use quote('fidelity', target)"
        )
    return as_matrix(state)
