"""Numbers as people and spreadsheets write them, with either decimal mark."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.io.cells.grid import Exact, is_number
from rhobar.messages import to_paste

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
