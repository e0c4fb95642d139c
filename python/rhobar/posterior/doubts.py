"""Words the warnings that a posterior deserves: the figure, then the remedy."""

import math

import numpy as np

from rhobar.errors import ConvergenceWarning, FitWarning, PriorWarning, RhobarWarning
from rhobar.experiment import BaseExperiment, ProcessExperiment
from rhobar.experiment.process import factors_of, subject_of
from rhobar.inference.imperfection_kinds import AUTO, too_large_words
from rhobar.inference.imperfections.search import searches
from rhobar.inference.limits import most_rhat
from rhobar.inference.options import LAYERED, SLICE_SAMPLERS, Options
from rhobar.inference.verdicts import (
    COARSEST_RESOLUTION,
    NO_PRIOR,
    Diagnostics,
    FitCheck,
    PriorCheck,
    is_sensitive,
)
from rhobar.messages import Message, joined, named, setting

RAISE_TIME = "raise " + named("max_seconds")
DIAGNOSE = Message("rhobar.diagnose", "'rhobar diagnose'")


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
        made = f"{draws} of the {options.draws} draws a chain"
        doubts.append(ConvergenceWarning(f"time ran out after {made}; " + RAISE_TIME))
    if fit is not None and not fit.ok:
        doubts.append(FitWarning(_misfit(data, options, fit)))
    if check is not None and is_sensitive(check):
        doubts.append(PriorWarning(_prior(data, options, check)))
    elif check is not None and not check.settled and found.converged:
        doubts.append(
            PriorWarning(
                f"the prior's influence is unknown, as the run under the {check.prior} prior did "
                "not settle; compare the fidelity with the unbiased one"
            )
        )
    return doubts


def unknown_of(data: BaseExperiment) -> tuple[str, str]:
    """What is estimated, and how to measure more of it."""
    if isinstance(data, ProcessExperiment):
        return "the process", "prepare more states or measure in more bases"
    return "ρ", "take counts in more bases"


def _prior(data: BaseExperiment, options: Options, check: PriorCheck) -> str:
    if check.resolution == math.inf:
        unknown, remedy = unknown_of(data)
        return (
            f"the counts leave some directions of {unknown} free, so whatever depends on those "
            f"rests on the prior; {remedy}, or quote unbiased estimates of what was measured"
        )
    if check.resolution > COARSEST_RESOLUTION:
        return (
            f"the counts alone fix the {subject_of(data)} only to within {check.resolution:.0%} "
            "of its range, so the result rests on the prior; take more counts, or say which prior "
            "you used"
        )
    moved = f"moves the fidelity or the purity by {check.shift:.1f} standard deviations"
    if check.prior == NO_PRIOR:
        return (
            f"the {options.prior} prior {moved} more than noise explains; quote the unbiased "
            "fidelity, or take more counts"
        )
    rough = "" if check.settled else " (that run was cut short, so its figures are rough)"
    use = "use " + setting("prior", LAYERED)
    if options.sampler in SLICE_SAMPLERS:
        use += " with " + setting("sampler", "auto")
    return f"the {check.prior} prior {moved}{rough}; " + use + ", or take more counts"


def _convergence(data: BaseExperiment, options: Options, draws: int, found: Diagnostics) -> str:
    figures = (
        f"R-hat is {found.rhat:.3f} (needs < {most_rhat(factors_of(data).dimension)}), bulk ESS "
        f"{found.ess_bulk:.0f} and tail ESS {found.ess_tail:.0f} (need {options.ess:.0f})"
    )
    if found.interrupted:
        return f"the run was interrupted before it was found converged: {figures}; let it finish"
    is_auto, use_auto = options.sampler == "auto", "use " + setting("sampler", "auto")
    if found.diverged:
        figures += f", with {found.divergences} divergences"
        other = ("prior", "uniform") if options.prior == LAYERED else ("sampler", "slice")
        remedy = "try " + setting(*other) if is_auto else use_auto
    else:
        more_draws = "raise " + named("draws") + " or leave it out"
        remedy = more_draws if draws == options.draws else RAISE_TIME
        remedy += "" if is_auto else ", or " + use_auto
    return f"the chains have not converged, so the error bars may be wrong: {figures}; " + remedy


def _misfit(data: BaseExperiment, options: Options, fit: FitCheck) -> str:
    rows = []
    for row in np.argsort(-(fit.residuals**2).sum(axis=1))[:3]:
        column = np.abs(fit.residuals[row]).argmax()
        size = fit.residuals[row, column]
        rows.append(f"{data.labels[row]} ({fit.patterns[column]} {size:+.1f}σ)")
    worst = f"the worst settings are {', '.join(rows)}"
    needs = too_large_words(fit.too_large)
    if fit.slips:
        return (
            f"{needs}, and " * bool(fit.too_large) + "the table seems to hold a slip: "
            f"{', or '.join(fit.slips)}. Nothing was changed, so the result may be wrong; check "
            "your records, and compare the fits with " + DIAGNOSE
        )
    if fit.uneven_loss:
        return (
            f"the process seems to pass {fit.uneven_loss:.0%} less of one input than of another, "
            "but was taken to preserve the trace, so the result may be wrong; use "
            + setting("lossy", True)
            + ". If instead the source is brighter for some preparations, give each row's "
            + named("intensity")
            + " or use "
            + setting("imperfections", "brightness")
        )
    if fit.too_large:
        return f"{needs}, so the result may be wrong; {worst}; look for a slip with " + DIAGNOSE
    if not fit.testable and searches(options):
        return (
            f"no {subject_of(data)} gives these counts in an ideal apparatus, and no count is "
            "spare to show why. Any imperfection that was added is a guess, so the result may be "
            "off by more than its error bars; take counts in more settings, or compare the guesses "
            "with " + DIAGNOSE
        )
    return (
        f"the counts do not fit the model (deviance {fit.deviance:.0f} {freedom_of(data, fit)}), "
        f"so the result may be off by more than its error bars; {worst}; " + _remedy(options)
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
        return "check those rows' labels and waveplates, and run " + DIAGNOSE
    blockers = [
        setting(name, value)
        for name, value in (("efficiencies", "per-setting"), ("noise", "excess"))
        if getattr(options, name) == value
    ]
    if options.sampler in SLICE_SAMPLERS:
        blockers.append(setting("sampler", options.sampler))
    changes = ["use " + setting("imperfections", AUTO)] * (options.imperfections != AUTO)
    changes += ["leave out " + each for each in blockers]
    caution = " (" + setting("noise", "excess") + " only widens the error bars)"
    return joined(
        "",
        [
            "to find the cause, ",
            joined(" and ", changes),
            caution if options.noise == "shot" else "",
        ],
    )
