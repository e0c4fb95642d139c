"""The rows of `tomo_input` saved as a table with no header, as MATLAB and spreadsheets do."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.io.dialects.kwiat.literals import Listing, parse_number, require_number
from rhobar.io.dialects.kwiat.text import LAYOUTS

_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLE_LENGTH = 2**16
_SAMPLE_ROWS = 100
# Amplitudes are written normalised or as 1, 1. Larger ones are another table's angles or counts.
_LARGEST_AMPLITUDE = 2

_SPACERS = " \u00a0\u202f\u2009'’"
_GROUPED = {
    decimal: re.compile(rf"[1-9][0-9]{{0,2}}(?:[{_SPACERS}{group}][0-9]{{3}})+(?![0-9])")
    for decimal, group in (".,", ",.")
}
_EITHER_MARK = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}(?![0-9.,])")

Row = tuple[int, list[str]]


def is_bare_rows(text: str) -> bool:
    """Whether most rows at the start of `text` are laid out as Kwiat's, under no header."""
    return _delimiter(text) is not None


def parse_bare_rows(text: str, name: str) -> tuple[Listing, list[str]]:
    """The rows as numbers, and notes on how they were read."""
    delimiter = _delimiter(text) or ","
    rows = _without_empty_columns(list(_rows(text, delimiter)))
    titles = _count_titles(rows)
    notes = ["The rows have no header, and were read as the Kwiat library's tomo_input."]
    if titles:
        notes.append(f"The text down to line {rows[titles - 1][0]} was taken as a title.")
    decimal = _decimal_mark(rows[titles:], delimiter, name)
    table = Listing(1)
    for line, cells in rows[titles:]:
        row = Listing(line)
        for column, cell in enumerate(cells, start=1):
            row.append(
                require_number(_plain(cell, decimal), f"{name}, line {line}, column {column}")
            )
        table.append(row)
    return table, notes


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """The cells of each line that is neither blank nor a comment, without empty last ones."""
    for number, line in enumerate(io.StringIO(text), start=1):
        if line.lstrip(' \t"').startswith(("#", "%", "//", "```")) or line.lower().startswith(
            "sep="
        ):
            continue
        try:
            reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
            cells = [cell.strip() for cell in next(reader)]
        except csv.Error:
            cells = [line]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    """Drop the columns that no row fills; a title, being one cell, fills none."""
    used = {i for _, cells in rows if len(cells) > 1 for i, cell in enumerate(cells) if cell}
    return [
        (line, [cell for i, cell in enumerate(cells) if i in used or cell]) for line, cells in rows
    ]


def _count_titles(rows: list[Row]) -> int:
    """Leading rows of words. A row as wide as the data is a header, and no title."""
    for count, (_, cells) in enumerate(rows):
        numbers = sum(_either_way(cell) is not None for cell in cells[: max(LAYOUTS)])
        if 2 * numbers > len(cells) or len(cells) == len(rows[len(rows) // 2][1]):
            return count
    return len(rows)


def _delimiter(text: str) -> str | None:
    for delimiter in _DELIMITERS:
        sample = islice(_rows(text[:_SAMPLE_LENGTH], delimiter), _SAMPLE_ROWS)
        rows = _without_empty_columns(list(sample))
        data = [cells for _, cells in rows[_count_titles(rows) :]]
        has_header = bool(data) and all(_either_way(cell) is None for cell in data[0])
        if data and not has_header and sum(map(_is_kwiat_row, data)) >= 0.8 * len(data):
            return delimiter
        if data and _is_misshapen(data):
            return delimiter
    return None


def _is_misshapen(data: list[list[str]]) -> bool:
    """Whether rows have a column too many or too few, but are Kwiat's by their complex numbers."""
    if any(len(cells) in LAYOUTS or not 4 <= len(cells) <= max(LAYOUTS) for cells in data):
        return False
    values = [_either_way(cell) for cells in data for cell in cells if len(cell) > 1]
    return None not in values and any(value and value.imag for value in values)


def _is_kwiat_row(cells: list[str]) -> bool:
    if len(cells) not in LAYOUTS:
        return False
    values = [value for cell in cells if (value := _either_way(cell)) is not None]
    if len(values) < len(cells) or values[0].real <= 0:
        return False
    parties, _ = LAYOUTS[len(cells)]
    sizes = [max(abs(value.real), abs(value.imag)) for value in values[-2 * parties :]]
    kets = zip(sizes[::2], sizes[1::2], strict=True)
    return all(0 < max(ket) <= _LARGEST_AMPLITUDE for ket in kets)


def _plain(cell: str, decimal: str) -> str:
    """A cell with no thousands separators, and with a decimal point."""
    if grouped := _GROUPED[decimal].match(cell):
        cell = re.sub("[^0-9]", "", grouped[0]) + cell[grouped.end() :]
    return cell.replace(decimal, ".")


def _either_way(cell: str) -> complex | None:
    value = parse_number(_plain(cell, "."))
    return parse_number(_plain(cell, ",")) if value is None else value


def _decimal_mark(rows: list[Row], delimiter: str, name: str) -> str:
    """The mark that some cell shows to be the decimal one. 1,234 alone shows nothing."""
    doubtful = None
    for line, cells in rows:
        for cell in cells:
            point, comma = (parse_number(_plain(cell, mark)) for mark in ".,")
            if _EITHER_MARK.match(cell):
                if "," in cell or delimiter == ";":
                    doubtful = doubtful or f"{name}, line {line}: {brief(cell)}"
            elif point is None and comma is not None:
                return ","
            elif point is not None and "." in cell:
                return "."
    if doubtful:
        raise InputError(
            f"{doubtful} may hold a decimal mark or a thousands separator, and no other cell "
            "settles it; save the file without thousands separators"
        )
    return "."
