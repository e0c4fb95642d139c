"""Puts a run's draws, named outputs and checks together as a `Posterior`."""

from functools import partial

import numpy as np

from rhobar import _core
from rhobar.inference import source
from rhobar.inference.fit_check import check_fit
from rhobar.inference.options import LAYERED
from rhobar.inference.outputs import apparatus_outputs, typical_scatter
from rhobar.inference.prior_check import check_prior
from rhobar.inference.problem import FALLBACK_NOTE, Problem
from rhobar.inference.sampling import Sampling
from rhobar.posterior.free_directions import free_directions
from rhobar.posterior.posterior import Posterior
from rhobar.version import __version__


def assemble(
    problem: Problem, draws: _core.kernels.Draws, sampling: Sampling, checks: bool
) -> Posterior:
    """The check of the prior may sample again."""
    model, threads, shape = problem.model, sampling.threads, draws.states.shape
    states = draws.states.reshape(-1, *shape[2:])
    unknowns = draws.unknowns.reshape(len(states), -1)
    random = np.random.default_rng(problem.options.seed)
    is_relative = model.core.has_relative_efficiencies()
    outputs, values = apparatus_outputs(model, unknowns)
    if problem.fixed_pairs is None:
        predicted = model.core.predict(states, unknowns, False, threads)
        pairs = source.pairs(
            model, predicted, values["efficiencies"] if is_relative else None, random
        )
    else:
        pairs = np.broadcast_to(problem.fixed_pairs, (len(states), problem.data.settings))
    fit = prior_check = None
    if checks:
        fit = check_fit(model, states, unknowns, random, threads)
        is_complete = free_directions(problem.data, problem.options, is_relative) == 0
        compares = problem.options.prior != LAYERED and FALLBACK_NOTE not in model.notes
        rerun = partial(sampling.roughly, model.core.with_prior(LAYERED)) if compares else None
        prior_check = check_prior(
            model, draws.states, fit, typical_scatter(values), is_complete, rerun
        )
    return Posterior(
        data=problem.data,
        options=problem.options,
        draws=draws.states,
        apparatus={
            name: each.reshape(*shape[:2], *each.shape[1:])
            for name, each in {"pairs": pairs, **values}.items()
        },
        relative_efficiencies=is_relative,
        diagnostics=sampling.diagnostics_of(draws),
        fit=fit,
        prior_check=prior_check,
        notes=tuple(model.notes),
        versions={"rhobar": __version__, "kernels": _core.level, "numpy": np.__version__},
        outputs=tuple(outputs),
    )
