"""`maximum_likelihood`: the single best-fitting state, to compare with the mean."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from rhobar._core import kernels
from rhobar.arguments import choice, whole
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import ConvergenceWarning, InputError
from rhobar.experiment import Experiment
from rhobar.faults import KINDS
from rhobar.inference.build import build_model
from rhobar.inference.faults import as_weighed
from rhobar.inference.limits import default_seconds
from rhobar.inference.model import Model
from rhobar.inference.outputs import apparatus_outputs
from rhobar.inference.problem import Problem
from rhobar.messages import named, setting
from rhobar.options.choosing import check_kind, choose
from rhobar.options.chosen import Options, searches
from rhobar.options.imperfections import NONE
from rhobar.options.table import DEFAULT, Request, checked
from rhobar.records.outputs import PLATES

_TOLERANCE = {"quasi-newton": 1e-6, "gradient": 1e-4}


@dataclass(frozen=True, eq=False)
class MaximumLikelihood:
    """The result of `maximum_likelihood`.

    Attributes
    ----------
    rho : (d, d) ndarray
    efficiencies : (groups, detectors) ndarray or None
        As `Posterior.efficiencies`.
    log_likelihood : float
        Less that of a perfect fit, so −2 times it is the deviance.
    optimality : float
        The steepest slope of the log-likelihood along any allowed move, over the counts (fewer, if
        singles dwarf coincidences). It is zero exactly where
        the optimality conditions hold, for a rank-deficient state too.
    converged : bool
    iterations : int
    imperfections : dict of float
        The size of each imperfection in the model.
    """

    rho: ComplexArray
    efficiencies: FloatArray | None
    log_likelihood: float
    optimality: float
    converged: bool
    iterations: int
    imperfections: dict[str, float] = field(default_factory=dict)


def maximum_likelihood(
    data: Experiment,
    *,
    efficiencies: str | ArrayLike | Mapping[str, float] | None = DEFAULT.efficiencies,
    efficiency_errors: ArrayLike | Mapping[str, float] | None = DEFAULT.efficiency_errors,
    use_singles: bool = DEFAULT.use_singles,
    use_dark: bool = DEFAULT.use_dark,
    source: str | None = DEFAULT.source,
    likelihood: str = "experiment",
    optimizer: str = "quasi-newton",
    max_iterations: int = 100_000,
    max_seconds: float | None = DEFAULT.max_seconds,
    imperfections: str | Collection[str] | Mapping[str, float | None] = NONE,
    angle_error: float | None = DEFAULT.angle_error,
    retardance_error: float | None = DEFAULT.retardance_error,
) -> MaximumLikelihood:
    """Maximise the likelihood over the state and whatever else is unknown.

    Parameters
    ----------
    data, efficiencies, efficiency_errors, use_singles, use_dark, source, max_seconds
        As in `estimate`.
    likelihood : {"experiment", "traditional"}
        The likelihood of `estimate`, or the paper's appendix A: a multinomial in the coincidences,
        each scaled to the least efficient channel by known efficiencies, with no background.
    optimizer : {"quasi-newton", "gradient"}
        L-BFGS, or the paper's step-doubling gradient ascent (its appendix C).
    max_iterations : int
    imperfections, angle_error, retardance_error
        As in `estimate`, but none is added unless you ask, and excess noise never is. Their priors
        join the likelihood, since counts leave some errors free. An unknown size is inferred first.

    Warns
    -----
    ConvergenceWarning
        If `optimality` stays above 1e-6, or 1e-4 for the gradient ascent.
    """
    check_kind(data, Experiment)
    traditional = choice("likelihood", likelihood, ("experiment", "traditional")) != "experiment"
    request = Request(
        efficiencies=efficiencies,
        efficiency_errors=efficiency_errors,
        use_singles=checked("use_singles", use_singles) and not traditional,
        use_dark=use_dark,
        source=source,
        max_seconds=max_seconds,
        imperfections=imperfections,
        angle_error=angle_error,
        retardance_error=retardance_error,
    )
    options = choose(data, request)
    tolerance = _TOLERANCE[choice("optimizer", optimizer, _TOLERANCE)]
    iterations = whole("max_iterations", max_iterations, 1, 10**12)
    seconds = options.max_seconds or default_seconds(data.dimension)
    model = _traditional_model(data, options) if traditional else _model(data, request, seconds)
    best = model.core.maximise(kernels.Optimizer[optimizer], tolerance, iterations, seconds)
    unknowns = best.unknowns()
    _, values = apparatus_outputs(model, model.core.outputs(unknowns[np.newaxis]), 1)
    errors = model.places.keys() & {PLATES, *model.fault_sizes}
    penalty = sum(np.sum(unknowns[model.places[name]] ** 2) / 2 for name in errors)
    fit = MaximumLikelihood(
        rho=model.core.reported(best.rho(), unknowns),
        efficiencies=values["efficiencies"][0] if "efficiencies" in values else None,
        log_likelihood=best.log_likelihood + float(penalty),
        optimality=best.optimality,
        converged=best.converged,
        iterations=best.iterations,
        imperfections={name: model.fault_sizes[name] for name in KINDS if name in errors},
    )
    if not fit.converged:
        remedy = "use optimizer='quasi-newton'" if optimizer == "gradient" else "use estimate"
        warnings.warn(
            f"the maximum was not reached: the optimality is {fit.optimality:.1e} after "
            f"{fit.iterations} iterations, against a tolerance of {tolerance:.0e}; raise "
            f"max_iterations or max_seconds, or {remedy}",
            ConvergenceWarning,
            stacklevel=2,
        )
    return fit


def _model(data: Experiment, request: Request, seconds: float) -> Model:
    problem = Problem.unsampled(data, request)
    model = problem.model
    if model.faults or searches(problem.options):
        model = as_weighed(model, problem.weigh(seconds))
    # A size that is still unknown would pull its errors to zero.
    faults = (each._replace(size=each.size or KINDS[each.name].typical) for each in model.faults)
    return (
        replace(model, faults=tuple(faults), scatter=0) if model.faults or model.scatter else model
    )


def _traditional_model(data: Experiment, options: Options) -> Model:
    if options.imperfections not in (NONE, []) or options.angle_error or options.retardance_error:
        raise InputError(
            named("imperfections") + ": the traditional likelihood has none, and no plate errors; "
            "use " + setting("likelihood", "experiment")
        )
    if options.efficiencies in ("shared", "per-setting") or options.efficiency_errors:
        raise InputError(
            named("efficiencies") + ": the traditional likelihood needs exact values, or 'equal'"
        )
    model = build_model(
        replace(data, window=None, accidentals=None, dark=None, dark_rates=None), options
    )
    channels = model.weights / model.exposure[:, np.newaxis]
    for row, pattern in np.argwhere(channels == 0):
        raise InputError(
            f"row {row + 1} ({data.labels[row]}): {model.pattern_name(pattern)} has efficiency 0, "
            "so its count cannot be corrected; use " + setting("likelihood", "experiment")
        )
    least = channels.min(axis=None if model.constant_source else 1, keepdims=True)
    return replace(model, counts=model.counts * least / channels, weights=model.weights / channels)
