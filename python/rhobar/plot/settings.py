"""What varies from setting to setting: the efficiencies, and the residuals of the fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.plot import drawing, ticks
from rhobar.plot.drawing import BLUE, COLOURS, COLUMN, FAINT, INK, LITERAL, PAGE, RED, SMALL
from rhobar.posterior import BasePosterior
from rhobar.records.verdicts import FitCheck

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

_MARKERS = "os^Dv"
_MOST_NAMED = 36  # settings along an axis
_MOST_POINTS = 5000


def efficiencies(post: BasePosterior, *, figure: Figure | SubFigure | None = None) -> Figure:
    """Each detector's efficiency ± one standard deviation, by setting if they are not shared.

    Parameters
    ----------
    post : Posterior or ProcessPosterior
        From a model whose efficiencies are not ``"equal"``.
    figure : Figure or SubFigure, optional
        An empty one to draw on.
    """
    drawing.check_posterior(post)
    if post.efficiencies is None:
        raise InputError(
            "this posterior has no efficiencies, since its model takes them as equal; "
            "estimate with efficiencies='shared' to infer them"
        )
    mean, std, names = post.efficiencies.mean, post.efficiencies.std, post.data.detector_names
    shared = len(mean) == 1
    sheet = drawing.canvas(figure, COLUMN if shared and len(names) <= 8 else PAGE, 2.8)
    axes = sheet.subplots()
    drawing.tidy(axes)
    for k, name in enumerate(names):
        places = [k] if shared else np.arange(len(mean)) + 0.5 * ((k + 0.5) / len(names) - 0.5)
        axes.errorbar(
            places,
            mean[:, k],
            std[:, k],
            fmt=_MARKERS[k % len(_MARKERS)],
            color=COLOURS[k % len(COLOURS)],
            ms=3.5 if len(mean) <= _MOST_NAMED else 1.5,
            lw=0.8,
            capsize=3 if shared else 0,
            label=name,
        )
    labels = names if shared else post.data.labels
    ticks.setting_ticks(axes.xaxis, labels, _MOST_NAMED)
    axes.set_xlim(-0.6, len(labels) - 0.4)
    axes.set_xlabel("Detector" if shared else "Setting", **SMALL)
    relative = "Efficiency over the party's best" if post.relative_efficiencies else "Efficiency"
    axes.set_ylabel(relative, **SMALL)
    axes.grid(axis="y", color=FAINT, lw=0.4)
    if not shared:
        columns = -(-len(names) // 12)
        sheet.legend(loc="outside right center", ncols=columns, frameon=False, fontsize="small")
    return drawing.finished(sheet, post)


def residuals(post: BasePosterior, *, figure: Figure | SubFigure | None = None) -> Figure:
    """How far each count lies from the model, in units of its noise, by setting and all together.

    If the model fits, about 95% or more lie in the grey band. If not, the worst are named.

    Parameters
    ----------
    post : Posterior or ProcessPosterior
        From a run with its checks.
    figure : Figure or SubFigure, optional
        An empty one to draw on.
    """
    drawing.check_posterior(post)
    if post.fit is None:
        raise InputError("this posterior has no fit check; let estimate finish with checks=True")
    values = post.fit.residuals
    sheet = drawing.canvas(figure, PAGE, 2.9)
    axes, side = sheet.subplots(1, 2, sharey=True, width_ratios=[6, 1])
    limit = max(1.2 * np.abs(values).max(), 3.5)
    axes.axhspan(-2, 2, color="#e8e8e8", lw=0)
    axes.axhline(0, color=INK, lw=0.5)
    settings = np.arange(len(values))
    if values.size <= _MOST_POINTS:
        places = settings[:, np.newaxis] + _offsets(values.shape[1])
        size = 3.5 if values.size <= 300 else 1.5
        axes.plot(places.ravel(), values.ravel(), "o", color=BLUE, ms=size, mew=0)
    else:
        axes.vlines(settings, values.min(axis=1), values.max(axis=1), color=BLUE, lw=0.5)
    if not post.fit.ok:
        _name_worst(axes, post.fit, post.data.labels)
    ticks.setting_ticks(axes.xaxis, post.data.labels, _MOST_NAMED)
    axes.set(xlim=(-0.6, len(values) - 0.4), ylim=(-limit, limit))
    ranges = " (each line spans its residuals)" * (values.size > _MOST_POINTS)
    axes.set_xlabel("Setting" + ranges, **SMALL)
    axes.set_ylabel("Residual (σ)", **SMALL)
    _draw_spread(side, values, limit)
    drawing.tidy(side)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(axis="y", labelsize="small")
    return drawing.finished(sheet, post)


def _offsets(count: int) -> FloatArray:
    """Spreads a setting's counts across its slot."""
    return 0.6 * ((np.arange(count) + 0.5) / count - 0.5)


def _name_worst(axes: Axes, fit: FitCheck, labels: tuple[str, ...]) -> None:
    """In a legend, where names cannot cover each other or the points."""
    values, rings, names = fit.residuals, [], []
    for marker, index in zip("osD", np.argsort(-np.abs(values), axis=None), strict=False):
        row, column = divmod(int(index), values.shape[1])
        if abs(values[row, column]) > 2:
            place = row + _offsets(values.shape[1])[column]
            rings += axes.plot(place, values[row, column], marker, mfc="none", color=RED, ms=7)
            # Older legends drop a name that starts with an underscore.
            names.append(f" {ticks.setting_name(labels, row)}: {fit.patterns[column]}")
    if rings:
        legend = axes.legend(
            rings,
            names,
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=3,
            frameon=False,
            fontsize="x-small",
            handletextpad=0,
        )
        for text in legend.get_texts():
            text.set(**LITERAL)


def _draw_spread(axes: Axes, values: FloatArray, limit: float) -> None:
    heights, edges = np.histogram(values, 21, (-limit, limit), density=True)
    axes.stairs(heights, edges, orientation="horizontal", fill=True, color=BLUE, alpha=0.4)
    levels = np.linspace(-4, 4, 81)
    axes.plot(np.exp(-(levels**2) / 2) / np.sqrt(2 * np.pi), levels, color=INK, lw=0.8)
    axes.set_xticks([])
    axes.set_xlabel("All, against\nN(0, 1)", **SMALL)
