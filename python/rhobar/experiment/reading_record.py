"""How an experiment was read, as the words of a command line.

It is no field of the experiment, so that a changed copy does not claim to be the file's counts.
"""

import os
from collections.abc import Mapping, Sequence
from numbers import Complex
from typing import Any

import numpy as np

from rhobar.messages import flag_words

EXAMPLE = ("demo",)  # The shipped counts have a command of their own.
_NAME = "_read_as"


def record_reading(data: object, words: Sequence[str]) -> None:
    object.__setattr__(data, _NAME, tuple(words))


def recorded_reading(data: object) -> tuple[str, ...]:
    """Empty if no command line gives these counts."""
    return getattr(data, _NAME, ())


def reading_state(data: object) -> dict[str, Any]:
    """For pickle."""
    return {_NAME: recorded_reading(data)}


def reading_words(path: str | os.PathLike[str], options: Mapping[str, Any]) -> list[str]:
    """Empty if an option, such as a pandas series, has no spelling as a flag."""
    name = os.fsdecode(path)
    words = [os.curdir + os.sep + name if name.startswith("-") or name in EXAMPLE else name]
    try:
        for option, value in options.items():
            # The flag for efficiencies belongs to the model, whose options repeat the values.
            if value is not None and option != "efficiencies":
                words += flag_words(option, _plain(value))
    except TypeError:
        return []
    return words


def _plain(value: Any) -> Any:
    if type(value) is np.ndarray or isinstance(value, np.generic):
        if value.dtype.kind not in "biufcU":
            raise TypeError
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping) and value:
        return {_plain(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range) and value:
        return [_plain(each) for each in value]
    if not isinstance(value, str | Complex):
        raise TypeError
    return value
