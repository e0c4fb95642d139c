"""Weighs the candidate models, and then the table as each clerical slip would have it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from rhobar._core import kernels
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment
from rhobar.experiment.slips import slips
from rhobar.faults import KINDS, SCATTER
from rhobar.inference.faults import causes_of, too_large
from rhobar.inference.loss_check import loss_in
from rhobar.inference.problem import Problem
from rhobar.options.chosen import apparatus_of, searches
from rhobar.options.table import Request
from rhobar.records.candidate import Candidate
from rhobar.records.cause import Cause, taken
from rhobar.records.verdicts import MISFIT_P_VALUE

_DECISIVE = 5  # the logarithm of the Bayes factor at which a slip is named
# Some of the many slips may favour clean counts by chance, so the table as it stands must fail.
_REFUTED = 1e-4
_MOST_SEARCHED = 6  # slips, of those that the ideal model fits best
_SAME = 1  # slips within this of the best cannot be told from it
_MOST_LISTED = 3  # sets of several faults
_SUSPECT = 0.3  # of the largest real size, from which `estimate` looks for slips by itself
_LARGEST_UNASKED = 8  # the dimension up to which it does; twice that takes in a two-qubit gate


class Comparison(NamedTuple):
    """`chosen` is what `estimate` samples for the table as it stands. `slips` fit equally."""

    candidates: list[Candidate]
    chosen: Candidate
    slips: list[Candidate]
    causes: tuple[Cause, ...]
    too_large: list[str]
    is_testable: bool
    uneven_loss: float


def _candidate(found: kernels.Candidate, reference: float, slip: str = "") -> Candidate:
    sizes = {each.name: each.size for each in found.faults}
    sizes = {name: sizes[name] for name in (*KINDS, SCATTER) if name in sizes}
    return Candidate(
        name=" + ".join(sizes) or "ideal",
        sizes=sizes,
        slip=slip,
        deviance=found.fit.deviance,
        degrees_of_freedom=found.fit.degrees_of_freedom,
        fits=found.fit.p_value >= MISFIT_P_VALUE,
        evidence=found.log_evidence - reference,
        rho=found.rho(),
    )


def _by_probability(found: list[kernels.Candidate]) -> list[kernels.Candidate]:
    return sorted(found, key=lambda each: -each.log_prior - each.log_evidence)


def _listed(found: kernels.Weighed) -> tuple[list[Candidate], Candidate]:
    """The first model, each fault alone, the most probable sets, and the one that is sampled."""
    reference, best = found.candidates[0].log_evidence, dict[str, Candidate]()
    for each in _by_probability(found.candidates):
        candidate = _candidate(each, reference)
        best.setdefault(candidate.name, candidate)
    chosen = first = _candidate(found.candidates[0], reference)
    alone = [each for each in best.values() if len(each.sizes) == len(first.sizes) + 1]
    sets = reversed(list(best.values())[:_MOST_LISTED])
    if found.chosen is not None:
        chosen = _candidate(found.chosen, reference)
        # Its sizes are fixed, which would flatter its evidence beside the others'.
        chosen = replace(chosen, evidence=best.get(chosen.name, chosen).evidence)
    return list({each.name: each for each in (first, *alone, *sets, chosen)}.values()), chosen


def compare(data: BaseExperiment, request: Request) -> Comparison:
    problem = Problem.unsampled(data, request)
    if not problem.model.counts.any():
        raise InputError("there are no counts to diagnose")
    if not problem.model.summed.core.can_weigh():
        raise InputError(
            f"with {problem.model.counts.size:,} counts and {problem.size.parameters:,} unknowns "
            "the model is too large to diagnose; diagnose the counts of fewer parties, or name the "
            "imperfections that you expect when you estimate"
        )
    found = problem.model.core.weigh(kernels.Scope["each_alone"], math.inf, lists=True)
    first = found.candidates[0]
    listed, chosen = _listed(found)
    mended = _mended(data, request, found, lambda: math.inf)
    named = _decisive(mended, found)
    likelier = [each for each, total in mended if total > found.log_total + _SAME]
    nearest = sorted(likelier, key=lambda each: -each.evidence)[:1]
    return Comparison(
        [*listed, *(named or nearest)],
        chosen,
        named,
        causes_of(found, data),
        too_large(found.causes),
        first.fit.degrees_of_freedom > 0,
        loss_in(problem, is_ideal_refuted=found.chosen is not None or not listed[0].fits),
    )


def slips_in(problem: Problem, causes: Sequence[Cause], seconds: Callable[[], float]) -> list[str]:
    """Those that `compare` would name, if the counts need enough to make one likely."""
    model = problem.model
    if not searches(problem.options) or model.dimension > _LARGEST_UNASKED * (
        2 if model.inputs else 1
    ):
        return []
    limits = {name: kind.largest for name, kind in KINDS.items()}
    limits[SCATTER] = model.core.largest_scatter() / 2
    if not any(each.size > _SUSPECT * limits[each.name] for each in taken(causes)):
        return []
    request = apparatus_of(problem.options)
    found = Problem.unsampled(problem.data, request).weigh(seconds(), lists=True)
    return [each.slip for each in _decisive(_mended(problem.data, request, found, seconds), found)]


def _decisive(mended: list[tuple[Candidate, float]], unmended: kernels.Weighed) -> list[Candidate]:
    if unmended.reach.name == "cut_short":
        return []
    best = max((total for _, total in mended), default=0)
    least = max(best - _SAME, unmended.log_total + _DECISIVE)
    return [each for each, total in mended if total > least]


def _mended(
    data: BaseExperiment, request: Request, unmended: kernels.Weighed, seconds: Callable[[], float]
) -> list[tuple[Candidate, float]]:
    """The best model for each slip that lessens the misfit, and its evidence over all models."""
    first = unmended.candidates[0]
    if not first.fit.p_value < _REFUTED:
        return []
    started = []
    for phrase, table in slips(data):
        try:
            core = Problem.unsampled(table, request).model.core
        except InputError:
            continue
        evidence = core.weigh(kernels.Scope["named"], seconds(), lists=True).log_total
        if evidence > first.log_evidence + _DECISIVE:
            started.append((evidence, phrase, core))
    least = sorted(each[0] for each in started)[-_MOST_SEARCHED:]
    weighed = {
        phrase: core.weigh(kernels.Scope["all"], seconds(), lists=True)
        for evidence, phrase, core in started
        if evidence >= least[0]
    }
    return [
        (
            _candidate(_by_probability(found.candidates)[0], first.log_evidence, phrase),
            found.log_total,
        )
        for phrase, found in weighed.items()
    ]
