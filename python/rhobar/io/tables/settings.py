"""What each row measured, from its labels."""

from collections.abc import Mapping, Sequence
from typing import Any

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.experiment.bases import BASIS_LETTERS, PROJECTOR_LETTERS
from rhobar.experiment.build import is_dark
from rhobar.io.tables.columns import COLUMNS_HINT, Column, listing
from rhobar.io.tables.grid import Grid, Row, label_names
from rhobar.io.tables.names import party_of


def label_columns(columns: Sequence[Column], name: str) -> list[Column]:
    """The one column of labels, or one for each party in the parties' order, or none."""
    stated = [each for each in columns if each.is_stated and each.name.role in ("label", "party")]
    found = stated or [each for each in columns if each.holds_labels and not each.is_stated]
    if len(found) > 1 and not stated:
        found = _likeliest(found)
    if len(found) == 1 and not stated and _party(found[0]) is not None:
        # One party's labels alone would read as an experiment on one party.
        others = [each for each in columns if each.name.role in ("label", "party")]
        if len(found[0].labels[0]) == 1 and len(others) > 1:
            found = [each for each in others if _party(each) is not None]
    if len(found) < 2 or not any(each.spelling for each in found):
        return found
    parties = [_party(each) for each in found]
    if None in parties or len(set(parties)) < len(parties):
        raise InputError(
            f"{name}: the columns {listing(found)} all hold labels, and their names do not say "
            f"which party each is for; " + COLUMNS_HINT
        )
    return sorted(found, key=lambda each: _party(each) or 0)


def _party(column: Column) -> int | None:
    return party_of(column.spelling)


def _likeliest(found: list[Column]) -> list[Column]:
    """Set aside columns that merely look like labels, such as a flag or the prepared state."""
    by_party = [each for each in found if _party(each) is not None]
    if len(by_party) > 1:
        return by_party
    if not any(each.spelling for each in found):
        return found
    varied = [each for each in found if len(set(each.sample)) > 1 or each in by_party] or found
    named = [each for each in varied if each.name.role == "label" and _party(each) is None]
    return named if named and not by_party else varied


def row_labels(
    grid: Grid, rows: Sequence[Row], columns: Sequence[Column], own: Mapping[str, Any] | None
) -> list[list[str]]:
    """Each row's names, one a party, or ["Dark"]."""
    labels = []
    for row in rows:
        cells = [row.cell(column.index) for column in columns]
        if any(map(is_dark, cells)) and all(is_dark(cell) or not cell for cell in cells):
            labels.append(["Dark"])
            continue
        names = []
        for cell in cells:
            found = label_names(cell, own)
            if not found or (len(columns) > 1 and len(found) > 1):
                known = " ".join([*(own or ()), *BASIS_LETTERS, *PROJECTOR_LETTERS])
                cause = f"unknown label {brief(cell)}" if cell else "the label is missing"
                raise InputError(
                    f"{grid.where(row)}: {cause}; expected a letter a party from {known}, or Dark "
                    "(a row that starts with # is a comment)"
                )
            names += found
        labels.append(names)
    lit = [names for names in labels if names != ["Dark"]]
    if len(columns) == 1 and all(len(names) % 2 and set(names[1::2]) == {"-"} for names in lit):
        grid.notes.append("The hyphens in labels such as H-V separate the parties.")
        return [names[::2] for names in labels]
    return labels
