"""Checks on one plain argument. Each takes the option's name and returns the value to use."""

import math
import reprlib
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from rhobar.errors import InputError
from rhobar.messages import named


def brief(value: object) -> str:
    """A repr short enough for a one-line message."""
    if type(value) is str and len(value) <= 60:
        return repr(value)
    if isinstance(value, np.generic):
        value = value.item()
    try:
        return " ".join(reprlib.repr(value).split())
    except ValueError:  # Python refuses to print integers of thousands of digits
        return "a huge number"


def refusal(option: str, expected: str, value: object) -> InputError:
    return InputError(named(option) + f": expected {expected}, got {brief(value)}")


def choice(option: str, value: object, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise refusal(option, f"one of {', '.join(map(repr, allowed))}", value)
    return value


def whole(option: str, value: Any, least: int, most: int) -> int:
    """A float such as 1e5 serves too."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    is_whole = isinstance(value, Integral) or (
        isinstance(value, float | np.floating) and float(value).is_integer()
    )
    if isinstance(value, bool) or not is_whole or not least <= int(value) <= most:
        raise refusal(option, f"a whole number from {least} to {most}", value)
    return int(value)


def positive(option: str, value: Any, most: float = math.inf) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and 0 < value <= most):
        limit = "" if most == math.inf else f" up to {most:g}"
        raise refusal(option, f"a positive number{limit}", value)
    return float(min(value, 1e300))


def flag(option: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise refusal(option, "True or False", value)
    return bool(value)
