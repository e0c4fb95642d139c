"""A table's columns: their names, after the columns option, and what their cells look like."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.io.tables.grid import LONGEST_CELL, Grid, is_number, label_names, tidy
from rhobar.io.tables.layout import Layout
from rhobar.io.tables.names import Name, understand
from rhobar.messages import named, the_option

COLUMNS_HINT = (
    the_option("columns")
    + " maps a column's name, or its number from 1, to one of basis, basis_A, "
    "counts, rate, c00, A0, time, intensity, pairs, accidentals, hwp_A, qwp_A or ignore"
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

    def __str__(self) -> str:
        return brief(self.heading) if self.heading else f"{self.index + 1}"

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
        size = len(self.sample)
        runs = ({str(i + start) for i in range(size)} for start in (0, 1))
        return size > 2 and set(self.sample) in runs


def describe_columns(
    grid: Grid, layout: Layout, option: object, own: Mapping[str, Any] | None
) -> list[Column]:
    """Every column that has a name or a cell."""
    rows = layout.body[:_SAMPLE_ROWS]
    rows = [row for row in rows if any(map(is_number, row.cells))] or rows  # not footers
    headings = list(layout.header.cells) if layout.header else []
    headings += [""] * (max(len(row.cells) for row in rows) - len(headings))
    stated = _stated_names(option, headings, grid.name)
    columns = []
    for index, heading in enumerate(headings):
        spelling = stated.get(index, heading)[:LONGEST_CELL]
        name = understand(spelling)
        if index in stated:
            # Renaming "Coinc (Hz)" to counts must not turn rates into counts.
            original = understand(heading)
            name = name._replace(
                per_second=name.per_second or original.per_second,
                is_average=name.is_average or original.is_average,
                seconds=name.seconds if name.seconds != 1 else original.seconds,
            )
            if name.role in ("", "derived") and spelling.lower() != heading.lower():
                raise InputError(f"{grid.name}: unknown column {brief(spelling)}; " + COLUMNS_HINT)
        sample = [cell for row in rows if (cell := row.cell(index))]
        labels = [names for cell in sample if (names := label_names(cell, own))]
        if sample or heading or index in stated:
            columns.append(Column(index, heading, spelling, name, index in stated, sample, labels))
    return columns


def listing(columns: Sequence[Column]) -> str:
    """Columns by name or number, for a message."""
    more = f" and {len(columns) - 12} more" if len(columns) > 12 else ""
    return ", ".join(map(str, columns[:12])) + more


def _stated_names(option: object, headings: list[str], name: str) -> dict[int, str]:
    if option is None:
        return {}
    if isinstance(option, list | tuple):
        option = dict(enumerate(option, start=1))
        headings = [""] * len(headings)
    if not isinstance(option, Mapping):
        raise InputError(
            named("columns") + f": expected a mapping or a list of names, got {brief(option)}"
        )
    lowered = [heading.lower() for heading in headings]
    stated = {}
    for theirs, ours in option.items():
        if not _find(theirs, lowered) and isinstance(ours, str) and _find(ours, lowered):
            theirs, ours = ours, theirs  # written the other way round
        found = _find(theirs, lowered)
        if len(found) != 1:
            present = brief(headings) if any(headings) else f"1 to {len(headings)}"
            raise InputError(
                f"{name}: "
                + the_option("columns")
                + f" names {brief(theirs)}, which matches {len(found)} "
                f"of the columns {present}"
            )
        stated[found[0]] = "ignore" if ours is None else tidy(ours)
    return stated


def _find(key: object, headings: list[str]) -> list[int]:
    text = tidy(key).lower()
    named = [i for i, heading in enumerate(headings) if heading == text and isinstance(key, str)]
    return named or [i for i in range(len(headings)) if str(i + 1) == text]
