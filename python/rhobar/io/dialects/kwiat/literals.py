"""Numbers and nested lists as Kwiat files spell them. They are parsed, never evaluated."""

import cmath
import re
from functools import lru_cache
from typing import Any, TypeAlias

from rhobar.arguments import brief
from rhobar.errors import InputError

MAX_DEPTH = 8
MAX_NUMBER_LENGTH = 120

_REAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?"
# The web tool puts the imaginary unit first (i0.707); Python and MATLAB put it last.
_TERM = re.compile(
    rf"\s*(?P<sign>[+-]?)\s*(?:[ij]\*?(?P<after>{_REAL})"
    rf"|(?P<before>{_REAL})?\*?(?:im|[ij])|(?P<real>{_REAL}))"
)
_SCALAR_WRAPPER = re.compile(r"(?:(?:np|numpy)\.(?:float|int|complex)[0-9]*)?\((.*)\)")
_LIST_TOKEN = re.compile(r"[\[\],;]|[^\[\],;]+")

Nested: TypeAlias = "complex | Listing"


class Listing(list[Nested]):
    """A list that remembers the line on which it opened."""

    def __init__(self, line: int) -> None:
        super().__init__()
        self.line = line


def parse_number(text: str) -> complex | None:
    """Return the finite number that `text` spells, or None."""
    text = text.strip()
    return _parse_short(text) if len(text) <= MAX_NUMBER_LENGTH else None


@lru_cache(maxsize=256)  # most cells repeat a few amplitudes
def _parse_short(text: str) -> complex | None:
    text = text.lower().replace("−", "-")
    if wrapped := _SCALAR_WRAPPER.fullmatch(text):
        text = wrapped[1].strip()
    parts: dict[bool, float] = {}
    position = 0
    while position < len(text):
        term = _TERM.match(text, position)
        if term is None or (parts and not term["sign"]):
            return None
        is_real = term["real"] is not None
        if is_real in parts:
            return None
        digits = term["real"] or term["after"] or term["before"] or "1"
        parts[is_real] = float(term["sign"] + digits)
        position = term.end()
    value = complex(parts.get(True, 0.0), parts.get(False, 0.0))
    return value if parts and cmath.isfinite(value) else None


def require_number(text: str, place: str) -> complex:
    """Return the number that `text` spells; `place` starts the message if there is none."""
    value = parse_number(text)
    if value is None:
        found = brief(text.strip()) if text.strip() else "nothing"
        raise InputError(f"{place}: expected a number such as 12, 0.707 or 0.707j, found {found}")
    return value


def number(value: object, place: str) -> complex:
    """A number of JSON or TOML, or a string that spells one, as complex numbers must."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise InputError(f"{place}: expected a number, found {brief(value)}")
    return require_number(str(value), place)


def listing_of(values: list[Any], place: str, depth: int = 1) -> Listing:
    """A list of JSON or TOML, as `parse_list` would give it."""
    if depth > MAX_DEPTH:
        raise InputError(f"{place}: lists nest more than {MAX_DEPTH} deep")
    listing = Listing(0)
    for value in values:
        is_list = isinstance(value, list)
        listing.append(listing_of(value, place, depth + 1) if is_list else number(value, place))
    return listing


class _OpenList:
    """A list whose closing bracket is still to come."""

    def __init__(self, line: int) -> None:
        self.items = Listing(line)
        self.earlier_rows = Listing(line)  # those that MATLAB's semicolon has ended
        self.has_commas = False
        self.awaits_item = True

    def add(self, item: Nested) -> None:
        self.items.append(item)
        self.awaits_item = False

    def end_row(self, line: int) -> None:
        if self.items:
            self.earlier_rows.append(self.items)
        self.items = Listing(line)
        self.awaits_item = True

    def close(self) -> Listing:
        if not self.earlier_rows:
            return self.items
        self.end_row(0)
        return self.earlier_rows


def parse_list(text: str, start: int, name: str, line: int) -> tuple[Listing, int]:
    """Parse the list that opens at `text[start]`, on `line`. Return it and where it ends."""
    stack: list[_OpenList] = []
    for match in _LIST_TOKEN.finditer(text, start):
        token = match[0]
        if token == "[":
            if len(stack) == MAX_DEPTH:
                raise InputError(f"{name}, line {line}: lists nest more than {MAX_DEPTH} deep")
            stack.append(_OpenList(line))
        elif token == "]":
            closed = stack.pop().close()
            if not stack:
                return closed, match.end()
            stack[-1].add(closed)
        elif token == ";":
            stack[-1].end_row(line)
        elif token == ",":
            if stack[-1].awaits_item:
                raise InputError(f"{name}, line {line}: a list has an empty entry before a comma")
            stack[-1].has_commas = stack[-1].awaits_item = True
        else:
            if not token.isspace():
                first_line = line + token.count("\n", 0, len(token) - len(token.lstrip()))
                if not stack[-1].items:
                    stack[-1].items.line = first_line
                # Spaces part the entries only of a list that has no commas.
                commas = stack[-1].has_commas or text.startswith(",", match.end())
                for cell in [token] if commas else token.split():
                    stack[-1].add(require_number(cell, f"{name}, line {first_line}"))
            line += token.count("\n")
    raise InputError(
        f"{name}, line {stack[-1].items.line}: the list that opens here is never closed; "
        "is the file cut short?"
    )
