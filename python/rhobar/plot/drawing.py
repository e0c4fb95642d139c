"""What the plots share: the figure and its colours.

No module here imports matplotlib until it draws, so that ``help(rhobar)`` works without it. None
uses mathtext, whose parser is not safe in threads, or sets rcParams.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from rhobar.errors import InputError
from rhobar.posterior import BasePosterior

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

# In inches: one column of a journal's page, and both.
COLUMN, PAGE = 3.4, 7.0
# Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
BLUE, RED, GREEN = COLOURS[:3]
INK, FAINT = "#222222", "#cccccc"
# For any text that a user wrote, or that TeX could not set.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
SMALL: dict[str, Any] = {"fontsize": "small", **LITERAL}


def canvas(figure: Figure | SubFigure | None, width: float, height: float) -> Figure | SubFigure:
    """The user's figure, or a new one of this size."""
    try:
        from matplotlib.figure import Figure, SubFigure

        from rhobar.plot.figure import DisplayedFigure
    except ImportError as error:
        raise ImportError(
            f'rhobar.plot needs matplotlib ({error}): pip install "rhobar[plot]"', name="matplotlib"
        ) from error
    if figure is None:
        return DisplayedFigure(figsize=(width, height), layout="constrained")
    if not isinstance(figure, Figure | SubFigure):
        raise InputError(f"figure: expected a Figure or SubFigure, got {type(figure).__name__}")
    return figure


def finished(sheet: Figure | SubFigure, source: object = None) -> Figure:
    """The whole figure, marked if it shows a posterior that has not converged."""
    if isinstance(source, BasePosterior) and not source.diagnostics.converged:
        sheet.suptitle("The chains have not converged", color=RED, **SMALL)
    return sheet.figure


def check_posterior(post: object) -> None:
    if not isinstance(post, BasePosterior):
        raise InputError(f"expected a Posterior from rhobar.estimate, got {type(post).__name__}")


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize="small")
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_offset_text().set_fontsize("small")
