"""Calls the core's analysis within one budget of time, and shows its progress."""

import math
import threading
import time

import numpy as np

from rhobar._core import kernels, packed
from rhobar.inference import limits
from rhobar.inference.progress import ProgressBar, has_audience
from rhobar.options.chosen import Options, searches
from rhobar.options.table import Request
from rhobar.records.verdicts import Attempt, Diagnostics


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
        self._deadline = time.monotonic() + self._budget if is_timed else math.inf

    def close(self) -> None:
        if self._bar:
            self._bar.close()

    def seconds_to_check(self) -> float:
        """A check gets a little time even when the chains have used all of it."""
        self._listen()
        return max(self._deadline + self._budget / 10 - time.monotonic(), 0)

    def analyse(self, model: kernels.Model, may_change_prior: bool) -> kernels.Analysed:
        given = self._options
        options = kernels.RunOptions(
            sampler=kernels.Sampler[given.sampler],
            chains=given.chains,
            seed=given.seed,
            threads=self.threads,
            draws=given.draws or 0,
            ess=given.ess,
            rhat=limits.most_rhat(self.size.dimension),
            most_stored=self.size.most_stored,
            max_seconds=max(self._deadline - time.monotonic(), 0),
            max_warmup_seconds=self._budget / 2,
            burn_in_tolerance=given.burn_in_tolerance,
            may_change_prior=may_change_prior,
            weighs_faults=searches(given),
            checks=given.checks,
        )
        return model.analyse(options, self._observe)

    def _listen(self) -> None:
        if self._stop is not None and self._stop.is_set():
            raise KeyboardInterrupt

    def _observe(self, warming_up: bool, done: int, total: int, is_comparison: bool) -> None:
        self._listen()
        if self._bar:
            self._bar(warming_up, done, total, is_comparison)

    def diagnostics_of(self, draws: kernels.Draws) -> Diagnostics:
        names = Diagnostics.__dataclass_fields__.keys() - {"attempts"}
        found = {name: getattr(draws, name) for name in names}
        found["sampler"] = draws.sampler.name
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
        attempts = tuple(
            Attempt(each.prior, each.sampler.name, each.outcome, each.evaluations, each.seconds)
            for each in draws.attempts
        )
        return Diagnostics(**found, attempts=attempts)
