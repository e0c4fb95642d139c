"""Which rows are data: those that the options choose, less titles, footers and totals."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rhobar.arguments import brief, refusal
from rhobar.errors import InputError
from rhobar.experiment.limits import MAX_ROWS
from rhobar.io.cells.grid import Grid, Own, Row, is_number, label_names, tidy
from rhobar.io.cells.headings import Name, understand
from rhobar.io.cells.numbers import readings, rough_values
from rhobar.io.layout.header import Layout, is_prose, line_numbers, names_outcomes
from rhobar.io.layout.table import Column, Table, find_column, made_column
from rhobar.messages import as_typed, named

_SUMMARY = re.compile(r"(totals?|sum|mean|average):?", re.IGNORECASE)
_ROWS_SEEN = 8_000
_RANGE = re.compile(r"([0-9]{1,9})(?:\s*([-:–])\s*([0-9]{1,9})?)?")


def refuse_raw_timing(grid: Grid) -> None:
    """Time tags rise by random steps, and a histogram's delays by even ones, past a peak."""
    if not grid.rows or any(understand(cell).role == "which" for cell in grid.rows[0].cells):
        return  # a log of shots
    for _, group in itertools.groupby(grid.rows[:_ROWS_SEEN], lambda row: row.file):
        rows = list(group)[-_ROWS_SEEN // 8 :][9:]  # past any titles
        words = {tuple(cell for cell in row.cells if not is_number(cell)) for row in rows}
        if len(rows) < 30 or len(words) > 1 or sum(map(is_number, rows[0].cells)) != 2:
            continue
        numbers = rough_values(cell for row in rows for cell in row.cells)
        pair = numbers[: len(numbers) // 2 * 2].reshape(-1, 2).T
        for first, other in (pair, pair[::-1]):
            steps, usual = np.diff(first), np.median(other)
            if steps.min() < 0 or not np.median(steps):
                continue
            is_even = np.ptp(np.percentile(steps, [25, 75])) < np.median(steps) / 2
            is_peak = other > 3 * usual + 6 * np.sqrt(abs(usual) + 1)
            if (is_peak[1:] & is_peak[:-1]).any() if is_even else len(set(other)) < 9:
                kind = "a histogram of delays" if is_even else "time tags"
                raise InputError(
                    f"{grid.where(rows[0])}: rows such as {first[0]:.0f}, {other[0]:.0f} look like "
                    f"{kind}; count the coincidences of each setting first"
                )


def data_rows(grid: Grid, layout: Layout, keys: Sequence[Column], own: Own) -> list[Row]:
    """The body without footers and repeated headers. `keys` hold the labels or the angles."""
    rows: list[Row] = []
    skipped: list[Row] = []
    for row in layout.body:
        (skipped if _is_text(row, layout.header, keys, own) else rows).append(row)
    if not rows:
        raise InputError(f"{grid.name}: found no row of counts")
    # With no header to fence it off, a faulty first row must not pass for a title.
    strays = [] if layout.header else [r for r in layout.above if _is_stray(r, keys, rows[0], own)]
    titles = [row for row in layout.above if row not in strays[:1]]
    if titles or skipped:
        grid.notes.append(f"Rows of text or totals skipped: {line_numbers(titles + skipped)}.")
    return strays[:1] + rows


def _is_text(row: Row, header: Row | None, keys: Sequence[Column], own: Own) -> bool:
    if header and row.cells == header.cells:
        return True
    cells = [row.cell(column.index) for column in keys]
    if any(label_names(cell, own) or is_number(cell) for cell in cells):
        return False
    if _SUMMARY.fullmatch(next(cell for cell in row.cells if cell)):
        return True
    filled = [cell for cell in row.cells if cell]
    if len(filled) > 1 and _names_columns_anew(row, header):
        return False
    is_sentence = sum(cell.isalpha() for cell in filled[:3]) == 3
    return is_prose(row, own) and (is_sentence or not any(map(is_number, filled)))


def _names_columns_anew(row: Row, header: Row | None) -> bool:
    """Whether a second table starts here, whose columns may be in another order."""
    names = {cell.lower() for cell in header.cells if cell} if header else set()
    return len(names & {cell.lower() for cell in row.cells}) > 1


def _is_stray(row: Row, keys: Sequence[Column], first: Row, own: Own) -> bool:
    if not is_prose(row, own):
        words = re.split(r"[\s,;]+", " ".join(row.cells))
        if any(label_names(word, own) for word in words):
            return True
    if sum(map(bool, row.cells)) > len(first.cells):
        return False
    numbers = [column for column, cell in enumerate(first.cells) if is_number(cell)]
    has_label = all(label_names(row.cell(column.index), own) for column in keys)
    alike = sum(is_number(row.cell(column)) for column in numbers)
    is_as_wide = len(row.cells) == len(first.cells) and alike > 1
    return has_label or alike == len(numbers) or is_as_wide


def check_widths(table: Table, used: Sequence[Column]) -> None:
    """Refuse a row whose cells may have slipped into other columns."""
    grid, header, rows, columns = table.grid, table.header, table.rows, table.columns
    if grid.delimiter is None or not all(each.is_own for each in columns):
        return  # a reshaped table was checked before
    last_used = max(each.index for each in used)
    widths = [len(row.cells) for row in rows]
    expected = len(header.cells) if header else min(widths)
    last_number = max((each.index for each in columns if each.holds_numbers), default=0)
    if header and grid.delimiter == " " and expected > max(widths):
        raise InputError(
            f"{grid.where(header)}: the header has {expected} words but the rows have "
            f"{max(widths)} cells; put names that hold a space in quotes"
        )
    is_even = len(set(widths)) == 1
    for row, width in zip(rows, widths, strict=True):
        extra = row.cells[expected:]
        is_harmless = not any(map(is_number, extra[:1])) and (
            (is_even and not any(extra)) or not is_number(row.cell(last_used + 1))
        )
        if (extra and not is_harmless) or last_used < width <= min(last_number, expected - 1):
            raise InputError(
                f"{grid.where(row)}: expected {expected} cells, got {width}: {brief(row.cells)}; "
                "a number that holds the delimiter must be in quotes"
            )


def line_ranges(option: object) -> list[range]:
    """From ``"3-18,20"``, ``"3-"``, a range or a list of numbers."""
    if isinstance(option, range) and option.step == 1 and option:
        return [option]
    given = list(option[: MAX_ROWS + 1]) if isinstance(option, range) else option
    matches = [_RANGE.fullmatch(part.strip()) for part in as_typed(given).split(",")]
    ranges = [
        range(int(each[1]), int(each[3] or (MAX_ROWS if each[2] else each[1])) + 1)
        for each in matches
        if each
    ]
    if len(ranges) < len(matches) or not all(ranges):
        raise refusal("rows", "the numbers of lines, from 1, as in '3-18,20'", option)
    return ranges


def with_lines(grid: Grid, option: object) -> Grid:
    """Only the chosen lines, below whatever could be their header."""
    ranges = line_ranges(option)
    last = grid.rows[-1].line if grid.rows else 0
    chosen = bytearray(last + 1)
    for each in ranges:
        start, stop = max(each.start, 0), min(each.stop, last + 1)
        chosen[start:stop] = b"\1" * max(stop - start, 0)
    kept = [row for row in grid.rows if chosen[row.line]]
    if not kept:
        raise InputError(
            f"{grid.name}: " + named("rows") + f" chooses nothing; the last line is {last}"
        )
    above = [
        row
        for row in grid.rows
        if row.line < kept[0].line and (names_outcomes(row) or not any(map(is_number, row.cells)))
    ]
    grid.notes.append(
        f"Only the lines from {kept[0].line} to {kept[-1].line} that were chosen are read."
    )
    return replace(grid, rows=above + kept)


def select_rows(table: Table, option: object) -> None:
    """Keep the rows in which each named column has its value, and set those columns aside."""
    if not isinstance(option, Mapping):
        raise refusal("select", "a mapping from columns to values", option)
    by_index = {each.index: each for each in table.columns}
    headings = [by_index[k].heading if k in by_index else "" for k in range(max(by_index) + 1)]
    for key, value in option.items():
        index = find_column(key, headings, "select", table.grid.name)
        column = by_index.get(index) or made_column(index, "", Name(), [])
        cells, wanted = table.cells(column), _meaning(tidy(value))
        matching = {cell for cell in set(cells) if _meaning(cell) == wanted}
        if not matching:
            raise InputError(
                f"{table.grid.name}: " + named("select") + f": column {column} never holds "
                f"{brief(value)}; it holds {brief(list(dict.fromkeys(cells)))}"
            )
        table.rows = [row for row, cell in zip(table.rows, cells, strict=True) if cell in matching]
        column.name, column.is_selected = column.name._replace(role="ignore"), True
        table.grid.notes.append(f"Only the rows in which {column} is {brief(value)} are read.")


def _meaning(cell: str) -> object:
    """So that 2 selects 2.0 and 2,0."""
    values = set(readings(cell).values())
    return values.pop() if len(values) == 1 else cell.casefold()


def drop_unmeasured(table: Table, counts: Sequence[Column], others: Sequence[Column]) -> None:
    """Skip the rows that have counts only in `others`, such as a longer run beside this one."""

    def is_of_others(row: Row) -> bool:
        return not any(row.cell(each.index) for each in counts) and any(
            is_number(row.cell(each.index)) for each in others
        )

    skipped = [row for row in table.rows if is_of_others(row)]
    if 0 < len(skipped) < len(table.rows):
        table.rows = [row for row in table.rows if not is_of_others(row)]
        table.doubt(
            f"Rows with nothing in column {counts[0]} were taken as not measured: "
            f"{line_numbers(skipped)}. If they counted nothing, write 0 there"
        )
