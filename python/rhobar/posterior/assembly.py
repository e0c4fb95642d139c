"""Puts a run's draws, named outputs and checks together as a result."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from rhobar import _core
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.inference import emission, redundancy, source
from rhobar.inference.comparison import slips_in
from rhobar.inference.fit_check import check_fit
from rhobar.inference.imperfections.outputs import imperfection_outputs, too_large
from rhobar.inference.imperfections.plates import in_lab_frame
from rhobar.inference.loss_check import loss_in
from rhobar.inference.model import Model
from rhobar.inference.outputs import apparatus_outputs
from rhobar.inference.prior_check import check_prior
from rhobar.inference.problem import Problem
from rhobar.inference.sampling import Sampling
from rhobar.options.table import LAYERED
from rhobar.posterior.base import BasePosterior, as_new_run
from rhobar.posterior.deferred import DeferredDraws
from rhobar.posterior.posterior import Posterior
from rhobar.posterior.process import ProcessPosterior
from rhobar.records.outputs import TOTAL_PAIRS, typical_scatter
from rhobar.records.verdicts import Attempt, Diagnostics, FitCheck, IdealModel, PriorCheck
from rhobar.version import __version__


def assemble(
    problem: Problem,
    draws: _core.kernels.Draws,
    attempts: tuple[Attempt, ...],
    sampling: Sampling,
    checks: bool,
) -> BasePosterior:
    """The checks may sample again."""
    model, threads, shape = problem.model, sampling.threads, draws.states.shape
    states = draws.states.reshape(-1, *shape[2:])
    unknowns = draws.unknowns.reshape(len(states), -1)
    random = np.random.default_rng(problem.options.seed)
    is_relative = model.core.has_relative_efficiencies()
    outputs, values = apparatus_outputs(model, unknowns)
    more_outputs, sizes = imperfection_outputs(model, problem.data, states, unknowns, random)
    values |= sizes
    emitted = _emitted(problem, states, unknowns, values, random, threads)
    diagnostics = sampling.diagnostics_of(draws, attempts)
    fit = prior_check = ideal = None
    if checks:
        fit = check_fit(model, states, unknowns, random, threads, _freedom(problem, model))
        prior_check = _check_prior(problem, draws.states, diagnostics, fit, values, sampling)
        slips = slips_in(problem, sampling.may_check)
        loss = loss_in(problem, is_ideal_refuted=model is not problem.ideal or not fit.ok)
        fit = replace(fit, too_large=too_large(model, values), slips=slips, uneven_loss=loss)
        if not fit.testable:  # Added terms then fit any counts, which shows nothing.
            fit = replace(fit, p_value=min(fit.p_value, problem.chance_without_terms))
        ideal = None if model is problem.ideal else _ideal(problem, sampling)
    kind: type[BasePosterior] = ProcessPosterior if model.inputs else Posterior
    post = kind(
        data=problem.data,
        options=problem.options,
        draws=_lab_states(model, draws),
        apparatus=_by_chain(emitted | values, shape[:2]),
        relative_efficiencies=is_relative,
        diagnostics=diagnostics,
        fit=fit,
        prior_check=prior_check,
        notes=tuple(model.notes),
        versions={"rhobar": __version__, "kernels": _core.level, "numpy": np.__version__},
        outputs=(*outputs, *more_outputs),
        ideal=ideal,
    )
    return as_new_run(post)


def _emitted(
    problem: Problem,
    states: ComplexArray,
    unknowns: FloatArray,
    values: dict[str, FloatArray],
    random: np.random.Generator,
    threads: int,
) -> dict[str, Any]:
    """The pairs in each row. For a long log that is a function, and their total comes with it."""
    model = problem.model
    if (fixed := problem.fixed_pairs) is not None:
        return {"pairs": np.broadcast_to(fixed, (len(states), len(fixed)))}
    if not emission.is_long_log(model):
        predicted = model.core.predict(states, unknowns, False, threads)
        return {"pairs": emission.pairs(model, predicted, values, random)}
    predicted = model.summed.core.predict(states, unknowns, True, threads)
    return {
        "pairs": emission.pairs_when_asked(model, predicted, values, random),
        TOTAL_PAIRS: emission.pairs(model.summed, predicted, values, random).sum(axis=1),
    }


def _by_chain(values: dict[str, Any], leading: tuple[int, ...]) -> dict[str, FloatArray]:
    shaped = {
        name: each if callable(each) else each.reshape(*leading, *each.shape[1:])
        for name, each in values.items()
    }
    is_deferred = any(map(callable, values.values()))
    return cast(dict[str, FloatArray], DeferredDraws(shaped, leading) if is_deferred else shaped)


def _lab_states(model: Model, draws: _core.kernels.Draws) -> ComplexArray:
    states = draws.states.reshape(-1, *draws.states.shape[2:])
    turned = in_lab_frame(model, states, draws.unknowns.reshape(len(states), -1))
    return turned.reshape(draws.states.shape)


def _freedom(problem: Problem, model: Model) -> int:
    """Of the model or its ideal. Without redundancy only positivity is tested, which gives 0."""
    free = problem.free_directions
    if not redundancy.redundancy(model, free):
        return 0
    if model is not problem.ideal and problem.best_fit is not None:
        spare = problem.best_fit.freedom
    else:
        fitted = sum(term.unknowns(model) for term in model.terms)
        spare = redundancy.freedom(model, free, model.near_maximum[0], fitted)
    return max(round(spare), 1)  # The counts that a term takes up have still measured its size.


def _check_prior(
    problem: Problem,
    states: ComplexArray,
    diagnostics: Diagnostics,
    fit: FitCheck,
    values: dict[str, FloatArray],
    sampling: Sampling,
) -> PriorCheck:
    model, reruns = problem.model, []

    def rerun() -> ComplexArray:
        reruns.append(sampling.roughly(model.summed.core.with_prior(LAYERED), f"{LAYERED} prior"))
        return reruns[0].states

    compares = problem.options.prior != LAYERED and not diagnostics.prior_changed
    is_complete, scatter = problem.free_directions == 0, typical_scatter(values)
    check = check_prior(model, states, fit, scatter, is_complete, rerun if compares else None)
    return replace(check, draws=_lab_states(model, reruns[0])) if reruns else check


def _ideal(problem: Problem, sampling: Sampling) -> IdealModel:
    model = problem.ideal
    draws = sampling.roughly(model.summed.core, "ideal model").states
    return IdealModel(source.least_deviance(model), _freedom(problem, model), draws)
