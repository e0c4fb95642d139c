"""The density matrix as a heat map."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.messages import format_with_error
from rhobar.plot import drawing, ticks
from rhobar.plot.drawing import INK, LITERAL, PAGE
from rhobar.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

_LARGEST_WITH_NUMBERS = 4


def state_map(post: Posterior, *, figure: Figure | SubFigure | None = None) -> Figure:
    """The real and imaginary parts of the mean state as heat maps on one scale.

    Up to dimension 4 each cell states its mean and standard deviation. Above that, a second pair
    of maps shows the standard deviations.

    Parameters
    ----------
    post : Posterior
    figure : Figure or SubFigure, optional
        An empty one to draw on.
    """
    drawing.check_posterior(post)
    mean, std = post.rho.mean, post.rho.std
    numbered = len(mean) <= _LARGEST_WITH_NUMBERS
    sheet = drawing.canvas(figure, PAGE, 3.2 if numbered else 5.9)
    grid = sheet.subplots(1 if numbered else 2, 2, squeeze=False)
    limit = np.abs(mean).max()
    _pair(grid[0], post, mean, "{} ρ", cmap="RdBu", vmin=-limit, vmax=limit)
    if numbered:
        _write_cells(grid[0, 0], mean.real, std.real, limit)
        _write_cells(grid[0, 1], mean.imag, std.imag, limit)
    else:
        widest = max(std.real.max(), std.imag.max())
        _pair(grid[1], post, std, "Standard deviation of {} ρ", cmap="Greys", vmin=0, vmax=widest)
    return drawing.finished(sheet, post)


def _pair(row: Any, post: Posterior, matrix: Any, title: str, **scale: Any) -> None:
    places, names = ticks.basis_ticks(post, 16)
    size = "small" if len(names) <= 9 else "x-small"
    upright = len(names) * (len(names[-1]) + 1) > 32
    for axes, name, part in zip(row, ("Re", "Im"), (matrix.real, matrix.imag), strict=True):
        # With a fixed aspect, constrained layout pushes long labels off the sheet.
        image = axes.imshow(part, aspect="auto", origin="upper", interpolation="nearest", **scale)
        axes.set_title(title.format(name), fontsize="medium", **LITERAL)
        axes.set_xticks(places, names, rotation=90 * upright, fontsize=size)
        axes.set_yticks(places, names, fontsize=size)
        axes.tick_params(length=2)
        axes.grid(False)
        # A frame would cover the corner cells of a large matrix, where a GHZ state lives.
        axes.spines[:].set_visible(False)
    bar = row[1].figure.colorbar(image, cax=row[1].inset_axes((1.05, 0, 0.05, 1)))
    bar.ax.tick_params(labelsize="small")


def _write_cells(axes: Axes, mean: FloatArray, std: FloatArray, limit: float) -> None:
    for (row, column), value in np.ndenumerate(mean):
        text = (
            format_with_error(value, float(std[row, column])).replace("-", "−").removesuffix(" ± 0")
        )
        size = "x-small" if len(text) > 17 and len(mean) > 2 else "small"
        colour = "white" if abs(value) > 0.6 * limit else INK
        text = text.replace(" ± ", "\n±")
        axes.text(
            column, row, text, ha="center", va="center", color=colour, fontsize=size, **LITERAL
        )
