"""Read a state or process tomography of qiskit-experiments. Qiskit itself is not imported.

Qiskit's qubit 0 is the rightmost bit and the right Kronecker factor, so it is the last party.
"""

import numbers
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment, Experiment, ProcessExperiment
from rhobar.experiment.base import Data
from rhobar.experiment.build_process import setting_label
from rhobar.experiment.keys import selected_bits
from rhobar.experiment.limits import MAX_COUNT, MAX_PARTIES
from rhobar.experiment.process import factors_of
from rhobar.io.kinds import of_kind
from rhobar.io.qiskit_inputs import Inputs
from rhobar.io.qiskit_run import OTHER_BASES, Run, run_of
from rhobar.io.qiskit_run import is_qiskit_entries as is_qiskit_entries
from rhobar.messages import Doubt, named, to_paste

_BASES = "ZXY"  # by m_idx
_MITIGATED = ("MitigatedStateTomography", "MitigatedProcessTomography")
_MAX_CLBITS = 2**16
_BINARY = re.compile(r"(?:0b)?[01]+")
_HEXADECIMAL = re.compile(r"0x[0-9a-f]+")


def read_run(data: Any, select: object, kind: type[Data]) -> Data:
    """An experiment from a tomography that was measured in the Pauli bases, mitigated or not.

    Each entry has ``counts``, and ``metadata`` with ``m_idx`` (0 Z, 1 X, 2 Y for each qubit),
    ``clbits``, and for a process ``p_idx``. Clbits that are not selected on are summed out, and
    repeats of a setting are added.
    """
    totals: dict[tuple[tuple[int, ...], str], FloatArray] = {}
    shots: dict[tuple[tuple[int, ...], str], float] = {}
    notes = ["Qiskit's order is kept: its first measured qubit is the last party."]
    run, chosen = run_of(data), selected_bits(select)
    first_clbits = None
    summed: set[str] = set()
    entries, readout = _split_calibration(run, notes)
    for number, entry in enumerate(entries, start=1):
        place = f"Qiskit entry {number}"
        metadata = _metadata(entry, place)
        label = _label(metadata["m_idx"], place)
        clbits = _clbits(metadata.get("clbits"), len(label), place)
        first_clbits = first_clbits or clbits
        if len(clbits) != len(first_clbits):
            raise InputError(
                f"{place}: expected {len(first_clbits)} measured qubits, as in the first entry, "
                f"found {len(clbits)}"
            )
        for clbit in chosen.keys() & set(clbits):
            raise InputError(named("select") + f": clbit {clbit} is one of the tomography's own")
        counts = _marginal(entry.get("counts"), clbits, "clbits" in metadata, place, chosen)
        key = _prepared(metadata.get("p_idx"), place), label
        if len(key[0]) != len(next(iter(totals), key)[0]):
            raise InputError(f"{place}: its p_idx differs in length from that of the first entry")
        totals[key] = totals.get(key, 0) + counts
        shots[key] = shots.get(key, 0) + sum(map(float, entry["counts"].values()))
        if isinstance(conditions := metadata.get("cond_clbits"), list | tuple):
            summed |= {str(each) for each in conditions} - set(map(str, chosen))
    if chosen:
        if not any(each.any() for each in totals.values()):
            raise InputError(named("select") + ": no shot has these values of the clbits")
        notes.append(f"Only the shots whose clbits are {chosen} are read.")
    if summed:
        example = {int(each): 0 for each in sorted(summed) if each.isdecimal()} | chosen
        notes.append(
            Doubt(
                "The conditioning clbits were summed out, so the state is the average of Qiskit's "
                "conditional states. For one of those, use " + to_paste("select", example) + "."
            )
        )
    found: BaseExperiment
    if any(prepared for prepared, _ in totals):
        found = _process(totals, list(shots.values()), readout, run, notes)
    else:
        found = Experiment.from_counts({k[1]: v for k, v in totals.items()}, readout=readout)
    if run.lacks_basis and readout is None:
        notes += _confirm_bases(found, None if chosen else run.fitted)
    return of_kind(replace(found, notes=tuple(notes)), kind)


def _process(
    totals: Mapping[tuple[tuple[int, ...], str], FloatArray],
    shots: list[float],
    readout: list[FloatArray] | None,
    run: Run,
    notes: list[str],
) -> ProcessExperiment:
    """`shots` are each setting's before any were selected, which a lossy process needs."""
    inputs = Inputs(run, [prepared for prepared, _ in totals], notes)
    return ProcessExperiment.from_bases(
        [inputs.states(prepared) for prepared, _ in totals],
        [label for _, label in totals],
        list(totals.values()),
        labels=[setting_label(inputs.label(prepared), label) for prepared, label in totals],
        readout=readout,
        intensity=np.maximum(shots, 1) / max(*shots, 1),
    )


def _confirm_bases(data: BaseExperiment, fitted: ComplexArray | None) -> list[str]:
    """The child of a batch forgets its bases, but Qiskit's own fit of it knew them."""
    factors = factors_of(data)
    if fitted is None or fitted.shape != (factors.dimension,) * 2:
        return [
            Doubt(
                "This run does not record its bases, and was taken as Z, X, Y. If that is right, "
                "pass its data() to say so."
            )
        ]
    rho, parties = fitted.reshape(factors.subsystems * 2) / fitted.trace(), len(factors.effects)
    for label, choices, counts in zip(data.labels, factors.choices, data.coincidences, strict=True):
        expected: Any = rho
        for party, (effects, choice) in enumerate(zip(factors.effects, choices, strict=True)):
            expected = np.tensordot(expected, effects[choice], ([0, parties - party], [2, 1]))
        shots = max(counts.sum(), 1)
        if np.abs(expected.real - counts / shots).max() > 0.01 + 2.5 / np.sqrt(shots):
            raise InputError(
                f"Qiskit's own fit of this run does not give the counts of {label}, so its basis "
                "is not the ideal Z, X, Y. " + OTHER_BASES
            )
    return ["The run does not record its bases; Qiskit's own fit of it bears out Z, X, Y."]


def _split_calibration(run: Run, notes: list[str]) -> tuple[list[Any], list[FloatArray] | None]:
    """Part a mitigated run into its tomography's entries and each party's calibration counts."""
    inner = [_mitigated_metadata(each) for each in run.entries]
    if not all(inner):
        return list(run.entries), None
    pairs = list(zip(run.entries, inner, strict=True))
    kept = [{**entry, "metadata": own} for entry, own in pairs if "state_label" not in own]
    prepared = [(entry, str(own["state_label"])) for entry, own in pairs if "state_label" in own]
    widths = {len(label) if _BINARY.fullmatch(label) else 0 for _, label in prepared}
    if not kept or len(widths) != 1:
        raise InputError("the mitigated run lacks its calibration or its tomography counts")
    qubits = len(_label(_metadata(kept[0], "the tomography")["m_idx"], "the tomography"))
    clbits = _calibrated_clbits(run.metadata, qubits, widths.pop(), notes)
    tallies = np.zeros((len(clbits), 2, 2))  # party, recorded, prepared
    for entry, label in prepared:
        for tally, clbit in zip(tallies, reversed(clbits), strict=True):
            counts = _marginal(entry.get("counts"), [clbit], True, "the calibration", {})
            tally[:, int(label[-1 - clbit] == "1")] += counts
    notes.append("The readout calibration gives the crosstalk, with its shot noise.")
    return kept, list(tallies)


def _mitigated_metadata(entry: Any) -> Mapping[str, Any]:
    """An entry's own metadata if it belongs to a mitigated run, or else nothing."""
    with suppress(TypeError, KeyError, ValueError):
        (own,) = entry["metadata"]["composite_metadata"]
        if entry["metadata"]["experiment_type"] in _MITIGATED:
            return dict(own)
    return {}


def _calibrated_clbits(metadata: Any, qubits: int, width: int, notes: list[str]) -> list[int]:
    """The calibration's clbit for each measured qubit. Only the run's metadata say which."""
    with suppress(TypeError, KeyError, ValueError):
        calibrated, tomography = metadata["component_metadata"]
        clbits = [list(calibrated["physical_qubits"]).index(q) for q in tomography["m_qubits"]]
        if len(clbits) == qubits and max(clbits) < width:
            return clbits
    remedy = "save the whole run, with json.dump(run, file, cls=ExperimentEncoder)"
    if qubits != width:
        raise InputError(
            f"the entries do not say which {qubits} of the {width} calibrated qubits were "
            f"measured; {remedy}"
        )
    if qubits > 1:
        notes.append(
            Doubt(
                "The calibration was matched to the qubits in their order. If measurement_indices "
                f"gave another, {remedy}."
            )
        )
    return list(range(qubits))


def _metadata(entry: object, place: str) -> Mapping[str, Any]:
    metadata = entry.get("metadata") if isinstance(entry, Mapping) else None
    if not isinstance(metadata, Mapping):
        raise InputError(f"{place}: expected 'counts' and 'metadata', found {brief(entry)}")
    if "composite_metadata" in metadata:
        raise InputError(
            f"{place}: this is part of a composite experiment. Of a batch or parallel run, made "
            "with flatten_results=False, pass one of the child_data()"
        )
    if "m_idx" not in metadata:
        raise InputError(f"{place}: the metadata have no m_idx, which names the measured bases")
    return metadata


def _is_below(value: object, limit: int) -> bool:
    """Whether `value` is a whole number from 0 up to, but without, `limit`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return bool(not value < 0 and value < limit and value % 1 == 0)


def _label(indices: object, place: str) -> str:
    if not isinstance(indices, list | tuple) or not 1 <= len(indices) <= MAX_PARTIES:
        raise InputError(
            f"{place}: expected m_idx to list 1 to {MAX_PARTIES} qubits, found {brief(indices)}"
        )
    if not all(_is_below(index, len(_BASES)) for index in indices):
        raise InputError(f"{place}: m_idx must hold 0 (Z), 1 (X) or 2 (Y), found {brief(indices)}")
    return "".join(_BASES[int(index)] for index in reversed(indices))


def _prepared(indices: object, place: str) -> tuple[int, ...]:
    if indices is None:
        return ()
    if not isinstance(indices, list | tuple) or not all(_is_below(k, _MAX_CLBITS) for k in indices):
        raise InputError(f"{place}: expected p_idx to list whole numbers, found {brief(indices)}")
    return tuple(map(int, indices))


def _clbits(clbits: object, qubits: int, place: str) -> list[int]:
    if clbits is None:
        return list(range(qubits))
    if (
        not isinstance(clbits, list | tuple)
        or not all(_is_below(clbit, _MAX_CLBITS) for clbit in clbits)
        or not len(clbits) == len(set(clbits)) == qubits
    ):
        raise InputError(
            f"{place}: expected clbits to list {qubits} different bit positions, one for each of "
            f"m_idx, found {brief(clbits)}"
        )
    # Qiskit's fitters pair m_idx with the clbits in ascending order, however they are listed.
    return sorted(map(int, clbits))


def _marginal(
    counts: object, clbits: list[int], may_have_others: bool, place: str, chosen: Mapping[int, int]
) -> FloatArray:
    """The counts of each outcome of `clbits`, whose first is the least significant bit."""
    if not isinstance(counts, Mapping):
        raise InputError(
            f"{place}: expected counts such as {{'01': 38}}, found {brief(counts)}; "
            "the run needs meas_level=2"
        )
    totals = np.zeros(2 ** len(clbits))
    widths = set()
    for key, count in counts.items():
        bits, width = _register(key, place)
        widths.add(width)
        if len(widths - {None}) > 1:
            raise InputError(f"{place}: the outcome {brief(key)} differs in length from the others")
        if width is not None and width <= (last := max([*clbits, *chosen])):
            raise InputError(f"{place}: the outcome {brief(key)} has no clbit {last}")
        if not may_have_others and (width or bits.bit_length()) > len(clbits):
            raise InputError(
                f"{place}: the outcome {brief(key)} has more bits than m_idx has qubits, and the "
                "metadata have no clbits to say which were measured"
            )
        if not _is_below(count, MAX_COUNT):
            raise InputError(
                f"{place}: expected a whole count from 0 to 2**53 for {brief(key)}, found "
                f"{brief(count)}; probabilities and mitigated counts cannot be used"
            )
        if all(bits >> clbit & 1 == value for clbit, value in chosen.items()):
            totals[sum((bits >> clbit & 1) << i for i, clbit in enumerate(clbits))] += float(count)
    return totals


def _register(key: object, place: str) -> tuple[int, int | None]:
    """An outcome's bits, and how many there are if the key shows it."""
    if isinstance(key, int) and key >= 0:
        return key, None
    text = key.replace(" ", "").replace("_", "").lower() if isinstance(key, str) else ""
    if _HEXADECIMAL.fullmatch(text):
        return int(text, 16), None
    if _BINARY.fullmatch(text):
        return int(text, 2), None if text.startswith("0b") else len(text)
    raise InputError(f"{place}: expected an outcome such as '01 1' or '0x3', found {brief(key)}")
