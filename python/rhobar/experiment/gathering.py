"""Rows of projectors that a passive receiver counted at once, gathered into one setting."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.experiment.bases import DEFAULT_CIRCULAR
from rhobar.experiment.experiment import Experiment
from rhobar.experiment.labels import split_label
from rhobar.experiment.passive import passive_fields
from rhobar.messages import named


def as_passive(
    data: Experiment, own: Mapping[str, Any] | None, calibrations: Mapping[str, Any]
) -> Experiment:
    """A label's first row belongs to the first run, its second to the second, and so on."""
    given = dict(calibrations)
    by_label: dict[str, list[int]] = {}
    for row, label in enumerate(data.labels):
        by_label.setdefault(label, []).append(row)
    has_more = data.dark is not None or data.pairs is not None
    if not data.one_detector or has_more or len(set(map(len, by_label.values()))) > 1:
        raise InputError(
            named("passive") + " needs as many rows for each combination of projectors, each with "
            "one count of coincidences, and no Dark row or known pairs"
        )
    runs = list(by_label.values())
    given["time"] = _shared(data.time, runs, "time")
    given["intensity"] = _shared(data.intensity, runs, "intensity")
    if data.accidentals is not None:
        given["accidentals"] = {k: data.accidentals[rows].ravel() for k, rows in by_label.items()}
    if data.singles is not None:
        given["singles"] = []
        for party, column in enumerate(data.singles.T):
            seen: dict[str, list[list[int]]] = {}
            for label, rows in by_label.items():
                seen.setdefault(split_label(label, own)[party], []).append(rows)
            given["singles"].append({k: _shared(column, v, "singles") for k, v in seen.items()})
    counts = {label: data.coincidences[rows].ravel() for label, rows in by_label.items()}
    fields = passive_fields(counts, given, data.circular or DEFAULT_CIRCULAR, own)
    fields["notes"][:0] = data.notes
    return Experiment(**fields, name=data.name, doubts=data.doubts)


def _shared(values: FloatArray, runs: list[list[int]], what: str) -> FloatArray:
    if np.ptp(values[runs], axis=0).any():
        raise InputError(
            f"the rows differ in their {what}, so they were not counted at once, as "
            + named("passive")
            + " says"
        )
    return values[runs[0]]
