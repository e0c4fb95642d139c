"""Words the warnings that a posterior deserves: the figure, then the remedy."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rhobar.errors import ConvergenceWarning, FitWarning, PriorWarning, RhobarWarning

if TYPE_CHECKING:
    from rhobar.posterior.checks import FitCheck
    from rhobar.posterior.posterior import Posterior


def doubts_about(post: Posterior) -> list[RhobarWarning]:
    doubts: list[RhobarWarning] = []
    if not post.diagnostics.converged:
        doubts.append(ConvergenceWarning(_convergence(post)))
    elif post.draws.shape[1] < (post.options.draws or 0):
        made = f"{post.draws.shape[1]} of the {post.options.draws} draws a chain"
        doubts.append(ConvergenceWarning(f"time ran out after {made}; raise max_seconds"))
    if post.fit is not None and not post.fit.ok:
        doubts.append(FitWarning(_misfit(post, post.fit)))
    check = post.prior_check
    # The scale-free prior is the remedy, so choosing it earns the flag but no warning.
    if check is not None and post.prior_sensitive and check.prior == "scale-free":
        doubts.append(
            PriorWarning(
                f"the scale-free prior moves the fidelity or the purity by {check.shift:.1f} "
                f"standard deviations; the {post.options.prior} prior pulls nearly pure states "
                "towards mixed ones, so use prior='scale-free' for those, or take more counts"
                + ("" if check.settled else " (that run was cut short, so its figures are rough)")
            )
        )
    elif check is not None and not check.settled and post.diagnostics.converged:
        doubts.append(
            PriorWarning(
                f"the prior's influence is unknown, as the run under the {check.prior} prior did "
                "not settle; raise max_seconds"
            )
        )
    return doubts


def _convergence(post: Posterior) -> str:
    found, options = post.diagnostics, post.options
    figures = (
        f"R-hat is {found.rhat:.3f} (needs < 1.01), bulk ESS {found.ess_bulk:.0f} and tail ESS "
        f"{found.ess_tail:.0f} (need {options.ess:.0f})"
    )
    if found.interrupted:
        return f"the run was interrupted before it was found converged: {figures}; let it finish"
    if found.diverged:
        figures += f", with {found.divergences} divergences"
        remedy = "try sampler='slice'" if options.sampler == "auto" else "use sampler='auto'"
    else:
        remedy = (
            "raise draws or leave it out"
            if post.draws.shape[1] == options.draws
            else "raise max_seconds"
        )
        remedy += "" if options.sampler == "auto" else ", or use sampler='auto'"
    return f"the chains have not converged, so the error bars may be wrong: {figures}; {remedy}"


def _misfit(post: Posterior, fit: FitCheck) -> str:
    worst = []
    for row in np.argsort(-(fit.residuals**2).sum(axis=1))[:3]:
        column = np.abs(fit.residuals[row]).argmax()
        size = fit.residuals[row, column]
        worst.append(f"{post.data.labels[row]} ({fit.patterns[column]} {size:+.1f}σ)")
    options, data = post.options, post.data
    remedies = ["noise='excess', which widens them to match"] if options.noise == "shot" else []
    if options.efficiencies == "shared" and data.has_all_orders and options.use_singles:
        remedies.append("efficiencies='per-setting'")
    if options.efficiencies == "equal" and not data.one_detector:
        remedies.append("efficiencies='shared'")
    if options.source == "constant" and not data.one_detector:
        remedies.append("source='per-setting'")
    if data.window is None and data.singles is not None:
        remedies.append("a coincidence window for accidentals")
    remedies.append("checking those rows' labels and waveplates")
    covered = "cover shot noise alone and " if options.noise == "shot" else ""
    return (
        f"the counts do not fit the model (deviance {fit.deviance:.0f} over {fit.counts.size} "
        f"counts), so the error bars {covered}are too small; the worst settings are "
        f"{', '.join(worst)}; try {'; or '.join(remedies)}"
    )
