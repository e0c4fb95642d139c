"""Write an `Experiment` so that `read` gives it back whole."""

import csv
import dataclasses
import io
import os
import warnings
from pathlib import Path

import numpy as np

from rhobar.errors import InputError, RhobarWarning
from rhobar.experiment import BaseExperiment, ProcessExperiment
from rhobar.experiment.limits import MAX_FILE_BYTES
from rhobar.experiment.patterns import pattern_name, pattern_orders
from rhobar.experiment.preparations import ARROW
from rhobar.io.decoding.text import read_bytes
from rhobar.io.dialects import native
from rhobar.io.grids.delimited import text_grid
from rhobar.io.kinds import IS_PROCESS
from rhobar.io.meaning.assemble import table_experiment
from rhobar.io.reading import read_either
from rhobar.output_files import OutputKind, as_path, write_output


def _content(experiment: BaseExperiment, target: Path) -> bytes:
    as_text = csv_text if target.suffix.lower() == ".csv" else native.json_text
    content = as_text(experiment).encode()
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"{target}: it would exceed {MAX_FILE_BYTES >> 20} MiB, the most that can be read back"
        )
    return content


def _is_written(path: Path) -> bool:
    """A table has no place for a mark, so it must be byte for byte what its counts would give."""
    content = read_bytes(path)
    if path.suffix.lower() == ".json":
        return content.startswith(b'{\n"format": "rhobar-')
    return content == _content(read_either(path, {}), path)


COUNTS = OutputKind("counts", (".json", ".csv"), _is_written)


def write(experiment: BaseExperiment, path: str | os.PathLike[str], force: bool = False) -> None:
    """Write the format that the suffix of `path` names."""
    target = as_path(path)
    if target.suffix.lower() not in COUNTS.suffixes:
        raise InputError(f"{target}: expected a name that ends in {' or '.join(COUNTS.suffixes)}")
    write_output(target, COUNTS, lambda: _content(experiment, target), force)
    if experiment.bit_order and target.suffix.lower() == ".csv":
        warnings.warn(
            f"{target} has the first party's digit first, and does not record that this party is "
            "Qiskit's qubit 0. To compare it with Qiskit's states later, write a .json file",
            RhobarWarning,
            stacklevel=3,
        )


def csv_text(experiment: BaseExperiment) -> str:
    """A table with one row per setting. Raises `InputError` if that would lose anything."""
    buffer = io.StringIO()
    columns = _csv_columns(experiment)
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerows([list(columns), *zip(*columns.values(), strict=True)])
    text = buffer.getvalue()
    if lost := _lost(experiment, text):
        raise InputError(f"a CSV table cannot hold this experiment's {lost}; write a .json file")
    return text


def _csv_columns(data: BaseExperiment) -> dict[str, list[str]]:
    has_dark = data.dark is not None
    keys = {
        "projector" if data.one_detector else "basis": [
            each.rpartition(ARROW)[2] for each in data.labels
        ]
    }
    if isinstance(data, ProcessExperiment):
        keys = {"prepared": [each.partition(ARROW)[0] for each in data.labels]} | keys
    # The apostrophe keeps a spreadsheet from taking +- for a formula.
    columns = {
        name: ["'" * each.startswith(("+", "-", "=", "@")) + each for each in labels]
        + ["Dark"] * has_dark
        for name, labels in keys.items()
    }
    table = data.table if data.dark is None else np.concatenate([data.table, [data.dark]])
    orders = pattern_orders(data.detectors)
    for pattern in sorted(np.ndindex(orders.shape), key=lambda each: orders[each] or 99):
        values = table[(slice(None), *pattern)]
        if not np.isnan(values[0]):
            is_only = data.one_detector and orders[pattern] == data.parties
            name = "counts" if is_only else pattern_name(pattern, data.detectors)
            columns[name] = ["" if np.isnan(value) else f"{value:.0f}" for value in values]
    times = data.time.tolist() + [data.dark_time] * has_dark
    if set(times) != {1}:
        columns["duration (s)"] = [repr(time) for time in times]
    if (data.intensity != 1).any():
        columns["intensity"] = [repr(each) for each in data.intensity.tolist()] + [""] * has_dark
    return columns


def _lost(experiment: BaseExperiment, text: str) -> str:
    """What reading `text` back does not restore."""
    options = {IS_PROCESS: True} if isinstance(experiment, ProcessExperiment) else {}
    try:
        back = native.to_dict(table_experiment(text_grid(text, "", ",", None), "", options))
    except InputError:
        return "measurements, which its labels do not name"
    given = native.to_dict(experiment)
    compared = (each.name for each in dataclasses.fields(experiment) if each.compare)
    return ", ".join(name for name in compared if back.get(name) != given.get(name))
