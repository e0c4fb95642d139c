"""Grids, repeat columns and long tables, each brought to one row for each setting."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.experiment.keys import Coding, Pattern, decode, parse_outcome
from rhobar.experiment.labels import IDLE
from rhobar.io.cells.grid import (
    Grid,
    Own,
    Row,
    check_size,
    collect_rows,
    is_by_outcome,
    is_number,
    label_names,
    tidy,
)
from rhobar.io.cells.headings import Name, party_of, understand
from rhobar.io.decoding.text import printed_tree
from rhobar.io.layout.data_rows import check_widths
from rhobar.io.layout.header import Layout
from rhobar.io.layout.table import Column, Table, listing, made_column
from rhobar.messages import setting

_CORNER = re.compile(r"([A-H]+) ?(?:[/\\|]|vs\.?) ?([A-H]+)")
_BY_SETTING = ("time", "intensity", "singles", "pairs", "accidentals")


def with_outcome_rows(grid: Grid, own: Own) -> Grid:
    """Cells that hold counts by outcome, as a dict prints, give the rows of a long table."""
    first = (
        (n, k, cell) for n, row in enumerate(grid.rows[:50]) for k, cell in enumerate(row.cells)
    )
    sample = [(n, k) for n, k, cell in first if is_by_outcome(_printed_dict(cell))]
    top, keyed = min(sample, default=(0,))[0], {k for _, k in sample}
    # Where a heading names the counts, other such cells are something else.
    names = map(understand, grid.rows[top - 1].cells if top else ())
    counted = {k for k, n in enumerate(names) if n.role in ("counts", "outcome") and not n.is_vague}
    if not (keyed := keyed & counted if counted else keyed):
        return grid
    width, total = max(len(row.cells) for row in grid.rows), 0
    keys = [k for k, cell in enumerate(grid.rows[top].cells) if _is_key(cell, own)]
    rows: list[Row] = []
    for group, row in enumerate(grid.rows):
        cells = list(map(row.cell, range(width)))
        found = {k: each for k in keyed if (each := _printed_dict(cells[k]))}
        is_data = found or (keys and all(_is_key(cells[k], own) for k in keys))
        for k in keyed - found.keys() if is_data else ():
            if not row.is_comment and (cells[k] or not found):
                cause = f"expected counts by outcome in column {k + 1}, got {brief(cells[k])}"
                raise InputError(f"{grid.where(row)}: {cause}")
        if group == top and rows and len(rows[-1].cells) > max(keyed):
            rows[-1] = rows[-1]._replace(cells=[*map(rows[-1].cell, range(width)), "outcome"])
        outcomes = dict.fromkeys(key for each in found.values() for key in each)
        check_size(grid.name, total := total + len(outcomes) * width)
        rows += [row] * (not found)
        for key in outcomes:
            counts = (tidy(found[k].get(key, 0)) if k in found else c for k, c in enumerate(cells))
            rows.append(row._replace(cells=[*counts, tidy(key)], group=group))
    return replace(grid, rows=rows, roles=dict.fromkeys(keyed, "counts"))


def _printed_dict(cell: str) -> dict[str, Any]:
    found = printed_tree(cell, "") if "{" in cell[:20] else None
    return found if isinstance(found, dict) else {}


def _is_key(cell: str, own: Own) -> bool:
    return is_number(cell) or bool(label_names(cell, own))


def add_column(table: Table, heading: str, name: Name, cells: Sequence[str]) -> Column:
    """Put `cells` to the right of all others."""
    index = max(max(len(row.cells) for row in table.rows), table.columns[-1].index + 1)
    table.rows = [
        row._replace(cells=[*row.cells, *[""] * (index - len(row.cells)), cell])
        for row, cell in zip(table.rows, cells, strict=True)
    ]
    table.columns.append(made_column(index, heading, name, cells))
    return table.columns[-1]


def melt(table: Table, columns: Sequence[Column], by_rows: bool) -> tuple[Column, list[Column]]:
    """Give each cell of `columns` a row. Returns their new column, and where each came from."""
    check_widths(table, columns)
    pairs = [(row, each) for row in table.rows for each in columns]
    if not by_rows:
        pairs = [(row, each) for each in columns for row in table.rows]
    filled = [(row, each) for row, each in pairs if row.cell(each.index)]
    if len(filled) < len(pairs):
        row, column = next(pair for pair in pairs if not pair[0].cell(pair[1].index))
        table.doubt(
            f"{len(pairs) - len(filled)} empty cells, the first in line {row.line}, column "
            f"{column}, were taken as not measured. If they counted nothing, write 0 there"
        )
    others = [each for each in table.columns if each not in columns]
    width = max((each.index + 1 for each in others), default=0)
    table.rows = [row._replace(cells=row.cells[:width]) for row, _ in filled]
    name = columns[0].name._replace(role="counts", is_vague=False)
    counts = add_column(table, "counts", name, [row.cell(each.index) for row, each in filled])
    table.columns = [*others, counts]
    return counts, [each for _, each in filled]


def label_headings(
    columns: Sequence[Column], row_labels: Sequence[Column], own: Own
) -> list[Column]:
    """The columns of a grid: those of numbers that are headed by a label, and not by an outcome."""
    found = [
        each
        for each in columns
        if not each.is_stated and not each.holds_labels and label_names(each.heading, own)
    ]
    if any(_CORNER.fullmatch(each.heading) for each in row_labels):
        return found
    parties = sum(len(each.labels[0]) for each in row_labels if each.labels)
    ports = [each for each in found if parse_outcome(each.heading, parties)]
    if len(found) < 3 or (len(ports) == 2**parties and len(found) - len(ports) < 2 and parties > 1):
        return []
    return [] if any(c.name.role == "counts" and c.holds_numbers for c in columns) else found


def melt_grid(
    table: Table, headed: Sequence[Column], row_labels: list[Column], is_process: bool
) -> list[Column]:
    """Returns the columns of labels, in the parties' order. A process has its rows' first."""
    headings = [each.heading.upper() for each in headed]
    if row_labels and (again := [c for c in headed if headings.count(c.heading.upper()) > 1]):
        table.doubt(
            f"The label {again[0]} heads several columns, which were read as repeats. Leave one "
            "out with " + table.naming({again[-1]: "ignore"})
        )
    corner = row_labels[0].heading if row_labels else ""
    down = {cell.upper() for each in row_labels for cell in table.cells(each)}
    _, origins = melt(table, headed, by_rows=True)
    across = add_column(table, "label", Name("label"), [each.heading for each in origins])
    if not row_labels:
        return [across]
    if is_process:
        table.grid.notes.append("The table was read as a grid; each row's label is the first half.")
        return [*row_labels, across]
    side = _party_of_rows(corner, table)
    is_turned = side == 1
    text = "The table was read as a grid, with the first party's label "
    text += "above each column" if is_turned else "beside each row"
    if side is None and (
        down != {each.heading.upper() for each in headed} or "state" in corner.lower()
    ):
        table.doubt(
            text
            + ". If each row is a state of its own, choose one with "
            + setting("select", {table.key(row_labels[0]): table.rows[0].cell(row_labels[0].index)})
            + "; if not, write A/B in the corner"
        )
    else:
        table.grid.notes.append(text + ".")
    return [across, *row_labels] if is_turned else [*row_labels, across]


def _party_of_rows(corner: str, table: Table) -> int | None:
    """0 or 1, from a corner such as B/A, or from a title such as "Rows: Bob"."""
    if groups := _CORNER.fullmatch(corner):
        for side, letters in enumerate((groups[1] + groups[2], groups[2] + groups[1])):
            if list(letters) == sorted(letters):
                return side
        raise table.refusal(f"the corner {corner!r} mixes the parties; write them in their order")
    top = table.header.line if table.header else 0
    titles = [" ".join(row.cells) for row in table.grid.rows[:50] if row.line < top]
    for axis, word in re.findall(
        r"(?i)\b(row|col)(?:umn)?s?\W+(?:are )?(\w+ ?\d?)", " ".join(titles)
    ):
        if (party := party_of(word)) is not None:
            return int((party > any(map(str.isdigit, word))) != (axis.lower() == "col"))
    sides = [
        side
        for side in re.findall(r"[^\\/|↓→]+→?", corner.replace(" vs ", "/"))
        if party_of(side) is not None
    ]
    if not sides:
        return None
    first, last = (party_of(each) or 0 for each in (sides[0], sides[-1]))
    is_second = first > (last if len(sides) > 1 else any(map(str.isdigit, corner)))
    return int(is_second != sides[0].endswith("→"))


def transposed(grid: Grid, layout: Layout) -> Grid:
    """For a table whose columns are the settings, and whose rows have names."""
    rows = [row for row in (layout.header, *layout.body) if row and len(row.cells) > 1]
    width = max(len(row.cells) for row in rows)
    turned = ((k + 1, [row.cell(k) for row in rows]) for k in range(width))
    grid.notes.append("Each column of the file is one setting, and is numbered as a row.")
    return replace(grid, rows=collect_rows(grid.name, turned), delimiter=None)


def outcome_columns(
    table: Table, rest: Sequence[Column], labels: Sequence[str], most: Pattern, is_bases: bool
) -> list[Column]:
    """The column that says which outcome each row counts, or one for each party, or none."""

    def holds_outcomes(columns: Sequence[Column]) -> bool:
        found = decode(
            set(_keys(table, columns, labels, len(most), Coding())), most, Coding("big")
        ).values()
        return all(each and all(map(int.__lt__, each, most)) for each in found)

    do_repeat = len(set(labels)) < len(labels)
    named = [c for c in rest if c.name.role == "which" and (c.is_stated or do_repeat or is_bases)]
    if not any(each.is_stated for each in named) and any(c.name.role == "outcome" for c in rest):
        return []
    by_party = [each for each in rest if each.name.role == "party" and each.holds_numbers]
    for group in (named, by_party * do_repeat):
        ordered = sorted(group, key=lambda each: each.name.party or 0)
        is_stated = group is named and any(each.is_stated for each in group)
        if len(group) in (1 if group is named else len(most), len(most)) and (
            is_stated or holds_outcomes(ordered)
        ):
            return ordered
    unnamed = [
        each
        for each in rest
        if each.name.role == ""
        and len(set(each.sample)) > 1
        and do_repeat
        and (is_bases or any(cell[:1] == "0" < cell for cell in each.sample))
        and holds_outcomes([each])
    ]
    return unnamed if len(unnamed) == 1 else []


def _keys(
    table: Table, columns: Sequence[Column], labels: Sequence[str], parties: int, coding: Coding
) -> list[str]:
    keys = [",".join(row.cell(each.index) for each in columns) for row in table.rows]
    if len(columns) == 1 and all(key and not key.strip("01") for key in set(keys)):
        widths: dict[str, set[int]] = {}
        for label, key in zip(labels, keys, strict=True):
            widths.setdefault(label, set()).add(len(key))
        for row, label in enumerate(labels):
            if (
                IDLE in label
                and len(label) == parties
                and widths[label] == {parties - label.count(IDLE)}
            ):
                digits, letters = (
                    iter(keys[row]),
                    label[:: -1 if coding.bit_order == "little" else 1],
                )
                keys[row] = "".join("0" if each == IDLE else next(digits) for each in letters)
        # A spreadsheet turns 00 and 01 into 0 and 1, but leaves 10 and 11.
        is_stripped = any(parties in each for each in widths.values())
        return [key.zfill(parties) for key in keys] if is_stripped else keys
    if set("".join(set(keys))) - {",", " "} == {"1", "2"} and all(len(k) >= parties for k in keys):
        return [key.translate(str.maketrans("12", "01")) for key in keys]  # numbered from 1
    return keys


def pivot(
    table: Table,
    labels: Sequence[str],
    which: Sequence[Column],
    counts: Column | None,
    most: Pattern,
    coding: Coding,
) -> dict[Pattern, Column]:
    """Gather the outcomes of each setting. With no column of `counts`, each row is one shot."""
    check_widths(table, [*which, counts or which[0]])
    keys = _keys(table, which, labels, len(most), coding)
    patterns = decode(set(keys), most, coding)
    shared = [each for each in table.columns if each.name.role in _BY_SETTING]
    shared = [
        each for each in shared if each is not counts and (each.is_stated or each.holds_numbers)
    ]
    groups: dict[tuple[object, ...], tuple[Row, dict[Pattern, str]]] = {}
    seen: Counter[object] = Counter()
    for row, label, key in zip(table.rows, labels, keys, strict=True):
        pattern = patterns[key]
        if not pattern or any(map(int.__ge__, pattern, most)):
            raise InputError(
                f"{table.grid.where(row)}: unknown outcome {brief(key)} in {listing(which)}; "
                f"expected one digit for each of {len(most)} parties"
            )
        run = label, row.file, row.group
        seen[run, pattern] += counts is not None
        first, found = groups.setdefault((run, seen[run, pattern]), (row, {}))
        found[pattern] = row.cell(counts.index) if counts else str(int(found.get(pattern, 0)) + 1)
        for each in shared if counts else ():
            if row.cell(each.index) != first.cell(each.index):
                raise table.refusal(
                    f"column {each} differs between lines {first.line} and {row.line}, which are "
                    "outcomes of one setting. If they were counted apart, label each row by its "
                    "projector; if the column does not matter, use "
                    + table.naming({each: "ignore"})
                )
    recorded = {each for each in patterns.values() if each} | set(
        itertools.product(*map(range, most))
    )
    check_size(table.grid.name, len(groups) * len(recorded))
    start = max(max(len(row.cells) for row in table.rows), table.columns[-1].index + 1)
    order = sorted(recorded)
    table.rows = [
        # An absent coincidence did not occur, but absent singles are missing.
        row._replace(
            cells=[
                *(row.cell(k) for k in range(start)),
                *(found.get(each, "0" if min(each) >= 0 else "") for each in order),
            ]
        )
        for row, found in groups.values()
    ]
    name = counts.name if counts else Name()
    heading = counts.heading if counts and counts.heading else "counts"
    made = [
        made_column(start + k, heading, name._replace(role="counts"), []) for k in range(len(order))
    ]
    dropped = [*which, counts, *([] if counts else shared)]
    table.columns = [each for each in table.columns if each not in dropped] + made
    what = "the count of one outcome" if counts else "one shot"
    table.grid.notes.append(
        f"Each row holds {what}, named in {listing(which)}; an absent one is 0."
    )
    return dict(zip(order, made, strict=True))
