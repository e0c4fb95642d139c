"""What each row measured, from its waveplate angles."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rhobar.errors import InputError
from rhobar.experiment.bases import (
    DEFAULT_CIRCULAR,
    NOMINAL_RETARDANCES,
    checked_retardances,
    circular_convention,
    projectors,
    waveplate_basis,
)
from rhobar.experiment.build import is_dark
from rhobar.experiment.limits import MAX_PARTIES
from rhobar.experiment.measurements import Measurements
from rhobar.io.tables.columns import COLUMNS_HINT, Column, listing
from rhobar.io.tables.grid import Grid, Row
from rhobar.messages import the_option

PLATE_OPTIONS = frozenset({"angle_unit", "plate_order", "retardances"})
_Pair = tuple[float | None, ...]


class Plates(NamedTuple):
    """One party's columns of angles."""

    half: Column | None
    quarter: Column | None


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
    options: Mapping[str, Any],
) -> tuple[list[str], Measurements, dict[str, Any]]:
    """Each row's label, the measurements, and the fields in which an `Experiment` keeps the plates.

    Two positions that select one state stay two measurements, since their errors differ.
    """
    columns = [column for party in plates for column in party if column]
    circular = circular_convention(options.get("circular", DEFAULT_CIRCULAR))
    unit = _angle_unit(columns, options.get("angle_unit"), grid.name)
    if "plate_order" not in options and any(all(party) for party in plates):
        raise InputError(
            f"{grid.name}: say which plate the light meets first with "
            + the_option("plate_order")
            + ", 'quarter-half' or 'half-quarter'"
        )
    order = options.get("plate_order", "quarter-half")
    retardances = checked_retardances(options.get("retardances", NOMINAL_RETARDANCES), len(plates))
    seen: list[dict[_Pair, int]] = [{} for _ in plates]
    labels, choices = [], []
    for row in rows:
        if any(map(is_dark, row.cells)):
            labels.append("Dark")
            continue
        pairs = [tuple(value(row, c) if c else None for c in party) for party in plates]
        labels.append(" ".join("/".join(f"{a:g}" for a in each if a is not None) for each in pairs))
        choices.append([own.setdefault(p, len(own)) for own, p in zip(seen, pairs, strict=True)])
    if not choices:
        raise InputError("an experiment needs at least one setting, got none")

    def effects_of(pair: _Pair, own: Any) -> Any:
        kets = waveplate_basis(
            half=pair[0],
            quarter=pair[1],
            unit=unit,
            order=order,
            circular=circular,
            retardances=own,
        )
        return projectors(kets, grid.name) + 0.0

    effects = tuple(
        np.array([effects_of(pair, own) for pair in pairs])
        for pairs, own in zip(seen, retardances, strict=True)
    )
    _check_unit([abs(a) for pairs in seen for pair in pairs for a in pair if a], unit, grid.name)
    grid.notes.append(
        f"Waveplate angles, party by party: {listing(columns)}; in {unit}, of the fast axis from "
        f"H; the light meets them in the order {order}; outcome 0 is the port that transmits H."
    )
    angles = [np.array(list(pairs), dtype=float) for pairs in seen]
    fields = {
        "plate_angles": angles if unit == "deg" else list(map(np.degrees, angles)),
        "plate_order": order,
        "retardances": options.get("retardances"),
    }
    is_handed = any(party.quarter for party in plates) or "retardances" in options
    ones, twos = (1,) * len(plates), (2,) * len(plates)
    measured = Measurements(effects, np.array(choices), ones, twos, circular if is_handed else None)
    return labels, measured, fields


def _angle_unit(columns: Sequence[Column], option: object, name: str) -> Any:
    units = {column.name.key for column in columns if column.name.key}
    if option is not None:
        units.add({"degrees": "deg", "radians": "rad"}.get(str(option), str(option)))
    if len(units) != 1:
        cause = f"is given as {' and '.join(sorted(units))}" if units else "is not stated"
        raise InputError(
            f"{name}: the unit of the angles {cause}; "
            + the_option("angle_unit")
            + " is 'deg' or 'rad', and must agree with any unit in the columns' names"
        )
    return units.pop()


def _check_unit(angles: Sequence[float], unit: str, name: str) -> None:
    largest = max(angles, default=None)
    if largest is not None and (largest > 4 * math.pi if unit == "rad" else largest < math.pi):
        raise InputError(
            f"{name}: the largest angle is {largest:g}, which is not plausible in {unit}; "
            "check " + the_option("angle_unit") + " and the columns' names"
        )
