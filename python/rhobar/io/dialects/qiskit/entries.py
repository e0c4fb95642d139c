"""The counts of a state or process tomography, from the entries of its run.

Qiskit's qubit 0 is the rightmost bit and the right Kronecker factor, so it is the last party.
"""

import numbers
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
from rhobar.experiment.keys import register_of, selected_bits
from rhobar.experiment.limits import MAX_COUNT, MAX_PARTIES
from rhobar.experiment.process import factors_of
from rhobar.io.dialects.qiskit.run import (
    BASES,
    COMPONENT,
    MITIGATED,
    OTHER_BASES,
    SHIFT,
    Run,
    inputs_of,
    run_of,
)
from rhobar.io.kinds import of_kind
from rhobar.messages import Doubt, named, to_paste

_MAX_CLBITS = 2**16


def read_run(data: Any, select: Any, kind: type[Data], bases: object = None) -> Data:
    """An experiment from a tomography that was measured in the Pauli bases, mitigated or not.

    Each entry has ``counts``, and ``metadata`` with ``m_idx`` (0 Z, 1 X, 2 Y for each qubit),
    ``clbits``, and for a process ``p_idx``. Clbits that are not selected on are summed out, and
    repeats of a setting are added. `bases` gives a process's prepared states.
    """
    totals: dict[tuple[tuple[int, ...], str], FloatArray] = {}
    shots: dict[tuple[tuple[int, ...], str], float] = {}
    notes = ["Qiskit's order is kept: its first measured qubit is the last party."]
    select = dict(select) if isinstance(select, Mapping) else select
    run = run_of(data, select.pop(COMPONENT, None) if isinstance(select, dict) else None)
    chosen = selected_bits(select)
    summed: set[str] = set()
    entries, readout = _split_calibration(run, notes)
    for number, entry in enumerate(entries, start=1):
        place = f"Qiskit entry {number}"
        metadata = _metadata(entry, place)
        label, clbits = _measured(metadata, place)
        key = _indices(metadata, "p_idx", _MAX_CLBITS, place), label
        first = next(iter(totals), key)
        if len(label) != len(first[1]):
            raise InputError(
                f"{place}: expected {len(first[1])} measured qubits, as in the first entry, "
                f"found {len(label)}"
            )
        if len(key[0]) != len(first[0]):
            raise InputError(f"{place}: its p_idx differs in length from that of the first entry")
        for clbit in chosen.keys() & set(clbits):
            raise InputError(named("select") + f": clbit {clbit} is one of the tomography's own")
        counts = _marginal(entry, clbits, "clbits" in metadata, place, chosen)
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
        found = _process(totals, list(shots.values()), readout, run, bases, notes)
    elif bases is not None:
        raise InputError(named("bases") + ": this run has no prepared states to give")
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
    bases: object,
    notes: list[str],
) -> ProcessExperiment:
    """`shots` are each setting's before any were selected, which a lossy process needs."""
    used = np.array([prepared for prepared, _ in totals])
    inputs = inputs_of(run, used.shape[1], int(used.max()) + 1, bases, notes)
    if len(inputs) != used.shape[1] or used.max() >= min(map(len, inputs)):
        raise InputError(f"p_idx holds {used.max()}, for which the run's basis has no state")
    rows = [[own[k] for own, k in zip(inputs, row, strict=True)][::-1] for row in used]
    names = [("," * any(name[1:] for name, _ in row)).join(n for n, _ in row) for row in rows]
    measured = [label for _, label in totals]
    return ProcessExperiment.from_bases(
        [[state for _, state in row] for row in rows],
        measured,
        list(totals.values()),
        labels=list(map(setting_label, names, measured)),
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
    widths = {len(label) if set(label) <= set("01") else 0 for _, label in prepared}
    if not kept or len(widths) != 1:
        raise InputError("the mitigated run lacks its calibration or its tomography counts")
    qubits = len(_measured(_metadata(kept[0], "the tomography"), "the tomography")[0])
    clbits = _calibrated_clbits(run.metadata, qubits, widths.pop(), notes)
    tallies = np.zeros((len(clbits), 2, 2))  # party, recorded, prepared
    for entry, label in prepared:
        for tally, clbit in zip(tallies, reversed(clbits), strict=True):
            counts = _marginal(entry, [clbit], True, "the calibration", {})
            tally[:, int(label[-1 - clbit] == "1")] += counts
    notes.append("The readout calibration gives the crosstalk, with its shot noise.")
    return kept, list(tallies)


def _mitigated_metadata(entry: Any) -> Mapping[str, Any]:
    """An entry's own metadata if it belongs to a mitigated run, or else nothing."""
    with suppress(TypeError, KeyError, ValueError):
        (own,) = entry["metadata"]["composite_metadata"]
        if entry["metadata"]["experiment_type"] in MITIGATED:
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
        raise InputError(f"{place}: this is part of a composite experiment of an unknown form")
    if "m_idx" not in metadata:
        raise InputError(f"{place}: the metadata have no m_idx, which names the measured bases")
    return metadata


def _is_below(value: object, limit: int) -> bool:
    """Whether `value` is a whole number from 0 up to, but without, `limit`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return bool(not value < 0 and value < limit and value % 1 == 0)


def _indices(metadata: Mapping[str, Any], key: str, limit: int, place: str) -> tuple[int, ...]:
    """One for each qubit, or none if the key is absent."""
    found = () if metadata.get(key) is None else metadata[key]
    is_short = isinstance(found, list | tuple) and len(found) <= MAX_PARTIES
    if not is_short or not all(_is_below(each, limit) for each in found):
        expected = "0 (Z), 1 (X) or 2 (Y)" if key == "m_idx" else "a whole number"
        raise InputError(
            f"{place}: {key} must hold {expected} for each of up to {MAX_PARTIES} qubits, found "
            f"{brief(found)}"
        )
    return tuple(map(int, found))


def _measured(metadata: Mapping[str, Any], place: str) -> tuple[str, list[int]]:
    """The label and the clbits, which Qiskit pairs with m_idx in ascending order."""
    label = "".join(BASES[k] for k in reversed(_indices(metadata, "m_idx", len(BASES), place)))
    clbits = _indices(metadata, "clbits", _MAX_CLBITS, place) or range(len(label))
    if not 0 < len(clbits) == len(set(clbits)) == len(label):
        raise InputError(
            f"{place}: expected clbits to list {len(label) or 'one or more'} different bit "
            f"positions, one for each of m_idx, found {brief(clbits)}"
        )
    return label, sorted(clbits)


def _marginal(
    entry: Any, clbits: list[int], may_have_others: bool, place: str, chosen: Mapping[int, int]
) -> FloatArray:
    """The counts of each outcome of `clbits`, whose first is the least significant bit."""
    counts, shift = entry.get("counts"), entry.get(SHIFT, 0)
    clbits, chosen = [k + shift for k in clbits], {k + shift: v for k, v in chosen.items()}
    if not isinstance(counts, Mapping):
        raise InputError(
            f"{place}: expected counts such as {{'01': 38}}, found {brief(counts)}; "
            "the run needs meas_level=2"
        )
    totals = np.zeros(2 ** len(clbits))
    widths = set()
    for key, count in counts.items():
        if (register := register_of(key)) is None:
            raise InputError(f"{place}: expected an outcome such as '01 1', found {brief(key)}")
        bits, width = register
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
