"""Tells when a file or folder of counts has changed, and when its writer has finished."""

import math
import os
import time
from contextlib import suppress

from rhobar.io.decoding.arrays import kind_of

_SETTLED = 0.15  # seconds without a change, after which a file is read
PATIENCE = 2.0  # seconds without a change, after which a wait is explained
_ENDINGS = (b"\n", b"\r", b"]", b"}", b")")
_HEAD, _TAIL = 4096, 16


class Watched:
    """A file, or a folder with a file for each setting. `outputs` are not part of a folder.

    A change of the files that are read `beside` it counts as its own.
    """

    def __init__(self, path: str, outputs: set[str], beside: list[str]) -> None:
        self.path, self._outputs, self._beside = path, outputs, beside
        self._seen: object = None
        self._since = math.inf
        self._ends_its_rows = False
        self.is_done = False

    def has_changed(self) -> bool:
        """Since the last look."""
        state = [(each, _state(each)) for each in (*self._files(), *self._beside)]
        if state == self._seen:
            return False
        self._seen, self._since, self.is_done = state, time.monotonic(), False
        return True

    @property
    def is_settled(self) -> bool:
        return time.monotonic() - self._since >= _SETTLED

    @property
    def is_overdue(self) -> bool:
        return time.monotonic() - self._since >= PATIENCE

    def is_unfinished(self) -> bool:
        """Whether a last row lacks its line end. Its last count may then lack digits."""
        found = any(map(_is_cut_short, self._files()))
        self._ends_its_rows |= not found and any(map(_size, self._files()))
        return found

    @property
    def may_stay_unfinished(self) -> bool:
        """Some programs never end their last row. One that once did so will again."""
        return self.is_overdue and not self._ends_its_rows

    def _files(self) -> list[str]:
        with suppress(OSError):
            inside = (os.path.join(self.path, each) for each in sorted(os.listdir(self.path)))
            return [
                each
                for each in inside
                if not os.path.basename(each).startswith(".")
                and os.path.abspath(each) not in self._outputs
            ]
        return [self.path]


def _state(path: str) -> tuple[int, int, int] | None:
    with suppress(OSError, ValueError):
        status = os.stat(path)
        return status.st_size, status.st_mtime_ns, status.st_ino
    return None


def _size(path: str) -> int:
    return (_state(path) or (0,))[0]


def _is_cut_short(path: str) -> bool:
    """Other formats than plain tables cannot be read at all until they are whole."""
    if not os.path.isfile(path):
        return False
    with suppress(OSError), open(path, "rb") as file:
        head = file.read(_HEAD)
        if not head or head.startswith(b"PK\x03\x04") or kind_of(head):
            return False
        file.seek(max(_size(path) - _TAIL, 0))
        return not file.read(_TAIL).rstrip(b"\0\x1a").endswith(_ENDINGS)  # UTF-16 pads with zeros.
    return False
