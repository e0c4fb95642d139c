"""From counts as users write them, lists or keyed by outcome, to the table of inclusive counts."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.experiment.arrays import real_array
from rhobar.experiment.check_counts import Place
from rhobar.experiment.limits import MAX_TABLE_ENTRIES, check_entries

IGNORED = -1
"""In a pattern: this party is ignored. It indexes the last entry of the party's axis."""

# The two ports of a splitter, as labs name them.
_PORT_ALPHABETS = ("HV", "TR", "+-")


def parse_outcome(key: str, parties: int) -> tuple[int, ...] | None:
    """The detector of each party in ``01``, ``c0x1``, ``10,3``, ``HV``, ``TR`` or ``+-``."""
    text = key.strip().upper().replace("−", "-").removeprefix("C").strip(" _")
    marks = re.split(r"[\s,_]+", text)
    if len(marks) != parties:
        marks = list("".join(marks))
    if len(marks) != parties:
        return None
    if all(re.fullmatch(r"[0-9]{1,8}|X", mark) for mark in marks):
        return tuple(IGNORED if mark == "X" else int(mark) for mark in marks)
    for ports in _PORT_ALPHABETS:
        if set(marks) <= {*ports, "X"}:
            return tuple(ports.find(mark) for mark in marks)
    return None


def empty_table(rows: int, detectors: Sequence[int]) -> FloatArray:
    """A table in which nothing is recorded yet."""
    shape = (rows, *(count + 1 for count in detectors))
    check_entries(shape, "the table of counts", MAX_TABLE_ENTRIES)
    return np.full(shape, np.nan)


def tabulate(
    rows: Sequence[Any], fewest: tuple[int, ...], most: tuple[int, ...], place: Place
) -> FloatArray:
    """The table of `rows`, whose form says whether a party has its fewest or most detectors."""
    patterns = _patterns(rows, most, place)
    listed = {
        row: real_array(counts, place(row))
        for row, counts in enumerate(rows)
        if not isinstance(counts, Mapping)
    }
    if listed:
        first = next(iter(listed.values()))
        detectors = most if first.size > math.prod(fewest) else fewest
        if first.ndim == len(most) and all(
            size in allowed for size, *allowed in zip(first.shape, fewest, most, strict=True)
        ):
            detectors = first.shape
    else:
        detectors = detectors_seen(list(patterns.values()), fewest, most)
    table = empty_table(len(rows), detectors)
    coincidences = table[(slice(None), *(slice(-1) for _ in detectors))]
    for row, counts in enumerate(rows):
        if row in listed:
            coincidences[row] = _shaped(listed[row], detectors, place(row))
        else:
            coincidences[row] = 0  # an absent outcome did not occur
            _fill(table[row], counts, patterns, place(row))
    return table


def detectors_seen(
    patterns: Sequence[tuple[int, ...]], fewest: tuple[int, ...], most: tuple[int, ...]
) -> tuple[int, ...]:
    """A party has its most detectors if any pattern names one beyond its fewest."""
    return tuple(
        most[party] if any(each[party] >= low for each in patterns) else low
        for party, low in enumerate(fewest)
    )


def _patterns(
    rows: Sequence[Any], detectors: tuple[int, ...], place: Place
) -> dict[object, tuple[int, ...]]:
    patterns: dict[object, tuple[int, ...]] = {}
    for row, counts in enumerate(rows):
        for key in counts if isinstance(counts, Mapping) else ():
            if key in patterns:
                continue
            text = ",".join(map(str, key)) if isinstance(key, tuple) else str(key)
            pattern = parse_outcome(text, len(detectors))
            if pattern is None or any(i >= n for i, n in zip(pattern, detectors, strict=True)):
                last = "".join(str(count - 1) for count in detectors)
                raise InputError(
                    f"{place(row)}: unknown outcome {brief(key)}; expected one digit a party, "
                    f"from '{'0' * len(detectors)}' to '{last}', with x for a party ignored"
                )
            patterns[key] = pattern
    return patterns


def _shaped(counts: FloatArray, detectors: tuple[int, ...], where: str) -> FloatArray:
    size = math.prod(detectors)
    if counts.size != size or (counts.ndim > 1 and counts.shape != detectors):
        got = f"shape {counts.shape}" if counts.ndim > 1 else counts.size
        raise InputError(
            f"{where}: expected {size} count{'s' * (size > 1)}, one for each outcome, got {got}"
        )
    return counts.reshape(detectors)


def _fill(
    row: FloatArray,
    counts: Mapping[object, Any],
    patterns: Mapping[object, tuple[int, ...]],
    where: str,
) -> None:
    if not counts:
        return
    index = [patterns[key] for key in counts]
    if len(set(index)) < len(index):
        raise InputError(f"{where}: two keys name the same outcome in {brief(list(counts))}")
    values = real_array(list(counts.values()), where)
    if values.ndim != 1 or np.isnan(values).any():
        raise InputError(f"{where}: expected one finite count an outcome, got {brief(counts)}")
    if (np.array(index) >= np.array(row.shape) - 1).any():
        raise InputError(f"{where}: an outcome names a detector that the other rows lack")
    row[tuple(zip(*index, strict=True))] = values
