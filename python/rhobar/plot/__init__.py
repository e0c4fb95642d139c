"""Figures of a posterior. They need matplotlib: ``pip install "rhobar[plot]"``.

Each function returns a `matplotlib.figure.Figure` that pyplot does not know, so it needs no display
and no closing. Pass ``figure=`` to draw on an empty figure or subfigure of your own instead.
"""

from rhobar.plot.bars import state_bars
from rhobar.plot.bloch_ball import bloch
from rhobar.plot.draws import histogram, traces
from rhobar.plot.heat_map import state_map, transfer_map
from rhobar.plot.runs import series
from rhobar.plot.settings import efficiencies, residuals

__all__ = [
    "bloch",
    "efficiencies",
    "histogram",
    "residuals",
    "series",
    "state_bars",
    "state_map",
    "traces",
    "transfer_map",
]
