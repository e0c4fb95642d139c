"""JSON counts by label: ``{"XX": {"01": 38, ...}, ...}``, alone or under the key "counts"."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.experiment import Experiment, build
from rhobar.experiment.arrays import real_array
from rhobar.experiment.bases import DEFAULT_CIRCULAR
from rhobar.experiment.measurements import split_label
from rhobar.messages import either_way, named, setting, the_option

_STORED_OPTIONS = frozenset({"circular", "bit_order", *build.Apparatus.__annotations__})
COUNTS_OPTIONS = _STORED_OPTIONS | {"bases"}


def read_counts_json(document: Any, name: str, options: Mapping[str, Any]) -> Experiment:
    """Read parsed JSON under `options`, which are among `COUNTS_OPTIONS`."""
    notes = ["JSON counts by label; an absent outcome is zero."]
    options = dict(options)
    if isinstance(document, dict) and "counts" in document:
        for key in document.keys() & _STORED_OPTIONS:
            if key in options:
                raise InputError(named(key) + " is given both in the file and as an option")
            options[key] = document[key]
        if ignored := sorted(document.keys() - _STORED_OPTIONS - {"counts"}):
            notes.append(f"Keys ignored: {brief(ignored)}.")
        document = document["counts"]
    if not isinstance(document, dict):
        raise InputError(
            'expected counts by label, such as {"ZX": {"00": 38, ...}}, Kwiat JSON, '
            f"qiskit-experiments entries or a saved experiment, got {brief(document)}"
        )
    _refuse_hexadecimal(document)
    bit_order = str(options.pop("bit_order", "big")).removesuffix("-endian")
    if bit_order not in ("big", "little"):
        raise InputError(
            named("bit_order") + f": expected 'big' or 'little', got {brief(bit_order)}"
        )
    circular, own = options.pop("circular", DEFAULT_CIRCULAR), options.pop("bases", None)
    if bit_order == "little":
        first = next((label for label in document if not build.is_dark(label)), "")
        parties = len(split_label(first, own))
        document = {label: _reversed(row, label, parties) for label, row in document.items()}
    if any(isinstance(counts, dict | list) for counts in document.values()):
        side = "last" if bit_order == "little" else "first"
        notes.append(
            f"The {side} digit of an outcome goes with the first letter of its label, "
            f"as {either_way('bit_order')} is '{bit_order}'."
        )
    apparatus: Any = options
    fields = build.counts_fields(document, circular, own, apparatus)
    return Experiment(**fields, notes=tuple(notes), name=name)


def _refuse_hexadecimal(document: dict[str, Any]) -> None:
    keys = [key for counts in document.values() if isinstance(counts, dict) for key in counts]
    if keys and all(re.fullmatch("0x[0-9a-f]+", key) for key in keys):
        raise InputError(
            f"outcomes such as {brief(keys[0])} are hexadecimal; write one binary digit a party, "
            "as Qiskit's get_counts does, and see " + the_option("bit_order")
        )


def _reversed(counts: Any, label: str, parties: int) -> Any:
    if isinstance(counts, dict):
        return {key[::-1]: count for key, count in counts.items()}
    values = real_array(counts, label)
    if values.size > 1 and (parties > 7 or values.size != 2**parties):
        raise InputError(
            f"{label}: with " + setting("bit_order", "little") + ", give these counts by outcome"
        )
    return np.transpose(values.reshape((2,) * parties)) if values.size > 1 else counts
