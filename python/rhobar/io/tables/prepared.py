"""The columns of a process's table that say what each row prepared."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from rhobar.arguments import brief, choice
from rhobar.errors import InputError, ambiguous
from rhobar.experiment.build import is_dark
from rhobar.experiment.preparations import is_prepared_name, prepared_names
from rhobar.io.kinds import TO_PROCESS, TO_STATE, other_kind
from rhobar.io.tables import reshape
from rhobar.io.tables.columns import Column, Table, listing, with_samples
from rhobar.io.tables.names import Name, party_of, understand
from rhobar.io.tables.rows import check_widths
from rhobar.io.tables.settings import row_labels
from rhobar.messages import the_option, to_paste

SIDES = ("first", "last")
_Options = Mapping[str, Any]


def _is_named_prepared(column: Column, side: int = 0) -> bool:
    """A grid's corner has two sides, as in input/output."""
    sides = [column.spelling] if column.is_stated else re.split(r"[/\\|]| vs\.? ", column.heading)
    return side < len(sides) and understand(sides[side].strip(" ↓→")).role == "prepared"


def _holds_preparations(column: Column, own: Mapping[str, Any] | None) -> bool:
    """Levels such as 0 and 01 are numbers too, but counts have more values."""
    if column.is_stated or not column.holds_numbers:
        return bool(column.sample)
    names = {name for cell in set(column.sample) for name in prepared_names(cell, own)}
    return all(is_prepared_name(name, own) for name in names) and not names & set("456789")


def _named_columns(table: Table, own: Mapping[str, Any] | None) -> list[Column]:
    found = [each for each in table.columns if not each.is_ignored and _is_named_prepared(each)]
    found = [each for each in found if each.is_stated] or found
    return [each for each in found if _holds_preparations(each, own)]


def refuse_process(table: Table, options: _Options) -> None:
    """For a table that is to be read as a state, unless the columns option has named its labels."""
    if any(each.is_stated and each.name.role in ("label", "party") for each in table.columns):
        return
    found = _named_columns(table, options.get("bases"))
    found = [each for each in found if len(set(table.cells(each))) > 1]
    if len(table.columns) > 2 and any(
        each.holds_labels or each.is_stated or _has_known_names(each) for each in found
    ):
        first = {table.key(each): each.sample[0] for each in found}
        raise other_kind(
            f"{table.grid.name}: column {with_samples(found)} names several prepared states, so "
            "these are the counts of a process; use " + TO_PROCESS + ". For the state that one of "
            "them gives, use " + to_paste("select", first)
        )


def _has_known_names(column: Column) -> bool:
    names = {name for cell in set(column.sample) for name in prepared_names(cell, None)}
    return not column.holds_numbers and all(is_prepared_name(name, None) for name in names)


def take_columns(table: Table, options: _Options) -> None:
    """Set apart as `table.prepared` the columns that their names, or the option, give for it."""
    found = _named_columns(table, options.get("bases"))
    if found and "prepared" in options:
        raise table.refusal(
            f"column {listing(found)} says what was prepared; leave out " + the_option("prepared")
        )
    labelled = [each for each in table.columns if each.holds_labels and not each.is_ignored]
    if not found and labelled and len(labelled) % 2 == 0:
        half = len(labelled) // 2
        side = _side(options, f"{table.grid.name}: of the columns {with_samples(labelled)}")
        found = labelled[:half] if side == "first" else labelled[half:]
    parties = [party_of(each.spelling) for each in found]
    if None not in parties:
        found.sort(key=lambda each: party_of(each.spelling) or 0)
    elif len(found) > 1 and "prepared" not in options:
        names = {
            each: f"prepared_{letter}" for each, letter in zip(found, "ABCDEFGH", strict=False)
        }
        raise table.refusal(
            f"the columns {with_samples(found)} all say what was prepared, and their names do not "
            "say which party each is for; say so with " + table.naming(names)
        )
    for each in found:
        each.name = Name("ignore")
    table.prepared = found


def split_labels(table: Table, labels: Sequence[Column], options: _Options) -> list[Column]:
    """Where no column is for the prepared state, half of each label is. Returns the other half."""
    own = options.get("bases")
    names = row_labels(table, labels, own) if labels else []
    if not names or any(len(each) % 2 for each in names if each != ["Dark"]):
        raise other_kind(
            f"{table.grid.name}: no column says which state was prepared. Label the states, and "
            "name their column with " + to_paste("columns", {"NAME": "prepared"}) + ". For the "
            "counts of a state, use " + TO_STATE
        )
    if _is_named_prepared(labels[0], side=1):
        options = {"prepared": "last", **options}
    check_widths(table, [each for each in table.columns if each.holds_numbers] or labels)
    halves = [split_names(each, options, table.grid.name) for each in names]
    table.prepared = [reshape.add_column(table, "prepared", Name("ignore"), [a for a, _ in halves])]
    measured = reshape.add_column(table, "label", Name("label"), [b for _, b in halves])
    table.columns = [each for each in table.columns if each not in labels]
    return [measured]


def split_names(names: Sequence[str], options: _Options, source: str) -> tuple[str, str]:
    """One label's names as (prepared, measured)."""
    gap, half = " " * (max(map(len, names), default=0) > 1), len(names) // 2
    if is_dark(label := gap.join(names)):
        return label, label
    if len(names) % 2 or not names:
        raise other_kind(
            f"{source}: the label {brief(label)} does not name both a prepared state and a "
            "measurement. For the counts of a state, use " + TO_STATE
        )
    first, last = gap.join(names[:half]), gap.join(names[half:])
    side = _side(options, f"{source}: of a label such as {brief(label)}")
    return (first, last) if side == "first" else (last, first)


def _side(options: _Options, subject: str) -> str:
    if "prepared" not in options:
        raise ambiguous(
            f"{subject}, say which half is the prepared state with " + to_paste("prepared", *SIDES)
        )
    return choice("prepared", options["prepared"], SIDES)


def row_preparations(table: Table, own: Mapping[str, Any] | None) -> list[str]:
    """Each row's label of what was prepared, spelt in one way."""
    rows = [tuple(row.cell(each.index) for each in table.prepared) for row in table.rows]
    labels = {}
    for cells in set(rows):
        names = [name for cell in cells for name in prepared_names(cell, own)]
        labels[cells] = (" " if max(map(len, names), default=0) > 1 else "").join(names)
    for row, cells in zip(table.rows, rows, strict=True):
        if not all(cells) and not any(map(is_dark, row.cells)):
            raise InputError(
                f"{table.grid.where(row)}: the prepared state is missing in column "
                f"{listing(table.prepared)}; write it in every row"
            )
    return [labels[cells] for cells in rows]
