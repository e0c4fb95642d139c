"""A qubit's posterior in three planes of the Bloch ball, as in the paper's figure 2."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from rhobar import measures
from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.plot import drawing
from rhobar.plot.drawing import BLUE, GREEN, INK, PAGE, RED, SMALL
from rhobar.posterior import Posterior
from rhobar.qubit import QubitMean
from rhobar.qubit.mle import maximise

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

_PLANES = ((0, 2), (1, 2), (0, 1))
_ENCLOSED = (0.99, 0.9, 0.5)
_SHADES = ("#dcebf5", "#a6cce4", "#5aa3cf")
_GRID = 161
_MOST_POINTS = 4000
_MARKERS = {
    "Bayesian mean": ("o", INK),
    "Maximum likelihood": ("s", RED),
    "Linear inversion": ("^", GREEN),
    "True state": ("*", "#f0e442"),
}


def bloch(
    result: QubitMean | Posterior, *, truth: object = None, figure: Figure | SubFigure | None = None
) -> Figure:
    """The marginals of a qubit in the xz, yz and xy planes, with its estimates marked.

    No state lies in the grey area. The view closes in on a narrow posterior.

    Parameters
    ----------
    result : QubitMean or Posterior
        That of `qubit_mean` gives the regions that hold 50, 90 and 99% of the exact density, the
        mean, the maximum likelihood and the linear inversion. That of `estimate` gives its draws
        and their mean.
    truth : optional
        A Bloch vector (x, y, z), a name such as ``"H"``, a ket or a density matrix.
    figure : Figure or SubFigure, optional
        An empty one to draw on.
    """
    if isinstance(result, QubitMean):
        spread = np.sqrt(np.diag(result.covariance))
        frequencies = [(plus - minus) / max(plus + minus, 1) for plus, minus in result._counts]
        marks = [result.bloch, maximise(result._counts).bloch, np.array(frequencies)]
    elif isinstance(result, Posterior) and result.data.dimension == 2:
        draws = _vector(result.draws).reshape(-1, 3)
        spread, marks = draws.std(axis=0), [draws.mean(axis=0)]
    else:
        got = repr(result) if isinstance(result, Posterior) else type(result).__name__
        raise InputError(f"expected the result of qubit_mean, or a qubit's Posterior, got {got}")
    points = dict(zip(_MARKERS, marks, strict=False))
    if truth is not None:
        circular = result.data.circular if isinstance(result, Posterior) else None
        points["True state"] = _true_vector(truth, circular)

    sheet = drawing.canvas(figure, PAGE, 3.0)
    for axes, plane in zip(sheet.subplots(1, 3), _PLANES, strict=True):
        pair = list(plane)
        _draw_disc(axes, np.array([point[pair] for point in points.values()]), spread[pair])
        if isinstance(result, QubitMean):
            _draw_regions(axes, result, plane)
        else:
            shown = draws[:: -(-len(draws) // _MOST_POINTS), pair]
            axes.plot(*shown.T, ".", color=BLUE, ms=2, mew=0, alpha=0.35, rasterized=True)
        for order, (name, point) in enumerate(points.items()):
            marker, colour = _MARKERS[name]
            # Estimates often coincide, so the earlier ones are smaller and lie on top.
            style: dict[str, Any] = {"ms": 4 + 2 * list(_MARKERS).index(name), "zorder": 9 - order}
            axes.plot(*point[pair], marker, mfc=colour, mec=INK, mew=0.5, label=name, **style)
        axes.set_xlabel("xyz"[plane[0]], style="italic", labelpad=2)
        axes.set_ylabel("xyz"[plane[1]], style="italic", labelpad=2)
    sheet.legend(
        *axes.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=4,
        frameon=False,
        fontsize="small",
        handletextpad=0.2,
    )
    if isinstance(result, QubitMean):
        sheet.suptitle("Shaded: 50, 90 and 99% of the posterior", **SMALL)
    return drawing.finished(sheet, result)


def _vector(rho: Any) -> FloatArray:
    return np.stack([measures.expectation(rho, pauli) for pauli in "XYZ"], axis=-1)


def _true_vector(truth: Any, circular: str | None) -> FloatArray:
    if isinstance(truth, list | tuple | np.ndarray) and len(np.array(truth, object, ndmin=1)) == 3:
        vector = np.array(truth, object)
        real = all(isinstance(each, int | float | np.integer | np.floating) for each in vector)
        # The slack admits a pure state's coordinates when rounded to two decimals.
        if not (real and np.linalg.norm(vector.astype(float)) <= 1.01):
            raise InputError(f"truth: expected a real Bloch vector no longer than 1, got {truth!r}")
        return vector.astype(float)
    state = measures.as_state(truth, (2,), circular=circular)
    return _vector(np.outer(state, state.conj()) if state.ndim == 1 else state)


def _draw_disc(axes: Axes, points: FloatArray, spread: FloatArray) -> None:
    """Set the view, which holds the marks and four standard deviations about the first."""
    from matplotlib.patches import Circle

    seen = np.vstack([points, points[0] - 4 * spread, points[0] + 4 * spread])
    centre, half = (seen.min(axis=0) + seen.max(axis=0)) / 2, 0.56 * np.ptp(seen, axis=0).max()
    if half > 0.4 or half == 0:
        centre, half = np.zeros(2), 1.12
        axes.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    else:
        axes.locator_params(nbins=3 if half > 1e-3 else 2)
    axes.set(xlim=centre[0] + [-half, half], ylim=centre[1] + [-half, half], aspect="equal")
    axes.set_facecolor("#dddddd")
    # A Circle's Bézier arcs are off by more than a narrow posterior is wide.
    if half > 0.01:
        axes.add_patch(Circle((0, 0), 1, facecolor="white", edgecolor=INK, lw=0.6, zorder=0))
    else:
        near = np.linspace(-4 * half, 4 * half, 200)
        angles = np.arctan2(*centre[::-1]) + np.r_[near, np.linspace(0.1, 2 * np.pi - 0.1, 200)]
        axes.fill(np.cos(angles), np.sin(angles), fc="white", ec=INK, lw=0.6, zorder=0)
    axes.tick_params(labelsize="small")
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_offset_text().set_fontsize("x-small")


def _draw_regions(axes: Axes, result: QubitMean, plane: tuple[int, int]) -> None:
    reach = 7 * np.sqrt(np.diag(result.covariance))
    low, high = np.maximum(result.bloch - reach, -1), np.minimum(result.bloch + reach, 1)
    first, second = (np.linspace(low[i], high[i], _GRID) for i in plane)
    density = result.marginal("".join("xyz"[i] for i in plane), first, second[:, np.newaxis])
    falling = np.sort(density, axis=None)[::-1]
    levels = falling[np.searchsorted(np.cumsum(falling), np.array(_ENCLOSED) * falling.sum())]
    axes.contourf(first, second, density, [*levels, 2 * falling[0]], colors=_SHADES)
    axes.contour(first, second, density, levels, colors=BLUE, linewidths=0.4)
