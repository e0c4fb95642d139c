"""Chooses the imperfections that the counts call for, and the sizes of any that were named."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment
from rhobar.inference import redundancy, source
from rhobar.inference.imperfection_kinds import KINDS
from rhobar.inference.imperfections.fitting import Alternative, Fit, Fitter, can_fit
from rhobar.inference.imperfections.terms import most_tilts, term_of, with_unseen_turns
from rhobar.inference.model import Model, Term
from rhobar.options.chosen import Options, searches
from rhobar.options.imperfections import named_sizes
from rhobar.records.verdicts import MISFIT_P_VALUE

_STRONG_EVIDENCE = 3  # the logarithm of a Bayes factor that is enough by itself
_LENIENCY = 3
_MOST_UNKNOWNS = 400  # of a term that nobody asked for
UNSEARCHED_NOTE = "The model is too large for the search among imperfections; none was looked for."
CUT_SHORT_NOTE = "Time ran out during the search among imperfections, so some may be missing."


class Choice(NamedTuple):
    """`fit` is the best one of `model`, if that differs from the ideal one and could be fitted.

    `chance` is how often noise would fit as badly without what the search added.
    """

    model: Model
    fit: Fit | None = None
    chance: float = 1


def infers_turns(options: Options) -> bool:
    """Whether the options state nothing of how far the analysers are off."""
    known = named_sizes(options.imperfections).get("misalignment")
    return not (known or options.angle_error)


def candidates(model: Model, data: BaseExperiment) -> list[Term]:
    """The terms that could act and are not in the model, as many as can be fitted together."""
    totals = model.counts.sum(axis=1)
    # Where every row has all of a fixed number of shots, none was lost.
    is_lossless = (totals == totals[0]).all() and not (model.records_loss or data.one_detector)
    found: list[Term] = []
    for name in KINDS:
        if name in model.places or (is_lossless and KINDS[name].flaw in ("throughput", "drift")):
            continue
        if name == "misalignment" and most_tilts(data) > _MOST_UNKNOWNS:
            continue  # Its map alone would take long to make.
        with suppress(InputError):
            term = term_of(name, None, model, data)
            if term.unknowns(model) <= _MOST_UNKNOWNS and can_fit(model, [*found, term]):
                found.append(term)
    return found


def choose_model(
    model: Model, data: BaseExperiment, options: Options, free: int, goes_on: Callable[[], bool]
) -> Choice:
    """`free` counts the directions of ρ that the data leave free."""
    is_open = searches(options)
    if not (is_open or model.terms) or not model.counts.any():
        return Choice(model)
    if not can_fit(model, []):
        return Choice(_unsearched(model, free) if is_open else model)
    optional = candidates(model, data) if is_open else []
    fitter = Fitter(model, optional, free, goes_on)
    fit, chance = required_fit(fitter), 1.0
    if is_open:
        path = search(fitter, fit)
        fit, chance = path[-1], fitter.misfit_chance(path[0])
        if fitter.was_cut_short:
            model.notes.append(CUT_SHORT_NOTE)
    if not (fit.sizes or fit.point.scatter):
        return Choice(model)
    chosen = fitter.model_of(fit)
    return Choice(
        with_unseen_turns(chosen, data, fit.point.state) if infers_turns(options) else chosen,
        fit,
        chance,
    )


def required_fit(fitter: Fitter) -> Fit:
    """With what the options name, and nothing else."""
    model = fitter.model
    if not (model.terms or model.excess_noise):
        return fitter.first(model)
    fit = fitter.first(replace(model, terms=(), excess_noise=False))
    fit = fitter.fit(fit, dict.fromkeys((term.name for term in model.terms), 1.0))
    return fitter.with_scatter(fit) if model.excess_noise else fit


def _unsearched(model: Model, free: int) -> Model:
    """Excess noise needs no slopes, so it can still be added."""
    model.notes.append(UNSEARCHED_NOTE)
    if (spare := redundancy.redundancy(model, free)) < redundancy.FEWEST_FOR_SCATTER:
        return model
    # A rough maximum leaves the rank in doubt, so take the most freedom that any rank gives.
    spare += max((model.dimension - 1) ** 2 - free, 0)
    means = source.mean_counts(model, model.near_maximum[2], None)[0]
    fits = redundancy.misfit_chance(model, means, spare) >= MISFIT_P_VALUE
    return model if fits else replace(model, excess_noise=True)


def search(fitter: Fitter, fit: Fit) -> list[Fit]:
    """The fits on the way: terms join and leave by their evidence, and excess noise comes last."""
    path, required = [fit], set(fit.sizes)
    while (fuller := _extended(fitter, path)) is not None:
        path.append(fuller)
    if fitter.misfits(path[-1]) and fitter.misfits(_scored(fitter, path)):
        path.append(fitter.with_scatter(path[-1]))
    while (simpler := _simplified(fitter, path[-1], required)) is not None:
        path.append(fitter.with_scatter(simpler) if simpler.point.scatter else simpler)
    return path


def _extended(fitter: Fitter, path: list[Fit]) -> Fit | None:
    """The last fit with one more term, if the counts need one."""
    left = [name for name in fitter.terms if name not in path[-1].sizes]
    offers = [each for each in fitter.alternatives(path[-1], left) if each.gain > 0] if left else []
    # Of two terms that explain the same, the commoner fault is the likelier.
    offers.sort(key=lambda each: -each.gain - math.log(KINDS[each.name].false_alarms))
    leniency = _leniency(fitter, path[-1]) if len(path) > 1 else 1
    for offer in offers:
        if (len(path) > 1 or _is_needed(offer, leniency)) and fitter.goes_on():
            fit = _scored(fitter, path)
            fuller = fitter.fit(fit, offer.sizes)
            if _is_needed(offer._replace(gain=fuller.score - fit.score), leniency):
                return fuller
    return None


def _leniency(fitter: Fitter, fit: Fit) -> float:
    """Beside another term, one is less of a surprise. While a misfit is left, it is none."""
    return math.inf if fit.point.scatter or fitter.misfits(fit) else _LENIENCY


def _is_needed(offer: Alternative, leniency: float) -> bool:
    """Counts that can hardly tell favour a term half of the time, so chance must be ruled out."""
    is_rare = offer.chance < leniency * KINDS[offer.name].false_alarms
    return offer.gain > (0 if is_rare else _STRONG_EVIDENCE)


def _scored(fitter: Fitter, path: list[Fit]) -> Fit:
    """Clean counts never need the first fit to be finished, so that is put off until here."""
    if path[-1].score == -math.inf:
        path[-1] = fitter.fit(path[-1], {})
    return path[-1]


def _simplified(fitter: Fitter, fit: Fit, required: set[str]) -> Fit | None:
    """Without one term that later ones have made needless, if there is such a term."""
    added = [name for name in fit.sizes if name not in required]
    if len(added) + bool(fit.point.scatter) < 2 or not fitter.goes_on():
        return None
    for offer in fitter.alternatives(fit, added):
        if not _is_needed(offer._replace(gain=-offer.gain), _leniency(fitter, fit)):
            simpler = fitter.fit(fit, offer.sizes, fit.point.scatter)
            is_as_good = simpler.score > fit.score - _STRONG_EVIDENCE
            if is_as_good and (fit.point.scatter or not fitter.misfits(simpler)):
                return simpler
    return None
