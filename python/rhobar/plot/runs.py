"""Measures against the order of several runs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rhobar.errors import InputError
from rhobar.plot import drawing
from rhobar.plot.drawing import BLUE, FAINT, PAGE, RED, SMALL
from rhobar.plot.ticks import setting_ticks

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

_MOST_PANELS = 12


def series(
    measures: Mapping[str, Sequence[Any]],
    *,
    labels: Sequence[str] | None = None,
    doubtful: Sequence[bool] | None = None,
    figure: Figure | SubFigure | None = None,
) -> Figure:
    """A panel for each measure, which shows it with its error bar for each run in turn.

    Parameters
    ----------
    measures : mapping
        From a title to a list with a `Quote` or a `Quantity` for each run, as in
        ``{"Purity": [post.quote("purity") for post in results]}``. None leaves a gap.
    labels : sequence of str, optional
        The names of the runs. By default they are numbered.
    doubtful : sequence of bool, optional
        True marks a run that has a warning.
    figure : Figure or SubFigure, optional
    """
    tables = _tables(measures)
    runs = len(next(iter(tables.values())))
    names = list(map(str, _for_each_run("labels", labels, range(1, runs + 1))))
    warned = np.array(list(map(bool, _for_each_run("doubtful", doubtful, [False] * runs))))
    sheet = drawing.canvas(figure, PAGE, 1 + 1.25 * len(tables))
    panels = sheet.subplots(len(tables), sharex=True, squeeze=False)[:, 0]
    for axes, (title, table) in zip(panels, tables.items(), strict=True):
        axes.plot(table[:, 0], color=FAINT, lw=0.8)
        for chosen, mark, colour, face in ((~warned, "o", BLUE, BLUE), (warned, "s", RED, "white")):
            places, means, reaches = np.flatnonzero(chosen), table[chosen, 0], table[chosen, 1:].T
            marks = axes.errorbar(places, means, reaches, fmt=mark, ms=4, color=colour, mfc=face)
        axes.set_ylabel(title, **SMALL)
        axes.ticklabel_format(axis="y", useOffset=False)
        drawing.tidy(axes)
    setting_ticks(panels[-1].xaxis, names, 30)
    panels[-1].set_xlim(-0.5, runs - 0.5)
    if warned.any():
        sheet.legend(
            [marks], ["Has a warning"], loc="outside upper right", frameon=False, fontsize="small"
        )
    return drawing.finished(sheet)


def _point(value: Any) -> list[Any]:
    """The mean, and how far its error bar reaches down and up. A quote's stops at its bounds."""
    if value is None:
        return [np.nan] * 3
    least, most = getattr(value, "bounds", (-np.inf, np.inf))
    return [value.mean, *np.clip([value.mean - least, most - value.mean], 0, value.std)]


def _tables(measures: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """For each measure, a row for each run."""
    try:
        tables = {str(title): np.array(list(map(_point, own))) for title, own in measures.items()}
    except (AttributeError, TypeError, ValueError):
        tables = {}
    shapes = {each.shape for each in tables.values()}
    is_real = all(each.dtype.kind == "f" and each.ndim == 2 for each in tables.values())
    if len(shapes) != 1 or not is_real or len(tables) > _MOST_PANELS:
        raise InputError(
            f"measures: expected up to {_MOST_PANELS} titles, each with a list of one real "
            "Quantity or Quote for each run, as in {'Purity': [p.quote('purity') for p in results]}"
        )
    return tables


def _for_each_run(name: str, given: object, default: Sequence[Any]) -> Sequence[Any]:
    if given is None:
        return default
    if not isinstance(given, Iterable) or len(values := list(given)) != len(default):
        raise InputError(f"{name}: expected one for each of the {len(default)} runs")
    return values
