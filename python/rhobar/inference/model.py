"""Turns an experiment and its options into the arrays of the one likelihood.

The fields of `Model` are those of the C++ `rhobar::Model`, whose header explains them.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any

import numpy as np

from rhobar._core import kernels
from rhobar._types import ComplexArray, FloatArray, IntArray
from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.experiment.limits import check_entries
from rhobar.experiment.patterns import (
    exclusive_counts,
    pattern_name,
    pattern_orders,
    singles_patterns,
    watched_effects,
)
from rhobar.inference.backgrounds import set_backgrounds
from rhobar.inference.options import Options


@dataclass
class Model:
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
    efficiencies: str = "known"
    known_efficiencies: FloatArray = field(default_factory=lambda: np.zeros((0, 0)))
    calibration_mean: FloatArray = field(default_factory=lambda: np.zeros(0))
    calibration_deviation: FloatArray = field(default_factory=lambda: np.zeros(0))
    flat_pair_prior: bool = False

    @property
    def dimension(self) -> int:
        return math.prod(each.shape[-1] for each in self.effects)

    @cached_property
    def layout(self) -> dict[str, Any]:
        """Where each part of the apparatus stands in its vector. Ask once the model is whole."""
        return kernels.apparatus_layout(self)

    @property
    def parameters(self) -> int:
        return self.dimension**2 - 1 + len(self.layout["first_guess"])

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


def build_model(data: Experiment, options: Options) -> Model:
    """Raises `InputError` where the options cannot describe the data."""
    _check_size(data)
    records_loss = _records_loss(data, options)
    effects = list(data.effects)
    if data.crosstalk is not None:
        mixed = zip(data.crosstalk, effects, strict=True)
        effects = [np.einsum("rt,mtij->mrij", matrix, each) for matrix, each in mixed]
    if not records_loss:
        effects = watched_effects(effects, data.detectors)
    exposure = _exposure(data, options)
    model = Model(
        effects=effects,
        detectors=data.detectors,
        choices=data.choices,
        records_loss=records_loss,
        counts=np.empty(0),
        weights=np.empty(0),
        exposure=exposure,
        constant_source=options.source == "constant",
        excess_noise=options.noise == "excess",
        prior=options.prior,
        notes=_notes_on_unused(data, options, records_loss),
    )
    counts = model.patterns_of(data.table)
    model.counts = np.nan_to_num(counts)
    model.weights = exposure[:, np.newaxis] * ~np.isnan(counts)
    _set_efficiencies(model, data, options)
    set_backgrounds(model, data, options)
    if data.one_detector and not records_loss and not model.constant_source:
        raise InputError(
            "source: with one detector a party, a free rate for each setting explains any counts "
            "and leaves nothing for the state; use source='constant'"
        )
    if options.pair_prior == "flat":
        _set_flat_pair_prior(model)
    _check_counts_are_possible(model, data)
    return model


def _exposure(data: Experiment, options: Options) -> FloatArray:
    """Each setting's share of a constant source. A rate of its own would absorb that."""
    if options.source != "constant":
        return np.ones(data.settings)
    if data.pairs is not None and data.pairs.any():
        return np.asarray(np.maximum(data.pairs, 1e-9) / data.pairs.max())
    return np.asarray(data.time / data.time.max() * (data.intensity / data.intensity.max()))


def _check_size(data: Experiment) -> None:
    """The core tabulates the joint effects of each half of the parties."""
    for half in (data.effects[: data.parties // 2], data.effects[data.parties // 2 :]):
        distinct = min(data.settings, math.prod(len(each) for each in half))
        check_entries([distinct, *(each[0].size for each in half)], "the table of joint effects")


def _records_loss(data: Experiment, options: Options) -> bool:
    if options.efficiencies == "equal" or data.pair_efficiencies is not None:
        return False
    if data.parties == 1:
        return options.use_singles and data.pairs is not None
    if data.one_detector and not isinstance(options.efficiencies, str):
        return False
    return options.use_singles and data.has_all_orders


def _notes_on_unused(data: Experiment, options: Options, records_loss: bool) -> list[str]:
    notes = []
    if data.singles is not None and not records_loss:
        reason = "" if data.has_all_orders else ", as not every lower order was recorded"
        use = "serve only to predict accidentals" if data.window is not None else "are not used"
        notes.append(f"Only {data.parties}-fold coincidences are fitted{reason}; singles {use}.")
    if data.window is not None and not data.has_all_orders:
        notes.append("Accidentals that involve an unrecorded order of coincidence are left out.")
    if not options.use_dark and (data.dark is not None or data.dark_rates is not None):
        notes.append("Dark counts are not used.")
    return notes


def _set_efficiencies(model: Model, data: Experiment, options: Options) -> None:
    if data.pair_efficiencies is not None:
        channels = data.pair_efficiencies.reshape(data.settings, -1)
        model.weights *= channels / channels.max()
    if options.efficiencies == "equal":
        return
    if isinstance(options.efficiencies, str):
        if data.one_detector and not model.records_loss:
            raise InputError(
                f"efficiencies: {options.efficiencies!r} needs singles when each party has one "
                "detector, and coincidences alone fix none; use 'equal'"
            )
        model.efficiencies = options.efficiencies
    elif options.efficiency_errors is not None:
        model.efficiencies = "shared"
        model.calibration_mean = np.array(options.efficiencies)
        model.calibration_deviation = np.array(options.efficiency_errors)
    else:
        known = np.broadcast_to(options.efficiencies, (data.settings, sum(data.detectors)))
        model.known_efficiencies = known
        if not model.records_loss:
            model.weights *= reduce(_row_kron, by_party(known, data.detectors))


def by_party(values: FloatArray, detectors: tuple[int, ...] | list[int]) -> list[FloatArray]:
    """Split a last axis of detectors among the parties."""
    return np.split(values, np.cumsum(detectors)[:-1], axis=-1)


def _row_kron(left: FloatArray, right: FloatArray) -> FloatArray:
    return (left[:, :, np.newaxis] * right[:, np.newaxis, :]).reshape(len(left), -1)


def _set_flat_pair_prior(model: Model) -> None:
    if not model.records_loss or model.weights[:, -1].any():
        model.notes.append("The pair prior plays no part: no unknown number of pairs is lost.")
        return
    model.flat_pair_prior = True
    remedy = "use pair_prior='scale-invariant'"
    if model.efficiencies == "known":
        parties = by_party(model.known_efficiencies, model.detectors)
        for setting in np.flatnonzero(~np.any([each.all(axis=1) for each in parties], axis=0)):
            raise InputError(
                f"pair_prior: 'flat' can give an improper posterior in row {setting + 1}, where "
                f"every party has a detector of efficiency 0; {remedy}"
            )
    elif model.efficiencies == "shared":
        # As all efficiencies shrink by ε, their volume and each extra click bring a power of ε,
        # and each free rate takes one away.
        telling = model.counts * np.maximum(model.orders - 1, 0)
        if model.background.size:
            telling = telling * (model.background == 0)
            telling[:, model.dark_patterns] = 0
        rates = 1 if model.constant_source else len(model.counts)
        needed = rates - sum(model.detectors) + 1
        if telling.sum() < needed:
            raise InputError(
                f"pair_prior: 'flat' gives an improper posterior here: {rates} settings with "
                f"shared efficiencies need {needed} coincidences that no background explains, and "
                f"all rows together have {telling.sum():.0f}; {remedy}"
            )


def _check_counts_are_possible(model: Model, data: Experiment) -> None:
    mixed = np.eye(model.dimension, dtype=np.complex128)[np.newaxis] / model.dimension
    guess = model.layout["first_guess"][np.newaxis]
    *_, signal, background = kernels.predict(model, mixed, guess, True, 1)
    means = (signal + background).reshape(model.counts.shape)
    for setting, pattern in np.argwhere((model.counts > 0) & ~(means > 1e-90)):
        raise InputError(
            f"row {setting + 1} ({data.labels[setting]}): {model.pattern_name(pattern)} is "
            f"{model.counts[setting, pattern]:.0f}, which no state can give with these effects and "
            "efficiencies; if the efficiencies are only relative, pass use_singles=False"
        )
    if not signal.any():
        raise InputError("with these effects and efficiencies, no state can give any count")
