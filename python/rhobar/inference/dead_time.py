"""The share of each count that survives dead time, from the counted rates."""

from functools import reduce

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.experiment import BaseExperiment
from rhobar.experiment.check_rates import singles_rates
from rhobar.experiment.patterns import pattern_orders
from rhobar.inference.model import Model

_FEW = 1e-3  # counts, which give an empty pattern the factor of its detectors


def dead_time_factors(model: Model, data: BaseExperiment) -> FloatArray:
    """For each setting and pattern. A recorded click blinds its detector for the dead time."""
    if data.dead_time is None:
        return np.ones_like(model.counts)
    lost = singles_rates(data.table, data.time) * data.dead_time
    parties = np.split(1 - lost, np.cumsum(data.detectors)[:-1], axis=1)
    ignoring = [np.pad(each, ((0, 0), (0, 1)), constant_values=1) for each in parties]
    live = reduce(lambda a, b: np.einsum("s...,sk->s...k", a, b), ignoring)
    if data.has_all_orders:
        live = live / np.clip(1 - _dead_together(data) * data.dead_time.min(), live, None)
    own = live.reshape(model.counts.shape) if model.records_loss else model.patterns_of(live)
    unblinded = np.maximum(np.nan_to_num(model.patterns_of(data.table / live)), 0)
    return np.asarray(np.clip((model.counts + _FEW * own) / (unblinded + _FEW), own / 10, 10))


def _dead_together(data: BaseExperiment) -> FloatArray:
    """The rate by which the detectors' own rates overcount the events that blind any of them."""
    rates = np.where(pattern_orders(data.detectors) > 1, data.table, 0)
    rates /= data.time.reshape(-1, *[1] * data.parties)
    for axis in range(1, rates.ndim):
        view = rates.swapaxes(axis, 0)
        view[:-1] = view[-1] - view[:-1]
    return rates
