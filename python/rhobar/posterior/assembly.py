"""Puts an analysis's draws, named outputs and checks together as a result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rhobar import _core
from rhobar._core import kernels
from rhobar.array_types import FloatArray
from rhobar.faults import SCATTER
from rhobar.inference import emission
from rhobar.inference.comparison import slips_in
from rhobar.inference.faults import as_weighed, causes_of, too_large, wrong_counts
from rhobar.inference.loss_check import loss_in
from rhobar.inference.model import Model
from rhobar.inference.outputs import apparatus_outputs, held_sizes, unreal_outputs
from rhobar.inference.problem import Problem
from rhobar.inference.sampling import Sampling
from rhobar.options.table import LAYERED
from rhobar.posterior.base import BasePosterior, as_new_run
from rhobar.posterior.deferred import as_apparatus
from rhobar.posterior.posterior import Posterior
from rhobar.posterior.process import ProcessPosterior
from rhobar.records.cause import Cause
from rhobar.records.compact import Repeated
from rhobar.records.outputs import TOTAL_PAIRS
from rhobar.records.verdicts import NO_PRIOR, FitCheck, IdealModel, PriorCheck
from rhobar.version import __version__


def assemble(
    problem: Problem, found: kernels.Analysed, sampling: Sampling, checks: bool = True
) -> BasePosterior:
    draws, data = found.draws, problem.data
    model = as_weighed(problem.model, found)
    if draws.prior != model.prior:
        model = replace(model, prior=draws.prior)
    own = draws.states if found.own_states is None else found.own_states
    states = own.reshape(-1, *own.shape[2:])
    unknowns = draws.unknowns.reshape(len(states), -1)
    random = np.random.default_rng(problem.options.seed)
    outputs, values = apparatus_outputs(model, found.outputs, len(states))
    values |= held_sizes(model, found.causes, len(states), random)
    sampled = emission.Sampled(states, unknowns, values, sampling.threads)
    emitted = _emitted(problem, model, sampled, own.shape[:2], random)
    causes = causes_of(found, data)
    fit = prior_check = ideal = None
    if checks and found.fit is not None:
        # The chains have the last word on a scatter that they inferred.
        held = (each for each in found.causes if each.name != SCATTER or model.scatter)
        large = (*too_large(held), *unreal_outputs(model, values))
        fit = replace(_fit_check(model, found.fit), too_large=large)
        fit = _with_mistakes(fit, problem, causes, found.ideal_fit is not None, sampling)
        other = NO_PRIOR if found.other_states is None else LAYERED
        prior_check = PriorCheck(
            other, found.shift, found.other_states, found.is_settled, found.resolution
        )
        if found.ideal_fit and found.ideal_states is not None and found.ideal_states.size:
            ideal = IdealModel(
                found.ideal_fit.deviance, found.ideal_fit.degrees_of_freedom, found.ideal_states
            )
    kind: type[BasePosterior] = ProcessPosterior if model.inputs else Posterior
    post = kind(
        data=data,
        options=replace(problem.options, prior=draws.prior),
        draws=draws.states,
        apparatus=_by_chain(emitted | values, own.shape[:2], emission.is_long_log(model)),
        relative_efficiencies=model.core.has_relative_efficiencies(),
        diagnostics=sampling.diagnostics_of(draws),
        fit=fit,
        prior_check=prior_check,
        notes=tuple(model.notes),
        versions={"rhobar": __version__, "kernels": _core.level, "numpy": np.__version__},
        outputs=tuple(outputs),
        ideal=ideal,
        causes=causes,
    )
    return as_new_run(post)


def _fit_check(model: Model, found: kernels.Goodness) -> FitCheck:
    columns = np.flatnonzero((model.weights + model.counts).any(axis=0))
    expected, residuals = found.tables()
    return FitCheck(
        p_value=found.p_value,
        deviance=found.deviance,
        counts=model.counts[:, columns],
        expected=expected[:, columns],
        residuals=residuals[:, columns],
        patterns=tuple(model.pattern_name(j) for j in columns),
        degrees_of_freedom=found.degrees_of_freedom,
        too_good=found.is_too_good,
    )


def _with_mistakes(
    fit: FitCheck, problem: Problem, causes: Sequence[Cause], has_faults: bool, sampling: Sampling
) -> FitCheck:
    """Those that only another table, or another model, can show."""
    slips = slips_in(problem, causes, sampling.seconds_to_check)
    slips += wrong_counts(causes, problem.data)
    loss = loss_in(problem, is_ideal_refuted=has_faults or fit.p_value < kernels.misfit_p_value)
    return replace(fit, slips=tuple(slips), uneven_loss=loss)


def _emitted(
    problem: Problem,
    model: Model,
    sampled: emission.Sampled,
    leading: tuple[int, ...],
    random: np.random.Generator,
) -> dict[str, Any]:
    """The pairs in each row. Those of a long log are drawn later, so its sums give their total."""
    draws = len(sampled.states)
    if (fixed := problem.fixed_pairs(model)) is not None:
        return {"pairs": np.broadcast_to(fixed, (draws, len(fixed)))}
    if not emission.is_long_log(model):
        return {"pairs": emission.pairs(model, *next(sampled.blocks(model, draws)), random)}
    found: dict[str, Any] = {"pairs": emission.pairs_when_asked(model, sampled, leading, random)}
    if model.groups is not None:
        found[TOTAL_PAIRS] = emission.total_pairs(model, sampled, random)
    return found


def _by_chain(
    values: dict[str, Any], leading: tuple[int, ...], is_long: bool
) -> dict[str, FloatArray]:
    def shaped(each: Any) -> Any:
        if callable(each):
            return each
        if is_long and each.strides[0] == 0:  # It was broadcast along the draws.
            return Repeated(each[0], leading)
        return each.reshape(*leading, *each.shape[1:])

    return as_apparatus({name: shaped(each) for name, each in values.items()})
