"""The arrays of the one likelihood. The C++ `rhobar::Model`, whose header explains them, is made
from these once they are whole."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rhobar._core import inner_loop, kernels
from rhobar.array_types import ComplexArray, FloatArray, IntArray
from rhobar.experiment.patterns import (
    exclusive_counts,
    pattern_name,
    pattern_orders,
    singles_patterns,
)
from rhobar.records.outputs import PLATES


class Fault(NamedTuple):
    """A `rhobar::Fault`. A size of 0 is to be inferred."""

    name: str
    size: float
    places: tuple[int, ...] = ()
    room: float = 0
    is_weighed: bool = False


def places_of(blocks: list[kernels.Block]) -> dict[str, slice]:
    ends = np.cumsum([0, *(math.prod(each.shape) for each in blocks)]).tolist()
    return {each.name: slice(*ends[k : k + 2]) for k, each in enumerate(blocks)}


@dataclass
class Model:
    """A process's `effects` and `choices` begin with its input's parties, which lack detectors."""

    effects: list[ComplexArray]
    detectors: tuple[int, ...]
    choices: IntArray
    records_loss: bool
    counts: FloatArray
    weights: FloatArray
    exposure: FloatArray
    constant_source: bool
    excess_noise: bool
    prior: str
    notes: list[str]
    background: FloatArray = field(default_factory=lambda: np.zeros((0, 0)))
    dark_patterns: list[int] = field(default_factory=list)
    dark_counts: FloatArray = field(default_factory=lambda: np.zeros(0))
    dark_exposure: FloatArray = field(default_factory=lambda: np.zeros((0, 0)))
    dark_seconds: float = 1
    efficiencies: str = "known"
    known_efficiencies: FloatArray = field(default_factory=lambda: np.zeros((0, 0)))
    calibration_mean: FloatArray = field(default_factory=lambda: np.zeros(0))
    calibration_deviation: FloatArray = field(default_factory=lambda: np.zeros(0))
    flat_pair_prior: bool = False
    delayed_patterns: list[int] = field(default_factory=list)
    delayed_counts: FloatArray = field(default_factory=lambda: np.zeros((0, 0)))
    confusions: tuple[tuple[FloatArray, bool, int], ...] = ()
    faults: tuple[Fault, ...] = ()
    scatter: float = 0
    plates: tuple[FloatArray, FloatArray] | None = None  # the map and the frame of their errors
    preserves_trace: bool = False

    @cached_property
    def core(self) -> kernels.Model:
        """Checked and compiled on first use, after which no field may change."""
        return kernels.Model(
            inner_loop,
            parties=list(map(kernels.Party, self.effects, [*[0] * self.inputs, *self.detectors])),
            choices=self.choices,
            records_loss=self.records_loss,
            counts=self.counts,
            weights=self.weights,
            background=self.background,
            dark=kernels.DarkRun(
                self.dark_patterns, self.dark_counts, self.dark_exposure, self.dark_seconds
            ),
            delayed=kernels.DelayedCounts(self.delayed_patterns, self.delayed_counts),
            confusions=[kernels.Confusion(*each) for each in self.confusions],
            imperfections=[kernels.StatedTurns(PLATES, *self.plates)] if self.plates else [],
            efficiencies=kernels.Efficiencies[self.efficiencies],
            known_efficiencies=self.known_efficiencies,
            calibration_mean=self.calibration_mean,
            calibration_deviation=self.calibration_deviation,
            constant_source=self.constant_source,
            flat_pair_prior=self.flat_pair_prior,
            excess_noise=self.excess_noise,
            prior=self.prior,
            preserves_trace=self.preserves_trace,
            faults=[kernels.Fault(*each) for each in self.faults],
            scatter=self.scatter,
        )

    def best_fit(self) -> kernels.Candidate:
        """With the model's own faults and no others."""
        return self.core.weigh(kernels.Scope["named"], math.inf, lists=True).candidates[0]

    @property
    def fault_sizes(self) -> dict[str, float]:
        return {each.name: each.size for each in self.faults}

    @cached_property
    def groups(self) -> IntArray | None:
        """Each row's number among the groups that the model treats alike, if there are such."""
        found = self.core.groups()
        return np.array(found) if found else None

    @property
    def summed(self) -> "Model":
        """With a row for each of `groups`. It has the same unknowns and posterior."""
        return self if self.groups is None else self._summed

    @cached_property
    def _summed(self) -> "Model":
        assert self.groups is not None
        return self.summed_by(self.groups)

    def summed_by(self, groups: IntArray) -> "Model":
        """The same for any finer groups."""
        known = self.known_efficiencies
        firsts = np.unique(groups, return_index=True)[1]

        def summed(table: FloatArray) -> FloatArray:
            columns = [np.bincount(groups, column) for column in table.T]
            return np.column_stack(columns) if table.size else table

        return replace(
            self,
            choices=self.choices[firsts],
            known_efficiencies=known[firsts] if known.size else known,
            counts=summed(self.counts),
            weights=summed(self.weights),
            exposure=summed(self.exposure[:, np.newaxis])[:, 0],
            background=summed(self.background),
            dark_exposure=summed(self.dark_exposure),
        )

    @cached_property
    def places(self) -> dict[str, slice]:
        """Where each block stands among the unknowns."""
        return places_of(self.core.blocks())

    @property
    def dimension(self) -> int:
        return math.prod(each.shape[-1] for each in self.effects)

    @property
    def inputs(self) -> int:
        return len(self.effects) - len(self.detectors)

    def patterns_of(self, table: FloatArray) -> FloatArray:
        """The model's patterns, on one last axis, from inclusive counts."""
        parties = len(self.detectors)
        if self.records_loss:
            table = exclusive_counts(table, parties)
        else:
            all_fired: Any = (..., *[slice(-1)] * parties)
            table = table[all_fired]
        return table.reshape(*table.shape[:-parties], -1)

    @property
    def orders(self) -> IntArray:
        """How many detectors fire in each pattern."""
        if self.records_loss:
            return pattern_orders(self.detectors).ravel()
        return np.full(math.prod(self.detectors), len(self.detectors))

    @property
    def singles_columns(self) -> list[int]:
        """The patterns in which A0, A1, B0, ... fires alone, if the model has them."""
        if not self.records_loss and len(self.detectors) > 1:
            return []
        shape = [count + 1 for count in self.detectors]
        return [int(np.ravel_multi_index(each, shape)) for each in singles_patterns(self.detectors)]

    def pattern_name(self, index: int) -> str:
        shape = [count + self.records_loss for count in self.detectors]
        name = pattern_name([int(i) for i in np.unravel_index(index, shape)], self.detectors)
        if name == "pairs":
            return "all lost"
        return name if self.orders[index] == len(shape) else f"{name} alone"
