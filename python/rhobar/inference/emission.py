"""The pairs that the source emitted, given draws of all else. The first axis is the draw."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from rhobar._core import kernels
from rhobar.array_types import ComplexArray, FloatArray, IntArray
from rhobar.faults import KINDS
from rhobar.inference.low_rank import factors
from rhobar.inference.model import Model
from rhobar.records.compact import RowPairs, poisson

_LONG_LOG = 500  # rows
_BLOCK = 2**21  # numbers that are predicted at once
_MOST_TERMS = 512
_FEW_PARAMETERS = 128  # So few leave the rows' predictions far fewer terms than that.

Block = tuple[kernels.Predictions, dict[str, FloatArray]]


@dataclass(frozen=True)
class Sampled:
    """The draws of a run. `values` are its outputs."""

    states: ComplexArray
    unknowns: FloatArray
    values: Mapping[str, FloatArray]
    threads: int

    def blocks(self, model: Model, size: int | None = None) -> Iterator[Block]:
        """The predictions and the outputs of a few draws at a time."""
        size = size or max(_BLOCK // len(model.counts), 1)
        for part in (slice(first, first + size) for first in range(0, len(self.states), size)):
            yield (
                model.core.predict(self.states[part], self.unknowns[part], False, self.threads),
                {name: each[part] for name, each in self.values.items()},
            )


def is_long_log(model: Model) -> bool:
    """Each row's pairs would then take far more time and room than all the sampling."""
    return len(model.counts) > _LONG_LOG


def numbers_per_draw(model: Model) -> int:
    """About how many the pairs add to each draw."""
    if not is_long_log(model):
        return len(model.counts)
    return 0 if model.core.parameters() <= _FEW_PARAMETERS else len(model.summed.counts)


def pairs(
    model: Model,
    predicted: kernels.Predictions,
    values: Mapping[str, FloatArray],
    random: np.random.Generator,
) -> FloatArray:
    """In each row; where the rate is an unknown, their mean number. `values` are the outputs."""
    rates = _rates(model, predicted, random)
    emitted = model.exposure * _emitted_factor(model, values)
    if predicted.signals is not None:
        return np.asarray(rates * emitted)
    lost = poisson(rates * np.maximum(emitted - predicted.detected, 0), random)
    return np.asarray(model.counts.sum(axis=1) + lost)


def total_pairs(model: Model, sampled: Sampled, random: np.random.Generator) -> FloatArray:
    blocks = sampled.blocks(model.summed)
    return np.concatenate([pairs(model.summed, *each, random).sum(axis=1) for each in blocks])


def pairs_when_asked(
    model: Model, sampled: Sampled, leading: tuple[int, ...], random: np.random.Generator
) -> RowPairs:
    """`pairs` for a long log. `leading` are the numbers of chains and of draws."""
    kinds = _kinds(model)
    fewer = model if model.groups is None else model.summed_by(kinds)
    has_signal = "log_signal" in model.places
    has_own_rates = not (has_signal or model.constant_source)

    def figures() -> Iterator[FloatArray]:
        """Each is linear in the state, so a few terms give those of any number of rows."""
        for predicted, values in sampled.blocks(fewer):
            emitted = fewer.exposure * _emitted_factor(fewer, values)
            if has_own_rates:
                yield predicted.detected / emitted
            else:
                wanted = emitted if has_signal else np.maximum(emitted - predicted.detected, 0)
                yield _rates(fewer, predicted, random) * wanted / fewer.exposure

    most = min(_MOST_TERMS, len(fewer.counts) // 4, len(sampled.states) // 4)
    table, basis = factors(figures(), most) or (np.vstack(list(figures())), None)
    totals = model.counts.sum(axis=1)
    return RowPairs(
        table=table.reshape(*leading, -1),
        basis=basis,
        kinds=kinds,
        scales=model.exposure,
        counted=None if has_signal else totals,
        shapes=totals + model.flat_pair_prior if has_own_rates else None,
        seed=int(random.integers(2**63)),
    )


def _kinds(model: Model) -> IntArray:
    """Rows of one kind differ only in their exposure. They are numbered as they first appear."""
    if model.groups is None:
        return np.arange(len(model.counts))
    weights = (model.weights / model.exposure[:, np.newaxis]).round(12)
    seen: dict[bytes, int] = {}
    keys = np.column_stack([model.groups, weights])
    return np.array([seen.setdefault(each.tobytes(), len(seen)) for each in keys])


def _emitted_factor(model: Model, values: Mapping[str, FloatArray]) -> FloatArray:
    """From any drift. With relative efficiencies, each party's best detector counts as perfect."""
    factor = np.ones(1)
    for name in (each.name for each in model.faults if KINDS[each.name].scales_rate):
        factor = factor * (1 + values[f"{name}_errors"] / 100)
    if model.core.has_relative_efficiencies():  # The model's rate is that of the first detectors.
        firsts = np.cumsum([0, *model.detectors[:-1]])
        factor = factor / values["efficiencies"][..., firsts].prod(axis=-1)
    return factor


def _rates(model: Model, predicted: kernels.Predictions, random: np.random.Generator) -> FloatArray:
    """A rate that was integrated out is drawn, given the rest."""
    totals, detected, signal = model.counts.sum(axis=1), predicted.detected, predicted.signals
    if model.constant_source:
        totals = totals.sum(keepdims=True)
        detected = np.broadcast_to(detected.sum(axis=-1, keepdims=True), detected.shape)
    if signal is None:
        signal = random.standard_gamma(totals + model.flat_pair_prior, (len(detected), len(totals)))
    return np.asarray(signal / np.maximum(detected, 1e-100))
