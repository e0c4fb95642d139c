"""Finds out whether a process that was taken to preserve the trace loses some inputs more.

It compares the best channel with the best lossy process, both under a steady source.
"""

from dataclasses import replace

from rhobar.errors import InputError
from rhobar.inference import redundancy, source
from rhobar.inference.build import build_model
from rhobar.inference.imperfection_kinds import NONE, named_sizes
from rhobar.inference.options import ProcessOptions
from rhobar.inference.problem import Problem
from rhobar.inference.verdicts import MISFIT_P_VALUE
from rhobar.measures.channels import uneven_loss

_CHANCE = 1e-3
_LEAST_LOSS = 0.02  # a smaller one moves the fidelity by less than a part in 10⁴
_CLEARLY_BETTER = 10  # where neither fits: the gain for each unknown, over the misfit of each count


def loss_in(problem: Problem, is_ideal_refuted: bool) -> float:
    """The process's `uneven_loss` if the counts clearly show one, or else 0."""
    options, totals = problem.options, problem.model.counts.sum(axis=1)
    if not isinstance(options, ProcessOptions) or options.lossy:
        return 0.0
    is_fixed_shots = (totals == totals[0]).all() and not problem.model.records_loss
    if is_fixed_shots or "brightness" in named_sizes(options.imperfections):
        return 0.0
    plain = replace(options, imperfections=NONE, angle_error=None, retardance_error=None)
    try:
        lossy = build_model(
            problem.data, replace(plain, lossy=True, source="constant", noise="shot")
        )
    except InputError:
        return 0.0
    state, left = lossy.near_maximum[0], source.least_deviance(lossy)
    if (loss := float(uneven_loss(state))) < _LEAST_LOSS:
        return 0.0
    gain, unknowns = (
        source.least_deviance(replace(lossy, preserves_trace=True)) - left,
        len(state) - 1,
    )
    if redundancy.chance_of_squares(max(gain, 0), unknowns, 2 * unknowns) > _CHANCE:
        return 0.0
    spare = max(redundancy.freedom(lossy, problem.free_directions, state, 0), 1)
    fits = redundancy.chance_of_squares(left, spare, 2 * spare) > MISFIT_P_VALUE
    is_far_better = gain / unknowns > _CLEARLY_BETTER * left / spare
    return loss if fits or (is_far_better and is_ideal_refuted) else 0.0
