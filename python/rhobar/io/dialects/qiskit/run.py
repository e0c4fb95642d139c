"""What a qiskit-experiments run says of itself, as an object or as saved JSON."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from rhobar.arguments import brief, refusal
from rhobar.array_types import ComplexArray
from rhobar.errors import InputError, ambiguous
from rhobar.experiment.arrays import complex_array
from rhobar.experiment.bases import named_basis, projectors
from rhobar.experiment.limits import MAX_JSON_DEPTH
from rhobar.experiment.preparations import prepared_fields
from rhobar.messages import Doubt, named, setting, to_paste

BASES = "ZXY"  # by m_idx
MITIGATED = ("MitigatedStateTomography", "MitigatedProcessTomography")
COMPONENT = "component"  # the key of `select` that chooses a part of a parallel or batch run
SHIFT = object()  # the key, which no file can hold, of the first clbit of an entry's component
OTHER_BASES = (
    "Give other measurements to Experiment.from_effects; for readout errors, pass the run's data() "
    "and set the experiment's crosstalk"
)
_SIX = ("0", "1", "+", "-", "+i", "-i")
_NAMES = {"PauliPreparationBasis": ("0", "1", "+", "+i"), "Pauli6PreparationBasis": _SIX}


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


def run_of(data: Any, component: object) -> Run:
    """Raises `InputError` if the run records other bases than Z, X, Y."""
    entries, metadata, experiment = data, None, None
    if is_live := callable(getattr(data, "block_for_results", None)):
        # Jobs end in the background, and data() would give only those that have.
        entries, metadata = data.block_for_results().data(), data.metadata
        experiment = getattr(data, "experiment", None)
    elif is_saved := _class_of(data) == "ExperimentData":
        entries = _settings(_settings(data, "_result_data"), "_container")
        metadata = _settings(_settings(data, "_db_data"), "metadata")
        experiment = _settings(data, "_experiment")
    elif isinstance(data, Mapping):
        entries, metadata = data.get("data", data), data.get("metadata")
    if not isinstance(entries, list | tuple) or not entries:
        raise InputError(
            "expected the ExperimentData of a finished tomography run, or the list that its "
            f"data() method gives, got {brief(entries)}"
        )
    entries, path = _component(list(entries), component)
    for index in path:
        metadata = _inside(metadata, "component_metadata", index)
        if is_live:
            experiment = experiment and experiment.component_experiment(index)
        else:
            experiment = _inside(_settings(_settings(experiment)), "args", 0, index)
    if experiment is None:
        fitted = _fitted(data) if is_live and not path else None
        return Run(entries, metadata, is_live or is_saved, fitted)
    inputs = _live_inputs(experiment) if is_live else _saved_inputs(experiment)
    return Run(entries, metadata, preparations=inputs)


def _component(entries: list[Any], wanted: object) -> tuple[list[Any], list[int]]:
    """The entries of one experiment in a composite run, and its number at each level."""
    steps, path = [] if wanted is None else str(wanted).split("."), list[int]()
    while len(path) < MAX_JSON_DEPTH and all(split := list(map(_parts, entries))):
        found = sorted({index for parts in split for index in parts})
        step = steps.pop(0) if steps else str(found[0]) if len(found) == 1 else None
        if step not in [str(index) for index in found]:
            options = [{COMPONENT: ".".join(map(str, [*path, k])) if path else k} for k in found]
            raise ambiguous(
                f"this run holds {len(found)} experiments. If it has child_data(), pass one; or "
                "choose one by its place, from 0, with " + to_paste("select", *options[:2])
            )
        path.append(int(str(step)))
        entries = [parts[path[-1]] for parts in split if path[-1] in parts]
    if steps:
        raise InputError(named("select") + f": this run has no component {brief(wanted)}")
    return entries, path


def _parts(entry: Any) -> dict[int, Any]:
    """An entry for each component that shares this circuit. A mitigated run stays whole."""
    parts = {}
    with suppress(TypeError, LookupError, ValueError, OverflowError):
        outer = entry["metadata"]
        for k, index in enumerate(outer["composite_index"]):
            shift = entry.get(SHIFT, 0) + abs(int(_inside(outer, "composite_clbits", k, 0) or 0))
            parts[int(index)] = {**entry, "metadata": outer["composite_metadata"][k], SHIFT: shift}
        return {} if outer.get("experiment_type") in MITIGATED else parts
    return {}


def _inside(node: Any, *keys: str | int) -> Any:
    for key in keys:
        if isinstance(node, list) and isinstance(key, int):
            node = dict(enumerate(node))
        node = node.get(key) if isinstance(node, Mapping) else None
    return node


def _class_of(node: Any) -> Any:
    """The name of the class of an object that ExperimentEncoder saved. None is ever made."""
    return _inside(node, "__value__", "class", "__value__", "name")


def _settings(node: Any, *keys: str) -> Any:
    return _inside(node, "__value__", "settings", *keys)


def _other_basis(name: object) -> InputError:
    return InputError(
        f"the run was measured in the basis {brief(name)}, which is not the ideal Z, X, Y. "
        + OTHER_BASES
    )


def _saved_inputs(experiment: Any) -> str:
    """The name of the class of its preparations, once its measurements are checked."""
    arguments = _settings(_settings(experiment), "kwargs")
    basis, inputs = (_inside(arguments, f"{k}_basis") for k in ("measurement", "preparation"))
    if basis is not None and (_class_of(basis) != "PauliMeasurementBasis" or _settings(basis)):
        raise _other_basis(_settings(basis, "name") or _class_of(basis))
    return "PauliPreparationBasis" if inputs is None else f"{_class_of(inputs)}"


def _live_inputs(experiment: Any) -> list[list[ComplexArray]] | None:
    """The analysis's bases come first, since a user may have given it the states as they were."""
    is_mitigated = type(experiment).__name__ in MITIGATED  # a calibration, then the tomography
    experiment = experiment.component_experiment(1) if is_mitigated else experiment
    options = getattr(getattr(experiment, "analysis", None), "options", None)

    def recorded(option: str, attribute: str) -> Any:
        return getattr(options, option, None) or getattr(experiment, attribute, None)

    # A mitigated run's analysis puts its readout errors into the basis.
    basis: Any = None if is_mitigated else recorded("measurement_basis", "_meas_circ_basis")
    ideal = [projectors(named_basis(letter, "H-iV"), letter)[0] for letter in BASES]
    for qubit in recorded("measurement_qubits", "_meas_physical_qubits") or [0] if basis else ():
        found = [basis.matrix([k], 0, [qubit]) for k in range(basis.index_shape([qubit])[0])]
        if np.shape(found) != np.shape(ideal) or not np.allclose(found, ideal, atol=1e-9):
            raise _other_basis(basis.name)
    basis = recorded("preparation_basis", "_prep_circ_basis")
    qubits = basis and recorded("preparation_qubits", "_prep_physical_qubits")
    return qubits and [
        [np.asarray(basis.matrix([k], [qubit])) for k in range(basis.index_shape([qubit])[0])]
        for qubit in qubits
    ]


def _fitted(data: Any) -> ComplexArray | None:
    results = data.analysis_results(dataframe=True)
    states = [row.value for row in results.itertuples() if row.name == "state"]
    return np.asarray(states[0].data, dtype=np.complex128) if len(states) == 1 else None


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
    remedy += "matrix of every p_idx with " + setting("bases", example) + " and so on."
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
