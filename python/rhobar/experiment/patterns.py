"""The layout of a table of inclusive counts, and its conversion to exclusive patterns.

A table has one axis a party. Index i is that party's detector i, and the last index means
"whatever this party did". The order of an entry is the number of parties that it does not ignore.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray, IntArray

PARTY_LETTERS = "ABCDEFGH"


def exclusive_counts(table: FloatArray, parties: int) -> FloatArray:
    """Inclusion–exclusion along the last `parties` axes.

    In the result the last index of an axis means "this party detected nothing". The map is linear
    and checks nothing; an entry that depends on an unrecorded (NaN) one is NaN.
    """
    result = np.array(table, dtype=np.float64)
    for axis in range(-parties, 0):
        view = result.swapaxes(axis, 0)
        view[-1] -= view[:-1].sum(axis=0)
    return result


def inclusive_counts(patterns: FloatArray, parties: int) -> FloatArray:
    """The inverse of `exclusive_counts`."""
    result = np.array(patterns, dtype=np.float64)
    for axis in range(-parties, 0):
        view = result.swapaxes(axis, 0)
        view[-1] += view[:-1].sum(axis=0)
    return result


@lru_cache(maxsize=8)
def pattern_orders(detectors: tuple[int, ...]) -> IntArray:
    """The order of each entry of one setting's table."""
    orders = np.zeros((), dtype=np.int64)
    for count in detectors:
        orders = np.add.outer(orders, np.arange(count + 1) < count)
    orders.flags.writeable = False
    return orders


def watched_effects(
    effects: Sequence[ComplexArray], detectors: Sequence[int]
) -> list[ComplexArray]:
    """Each party's effects that have a detector, shaped (M, D, d, d)."""
    return [each[:, :count] for each, count in zip(effects, detectors, strict=True)]


def singles_patterns(detectors: Sequence[int]) -> list[tuple[int, ...]]:
    """Where the singles A0, A1, B0, ... stand in one setting's table."""
    return [
        (*detectors[:party], detector, *detectors[party + 1 :])
        for party, count in enumerate(detectors)
        for detector in range(count)
    ]


def pattern_name(pattern: Sequence[int], detectors: Sequence[int]) -> str:
    """An entry's column name: ``c01``, ``c0x1``, ``A0`` or ``pairs``."""
    seen = [party for party, count in enumerate(detectors) if pattern[party] < count]
    if not seen:
        return "pairs"
    if len(seen) == 1 and len(detectors) > 1:
        return f"{PARTY_LETTERS[seen[0]]}{pattern[seen[0]]}"
    marks = [str(pattern[party]) if party in seen else "x" for party in range(len(detectors))]
    return "c" + ("," if max(detectors) > 10 else "").join(marks)
