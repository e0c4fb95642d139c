"""Tables of bare numbers, whose labels come from the `labels` option."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from rhobar.arguments import refusal
from rhobar.errors import InputError, ambiguous
from rhobar.experiment.arrays import as_list
from rhobar.experiment.bases import BASIS_LETTERS
from rhobar.experiment.limits import MAX_PARTIES
from rhobar.io.cells.grid import Grid, Own, Row, is_number, label_names, spelled_names, tidy
from rhobar.io.layout.header import Layout, line_numbers, names_outcomes, table_rows, uncommented
from rhobar.messages import named, the_option, to_paste

_NO_VALUE = re.compile(r"(?i)[+-]?(nan|inf(inity)?)|n/a|#[A-Z/0]+[!?]?")


class Labels:
    """A list of labels, or the names that every party goes through in turn."""

    def __init__(self, option: object, own: Own) -> None:
        if isinstance(option, str):
            words = re.split(r"[\s,;]+", option.strip())
            self._given = words if len(words) > 1 else spelled_names(option, own)
        else:
            self._given = as_list(option, named("labels"))
        if not self._given or not all(isinstance(each, str) and each for each in self._given):
            raise refusal(
                "labels", "labels such as ['HH', 'HV'], or letters such as 'HVDR'", option
            )
        self._given = [tidy(each) for each in self._given]
        self._own = own
        is_single = all(len(spelled_names(each, own)) == 1 for each in self._given)
        is_alphabet = is_single and 1 < len(set(self._given)) == len(self._given)
        self._powers = range(1, (MAX_PARTIES if is_alphabet else 1) + 1)
        self.size = len(self._given)
        first = next((each for each in self._given if each.lower() != "dark"), "")
        self.outcomes = math.prod(map(self._outcomes, spelled_names(first, own)))

    def parties_for(self, rows: int) -> int | None:
        return next((n for n in self._powers if self.size**n == rows), None)

    def listed(self, rows: int, found: str, lines: Sequence[int] = ()) -> list[str]:
        """One for each row. `found` says, for a refusal, where so many rows were found."""
        if (parties := self.parties_for(rows)) is None:
            sizes = [self.size**n for n in self._powers]
            cause = f"{found}, but " + the_option("labels") + " is for "
            cause += f"{' or '.join(map(str, sizes[:4]))} settings"
            for size in [each for each in sizes if rows % each == 0 and each > 9 and lines][-1:]:
                cause += f". The rows may be a series of {rows // size} tomographies of {size} rows"
                cause += "; read the first with " + to_paste(
                    "rows", f"{lines[0]}-{lines[size - 1]}"
                )
            raise ambiguous(cause)
        gap = " " if max(map(len, self._given)) > 1 else ""
        combinations = itertools.product(self._given, repeat=parties)
        return list(map(gap.join, combinations))

    def rows_in(self, numbers: int) -> int | None:
        """How many settings a flat list of so many numbers holds."""
        for n in self._powers:
            if numbers == (self.size * self.outcomes) ** n:
                return int(self.size**n)
        return self.size if len(self._powers) == 1 and numbers % self.size == 0 else None

    def _outcomes(self, name: str) -> int:
        meaning = (self._own or {}).get(name, name)
        if isinstance(meaning, str):
            return 2 if meaning.upper() in BASIS_LETTERS + "I" else 1
        return len(meaning) if np.ndim(np.asarray(meaning, dtype=object)) == 2 else 1


def bare_layout(grid: Grid, labels: Labels | None, own: Own) -> Layout:
    """The header and the rows of numbers, brought to a row for each of `labels` if given."""
    rows = [_without_brackets(row) for row in table_rows(grid, own)]
    rows = [row for row in rows if any(row.cells)]
    numeric = [
        row for row in rows if not row.is_comment and any(map(_stands_for_number, row.cells))
    ]
    if len(numeric) > 1 and names_outcomes(numeric[0]):
        numeric = numeric[1:]
    if not numeric:
        raise InputError(f"{grid.name}: found no row of counts")
    # Titles and totals that hold numbers hold words too, or hold them in other places.
    forms = Counter(map(_words, numeric[:1000]))
    usual = max(forms, key=lambda words: (forms[words], -len(words)))
    width = next(len(row.cells) for row in numeric if _words(row) == usual)
    alike = [k for k, row in enumerate(numeric) if _words(row) == usual or _is_faulty(row, width)]
    body = numeric[alike[0] : alike[-1] + 1]
    before = rows[: rows.index(body[0])]
    header = uncommented(before[-1]) if before and _heads(before[-1], body[0]) else None
    if skipped := [row for row in numeric[: alike[0]] + numeric[alike[-1] + 1 :] if row != header]:
        grid.notes.append(f"Rows of text or totals skipped: {line_numbers(skipped)}.")
    if labels is not None and not usual and (header is None or len(body) == 1):
        body = _without_frame_numbers(body)
        reshaped = _reshaped(grid, body, labels)
        body, header = reshaped, header if reshaped is body else None
    return Layout(header, body, [])


def _without_brackets(row: Row) -> Row:
    """As Python and MATLAB print an array."""
    if not any(cell[:1] in "[]" or cell[-1:] in "[];" for cell in row.cells if cell):
        return row
    cells = [
        cell.strip("[]; ") if is_number(cell.strip("[]; ") or "0") else cell for cell in row.cells
    ]
    return row._replace(cells=list(filter(None, cells)))


def _words(row: Row) -> tuple[int, ...]:
    return tuple(k for k, cell in enumerate(row.cells) if cell and not _stands_for_number(cell))


def _stands_for_number(cell: str) -> bool:
    return is_number(cell) or bool(_NO_VALUE.fullmatch(cell))


def _is_faulty(row: Row, width: int) -> bool:
    """Whether a row at the edge of the data is one of them with a bad cell, and no title."""
    is_total = re.match("(?i)total|sum|mean|av", row.cells[0])
    return len(row.cells) == width < 2 * sum(map(is_number, row.cells)) and not is_total


def _heads(row: Row, first: Row) -> bool:
    if any(map(is_number, row.cells)) and not names_outcomes(row):
        return False
    filled, width = sum(map(bool, uncommented(row).cells)), sum(map(bool, first.cells))
    return width - 1 <= filled <= width and (filled > 1 or len(row.cells) == len(first.cells))


def _without_frame_numbers(body: list[Row]) -> list[Row]:
    """pandas numbers a frame's columns above them, and its rows beside them."""
    first = body[0].cells
    has_index = first[0] == ""
    named_columns = first[has_index:]
    if len(first) < 2 or len(body) < 2 or named_columns != [*map(str, range(len(named_columns)))]:
        return body
    if has_index:
        return [row._replace(cells=row.cells[1:]) for row in body[1:]]
    return body[1:] if len(first) > 3 else body


def _reshaped(grid: Grid, body: list[Row], labels: Labels) -> list[Row]:
    """A list, a square of counts or a table on its side, as a row for each setting."""
    used = {k for row in body for k, cell in enumerate(row.cells) if cell}
    cells = [(row, row.cell(k)) for row in body for k in sorted(used)]
    shape = [size for size in grid.shape or (len(body), len(used)) if size > 1]
    is_wrapped = not all(cell for _, cell in cells) and labels.parties_for(len(body)) is None
    if is_wrapped and grid.delimiter == " ":
        cells = [each for each in cells if each[1]]
        shape = [len(cells)]
    leading = list(itertools.takewhile(labels.size.__eq__, shape))
    products = [math.prod(leading), *itertools.accumulate(shape, int.__mul__)]
    settings = next((size for size in products if labels.parties_for(size)), None)
    if len(shape) == 1:
        settings = labels.rows_in(len(cells))
    is_series = len(shape) == 2 and shape[0] > shape[1] and shape[0] % labels.size == 0
    if settings is None and len(shape) == 2 and labels.parties_for(shape[1]) and not is_series:
        settings = shape[1]
        cells = [cells[k] for start in range(settings) for k in range(start, len(cells), settings)]
        grid.notes.append("Each column of the file is one setting.")
    elif settings is None or settings == len(body):
        return body
    elif len(shape) > 1:
        grid.notes.append("The counts go with the labels row by row, so rows are the first party.")
    width = len(cells) // settings
    groups = (cells[k : k + width] for k in range(0, len(cells), width))
    return [group[0][0]._replace(cells=[cell for _, cell in group]) for group in groups]


def disagreement(given: Sequence[str], cells: Sequence[str], own: Own) -> int | None:
    """The first row whose own label is not the one given."""
    pairs = enumerate(zip(given, cells, strict=True))
    return next((k for k, (a, b) in pairs if label_names(a, own) != label_names(b, own)), None)
