"""The numbers in a table's cells: counts, rates, averages and times."""

import re
from collections.abc import Collection, Sequence
from decimal import Decimal

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import FloatArray
from rhobar.errors import InputError, ambiguous
from rhobar.experiment.limits import MAX_COUNT
from rhobar.io.cells import numbers
from rhobar.io.cells.grid import LONGEST_CELL, Exact, Row
from rhobar.io.cells.headings import ANGLE_ROLES
from rhobar.io.layout.table import Column, Table, listing, with_samples
from rhobar.messages import message_of, the_option, to_paste
from rhobar.units import SECONDS, clock_seconds

_WITH_UNIT = re.compile(r"(.*[0-9]) ?([a-zµμ]+|°)")


class Cells:
    """Reads the numeric cells of `rows` with one decimal mark."""

    def __init__(self, table: Table, decimal: object, scale: object) -> None:
        self._table, self._grid, self._rows = table, table.grid, table.rows
        self._counted: Sequence[Column] = ()
        self._mark, self.scale = numbers.given_mark(decimal), numbers.given_scale(scale)

    def settle_decimal_mark(self, columns: Sequence[Column]) -> None:
        """Take the mark from the cells of `columns`, unless it was given."""
        if self._mark is not None:
            return
        counts: list[str] = []
        others: list[str] = []
        for column in columns:
            name = column.name
            is_whole = name.role not in ("time", "intensity", "accidentals", *ANGLE_ROLES) and not (
                name.per_second or name.is_average or self.scale
            )
            cells = [_number_and_unit(row, column)[0] for row in self._rows]
            (counts if is_whole else others).extend(cells)
        self._mark = numbers.decimal_mark(counts, others, self._grid.delimiter)
        grouping = {".": ",", ",": "."}.get(self._mark or "", "\0")
        example = next((c for c in counts if grouping in c and not isinstance(c, Exact)), None)
        if example:
            self._grid.notes.append(f"In {brief(example)}, '{grouping}' separates thousands.")

    def number(self, row: Row, column: Column) -> float:
        """An angle, a time in seconds or an intensity."""
        cell, unit = _number_and_unit(row, column)
        value = float(self._exact(cell, row, column))
        if not np.isfinite(value):
            raise self._error(row, column, f"{brief(cell)} is too large")
        return value * SECONDS.get(unit, column.name.seconds)

    def counts(self, columns: Sequence[Column], time: FloatArray | None) -> list[FloatArray]:
        """Whole counts for each of `columns`. `time` is each row's, if it is known."""
        self._share_rates(columns, time)
        self._counted = columns
        rates = [column for column in columns if column.name.per_second]
        averages = [column for column in columns if column.name.is_average]
        if self.scale is None and (averages or (rates and time is None)):
            factor = self._scale_of(columns)
            remedy = "the number of repeats with " + (
                to_paste("scale", factor) if factor > 1 else the_option("scale")
            )
            if not averages:
                remedy = "each row's seconds with a time column or " + to_paste("time", factor)
            raise ambiguous(
                f"{self._grid.name}: column {(averages or rates)[0]} holds "
                f"{'averages' if averages else 'rates'}, and error bars need counts; give " + remedy
            )
        if rates:
            self._grid.notes.append(
                f"Rates times the time, rounded, give counts: {listing(rates)}."
            )
        if self.scale is not None:
            self._grid.notes.append(f"Counts and times are multiplied by {self.scale:g}.")
        seconds = np.ones(len(self._rows)) if time is None else time
        return [
            np.array(
                [
                    self._count(row, column, t)
                    for row, t in zip(self._rows, seconds.tolist(), strict=True)
                ]
            )
            for column in columns
        ]

    def _share_rates(self, columns: Sequence[Column], time: FloatArray | None) -> None:
        """Singles beside rates of coincidence are rates too if they are not whole."""
        units = {each.name.per_second for each in columns if each.name.role != "singles"}
        plain = [c for c in columns if c.name.role == "singles" and not c.name.per_second]
        if len(units) != 1 or None in units or not plain or self.scale:
            return
        if any((each.values % 1).any() for each in plain):
            for each in plain:
                each.name = each.name._replace(per_second=min(filter(None, units)))
        elif time is not None and (time != 1).any() and not any(c.is_stated for c in plain):
            self._table.doubt(
                f"The coincidences are rates, but {listing(plain)} were read as counts. If they "
                "are rates too, use "
                + self._table.naming({each: f"{each.spelling} rate" for each in plain})
            )

    def _scale_of(self, columns: Sequence[Column]) -> int:
        """The smallest factor that makes the cells whole within their digits, as an example."""
        cells = [row.cell(each.index) for each in columns for row in self._rows[:100]]
        read = (numbers.readings(cell).get(self._mark or ".") for cell in cells)
        return numbers.least_scale([each for each in read if each and abs(each) < MAX_COUNT])

    def amounts(self, rows: Sequence[Row], column: Column, seconds: FloatArray) -> FloatArray:
        """Counts that need not be whole. `seconds` are those rows' times, with any scale."""
        rate = column.name.per_second
        values = np.array([self.number(row, column) for row in rows])
        return np.asarray(values * (rate * seconds if rate else self.scale or 1))

    def _count(self, row: Row, column: Column, seconds: float) -> float:
        cell = row.cell(column.index)
        rate, scale = column.name.per_second, self.scale or 1
        if len(cell) < 16 and cell.isascii() and cell.isdigit() and not rate and scale == 1:
            return float(cell)
        value = self._exact(_number_and_unit(row, column)[0], row, column)
        count = float(value) * scale * (rate * seconds if rate else 1)
        if value < 0:
            cause = "is negative; give raw counts, with nothing subtracted"
        elif value > MAX_COUNT or not count <= MAX_COUNT:
            cause = "gives a count above the limit of 2**53"
        elif rate or numbers.is_whole(value, scale):
            return float(round(count))
        elif self.scale is None:
            cause = (
                "is not a whole number. Rates and averages are not counts: give the number of "
                "seconds or repeats with " + the_option("scale")
            )
            factor = self._scale_of([column])
            if factor > 1 and column.is_own and seconds % factor == 0:
                rates = {
                    c: "rate" if c.name.role == "counts" else f"{c.spelling} rate"
                    for c in self._counted
                }
                cause = (
                    "is not a whole number. If it is a rate, so that the time and not the scale "
                    "option gives the count, use " + self._table.naming(rates)
                )
            elif factor > 1:
                cause += "; the least that fits is " + to_paste("scale", factor)
            if len(numbers.readings(cell)) == 2 and not isinstance(cell, Exact):
                cause += ", or the decimal mark with " + the_option("decimal")
        else:
            cause = f"times the scale {scale:g} is {count:.10g}, not a whole number"
        raise self._error(row, column, f"{brief(str(cell))} " + cause)

    def _exact(self, cell: str, row: Row, column: Column) -> Decimal:
        try:
            return numbers.parse(cell, self._mark)
        except InputError as error:
            raise self._error(row, column, message_of(error)) from None

    def _error(self, row: Row, column: Column, cause: str) -> InputError:
        return InputError(f"{self._grid.where(row)}, column {column}: " + cause)


def _number_and_unit(row: Row, column: Column) -> tuple[str, str]:
    """A cell without a comment after it, and without the unit that a time or an angle may have."""
    cell = row.cell(column.index)
    if " #" in cell:
        cell = cell.partition(" #")[0]
    role = column.name.role
    if role in ("time", *ANGLE_ROLES) and len(cell) <= LONGEST_CELL:
        if role == "time" and (seconds := clock_seconds(cell)) is not None:
            return Exact(seconds), "s"
        match = _WITH_UNIT.fullmatch(cell.lower())
        if match and match[2] in (SECONDS if role == "time" else ("°", "deg")):
            return type(cell)(match[1]), match[2]
    return cell, ""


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
    seconds = [each for each in map(clock_seconds, column.sample) if each is not None]
    if len(seconds) < len(column.sample):
        return True
    is_long = any(cell.partition(":")[0].strip("0 days,") for cell in column.sample)
    is_repeated = len(set(column.sample)) < len(column.sample) / 2
    return column.name.is_vague and is_long and not (is_repeated and seconds != sorted(seconds))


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
