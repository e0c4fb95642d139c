"""The options `efficiencies` and `efficiency_errors`, whose meaning depends on the data."""

from typing import Any

import numpy as np

from rhobar.arguments import refusal
from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment
from rhobar.experiment.check_fields import row_place
from rhobar.experiment.labelled import by_detector, by_label
from rhobar.messages import named

MODES = ("shared", "per-setting", "equal")


def chosen_efficiencies(given: Any, use_singles: bool, data: BaseExperiment) -> str | list[Any]:
    """A mode, or known values."""
    if given is None:
        given = data.efficiencies
    if given is None:
        inferable = data.has_all_orders and not data.one_detector and data.pair_efficiencies is None
        is_passive = data.passive is not None and data.pair_efficiencies is None
        return "shared" if is_passive or (use_singles and inferable) else "equal"
    return (
        given
        if isinstance(given, str)
        else list(_by_detector("efficiencies", given, data).tolist())
    )


def chosen_errors(
    given: object, efficiencies: str | list[Any], data: BaseExperiment
) -> list[float]:
    errors = _by_detector("efficiency_errors", given, data)
    if np.ndim(efficiencies) != 1 or errors.ndim != 1:
        raise InputError(
            named("efficiency_errors") + ": expected one known efficiency and error per detector"
        )
    if errors.min() < 1e-9:
        raise InputError(
            named("efficiency_errors")
            + f": expected 1e-9 or more, got {errors.min()}; leave the argument out "
            "for exact efficiencies"
        )
    return [float(each) for each in errors]


def _by_detector(name: str, given: Any, data: BaseExperiment) -> FloatArray:
    """Values in [0, 1], as (detectors,) or (settings, detectors)."""
    names = data.detector_names
    given = by_detector(given, named(name), data.detectors)
    if hasattr(given, "columns"):
        given = by_label(given, named(name), data.labels, row_place(data.labels))
    try:
        if np.asarray(given).dtype == bool:
            raise TypeError
        values = np.asarray(given).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise refusal(name, "real numbers", given) from None
    if values.ndim == 0:
        values = np.full(len(names), values)
    if values.shape not in ((len(names),), (data.settings, len(names))):
        raise InputError(
            named(name)
            + f": expected a value for each of {', '.join(names)}, or such a row for each of "
            f"{data.settings} settings; got shape {values.shape}"
        )
    for place in np.argwhere(~((values >= 0) & (values <= 1))):
        raise InputError(
            named(name) + f": {names[place[-1]]} is {values[tuple(place)]}, expected 0 to 1"
        )
    return values
