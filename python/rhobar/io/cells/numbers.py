"""Numbers as people and spreadsheets write them, with either decimal mark."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

import numpy as np

from rhobar.arguments import brief, refusal
from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.experiment.arrays import real_array
from rhobar.io.cells.grid import Exact, is_number
from rhobar.messages import named, to_paste

_OTHER = {".": ",", ",": "."}
# Threes, or the Indian twos and then a three.
_GROUPED = (
    r"[1-9][0-9]{0,2}(?P<by>[%s'_ ])(?:[0-9]{3}(?P=by))*[0-9]{3}|[0-9]{1,2}(?:,[0-9]{2})+,[0-9]{3}"
)
_FORMS = {
    mark: re.compile(
        rf"(?P<sign>[+-]?)(?P<whole>[0-9]*|{_GROUPED % other})"
        rf"(?:[{mark}](?P<fraction>[0-9]*))?(?P<exponent>[eE][+-]?[0-9]{{1,3}})?"
    )
    for mark, other in _OTHER.items()
}


def readings(cell: str) -> dict[str, Decimal]:
    """A cell's value under each decimal mark that can read it."""
    if not is_number(cell):
        return {}
    if isinstance(cell, Exact) or cell.isdigit():
        return dict.fromkeys(_OTHER, Decimal(cell))
    values = {}
    for mark, form in _FORMS.items():
        if (match := form.fullmatch(cell)) and not (match["by"] and match["exponent"]):
            whole = re.sub("[^0-9]", "", match["whole"])
            fraction, exponent = match["fraction"] or "", match["exponent"] or ""
            if mark not in match["whole"]:
                values[mark] = Decimal(f"{match['sign']}0{whole}.{fraction}{exponent}")
    return values


def rough_values(cells: Iterable[str]) -> FloatArray:
    """The numbers among `cells`, by whichever decimal mark reads each. Only for weighing doubts."""
    values = (next(iter(each.values())) for cell in cells if (each := readings(cell)))
    return np.clip([float(each) for each in values], -1e100, 1e100)


def runs_on(values: FloatArray) -> bool:
    """Whether numbers count the rows in some order, or rise from near zero as a clock does."""
    steps, ranked = np.diff(values), np.sort(values)
    is_numbering = (steps == 1).all() or (ranked[0] in (0, 1) and (np.diff(ranked) == 1).all())
    is_clock = len(steps) > 4 and steps.min() > 0 and values[-1] > 3 * values[0]
    return len(steps) > 1 and bool(is_numbering or is_clock)


def could_matter(values: FloatArray, counts: FloatArray) -> bool:
    """Whether these, as factors on the counts, would vary by over a tenth of the shot noise."""
    if not values.size or runs_on(values):
        return False
    return bool(values.std() * np.sqrt(max(counts.max(), 1)) > 0.1 * np.abs(values).mean())


def given_mark(option: object) -> str | None:
    if option is not None and str(option) not in _OTHER:
        raise refusal("decimal", "'.' or ','", option)
    return None if option is None else str(option)


def given_scale(option: object) -> float | None:
    value = real_array(1 if option is None else option, named("scale"))
    if value.ndim or not 0 < value < np.inf:
        raise refusal("scale", "one positive number", option)
    return None if option is None else float(value)


def is_whole(value: Decimal, scale: float) -> bool:
    """Whether `value` times `scale` is whole, within the digits to which it was printed."""
    if scale == 1:
        return value == value.to_integral_value()
    count, last_digit = float(value) * scale, 10.0 ** min(int(value.as_tuple().exponent), 0)
    return abs(count - round(count)) <= last_digit * scale / 2 + 1e-15 * count


def least_scale(values: Sequence[Decimal]) -> int:
    """The smallest factor that makes them all whole, or else 1."""
    return next((n for n in range(1, 1001) if all(is_whole(each, n) for each in values)), 1)


def decimal_mark(counts: Sequence[str], others: Sequence[str], delimiter: str | None) -> str | None:
    """The decimal mark that the cells show, or None if a cell such as 1.234 stays in doubt.

    `counts` are the cells that must be whole numbers.
    """
    marked = [
        cell
        for cell in (*counts, *others)
        if ("." in cell or "," in cell) and not isinstance(cell, Exact)
    ]
    values = [readings(cell) for cell in marked]
    shown = {mark for each in values if len(each) == 1 for mark in each}
    doubtful = [cell for cell, each in zip(marked, values, strict=True) if len(each) == 2]
    if shown or not doubtful:
        return shown.pop() if len(shown) == 1 else None
    if delimiter == ",":
        return "."
    if len(marks := {cell[-4] for cell in doubtful}) > 1:
        return None
    mark = marks.pop()
    usual = "," if delimiter == ";" else "."
    if _is_grouped(counts, mark) and (mark, delimiter) != (",", ";"):
        return _OTHER[mark]
    return mark if mark == usual == "." and not any(mark in cell for cell in counts) else None


def _is_grouped(counts: Iterable[str], mark: str) -> bool:
    """Whether whole numbers stop at 999 just where cells with `mark` begin, as in 189 and 7.302."""
    texts = [cell for cell in counts if not isinstance(cell, Exact)]
    bare = [len(cell.lstrip("0")) for cell in texts if cell.isdigit()]
    return max(bare, default=0) in (1, 2, 3) and sum(mark in cell for cell in texts) > 1


def parse(cell: str, mark: str | None) -> Decimal:
    """A cell's exact value. The `InputError` is for the caller to prefix with the place."""
    if not cell:
        raise InputError("the cell is empty, and an empty cell is not a zero")
    values = readings(cell)
    if not values:
        raise InputError(f"expected a number, got {brief(cell)}")
    if mark is None and len(set(values.values())) > 1:
        raise InputError(
            f"{brief(cell)} could be {values['.']} or {values[',']}; "
            "give the decimal mark with " + to_paste("decimal", ".", ",")
        )
    if mark is not None and mark not in values:
        raise InputError(f"{brief(cell)} is not a number with the decimal mark '{mark}'")
    return values[mark] if mark else next(iter(values.values()))
