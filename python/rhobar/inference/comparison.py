"""Fits the candidate models one by one, and then the table as each clerical slip would have it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment
from rhobar.experiment.slips import slips
from rhobar.inference.imperfection_kinds import KINDS, LARGEST_SCATTER
from rhobar.inference.imperfections import search
from rhobar.inference.imperfections.fitting import Fit, Fitter, can_fit
from rhobar.inference.loss_check import loss_in
from rhobar.inference.problem import Problem
from rhobar.inference.redundancy import redundancy
from rhobar.options.chosen import apparatus_of, searches
from rhobar.options.table import Request
from rhobar.records.candidate import Candidate

_DECISIVE = 5  # the logarithm of the Bayes factor at which a slip is named
_MOST_SEARCHED = 6  # slips, of those that the ideal model fits best
_SAME = 1  # slips within this of the best cannot be told from it
_SUSPECT = 0.4  # of the largest real size, from which `estimate` looks for slips by itself
_LARGEST_UNASKED = 8  # the dimension up to which it does; twice that takes in a two-qubit gate


class Comparison(NamedTuple):
    """`chosen` is what the search settles on for the table as it stands. `slips` fit equally."""

    candidates: list[Candidate]
    chosen: Candidate
    slips: list[Candidate]
    is_testable: bool
    uneven_loss: float


def _start(problem: Problem, has_time: Callable[[], bool]) -> tuple[Fitter, Fit]:
    model, optional = problem.model, search.candidates(problem.model, problem.data)
    fitter = Fitter(model, optional, problem.free_directions, has_time)
    fit = search.required_fit(fitter)
    return fitter, fit if fit.sizes or fit.point.scatter else fitter.fit(fit, {})


def _candidate(fitter: Fitter, fit: Fit, reference: Fit, slip: str = "") -> Candidate:
    sizes = {name: fitter.terms[name].size * r for name, r in fit.sizes.items() if name in KINDS}
    sizes |= {"scatter": fit.point.scatter} if fit.point.scatter else {}
    return Candidate(
        name=" + ".join(sizes) or "ideal",
        sizes=sizes,
        slip=slip,
        deviance=fit.point.deviance,
        degrees_of_freedom=round(fit.freedom),
        fits="scatter" in sizes or not fitter.misfits(fit),
        evidence=fit.score - reference.score,
        rho=fitter.lab_state(fit),
    )


def compare(data: BaseExperiment, request: Request) -> Comparison:
    problem = Problem.unsampled(data, request)
    if not problem.model.counts.any():
        raise InputError("there are no counts to diagnose")
    if not can_fit(problem.model, []):
        raise InputError(
            f"with {problem.model.counts.size:,} counts and {problem.size.parameters:,} unknowns "
            "the model is too large to diagnose; diagnose the counts of fewer parties, or name the "
            "imperfections that you expect when you estimate"
        )
    fitter, first = _start(problem, lambda: True)
    optional = [name for name in fitter.terms if name not in first.sizes]
    alone = [
        fitter.fit(first, each.sizes, first.point.scatter)
        for each in fitter.alternatives(first, optional)
    ]
    path = search.search(fitter, first)
    by_name = {
        each.name: each
        for fit in (first, *alone, *path)
        if (each := _candidate(fitter, fit, first))
    }
    chosen = by_name[_candidate(fitter, path[-1], first).name]
    mended = _mended(data, request, first, lambda: True) if len(path) > 1 else []
    named = _decisive(mended, chosen.evidence)
    is_testable = redundancy(problem.model, problem.free_directions) > 0
    loss = loss_in(problem, is_ideal_refuted=len(path) > 1)
    likelier = [each for each in mended if each.evidence > chosen.evidence + _SAME]
    nearest = sorted(likelier, key=lambda each: -each.evidence)[:1]
    return Comparison([*by_name.values(), *(named or nearest)], chosen, named, is_testable, loss)


def slips_in(problem: Problem, has_time: Callable[[], bool]) -> tuple[str, ...]:
    """Those that `compare` would name, if the chosen model needs enough to make one likely."""
    fit, model = problem.best_fit, problem.model
    largest = _LARGEST_UNASKED * (2 if model.inputs else 1)
    if fit is None or not searches(problem.options) or model.dimension > largest:
        return ()
    strains = [term.size / KINDS[term.name].largest for term in model.terms if term.is_inferred]
    if max([*strains, 2 * fit.point.scatter / LARGEST_SCATTER]) < _SUSPECT:
        return ()
    request = apparatus_of(problem.options)
    first = _start(Problem.unsampled(problem.data, request), has_time)[1]
    mended = _mended(problem.data, request, first, has_time)
    return tuple(each.slip for each in _decisive(mended, fit.score - first.score))


def _decisive(mended: list[Candidate], unmended: float) -> list[Candidate]:
    """`unmended` is the best evidence that the table reaches as it stands."""
    best = max((each.evidence for each in mended), default=0)
    return [each for each in mended if each.evidence > max(best - _SAME, unmended + _DECISIVE)]


def _mended(
    data: BaseExperiment, request: Request, reference: Fit, has_time: Callable[[], bool]
) -> list[Candidate]:
    """The best model for each slip that lessens the ideal model's misfit."""
    started = []
    unplated = replace(request, angle_error=None, retardance_error=None)
    for phrase, table in slips(data):
        try:
            problem = Problem.unsampled(table, request if table.plate_angles else unplated)
        except InputError:
            continue
        fitter, fit = _start(problem, has_time)
        if fit.score > reference.score + _DECISIVE:
            started.append((phrase, fitter, fit))
    best = sorted(started, key=lambda each: -each[2].score)[:_MOST_SEARCHED]
    return [
        _candidate(fitter, search.search(fitter, fit)[-1], reference, phrase)
        for phrase, fitter, fit in started
        if fit.score >= best[-1][2].score
    ]
