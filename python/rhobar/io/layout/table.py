"""A table's columns: their names, after the columns option, and what their cells look like."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from rhobar.arguments import brief, refusal
from rhobar.array_types import FloatArray
from rhobar.errors import InputError, ambiguous
from rhobar.io.cells.grid import LONGEST_CELL, Grid, Own, Row, is_number, label_names, tidy
from rhobar.io.cells.headings import ANGLE_ROLES, Name, understand
from rhobar.io.cells.numbers import rough_values
from rhobar.io.layout.header import Layout
from rhobar.messages import Doubt, Message, the_option, to_paste

COLUMNS_HINT = (
    the_option("columns")
    + " maps a column's name, or its number from 1, to one of basis, basis_A, "
    "counts, rate, c00, A0, time, intensity, pairs, accidentals, outcome, hwp_A, qwp_A, "
    "polariser_A, prepared or ignore"
)
_SAMPLE_ROWS = 200


@dataclass(eq=False)
class Column:
    index: int
    heading: str  # as in the file
    spelling: str  # the heading, or what the columns option made of it
    name: Name
    is_stated: bool  # by the columns option
    sample: list[str]  # the first cells that are not empty
    labels: list[list[str]]  # those of them that are labels
    is_own: bool = True  # of the file, and not made while reshaping it
    is_selected: bool = False  # rows were chosen by it

    def __str__(self) -> str:
        return brief(self.heading) if self.heading else f"{self.index + 1}"

    @cached_property
    def values(self) -> FloatArray:
        return rough_values(self.sample)

    @property
    def holds_labels(self) -> bool:
        settings = sum(names != ["Dark"] for names in self.labels)
        return settings > 0 and 2 * len(self.labels) >= len(self.sample)

    @property
    def holds_numbers(self) -> bool:
        return 2 * sum(map(is_number, self.sample)) >= max(len(self.sample), 1)

    @property
    def numbers_rows(self) -> bool:
        """Whether it holds 0, 1, 2, ... or 1, 2, 3, ..., in any order."""
        sample = self.sample[: _SAMPLE_ROWS - 1]
        size = len(sample)
        runs = ({str(i + start) for i in range(size)} for start in (0, 1))
        if size > 2 and set(sample) in runs:
            return True
        # Longer ones may start anywhere and step by any amount.
        if size < 6 or not all(cell.isdecimal() and len(cell) < 20 for cell in sample):
            return False
        values = sorted(map(int, sample))
        steps = [b - a for a, b in itertools.pairwise(values)]
        return min(steps) > 0 and steps.count(min(steps)) >= 0.85 * len(steps)

    @property
    def is_ignored(self) -> bool:
        return self.name.role == "ignore"


@dataclass
class Table:
    """The rows of data, and what is known of their columns."""

    grid: Grid
    header: Row | None
    columns: list[Column]
    rows: list[Row]
    has_repeat_columns: bool = False
    has_chosen_counts: bool = False  # by the columns option
    prepared: Sequence[Column] = ()  # of a process, in the parties' order

    def cells(self, column: Column) -> list[str]:
        return [row.cell(column.index) for row in self.rows]

    def doubt(self, text: str) -> None:
        self.grid.notes.append(Doubt(text + "."))

    def refusal(self, cause: str) -> InputError:
        return ambiguous(f"{self.grid.name}: " + cause)

    def naming(self, *choices: Mapping[Column, str]) -> Message:
        """The columns option for each choice of names, with all that it said already."""
        stated = {each: each.spelling for each in self.columns if each.is_stated and each.is_own}
        merged = (stated | dict(choice) for choice in choices)
        return to_paste("columns", *({self.key(c): n for c, n in m.items()} for m in merged))

    def key(self, column: Column) -> str:
        """Its heading if that is safe to type and names it alone, or else its number."""
        alike = sum(each.heading.lower() == column.heading.lower() for each in self.columns)
        is_plain = re.fullmatch(r"[\w(][\w .()/\[\]+-]{0,40}", column.heading)
        return column.heading if is_plain and alike == 1 else str(column.index + 1)


def describe_columns(grid: Grid, layout: Layout, option: object, own: Own) -> list[Column]:
    """Every column that has a name or a cell."""
    rows = layout.body[:_SAMPLE_ROWS]
    if len(layout.body) > _SAMPLE_ROWS:  # a sorted log is constant at first
        rows += layout.body[_SAMPLE_ROWS :: len(layout.body) // _SAMPLE_ROWS]
    rows = [row for row in rows if any(map(is_number, row.cells))] or rows  # not footers
    headings = list(layout.header.cells) if layout.header else []
    headings += [""] * (max(len(row.cells) for row in rows) - len(headings))
    stated = _stated_names(option, headings, grid.name)
    columns = []
    for index, heading in enumerate(headings):
        spelling = stated.get(index, heading)[:LONGEST_CELL]
        is_aside = heading in grid.of_titles and index not in stated
        name = Name("derived") if is_aside else understand(spelling)
        if index in stated:
            # Renaming "Coinc (Hz)" to counts must not turn rates into counts.
            original = understand(heading)
            name = name._replace(
                per_second=name.per_second or original.per_second,
                is_average=name.is_average or original.is_average,
                seconds=name.seconds if name.seconds != 1 else original.seconds,
                is_vague=False,
            )
            if name.role in ANGLE_ROLES and not name.key:
                name = name._replace(key=understand(f"hwp {heading}").key)
            if name.role in ("", "derived") and spelling.lower() != heading.lower():
                raise InputError(f"{grid.name}: unknown column {brief(spelling)}; " + COLUMNS_HINT)
        sample = [cell for row in rows if (cell := row.cell(index))]
        labels = [names for cell in sample if (names := label_names(cell, own))]
        if sample or heading or index in stated:
            columns.append(Column(index, heading, spelling, name, index in stated, sample, labels))
    return columns


def made_column(index: int, heading: str, name: Name, cells: Sequence[str]) -> Column:
    """One that reshaping adds."""
    return Column(index, heading, heading, name, True, list(cells[:_SAMPLE_ROWS]), [], False)


def with_samples(columns: Sequence[Column]) -> str:
    """Columns with their first cells, for a message."""
    firsts = (list(dict.fromkeys(cell[:12] for cell in each.sample))[:3] for each in columns)
    shown = (
        f"{each} ({', '.join(cells)})" for each, cells in zip(columns[:6], firsts, strict=False)
    )
    return ", ".join(shown) + (f" and {len(columns) - 6} more" if len(columns) > 6 else "")


def listing(columns: Sequence[Column]) -> str:
    """Columns by name or number, for a message."""
    more = f" and {len(columns) - 12} more" if len(columns) > 12 else ""
    return ", ".join(map(str, columns[:12])) + more


def find_column(key: object, headings: Sequence[str], option: str, name: str) -> int:
    """The index of the column of this heading, or of this number from 1."""
    if len(found := _find(key, headings)) != 1:
        present = brief(list(headings)) if any(headings) else f"1 to {len(headings)}"
        cause = f" names {brief(key)}, which matches {len(found)} of the columns {present}"
        raise InputError(f"{name}: " + the_option(option) + cause)
    return found[0]


def _stated_names(option: object, headings: list[str], name: str) -> dict[int, str]:
    if option is None:
        return {}
    if isinstance(option, list | tuple):
        option = dict(enumerate(option, start=1))
        headings = [""] * len(headings)
    if not isinstance(option, Mapping):
        raise refusal("columns", "a mapping or a list of names", option)
    stated = {}
    for theirs, ours in option.items():
        if not _find(theirs, headings) and isinstance(ours, str) and _find(ours, headings):
            theirs, ours = ours, theirs  # written the other way round
        index = find_column(theirs, headings, "columns", name)
        stated[index] = "ignore" if ours is None else tidy(ours)
    return stated


def _find(key: object, headings: Sequence[str]) -> list[int]:
    text = tidy(key).lower()
    named = [i for i, each in enumerate(headings) if each.lower() == text and isinstance(key, str)]
    return named or [i for i in range(len(headings)) if str(i + 1) == text]
