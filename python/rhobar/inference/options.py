"""The choices that define a model and a run, checked and with their defaults filled in."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from rhobar._types import FloatArray
from rhobar.errors import InputError
from rhobar.experiment import Experiment

EFFICIENCY_MODES = ("shared", "per-setting", "equal")
SOURCES = ("per-setting", "constant")
PRIORS = ("uniform", "bures", "scale-free", "flat-angles", "flat-diagonal")
PAIR_PRIORS = ("scale-invariant", "flat")
NOISES = ("shot", "excess")
SAMPLERS = ("auto", "nuts", "slice", "ridge")
MOST_CHAINS = 256


@dataclass(frozen=True)
class Options:
    """The arguments of `rhobar.estimate` that determine its draws, with defaults filled in.

    They are plain values, and ``estimate(post.data, **dataclasses.asdict(post.options))`` repeats
    a run.
    """

    efficiencies: str | list[Any]
    efficiency_errors: list[float] | None
    use_singles: bool
    use_dark: bool
    source: str
    prior: str = "uniform"
    pair_prior: str = "scale-invariant"
    noise: str = "shot"
    sampler: str = "auto"
    chains: int = 4
    draws: int | None = None
    ess: float = 1000
    max_seconds: float | None = None
    burn_in_tolerance: float = 0.5
    seed: int = 0
    checks: bool = True


def choice(name: str, value: object, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name}: expected one of {', '.join(map(repr, allowed))}, got {value!r}")
    return value


def whole(name: str, value: object, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{name}: expected a whole number from {least} to {most}, got {value!r}")
    return int(value)


def positive(name: str, value: object, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < value <= most:  # type: ignore[operator]
        limit = "" if most == math.inf else f" up to {most:g}"
        raise InputError(f"{name}: expected a positive number{limit}, got {value!r}")
    return float(min(value, 1e300))  # type: ignore[arg-type]


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name}: expected True or False, got {value!r}")
    return bool(value)


def checked_seed(seed: object) -> int:
    if seed is None:
        return int.from_bytes(os.urandom(4), "little")
    return whole("seed", seed, 0, 2**64 - 1)


def model_options(
    data: object,
    efficiencies: object,
    efficiency_errors: object,
    use_singles: object,
    use_dark: object,
    source: object,
) -> Options:
    """The options that sampling and maximum likelihood share."""
    if not isinstance(data, Experiment):
        raise InputError(
            f"data: expected an Experiment, got {type(data).__name__}; make one with rhobar.read "
            "or Experiment.from_counts"
        )
    singles = flag("use_singles", use_singles)
    if efficiencies is None:
        efficiencies = data.efficiencies
    if efficiencies is None:
        inferable = data.has_all_orders and not data.one_detector and data.pair_efficiencies is None
        efficiencies = "shared" if singles and inferable else "equal"
    chosen: str | list[Any]
    if isinstance(efficiencies, str):
        chosen = choice("efficiencies", efficiencies, EFFICIENCY_MODES)
    else:
        chosen = _by_detector("efficiencies", efficiencies, data).tolist()
    if source is None:
        source = "constant" if data.one_detector else "per-setting"
    return Options(
        chosen,
        None if efficiency_errors is None else _errors(efficiency_errors, chosen, data),
        singles,
        flag("use_dark", use_dark),
        choice("source", source, SOURCES),
    )


def _by_detector(name: str, given: Any, data: Experiment) -> FloatArray:
    """Values in [0, 1], as (detectors,) or (settings, detectors)."""
    names = data.detector_names
    if isinstance(given, Mapping):
        if set(given) != set(names):
            raise InputError(f"{name}: expected the keys {', '.join(names)}, got {list(given)}")
        given = [given[each] for each in names]
    try:
        if np.asarray(given).dtype == bool:
            raise TypeError
        values = np.asarray(given).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected real numbers, got {given!r}") from None
    if values.ndim == 0:
        values = np.full(len(names), values)
    if values.shape not in ((len(names),), (data.settings, len(names))):
        raise InputError(
            f"{name}: expected a value for each of {', '.join(names)}, or such a row for each of "
            f"{data.settings} settings; got shape {values.shape}"
        )
    for place in np.argwhere(~((values >= 0) & (values <= 1))):
        raise InputError(f"{name}: {names[place[-1]]} is {values[tuple(place)]}, expected 0 to 1")
    return values


def _errors(given: object, efficiencies: str | list[Any], data: Experiment) -> list[float]:
    errors = _by_detector("efficiency_errors", given, data)
    if np.ndim(efficiencies) != 1 or errors.ndim != 1:
        raise InputError("efficiency_errors: expected one known efficiency and error a detector")
    if errors.min() < 1e-9:
        raise InputError(
            f"efficiency_errors: expected 1e-9 or more, got {errors.min()}; leave the argument out "
            "for exact efficiencies"
        )
    return [float(each) for each in errors]
