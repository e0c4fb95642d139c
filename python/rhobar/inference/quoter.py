"""Turns the core's estimates for one model into `Quote`s, and keeps them."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from rhobar._core import kernels
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError, UnmeasuredError
from rhobar.experiment import BaseExperiment
from rhobar.inference.model import Model
from rhobar.measures.stack import adjoint
from rhobar.records.error_sources import COUNTS, Errors, Source
from rhobar.records.quote import Quote, made

_MOST_KEPT = 32  # quotes, each of which holds a number for every count
# The causes behind the core's blocks of unknowns, by how their names begin.
_CAUSES = {
    "log_dark": "dark_counts",
    "log_accidentals": "accidentals",
    "log_readout": "readout",
    "log_efficiency": "efficiencies",
}


class Quoter:
    """The model's sizes must all be known. An `obstacle` says why nothing can be quoted."""

    def __init__(
        self, data: BaseExperiment, model: Model, is_lossy: bool, obstacle: str = ""
    ) -> None:
        self.data, self.model, self.is_lossy = data, model, is_lossy
        self.obstacle = obstacle
        if not model.counts.any():
            self.obstacle = "there are no counts, so nothing can be estimated without a prior"
        self._found: dict[tuple[str, bool], Quote] = {}

    @cached_property
    def core(self) -> kernels.Quoter:
        return kernels.Quoter(self.model.summed.core)

    @cached_property
    def _unturned(self) -> kernels.Quoter:
        """Without the turns of whole frames, for a measure that those cannot change."""
        if self.model.plates is None:
            return self.core
        plates = self.model.plates[0], np.zeros((0, 0))
        return kernels.Quoter(replace(self.model, plates=plates).summed.core)

    @cached_property
    def _origin(self) -> str:
        return _digest(self.model.summed.counts)

    def linear(self, observable: ComplexArray, bounds: tuple[float, float] | None = None) -> Quote:
        """Tr ρO. The bounds are by default the extremes of its spectrum."""
        # In units of the largest entry, so that no square overflows.
        unit = float(np.abs(observable).max()) or 1
        matrix = (observable / unit + adjoint(observable) / unit) / 2
        if bounds is None:
            least, most = (np.linalg.eigvalsh(matrix)[[0, -1]].round(13) * unit + 0.0).tolist()
            bounds = least, most
        return self.of("expectation", matrix, bounds=bounds, unit=unit)

    def of(
        self,
        name: str,
        *arguments: object,
        bounds: tuple[float, float] = (0.0, 1.0),
        is_invariant: bool = False,
        unit: float = 1,
    ) -> Quote:
        """A measure of the core. An invariant one is the same in every local frame."""
        if self.obstacle:
            raise InputError(self.obstacle)
        key = _digest(name, *arguments, unit, bounds), is_invariant
        if (found := self._found.get(key)) is None:
            core = self._unturned if is_invariant else self.core
            measure = getattr(kernels.Measure, name)(*arguments)
            if (found := self._quote(core, measure, key[0], bounds, unit)) is None:
                raise UnmeasuredError(name)
            self._found = dict(list(self._found.items())[-_MOST_KEPT:]) | {key: found}
        return found

    def _quote(
        self,
        core: kernels.Quoter,
        measure: kernels.Measure,
        key: str,
        bounds: tuple[float, float],
        unit: float,
    ) -> Quote | None:
        if (found := core.quote(measure)) is None:
            return None

        def untested() -> Errors:
            errors = self._errors(core.untested(measure), key, unit, str)
            is_known = self.data.crosstalk is not None
            return {
                at: each for at, each in errors.items() if not (is_known and at.cause == "leakage")
            }

        mean, errors, flattery = found
        own = self._errors(errors, key, unit, self._cause)
        return made(mean * unit, bounds, own, untested, flattery * unit)

    def _errors(
        self,
        found: list[tuple[str, FloatArray, float]],
        key: str,
        unit: float,
        cause_of: Callable[[str], str],
    ) -> Errors:
        errors: Errors = {}
        for name, parts, variance in found:
            cause = cause_of(name)
            errors[Source(cause, (self._origin, name, len(parts)))] = unit * parts
            errors[Source(cause, (self._origin, name, key))] = np.array(
                [unit * math.sqrt(variance)]
            )
        return errors

    def _cause(self, name: str) -> str:
        cause = next((each for start, each in _CAUSES.items() if name.startswith(start)), name)
        # Efficiencies that no calibration gives are found from the counts.
        is_counted = cause == "efficiencies" and not self.model.calibration_mean.size
        return COUNTS if is_counted else cause


def _digest(*values: object) -> str:
    found = hashlib.sha256()
    for each in values:
        found.update(each.tobytes() if isinstance(each, np.ndarray) else repr(each).encode())
    return found.hexdigest()
