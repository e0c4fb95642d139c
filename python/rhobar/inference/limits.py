"""The time and the memory that one run may take."""

from dataclasses import dataclass

from rhobar._core import kernels
from rhobar.errors import InputError
from rhobar.messages import named, setting
from rhobar.options.chosen import Options
from rhobar.options.table import LARGEST_IN_FULL

MOST_BYTES = 2**32
_MOST_DRAWS = 2**21  # more would keep the diagnostics from hearing Ctrl-C for seconds
_MOST_STORED = 2**25  # numbers; past this the core thins its draws


def default_seconds(dimension: int) -> float:
    return 60 if dimension <= 8 else 300 if dimension <= 16 else 1800


def most_rhat(dimension: int) -> float:
    """With few draws of very many numbers, chance alone takes the worst above 1.01."""
    return 1.01 if dimension <= LARGEST_IN_FULL else 1.05


@dataclass(frozen=True)
class Size:
    """Of a model. `derived` counts the numbers that are worked out for each draw afterwards."""

    dimension: int
    parameters: int
    counts: int
    derived: int

    @property
    def most_stored(self) -> int:
        rows = min(_MOST_DRAWS, _MOST_STORED // max(self.derived, 1))
        return min(_MOST_STORED, (self.parameters + 1) * rows)

    def check(self, options: Options) -> None:
        """Refuse a run that could outgrow the limits, before it starts."""
        if options.sampler == "ridge" and self.parameters > kernels.largest_ridge:
            raise InputError(
                named("sampler") + f": 'ridge' takes up to {kernels.largest_ridge} parameters, and "
                f"this model has {self.parameters}; use " + setting("sampler", "auto")
            )
        draws = options.draws * options.chains if options.draws else 6 * options.ess
        remedy = "; lower " + named("draws" if options.draws else "ess") + " or " + named("chains")
        if draws > _MOST_DRAWS:
            raise InputError(
                f"this run could need {draws:.3g} draws, and the limit is {_MOST_DRAWS}" + remedy
            )
        stored = 8 * draws * (2 * self.parameters + 4 * self.derived)
        needed = stored + options.chains * 80 * (self.counts + 40 * self.parameters)
        if needed > MOST_BYTES:
            raise InputError(
                f"this run could need {needed / 2**30:.1f} GiB, and the limit is "
                f"{MOST_BYTES >> 30} GiB" + remedy
            )
