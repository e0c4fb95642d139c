"""A table with no line end after its last number may have been cut inside that number."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from rhobar.advice.plausibility import best_deviance
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment
from rhobar.experiment.base import Data
from rhobar.messages import Doubt

# One count among more matters too little to be worth several fits at every reading.
_MOST_BYTES, _MOST_DIMENSION = 2**17, 16
_LOST_DIGITS = ("5", "50", "500", "5000", "50000")
_DECISIVE = 25  # a gain in deviance of five standard deviations


def with_doubt_of_cut(data: Data, text: str, read: Callable[[str], BaseExperiment]) -> Data:
    """Adds a doubt if the counts fit far better with more digits at the end of `text`."""
    if len(text) > _MOST_BYTES or data.dimension > _MOST_DIMENSION:
        return data
    with suppress(InputError):
        # It must also be a good share of the misfit, or any poor apparatus would set this off.
        limit = (deviance := best_deviance(data, True)) - max(_DECISIVE, deviance / 3)
        if limit > 0 and any(best_deviance(read(text + e), True) < limit for e in _LOST_DIGITS):
            doubt = Doubt(
                f"The file may be cut short: line {text.count(chr(10)) + 1} has no line end, and "
                "the counts fit far better if its last number has lost digits. If it is whole, "
                "add a line end after it."
            )
            return replace(data, notes=(*data.notes, doubt))
    return data
