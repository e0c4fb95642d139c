"""The columns of a process's table that say what each row prepared."""

import re
from collections.abc import Sequence
from dataclasses import replace

from rhobar.arguments import brief, choice
from rhobar.errors import InputError, ambiguous
from rhobar.experiment.build import is_dark
from rhobar.experiment.patterns import PARTY_LETTERS
from rhobar.experiment.preparations import is_prepared_name, prepared_names
from rhobar.io.cells.grid import Grid, Options, Own, label_names
from rhobar.io.cells.headings import PREPARED, Name, party_of, understand
from rhobar.io.kinds import IS_PROCESS, TO_PROCESS, TO_STATE, other_kind
from rhobar.io.layout import reshape
from rhobar.io.layout.data_rows import check_widths
from rhobar.io.layout.table import Column, Table, listing, with_samples
from rhobar.io.meaning.labels import row_labels
from rhobar.messages import Message, the_option, to_paste

SIDES = ("first", "last")
_MEASURED = {
    "out",
    "output",
    "measured",
    "meas",
    "measurement",
    "analyser",
    "analyzer",
    "projector",
}
_LOOKED_AT = 50  # rows or files
_SIDE_BY_ORDER: dict[tuple[str, ...], str] = {
    ("prepared", "measured"): "first",
    ("measured", "prepared"): "last",
}
_CORNER = r"[/\\|]| vs\.? "  # of a grid's corner
_ARROW = re.compile(r"(.{1,40}?) ?(?:→|->) ?(.{1,40})")


def _says(text: str) -> str:
    """Which side a heading or a file's name speaks of: "prepared", "measured" or neither."""
    words = set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()))
    is_input, is_output = bool(words & PREPARED), bool(words & _MEASURED)
    return "prepared" * (is_input > is_output) + "measured" * (is_output > is_input)


def _is_prepared_alone(text: str) -> bool:
    return understand(text.strip(" ↓→")).role == "prepared"


def _direction(column: Column) -> str:
    """Where the prepared states stand: "down" this column, "across" from this corner, or nowhere.

    The corners output/input and input → have them across.
    """
    if column.is_stated:
        return "down" * (understand(column.spelling).role == "prepared")
    sides = re.split(_CORNER, column.heading)
    for place, side in enumerate(sides[:2]):
        if _is_prepared_alone(side) or (column.holds_labels and _says(side) == "prepared"):
            is_across = "→" in side or "↓" in sides[place - 1] or place == 1
            return "across" if is_across and "↓" not in side else "down"
    return ""


def _holds_preparations(column: Column, own: Own) -> bool:
    """Levels such as 0 and 01 are numbers too, but counts have more values."""
    if column.is_stated or not column.holds_numbers:
        return bool(column.sample)
    names = {name for cell in set(column.sample) for name in prepared_names(cell, own)}
    return all(is_prepared_name(name, own) for name in names) and not names & set("456789")


def _named_columns(table: Table, own: Own) -> list[Column]:
    found = [each for each in table.columns if each.is_selected or not each.is_ignored]
    found = [each for each in found if _direction(each) == "down"]
    found = [each for each in found if each.is_stated] or found
    if not any(each.holds_labels and each not in found for each in table.columns):
        # A word such as "in" may stand in the name of a state's only column of labels.
        found = [each for each in found if _is_prepared_alone(re.split(_CORNER, each.spelling)[0])]
    return [each for each in found if _holds_preparations(each, own)]


def refuse_process(table: Table, options: Options) -> None:
    """For a table that is to be read as a state, unless the columns option has named its labels."""
    if any(each.is_stated and each.name.role in ("label", "party") for each in table.columns):
        return
    for corner in (each for each in table.columns[:1] if _direction(each) == "across"):
        raise other_kind(
            f"{table.grid.name}: the corner {corner} is that of a process; use " + TO_PROCESS
        )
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
    return not all(map(str.isdecimal, names)) and all(
        is_prepared_name(name, None) for name in names
    )


def take_columns(table: Table, options: Options) -> None:
    """Set apart as `table.prepared` the columns that their names, or the option, give for it."""
    found = _named_columns(table, options.get("bases"))
    if found and "prepared" in options:
        raise table.refusal(
            f"column {listing(found)} says what was prepared; leave out " + the_option("prepared")
        )
    labelled = [each for each in table.columns if each.holds_labels and not each.is_ignored]
    if not found and labelled and len(labelled) % 2 == 0:
        found = [each for each in labelled if _says(each.spelling) != "measured"]
        if len(found) != (half := len(labelled) // 2):
            side = _side(options, f"{table.grid.name}: of the columns {with_samples(labelled)}")
            found = labelled[:half] if side == "first" else labelled[half:]
    table.prepared = _in_party_order(table, found, [c for c in labelled if c not in found], options)
    for each in found:
        each.name = Name("ignore")


def _in_party_order(
    table: Table, inputs: list[Column], outputs: list[Column], options: Options
) -> list[Column]:
    """A party must be the same one on both sides, and in the digits of the outcomes."""

    def naming(*orders: int) -> Message:
        sides = {"prepared": inputs, "basis": outputs * (len(outputs) == len(inputs))}
        return table.naming(
            *(
                {
                    column: f"{name}_{letter}"
                    for name, side in sides.items()
                    for column, letter in zip(_by_name(side)[::step], PARTY_LETTERS, strict=False)
                }
                for step in orders
            )
        )

    parties = {party_of(each.spelling) for each in inputs}
    if len(inputs) > 1 and "prepared" not in options and len(parties - {None}) < len(inputs):
        raise table.refusal(
            f"the columns {with_samples(inputs)} all say what was prepared, and their names do not "
            "say which party each is for; say so with " + naming(1)
        )
    is_shuffled = any(_by_name(side) != side for side in (inputs, outputs))
    if len(inputs) > 1 and is_shuffled and not all(each.is_stated for each in inputs):
        raise table.refusal(
            f"the columns {listing([*inputs, *outputs])} do not stand in the order of their names. "
            "Say which party comes first in the labels and outcomes, by calling it A, with "
            + naming(1, -1)
        )
    return _by_name(inputs)


def _by_name(columns: list[Column]) -> list[Column]:
    if None in (party_of(each.spelling) for each in columns):
        return columns
    return sorted(columns, key=lambda each: party_of(each.spelling) or 0)


def without_arrows(grid: Grid, options: Options) -> tuple[Grid, Options]:
    """Labels such as H→V are a process's, and say which half is the prepared state."""

    def plain(cell: str) -> str:
        sides = _ARROW.fullmatch(cell)
        is_label = sides and all(label_names(each, options.get("bases")) for each in sides.groups())
        return f"{sides[1]} {sides[2]}" if sides and is_label else cell

    found = [cell for row in grid.rows[:_LOOKED_AT] for cell in row.cells if plain(cell) != cell]
    if len(found) < 2:
        return grid, options
    if IS_PROCESS not in options:
        raise other_kind(
            f"{grid.name}: labels such as {brief(found[0])} are those of a process; use "
            + TO_PROCESS
        )
    rows = [row._replace(cells=list(map(plain, row.cells))) for row in grid.rows]
    return replace(grid, rows=rows), {"prepared": "first", **options}


def with_side_of_names(files: Sequence[str], name: str, options: Options) -> Options:
    """Files that are named as in_H_out_V are a process's, and say which half was prepared."""
    orders = {
        tuple(filter(None, map(_says, re.split(r"[\W\d_]+", each)))) for each in files[:_LOOKED_AT]
    }
    side = _SIDE_BY_ORDER.get(min(orders))
    if len(orders) > 1 or side is None:
        return options
    if IS_PROCESS not in options:
        raise other_kind(
            f"{name}: files such as {files[0]} are those of a process; use " + TO_PROCESS
        )
    return {"prepared": side, **options}


def split_labels(table: Table, labels: Sequence[Column], options: Options) -> list[Column]:
    """Where no column is for the prepared state, half of each label is. Returns the other half."""
    own = options.get("bases")
    names = row_labels(table, labels, own) if labels else []
    if not names or any(len(each) % 2 for each in names if each != ["Dark"]):
        raise other_kind(
            f"{table.grid.name}: no column says which state was prepared. Label the states, and "
            "name their column with " + to_paste("columns", {"NAME": "prepared"}) + ". For the "
            "counts of a state, use " + TO_STATE
        )
    if _direction(labels[0]) == "across":
        options = {"prepared": "last", **options}
    check_widths(table, [each for each in table.columns if each.holds_numbers] or labels)
    halves = [split_names(each, options, table.grid.name) for each in names]
    table.prepared = [reshape.add_column(table, "prepared", Name("ignore"), [a for a, _ in halves])]
    measured = reshape.add_column(table, "label", Name("label"), [b for _, b in halves])
    table.columns = [each for each in table.columns if each not in labels]
    return [measured]


def split_names(names: Sequence[str], options: Options, source: str) -> tuple[str, str]:
    """One label's names as (prepared, measured)."""
    gap, half = " " * (max(map(len, names), default=0) > 1), len(names) // 2
    if is_dark(label := gap.join(names)):
        return label, label
    halves = {"first": names[:half], "last": names[half:]}
    own = options.get("bases")
    possible = [k for k, part in halves.items() if all(is_prepared_name(n, own) for n in part)]
    if len(names) % 2 or not (half and possible):
        raise other_kind(
            f"{source}: the label {brief(label)} does not name both a prepared state and a "
            "measurement. For the counts of a state, use " + TO_STATE
        )
    if len(possible) == 1:  # The other half names bases.
        options = {"prepared": possible[0], **options}
    first, last = map(gap.join, halves.values())
    side = _side(options, f"{source}: of a label such as {brief(label)}")
    return (first, last) if side == "first" else (last, first)


def _side(options: Options, subject: str) -> str:
    if "prepared" not in options:
        raise ambiguous(
            f"{subject}, say which half is the prepared state with " + to_paste("prepared", *SIDES)
        )
    return choice("prepared", options["prepared"], SIDES)


def row_preparations(table: Table, own: Own) -> list[str]:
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
