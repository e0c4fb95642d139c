"""Words the warnings that a posterior deserves: the figure, then the remedy."""

import numpy as np

from rhobar.errors import ConvergenceWarning, FitWarning, PriorWarning, RhobarWarning
from rhobar.experiment import Experiment
from rhobar.inference.options import Options
from rhobar.inference.verdicts import Diagnostics, FitCheck, PriorCheck, is_sensitive
from rhobar.messages import joined, named, setting

RAISE_TIME = "raise " + named("max_seconds")


def doubts_about(
    data: Experiment,
    options: Options,
    draws: int,
    found: Diagnostics,
    fit: FitCheck | None,
    check: PriorCheck | None,
) -> list[RhobarWarning]:
    """`draws` is the length of each chain."""
    doubts: list[RhobarWarning] = []
    if not found.converged:
        doubts.append(ConvergenceWarning(_convergence(options, draws, found)))
    elif draws < (options.draws or 0):
        made = f"{draws} of the {options.draws} draws a chain"
        doubts.append(ConvergenceWarning(f"time ran out after {made}; " + RAISE_TIME))
    if fit is not None and not fit.ok:
        doubts.append(FitWarning(_misfit(data, options, fit)))
    # The scale-free prior is the remedy, so choosing it earns the flag but no warning.
    if check is not None and is_sensitive(check) and check.prior == "scale-free":
        doubts.append(
            PriorWarning(
                f"the scale-free prior moves the fidelity or the purity by {check.shift:.1f} "
                f"standard deviations; the {options.prior} prior pulls nearly pure states "
                "towards mixed ones, so use "
                + setting("prior", "scale-free")
                + " for those, or take more counts"
                + ("" if check.settled else " (that run was cut short, so its figures are rough)")
            )
        )
    elif check is not None and not check.settled and found.converged:
        doubts.append(
            PriorWarning(
                f"the prior's influence is unknown, as the run under the {check.prior} prior did "
                "not settle; " + RAISE_TIME
            )
        )
    return doubts


def _convergence(options: Options, draws: int, found: Diagnostics) -> str:
    figures = (
        f"R-hat is {found.rhat:.3f} (needs < 1.01), bulk ESS {found.ess_bulk:.0f} and tail ESS "
        f"{found.ess_tail:.0f} (need {options.ess:.0f})"
    )
    if found.interrupted:
        return f"the run was interrupted before it was found converged: {figures}; let it finish"
    is_auto, use_auto = options.sampler == "auto", "use " + setting("sampler", "auto")
    if found.diverged:
        figures += f", with {found.divergences} divergences"
        remedy = "try " + setting("sampler", "slice") if is_auto else use_auto
    else:
        more_draws = "raise " + named("draws") + " or leave it out"
        remedy = more_draws if draws == options.draws else RAISE_TIME
        remedy += "" if is_auto else ", or " + use_auto
    return f"the chains have not converged, so the error bars may be wrong: {figures}; " + remedy


def _misfit(data: Experiment, options: Options, fit: FitCheck) -> str:
    worst = []
    for row in np.argsort(-(fit.residuals**2).sum(axis=1))[:3]:
        column = np.abs(fit.residuals[row]).argmax()
        size = fit.residuals[row, column]
        worst.append(f"{data.labels[row]} ({fit.patterns[column]} {size:+.1f}σ)")
    remedies: list[str] = []
    if options.noise == "shot":
        remedies.append(setting("noise", "excess") + ", which widens them to match")
    if options.efficiencies == "shared" and data.has_all_orders and options.use_singles:
        remedies.append(setting("efficiencies", "per-setting"))
    if options.efficiencies == "equal" and not data.one_detector:
        remedies.append(setting("efficiencies", "shared"))
    if options.source == "constant" and not data.one_detector:
        remedies.append(setting("source", "per-setting"))
    if data.window is None and data.singles is not None:
        remedies.append("a coincidence window for accidentals")
    remedies.append("checking those rows' labels and waveplates")
    covered = "cover shot noise alone and " if options.noise == "shot" else ""
    return (
        f"the counts do not fit the model (deviance {fit.deviance:.0f} over {fit.counts.size} "
        f"counts), so the error bars {covered}are too small; the worst settings are "
        f"{', '.join(worst)}; try " + joined("; or ", remedies)
    )
