"""An `Experiment` as a CSV table that reads back whole."""

import csv
import dataclasses
import io

import numpy as np

from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment, ProcessExperiment
from rhobar.experiment.patterns import pattern_name, pattern_orders
from rhobar.experiment.preparations import ARROW
from rhobar.io import native
from rhobar.io.grids.delimited import text_grid
from rhobar.io.kinds import IS_PROCESS
from rhobar.io.meaning.assemble import table_experiment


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
