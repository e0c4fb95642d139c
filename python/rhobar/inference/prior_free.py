"""`quote`, and its cases for a fidelity and an observable, with no prior and no chains."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from rhobar._core import kernels
from rhobar.errors import FitWarning, InputError, UnmeasuredError
from rhobar.experiment import BaseExperiment, Experiment, ProcessExperiment
from rhobar.faults import SCATTER, too_large_words
from rhobar.inference import quotable
from rhobar.inference.faults import as_weighed, causes_of, too_large, wrong_counts
from rhobar.inference.loss_check import loss_in
from rhobar.inference.model import Model
from rhobar.inference.problem import Problem
from rhobar.inference.quoter import Quoter
from rhobar.messages import named, setting
from rhobar.options.choosing import check_kind
from rhobar.options.chosen import is_lossy
from rhobar.options.table import Request
from rhobar.records.quote import Quote, with_mean
from rhobar.records.verdicts import MISFIT_P_VALUE
from rhobar.targets import projector_of, state_for
from rhobar.threads import serial_blas

_FEWEST_FOR_SCATTER = 3  # degrees of freedom


def quote(
    data: Experiment | ProcessExperiment, measure: str, *arguments: Any, **options: Any
) -> Quote:
    """The number to quote for a measure, as ``post.quote`` gives it, with no chains.

    Parameters
    ----------
    data : Experiment or ProcessExperiment
    measure, *arguments
        As in `Posterior.quote`, such as ``"concurrence"`` or ``"fidelity", "psi+"``.
    **options
        Those of `estimate` that describe the apparatus, such as `efficiencies` and `angle_error`,
        and `lossy` for a process. The quote's `budget` names the faults that were added.

    Raises
    ------
    InputError
        If the settings leave the measure unmeasured.

    Warns
    -----
    FitWarning
        If the counts do not fit, need a fault that is too large to be real, or hold a wrong number.
    """
    if not isinstance(data, ProcessExperiment):
        check_kind(data, Experiment)
    names = quotable.own_arguments(quotable.measure_named(data, measure)).parameters
    own = {name: options.pop(name) for name in names if name in options}
    return quotable.quoted(quoter_for(data, options), measure, *arguments, **own)


def unbiased_fidelity(data: Experiment, target: object, **options: Any) -> Quote:
    """The `quote` of the fidelity to a pure target, with its mean left unclipped.

    Choose the target before you see the counts: one that was fitted to them comes out too high.
    The data need not be complete, as long as their measurements span the target. It warns of a
    wrong count or a fault that is too large, but unlike `quote` it does not test the fit.
    """
    check_kind(data, Experiment)
    quoter, state = quoter_for(data, options, tests_fit=False), state_for(data, target)
    return unbiased("target", lambda: quotable.overlap(quoter, projector_of(state)))


def unbiased_expectation(data: Experiment, observable: object, **options: Any) -> Quote:
    """Tr ρO for a Hermitian matrix or a Pauli string. The rest is as in `unbiased_fidelity`."""
    check_kind(data, Experiment)
    quoter = quoter_for(data, options, tests_fit=False)
    return unbiased("observable", lambda: quotable.expectation(quoter, observable))


def unbiased(argument: str, work: Callable[[], Quote]) -> Quote:
    """A linear measure's quote, whose mean may pass a bound so that averages stay unbiased."""
    try:
        found = work()
    except UnmeasuredError:
        raise UnmeasuredError(
            named(argument) + ": the measurements that have counts do not span it, so it is "
            "unmeasured; take counts in more bases, or use the posterior, whose value then rests "
            "on the prior"
        ) from None
    return with_mean(found, found.unclipped)


@serial_blas()
def quoter_for(data: BaseExperiment, options: dict[str, Any], tests_fit: bool = True) -> Quoter:
    """With the faults that the counts call for."""
    problem = Problem.unsampled(data, Request.of_apparatus(options, "a quote"))
    model = problem.model
    if model.counts.any():
        found = problem.weigh(lists=True)
        spare = found.candidates[0].fit.degrees_of_freedom
        if model.excess_noise and spare < _FEWEST_FOR_SCATTER:
            raise InputError(
                named("noise") + f": {spare} spare counts are too few to measure excess noise; "
                "use the posterior's quote, or " + setting("noise", "shot")
            )
        model = as_weighed(model, found)
        if model.excess_noise:
            scatter = sum(each.size_taken for each in found.causes if each.name == SCATTER)
            model = replace(model, excess_noise=False, scatter=scatter)
        misfits = _misfits(problem, found, model) if tests_fit else ()
        if doubt := next(chain(misfits, _mistakes(problem, found)), None):
            warnings.warn(FitWarning(doubt), stacklevel=4)
    return Quoter(problem.data, model, is_lossy(problem.options))


def _mistakes(problem: Problem, found: kernels.Weighed) -> Iterator[str]:
    if large := too_large(found.causes):
        yield too_large_words(large) + "; run rhobar.diagnose"
    for phrase in wrong_counts(causes_of(found, problem.data), problem.data):
        yield f"{phrase}, so it was set aside; check your records"


def _misfits(problem: Problem, found: kernels.Weighed, chosen: Model) -> Iterator[str]:
    first = found.candidates[0].fit
    fit = max(found.candidates, key=lambda each: each.log_prior + each.log_evidence).fit
    is_refuted = first.p_value < MISFIT_P_VALUE
    if loss := loss_in(problem, is_refuted):
        yield (
            f"the process seems to pass {loss:.0%} less of one input than of another; use "
            + setting("lossy", True)
        )
    if fit.p_value < MISFIT_P_VALUE and (chosen.faults or chosen.scatter):
        fit = chosen.best_fit().fit  # It has the rivals of the likeliest faults too.
    if fit.is_too_good:
        yield "the counts fit far too well, so the error bar is wrong; give raw counts, each once"
    if fit.p_value < MISFIT_P_VALUE or (is_refuted and not first.degrees_of_freedom):
        yield "the counts do not fit the model, so the error bar is too small; run rhobar.diagnose"
