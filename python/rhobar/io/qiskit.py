"""Read a state tomography of qiskit-experiments. Qiskit itself is not imported.

Qiskit's qubit 0 is the rightmost bit and the right Kronecker factor, so it is the last party.
"""

import numbers
import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import FloatArray
from rhobar.errors import InputError, RhobarWarning
from rhobar.experiment import Experiment
from rhobar.experiment.limits import MAX_COUNT, MAX_PARTIES

_BASES = "ZXY"  # by m_idx
_FIRST_KETS = np.array([[1, 0], [1, 1], [1, 1j]]) / np.sqrt([[1], [2], [2]])
_MAX_CLBITS = 2**16
_BINARY = re.compile(r"(?:0b)?[01]+")
_HEXADECIMAL = re.compile(r"0x[0-9a-f]+")


def is_qiskit_entries(obj: object) -> bool:
    """Whether parsed JSON holds entries of qiskit-experiments, bare or under the key "data"."""
    entries = obj.get("data") if isinstance(obj, Mapping) else obj
    if not isinstance(entries, list) or not entries:
        return False
    return isinstance(entries[0], Mapping) and "metadata" in entries[0]


def from_qiskit(data: Any) -> Experiment:
    """An experiment from a ``StateTomography`` run in the Pauli bases.

    The ExperimentData of a ``MitigatedStateTomography`` is read too, with its readout
    calibration's counts as the ``readout``.

    Parameters
    ----------
    data : ExperimentData or list of dict
        The run, or the entries that its ``data()`` method gives: each has ``counts``, and
        ``metadata`` with ``m_idx`` (0 Z, 1 X, 2 Y for each qubit) and ``clbits``.

    Returns
    -------
    Experiment
        Its states are in Qiskit's order, with the first measured qubit rightmost. Other clbits
        are summed out, and repeats of a setting are added.
    """
    totals: dict[str, FloatArray] = {}
    notes = ["Qiskit's order is kept: its first measured qubit is the last party."]
    first_clbits = None
    is_conditional = False
    entries, readout = _split_calibration(data, _entries(data))
    if readout is not None:
        notes.append("The readout calibration gives the crosstalk, with its shot noise.")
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
        counts = _marginal(entry.get("counts"), clbits, "clbits" in metadata, place)
        totals[label] = totals.get(label, 0) + counts
        is_conditional |= bool(metadata.get("cond_clbits"))
    _require_pauli_basis(data, len(next(iter(totals))))
    if is_conditional:
        notes.append(
            "The conditioning clbits were summed out, so the state is the average of Qiskit's "
            "conditional states. For one of those, keep only the counts with that outcome."
        )
        warnings.warn(notes[-1], RhobarWarning, stacklevel=2)
    return replace(Experiment.from_counts(totals, readout=readout), notes=tuple(notes))


def _entries(data: Any) -> list[Any]:
    if callable(getattr(data, "block_for_results", None)):
        # Jobs end in the background, and data() would give only those that have.
        data = data.block_for_results().data()
    elif isinstance(data, Mapping):
        data = data.get("data", data)
    if not isinstance(data, list | tuple) or not data:
        raise InputError(
            "expected the ExperimentData of a finished StateTomography run, or the list that its "
            f"data() method gives, got {brief(data)}"
        )
    return list(data)


def _split_calibration(data: Any, entries: list[Any]) -> tuple[list[Any], list[FloatArray] | None]:
    """Part a mitigated run into its tomography's entries and each party's calibration counts."""
    run = getattr(data, "metadata", None) or {}
    if run.get("component_types") != ["LocalReadoutError", "StateTomography"]:
        return entries, None
    calibrated, tomography = run["component_metadata"]
    clbits = [list(calibrated["physical_qubits"]).index(q) for q in tomography["m_qubits"]]
    tallies = np.zeros((len(clbits), 2, 2))  # party, recorded, prepared
    kept = []
    for entry in entries:
        (metadata,) = entry["metadata"]["composite_metadata"]
        if "state_label" not in metadata:
            kept.append({**entry, "metadata": metadata})
            continue
        for tally, clbit in zip(tallies, reversed(clbits), strict=True):
            prepared = int(metadata["state_label"][-1 - clbit])
            tally[:, prepared] += _marginal(entry.get("counts"), [clbit], True, "the calibration")
    if not kept or not tallies.sum(axis=1).all():
        raise InputError("the mitigated run lacks its calibration or its tomography counts")
    return kept, list(tallies)


def _metadata(entry: object, place: str) -> Mapping[str, Any]:
    metadata = entry.get("metadata") if isinstance(entry, Mapping) else None
    if not isinstance(metadata, Mapping):
        raise InputError(f"{place}: expected 'counts' and 'metadata', found {brief(entry)}")
    if "composite_metadata" in metadata:
        raise InputError(
            f"{place}: this is part of a composite experiment. Of a batch or parallel run, made "
            "with flatten_results=False, pass one of the child_data(); of a mitigated run, the "
            "whole ExperimentData"
        )
    if metadata.get("p_idx"):
        raise InputError(f"{place}: p_idx marks a process tomography; expected a state tomography")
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


def _marginal(counts: object, clbits: list[int], may_have_others: bool, place: str) -> FloatArray:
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
        if width is not None and width <= clbits[-1]:
            raise InputError(f"{place}: the outcome {brief(key)} has no clbit {clbits[-1]}")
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


def _require_pauli_basis(data: Any, qubits: int) -> None:
    """m_idx counts the settings of whatever basis the run had, and only the run knows which."""
    analysis = getattr(getattr(data, "experiment", None), "analysis", None)
    options = getattr(analysis, "options", None)
    # With no analysis, the experiment's own attribute is the only record of the basis.
    basis = getattr(options, "measurement_basis", None) or getattr(
        getattr(data, "experiment", None), "_meas_circ_basis", None
    )
    if basis is None:
        return
    for qubit in getattr(options, "measurement_qubits", None) or range(qubits):
        is_pauli = basis.index_shape([qubit]) == (3,) and all(
            np.allclose(basis.matrix([index], 0, [qubit]), np.outer(ket, ket.conj()), atol=1e-9)
            for index, ket in enumerate(_FIRST_KETS)
        )
        if not is_pauli:
            raise InputError(
                f"qubit {qubit} was measured in the basis {brief(basis.name)}, which is not the "
                "ideal Z, X, Y. Give other measurements to Experiment.from_effects; for readout "
                "errors, pass the run's data() and set the experiment's crosstalk"
            )
