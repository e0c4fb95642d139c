"""The one table of imperfections, and the option that names them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rhobar.arguments import choice, positive, refusal

AUTO, NONE = "auto", "none"
LARGEST_SCATTER = 0.2  # beyond which excess noise is too large to be real
_SMALLEST_SIZE, _LARGEST_SIZE = 1e-12, 1.0


class Kind(NamedTuple):
    """A size is the standard deviation of each of the term's errors.

    `typical` centres the prior on a size that is not known. Above `largest` it is not believed.
    `false_alarms` is how often the search may add it to clean data; common faults get more.
    """

    flaw: str
    title: str
    unit: str
    typical: float
    largest: float
    false_alarms: float


KINDS = {
    "unpaired": Kind(
        "unpaired", "Unpaired light", "in each Stokes parameter", 0.05, math.inf, 0.01
    ),
    "misalignment": Kind("turn", "Misalignment", "rad on the Bloch sphere", 0.03, 0.2, 0.025),
    "throughput": Kind("throughput", "Throughput", "of each efficiency", 0.01, 0.15, 0.004),
    "pairing": Kind("pairing", "Pairing", "of each row's coincidences", 0.01, 0.15, 0.002),
    "drift": Kind("drift", "Drift", "of each row's rate", 0.015, 0.2, 0.006),
    "brightness": Kind("drift", "Brightness", "of each preparation", 0.03, 0.7, 0.01),
}


def beyond_belief(sizes: Mapping[str, float], count: float = math.inf) -> list[str]:
    """Those of these imperfections, and of any "scatter", that no working apparatus has.

    A scatter that is lost in the shot noise of a typical `count` says nothing of the apparatus.
    """
    limits = {name: kind.largest for name, kind in KINDS.items()}
    limits["scatter"] = max(LARGEST_SCATTER, max(count, 1) ** -0.5)
    return [name for name, size in sizes.items() if size > limits[name]]


def in_words(name: str, size: float) -> str:
    if name == "unpaired":
        return "unpaired light"
    amount = f"{math.degrees(size):.3g}°" if name == "misalignment" else f"{size:.1%}"
    return f"{'a scatter' if name == 'scatter' else name} of {amount}"


def too_large_words(phrases: Sequence[str]) -> str:
    return f"the counts need {' and '.join(phrases)}, which is too large to be real"


def checked_imperfections(option: str, value: Any) -> str | list[str] | dict[str, float | None]:
    """One of "auto" and "none", a list of names, or a mapping to sizes and None."""
    if isinstance(value, str):
        return value if choice(option, value, (AUTO, NONE, *KINDS)) not in KINDS else [value]
    if not isinstance(value, Mapping | list | tuple | set | frozenset):
        raise refusal(option, "'auto', 'none', a list of names, or a mapping to sizes", value)
    given = {choice(option, name, KINDS) for name in value}
    names = [name for name in KINDS if name in given]
    if not isinstance(value, Mapping):
        return names
    return {name: None if value[name] is None else _size(option, value[name]) for name in names}


def _size(option: str, value: Any) -> float:
    size = positive(option, value)
    if not _SMALLEST_SIZE <= size <= _LARGEST_SIZE:
        raise refusal(option, "a size from 1e-12 to 1, as a fraction or in radians", value)
    return size


def named_sizes(option: Any) -> dict[str, float | None]:
    """The terms that a checked option names, with None for a size that is to be inferred."""
    if isinstance(option, str):
        return {}
    return dict(option) if isinstance(option, Mapping) else dict.fromkeys(option)
