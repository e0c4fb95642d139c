"""What each row measured, from its waveplate angles, which must agree with any labels."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import numpy as np

from rhobar.array_types import ComplexArray
from rhobar.errors import InputError
from rhobar.experiment.bases import (
    DEFAULT_CIRCULAR,
    NOMINAL_RETARDANCES,
    PLATE_ORDERS,
    checked_retardances,
    circular_convention,
    projectors,
    waveplate_basis,
)
from rhobar.experiment.build import is_dark
from rhobar.experiment.limits import MAX_PARTIES
from rhobar.experiment.measurements import Measurements
from rhobar.experiment.patterns import PARTY_LETTERS
from rhobar.io.cells.grid import Grid, Options, Row
from rhobar.io.cells.headings import ANGLE_ROLES
from rhobar.io.cells.numbers import rough_values
from rhobar.io.layout.table import Column, Table, listing
from rhobar.io.meaning.values import Cells
from rhobar.messages import Message, the_option, to_paste

PLATE_OPTIONS = frozenset({"angle_unit", "plate_order", "retardances", "handedness"})
_NAMES = {"half": "hwp", "quarter": "qwp", "polariser": "polariser"}
_Pair = tuple[float | None, ...]
_LEAST_OVERLAP = 0.9  # calibrated plates stand a few degrees from their nominal angles
_MOST_KETS = 64


class Plates(NamedTuple):
    """One party's columns of angles. A polariser that turns takes the half-wave plate's place."""

    half: Column | None
    quarter: Column | None

    @property
    def has_polariser(self) -> bool:
        return self.half is not None and self.half.name.role == "polariser"


def angle_columns(columns: Sequence[Column]) -> list[Column]:
    return [each for each in columns if each.name.role in ANGLE_ROLES and not each.holds_labels]


def plate_columns(table: Table) -> list[Plates]:
    """The columns of angles, party by party."""
    angles = angle_columns(table.columns)
    if any(each.name.party is not None for each in angles):
        # A plate of no party that never turns belongs to the source.
        angles = [c for c in angles if c.name.party is not None or len(set(c.sample)) > 1]
    by_place = {(each.name.party, each.name.role == "quarter"): each for each in angles}
    parties = {each.name.party for each in angles}
    if len(by_place) < len(angles) or (None in parties and len(parties) > 1):
        seen: Counter[bool] = Counter()
        names = {}
        for each in angles:
            kind, is_quarter = _NAMES[each.name.role], each.name.role == "quarter"
            names[each] = f"{kind}_{PARTY_LETTERS[seen[is_quarter] % MAX_PARTIES]}"
            seen[is_quarter] += 1
        raise table.refusal(
            f"the names {listing(angles)} do not say which party each plate is for, with one "
            "quarter-wave plate and one half-wave plate or polariser each. If they stand party by "
            "party, use " + table.naming(names)
        )
    if len(parties) > MAX_PARTIES:
        raise table.refusal(f"plates for {len(parties)} parties; the limit is {MAX_PARTIES}")
    return [
        Plates(by_place.get((party, False)), by_place.get((party, True)))
        for party in sorted(parties, key=lambda party: party or 0)
    ]


def plate_settings(
    table: Table, plates: Sequence[Plates], value: Callable[[Row, Column], float], options: Options
) -> tuple[list[str], Measurements, dict[str, Any]]:
    """Each row's label, the measurements, and the fields in which an `Experiment` keeps the plates.

    Two positions that select one state stay two measurements, since their errors differ.
    """
    grid, rows = table.grid, table.rows
    columns = [column for party in plates for column in party if column]
    circular = circular_convention(options.get("circular", DEFAULT_CIRCULAR))
    unit = _angle_unit(table, columns, options.get("angle_unit"))
    has_polariser = any(party.has_polariser for party in plates)
    if has_polariser and (options.get("plate_order") == "half-quarter" or "retardances" in options):
        raise table.refusal("a polariser comes last, and takes no plate order and no retardances")
    if "plate_order" not in options and any(all(c) and not c.has_polariser for c in plates):
        raise table.refusal(
            "say which plate the light meets first with " + to_paste("plate_order", *PLATE_ORDERS)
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

    def effects_of(pair: _Pair, own: Any, party: Plates) -> Any:
        kets = waveplate_basis(
            # A half-wave plate turns the light by twice its angle.
            half=pair[0] and pair[0] / (1 + party.has_polariser),
            quarter=pair[1],
            unit=unit,
            order=order,
            circular=circular,
            retardances=own,
            handedness=options.get("handedness"),
        )
        return projectors(kets, grid.name) + 0.0

    effects = tuple(
        np.array([effects_of(pair, own, party) for pair in pairs])
        for pairs, own, party in zip(seen, retardances, plates, strict=True)
    )
    _check_unit([abs(a) for pairs in seen for pair in pairs for a in pair if a], unit, grid.name)
    meaning = f"the light meets them in the order {order}; outcome 0 is the port that transmits H"
    grid.notes.append(
        f"{'Angles' if has_polariser else 'Waveplate angles'}, party by party: {listing(columns)}; "
        f"in {unit}, of the fast axis from H; "
        + (
            "a polariser comes last, and its angle is that of the light it passes."
            if has_polariser
            else meaning + "."
        )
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
    return (
        labels,
        measured,
        {"handedness": options.get("handedness"), **({} if has_polariser else fields)},
    )


def _angle_unit(table: Table, columns: Sequence[Column], option: object) -> Any:
    units = {column.name.key for column in columns if column.name.key}
    units |= {"deg" for each in columns for cell in each.sample if cell.endswith(("°", "deg"))}
    if option is not None:
        units.add({"degrees": "deg", "radians": "rad"}.get(str(option), str(option)))
    if len(units) != 1:
        cause = f"is given as {' and '.join(sorted(units))}" if units else "is not stated"
        raise table.refusal(
            f"the unit of the angles {cause}; "
            + to_paste(
                "angle_unit",
                likely_unit(columns) if len(units) != 2 else columns[0].name.key or "deg",
            )
            + " states it, and must agree with any unit in the columns' names"
        )
    return units.pop()


def likely_unit(columns: Sequence[Column]) -> Literal["deg", "rad"]:
    angles = rough_values(cell for each in columns for cell in each.sample)
    return "deg" if np.abs(angles).max(initial=0) > 2 * math.pi else "rad"


def _check_unit(angles: Sequence[float], unit: str, name: str) -> None:
    largest = max(angles, default=None)
    if largest is not None and (largest > 4 * math.pi if unit == "rad" else largest < math.pi):
        raise InputError(
            f"{name}: the largest angle is {largest:g}, which is not plausible in {unit}; "
            "check " + the_option("angle_unit") + " and the columns' names"
        )


def _choices(table: Table, label_columns: Sequence[Column]) -> Message:
    plates = angle_columns(table.columns)
    own = [each for each in label_columns if each.is_own]
    trusted = [dict.fromkeys(each, "ignore") for each in (plates, own) if each]
    return (
        "To go by the labels"
        + ", or else by the angles," * bool(own)
        + " use "
        + table.naming(*trusted)
    )


def _first_effects(measured: Measurements, party: int) -> ComplexArray:
    return np.asarray(measured.effects[party][measured.choices[:, party], 0])


def require_agreement(
    table: Table,
    columns: Sequence[Column],
    labels: Sequence[str],
    by_label: Measurements,
    by_angle: Measurements,
) -> None:
    """For angles whose conventions were stated."""
    if [each.shape[-1] for each in by_label.effects] != [2] * len(by_angle.effects):
        return  # the labels are of something else
    lit = [k for k, label in enumerate(labels) if not is_dark(label)]
    for party, letter in enumerate(PARTY_LETTERS[: len(by_angle.effects)]):
        said, turned = _first_effects(by_label, party), _first_effects(by_angle, party)
        overlaps = np.einsum("sij,sji->s", said, turned).real
        if by_label.fewest[party] > 1:  # a basis does not say which of its states is transmitted
            overlaps = np.maximum(overlaps, 1 - overlaps)
        for k in np.flatnonzero(overlaps < _LEAST_OVERLAP):
            raise table.refusal(
                f"the labels and the angles disagree: line {table.rows[lit[k]].line} is labelled "
                f"{labels[lit[k]]}, but the plates of party {letter} select a state whose overlap "
                f"with that is {abs(overlaps[k]):.2f}. Your angles may run the other way, or the "
                "plates stand in the other order. If they have the other handedness, use "
                + to_paste("handedness", "H-iV", "H+iV")
                + ". "
                + _choices(table, columns)
            )


def check_unused_angles(table: Table, columns: Sequence[Column], by_label: Measurements) -> None:
    """For angles of unknown conventions: under some convention they must give the labels."""
    found = []
    scratch = Table(
        Grid(table.grid.name, [], table.grid.delimiter), None, table.columns, table.rows
    )
    with suppress(InputError):
        plates = plate_columns(scratch)
        used = [column for party in plates for column in party if column]
        cells = Cells(scratch, None, None)
        cells.settle_decimal_mark(used)
        unit = next((each.name.key for each in used if each.name.key), likely_unit(used))
        if len(plates) > len(by_label.effects):
            table.doubt(
                f"The labels were used, though they are for fewer parties than the angles in "
                f"{listing(used)}. " + _choices(table, columns)
            )
        for order in PLATE_ORDERS if len(plates) == len(by_label.effects) else ():
            options = {"angle_unit": unit, "plate_order": order}
            found.append(plate_settings(scratch, plates, cells.number, options)[1])
    if not found or any(each.shape[-1] != 2 for each in by_label.effects):
        return
    if any(len(each.choices) != len(by_label.choices) for each in found):
        return
    if not any(_is_congruent(by_label, each) for each in found):
        table.doubt(
            f"The labels were used, but the angles in {listing(used)} do not give them in either "
            "order of the plates, whichever way they run. A label may be wrong, or the angles may "
            "have an offset. " + _choices(table, columns)
        )


def _is_congruent(first: Measurements, second: Measurements) -> bool:
    """Whether each party's states have the same overlaps, which no convention changes."""
    for party in range(len(first.effects)):
        pairs = np.stack([first.choices[:, party], second.choices[:, party]], axis=1)
        rows = np.unique(pairs, axis=0, return_index=True)[1][:_MOST_KETS]
        kets = (_first_effects(each, party)[rows] for each in (first, second))
        cosines = [2 * np.einsum("sij,tji->st", each, each).real - 1 for each in kets]
        if first.fewest[party] > 1:
            cosines = [np.abs(each) for each in cosines]
        if np.abs(cosines[0] - cosines[1]).max() > 0.5:
            return False
    return True
