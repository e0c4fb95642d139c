"""The density matrix as bars in three dimensions.

The view is projected here and painted from back to front. mplot3d orders faces by their mean
depth, which draws short bars through tall ones and error bars through both.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rhobar.array_types import FloatArray
from rhobar.plot import drawing, ticks
from rhobar.plot.drawing import BLUE, FAINT, INK, LITERAL, PAGE, RED, SMALL
from rhobar.posterior import BasePosterior
from rhobar.posterior.shown import shown, shown_target

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

# Where a unit step along the rows, the columns and upwards lands on the page. Rows and columns
# both run towards the viewer, at unequal angles so that the diagonal's bars do not hide each other.
_VIEW = np.array([[-0.45, -0.42], [0.89, -0.21], [0.0, 0.62]])
_WIDTH = 0.62  # of a bar, in cells
_LOW = 0.02  # of the scale; lower bars lose their outlines when there are many
# A bar's visible faces, as corners (row side, column side, height), each with its brightness.
_FACES = (
    (np.array([(1, -1, 0), (1, 1, 0), (1, 1, 1), (1, -1, 1)]), 1.0),
    (np.array([(-1, 1, 0), (1, 1, 0), (1, 1, 1), (-1, 1, 1)]), 0.75),
    (np.array([(-1, -1, 1), (1, -1, 1), (1, 1, 1), (-1, 1, 1)]), 1.3),
)
_CLEAR = (0.0, 0.0, 0.0, 0.0)

# An outline on the page, its fill, its line's colour and its line's width.
_Shape = tuple[FloatArray, Any, Any, float]


def state_bars(
    post: BasePosterior, *, target: object = None, figure: Figure | SubFigure | None = None
) -> Figure:
    """The real and imaginary parts of the mean state as 3D bars, ± one standard deviation.

    For a process it draws χ, scaled to unit trace.

    Parameters
    ----------
    post : Posterior or ProcessPosterior
    target : optional
        A state or gate to draw as empty frames, in any form that its fidelity takes.
    figure : Figure or SubFigure, optional
        An empty one to draw on.
    """
    drawing.check_posterior(post)
    _, symbol, labels, values = shown(post)
    mean, std = values.mean, values.std
    ideal = np.zeros_like(mean) if target is None else shown_target(post, target)
    parts = np.array([[part(each) for each in (mean, std, ideal)] for part in (np.real, np.imag)])
    reach = np.array([parts[:, 0] - parts[:, 1], parts[:, 0] + parts[:, 1], parts[:, 2]])

    sheet = drawing.canvas(figure, PAGE, 3.3)
    scene = _Scene(len(mean), min(reach.min(), 0.0), reach.max())
    for axes, name, part in zip(sheet.subplots(1, 2), ("Re", "Im"), parts, strict=True):
        scene.draw_frame(axes, *ticks.basis_ticks(labels, 9 if symbol == "ρ" else 16))
        scene.draw_bars(axes, *part)
        axes.set_title(f"{name} {symbol}", fontsize="medium", pad=0, **LITERAL)
    note = f"Error bars: ± one standard deviation, at most {parts[:, 1].max():.2g}."
    sheet.supxlabel(note + " Frames: the target." * (target is not None), **SMALL)
    return drawing.finished(sheet, post)


class _Scene:
    """A box of d × d cells, with values from `low` to `high`."""

    def __init__(self, size: int, low: float, high: float) -> None:
        self.size, self.low, self.high = size, low, high

    def project(self, points: ArrayLike) -> FloatArray:
        """From (row, column, value) on the last axis to the page."""
        box = np.array([self.size, self.size, self.high - self.low])
        return np.asarray(np.asarray(points) / box @ _VIEW)

    def draw_frame(self, axes: Axes, places: list[int], names: list[str]) -> None:
        from matplotlib.collections import LineCollection
        from matplotlib.ticker import MaxNLocator

        back, front, low, high = -0.5, self.size - 0.5, self.low, self.high
        corners = [(front, back), (back, back), (back, front)]
        lines = [[(*corner, low), (*corner, high)] for corner in corners]
        lines.append([(front, back, low), (front, front, low), (back, front, low)])
        levels = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
        for level in levels[(low <= levels) & (levels <= high)]:
            lines.append([(*corner, level) for corner in corners])
            text = f"{round(level, 12) + 0.0:g}".replace("-", "−")
            self._write(axes, text, (front, back, level), (-3, 0), ha="right", va="center")
        upright = 90 * (len(names) * (len(names[-1]) + 1) > 16)
        for place, name in zip(places, names, strict=True):
            lines += [[(front, place, 0), (front, place, low)]]
            lines += [[(place, front, 0), (place, front, low)]]
            if len(names) < 10 or place % 3 == 0:  # The rows recede, so their names are closer.
                self._write(axes, name, (place, front, low), (4, -2), ha="left", va="center")
            self._write(
                axes, name, (front, place, low), (-1, -3), ha="center", va="top", rotation=upright
            )
        middle, length = (back + front) / 2, 5 * len(names[-1])
        style: dict[str, Any] = {"ha": "center", "va": "center", "color": "#666666"}
        drop = 12 + (length if upright else 10)
        self._write(axes, "column", (front, middle, low), (-6, -drop), rotation=-13, **style)
        self._write(axes, "row", (middle, front, low), (length + 18, -9), rotation=43, **style)
        segments = [self.project(line) for line in lines]
        axes.add_collection(LineCollection(segments, colors=FAINT, linewidths=0.5, zorder=0))
        axes.margins(0.01)
        axes.set_axis_off()

    def _write(
        self, axes: Axes, text: str, point: ArrayLike, offset: tuple[int, int], **style: Any
    ) -> None:
        x, y = self.project(point)
        size = "small" if self.size <= 4 else "x-small"
        axes.annotate(text, (x, y), offset, textcoords="offset points", fontsize=size, **style)

    def draw_bars(self, axes: Axes, mean: FloatArray, std: FloatArray, ideal: FloatArray) -> None:
        from matplotlib.collections import PolyCollection

        below: list[_Shape] = []
        above: list[_Shape] = []
        line = min(0.5, 4 / self.size)
        for (row, column), value in np.ndenumerate(mean):
            wanted, spread = float(ideal[row, column]), float(std[row, column])
            # One that is all but flat goes on top of the floor, where it can be seen.
            layer = below if value < -_LOW * self.high else above
            layer += self._bar(row, column, value, line)
            if abs(wanted) > 1e-9:
                frames = [(face, _CLEAR, INK, line) for face in self._faces(row, column, wanted)]
                (below if wanted < 0 else above).extend(frames)
            # Among many bars, error bars too short to read would only speckle the floor.
            if spread > (1e-12 if self.size <= 9 else _LOW * self.high / 2):
                layer.append((self._error_bar(row, column, value, spread), _CLEAR, INK, 1.4 * line))
        back, front = -0.5, self.size - 0.5
        floor = [(back, back, 0), (front, back, 0), (front, front, 0), (back, front, 0)]
        shapes = [*below, (self.project(floor), (0.93, 0.93, 0.93, 0.45), "#888888", 0.5), *above]
        outlines, fills, edges, widths = zip(*shapes, strict=True)
        axes.add_collection(
            PolyCollection(outlines, facecolors=fills, edgecolors=edges, linewidths=widths)
        )
        axes.autoscale_view()

    def _faces(self, row: int, column: int, value: float) -> list[FloatArray]:
        extent = np.array([_WIDTH / 2, _WIDTH / 2, abs(value)])
        base = np.array([row, column, min(value, 0)])
        return [self.project(base + corners * extent) for corners, _ in _FACES]

    def _bar(self, row: int, column: int, value: float, line: float) -> list[_Shape]:
        from matplotlib.colors import to_rgb

        height = abs(value) / max(self.high, -self.low)
        strength = 0.08 + 0.72 * np.sqrt(height)
        colour = 1 - strength * (1 - np.array(to_rgb(RED if value < 0 else BLUE)))
        edge = _CLEAR if self.size > 9 and height < _LOW else (*(0.6 * colour), 1.0)
        return [
            (face, (*(light * colour if light <= 1 else 1 - (1 - colour) / light), 1.0), edge, line)
            for face, (_, light) in zip(self._faces(row, column, value), _FACES, strict=True)
        ]

    def _error_bar(self, row: int, column: int, value: float, spread: float) -> FloatArray:
        """A capped line, traced there and back so that it can take its turn among the faces."""
        low, high = self.project([(row, column, value - spread), (row, column, value + spread)])
        cap = np.array([0.1 / self.size, 0])
        return np.array([low, low - cap, low + cap, low, high, high - cap, high + cap, high])
