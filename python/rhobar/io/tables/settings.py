"""What each row measured: from its labels, or from its waveplate angles."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.experiment.bases import BASIS_LETTERS, PROJECTOR_LETTERS, waveplate_basis
from rhobar.experiment.build import is_dark
from rhobar.experiment.limits import MAX_PARTIES
from rhobar.io.tables.columns import COLUMNS_HINT, Column, listing
from rhobar.io.tables.grid import Grid, Row, label_names
from rhobar.io.tables.names import party_of
from rhobar.messages import the_option


class Plates(NamedTuple):
    """One party's columns of angles."""

    half: Column | None
    quarter: Column | None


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


def plate_columns(columns: Sequence[Column], name: str) -> list[Plates]:
    """The columns of angles, party by party."""
    angles = [each for each in columns if each.name.role in ("half", "quarter")]
    by_place = {(each.name.party, each.name.role): each for each in angles}
    parties = {each.name.party for each in angles}
    if len(by_place) < len(angles) or (None in parties and len(parties) > 1):
        raise InputError(
            f"{name}: the names {listing(angles)} do not say which party each plate is for; "
            + COLUMNS_HINT
        )
    if len(parties) > MAX_PARTIES:
        raise InputError(f"{name}: plates for {len(parties)} parties; the limit is {MAX_PARTIES}")
    return [
        Plates(by_place.get((party, "half")), by_place.get((party, "quarter")))
        for party in sorted(parties, key=lambda party: party or 0)
    ]


def plate_settings(
    grid: Grid,
    rows: Sequence[Row],
    plates: Sequence[Plates],
    value: Callable[[Row, Column], float],
    *,
    unit: Any,
    order: Any,
    circular: str,
) -> tuple[list[str], list[Any]]:
    """Each row's label, and its transmitted and reflected kets for each party."""
    columns = [column for party in plates for column in party if column]
    unit = _angle_unit(columns, unit, grid.name)
    if order is None and any(all(party) for party in plates):
        raise InputError(
            f"{grid.name}: say which plate the light meets first with "
            + the_option("plate_order")
            + ", "
            "'quarter-half' or 'half-quarter'"
        )
    order = "quarter-half" if order is None else order
    known: dict[tuple[float | None, ...], Any] = {}
    labels: list[str] = []
    settings: list[Any] = []
    for row in rows:
        if any(map(is_dark, row.cells)):
            labels.append("Dark")
            settings.append("Dark")
            continue
        angles = [tuple(value(row, c) if c else None for c in party) for party in plates]
        for half, quarter in (each for each in angles if each not in known):
            known[half, quarter] = waveplate_basis(
                half=half, quarter=quarter, unit=unit, order=order, circular=circular
            )
        labels.append(
            " ".join("/".join(f"{a:g}" for a in each if a is not None) for each in angles)
        )
        settings.append([known[each] for each in angles])
    _check_unit([abs(angle) for each in known for angle in each if angle], unit, grid.name)
    grid.notes.append(
        f"Waveplate angles, party by party: {listing(columns)}; in {unit}, of the fast axis from "
        f"H; the light meets them in the order {order}; outcome 0 is the port that transmits H."
    )
    return labels, settings


def _angle_unit(columns: Sequence[Column], option: object, name: str) -> Any:
    units = {column.name.key for column in columns if column.name.key}
    if option is not None:
        units.add({"degrees": "deg", "radians": "rad"}.get(str(option), str(option)))
    if len(units) != 1:
        cause = f"is given as {' and '.join(sorted(units))}" if units else "is not stated"
        raise InputError(
            f"{name}: the unit of the angles {cause}; "
            + the_option("angle_unit")
            + " is 'deg' or 'rad', "
            "and must agree with any unit in the columns' names"
        )
    return units.pop()


def _check_unit(angles: Sequence[float], unit: str, name: str) -> None:
    largest = max(angles, default=None)
    if largest is not None and (largest > 4 * math.pi if unit == "rad" else largest < math.pi):
        raise InputError(
            f"{name}: the largest angle is {largest:g}, which is not plausible in {unit}; "
            "check " + the_option("angle_unit") + " and the columns' names"
        )
