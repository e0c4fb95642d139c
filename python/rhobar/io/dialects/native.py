"""rhobar's own JSON form of an experiment, which holds every field exactly."""

import dataclasses
import json
from typing import Any

import numpy as np

from rhobar.arguments import brief, whole
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment, Experiment, ProcessExperiment
from rhobar.experiment.arrays import as_list, real_array
from rhobar.experiment.limits import MAX_ENTRIES, MAX_PARTIES
from rhobar.experiment.outcomes import empty_table

FORMAT, PROCESS_FORMAT = "rhobar-experiment", "rhobar-process"
VERSION = 1

_FIELDS = tuple(each.name for each in dataclasses.fields(Experiment))
_REQUIRED = ("labels", "effects", "choices", "table")
_COMPLEX = ("effects", "preparations")
_COUNTS = ("table", "dark")
# Left out where they are empty, so that version 0.1.0 can read the file.
_NEWER = _FIELDS[_FIELDS.index("accidentals") :]


def to_dict(experiment: BaseExperiment) -> dict[str, Any]:
    """Plain lists, numbers and text, ready for `json.dumps`. A count not recorded is None."""
    kind = PROCESS_FORMAT if isinstance(experiment, ProcessExperiment) else FORMAT
    document: dict[str, Any] = {"format": kind, "version": VERSION}
    for name in (each.name for each in dataclasses.fields(experiment)):
        value = getattr(experiment, name)
        if name in _NEWER and (value is None or (name == "doubts" and not value)):
            continue
        if name == "plate_angles":
            value = tuple(np.where(np.isnan(each), np.array(None), each) for each in value)
        elif name in _COMPLEX:
            value = [{"real": each.real.tolist(), "imag": each.imag.tolist()} for each in value]
        elif name == "table" and value.size > MAX_ENTRIES:
            value = _packed(value)
        elif name in _COUNTS and value is not None:
            value = np.where(np.isnan(value), np.array(None), np.nan_to_num(value).astype(np.int64))
        document[name] = _plain(value)
    return document


def json_text(experiment: BaseExperiment) -> str:
    """With each field on a line of its own."""
    fields = to_dict(experiment).items()
    lines = (f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in fields)
    return "{\n" + ",\n".join(lines) + "\n}\n"


def is_native(document: Any) -> bool:
    """Whether parsed JSON claims to be a saved experiment."""
    return isinstance(document, dict) and document.get("format") in (FORMAT, PROCESS_FORMAT)


def from_dict(document: Any) -> BaseExperiment:
    """The inverse of `to_dict`. Anything else raises `InputError`."""
    if not is_native(document):
        raise InputError(f'expected a saved experiment, with "format": "{FORMAT}"')
    version = document.get("version")
    if version != VERSION:
        remedy = "; upgrade rhobar" if type(version) is int and version > VERSION else ""
        raise InputError(f"expected format version {VERSION}, got {brief(version)}{remedy}")
    fields = {key: value for key, value in document.items() if key not in ("format", "version")}
    kind = ProcessExperiment if document["format"] == PROCESS_FORMAT else Experiment
    for key in fields.keys() - kind.__dataclass_fields__.keys():
        raise InputError(f"unknown key {brief(key)} in a saved experiment")
    for key in _REQUIRED:
        if fields.get(key) is None:
            raise InputError(f"the saved experiment lacks {key!r}")
    for key in fields.keys() & _COMPLEX:
        fields[key] = [_complex(each, key) for each in as_list(fields[key], key)]
    for key in _COUNTS:
        if fields.get(key) is not None:
            is_packed = key == "table" and isinstance(fields[key], dict)
            fields[key] = _unpacked(fields[key]) if is_packed else _with_gaps(fields[key], key)
    if (angles := fields.get("plate_angles")) is not None:
        fields["plate_angles"] = [
            _with_gaps(each, "plate_angles") for each in as_list(angles, "plate_angles")
        ]
    return kind(**fields)


def _packed(table: FloatArray) -> dict[str, Any]:
    """Only the places in a setting's flattened table that were recorded."""
    rows = table.reshape(len(table), -1)
    places = np.flatnonzero(~np.isnan(rows[0]))
    counts = rows[:, places].astype(np.int64)
    detectors = [size - 1 for size in table.shape[1:]]
    return {"detectors": detectors, "places": places.tolist(), "counts": counts.tolist()}


def _unpacked(packed: dict[str, Any]) -> FloatArray:
    if packed.keys() != {"detectors", "places", "counts"}:
        raise InputError(f'table: expected "detectors", "places" and "counts", got {brief(packed)}')
    sizes = as_list(packed["detectors"], "table")[: MAX_PARTIES + 1]
    counts = np.atleast_2d(_with_gaps(packed["counts"], "table"))
    table = empty_table(len(counts), [whole("detectors", each, 1, MAX_ENTRIES) for each in sizes])
    rows = table.reshape(len(table), -1)
    given = as_list(packed["places"], "table")
    places = [whole("places", each, 0, rows.shape[1] - 1) for each in given]
    if counts.shape[1:] != (len(set(places)),) or len(set(places)) < len(places):
        raise InputError(f"table: expected a count for each of {len(places)} distinct places")
    rows[:, places] = counts
    return table


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(each) for each in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def _complex(parts: Any, what: str) -> ComplexArray:
    if not isinstance(parts, dict) or parts.keys() != {"real", "imag"}:
        raise InputError(f'{what}: expected "real" and "imag" for each party, got {brief(parts)}')
    real, imaginary = real_array(parts["real"], what), real_array(parts["imag"], what)
    if real.shape != imaginary.shape:
        raise InputError(f"{what}: the parts have the shapes {real.shape} and {imaginary.shape}")
    result = real.astype(np.complex128)
    result.imag = imaginary
    return result


def _with_gaps(value: Any, what: str) -> FloatArray:
    def filled(item: Any) -> Any:
        if isinstance(item, list):
            return [each if type(each) is int and each < 2**53 else filled(each) for each in item]
        return np.nan if item is None else float(real_array(item, what))

    return real_array(filled(value), what)
