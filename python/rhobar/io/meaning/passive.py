"""A passive choice of basis, read as a table with one row per projector and then gathered."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.errors import InputError, ambiguous
from rhobar.experiment import BaseExperiment, Experiment
from rhobar.experiment.bases import DEFAULT_CIRCULAR
from rhobar.experiment.build import CALIBRATIONS
from rhobar.experiment.labels import split_label
from rhobar.experiment.passive import passive_fields
from rhobar.io.cells.grid import Grid, Options, Row, check_size, is_number
from rhobar.io.kinds import of_kind
from rhobar.io.layout.header import first_data_row, table_rows, uncommented
from rhobar.messages import named, to_paste

# A projector's letter and its party's tag, as in H1310 or V_b.
_DETECTOR = r"([HVDARL]|[hvdarl](?=_?[0-9]))[ _]?([0-9]+|[a-z]+|(?<=_)[A-Z])"
_ONE, _TWO = re.compile(_DETECTOR), re.compile(f"{_DETECTOR}[ _&*-]?{_DETECTOR}")


def read_passive(read: Callable[[Options], BaseExperiment], options: Options) -> Experiment:
    """The calibrations are for every detector, so they wait until the rows are gathered."""
    rest = {key: value for key, value in options.items() if key not in CALIBRATIONS}
    data = of_kind(read(rest | {"passive": False}), Experiment)
    given: dict[str, Any] = {key: options[key] for key in options.keys() - rest.keys()}
    by_label: dict[str, list[int]] = {}
    for row, label in enumerate(data.labels):
        by_label.setdefault(label, []).append(row)
    has_more = data.dark is not None or data.pairs is not None
    if not data.one_detector or has_more or len(set(map(len, by_label.values()))) > 1:
        raise InputError(
            named("passive") + " needs as many rows for each combination of projectors, each with "
            "one count of coincidences, and no Dark row or known pairs"
        )
    own, runs = options.get("bases"), list(by_label.values())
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


def by_projector(grid: Grid, options: Options) -> tuple[Grid, bool] | None:
    """A row for each column that is named as H1V2, and whether the choice of basis was passive."""
    own, names = options.get("bases"), options.get("columns")
    header = next((row for row in grid.rows[:50] if _pairs(row)), None)
    rows = table_rows(grid, own) if header and "labels" not in options else []
    if not header or not rows or first_data_row(rows, names, own) is not None:
        return None
    header = next((row for row in rows if row.line == header.line), header)  # with any units
    cells, pairs = uncommented(header).cells, _pairs(header)
    singles = {m.groups(): k for k, cell in enumerate(cells) if (m := _ONE.fullmatch(cell))}
    has_singles = all(each in singles for pair in pairs.values() for each in pair)
    if not has_singles and "passive" not in options:
        raise ambiguous(
            f"{grid.name}: columns such as {cells[min(pairs)]!r} name a projector for each party. "
            "Say whether each projector has its own detector, behind a splitter that chooses the "
            "basis, with " + to_paste("passive", True, False)
        )
    taken = {*pairs, *(singles.values() if has_singles else ())}
    check_size(grid.name, len(rows) * len(pairs) * len(cells))
    made: list[Row] = []
    for row in rows:
        rest = [row.cell(k) * (k not in taken) for k in range(max(len(cells), len(row.cells)))]
        if row.line == header.line:
            made.append(Row(row.line, [*rest, "label", "counts", *["A0", "B0"] * has_singles]))
        elif row.line < header.line or row.is_comment or not any(map(is_number, row.cells)):
            made.append(row)
        elif any(row.cells[len(cells) :]):
            raise InputError(f"{grid.where(row)}: expected {len(cells)} cells, as in the header")
        else:
            for k, pair in pairs.items():
                seen = [row.cell(singles[each]) for each in pair if has_singles]
                label = "".join(letter for letter, _ in pair)
                made.append(Row(row.line, [*rest[: len(cells)], label, row.cell(k), *seen]))
    return replace(grid, rows=made), options.get("passive", True)


def _pairs(row: Row) -> dict[int, list[Any]]:
    """Each column's two detectors, in the order in which the first such column has the parties."""
    found = {k: m for k, cell in enumerate(uncommented(row).cells) if (m := _TWO.fullmatch(cell))}
    tags = Counter(frozenset(m.group(2, 4)) for m in found.values())
    usual, uses = max(tags.items(), key=lambda each: each[1], default=((), 0))
    pairs = {k: [m.group(1, 2), m.group(3, 4)] for k, m in found.items() if {m[2], m[4]} == usual}
    if uses < 4 or len(usual) < 2:
        return {}
    first = pairs[min(pairs)][0][1]
    return {k: sorted(pair, key=lambda each: each[1] != first) for k, pair in pairs.items()}
