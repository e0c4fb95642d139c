"""A passive choice of basis, read as a table with one row per projector and then gathered."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rhobar.errors import InputError, ambiguous
from rhobar.experiment import BaseExperiment, Experiment
from rhobar.experiment.build import CALIBRATIONS
from rhobar.experiment.gathering import as_passive
from rhobar.io.cells.grid import Grid, Options, Row, check_size, is_number
from rhobar.io.kinds import of_kind
from rhobar.io.layout.header import first_data_row, table_rows, uncommented
from rhobar.messages import to_paste

# A projector's letter and its party's tag, as in H1310 or V_b.
_DETECTOR = r"([HVDARL]|[hvdarl](?=_?[0-9]))[ _]?([0-9]+|[a-z]+|(?<=_)[A-Z])"
_ONE, _TWO = re.compile(_DETECTOR), re.compile(f"{_DETECTOR}[ _&*-]?{_DETECTOR}")


def read_passive(read: Callable[[Options], BaseExperiment], options: Options) -> Experiment:
    """The calibrations are for every detector, so they wait until the rows are gathered."""
    rest = {key: value for key, value in options.items() if key not in CALIBRATIONS}
    data = of_kind(read(rest | {"passive": False}), Experiment)
    calibrations = {key: options[key] for key in options.keys() - rest.keys()}
    return as_passive(data, options.get("bases"), calibrations)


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
