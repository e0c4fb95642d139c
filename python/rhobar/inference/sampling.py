"""Calls the core's samplers within one budget of time, and shows their progress."""

import math
import threading
import time
from typing import Any

import numpy as np

from rhobar._core import kernels, packed
from rhobar.inference import limits
from rhobar.inference.progress import ProgressBar, has_audience
from rhobar.options.chosen import Options
from rhobar.options.table import Request
from rhobar.records.verdicts import Attempt, Diagnostics

_ROUGH_DRAWS = 60


class Sampling:
    """The clock starts when this is made. `stop` stands in for Ctrl-C off the main thread."""

    def __init__(
        self,
        options: Options,
        request: Request,
        size: limits.Size,
        stop: threading.Event | None,
    ) -> None:
        self._options, self._stop = options, stop
        self.size = size
        self.threads = request.threads or 0
        shown = has_audience() if request.progress is None else request.progress
        self._bar = ProgressBar() if shown else None
        self._budget = options.max_seconds or limits.default_seconds(size.dimension)
        is_timed = options.max_seconds or not options.draws
        self._start, self._seconds_before = time.monotonic(), 0.0
        self._deadline = self._start + self._budget if is_timed else math.inf

    def close(self) -> None:
        if self._bar:
            self._bar.close()

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def may_prepare(self) -> bool:
        """Whether most of the time is still left for the chains."""
        self._listen()
        return self.seconds_left > self._budget / 2

    def may_check(self) -> bool:
        """A check gets a little time even when the chains have used all of it."""
        self._listen()
        return self.seconds_left > -self._budget / 10

    def in_full(self, model: kernels.Model, may_give_up: bool = False) -> kernels.Draws:
        given, self._seconds_before = self._options, time.monotonic() - self._start
        return self._sample(
            model,
            sampler=kernels.Sampler[given.sampler],
            chains=given.chains,
            draws=given.draws or 0,
            ess=given.ess,
            rhat=limits.most_rhat(self.size.dimension),
            max_seconds=max(self.seconds_left, 0),
            may_give_up=may_give_up,
        )

    def roughly(self, model: kernels.Model, subject: str) -> kernels.Draws:
        """A short run of fixed length, enough to place a mean within a fifth of an error bar."""
        if self._bar:
            self._bar.subject = f"{subject}, to compare: "
        found = self._sample(
            model,
            sampler=kernels.Sampler["auto"],
            chains=2,
            draws=_ROUGH_DRAWS,
            ess=1,
            rhat=math.inf,
            # It gets a little time even when the main run has used all of it.
            max_seconds=min(max(self.seconds_left, self._budget / 10), self._budget / 2),
            may_give_up=True,
        )
        if found.interrupted:
            raise KeyboardInterrupt
        return found

    def _sample(self, model: kernels.Model, **goal: Any) -> kernels.Draws:
        options = kernels.RunOptions(
            seed=self._options.seed,
            threads=self.threads,
            most_stored=self.size.most_stored,
            max_warmup_seconds=self._budget / 2,
            burn_in_tolerance=self._options.burn_in_tolerance,
            **goal,
        )
        return model.sample(options, self._observe)

    def _listen(self) -> None:
        if self._stop is not None and self._stop.is_set():
            raise KeyboardInterrupt

    def _observe(self, warming_up: bool, done: int, total: int) -> None:
        self._listen()
        if self._bar:
            self._bar(warming_up, done, total)

    def diagnostics_of(self, draws: kernels.Draws, attempts: tuple[Attempt, ...]) -> Diagnostics:
        """Of the last full run."""
        names = Diagnostics.__dataclass_fields__.keys() - {"attempts"}
        found = {name: getattr(draws, name) for name in names}
        found["sampler"] = draws.sampler.name
        found["warmup_seconds"] += self._seconds_before
        if draws.interrupted:  # The core stopped at once, and left its figures unfinished.
            rhat, bulk, tail, _ = kernels.diagnose(
                np.dstack([packed(draws.states), draws.unknowns]), self.threads
            ).T
            found |= {
                "rhat": float(rhat.max()),
                "ess_bulk": float(bulk.min()),
                "ess_tail": float(tail.min()),
            }
            found["converged"] = False
        return Diagnostics(**found, attempts=attempts)
