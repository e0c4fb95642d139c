"""From counts as users write them, lists or keyed by outcome, to the table of inclusive counts."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import BoolArray, FloatArray
from rhobar.errors import InputError, reworded
from rhobar.experiment.arrays import real_array
from rhobar.experiment.check_counts import Place
from rhobar.experiment.keys import UNSELECTED, Coding, Pattern, are_numbers, decode
from rhobar.experiment.limits import MAX_TABLE_ENTRIES, check_entries
from rhobar.experiment.shots import tallied
from rhobar.messages import message_of, named, setting

_Keyed = dict[Pattern, Any]


def empty_table(rows: int, detectors: Sequence[int]) -> FloatArray:
    """A table in which nothing is recorded yet."""
    shape = (rows, *(count + 1 for count in detectors))
    check_entries(shape, "the table of counts", MAX_TABLE_ENTRIES)
    return np.full(shape, np.nan)


def tabulate(
    rows: Sequence[Any],
    fewest: Pattern,
    most: Pattern,
    place: Place,
    coding: Coding,
    idle: BoolArray | None = None,
) -> FloatArray:
    """The table of `rows`, whose form says whether a party has its fewest or most detectors.

    `idle` marks each row's parties that were not measured, whose digits may be left out.
    """
    measured = np.full(len(rows), len(most)) - (0 if idle is None else idle.sum(axis=1))
    rows = [tallied(each, most, measured[k], coding, place(k)) for k, each in enumerate(rows)]
    for row in [] if idle is None else np.flatnonzero(idle.any(axis=1)).tolist():
        assert idle is not None
        rows[row] = _widened(rows[row], idle[row].tolist(), most, coding, place(row))
    keyed = _by_pattern(rows, most, coding, place)
    listed = {
        row: real_array(counts, place(row)) for row, counts in enumerate(rows) if row not in keyed
    }
    if listed:
        if coding.select:
            raise InputError(named("select") + ": the counts need keys that hold classical bits")
        first = next(iter(listed.values()))
        detectors = most if first.size > math.prod(fewest) else fewest
        if first.ndim == len(most) and all(
            size in allowed for size, *allowed in zip(first.shape, fewest, most, strict=True)
        ):
            detectors = first.shape
    else:
        detectors = detectors_seen([key for each in keyed.values() for key in each], fewest, most)
    table = empty_table(len(rows), detectors)
    coincidences = table[(slice(None), *(slice(-1) for _ in detectors))]
    for row in range(len(rows)):
        if row in listed:
            coincidences[row] = _shaped(listed[row], detectors, coding, place(row))
        else:
            coincidences[row] = 0  # an absent outcome did not occur
            _fill(table[row], keyed[row], place(row))
    return table


def detectors_seen(patterns: Sequence[Pattern], fewest: Pattern, most: Pattern) -> Pattern:
    """A party has its most detectors if any pattern names one beyond its fewest."""
    return tuple(
        most[party] if any(each[party] >= low for each in patterns) else low
        for party, low in enumerate(fewest)
    )


class _Decoded(dict[Pattern, Any]):
    """Counts whose keys are patterns already."""


def _widened(counts: Any, idle: list[bool], most: Pattern, coding: Coding, where: str) -> Any:
    """Counts of the measured parties alone, with outcome 0 for the others."""
    sizes = tuple(size for size, is_idle in zip(most, idle, strict=True) if not is_idle)
    if not sizes:
        return counts
    if isinstance(counts, Mapping):
        if are_numbers(counts, most) and None in decode(counts, sizes, coding).values():
            return counts
        found = decode(counts, sizes, coding)
        if any(each is None or max(each, default=0) >= max(sizes) for each in found.values()):
            return counts
        is_either_way = coding.ordered(tuple(idle)) == tuple(sorted(idle, reverse=True))
        are_digits = all(isinstance(key, str) and key.isdigit() for key in counts)
        if are_numbers(counts, most) and not (are_digits or is_either_way):
            raise InputError(
                f"{where}: the numbers {brief(list(counts))} may or may not have a bit for the "
                "party marked I; give keys with one digit for each party, such as '01'"
            )
        short = {pattern: counts[key] for key, pattern in found.items() if pattern}
    elif (values := real_array(counts, where)).size == math.prod(sizes):
        short = dict(np.ndenumerate(_shaped(values, sizes, coding, where)))
    else:
        return counts
    return _Decoded(
        (tuple(0 if is_idle else next(digits) for is_idle in idle), count)
        for pattern, count in short.items()
        for digits in [iter(pattern)]
    )


def _by_pattern(
    rows: Sequence[Any], most: Pattern, coding: Coding, place: Place
) -> dict[int, _Keyed]:
    """The rows that are keyed by outcome, by their number."""
    keyed: dict[int, _Keyed] = {k: row for k, row in enumerate(rows) if isinstance(row, _Decoded)}
    given = {k: row for k, row in enumerate(rows) if isinstance(row, Mapping) and k not in keyed}
    try:
        patterns = decode({key for row in given.values() for key in row}, most, coding)
    except InputError as error:
        raise reworded(error, f"{place(min(given))}: " + message_of(error)) from None
    for row, counts in given.items():
        keyed[row] = {}
        for key, count in counts.items():
            pattern = patterns[key]
            if pattern == UNSELECTED:
                continue
            if pattern is None or any(i >= n for i, n in zip(pattern, most, strict=True)):
                raise InputError(f"{place(row)}: " + _unknown(key, most, coding))
            if pattern in keyed[row]:
                raise InputError(
                    f"{place(row)}: two keys name the same outcome in {brief(list(counts))}"
                )
            keyed[row][pattern] = count
    if coding.select and not any(keyed.values()):
        raise InputError(named("select") + ": no outcome has these values of the classical bits")
    return keyed


def _unknown(key: object, most: Pattern, coding: Coding) -> str:
    last = "".join(str(count - 1) for count in most)
    cause = (
        f"unknown outcome {brief(key)}; expected one digit per party, "
        f"from '{'0' * len(most)}' to '{last}', with x for a party ignored"
    )
    bits = str(key).replace(" ", "")
    if set(bits) <= {"0", "1"} and len(most) < len(bits) < 64 and not coding.select:
        others = dict.fromkeys(range(len(bits) - len(most)), 0)
        return (
            cause
            + ". If it ends in classical bits, choose theirs with "
            + setting("select", others)
        )
    return cause


def _shaped(counts: FloatArray, detectors: Pattern, coding: Coding, where: str) -> FloatArray:
    size, shape = math.prod(detectors), coding.ordered(detectors)
    if counts.size != size or (counts.ndim > 1 and counts.shape != shape):
        got = f"shape {counts.shape}" if counts.ndim > 1 else counts.size
        raise InputError(
            f"{where}: expected {size} count{'s' * (size > 1)}, one for each outcome, got {got}"
        )
    return counts.reshape(shape).T if coding.bit_order == "little" else counts.reshape(shape)


def _fill(row: FloatArray, counts: _Keyed, where: str) -> None:
    if not counts:
        return
    values = real_array(list(counts.values()), where)
    if values.ndim != 1 or np.isnan(values).any():
        raise InputError(
            f"{where}: expected one finite count per outcome, got {brief(list(counts.values()))}"
        )
    if (np.array(list(counts)) >= np.array(row.shape) - 1).any():
        raise InputError(f"{where}: an outcome names a detector that the other rows lack")
    row[tuple(zip(*counts, strict=True))] = values
