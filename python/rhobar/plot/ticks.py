"""Names along the axes: basis states, and the settings as their user labelled them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rhobar.plot.drawing import LITERAL

if TYPE_CHECKING:
    from matplotlib.axis import Axis


def basis_ticks(labels: Sequence[str], most: int) -> tuple[list[int], list[str]]:
    """The places and names of all basis states, or of a few from first to last."""
    count = len(labels) if len(labels) <= most else 4
    places = [round(each) for each in np.linspace(0, len(labels) - 1, count)]
    return places, [labels[place] for place in places]


def setting_ticks(axis: Axis, labels: Sequence[str], most: int) -> None:
    """Name at most so many settings, turned upright if they would touch."""
    places = range(0, len(labels), -(-len(labels) // most))
    names = [setting_name(labels, place) for place in places]
    crowded = len(names) * (max(map(len, names)) + 1) > 2 * most
    size = "x-small" if len(names) > 20 else "small"
    axis.set_ticks(np.array(places), names, rotation=90 * crowded, fontsize=size, **LITERAL)


def setting_name(labels: Sequence[str], place: int) -> str:
    """A label cut to fit; or the setting's number, if the fonts in use cannot draw the label."""
    from matplotlib import font_manager, rcParams

    label = " ".join(labels[place].split())
    fonts = [
        font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[family])))
        for family in rcParams["font.family"]
    ]
    if not label or not all(any(font.get_char_index(ord(c)) for font in fonts) for c in label):
        return f"#{place + 1}"
    return label if len(label) <= 16 else f"{label[:8]}…{label[-7:]}"
