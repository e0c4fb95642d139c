"""Calls the core's samplers within one budget of time, and shows their progress."""

import math
import threading
import time

import numpy as np

from rhobar._core import kernels, packed
from rhobar.array_types import ComplexArray
from rhobar.inference import limits
from rhobar.inference.options import Options, Resources
from rhobar.inference.progress import ProgressBar, has_audience
from rhobar.inference.verdicts import Diagnostics

RHAT = 1.01
_ROUGH_RHAT = 1.15


class Sampling:
    """The clock starts when this is made. `stop` stands in for Ctrl-C off the main thread."""

    def __init__(
        self,
        options: Options,
        resources: Resources,
        size: limits.Size,
        stop: threading.Event | None,
    ) -> None:
        self._options, self._size, self._stop = options, size, stop
        self.threads = resources.threads or 0
        shown = has_audience() if resources.progress is None else resources.progress
        self._bar = ProgressBar() if shown else None
        self._budget = options.max_seconds or limits.default_seconds(size.dimension)
        is_timed = options.max_seconds or not options.draws
        self._deadline = time.monotonic() + self._budget if is_timed else math.inf

    def close(self) -> None:
        if self._bar:
            self._bar.close()

    def in_full(self, model: kernels.Model) -> kernels.Draws:
        given, seconds = self._options, self._deadline - time.monotonic()
        return self._sample(
            model, given.sampler, given.chains, given.draws or 0, given.ess, RHAT, seconds
        )

    def roughly(self, model: kernels.Model, after: kernels.Draws) -> tuple[ComplexArray, bool]:
        """Enough draws to place a mean within a fifth of an error bar, and whether they settled."""
        if self._bar:
            self._bar.subject = f"{model.prior().name} prior, to compare: "
        # It gets a little time even when the main run has used all of it.
        seconds = min(max(self._deadline - time.monotonic(), self._budget / 10), self._budget / 2)
        sampler = "ridge" if after.sampler.name == "ridge" else "auto"
        found = self._sample(
            model, sampler, chains=2, draws=0, ess=30, rhat=_ROUGH_RHAT, seconds=seconds
        )
        if found.interrupted:
            raise KeyboardInterrupt
        return found.states, found.rhat < _ROUGH_RHAT

    def _sample(
        self,
        model: kernels.Model,
        sampler: str,
        chains: int,
        draws: int,
        ess: float,
        rhat: float,
        seconds: float,
    ) -> kernels.Draws:
        options = kernels.RunOptions(
            sampler=kernels.Sampler[sampler],
            chains=chains,
            seed=self._options.seed,
            threads=self.threads,
            draws=draws,
            ess=ess,
            rhat=rhat,
            most_stored=self._size.most_stored,
            max_seconds=seconds,
            max_warmup_seconds=self._budget / 2,
            burn_in_tolerance=self._options.burn_in_tolerance,
        )
        return model.sample(options, self._observe)

    def _observe(self, warming_up: bool, done: int, total: int) -> None:
        if self._stop is not None and self._stop.is_set():
            raise KeyboardInterrupt
        if self._bar:
            self._bar(warming_up, done, total)


def diagnostics_of(draws: kernels.Draws, threads: int) -> Diagnostics:
    found = {name: getattr(draws, name) for name in Diagnostics.__dataclass_fields__}
    found["sampler"] = draws.sampler.name
    if draws.interrupted:  # The core stopped at once, and left its figures unfinished.
        rhat, bulk, tail, _ = kernels.diagnose(
            np.dstack([packed(draws.states), draws.unknowns]), threads
        ).T
        found |= {
            "rhat": float(rhat.max()),
            "ess_bulk": float(bulk.min()),
            "ess_tail": float(tail.min()),
        }
        found["converged"] = False
    return Diagnostics(**found)
