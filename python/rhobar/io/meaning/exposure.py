"""The columns of times and of intensities."""

from collections.abc import Collection, Sequence

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.io.layout.table import Column, Table, listing, with_samples
from rhobar.messages import the_option
from rhobar.units import clock_seconds


def extra_columns(
    table: Table, columns: Sequence[Column], options: Collection[str]
) -> dict[str, Column]:
    extras = {}
    for role in ("time", "intensity"):
        found = [each for each in columns if each.name.role == role]
        found = [each for each in found if each.is_stated] or [
            each for each in found if not _tells_time_of_day(each)
        ]
        if len(found) + (role in options) > 1:
            sources = listing(found) + (" and " + the_option(role) if role in options else "")
            kept = [None] if role in options else found
            choices = ({each: "ignore" for each in found if each is not one} for one in kept)
            raise table.refusal(
                f"the {role} is given by " + sources + "; keep one with " + table.naming(*choices)
            )
        if found:
            extras[role] = found[0]
    return extras


def _tells_time_of_day(column: Column) -> bool:
    """12:30:05 under a name such as "time" does, but 00:00:04 is a duration."""
    if not column.sample or not all(":" in cell for cell in column.sample):
        return False
    if any(clock_seconds(cell) is None for cell in column.sample):
        return True
    is_long = any(cell.partition(":")[0].strip("0 days,") for cell in column.sample)
    is_repeated = len(set(column.sample)) < len(column.sample) / 2
    return column.name.is_vague and is_long and not (is_repeated and _is_unsorted(column.sample))


def _is_unsorted(cells: Sequence[str]) -> bool:
    seconds = [clock_seconds(cell) or 0 for cell in cells]
    return seconds != sorted(seconds)


def check_times(table: Table, column: Column, times: FloatArray, labels: Sequence[str]) -> None:
    """A column that is only called "time" or "T" may be a clock, or a temperature."""
    if not column.name.is_vague or len(times) < 3:
        return
    choices = table.naming({column: "time"}, {column: "ignore"})
    rises, same = np.diff(times) > 0, np.array(labels[1:]) == np.array(labels[:-1])
    if (rises.all() and len(times) > 5) or (same.sum() > 5 and rises[same].all()):
        raise table.refusal(
            f"column {column} rises from row to row like a clock; say whether it is each row's "
            "integration time with " + choices
        )
    is_scattered = len(set(times)) > max(0.7 * len(times), 5)
    is_scattered &= bool(times.max() > 3 * times.min() or times.min() > 1e4)
    if is_scattered or column.heading == "T":
        table.doubt(
            f"Column {with_samples([column])} was read as each row's integration time, but may be "
            f"a {'clock' if is_scattered else 'temperature'}. Confirm or undo that with " + choices
        )
