"""Adds dark counts and accidentals to a model's Poisson means, and takes dead time from them."""

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.experiment import BaseExperiment
from rhobar.inference.accidentals import accidental_counts
from rhobar.inference.dead_time import dead_time_factors
from rhobar.inference.model import Model
from rhobar.options.chosen import Options

_NO_WINDOW = "Dark rates reach coincidences only through a window; none is given."


def set_backgrounds(model: Model, data: BaseExperiment, options: Options) -> None:
    live = dead_time_factors(model, data)
    model.weights *= live
    has_dark = options.use_dark and (data.dark is not None or data.dark_rates is not None)
    if data.window is None and data.accidentals is None and not has_dark:
        return
    background = np.zeros_like(model.counts)
    dark_time = data.time[:, np.newaxis] * live
    if data.window is not None or data.accidentals is not None:
        change = _set_accidentals(model, data, background)
        # A click that joins an accidental coincidence no longer counts as a lone one.
        survival = (model.counts + 1) / (model.counts + 1 + np.maximum(-change, 0))
        model.weights *= survival
        dark_time *= survival
    lone = model.orders == 1
    if options.use_dark and data.dark_rates is not None:
        if lone.any():
            columns = model.singles_columns
            background[:, columns] += dark_time[:, columns] * data.dark_rates
        elif data.window is None and data.accidentals is None:
            model.notes.append(_NO_WINDOW)
    if options.use_dark and data.dark is not None:
        exposure = dark_time / data.dark_time
        background = np.maximum(background - _set_dark_run(model, data, data.dark, exposure), 0)
    if background.any() or model.dark_patterns or model.delayed_patterns:
        if model.records_loss and data.pairs is not None:
            model.counts[:, -1] = model.weights[:, -1] = 0
            model.notes.append("The pair number is not fitted, as backgrounds add to the counts.")
        model.background = background


def _set_accidentals(model: Model, data: BaseExperiment, background: FloatArray) -> FloatArray:
    """Adds any known ones to `background`, and returns what accidentals do to each pattern."""
    if data.window is not None:
        change = model.patterns_of(accidental_counts(data.table, data.time, data.window))
        background += np.maximum(change, 0) * (model.orders > 1)
        return change
    assert data.accidentals is not None
    model.delayed_patterns = np.flatnonzero(model.orders == data.parties).tolist()
    model.delayed_counts = data.accidentals.reshape(data.settings, -1)
    return model.patterns_of(np.pad(data.accidentals, [(0, 0), *[(0, 1)] * data.parties]))


def _set_dark_run(
    model: Model, data: BaseExperiment, table: FloatArray, exposure: FloatArray
) -> FloatArray:
    """Returns the accidentals that the dark run now accounts for, so that none counts twice."""
    dark, lone, several = model.patterns_of(table), model.orders == 1, model.orders > 1
    accidental = np.zeros_like(dark)
    if data.window is not None:
        run = accidental_counts(table[np.newaxis], np.array([data.dark_time]), data.window)
        accidental = model.patterns_of(run[0])
    # A dark run is evidence of coincidences only if it has more than the window explains.
    expected = np.maximum(accidental[several], 0).sum()
    several &= np.nansum(dark[several]) > expected + 4 * np.sqrt(expected)
    several &= data.accidentals is None  # A delayed window has counted them.
    measured = np.isfinite(dark) & (lone | several)
    model.dark_patterns = [int(j) for j in np.flatnonzero(measured)]
    # Clicks that joined accidentals are dark counts too.
    model.dark_counts = (dark + lone * np.maximum(-accidental, 0))[measured]
    model.dark_exposure, model.dark_seconds = exposure[:, measured], data.dark_time
    if (
        not measured.any()
        and data.window is None
        and data.accidentals is None
        and np.nansum(table) > 0
    ):
        model.notes.append(_NO_WINDOW)
    return np.asarray(exposure * np.maximum(accidental, 0) * (measured & several))
