"""Make an `Experiment` of a `Record`, giving each Kwiat setting the meaning it has there."""

from dataclasses import replace

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.experiment.build import Apparatus
from rhobar.experiment.limits import check_entries
from rhobar.io.dialects.kwiat.crosstalk import factor_crosstalk, kronecker, read_crosstalk
from rhobar.io.dialects.kwiat.record import (
    Record,
    apply_scale,
    check_rows,
    name_settings,
    orthogonal,
    require_whole,
)
from rhobar.io.dialects.kwiat.singles import usable_singles

_NANOSECOND = 1e-9


def assemble(record: Record, *, singles_order: object, scale: object) -> Experiment:
    """The experiment that `record` describes."""
    check_rows(record)
    apply_scale(record, scale)
    require_whole(record, record.counts)
    window = _window(record)
    efficiency = _efficiency(record)
    options: Apparatus = {"time": record.time, "intensity": _intensity(record)}
    labels = record.labels or name_settings(record)
    bases = np.stack([record.kets, orthogonal(record.kets)], axis=2)
    rows = read_crosstalk(record)
    factors = None if rows is None else factor_crosstalk(rows, record.parties)
    effects = None
    if rows is not None and factors is None:
        effects = _joint_effects(record, bases, rows, has_window=window is not None)
    else:
        singles = usable_singles(record, singles_order, are_needed=window is not None)
        options |= {"singles": singles, "window": window}
        if factors is not None:
            matrices, weights = factors
            options["crosstalk"] = list(matrices)
            record.notes.append("Crosstalk was split into one matrix per qubit.")
            # Efficiencies that are inferred from the singles take up the weights.
            if np.ptp(efficiency) > 0 or singles is None or record.parties != 2:
                efficiency = efficiency * weights
    if np.ptp(efficiency) > 1e-12 * efficiency.max():
        options["pair_efficiencies"] = efficiency
    try:
        if effects is None:
            watched = bases if record.has_two_detectors else bases[:, :, 0]
            experiment = Experiment.from_bases(watched, record.counts, labels=labels, **options)
        else:
            experiment = Experiment.from_effects(effects, record.counts, labels=labels, **options)
    except InputError as error:
        raise InputError(f"{record.name}: {error}") from None
    names_circular = record.labels is None and not set("RL").isdisjoint("".join(labels))
    return replace(
        experiment,
        name=record.name,
        notes=(*record.conf.notes, *record.notes),
        circular="H+iV" if names_circular else None,
    )


def _per_channel(record: Record, key: str, values: FloatArray) -> FloatArray:
    """One value for each combination of detectors. Equal values may come in any number."""
    channels, place = record.counts.shape[1], record.conf.place(key)
    if values.min() < 0:
        raise InputError(f"{place}: the {key} cannot be negative, found {values.min():g}")
    if values.min() == values.max():
        return np.full(channels, values.min())
    if values.shape != (channels,):
        raise InputError(
            f"{place}: expected a list with one {key} for each combination of detectors, "
            f"{channels} in all, found shape {values.shape}"
        )
    return values


def _window(record: Record) -> FloatArray | None:
    """Each channel's window in seconds, if accidentals are to be modelled."""
    conf = record.conf
    window = conf.numbers("window")
    if not conf.flag("doaccidentalcorrection"):
        if window is not None and window.any() and record.singles.any():
            record.notes.append("The window is unused, because accidental correction is off.")
        return None
    if window is None:
        raise InputError(
            f"{conf.place('doaccidentalcorrection')}: accidental correction is on, but no "
            "coincidence window is given; give it in nanoseconds, or turn the correction off"
        )
    window = _per_channel(record, "window", window)
    for is_absent, cause in (
        (record.parties == 1, "one qubit has no coincidences"),
        (not window.any(), "the window is 0"),
        (not record.singles.any(), "no singles are recorded"),
    ):
        if is_absent:
            record.notes.append(f"Accidental correction is on but has no effect: {cause}.")
            return None
    record.notes.append("Accidental correction is on; the window was read in nanoseconds.")
    return window * _NANOSECOND


def _efficiency(record: Record) -> FloatArray:
    """The relative efficiency of each combination of detectors."""
    if record.row_efficiency is not None:
        return record.row_efficiency[:, None]
    values = record.conf.numbers("efficiency")
    # Equal values say nothing, and Kwiat files write 0 for "none".
    if values is None or values.min() == values.max():
        return np.ones(record.counts.shape[1])
    if not record.has_two_detectors:
        record.notes.append("Efficiency is unused, because each qubit has one detector.")
        return np.ones(1)
    values = _per_channel(record, "efficiency", values)
    if not values.all():
        raise InputError(f"{record.conf.place('efficiency')}: an efficiency must be above 0")
    record.notes.append("Efficiency gives the known relative efficiency of each detector pair.")
    return values


def _intensity(record: Record) -> FloatArray:
    """The source's relative intensity, apart from the time."""
    is_drift_on = record.conf.flag("dodriftcorrection")
    intensity, time_varies = record.intensity, np.ptp(record.time) > 0
    if time_varies and np.ptp(np.log(intensity) - np.log(record.time)) < 1e-6:
        # The library ignores the time, so its users write the time into the intensity.
        record.notes.append("The intensities repeat the times, so the two were counted once.")
        return np.ones_like(intensity)
    if time_varies:
        record.notes.append(
            "Rows are weighted by their times, which the Kwiat library does not do."
        )
    if np.ptp(intensity) > 0:
        record.notes.append(
            "Rows are weighted by their intensities"
            + ("." if is_drift_on else ", as the Kwiat library does with drift correction off too.")
        )
    return intensity


def _joint_effects(
    record: Record, bases: ComplexArray, rows: FloatArray, *, has_window: bool
) -> ComplexArray:
    """Effects on the whole system, for crosstalk that is no product of one matrix per qubit."""
    place = record.conf.place("crosstalk")
    if has_window:
        raise InputError(
            f"{place}: with accidental correction, Crosstalk must be a Kronecker product of one "
            "2×2 matrix per qubit, and this one is not; give one or turn the correction off"
        )
    check_entries([len(bases), *rows.shape, rows.shape[1]], f"{place}: the effects")
    record.notes.append(
        "Crosstalk is no product of one matrix per qubit, so it was folded into joint effects; "
        "singles are unused."
    )
    kets = np.array([kronecker(setting) for setting in bases])
    shares = rows / max(rows.sum(axis=0).max(), 1)
    effects: ComplexArray = (shares[:, None, :] * kets.swapaxes(1, 2)[:, None]) @ kets.conj()[
        :, None
    ]
    return effects
