"""One run of the sampler: its limits, the core's call, and the assembly of a `Posterior`."""

import math
import threading
import time
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from rhobar import _core
from rhobar._core import kernels
from rhobar._types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.inference import apparatus as unpack
from rhobar.inference.fit_check import check_fit
from rhobar.inference.model import build_model
from rhobar.inference.options import Options
from rhobar.inference.prior_check import check_prior
from rhobar.inference.progress import ProgressBar
from rhobar.posterior import Diagnostics, Interrupted, Posterior
from rhobar.version import __version__

RHAT = 1.01
_ROUGH_RHAT = 1.15  # of the run under another prior
MOST_BYTES = 2**32
_MOST_DRAWS = 2**21  # more would keep the diagnostics from hearing Ctrl-C for seconds
_MOST_STORED = 2**25  # numbers; past this the core thins its draws


def default_seconds(dimension: int) -> float:
    return 60 if dimension <= 8 else 300 if dimension <= 16 else 1800


class Run:
    def __init__(self, data: Experiment, options: Options, threads: int, progress: bool) -> None:
        self.data, self.options, self.threads = data, options, threads
        self.model = build_model(data, options)
        self.bar = ProgressBar() if progress else None
        self.stop: threading.Event | None = None  # Stands in for Ctrl-C off the main thread.
        self._check_size()
        self.budget = options.max_seconds or default_seconds(data.dimension)
        self.deadline = math.inf

    def posterior(self) -> Posterior:
        """Sample, then check. Ctrl-C raises `Interrupted` if there are draws to keep."""
        if self.options.max_seconds or not self.options.draws:
            self.deadline = time.monotonic() + self.budget
        try:
            result = self._sample(self.options.prior)
            try:
                if not result["interrupted"]:
                    return self._assemble(result, self.options.checks)
            except KeyboardInterrupt:
                pass
            raise Interrupted(lambda: self._assemble(result, checks=False))
        finally:
            if self.bar:
                self.bar.close()

    def _check_size(self) -> None:
        options, model = self.options, self.model
        if options.sampler == "ridge" and model.parameters > kernels.largest_ridge:
            raise InputError(
                f"sampler: 'ridge' takes up to {kernels.largest_ridge} parameters, and this model "
                f"has {model.parameters}; use 'auto'"
            )
        draws = options.draws * options.chains if options.draws else 6 * options.ess
        remedy = f"lower {'draws' if options.draws else 'ess'} or chains"
        if draws > _MOST_DRAWS:
            raise InputError(
                f"this run could need {draws:.3g} draws, and the limit is {_MOST_DRAWS}; {remedy}"
            )
        stored = 8 * draws * (2 * model.parameters + 4 * self._pair_columns)
        needed = stored + options.chains * 80 * (model.counts.size + 40 * model.parameters)
        if needed > MOST_BYTES:
            raise InputError(
                f"this run could need {needed / 2**30:.1f} GiB, and the limit is "
                f"{MOST_BYTES >> 30} GiB; {remedy}"
            )

    def _sample(self, prior: str, **changes: Any) -> dict[str, Any]:
        options, width = self.options, self.model.parameters + 1
        rows = min(_MOST_DRAWS, _MOST_STORED // max(self._pair_columns, 1))
        settings = {
            "sampler": options.sampler,
            "chains": options.chains,
            "seed": options.seed,
            "threads": self.threads,
            "draws": options.draws or 0,
            "ess": options.ess,
            "rhat": RHAT,
            "most_stored": min(_MOST_STORED, width * rows),
            "max_seconds": self.deadline - time.monotonic(),
            "max_warmup_seconds": self.budget / 2,
            "burn_in_tolerance": options.burn_in_tolerance,
        }
        return kernels.sample(replace(self.model, prior=prior), settings | changes, self._observe)

    def _observe(self, warming_up: bool, done: int, total: int) -> None:
        if self.stop is not None and self.stop.is_set():
            raise KeyboardInterrupt
        if self.bar:
            self.bar(warming_up, done, total)

    def _sample_roughly(self, prior: str, sampler: str) -> tuple[ComplexArray, bool]:
        """Enough draws to place a mean within about a fifth of a standard deviation."""
        if self.bar:
            self.bar.subject = f"{prior} prior, to compare: "
        # It gets a little time even when the main run has used all of it.
        seconds = min(max(self.deadline - time.monotonic(), self.budget / 10), self.budget / 2)
        changes = {"chains": 2, "draws": 0, "ess": 30, "rhat": _ROUGH_RHAT, "max_seconds": seconds}
        result = self._sample(prior, sampler="ridge" if sampler == "ridge" else "auto", **changes)
        if result["interrupted"]:
            raise KeyboardInterrupt
        return result["states"], result["rhat"] < _ROUGH_RHAT

    def _assemble(self, result: dict[str, Any], checks: bool) -> Posterior:
        model, options = self.model, self.options
        draws, apparatus = result["states"], result["apparatus"]
        states = draws.reshape(-1, *draws.shape[2:])
        vectors = apparatus.reshape(len(states), -1)
        random = np.random.default_rng(options.seed)
        quantities = {
            "pairs": self._pairs(states, vectors, random).reshape(*draws.shape[:2], -1),
            "efficiencies": unpack.efficiencies(model, apparatus),
            "dark_rates": unpack.dark_rates(model, apparatus, self.data.dark_time),
            "scatter": unpack.scatter(model, apparatus),
        }
        fit = prior_check = None
        if checks:
            fit = check_fit(model, states, vectors, random, self.threads)
            prior_check = check_prior(
                options.prior, draws, lambda other: self._sample_roughly(other, result["sampler"])
            )
        return Posterior(
            data=self.data,
            options=options,
            draws=draws,
            apparatus={name: each for name, each in quantities.items() if each is not None},
            relative_efficiencies=model.efficiencies != "known" and model.layout["relative"],
            diagnostics=self._diagnostics(result),
            fit=fit,
            prior_check=prior_check,
            notes=tuple(model.notes),
            versions={"rhobar": __version__, "kernels": _core.level, "numpy": np.__version__},
        )

    @cached_property
    def _fixed_pairs(self) -> FloatArray | None:
        """The pair numbers, if they were given or none can have been lost."""
        data, model = self.data, self.model
        all_watched = data.detectors == tuple(each.shape[1] for each in data.effects)
        lossless = self.options.efficiencies == "equal" and data.pair_efficiencies is None
        if (
            data.pairs is None
            and all_watched
            and lossless
            and model.layout["first_guess"].size == 0
        ):
            return np.asarray(model.counts.sum(axis=1))
        return data.pairs

    @property
    def _pair_columns(self) -> int:
        return self.data.settings if self._fixed_pairs is None else 0

    def _pairs(
        self, states: ComplexArray, vectors: FloatArray, random: np.random.Generator
    ) -> FloatArray:
        if (fixed := self._fixed_pairs) is not None:
            return np.broadcast_to(fixed, (len(states), len(fixed)))
        detected = kernels.predict(self.model, states, vectors, False, self.threads)[1]
        return unpack.pairs(self.model, vectors, detected, random)

    def _diagnostics(self, result: dict[str, Any]) -> Diagnostics:
        if result["interrupted"]:
            draws = result["states"]
            lower = np.tri(draws.shape[-1], dtype=bool)
            entries = np.where(lower, draws.real, draws.imag).reshape(*draws.shape[:2], -1)
            table = kernels.diagnose(np.dstack([entries, result["apparatus"]]), self.threads)
            worst = table[:, 0].max(), table[:, 1].min(), table[:, 2].min()
            result.update(zip(("rhat", "ess_bulk", "ess_tail"), map(float, worst), strict=True))
            result["converged"] = False
        return Diagnostics(**{name: result[name] for name in Diagnostics.__dataclass_fields__})
