"""The numbers by which each imperfection is fitted and judged."""

import math
from collections.abc import Mapping
from typing import NamedTuple

LARGEST_SCATTER = 0.2  # beyond which excess noise is too large to be real


class Kind(NamedTuple):
    """A size is the standard deviation of each of the term's errors.

    `typical` centres the prior on a size that is not known. Above `largest` it is not believed.
    `false_alarms` is how often the search may add it to clean data; common faults get more.
    """

    flaw: str
    typical: float
    largest: float
    false_alarms: float


KINDS = {
    "unpaired": Kind("unpaired", 0.05, math.inf, 0.01),
    "misalignment": Kind("turn", 0.03, 0.2, 0.025),
    "throughput": Kind("throughput", 0.01, 0.15, 0.004),
    "pairing": Kind("pairing", 0.01, 0.15, 0.002),
    "drift": Kind("drift", 0.015, 0.2, 0.006),
    "brightness": Kind("drift", 0.03, 0.7, 0.01),
}


def beyond_belief(sizes: Mapping[str, float], count: float = math.inf) -> list[str]:
    """Those of these imperfections, and of any "scatter", that no working apparatus has.

    A scatter that is lost in the shot noise of a typical `count` says nothing of the apparatus.
    """
    limits = {name: kind.largest for name, kind in KINDS.items()}
    limits["scatter"] = max(LARGEST_SCATTER, max(count, 1) ** -0.5)
    return [name for name, size in sizes.items() if size > limits[name]]
