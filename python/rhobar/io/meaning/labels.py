"""What each row measured, from its labels."""

import re
from collections.abc import Iterable, Sequence

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.experiment.bases import BASIS_LETTERS, PROJECTOR_LETTERS
from rhobar.experiment.build import is_dark
from rhobar.experiment.labels import how_to_name, paired_bases
from rhobar.experiment.limits import MAX_PARTIES
from rhobar.experiment.patterns import PARTY_LETTERS
from rhobar.io.cells.grid import Own, Row, label_names, spelled_names
from rhobar.io.cells.headings import ANGLE_ROLES, party_of, understand
from rhobar.io.layout.table import Column, Table, listing, with_samples


def label_columns(table: Table) -> list[Column]:
    """The one column of labels, or one for each party in the parties' order, or none."""
    columns = [each for each in table.columns if not each.is_ignored]
    stated = [each for each in columns if each.is_stated and each.name.role in ("label", "party")]
    found = stated or [each for each in columns if each.holds_labels and not each.is_stated]
    if not stated:
        found = _likeliest(_without_outcomes(found)) or _misspelt(columns)
        if any(each.name.role in ANGLE_ROLES and each.holds_numbers for each in columns):
            # Beside angles, only a column's name or its variety shows that it holds labels.
            found = [
                c
                for c in found
                if c.holds_labels and (c.name.role == "label" or len(set(c.sample)) > 1)
            ]
    elif prepared := [each for each in stated if understand(each.heading).role == "prepared"]:
        table.doubt(
            f"Column {prepared[0]} names a prepared state, but was read as what a party measured. "
            "If these are the counts of a process, the result is not that process"
        )
    if len(found) == 1 and not stated and party_of(found[0].spelling) is not None:
        # One party's labels alone would read as an experiment on one party.
        others = [each for each in columns if each.name.role in ("label", "party")]
        if (
            sum(bool(label_names(each.heading, None)) and each.holds_numbers for each in columns)
            > 2
        ):
            others = []  # the columns of a grid
        if found[0].labels and len(found[0].labels[0]) == 1 and len(others) > 1:
            found = [each for each in others if party_of(each.spelling) is not None]
    if len(found) < 2 or not any(each.spelling for each in found):
        return found
    parties = [party_of(each.spelling) for each in found]
    if (
        len({each.spelling for each in found}) == 1 and not stated and _are_letters(found)
    ):  # of one array
        return found
    if None in parties or len(set(parties)) < len(parties):
        alone = [_with_its_counts(table, each, found) for each in found if not _are_letters([each])]
        raise table.refusal(
            f"the columns {with_samples(found)} all hold labels, and their names do not say which "
            "party each is for; say so with " + table.naming(*alone or [_by_party(found)])
        )
    fixed = [c for c in found if len(set(c.sample)) == 1 < len(c.sample) and c.name.role != "label"]
    if not stated and 0 < len(fixed) < len(found) and len(table.rows) > 5:
        table.doubt(
            f"Column {with_samples(fixed[:1])} never changes, and was read as a party. Confirm or "
            "undo that with "
            + table.naming(_by_party(sorted(found, key=_rank)), {fixed[0]: "ignore"})
        )
    return sorted(found, key=_rank)


def _are_letters(columns: Sequence[Column]) -> bool:
    return all(len(names) == 1 for each in columns for names in each.labels)


def _by_party(columns: Sequence[Column]) -> dict[Column, str]:
    return {each: f"basis_{letter}" for each, letter in zip(columns, PARTY_LETTERS, strict=False)}


def _with_its_counts(table: Table, label: Column, labels: Sequence[Column]) -> dict[Column, str]:
    """Of tables side by side, each has its counts to the right of its labels."""
    counts = [each for each in table.columns if each.name.role == "counts"]
    own = [each for each in counts if each.index > label.index][:1] * (len(counts) == len(labels))
    return {label: "basis"} | dict.fromkeys(own, "counts")


def _without_outcomes(found: list[Column]) -> list[Column]:
    """A column of outcomes holds ports such as HV, or else it says all that was measured."""
    which = [each for each in found if each.name.role == "which"]
    letters = {name for each in which for names in each.labels for name in names}
    if len(which) == len(found) or not which:
        return found
    variety = {each: len(set(each.sample)) for each in found}
    is_ports = letters <= set("HV") or letters <= set("+-")
    is_ports |= max(map(variety.__getitem__, which)) <= max(
        variety[c] for c in found if c not in which
    )
    for each in [] if is_ports else set(found) - set(which):
        if each.name.role == "label":
            each.name = each.name._replace(role="ignore")
    return [each for each in found if (each in which) != is_ports]


def _misspelt(columns: Sequence[Column]) -> list[Column]:
    """Columns of labels in letters that are mostly not known, so that the refusal can name them."""
    words = [each for each in columns if each.labels and not each.holds_numbers]
    return words[:1] if any(party_of(each.spelling) is None for each in words) else words


def check_party_order(table: Table, labels: Sequence[Column], counts: Iterable[Column]) -> None:
    """Where labels stand out of the parties' order, an outcome's digits could follow either."""
    in_file = sorted(labels, key=lambda each: each.index)
    if in_file == list(labels) or any(each.is_stated for each in labels):
        return
    if all(re.search("(?i)[ab][0-9]_?[ab]", each.spelling) for each in counts):
        return
    cause = (
        f"labels stand in the order {listing(in_file)}, which is not that of their names. Say "
        "whose digit comes first in an outcome, by calling that party A, with "
        + table.naming(_by_party(in_file), _by_party(labels))
    )
    if any(re.search("[0-9]", each.spelling) for each in labels):
        raise table.refusal("the " + cause)
    table.doubt(f"The first digit was given to {labels[0]}, but the " + cause)


def _rank(column: Column) -> int:
    return party_of(column.spelling) or 0


def _likeliest(found: list[Column]) -> list[Column]:
    """Set aside columns that merely look like labels, such as a flag or the prepared state."""
    if len(found) < 2:
        return found
    by_party = [each for each in found if party_of(each.spelling) is not None]
    if len(by_party) > 1:
        return by_party
    if not any(each.spelling for each in found):
        return found
    varied = [each for each in found if len(set(each.sample)) > 1 or each in by_party] or found
    named = [
        each for each in varied if each.name.role == "label" and party_of(each.spelling) is None
    ]
    return named if named and not by_party else varied


def row_labels(table: Table, columns: Sequence[Column], own: Own) -> list[list[str]]:
    """Each row's names, one per party, or ["Dark"]."""
    known: dict[tuple[str, ...], list[str]] = {}
    labels = []
    for row in table.rows:
        cells = tuple(row.cell(column.index) for column in columns)
        if cells not in known:
            known[cells] = _names(table, row, columns, own)
        labels.append(known[cells])
    lit = [names for names in known.values() if names != ["Dark"]]
    if len(columns) == 1 and all(len(names) % 2 and set(names[1::2]) == {"-"} for names in lit):
        table.grid.notes.append("The hyphens in labels such as H-V separate the parties.")
        labels, lit = [names[::2] for names in labels], [names[::2] for names in lit]
    outcomes = sum(each.name.role == "outcome" for each in table.columns)
    is_paired = bool(lit) and all(paired_bases(names) for names in lit)
    if is_paired and (outcomes == 2 ** (len(lit[0]) // 2) or len(lit[0]) == 2 * len(columns) > 2):
        table.grid.notes.append("A label such as HV names a basis, whose first state is outcome 0.")
        return [paired_bases(names) or names for names in labels]
    return labels


def _names(table: Table, row: Row, columns: Sequence[Column], own: Own) -> list[str]:
    cells = [row.cell(column.index) for column in columns]
    if any(map(is_dark, cells)) and all(is_dark(cell) or not cell for cell in cells):
        return ["Dark"]
    names = []
    for cell in cells:
        found = label_names(cell, own)
        is_shared = len(columns) > 1 and all(each.is_own for each in columns)
        if not found or (is_shared and len(found) > 1 and not paired_bases(found)):
            known = " ".join([*(own or ()), *BASIS_LETTERS, *PROJECTOR_LETTERS])
            cause = f"unknown label {brief(cell)}" if cell else "the label is missing"
            raise InputError(
                f"{table.grid.where(row)}: {cause}; expected one letter per party from {known}, or "
                "Dark. " + _remedy(table, columns, cell, own)
            )
        names += found
    return names


def _remedy(table: Table, columns: Sequence[Column], cell: str, own: Own) -> str:
    """One odd cell is a slip, but letters that recur are the lab's own."""
    cells = [each for one in columns for each in table.cells(one)]
    odd = [each for each in cells if each and not label_names(each, own)]
    if len(odd) < 2 or len(cell) > MAX_PARTIES:
        return "A row that starts with # is a comment"
    words = dict.fromkeys(cells)
    is_by_letter = len(columns) == 1 or max(map(len, odd)) == 1
    used = [
        name for each in words for name in (spelled_names(each, own) if is_by_letter else [each])
    ]
    return how_to_name(dict.fromkeys(used), own)
