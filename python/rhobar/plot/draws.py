"""The draws of any quantity: as histograms, and chain by chain."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from rhobar import measures
from rhobar._core import kernels, packed
from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.experiment.axes import BY_SETTING, axis_labels, ket_labels
from rhobar.plot import drawing
from rhobar.plot.drawing import BLUE, COLOURS, COLUMN, INK, PAGE, SMALL
from rhobar.posterior import BasePosterior, ProcessPosterior, Quantity
from rhobar.records.outputs import TOTAL_PAIRS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

_MOST_SEARCHED = 2**23  # entries
_MOST_PANELS = 36
_MOST_POINTS = 8000  # in one panel of traces


def histogram(
    quantity: Quantity,
    *,
    label: str = "",
    probability: float = 0.9,
    figure: Figure | SubFigure | None = None,
) -> Figure:
    """The posterior density of a quantity, with its mean and a central credible interval.

    Parameters
    ----------
    quantity : Quantity
        An array gets a panel an entry, and a complex entry two, up to 36 panels.
    label : str
        Its name, taken as plain text.
    probability : float
        What the shaded interval holds.
    figure : Figure or SubFigure, optional
        An empty one to draw on.
    """
    panels = _scalars(quantity, label)
    intervals = [Quantity(draws).interval(probability) for _, draws in panels]
    columns = min(len(panels), 4)
    rows = math.ceil(len(panels) / columns)
    sheet = drawing.canvas(figure, min(COLUMN * columns, PAGE), 0.9 + 1.5 * rows)
    for place, ((name, draws), interval) in enumerate(zip(panels, intervals, strict=True)):
        axes = sheet.add_subplot(rows, columns, place + 1)
        drawing.tidy(axes)
        _draw_density(axes, draws, interval)
        axes.locator_params(axis="x", nbins=4 if columns <= 2 else 2)
        axes.set_yticks([])
        axes.set_xlabel(name, **SMALL)
        axes.set_ylabel("" if place % columns else "Posterior density", **SMALL)
        axes.set_title(str(Quantity(draws)).replace("-", "−"), **SMALL)
    note = f"Line: mean. Shaded: central {100 * probability:g}% interval."
    sheet.supxlabel(note, fontsize="x-small", **drawing.LITERAL)
    return drawing.finished(sheet)


def _draw_density(axes: Axes, draws: FloatArray, interval: tuple[float, float]) -> None:
    axes.axvline(draws.mean(), color=INK, lw=0.8)
    if np.ptp(draws) <= max(1e-12 * np.abs(draws).max(), 1e-15):
        half = max(0.1 * np.abs(draws).max(), 0.1)
        axes.set_xlim(draws.mean() - half, draws.mean() + half)
        return
    bins = int(np.clip(2 * draws.size ** (1 / 3), 5, 60))
    low, high = draws.min(), draws.max()
    if high - low < 4 * bins and (draws == draws.round()).all():
        # Bins that held unequal numbers of integers would show false spikes.
        step = math.ceil((high - low + 1) / bins)
        edges = np.arange(low - 0.5, high + step, step)
    else:
        edges = np.linspace(low, high, bins + 1)
    heights, _ = np.histogram(draws, edges, density=True)
    axes.stairs(heights, edges, fill=True, color=BLUE, alpha=0.15)
    axes.stairs(heights, np.clip(edges, *interval), fill=True, color=BLUE, alpha=0.4)
    axes.stairs(heights, edges, color=BLUE, lw=0.8)


def traces(
    source: BasePosterior | Quantity, *, label: str = "", figure: Figure | SubFigure | None = None
) -> Figure:
    """Draws in the order made, one colour per chain. Chains that have converged overlap as noise.

    Parameters
    ----------
    source : Posterior, ProcessPosterior or Quantity
        A posterior shows its purity, and the entry of ρ and of each output on which its chains
        disagree most. A quantity is laid out as in `histogram`.
    label : str
        A quantity's name, taken as plain text.
    figure : Figure or SubFigure, optional
        An empty one to draw on.
    """
    panels = _telling(source) if isinstance(source, BasePosterior) else _scalars(source, label)
    sheet = drawing.canvas(figure, PAGE, 0.7 + 1.1 * len(panels))
    column = sheet.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (name, draws) in zip(column, panels, strict=True):
        steps = np.arange(0, draws.shape[1], math.ceil(draws.size / _MOST_POINTS))
        line = 0.5 if len(steps) > 100 else 1.0
        for index, chain in enumerate(draws):
            axes.plot(
                steps + 1, chain[steps], color=COLOURS[index % len(COLOURS)], lw=line, alpha=0.7
            )
        drawing.tidy(axes)
        axes.margins(x=0)
        axes.locator_params(axis="x", integer=True)
        axes.set_ylabel(name, **SMALL)
    column[-1].set_xlabel("Draw", **SMALL)
    sheet.align_ylabels()
    return drawing.finished(sheet, source)


def _scalars(quantity: Quantity, label: str) -> list[tuple[str, FloatArray]]:
    """Each real number in a quantity, with its name and its (chains, draws)."""
    if not isinstance(quantity, Quantity):
        raise InputError(
            f"expected a Quantity such as post.purity(), got {type(quantity).__name__}"
        )
    draws = quantity.draws
    parts = {"Re ": draws.real, "Im ": draws.imag} if np.iscomplexobj(draws) else {"": draws}
    if (count := len(parts) * draws[0, 0].size) > _MOST_PANELS:
        raise InputError(
            f"quantity: expected at most {_MOST_PANELS} real numbers, got {count}; "
            "pick some by indexing it, as in post.rho[0, 3]"
        )
    if bad := np.count_nonzero(~np.isfinite(draws)):
        raise InputError(f"quantity: expected finite draws, got {bad} of {draws.size} that are not")
    return [
        (f"{prefix}{label}{list(index) or ''}".strip(), part[(..., *index)])
        for index in np.ndindex(draws.shape[2:])
        for prefix, part in parts.items()
    ]


def _telling(post: BasePosterior) -> list[tuple[str, FloatArray]]:
    """The few traces that would show a failure to converge."""
    names = ket_labels(post.data)
    # A large state is searched on some of its draws, which spares a copy of them all.
    (index,) = _least_settled(packed(post.draws[:, :: max(post.draws.size // _MOST_SEARCHED, 1)]))
    row, column, is_imaginary = kernels.packed_part(index, len(names))
    symbol = "Choi state" if isinstance(post, ProcessPosterior) else "ρ"
    entry = f"{'Im' if is_imaginary else 'Re'} {symbol}\n[{names[row]}, {names[column]}]"
    values = post.draws[:, :, row, column]
    panels = [
        ("Purity", measures.purity(post.draws)),
        (entry, values.imag if is_imaginary else values.real),
    ]
    for output in post.outputs:
        # The pairs are drawn afresh after sampling, and say nothing of the chains.
        if output.name in ("pairs", TOTAL_PAIRS):
            continue
        draws = post.apparatus[output.name]
        if (draws == draws[0, 0]).all():
            continue
        worst = _least_settled(draws)
        # Settings go by number, since their labels may be long.
        where = [
            f"setting {k + 1}" if axis in BY_SETTING else axis_labels(post.data, axis, size)[k]
            for axis, size, k in zip(output.axes, draws.shape[2:], worst, strict=True)
            if size > 1
        ]
        place: Any = (..., *worst)
        panels.append(
            (
                f"{textwrap.fill(output.title, 14)}\n{', '.join(reversed(where))}".strip(),
                draws[place],
            )
        )
    return panels


def _least_settled(draws: FloatArray) -> tuple[int, ...]:
    """The entry whose half-chains' means differ most, against its spread."""
    half = max(draws.shape[1] // 2, 1)
    means = np.concatenate([draws[:, :half].mean(axis=1), draws[:, -half:].mean(axis=1)])
    spread = draws.std(axis=(0, 1))
    score = means.std(axis=0) / np.where(spread > 1e-12, spread, np.inf)
    return tuple(map(int, np.unravel_index(score.argmax(), score.shape)))
