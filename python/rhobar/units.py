"""Quantities with units, as people type them or as other libraries hold them."""

import datetime
import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from rhobar.errors import InputError
from rhobar.messages import named

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "usec", "microseconds"), 1e-6),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("hr", "hour", "hours"), 3600.0),
    "ns": 1e-9,
    "ps": 1e-12,
}
PER_SECOND = {"khz": 1e3, "kcps": 1e3, "mhz": 1e6, "mcps": 1e6, "cpm": 1 / 60, "hz": 1, "cps": 1}
PER_SECOND["millihertz"] = 1e-3
DEGREES = {
    **dict.fromkeys(("deg", "degree", "degrees", "°"), 1.0),
    **dict.fromkeys(("rad", "radian", "radians"), math.degrees(1)),
}
# For each option, the unit of a bare number as pint and astropy spell it, and the others.
_UNITS: dict[str, tuple[str, dict[str, float]]] = {
    **dict.fromkeys(
        ("time", "dark_time", "window", "dead_time", "max_seconds"), ("s", SECONDS | {"h": 3600.0})
    ),
    **dict.fromkeys(
        ("angle_error", "retardance_error", "retardances"),
        ("deg", DEGREES | {"mrad": math.degrees(1e-3), "waves": 360.0}),
    ),
    **dict.fromkeys(("efficiencies", "efficiency_errors"), ("", {"%": 0.01})),
    "dark_rates": ("Hz", PER_SECOND | {"/s": 1}),
}
_QUANTITY = re.compile(r"\s*([+-]?[0-9.]{1,30}(?:e[+-]?[0-9]{1,3})?)\s*([^\W\d]+|[°%]|/s)\s*")
_CLOCK = re.compile(
    r"(?:([0-9]{1,3}) days?,? )?(?:([0-9]{1,3}):)?([0-9]{1,2}):([0-9]{2}(?:[.,][0-9]{1,9})?)"
)
_DEEPEST = 9


def lowered(text: str) -> str:
    """In lower case, in which mHz must not become MHz."""
    return re.sub(r"(?<![A-Za-z])m(Hz|cps)\b", "millihertz", text).lower()


def clock_seconds(text: str) -> float | None:
    """The seconds in ``00:00:04``, ``0:04.5`` or ``0 days 00:00:04``."""
    if not (match := _CLOCK.fullmatch(text)):
        return None
    parts = (float((each or "0").replace(",", ".")) for each in match.groups())
    return sum(part * size for part, size in zip(parts, (86400, 3600, 60, 1), strict=True))


def duration_seconds(value: object) -> float | None:
    """The seconds in a duration of Python, NumPy or pandas."""
    if isinstance(value, np.timedelta64):
        return float(value / np.timedelta64(1, "s"))
    if isinstance(value, datetime.timedelta):
        nanoseconds: int = getattr(value, "nanoseconds", 0)
        return value.total_seconds() + nanoseconds / 1e9
    return None


def takes_units(option: str) -> bool:
    return option in _UNITS


def converted(what: str, value: Any, unit: str) -> Any:
    """A quantity of pint or astropy as numbers in `unit`. All else is left as it is."""
    convert = getattr(value, "m_as", None) or getattr(value, "to_value", None)
    try:
        return convert(unit) if convert else value
    except (TypeError, ValueError) as error:
        raise InputError(what + f": {error}") from None


def in_units(option: str, value: Any, depth: int = 0) -> Any:
    """`value` with each quantity as a number in the option's unit. All else is left as it is."""
    if option not in _UNITS or depth > _DEEPEST or isinstance(value, float | None):
        return value
    unit, known = _UNITS[option]
    if isinstance(value, str):
        return _typed(option, value, unit, known)
    if unit == "s" and (seconds := duration_seconds(value)) is not None:
        return seconds
    if (number := converted(named(option), value, unit)) is not value:
        return number
    if isinstance(value, Mapping):
        return {key: in_units(option, each, depth + 1) for key, each in value.items()}
    kind = getattr(getattr(value, "dtype", None), "kind", "f")
    if unit == "s" and kind == "m":
        return value / np.timedelta64(1, "s")
    if kind in "OU" and hasattr(value, "map"):  # a pandas Series, whose index may be needed
        return value.map(lambda each: in_units(option, each, depth + 1))
    if isinstance(value, list | tuple):
        numbers = [in_units(option, each, depth + 1) for each in value]
        if any(
            isinstance(a, str) and not isinstance(b, str)
            for a, b in zip(value, numbers, strict=True)
        ):
            _refuse_bare(option, value)
        return numbers
    return value


def _typed(option: str, text: str, unit: str, known: Mapping[str, float]) -> str | float:
    if unit == "s" and (seconds := clock_seconds(text.strip())) is not None:
        return seconds
    match = _QUANTITY.fullmatch(lowered(text))
    if not match or match[1].count(".") > 1 or not match[1].strip("+-."):
        return text
    if match[2] not in known:
        short = [each for each in known if len(each) <= 3]
        raise InputError(
            named(option) + f": {text.strip()!r} has no unit that fits; use {', '.join(short)}"
        )
    try:
        # In decimal, so that 3ns is the same number as 3e-9.
        return float(Decimal(match[1]) * Decimal(repr(known[match[2]])))
    except ArithmeticError:
        return text


def _refuse_bare(option: str, values: Any) -> None:
    for each in values:
        if isinstance(each, int | float) and each:
            raise InputError(named(option) + f": some values have a unit, so give {each:g} one too")
