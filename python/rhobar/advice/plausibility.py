"""How far counts are from those of any state or process, for a reader that tries other readings."""

import math

from rhobar._core import kernels
from rhobar.experiment import BaseExperiment
from rhobar.inference.problem import Problem
from rhobar.options.imperfections import NONE
from rhobar.options.table import Request

# A misread table misses by about its whole size, and a poor apparatus by a tenth. This is the
# square of 0.3, which lies between them.
_MOST_MISFIT = 0.09
_TOLERANCE, _MOST_ITERATIONS, _MOST_SECONDS = 1e-4, 500, 5.0


def best_deviance(data: BaseExperiment, use_singles: bool) -> float:
    """That of the ideal model, whose detectors may differ. `InputError` if there is no model."""
    are_known = data.one_detector or data.parties == 1 or data.efficiencies is not None
    request = Request(
        imperfections=NONE, use_singles=use_singles, efficiencies=None if are_known else "shared"
    )
    core = Problem.unsampled(data, request).model.core
    best = core.maximise(
        kernels.Optimizer["quasi-newton"], _TOLERANCE, _MOST_ITERATIONS, _MOST_SECONDS
    )
    return -2 * best.log_likelihood


def could_be_counts(data: BaseExperiment) -> bool:
    """Whether some state or process gives these coincidences, on an apparatus with faults."""
    counts = data.coincidences
    noise = counts.size + 5 * math.sqrt(2 * counts.size)
    return bool(counts.any() and best_deviance(data, False) < noise + _MOST_MISFIT * counts.sum())
