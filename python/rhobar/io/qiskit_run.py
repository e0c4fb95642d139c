"""What a qiskit-experiments run says of itself, as an object or as saved JSON."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import ComplexArray
from rhobar.errors import InputError

_FIRST_KETS = np.array([[1, 0], [1, 1], [1, 1j]]) / np.sqrt([[1], [2], [2]])
OTHER_BASES = (
    "Give other measurements to Experiment.from_effects; for readout errors, pass the run's data() "
    "and set the experiment's crosstalk"
)


class Run(NamedTuple):
    entries: list[Any]
    metadata: Any
    lacks_basis: bool = False  # a run that should say which bases it had, and does not
    fitted: ComplexArray | None = None  # Qiskit's own state or Choi matrix, for such a run
    # Of a process, if it says: each qubit's density matrices, or the name of their class.
    preparations: list[list[ComplexArray]] | str | None = None


def is_qiskit_entries(obj: object) -> bool:
    """Whether parsed JSON holds a run, or its entries, bare or under the key "data"."""
    if _class_of(obj) == "ExperimentData":
        return True
    entries = obj.get("data") if isinstance(obj, Mapping) else obj
    if not isinstance(entries, list) or not entries:
        return False
    return isinstance(entries[0], Mapping) and "metadata" in entries[0]


def run_of(data: Any) -> Run:
    """Raises `InputError` if the run records other bases than Z, X, Y."""
    if callable(getattr(data, "block_for_results", None)):
        # Jobs end in the background, and data() would give only those that have.
        entries = data.block_for_results().data()
        lacks_basis = not _has_pauli_basis(data)
        fitted = _fitted(data) if lacks_basis else None
        run = Run(entries, data.metadata, lacks_basis, fitted, _preparations(data))
    elif _class_of(data) == "ExperimentData":
        run = _encoded_run(_settings(data))
    elif isinstance(data, Mapping):
        run = Run(data.get("data", data), data.get("metadata"))
    else:
        run = Run(data, None)
    if not isinstance(run.entries, list | tuple) or not run.entries:
        raise InputError(
            "expected the ExperimentData of a finished tomography run, or the list that its "
            f"data() method gives, got {brief(run.entries)}"
        )
    return run


def _inside(node: Any, *keys: str) -> Any:
    for key in keys:
        node = node.get(key) if isinstance(node, Mapping) else None
    return node


def _class_of(node: Any) -> Any:
    """The name of the class of an object that ExperimentEncoder saved. None is ever made."""
    return _inside(node, "__value__", "class", "__value__", "name")


def _settings(node: Any, *keys: str) -> Any:
    return _inside(node, "__value__", "settings", *keys)


def _encoded_run(fields: Any) -> Run:
    config = _settings(_settings(_inside(fields, "_experiment")))
    basis = _inside(config, "kwargs", "measurement_basis")
    if basis is not None and (_class_of(basis) != "PauliMeasurementBasis" or _settings(basis)):
        name = _settings(basis, "name") or _class_of(basis)
        raise InputError(
            f"the run was measured in the basis {brief(name)}, which is not the ideal Z, X, Y. "
            + OTHER_BASES
        )
    entries = _settings(_inside(fields, "_result_data"), "_container")
    inputs = _inside(config, "kwargs", "preparation_basis")
    name = "PauliPreparationBasis" if inputs is None else f"{_class_of(inputs)}"
    metadata = _settings(_inside(fields, "_db_data"), "metadata")
    return Run(entries, metadata, config is None, None, config and name)


def _has_pauli_basis(data: Any) -> bool:
    """m_idx counts the settings of whatever basis the run had. False if it does not say."""
    experiment = getattr(data, "experiment", None)
    if experiment is None:
        return False
    options = getattr(getattr(experiment, "analysis", None), "options", None)
    # With no analysis, the experiment's own attribute is the only record of the basis.
    basis = getattr(options, "measurement_basis", None) or getattr(
        experiment, "_meas_circ_basis", None
    )
    qubits = getattr(options, "measurement_qubits", None) or data.metadata.get("m_qubits") or [0]
    if basis is None:
        return True
    for qubit in qubits:
        is_pauli = basis.index_shape([qubit]) == (3,) and all(
            np.allclose(basis.matrix([index], 0, [qubit]), np.outer(ket, ket.conj()), atol=1e-9)
            for index, ket in enumerate(_FIRST_KETS)
        )
        if not is_pauli:
            raise InputError(
                f"qubit {qubit} was measured in the basis {brief(basis.name)}, which is not the "
                "ideal Z, X, Y. " + OTHER_BASES
            )
    return True


def _preparations(data: Any) -> list[list[ComplexArray]] | None:
    """The analysis's basis comes first, since a user may have given it the states as they were."""
    experiment = _tomography_in(getattr(data, "experiment", None))
    options = getattr(getattr(experiment, "analysis", None), "options", None)
    basis = getattr(options, "preparation_basis", None) or getattr(
        experiment, "_prep_circ_basis", None
    )
    qubits = getattr(options, "preparation_qubits", None) or getattr(
        experiment, "_prep_physical_qubits", None
    )
    if basis is None or not qubits:
        return None
    return [
        [np.asarray(basis.matrix([k], [qubit])) for k in range(basis.index_shape([qubit])[0])]
        for qubit in qubits
    ]


def _tomography_in(experiment: Any) -> Any:
    """A mitigated run is a batch of a calibration and the tomography."""
    is_mitigated = type(experiment).__name__ == "MitigatedProcessTomography"
    return experiment.component_experiment(1) if is_mitigated else experiment


def _fitted(data: Any) -> ComplexArray | None:
    results = data.analysis_results(dataframe=True)
    states = [row.value for row in results.itertuples() if row.name == "state"]
    return np.asarray(states[0].data, dtype=np.complex128) if len(states) == 1 else None
