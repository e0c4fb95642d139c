"""The independent errors behind a quote. Quotes that share them are correlated."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rhobar.array_types import FloatArray

COUNTS = "counts"


class Source(NamedTuple):
    """Some errors of one cause. Quotes share those that have one `origin`."""

    cause: str
    origin: object


# What a deviation of each error adds to the value. The errors lie along one more, last axis.
Errors = dict[Source, FloatArray]


def combined(terms: Iterable[tuple[Any, Errors]]) -> Errors:
    """Of a sum of values, each times its slope."""
    found: Errors = {}
    for slope, errors in terms:
        for source, parts in errors.items():
            found[source] = found.get(source, 0) + np.asarray(slope)[..., np.newaxis] * parts
    return found


def stacked(entries: Sequence[Errors]) -> Errors:
    """Of a vector of numbers."""
    return combined(zip(np.eye(len(entries)), entries, strict=True))


def by_cause(errors: Errors) -> dict[str, Any]:
    """Each cause's deviation."""
    found: dict[str, Any] = {}
    for source, parts in errors.items():
        found[source.cause] = np.hypot(found.get(source.cause, 0), length(parts))
    return found


def length(parts: FloatArray) -> Any:
    """Along the last axis, with no overflow in the squares."""
    unit = np.abs(parts).max(initial=0) or 1
    return unit * np.linalg.norm(parts / unit, axis=-1)
