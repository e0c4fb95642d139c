"""Checks on what ties counts to the clock: the window, measured accidentals and dead time."""

from itertools import combinations

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.experiment.check_apparatus import channel_values, detector_values
from rhobar.experiment.check_counts import Place, recorded_orders
from rhobar.experiment.patterns import singles_patterns
from rhobar.messages import named

_MOST_DEAD = 0.9  # as a share of the time


def _detectors(table: FloatArray) -> tuple[int, ...]:
    return tuple(size - 1 for size in table.shape[1:])


def singles_rates(table: FloatArray, time: FloatArray) -> FloatArray:
    """Counts per second, as (settings, detectors). One party's counts are its singles."""
    index = np.transpose(singles_patterns(_detectors(table)))
    return np.asarray(table[(slice(None), *index)] / time[:, np.newaxis])


def checked_window(value: object, table: FloatArray) -> FloatArray | None:
    if value is None:
        return None
    window = channel_values(value, named("window"), _detectors(table))
    if not (valid := np.isfinite(window) & (window >= 0)).all():
        raise InputError(
            named("window") + f": expected seconds, 0 or more, got {window[~valid][0]:g}"
        )
    if not window.any():
        return None
    if table.ndim == 2 or 1 not in recorded_orders(table):
        raise InputError(
            named("window")
            + ": accidentals are worked out from the singles of two or more parties, and "
            "these data have none; give the singles or leave the window out"
        )
    return window


def _unmeant(window: FloatArray, cause: str) -> InputError:
    return InputError(
        named("window") + f": {window.max():g} s cannot be meant, as {cause}; give it in seconds, "
        "as 5e-9 for 5 ns, and check the rows' " + named("time")
    )


def check_window_fits_rows(window: FloatArray | None, time: FloatArray) -> None:
    """It is no check of an `Experiment` itself, since a saved one must open whatever it holds."""
    if window is not None and window.max() >= time.min():
        raise _unmeant(window, f"a row lasts only {time.min():g} s")


def check_window_fits_counts(
    window: FloatArray | None, table: FloatArray, time: FloatArray
) -> None:
    if window is None:
        return
    check_window_fits_rows(window, time)
    rates = singles_rates(table, time)
    if window.mean() * rates.max() >= 1:
        cause = f"at {rates.max():.3g} counts per second every window would hold a click"
        raise _unmeant(window, cause)
    by_party = np.add.reduceat(rates, np.cumsum([0, *_detectors(table)[:-1]]), axis=1)
    for pair in combinations(range(window.ndim), 2):
        channels = (slice(-1) if k in pair else -1 for k in range(window.ndim))
        counted = table[(slice(None), *channels)].sum()
        expected = window.min() * (by_party[:, pair].prod(axis=1) @ time)
        if expected > 2 * counted + 25:
            cause = f"it gives {expected:.3g} accidentals among {counted:.0f} coincidences"
            raise _unmeant(window, cause)


def checked_accidentals(value: object, table: FloatArray, place: Place) -> FloatArray | None:
    if value is None:
        return None
    if table.ndim == 2:
        raise InputError(named("accidentals") + ": one party has no coincidences; use a Dark row")
    counts = channel_values(value, named("accidentals"), _detectors(table), rows=len(table))
    if not (valid := (counts >= 0) & (counts < 2**53)).all():
        raise InputError(
            f"{place(np.argwhere(~valid)[0, 0])}: expected "
            + named("accidentals")
            + f" to be counts, 0 or more, got {counts[~valid][0]:g}"
        )
    counted = table[(slice(None), *[slice(-1)] * (table.ndim - 1))].sum()
    if counts.sum() > 2 * counted + 25:
        raise InputError(
            named("accidentals") + f": there are {counts.sum():.3g} among {counted:.0f} "
            "coincidences; give raw coincidences, and accidentals counted for the same time"
        )
    return counts


def checked_dead_time(
    value: object, table: FloatArray, time: FloatArray, place: Place
) -> FloatArray | None:
    dead = detector_values(value, named("dead_time"), _detectors(table))
    if dead is None or not dead.any():
        return None
    if 1 not in recorded_orders(table):
        raise InputError(
            named("dead_time") + ": the time lost is worked out from the singles, and these data "
            "have none; give the singles or leave the dead time out"
        )
    with np.errstate(over="ignore"):
        lost = singles_rates(table, time) * dead
    for row, detector in np.argwhere(lost > _MOST_DEAD):
        raise InputError(
            named("dead_time") + f": {dead[detector]:g} s would keep a detector blind for "
            f"{lost[row, detector]:.3g} times the length of {place(row)}; give it in seconds, as "
            "5e-8 for 50 ns, and check the rows' " + named("time")
        )
    return dead
