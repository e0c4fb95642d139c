"""Read the JSON data files of the Kwiat library, with the TOML conf file that goes with them."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.io.dialects.kwiat.assemble import assemble
from rhobar.io.dialects.kwiat.conf import Conf, PathLike, load_conf
from rhobar.io.dialects.kwiat.crosstalk import read_crosstalk
from rhobar.io.dialects.kwiat.json_entries import (
    Entry,
    group_entries,
    group_singles,
    ignored_keys,
    party_detectors,
    read_entries,
    read_states,
    real,
)
from rhobar.io.dialects.kwiat.literals import listing_of
from rhobar.io.dialects.kwiat.record import Record
from rhobar.io.dialects.kwiat.statements import Assignment

_ARRAYS = {
    "coincidence_window": "window",
    "relative_efficiency": "efficiency",
    "crosstalk": "crosstalk",
}
_LAYOUT_KEYS = {
    "n_qubits",
    "n_detectors_per_qubit",
    "n_measurements_per_qubit",
    "measurement_states",
}


def is_kwiat_json(obj: object) -> bool:
    """Whether parsed JSON is a data file of the Kwiat library."""
    if not isinstance(obj, dict):
        return False
    data = obj.get("data")
    first = data[0] if isinstance(data, list) and data else None
    if (_LAYOUT_KEYS - {"n_qubits"}) & obj.keys():
        return True
    # Other programs' files have a number of qubits too, and entries with a basis.
    is_entry = isinstance(first, dict) and all(
        isinstance(first.get(k), list) for k in ("basis", "counts")
    )
    return is_entry or obj.keys() == {"n_qubits"}


def read_kwiat_json(
    obj: Any, path: PathLike, *, conf: PathLike | None = None, scale: float | None = None
) -> Experiment:
    """`path` is where the file is, and where a TOML conf file is looked for."""
    name = os.path.basename(path)
    if not isinstance(obj, dict):
        raise InputError(f"{name}: expected a JSON object with the key 'data', found {brief(obj)}")
    settings = load_conf({}, path, conf, ".toml")
    if unknown := obj.keys() - _LAYOUT_KEYS - _ARRAYS.keys() - {"data"}:
        settings.notes.append(ignored_keys("These keys", unknown))
    for key, setting in _ARRAYS.items():
        if obj.get(key) is not None:
            place = f"{name}, {key}"
            value = obj[key] if isinstance(obj[key], list) else [obj[key]]
            settings.values[setting] = Assignment(listing_of(value, place), place)
    states = read_states(obj, name)
    entries = read_entries(obj, states, name, settings.notes)
    ports = real(obj.get("n_detectors_per_qubit", 1), f"{name}, n_detectors_per_qubit")
    if ports not in (1, 2):
        raise InputError(f"{name}: expected n_detectors_per_qubit to be 1 or 2, found {ports:g}")
    if ports == 1:
        record = _record([[entry] for entry in entries], settings, name)
    else:
        detectors = party_detectors(entries)
        groups, obstacle = group_entries(entries, states, detectors)
        if obstacle is None:
            record = _record(groups, settings, name)
            _pick_channels(settings, groups[0])
        else:
            record = _separate_projectors(entries, settings, name, obstacle)
    return assemble(record, singles_order=None, scale=scale)


def _record(groups: list[list[Entry]], conf: Conf, name: str) -> Record:
    firsts = [group[0] for group in groups]
    is_grouped = len(groups[0]) > 1
    return Record(
        name=name,
        places=[entry.place + " or another of its basis" * is_grouped for entry in firsts],
        kets=np.array([entry.kets for entry in firsts]),
        counts=np.array([[entry.count for entry in group] for group in groups]),
        singles=np.array([group_singles(g) if is_grouped else g[0].singles for g in groups]),
        time=np.array([entry.time for entry in firsts]),
        intensity=np.array([entry.intensity for entry in firsts]),
        conf=conf,
        labels=None if is_grouped else ["".join(entry.names) for entry in firsts],
        are_singles_named=True,
    )


def _by_detectors(conf: Conf, key: str, entries: list[Entry]) -> FloatArray | None:
    """Look each entry's detectors up in a matrix. None if the setting is the same for all."""
    matrix = conf.numbers(key)
    if matrix is None or matrix.min() == matrix.max():
        return None
    values = []
    for entry in entries:
        used = entry.detectors
        if used is None:
            raise InputError(f"{conf.place(key)}: to use it, every entry needs detectors_used")
        if len(used) != matrix.ndim or any(i >= n for i, n in zip(used, matrix.shape, strict=True)):
            raise InputError(
                f"{conf.place(key)}: the shape {matrix.shape} has no element {brief(list(used))}, "
                f"the detectors_used of {entry.place}; detectors are numbered from 0"
            )
        if key == "efficiency" and matrix[used] <= 0:
            raise InputError(
                f"{conf.place(key)}: element {list(used)} must be above 0, found {matrix[used]:g}"
            )
        values.append(matrix[used])
    return np.array(values)


def _pick_channels(conf: Conf, entries: list[Entry]) -> None:
    """Replace the matrices over all detectors by lists over the detector pairs of `entries`."""
    for key in ("efficiency", "window") if conf.flag("doaccidentalcorrection") else ("efficiency",):
        if (values := _by_detectors(conf, key, entries)) is not None:
            conf.values[key] = replace(conf.values[key], value=listing_of(values.tolist(), ""))


def _separate_projectors(entries: list[Entry], conf: Conf, name: str, obstacle: str) -> Record:
    """Entries that were not counted together are so many settings with one detector per qubit."""
    record = _record([[entry] for entry in entries], conf, name)
    _pick_channels(conf, entries)
    window = conf.numbers("window") if conf.flag("doaccidentalcorrection") else None
    both_ports = replace(record, counts=np.zeros((0, 2**record.parties)))
    if read_crosstalk(both_ports) is not None or (window is not None and np.ptp(window) > 0):
        raise InputError(
            f"{obstacle}. With crosstalk or unequal windows, every outcome of a basis must be "
            "listed and counted at the same time"
        )
    efficiency = conf.numbers("efficiency")
    if efficiency is not None and efficiency.min() < efficiency.max():
        record.row_efficiency = efficiency
        del conf.values["efficiency"]
    record.notes.append(f"Each entry is a setting of its own, from a steady source ({obstacle}).")
    return record
