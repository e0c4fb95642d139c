"""Checks on one plain argument. Each takes the option's name and returns the value to use."""

import math
import operator
import reprlib
from collections.abc import Collection
from contextlib import suppress
from numbers import Real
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
    number = None
    if isinstance(value, float | np.floating):
        # Past 2⁵³ a float may not be the number that was typed.
        number = int(value) if float(value).is_integer() and abs(float(value)) < 2**53 else None
    elif not isinstance(value, bool | np.bool_):
        with suppress(TypeError):
            number = operator.index(value)
    if number is None or not least <= number <= most:
        raise refusal(option, f"a whole number from {least} to {most}", value)
    return number


def positive(option: str, value: Any, most: float = math.inf) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and 0 < value <= most):
        limit = "" if most == math.inf else f" up to {most:g}"
        raise refusal(option, f"a positive number{limit}", value)
    return float(min(value, 1e300))


def probability_of(value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"probability: expected between 0 and 1, got {value!r}")
    return float(value)


def ends_of(above: object, below: object) -> tuple[float, float]:
    """Of the range whose probability is asked for."""
    if above is None and below is None:
        raise InputError("probability: give a number as above=, as below=, or both")
    ends = []
    for name, value, default in (("above", above, -math.inf), ("below", below, math.inf)):
        if hasattr(value, "probability"):
            raise InputError(f"{name}: to compare two, use (a - b).probability({name}=0)")
        if value is not None and not (isinstance(value, Real) and value == value):
            raise refusal(name, "a real number", value)
        ends.append(default if value is None else float(value))
    if ends[0] >= ends[1]:
        raise InputError(f"probability: no value is above {above} and below {below}")
    return ends[0], ends[1]


def flag(option: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise refusal(option, "True or False", value)
    return bool(value)
