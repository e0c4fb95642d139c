"""How sure the quotes make it that a state is entangled, and that it violates CHSH.

A claim must also survive the typical faults that the counts cannot show.
"""

import math
from contextlib import suppress
from itertools import combinations

from rhobar.errors import InputError, UnmeasuredError
from rhobar.experiment.bloch_axes import measured_axes
from rhobar.inference import quotable
from rhobar.inference.quoter import Quoter
from rhobar.records.probability import Probability
from rhobar.records.quote import Quote, unflattered

# It can only hide entanglement.
_HARMLESS = "leakage"


def entanglement(quoter: Quoter) -> Probability | None:
    """Of two parties. None if what was measured cannot decide."""
    with suppress(UnmeasuredError):
        found = _above(quotable.negativity(quoter), 0)
        # Above 2 × 3, a state with no negativity may still be entangled.
        return found if quoter.data.dimension <= 6 else _shown([found])
    visibilities = _visibilities(quoter)
    found_by = [_above(sum(visibilities[1:], visibilities[0]), 1)] if visibilities else []
    if quoter.data.subsystems == (2, 2) and (violation := chsh_violation(quoter)):
        found_by.append(violation)
    return _shown(found_by)


def chsh_violation(quoter: Quoter) -> Probability | None:
    """At the best settings if the state is measured, and else at those of a CHSH test."""
    with suppress(UnmeasuredError):
        return _above(quotable.chsh(quoter), 2)
    if (value := chsh_test(quoter)) is not None:
        return _above(value, 2)
    return _shown([_above(a + b, math.sqrt(2)) for a, b in combinations(_visibilities(quoter), 2)])


def chsh_test(quoter: Quoter) -> Quote | None:
    """The measured S. Bases that both parties share test visibilities, unless S passes 2."""
    with suppress(InputError):
        value = quotable.measured_chsh(quoter)
        first, second = measured_axes(quoter.data)
        if value.mean > 2 + value.std or abs(first @ second.T).max() < 0.99:
            return value
    return None


def _visibilities(quoter: Quoter) -> list[Quote]:
    """Those that were measured."""
    found = []
    for basis in ("ZZ", "XX", "YY") if quoter.data.subsystems == (2, 2) else ():
        with suppress(UnmeasuredError):
            found.append(quotable.visibility(quoter, basis))
    return found


def _above(witness: Quote, level: float) -> Probability:
    unseen = (each for name, each in witness.untested.items() if name != _HARMLESS)
    wider = Quote(unflattered(witness), math.hypot(witness.std, *unseen), (-math.inf, math.inf))
    found: Probability = wider.probability(above=level)
    return found


def _shown(found: list[Probability]) -> Probability | None:
    """A witness that fails says nothing, since another might pass."""
    return max((each for each in found if each > 0.5), default=None)
