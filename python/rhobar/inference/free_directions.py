"""How many directions of ρ the data leave free, given which counts a model could use."""

import numpy as np

from rhobar.array_types import BoolArray
from rhobar.experiment import BaseExperiment, Experiment, completeness
from rhobar.experiment.limits import MAX_ENTRIES
from rhobar.experiment.process import factors_of
from rhobar.options.chosen import Options, all_directions, is_lossy, preserves_trace


def free_directions(data: BaseExperiment, options: Options, is_relative: bool) -> int:
    """`is_relative` says whether the model has unknown relative efficiencies."""
    constant, factors = options.source == "constant", factors_of(data)
    inputs = factors.inputs if preserves_trace(options) else 0
    counted = np.asarray(data.coincidences.reshape(data.settings, -1).any(axis=1))
    if not counted.any():
        return all_directions(data, options)
    counted |= constant  # Against the others' rate, an empty setting is a measurement.
    watched = factors.watched(data.detectors)
    live = _live_channels(data, options) & counted[:, np.newaxis]
    size = live.size * (factors.dimension**2 + data.settings * sum(data.detectors))
    if (is_relative or not live[counted].all()) and size <= MAX_ENTRIES:
        unknown = _unknown_factors(data, options, is_relative)
        return completeness.count_free_beside(watched, factors.choices, live, unknown, inputs)
    if counted.all() and isinstance(data, Experiment):
        return data.count_free_directions(constant)  # which it may know already
    return completeness.count_free_directions(watched, factors.choices[counted], constant, inputs)


def _fired(data: BaseExperiment) -> BoolArray:
    """Which detectors fire in each coincidence channel, as (channels, detectors)."""
    detectors = data.detectors
    outcomes = np.indices(detectors).reshape(len(detectors), -1)
    return np.hstack(
        [np.eye(n, dtype=bool)[each] for n, each in zip(detectors, outcomes, strict=True)]
    )


def _live_channels(data: BaseExperiment, options: Options) -> BoolArray:
    """Those not known to be dead. Where singles are fitted, they stand in for a dead detector."""
    live = np.ones(data.coincidences.shape, dtype=bool).reshape(data.settings, -1)
    if data.pair_efficiencies is not None:
        live &= data.pair_efficiencies.reshape(live.shape) > 0
    elif data.has_all_orders and options.use_singles and not is_lossy(options):
        return live
    if not isinstance(options.efficiencies, str):
        live &= ~(np.equal(options.efficiencies, 0) @ _fired(data).T)
    return live


def _unknown_factors(data: BaseExperiment, options: Options, is_relative: bool) -> BoolArray:
    """Which rates and relative efficiencies scale each count, as (settings, channels, factors)."""
    fired = _fired(data)

    def spread(factors: BoolArray, shared: bool) -> BoolArray:
        settings = data.settings
        groups = np.ones((settings, 1), dtype=bool) if shared else np.eye(settings, dtype=bool)
        both: BoolArray = groups[:, None, :, None] & factors[:, None, :]
        return both.reshape(settings, len(fired), -1)

    parts = [spread(np.ones((len(fired), 1), dtype=bool), options.source == "constant")]
    if is_relative:
        parts.append(spread(fired, options.efficiencies == "shared"))
    return np.concatenate(parts, axis=2)
