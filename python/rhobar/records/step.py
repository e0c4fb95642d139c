"""One step on the way from a plain fit to the result."""

from typing import NamedTuple

from rhobar.array_types import ComplexArray


class Step(NamedTuple):
    """The best fit once `correction` is added to those before it. The first step has none."""

    correction: str
    state: ComplexArray
    deviance: float
    degrees_of_freedom: int
