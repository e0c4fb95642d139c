"""The warnings that a posterior deserves: a short sentence with its figure, and one remedy."""

import math
from collections.abc import Iterable

from rhobar.errors import ConvergenceWarning, FitWarning, PriorWarning, RhobarWarning
from rhobar.experiment import BaseExperiment, ProcessExperiment
from rhobar.experiment.process import factors_of, subject_of
from rhobar.faults import too_large_words
from rhobar.inference.limits import most_rhat
from rhobar.messages import Message, joined, named, setting
from rhobar.options.chosen import Options, searches
from rhobar.options.imperfections import AUTO
from rhobar.options.table import LAYERED, SLICE_SAMPLERS
from rhobar.posterior.quantity import Quantity
from rhobar.records.cause import Cause, set_aside
from rhobar.records.quote import Quote
from rhobar.records.verdicts import (
    COARSEST_RESOLUTION,
    MISFIT_P_VALUE,
    NO_PRIOR,
    Diagnostics,
    FitCheck,
    PriorCheck,
    is_sensitive,
)

RAISE_TIME = "raise " + named("max_seconds")
DIAGNOSE = Message("rhobar.diagnose", "'rhobar diagnose'")
_USE_QUOTES = (
    "give only " + Message("the figures of post.quote", "the quoted figures") + ", which need none"
)
_CHANCE = 3  # deviations of the gap between a posterior and a quote that are put down to noise


def doubts_about(
    data: BaseExperiment,
    options: Options,
    draws: int,
    found: Diagnostics,
    fit: FitCheck | None,
    check: PriorCheck | None,
) -> list[RhobarWarning]:
    """`draws` is the length of each chain."""
    doubts: list[RhobarWarning] = []
    if not found.converged:
        doubts.append(ConvergenceWarning(_convergence(data, options, draws, found)))
    elif draws < (options.draws or 0):
        made = f"{draws} of the {options.draws} draws in each chain"
        doubts.append(ConvergenceWarning(f"time ran out after {made}; " + RAISE_TIME))
    if fit is not None and not fit.ok:
        doubts.append(FitWarning(_misfit(data, options, fit)))
    if check is not None and is_sensitive(check):
        doubts.append(PriorWarning(_prior(data, options, check)))
    elif check is not None and not check.settled and found.converged:
        doubts.append(
            PriorWarning(
                f"the prior's influence is unknown, as the run under the {check.prior} prior did "
                "not settle; " + _USE_QUOTES
            )
        )
    return doubts


def contradiction(measure: str, own: Quantity, quote: Quote) -> PriorWarning | None:
    """Both come from the same counts, so their gap varies by the difference of their variances."""
    chance = math.sqrt(max(quote.std**2 - own.std**2, quote.std**2 / 4))
    if not abs(own.mean - quote.mean) > max(_CHANCE * chance, 2 * own.std, 1e-9):
        return None
    return PriorWarning(
        f"the posterior's {measure} is {own}, but with no prior the counts give {quote}; use "
        f"post.quote({measure!r}{', ...' * ('fidelity' in measure or 'distance' in measure)})"
    )


def is_misfit(fit: FitCheck | None, causes: Iterable[Cause]) -> bool:
    """Whether the error bars may be wrong. A count that was set aside does not make them so."""
    if fit is None:
        return False
    has_slip = len(fit.slips) > len(set_aside(causes))
    return (
        fit.p_value < MISFIT_P_VALUE
        or has_slip
        or bool(fit.too_large or fit.uneven_loss or fit.too_good)
    )


def unknown_of(data: BaseExperiment) -> tuple[str, str]:
    """What is estimated, and how to measure more of it."""
    if isinstance(data, ProcessExperiment):
        return "the process", "prepare more states or measure in more bases"
    return "ρ", "take counts in more bases"


def _prior(data: BaseExperiment, options: Options, check: PriorCheck) -> str:
    if check.resolution == math.inf:
        return (
            f"the counts leave some directions of {unknown_of(data)[0]} free, and those rest on "
            "the prior; " + _USE_QUOTES
        )
    if check.resolution > COARSEST_RESOLUTION:
        return (
            f"the counts fix the {subject_of(data)} only to within {check.resolution:.0%} of its "
            "range, so the result rests on the prior; take more counts"
        )
    moved = f"moves the fidelity or the purity by {check.shift:.1f} standard deviations"
    if check.prior == NO_PRIOR:
        return f"the {options.prior} prior {moved}; " + _USE_QUOTES
    use = "use " + setting("prior", LAYERED)
    if options.sampler in SLICE_SAMPLERS:
        use += " with " + setting("sampler", "auto")
    return f"the {check.prior} prior {moved}{', roughly' * (not check.settled)}; " + use


def _convergence(data: BaseExperiment, options: Options, draws: int, found: Diagnostics) -> str:
    least = min(found.ess_bulk, found.ess_tail)
    figure = f"R-hat is {found.rhat:.3f}"
    if found.diverged:
        figure = f"{found.divergences} divergences"
    elif found.rhat < most_rhat(factors_of(data).dimension):
        figure = f"{least:.0f} of {options.ess:.0f} effective draws"
    if found.interrupted:
        return f"the run was interrupted before it converged ({figure}); let it finish"
    remedy = "raise " + named("draws") if draws == options.draws else RAISE_TIME
    if options.sampler != "auto" and (found.diverged or not (options.draws or options.max_seconds)):
        remedy = "use " + setting("sampler", "auto")
    elif found.diverged:
        other = ("prior", "uniform") if options.prior == LAYERED else ("sampler", "slice")
        remedy = "try " + setting(*other)
    return f"the chains have not converged ({figure}), so the error bars may be wrong; " + remedy


def _misfit(data: BaseExperiment, options: Options, fit: FitCheck) -> str:
    if fit.too_good:  # First, since copies can raise any of the other doubts.
        where = f"deviance {fit.deviance:.1f} {freedom_of(data, fit)}"
        if len(set(data.labels)) < data.settings and 2 * fit.deviance > (
            fit.degrees_of_freedom or 0
        ):
            where = "in rows that repeat a setting"
        return (
            f"the counts fit far too well ({where}), as averages, copies and scaled numbers do, so "
            "the error bars are wrong; give raw counts, each once"
        )
    if fit.slips:
        return f"the table seems to hold a slip: {', or '.join(fit.slips)}; check your records"
    if fit.uneven_loss:
        return (
            f"the process seems to pass {fit.uneven_loss:.0%} less of one input than of another, "
            "so the result may be wrong; use " + setting("lossy", True)
        )
    if fit.too_large:
        return f"{too_large_words(fit.too_large)}; look for a slip with " + DIAGNOSE
    if not fit.testable and searches(options):
        return (
            f"no {subject_of(data)} gives these counts in an ideal apparatus, and any fault that "
            "was added is a guess; take counts in more settings"
        )
    row = (fit.residuals**2).sum(axis=1).argmax()
    return (
        f"the counts do not fit the model (deviance {fit.deviance:.0f} {freedom_of(data, fit)}, "
        f"worst in {data.labels[row]}), so the error bars are too small; " + _remedy(options)
    )


def freedom_of(data: BaseExperiment, fit: FitCheck) -> str:
    """The words that follow a deviance."""
    if not (freedom := fit.degrees_of_freedom):
        return f"over {fit.counts.size} counts" + f", which no {subject_of(data)} can give" * (
            freedom == 0
        )
    return f"for {freedom} degree{'s' * (freedom > 1)} of freedom"


def _remedy(options: Options) -> str:
    if searches(options):
        return "run " + DIAGNOSE
    blockers = [
        setting(name, value)
        for name, value in (("efficiencies", "per-setting"), ("noise", "excess"))
        if getattr(options, name) == value
    ]
    if options.sampler in SLICE_SAMPLERS:
        blockers.append(setting("sampler", options.sampler))
    changes = ["use " + setting("imperfections", AUTO)] * (options.imperfections != AUTO)
    return joined(" and ", changes + ["leave out " + each for each in blockers])
