"""Writing to the terminal. Messages name options as flags here."""

import os
import sys
from contextlib import suppress
from typing import TextIO

from rhobar.errors import InputError
from rhobar.messages import with_flags
from rhobar.terminal import encodable, printable

DONE, BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 0, 2, 3, 130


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
        _write(sys.stderr, f"rhobar: {printable(with_flags(message))}")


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
