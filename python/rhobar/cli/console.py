"""Writing to the terminal. Messages name options as flags here."""

import os
import sys
from contextlib import suppress
from typing import TextIO

from rhobar.errors import InputError
from rhobar.messages import INDENT, with_flags
from rhobar.terminal import encodable, printable

DONE, BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 0, 2, 3, 130


def show(text: str) -> bool:
    """A result. A reader that has gone away, as ``head`` does, is no error, but gives False."""
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:
        return False
    except OSError as error:
        raise InputError(f"standard output cannot be written: {error.strerror}") from None
    return True


def tell(message: str) -> None:
    """One line of warning or error, and any indented lines after it."""
    lines = map(printable, with_flags(message).split(INDENT))
    with suppress(OSError):
        _write(sys.stderr, f"rhobar: {INDENT.join(lines)}")


def shares_destination() -> bool:
    """Whether results and warnings go to one terminal, file or pipe."""
    streams = sys.stdout, sys.stderr
    with suppress(AttributeError, OSError, ValueError):
        if all(each.isatty() for each in streams):
            return True
        first, second = (os.fstat(each.fileno()) for each in streams)
        return first.st_ino != 0 and os.path.samestat(first, second)  # Pipes on Windows have 0.
    return False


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
