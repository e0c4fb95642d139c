"""The work behind `Experiment.from_counts`, `from_bases` and `from_effects`.

Each function returns the fields of an `Experiment`. A *row* is a setting or a Dark row.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from rhobar.arguments import brief
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment.arrays import as_list, complex_array, real_array
from rhobar.experiment.check_apparatus import EFFECT_TOLERANCE, check_positive, row_values
from rhobar.experiment.check_counts import Place, check_counts
from rhobar.experiment.check_fields import row_place
from rhobar.experiment.check_rates import check_window_fits_rows, checked_window
from rhobar.experiment.crosstalk import readout_fields
from rhobar.experiment.expectations import Tallies, from_parities
from rhobar.experiment.idle import sum_out
from rhobar.experiment.keys import Coding
from rhobar.experiment.labelled import (
    aligned,
    by_detector,
    by_label,
    by_outcome,
    in_one_order,
    rows_of,
)
from rhobar.experiment.labels import doubt_of_pairs
from rhobar.experiment.limits import check_dimension
from rhobar.experiment.measurements import Measurements, measure
from rhobar.experiment.outcomes import tabulate
from rhobar.experiment.patterns import singles_patterns
from rhobar.messages import Doubt, named
from rhobar.units import in_units

PerSetting = ArrayLike | Mapping[str, ArrayLike] | None

# What is known of the apparatus apart from any one row.
CALIBRATIONS = ("crosstalk", "dark_rates", "dead_time", "efficiencies", "readout", "window")


class Apparatus(TypedDict, total=False):
    """The options that every constructor shares. `Experiment.from_counts` documents them."""

    singles: PerSetting
    time: PerSetting
    intensity: PerSetting
    pairs: PerSetting
    dark_rates: ArrayLike | None
    window: ArrayLike | None
    crosstalk: Sequence[ArrayLike] | None
    efficiencies: ArrayLike | None
    pair_efficiencies: PerSetting
    accidentals: PerSetting
    dead_time: ArrayLike | None
    readout: Sequence[ArrayLike] | None


def is_dark(label: object) -> bool:
    """Whether a label marks a row taken with the source blocked."""
    return isinstance(label, str) and label.strip().lower() == "dark"


def counts_fields(
    counts: Any,
    circular: object,
    bases: Mapping[str, Any] | None,
    options: Apparatus,
    coding: Coding,
) -> dict[str, Any]:
    """Fields from labelled counts."""
    items = list(counts.items()) if hasattr(counts, "items") else as_list(counts, "counts")
    for item in items:
        if not isinstance(item, tuple | list) or len(item) != 2 or not isinstance(item[0], str):
            raise InputError(
                f"counts: expected a label such as 'ZX' and its counts, got {brief(item)}; "
                "from_bases takes counts without labels"
            )
    labels = [label for label, _ in items]
    rows = [row for _, row in items]
    is_plain = not (bases or coding.select) and all(each is None for each in options.values())
    if is_plain and (tallies := from_parities(labels, rows)):
        return tallied_fields(tallies) | {"bit_order": coding.bit_order}
    fields = bases_fields(labels, rows, labels, circular, bases, options, coding)
    detectors = [size - 1 for size in fields["table"].shape[1:]]
    if doubt := doubt_of_pairs(fields["labels"], detectors, bases):
        fields["notes"].append(Doubt(doubt + "."))
    return fields


def bases_fields(
    settings: Any,
    counts: Any,
    labels: Any,
    circular: object,
    own: Mapping[str, Any] | None,
    options: Apparatus,
    coding: Coding,
) -> dict[str, Any]:
    """Fields from each row's bases and counts."""
    counts = aligned(counts, settings)
    given: Any = {key: aligned(value, settings) for key, value in options.items()}
    labels, settings = aligned(labels, settings), as_list(settings, "bases")
    if labels is None:
        labels = [label_of(each) or f"setting {row + 1}" for row, each in enumerate(settings)]
    labels = rows_for(labels, "labels", len(settings))
    for row, (label, setting) in enumerate(zip(labels, settings, strict=True)):
        if is_dark(setting) and not is_dark(label):
            raise InputError(f"row {row + 1} is a Dark row, but has the label {brief(label)}")
    place = row_place(labels)
    rows = _labelled_rows(counts, "counts", labels, place)
    measured = measure_rows(labels, coding.turned(settings), place, circular, coding.turned(own))
    idle = None
    if measured.idle is not None:
        idle = np.zeros((len(labels), len(measured.most)), dtype=bool)
        idle[[not is_dark(label) for label in labels]] = measured.idle
    notes: list[str] = []
    rows = [by_outcome(row, measured.most, notes) for row in in_one_order(rows, notes)]
    table = tabulate(rows, measured.fewest, measured.most, place, coding, idle)
    fields = assemble(labels, measured, table, place, given)
    fields["notes"] += dict.fromkeys(notes)
    return fields | {"bit_order": coding.bit_order}


def effects_fields(effects: Any, counts: Any, labels: Any, options: Apparatus) -> dict[str, Any]:
    """Fields from one party's general effects."""
    given = complex_array(effects, "effects")
    if given.ndim != 4 or given.shape[2] != given.shape[3] or given.size == 0:
        raise InputError(f"effects: expected shape (settings, outcomes, d, d), got {given.shape}")
    settings, outcomes, dimension, _ = given.shape
    check_dimension([dimension])
    if labels is None:
        labels = [f"setting {row + 1}" for row in range(settings)]
    labels = as_list(labels, "labels")
    labels = rows_for(labels, "labels", settings + sum(map(is_dark, labels)))
    place = row_place(labels)
    rows = _labelled_rows(counts, "counts", labels, place)
    lit = [row for row, label in enumerate(labels) if not is_dark(label)]
    check_positive(given, lambda setting: place(lit[setting]))
    remainder = np.eye(dimension) - given.sum(axis=1)
    spectrum = np.linalg.eigvalsh(remainder)
    if spectrum.min() < -EFFECT_TOLERANCE:
        raise InputError(
            f"{place(lit[spectrum[:, 0].argmin()])}: the sum of the effects exceeds the identity: "
            f"it has the eigenvalue {1 - spectrum.min():.9g}"
        )
    complete = np.abs(remainder).max(axis=(1, 2)) <= EFFECT_TOLERANCE
    if not complete.all():
        remainder[complete] = 0
        given = np.concatenate([given, remainder[:, None]], axis=1)
    first_use: dict[bytes, int] = {}
    used = [first_use.setdefault(each.tobytes(), row) for row, each in enumerate(given)]
    distinct, choices = np.unique(used, return_inverse=True)
    measured = Measurements((given[distinct],), choices[:, None], (outcomes,), (outcomes,), None)
    # Names that are no outcomes leave the counts in the order of the effects.
    rows = [by_outcome(row, (outcomes,), []) for row in rows]
    table = tabulate(rows, (outcomes,), (outcomes,), place, Coding())
    return assemble(labels, measured, table, place, options)


def tallied_fields(tallies: Tallies) -> dict[str, Any]:
    """Fields from the shots behind Pauli strings."""
    return effects_fields(*tallies[:3], {}) | {"notes": tallies.notes}


def measure_rows(
    labels: Sequence[str],
    settings: Sequence[Any],
    place: Place,
    circular: object,
    own: Mapping[str, Any] | None,
) -> Measurements:
    """The measurements of the rows that are not Dark."""
    lit = [row for row, label in enumerate(labels) if not is_dark(label)]
    return measure([settings[row] for row in lit], lambda i: place(lit[i]), circular, own)


def assemble(
    labels: Sequence[str],
    measured: Measurements,
    table: FloatArray,
    place: Place,
    options: Apparatus,
) -> dict[str, Any]:
    """Apply the options to a table with every row in it, and set the Dark rows apart."""
    if unknown := options.keys() - Apparatus.__annotations__.keys():
        raise InputError(
            f"unknown option {min(unknown)!r}; expected {', '.join(Apparatus.__annotations__)}"
        )
    given = {key: in_units(key, value) for key, value in options.items()}
    dark = np.array([is_dark(label) for label in labels])
    lit = np.flatnonzero(~dark)
    settings = [labels[row] for row in lit]

    def setting_place(setting: int) -> str:
        return place(int(lit[setting]))

    def per_setting(what: str, default: object = None) -> Any:
        value = by_label(given.get(what), what, settings, setting_place)
        return default if value is None else value

    if options.get("singles") is not None:
        _add_singles(table, options["singles"], labels, place)
    counts = table[lit] if dark.any() else table
    if (pairs := per_setting(named("pairs"))) is not None:
        _add_pairs(counts, pairs)
    check_counts(counts, setting_place)
    notes = sum_out(counts, measured, settings, given)
    time = by_label(given.get("time"), named("time"), labels, place)
    time = row_values(1 if time is None else time, named("time"), len(labels), place)
    fields = {
        "labels": settings,
        "effects": measured.effects,
        "choices": measured.choices,
        "table": counts,
        "time": time[lit],
        "intensity": row_values(
            per_setting(named("intensity"), 1), "intensity", len(lit), setting_place
        ),
        "pair_efficiencies": per_setting("pair_efficiencies"),
        "circular": measured.circular,
        "accidentals": per_setting(named("accidentals")),
        "notes": notes,
        **calibration_fields(given, measured.effects, counts, time[lit], notes),
    }
    if dark.any():
        check_counts(table[dark], lambda i: place(int(np.flatnonzero(dark)[i])))
        fields |= {"dark": table[dark].sum(axis=0), "dark_time": time[dark].sum()}
    return fields


def calibration_fields(
    options: Mapping[str, Any],
    effects: Sequence[ComplexArray],
    table: FloatArray,
    time: FloatArray,
    notes: list[str] | None = None,
) -> dict[str, Any]:
    """The fields that those of `CALIBRATIONS` set which are among the options.

    With no `notes` to add to, a calibration that would need one is refused.
    """
    fields = {k: in_units(k, options[k]) for k in CALIBRATIONS if options.get(k) is not None}
    check_window_fits_rows(checked_window(fields.get("window"), table), time)
    if "crosstalk" in fields:
        if "readout" in fields:
            raise InputError(
                "give " + named("crosstalk") + " or " + named("readout") + ", not both"
            )
        fields["crosstalk_shots"] = None
    elif "readout" in fields:
        fields |= readout_fields(fields.pop("readout"), effects, notes)
    return fields


def label_of(setting: object) -> str:
    """Empty unless the setting is given by labels."""
    if isinstance(setting, str):
        return setting
    if isinstance(setting, list | tuple) and all(isinstance(part, str) for part in setting):
        return "".join(setting)
    return ""


def rows_for(value: Any, what: str, expected: int) -> list[Any]:
    rows = as_list(rows_of(value), what)
    if len(rows) != expected:
        raise InputError(what + f": expected {expected} rows, one per setting, got {len(rows)}")
    return rows


def _labelled_rows(value: Any, what: str, labels: Sequence[str], place: Place) -> list[Any]:
    return rows_for(by_label(value, what, labels, place), what, len(labels))


def _add_singles(table: FloatArray, singles: Any, labels: Sequence[str], place: Place) -> None:
    detectors = [size - 1 for size in table.shape[1:]]
    if len(detectors) == 1:
        raise InputError("singles: with one party the counts are the singles; leave singles out")
    if isinstance(singles, Mapping) and len(set(labels)) < len(labels):
        raise InputError("singles: labels repeat, so give a sequence with one entry per row")
    rows = _labelled_rows(singles, "singles", labels, place)
    index = tuple(np.transpose(singles_patterns(detectors)))
    if not np.isnan(table[(slice(None), *index)]).all():
        raise InputError("singles are given twice: among the counts and as an option")
    for row, given in enumerate(rows):
        what = f"{place(row)}, singles"
        values = real_array(by_detector(given, what, detectors), what)
        if values.shape != (sum(detectors),) or np.isnan(values).any():
            raise InputError(
                f"{place(row)}: expected {sum(detectors)} finite singles, one per detector in the "
                f"order A0, A1, B0, ..., got {brief(values.tolist())}"
            )
        table[row][index] = values


def _add_pairs(table: FloatArray, pairs: Any) -> None:
    corner = table.reshape(len(table), -1)[:, -1]  # a view
    values = real_array(pairs, named("pairs"))
    if values.shape not in ((), corner.shape) or np.isnan(values).any():
        raise InputError(
            named("pairs") + f": expected one count or {len(corner)}, got {brief(pairs)}"
        )
    if not np.isnan(corner).all():
        raise InputError("pairs are given twice: among the counts and as an option")
    corner[:] = values
