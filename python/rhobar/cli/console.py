"""Writing to the terminal, and rewording messages so that they name flags."""

import os
import re
import sys
from contextlib import suppress
from typing import TextIO

from rhobar.errors import InputError
from rhobar.terminal import encodable, printable

DONE, BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 0, 2, 3, 130

# Keywords that are never plain English, and then those that may be.
_COMPOUND = (
    "efficiency_errors|pair_prior|max_seconds|burn_in_tolerance|angle_unit|plate_order|bit_order|"
    "singles_order|dark_rates"
)
_KEYWORD = (
    f"{_COMPOUND}|efficiencies|source|prior|noise|sampler|chains|draws|ess|seed|threads|columns|"
    "encoding|delimiter|decimal|sheet|circular|bases|conf|scale|time|intensity|pairs|window|"
    "crosstalk|settings|target"
)
# A match must stand alone, and not inside a file's name or a quoted cell.
_START = r"(?<![^\s(])"
_REWORDINGS = (
    (rf"{_START}({_KEYWORD})= \(--[a-z-]+\)", "--{0}"),
    (rf"{_START}use_(singles|dark)=False", "--no-{0}"),
    (rf"{_START}({_KEYWORD})='([^']*)'", "--{0} {1}"),
    (rf"{_START}[Tt]he ({_KEYWORD}) option\b", "--{0}"),
    (rf"^(error: |)({_KEYWORD})(?=: | ')", "{0}--{1}"),
    (r"\b(raise|lower) (draws|ess)\b", "{0} --{1}"),
    (rf"{_START}({_COMPOUND})(?=[:;,.]?(?:\s|$))", "--{0}"),
    (r"with rhobar\.read", "by 'rhobar estimate'"),
)


def as_flags(message: str) -> str:
    """Turn ``noise='excess'`` into ``--noise excess``, and so on."""
    for pattern, wording in _REWORDINGS:

        def reworded(match: re.Match[str], wording: str = wording) -> str:
            return wording.format(*(each.replace("_", "-") for each in match.groups()))

        message = re.sub(pattern, reworded, message)
    return message


def show(text: str) -> None:
    """A result. A reader that has gone away, as ``head`` does, is no error."""
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise InputError(f"standard output cannot be written: {error.strerror}") from None


def tell(message: str) -> None:
    """One line of warning or error."""
    with suppress(OSError):
        _write(sys.stderr, f"rhobar: {printable(as_flags(message))}")


def shares_terminal() -> bool:
    """Whether results and warnings land before the same eyes."""
    return all(each is not None and each.isatty() for each in (sys.stdout, sys.stderr))


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        print(encodable(text, stream.encoding or "utf-8"), file=stream, flush=True)
    except OSError:
        # Or Python would complain when it flushes the stream again at exit.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
