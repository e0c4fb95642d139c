"""The density matrix, or a process's matrices, as heat maps."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.messages import format_with_error
from rhobar.plot import drawing, ticks
from rhobar.plot.drawing import INK, LITERAL, PAGE, SMALL
from rhobar.posterior import BasePosterior, ProcessPosterior
from rhobar.posterior.shown import shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

_LARGEST_WITH_NUMBERS = 4


def state_map(post: BasePosterior, *, figure: Figure | SubFigure | None = None) -> Figure:
    """The real and imaginary parts of the mean state as heat maps on one scale.

    Up to dimension 4 each cell states its mean and standard deviation. Above that, a second pair
    of maps shows the standard deviations. For a process it draws χ, scaled to unit trace.

    Parameters
    ----------
    post : Posterior or ProcessPosterior
    figure : Figure or SubFigure, optional
        An empty one to draw on.
    """
    drawing.check_posterior(post)
    _, symbol, labels, values = shown(post)
    mean, std = values.mean, values.std
    numbered = len(mean) <= _LARGEST_WITH_NUMBERS
    sheet = drawing.canvas(figure, PAGE, 3.2 if numbered else 5.9)
    grid = sheet.subplots(1 if numbered else 2, 2, squeeze=False)
    limit = np.abs(mean).max()
    _pair(grid[0], labels, mean, "{} " + symbol, cmap="RdBu", vmin=-limit, vmax=limit)
    if numbered:
        _write_cells(grid[0, 0], mean.real, std.real, limit)
        _write_cells(grid[0, 1], mean.imag, std.imag, limit)
    else:
        widest = max(std.real.max(), std.imag.max())
        _pair(
            grid[1],
            labels,
            std,
            "Standard deviation of {} " + symbol,
            cmap="Greys",
            vmin=0,
            vmax=widest,
        )
    return drawing.finished(sheet, post)


def transfer_map(post: ProcessPosterior, *, figure: Figure | SubFigure | None = None) -> Figure:
    """A process's Pauli transfer matrix as a heat map, with a column for each input.

    For a qubit each cell states its mean and standard deviation. Otherwise a second map shows the
    standard deviations.

    Parameters
    ----------
    post : ProcessPosterior
    figure : Figure or SubFigure, optional
        An empty one to draw on.
    """
    if not isinstance(post, ProcessPosterior):
        raise InputError(
            f"expected the result of rhobar.estimate_process, got {type(post).__name__}"
        )
    mean, std, labels = post.ptm.mean, post.ptm.std, post.operator_names
    numbered, limit = len(mean) <= _LARGEST_WITH_NUMBERS, np.abs(mean).max()
    sheet = drawing.canvas(figure, 0.6 * PAGE if numbered else PAGE, 3.3)
    row = sheet.subplots(1, 1 if numbered else 2, squeeze=False)[0]
    scale = {"cmap": "RdBu", "vmin": -limit, "vmax": limit}
    _colour_bar(row[0], _map(row[0], labels, mean, "Pauli transfer matrix", **scale))
    if numbered:
        _write_cells(row[0], mean, std, limit)
    else:
        _colour_bar(row[1], _map(row[1], labels, std, "Standard deviation", cmap="Greys", vmin=0))
    for axes in row:
        axes.set_xlabel("Input", **SMALL)
    row[0].set_ylabel("Output", **SMALL)
    return drawing.finished(sheet, post)


def _pair(row: Any, labels: list[str], matrix: Any, title: str, **scale: Any) -> None:
    for axes, name, part in zip(row, ("Re", "Im"), (matrix.real, matrix.imag), strict=True):
        image = _map(axes, labels, part, title.format(name), **scale)
    _colour_bar(row[1], image)


def _map(axes: Axes, labels: list[str], values: FloatArray, title: str, **scale: Any) -> Any:
    places, names = ticks.basis_ticks(labels, 16)
    size = "small" if len(names) <= 9 else "x-small"
    upright = len(names) * (len(names[-1]) + 1) > 32
    # With a fixed aspect, constrained layout pushes long labels off the sheet.
    image = axes.imshow(values, aspect="auto", origin="upper", interpolation="nearest", **scale)
    axes.set_title(title, fontsize="medium", **LITERAL)
    axes.set_xticks(places, names, rotation=90 * upright, fontsize=size)
    axes.set_yticks(places, names, fontsize=size)
    axes.tick_params(length=2)
    axes.grid(False)
    # A frame would cover the corner cells of a large matrix, where a GHZ state lives.
    axes.spines[:].set_visible(False)
    return image


def _colour_bar(axes: Any, image: Any) -> None:
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.05, 0, 0.05, 1)))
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
