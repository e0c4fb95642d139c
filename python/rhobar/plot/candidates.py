"""The candidate models of a diagnosis, side by side."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rhobar import measures
from rhobar.plot import drawing
from rhobar.plot.drawing import BLUE, FAINT, INK, LITERAL, PAGE, RED, SMALL
from rhobar.records.candidate import Candidate

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure


def draw_candidates(
    candidates: Sequence[Candidate],
    labels: Sequence[str],
    target: str | None,
    figure: Figure | SubFigure | None,
) -> Figure:
    """Filled marks are the models that fit."""
    sheet = drawing.canvas(figure, PAGE, 1.1 + 0.34 * len(candidates))
    best = max(each.evidence for each in candidates)
    panels: dict[str, Any] = {
        "Deviance for each\ndegree of freedom": [
            max(each.deviance / max(each.degrees_of_freedom, 1), 0.1) for each in candidates
        ],
        "Log evidence\nshort of the best": [best - each.evidence for each in candidates],
        "Purity" if target is None else f"Fidelity to\n{target}": [
            measures.purity(each.rho) if each.fidelity is None else each.fidelity
            for each in candidates
        ],
    }
    all_axes, fits = sheet.subplots(1, 3, sharey=True), np.array([each.fits for each in candidates])
    for axes, (title, values) in zip(all_axes, panels.items(), strict=True):
        for chosen, colour, face, name in (
            (fits, BLUE, BLUE, "Fits"),
            (~fits, RED, "white", "Does not fit"),
        ):
            rows = np.flatnonzero(chosen)
            axes.plot(
                np.take(values, rows), rows, "o", color=colour, mfc=face, label=name, clip_on=False
            )
        axes.set_xlabel(title, **SMALL)
        axes.grid(axis="y", color=FAINT, lw=0.4)
        drawing.tidy(axes)
    misfit, evidence, measure = all_axes
    misfit.axvline(1, color=INK, lw=0.6)
    misfit.set_xscale("log")
    evidence.set_xscale("symlog", linthresh=1, linscale=0.5)
    for axes in (misfit, evidence):  # Their own formatters use mathtext.
        axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        axes.minorticks_off()
        ticks = 10.0 ** np.arange(0, max(np.log10(max(axes.get_xlim()[1], 10)), 1.1), 1)
        axes.set_xticks([0] * (axes is evidence) + list(ticks[:: -(-len(ticks) // 3)]))
    evidence.set_xlim(left=-0.3)
    measure.locator_params(axis="x", nbins=3)
    measure.ticklabel_format(axis="x", useOffset=False)
    misfit.set_yticks(
        range(len(labels)),
        [textwrap.fill(each, 46) for each in labels],
        fontsize="x-small",
        **LITERAL,
    )
    misfit.set_ylim(len(labels) - 0.5, -0.5)
    sheet.legend(
        *measure.get_legend_handles_labels(),
        loc="outside upper right",
        ncols=2,
        frameon=False,
        fontsize="small",
    )
    return drawing.finished(sheet)
