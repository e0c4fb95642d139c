"""Rows of text cells that remember where they came from, and what a cell looks like."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, NamedTuple

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.experiment.bases import BASIS_LETTERS, PROJECTOR_LETTERS
from rhobar.experiment.keys import Coding, decode
from rhobar.experiment.labels import IDLE, split_label
from rhobar.experiment.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from rhobar.units import duration_seconds

Options = Mapping[str, Any]
"""Those of `rhobar.read` that were given."""
Own = Mapping[str, Any] | None
"""The user's own labels, from the bases option."""

LONGEST_CELL = 200
"""Longer cells are never labels, numbers or column names, so no pattern is run on them."""

_LETTERS = frozenset(BASIS_LETTERS + PROJECTOR_LETTERS)
_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
_LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\u200b": None, "\u200e": None, **_FULL_WIDTH}
)
_BRACKETS = str.maketrans(dict.fromkeys("()[]'\"<⟨", " "))
_NUMERIC = re.compile(r"[+-]?[.,]?[0-9][0-9.,'_ ]*([eE][+-]?[0-9]+)?")
_COUNT_OF = re.compile(r"^(?:N|C|CC|n|c)(?:_|(?=\())")  # as in N_HV and C(H,V)
_COMMENT = re.compile(r"#(?!N/A|NAME\?|REF!|VALUE!|DIV/0!)|//|%")


class Exact(str):
    """A cell that was stored as a number, so its point is surely a decimal point."""


class Row(NamedTuple):
    line: int
    cells: list[str]
    file: str = ""  # in a folder
    group: int = 0  # outcomes of different groups are not of one setting

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(next(cell for cell in self.cells if cell)))


@dataclass
class Grid:
    """The rows of a table that are not blank."""

    name: str
    rows: list[Row]
    delimiter: str | None = None  # " " for runs of spaces; None where cells have no separator
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # text that the container holds elsewhere
    titles: list[str] = field(default_factory=list)  # of the files of a folder
    facts: list[str] = field(default_factory=list)  # the numbers that it holds elsewhere, by name
    labels_beside: list[str] = field(default_factory=list)  # a list of labels that it holds
    sheet: str = ""
    of_titles: Sequence[
        str
    ] = ()  # headings of columns that were made from titles, and are not read
    shape: tuple[int, ...] = ()  # of the array whose numbers these are, if it has over two axes

    def where(self, row: Row) -> str:
        name = f"{self.name}, {row.file}" if row.file else self.name
        return f"{name}, {'line' if self.delimiter else 'row'} {row.line}"


def check_size(name: str, cells: int = 0, rows: int = 0, columns: int = 0) -> None:
    sizes = (rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns"), (cells, MAX_CELLS, "cells")
    for size, limit, what in sizes:
        if size > limit:
            raise InputError(f"{name}: more than the limit of {limit:,} {what}")


def collect_rows(name: str, source: Iterable[tuple[int, Sequence[Any]]]) -> list[Row]:
    """Tidy numbered rows, within the limits on a table's size."""
    rows = []
    total = 0
    for line, values in source:
        if len(values) > MAX_COLUMNS:  # a workbook keeps empty cells that have a style
            values = values[: max((k for k, v in enumerate(values, 1) if v is not None), default=0)]
        total += len(values)
        check_size(name, total, line, len(values))
        cells = [tidy(value) for value in values]
        if any(cells):
            rows.append(Row(line, cells))
    return rows


def tidy(value: Any) -> str:
    """A cell as text, without the marks that keep a spreadsheet from reinterpreting it."""
    if isinstance(value, str):
        if value.isascii() and value.isalnum():
            return str(value)
        text = " ".join(value.translate(_LOOKALIKES).split())
        if text.startswith('="') and text.endswith('"'):
            return text[2:-1]
        return text.strip("'\"")
    if value is None:
        return ""
    if (seconds := duration_seconds(value)) is not None:
        return Exact(f"{seconds!r} s")
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        return Exact(brief(int(value)))
    return "" if value != value else Exact(repr(float(value)).removesuffix(".0"))


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number in any locale."""
    return len(cell) <= LONGEST_CELL and bool(_NUMERIC.fullmatch(cell))


def label_names(cell: str, own: Own) -> list[str] | None:
    """The name for each party in a cell such as ``zx`` or ``|H,V>``; None if it is no label."""
    if len(cell) > LONGEST_CELL or (not own and cell[:1].isdigit()):
        return None
    if cell.lower() == "dark":
        return ["Dark"]
    spelled = spelled_names(cell, own)
    if IDLE in spelled and set(spelled) <= {IDLE, *BASIS_LETTERS}:
        return spelled
    names = [name if own and name in own else name.upper() for name in spelled]
    known = all(name in _LETTERS or (own and name in own) for name in names)
    return names if names and known else None


def spelled_names(cell: str, own: Own) -> list[str]:
    """The names in a cell as they are written, known or not."""
    if own and cell in own:
        return split_label(cell, own)
    if not own or cell[:1] not in own:
        cell = _COUNT_OF.sub("", cell)
    return split_label(cell.translate(_BRACKETS), own)


def is_by_outcome(node: Any) -> bool:
    """Whether a dict gives the counts of one setting."""
    if not isinstance(node, dict) or not node or not set(map(type, node.values())) <= {int, float}:
        return False
    sizes = ((2,) * parties for parties in range(1, 9))
    return any(None not in decode(list(node)[:300], each, Coding("big")).values() for each in sizes)


def looks_like_data(cells: Sequence[str], own: Own) -> bool:
    """Whether a row holds a label and a number."""
    return any(map(is_number, cells)) and any(label_names(cell, own) for cell in cells)
