"""The arrays of the one likelihood. The C++ `rhobar::Model`, whose header explains them, is made
from these once they are whole."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rhobar._core import inner_loop, kernels
from rhobar.array_types import ComplexArray, FloatArray, IntArray
from rhobar.experiment.patterns import (
    exclusive_counts,
    pattern_name,
    pattern_orders,
    singles_patterns,
)
from rhobar.inference.repeats import Repeats, find_repeats


@dataclass(frozen=True, eq=False)
class Term:
    """A `rhobar::Imperfection`. `typical` is 0 unless the sampler is to infer the size.

    `found` is the quantile function of a size that the search has inferred, in units of `size`.
    """

    name: str
    flaw: str
    size: float
    typical: float
    matrix: FloatArray
    found: Callable[[FloatArray], FloatArray] | None = None

    @property
    def is_inferred(self) -> bool:
        return self.typical > 0 or self.found is not None

    @property
    def is_by_row(self) -> bool:
        return self.flaw in ("pairing", "drift")

    def unknowns(self, model: "Model") -> int:
        return self.matrix.shape[1] or len(model.counts)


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
    terms: tuple[Term, ...] = ()
    frame: FloatArray | None = None  # from the plates' unknowns to the turn of each party's frame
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
            imperfections=[
                kernels.Imperfection(t.name, kernels.Flaw[t.flaw], t.size, t.typical, t.matrix)
                for t in self.terms
            ],
            efficiencies=kernels.Efficiencies[self.efficiencies],
            known_efficiencies=self.known_efficiencies,
            calibration_mean=self.calibration_mean,
            calibration_deviation=self.calibration_deviation,
            constant_source=self.constant_source,
            flat_pair_prior=self.flat_pair_prior,
            excess_noise=self.excess_noise,
            prior=self.prior,
            preserves_trace=self.preserves_trace,
        )

    @cached_property
    def repeats(self) -> Repeats | None:
        """The rows that the model treats alike, if there are such."""
        if self.flat_pair_prior and not self.constant_source:  # Each rate has a prior of its own.
            return None
        # A rate that all rows share, with no background, scales each pattern's mean alike.
        is_free = self.constant_source and not (self.background.size or self.dark_patterns)
        equal = [self.choices.astype(np.float64), self.known_efficiencies]
        found = find_repeats(
            equal, [] if is_free else [self.weights, self.background, self.dark_exposure]
        )
        return None if found is None or self.core.tells_repeats_apart() else found

    @property
    def summed(self) -> "Model":
        """With a row for each group of `repeats`. It has the same unknowns and posterior."""
        return self if self.repeats is None else self._summed

    @cached_property
    def _summed(self) -> "Model":
        repeats, known = self.repeats, self.known_efficiencies
        assert repeats is not None
        return replace(
            self,
            choices=self.choices[repeats.firsts],
            known_efficiencies=known[repeats.firsts] if known.size else known,
            counts=repeats.summed(self.counts),
            weights=repeats.summed(self.weights),
            exposure=repeats.summed(self.exposure[:, np.newaxis])[:, 0],
            background=repeats.summed(self.background),
            dark_exposure=repeats.summed(self.dark_exposure),
        )

    @cached_property
    def places(self) -> dict[str, slice]:
        """Where each block stands among the unknowns."""
        blocks = self.core.blocks()
        ends = np.cumsum([0, *(math.prod(each.shape) for each in blocks)]).tolist()
        return {each.name: slice(*ends[k : k + 2]) for k, each in enumerate(blocks)}

    @property
    def dimension(self) -> int:
        return math.prod(each.shape[-1] for each in self.effects)

    @property
    def inputs(self) -> int:
        return len(self.effects) - len(self.detectors)

    @property
    def directions(self) -> int:
        """How many ρ has."""
        return self.dimension**2 - (self.dimension if self.preserves_trace else 1)

    @property
    def typical_count(self) -> float:
        """That of the pattern in which an event lies, on average over the events."""
        return float(np.sum(self.counts**2) / max(self.counts.sum(), 1))

    def settled(self) -> "Model":
        """With each size taken as known, for a maximum, which an unknown size would pull to 0."""
        if not any(term.typical for term in self.terms):
            return self
        return replace(self, terms=tuple(replace(term, typical=0) for term in self.terms))

    @cached_property
    def near_maximum(self) -> tuple[ComplexArray, FloatArray, kernels.Predictions]:
        """A state and unknowns near the likelihood's maximum, and what they predict."""
        if self.flat_pair_prior:
            return replace(self, flat_pair_prior=False).near_maximum
        if self.repeats is not None:
            state, unknowns, _ = self.summed.near_maximum
            return state, unknowns, self.core.predict(state[None], unknowns[None], True, 1)
        core = self.settled().core.with_prior("uniform")
        # The means are linear in ρ but not in the apparatus, so that must be placed more exactly.
        steps = (300 if core.parameters() < 2**13 else 60) * (10 if core.blocks() else 1)
        best = core.maximise(kernels.Optimizer["quasi-newton"], 1e-4, steps, math.inf)
        state, unknowns = best.rho(), best.unknowns()
        return state, unknowns, core.predict(state[np.newaxis], unknowns[np.newaxis], True, 1)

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
