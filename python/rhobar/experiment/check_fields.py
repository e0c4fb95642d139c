"""Copy, complete and check the fields of an `Experiment`."""

import math
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import ComplexArray, FloatArray, IntArray
from rhobar.errors import InputError
from rhobar.experiment.arrays import as_list, complex_array, real_array
from rhobar.experiment.bases import circular_convention
from rhobar.experiment.check_apparatus import (
    channel_values,
    check_effects,
    detector_values,
    row_values,
)
from rhobar.experiment.check_counts import Place, check_counts
from rhobar.experiment.check_rates import checked_accidentals, checked_dead_time, checked_window
from rhobar.experiment.crosstalk import checked_crosstalk
from rhobar.experiment.keys import Coding
from rhobar.experiment.labelled import by_label
from rhobar.experiment.limits import MAX_TABLE_ENTRIES, check_dimension
from rhobar.experiment.patterns import PARTY_LETTERS
from rhobar.experiment.plates import plate_fields
from rhobar.messages import Doubt, Message, named
from rhobar.units import in_units


def row_place(labels: Sequence[str]) -> Place:
    """Name rows by their number, from 1, and their label."""
    return lambda row: f"row {row + 1} ({brief(labels[row])})"


def checked_fields(raw: Any) -> dict[str, Any]:
    """The fields of an unchecked `Experiment` as fresh arrays of their full shapes."""
    raw = SimpleNamespace(**{name: in_units(name, value) for name, value in vars(raw).items()})
    labels = _texts(raw.labels, "labels")
    if not labels:
        raise InputError("an experiment needs at least one setting, got none")
    place = row_place(labels)
    effects = _effects(raw.effects)
    choices = _choices(raw.choices, effects, len(labels), place)
    for party, measurements in enumerate(effects):
        check_effects(measurements, _measurement_place(party, choices, place))
    table = _table(raw.table, effects, len(labels))
    check_counts(table, place)
    detectors = tuple(size - 1 for size in table.shape[1:])
    if raw.dark is not None and raw.dark_rates is not None:
        raise InputError("give a Dark row or " + named("dark_rates") + ", not both")
    if raw.accidentals is not None and checked_window(raw.window, table) is not None:
        raise InputError(
            "give measured " + named("accidentals") + " or a " + named("window") + ", not both"
        )
    for name in ("time", "intensity", "accidentals", "pair_efficiencies"):
        setattr(raw, name, by_label(getattr(raw, name), named(name), labels, place))
    time = row_values(raw.time, named("time"), len(labels), place)
    notes = as_list(raw.notes, "notes")
    doubts = [*as_list(raw.doubts, "doubts"), *(each for each in notes if isinstance(each, Doubt))]
    return {
        "labels": labels,
        "effects": effects,
        "choices": choices,
        "table": table,
        "time": time,
        "intensity": row_values(raw.intensity, named("intensity"), len(labels), place),
        "dark": _dark(raw.dark, table),
        "dark_time": float(
            row_values(raw.dark_time, named("time"), 1, lambda _: "the Dark row")[0]
        ),
        "dark_rates": detector_values(raw.dark_rates, named("dark_rates"), detectors),
        "window": checked_window(raw.window, table),
        "accidentals": checked_accidentals(raw.accidentals, table, place),
        "dead_time": checked_dead_time(raw.dead_time, table, time, place),
        **checked_crosstalk(raw.crosstalk, raw.crosstalk_shots, effects, detectors),
        **plate_fields(raw, effects),
        "passive": _passive(raw.passive, effects, detectors),
        "efficiencies": _efficiencies(raw.efficiencies, detectors),
        "pair_efficiencies": _pair_efficiencies(raw.pair_efficiencies, table, place),
        "circular": None if raw.circular is None else circular_convention(raw.circular),
        "notes": _texts(notes, "notes"),
        "doubts": tuple(map(Message, dict.fromkeys(doubts))) if _texts(doubts, "doubts") else (),
        "bit_order": "little" if Coding.of(raw.bit_order).bit_order == "little" else None,
        "name": _texts([raw.name], "name")[0],
        "subsystems": checked_subsystems(raw.subsystems, [each.shape[-1] for each in effects]),
    }


def _texts(value: object, what: str) -> tuple[str, ...]:
    items = as_list(value, what)
    for item in items:
        if not isinstance(item, str):
            raise InputError(f"{what}: expected text, got {brief(item)}")
    return tuple(str(item) for item in items)


def _effects(value: object) -> tuple[ComplexArray, ...]:
    parties = as_list(value, "effects")
    check_dimension([2] * len(parties))
    effects = tuple(complex_array(each, "effects") for each in parties)
    for letter, each in zip(PARTY_LETTERS, effects, strict=False):
        if each.ndim != 4 or each.shape[2] != each.shape[3] or each.size == 0:
            raise InputError(
                f"effects of party {letter}: expected shape (measurements, outcomes, d, d), "
                f"got {each.shape}"
            )
    check_dimension([each.shape[-1] for each in effects])
    return effects


def _choices(
    value: object, effects: Sequence[ComplexArray], settings: int, place: Place
) -> IntArray:
    choices = real_array(value, "choices")
    if choices.shape != (settings, len(effects)):
        raise InputError(f"choices: expected shape {(settings, len(effects))}, got {choices.shape}")
    available = [len(each) for each in effects]
    valid = (choices >= 0) & (choices < available) & (choices == np.floor(choices))
    if not valid.all():
        row, party = np.argwhere(~valid)[0]
        raise InputError(
            f"{place(row)}: party {PARTY_LETTERS[party]} has measurements 0 to "
            f"{available[party] - 1}, got the choice {choices[row, party]:g}"
        )
    return choices.astype(np.int64)


def _measurement_place(party: int, choices: IntArray, place: Place) -> Place:
    def name(measurement: int) -> str:
        rows = np.flatnonzero(choices[:, party] == measurement)
        where = place(int(rows[0])) if rows.size else f"measurement {measurement}"
        return where if choices.shape[1] == 1 else f"{where}, party {PARTY_LETTERS[party]}"

    return name


def _table(value: object, effects: Sequence[ComplexArray], settings: int) -> FloatArray:
    table = real_array(value, "table", MAX_TABLE_ENTRIES)
    largest = tuple(each.shape[1] + 1 for each in effects)
    if (
        table.ndim != 1 + len(effects)
        or len(table) != settings
        or not all(2 <= size <= most for size, most in zip(table.shape[1:], largest, strict=True))
    ):
        raise InputError(
            f"table: expected shape {(settings, *largest)}, or less on a party's axis where it "
            f"has fewer detectors than outcomes, got {table.shape}"
        )
    return table


def _dark(value: object, table: FloatArray) -> FloatArray | None:
    if value is None:
        return None
    dark = real_array(value, "the Dark row")
    if dark.shape != table.shape[1:]:
        raise InputError(f"the Dark row: expected shape {table.shape[1:]}, got {dark.shape}")
    if not np.isnan(dark.flat[-1]):
        raise InputError(f"the Dark row has no pairs: expected NaN, got {dark.flat[-1]:g}")
    check_counts(dark[None], lambda _: "the Dark row")
    if not np.array_equal(np.isnan(dark).ravel()[:-1], np.isnan(table[0]).ravel()[:-1]):
        raise InputError("the Dark row must hold the same kinds of counts as the other rows")
    return dark


def _efficiencies(value: object, detectors: tuple[int, ...]) -> FloatArray | None:
    values = detector_values(value, named("efficiencies"), detectors)
    if values is not None and not (valid := (values > 0) & (values <= 1)).all():
        raise InputError(
            named("efficiencies") + f": expected above 0 and at most 1, got {values[~valid][0]:g}"
        )
    return values


def _pair_efficiencies(value: object, table: FloatArray, place: Place) -> FloatArray | None:
    if value is None:
        return None
    shape = (len(table), *(size - 1 for size in table.shape[1:]))
    values = channel_values(value, "pair_efficiencies", shape[1:], rows=shape[0])
    if not (valid := np.isfinite(values) & (values > 0)).all():
        raise InputError(
            f"{place(np.argwhere(~valid)[0, 0])}: pair_efficiencies must be positive and finite, "
            f"got {values[~valid][0]:g}"
        )
    return values


def _passive(value: object, effects: Sequence[ComplexArray], detectors: Sequence[int]) -> Any:
    if value is None:
        return None
    ports = tuple(tuple(as_list(each, "passive")) for each in as_list(value, "passive"))
    are_names = all(isinstance(name, str) for each in ports for name in each)
    if not are_names or [*map(len, ports)] != list(detectors) or max(map(len, effects)) > 1:
        raise InputError(
            "passive: expected the name of each detector's projector, for parties with one "
            f"measurement each, got {brief(value)}"
        )
    return ports


def checked_subsystems(value: object, dims: list[int]) -> tuple[int, ...]:
    sizes = real_array(() if value is None else value, "the subsystems' dims")
    dimension = math.prod(dims)
    if sizes.size == 0:
        is_register = len(dims) == 1 and dimension.bit_count() == 1
        return (2,) * (dimension.bit_length() - 1) if is_register else tuple(dims)
    whole = (sizes >= 2) & (sizes <= dimension) & (sizes == np.floor(sizes))
    if sizes.ndim != 1 or not whole.all() or math.prod(sizes.tolist()) != dimension:
        raise InputError(
            f"the subsystems' dims must be whole numbers, 2 or more, with the product "
            f"{dimension}, got {brief(value)}"
        )
    return tuple(int(size) for size in sizes)
