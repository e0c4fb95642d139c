"""What the experiments on a state and on a process share: measurements, counts and apparatus."""

from __future__ import annotations

import math
import os
import warnings
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, TypeVar

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray, IntArray
from rhobar.errors import InputWarning
from rhobar.experiment.check_fields import checked_fields
from rhobar.experiment.labelled import detector_names
from rhobar.experiment.patterns import singles_patterns
from rhobar.experiment.reading_record import reading_state
from rhobar.terminal import for_stdout

Data = TypeVar("Data", bound="BaseExperiment")


@dataclass(frozen=True, eq=False, repr=False)
class BaseExperiment:
    """`Experiment` documents the fields."""

    labels: tuple[str, ...]
    effects: tuple[ComplexArray, ...]
    choices: IntArray
    table: FloatArray
    time: FloatArray = field(default_factory=lambda: np.ones(()))
    intensity: FloatArray = field(default_factory=lambda: np.ones(()))
    dark: FloatArray | None = None
    dark_time: float = 1.0
    dark_rates: FloatArray | None = None
    window: FloatArray | None = None
    crosstalk: tuple[FloatArray, ...] | None = None
    efficiencies: FloatArray | None = None
    pair_efficiencies: FloatArray | None = None
    circular: str | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)
    name: str = field(default="", compare=False)
    subsystems: tuple[int, ...] = ()
    accidentals: FloatArray | None = None
    dead_time: FloatArray | None = None
    crosstalk_shots: tuple[FloatArray, ...] | None = None
    plate_angles: tuple[FloatArray, ...] | None = None
    plate_order: str | None = None
    retardances: FloatArray | None = None
    doubts: tuple[str, ...] = field(default=(), compare=False)
    bit_order: str | None = field(default=None, compare=False)
    # By keyword alone, so that a process's own fields keep their places.
    handedness: str | None = field(default=None, kw_only=True)
    passive: tuple[tuple[str, ...], ...] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name, value in self._checked_fields().items():
            for part in value if isinstance(value, tuple) else (value,):
                if isinstance(part, np.ndarray):
                    part.flags.writeable = False
            object.__setattr__(self, name, value)

    def _checked_fields(self) -> dict[str, Any]:
        return checked_fields(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, BaseExperiment) or fields(self) != fields(other):
            return NotImplemented
        names = [each.name for each in fields(self) if each.compare]
        return all(_same(getattr(self, name), getattr(other, name)) for name in names)

    def __hash__(self) -> int:
        return hash((self.labels, self.dims, self.detectors))

    def __reduce__(self) -> tuple[partial[BaseExperiment], tuple[()], dict[str, Any]]:
        # Through the constructor, so that a copy's arrays are read-only too.
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return partial(type(self), **values), (), reading_state(self)

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        return for_stdout(
            f"<{type(self).__name__}{name}: dims={self.dims}, detectors={self.detectors}, "
            f"settings={self.settings}, counts={self.coincidences.sum():.0f}>"
        )

    @property
    def parties(self) -> int:
        """The number of parties, n."""
        return len(self.effects)

    @property
    def dims(self) -> tuple[int, ...]:
        """Each party's dimension."""
        return tuple(each.shape[-1] for each in self.effects)

    @property
    def dimension(self) -> int:
        """The dimension of what was measured."""
        return math.prod(self.dims)

    @property
    def settings(self) -> int:
        """The number of settings, S."""
        return len(self.labels)

    @property
    def detectors(self) -> tuple[int, ...]:
        """Each party's number of detectors."""
        return tuple(size - 1 for size in self.table.shape[1:])

    @property
    def detector_names(self) -> tuple[str, ...]:
        """A0, A1, B0, ...: the order of singles, efficiencies and dark rates."""
        return detector_names(self.detectors)

    @property
    def coincidences(self) -> FloatArray:
        """Counts in which every party fired, shaped (S, D_1, ..., D_n)."""
        return self.table[(slice(None), *[slice(-1)] * self.parties)]

    @property
    def singles(self) -> FloatArray | None:
        """Each detector's counts, shaped (S, detectors); None if not recorded or for one party."""
        singles = self.table[(slice(None), *np.transpose(singles_patterns(self.detectors)))]
        return None if self.parties == 1 or np.isnan(singles[0, 0]) else singles

    @property
    def pairs(self) -> FloatArray | None:
        """The number of pairs emitted in each setting, if it is known."""
        pairs = self.table.reshape(self.settings, -1)[:, -1]
        return None if np.isnan(pairs[0]) else pairs

    @property
    def has_all_orders(self) -> bool:
        """Whether there are several parties, with singles and every order of coincidence."""
        return self.parties > 1 and not np.isnan(self.table[0].ravel()[:-1]).any()

    @property
    def one_detector(self) -> bool:
        """Whether every party has a single detector."""
        return max(self.detectors) == 1

    @property
    def has_joint_crosstalk(self) -> bool:
        """Whether one `crosstalk` matrix acts on the outcomes of several parties together."""
        return self.crosstalk is not None and len(self.crosstalk) < self.parties

    def write(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write a file that reads back as an equal experiment.

        Parameters
        ----------
        path : str or path-like
            A ``.json`` file holds any experiment. A ``.csv`` file holds labels, counts, times and
            intensities; if there is more to keep, `InputError` is raised and nothing is written.
        force : bool
            Replace a file even if it is not in the very form that this method writes.
        """
        from rhobar.io.writing import write

        write(self, path, force)


def with_warnings(data: Data) -> Data:
    """Voice the doubts of `data` to whoever called the public function that calls this."""
    for doubt in data.doubts:
        warnings.warn(InputWarning(f"{data.name}: " * bool(data.name) + doubt), stacklevel=3)
    return data


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return np.array_equal(first, second, equal_nan=True)
    if isinstance(first, tuple) and isinstance(second, tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    return type(first) is type(second) and bool(first == second)
