"""Finds out whether a process that was taken to preserve the trace loses some inputs more.

It compares the best channel with the best lossy process, under a steady source. Where that
explains nothing and the ideal model fails, it compares them on the output states alone.
"""

import math
from contextlib import suppress
from dataclasses import replace

from rhobar._core import kernels
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment
from rhobar.experiment.process import has_fixed_totals
from rhobar.inference.build import build_model
from rhobar.inference.free_directions import free_directions
from rhobar.inference.model import Model
from rhobar.inference.problem import Problem
from rhobar.measures.channels import uneven_loss
from rhobar.options.chosen import ProcessOptions
from rhobar.options.imperfections import NONE, named_sizes
from rhobar.records.verdicts import MISFIT_P_VALUE

_CHANCE = 1e-3
_LEAST_LOSS = 0.02  # a smaller one moves the fidelity by less than a part in 10⁴
_CLEARLY_BETTER = 10  # where neither fits: the gain for each unknown, over the misfit of each count


def loss_in(problem: Problem, is_ideal_refuted: bool) -> float:
    """The process's `uneven_loss` if the counts clearly show one, or else 0."""
    options, data = problem.options, problem.data
    if not isinstance(options, ProcessOptions) or options.lossy:
        return 0.0
    totals_tell = not (has_fixed_totals(data) or "brightness" in named_sizes(options.imperfections))
    plain = replace(
        options, imperfections=NONE, angle_error=None, retardance_error=None, noise="shot"
    )
    for rates in ["constant"] * totals_tell + ["per-setting"] * is_ideal_refuted:
        with suppress(InputError):
            if loss := _loss(data, replace(plain, lossy=True, source=rates), is_ideal_refuted):
                return loss
    return 0.0


def _loss(data: BaseExperiment, options: ProcessOptions, is_ideal_refuted: bool) -> float:
    lossy = build_model(data, options)
    free = free_directions(data, options, lossy.core.has_relative_efficiencies())
    if free and not lossy.constant_source:
        return 0.0
    best = _best_fit(lossy)
    if (loss := float(uneven_loss(best.rho()))) < _LEAST_LOSS:
        return 0.0
    left, unknowns = best.fit.deviance, lossy.dimension - 1
    gain = _best_fit(replace(lossy, preserves_trace=True)).fit.deviance - left
    if kernels.chance_above(gain, unknowns, 2 * unknowns) > _CHANCE:
        return 0.0
    is_far_better = gain / unknowns > _CLEARLY_BETTER * left / max(best.fit.degrees_of_freedom, 1)
    fits = best.fit.p_value >= MISFIT_P_VALUE
    return loss if fits or (is_far_better and is_ideal_refuted) else 0.0


def _best_fit(model: Model) -> kernels.Candidate:
    return model.core.weigh(kernels.Scope["named"], math.inf, lists=True).candidates[0]
