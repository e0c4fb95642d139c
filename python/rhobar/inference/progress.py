"""A progress bar on standard error, for runs that last more than a second."""

import sys
import time
from typing import Any

_DELAY = 1.0


def has_audience() -> bool:
    """Whether a person is likely to be watching: a terminal or a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class ProgressBar:
    """Called by the core with its phase, the steps done and the steps now expected."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._bar: Any = None
        self._phase = ""

    def __call__(self, warming_up: bool, done: int, total: int, is_comparison: bool) -> None:
        if time.monotonic() - self._start < _DELAY:
            return
        phase = "fitting" if not total else "warming up" if warming_up else "sampling"
        phase = "another model, to compare: " * is_comparison + phase
        if phase != self._phase or done < self._bar.n:
            from tqdm import tqdm

            self.close()
            self._phase = phase
            self._bar = tqdm(desc=phase, total=total, initial=done, unit=" draws", leave=False)
        self._bar.total = total
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._phase = ""
