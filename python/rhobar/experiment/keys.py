"""Which detectors an outcome's key names, in each of the ways that labs and kits write one."""

import math
import re
from collections.abc import Collection, Mapping
from numbers import Integral
from typing import Any, NamedTuple

from rhobar.arguments import brief, refusal
from rhobar.errors import InputError, ambiguous
from rhobar.messages import to_paste

Pattern = tuple[int, ...]

IGNORED = -1
"""In a pattern: this party is ignored. It indexes the last entry of the party's axis."""
UNSELECTED: Pattern = ()
"""The pattern of a key whose classical bits have other values than those selected."""

# The two ports of a splitter, as labs name them.
_PORT_ALPHABETS = ("HV", "TR", "+-")
_EIGENVALUES = re.compile(r"[(\[]?(?:[+-]?1[\s,_]*){1,64}[)\]]?")
_PREFIXED = re.compile("0x[0-9a-f]+|0b[01]+")
_NUMBER = re.compile(_PREFIXED.pattern + "|0|[1-9][0-9]{0,18}")
# An eigenvalue that a kit has worked out may miss 1 in its last digits.
_REAL_ONE = re.compile(r"(?<![\w.])([+-]?)(?:1\.0*|1\.0{6}[0-9]+|0\.9{6}[0-9]*)(?![\w.])")
_MOST_BITS = 2**16


class Coding(NamedTuple):
    """How keys are to be read: the options `bit_order` and `select`."""

    bit_order: str | None = None
    select: Mapping[int, int] | None = None

    @classmethod
    def of(cls, bit_order: object, select: object = None) -> "Coding":
        order = None if bit_order is None else str(bit_order).removesuffix("-endian")
        if order not in (None, "big", "little"):
            raise refusal("bit_order", "'big' or 'little'", bit_order)
        return cls(order, selected_bits(select))

    def ask_order(self, what: str) -> None:
        """Refuse unless the order was stated. `what` names the counts that need it."""
        if self.bit_order is None:
            raise ambiguous(
                f"{what} do not show which bit goes with the first letter of a label. Say that it "
                "is the highest (big) or the lowest (little) with "
                + to_paste("bit_order", "big", "little")
            )

    def ordered(self, pattern: Pattern) -> Pattern:
        return pattern[::-1] if self.bit_order == "little" else pattern

    def turned(self, value: Any, depth: int = 4) -> Any:
        """With each of Qiskit's states in it turned round, if its qubit 0 is the first party."""
        if self.bit_order != "little" or not depth:
            return value
        if hasattr(value, "reverse_qargs"):
            return value.reverse_qargs()
        if isinstance(value, Mapping):
            return {key: self.turned(each, depth - 1) for key, each in value.items()}
        is_nested = isinstance(value, list | tuple)
        return [self.turned(each, depth - 1) for each in value] if is_nested else value


def selected_bits(select: Any) -> dict[int, int]:
    """The `select` option for kits: the value of each classical bit, numbered from the right."""
    if select is None:
        return {}
    expected = "classical bits by number and their values, as {0: 1}"
    if not isinstance(select, Mapping) or not all(
        re.fullmatch("[0-9]{1,5}=[01]", f"{bit}={value}") and int(bit) < _MOST_BITS
        for bit, value in select.items()
    ):
        raise refusal("select", expected, select)
    return {int(bit): int(value) for bit, value in select.items()}


def parse_outcome(key: str, parties: int) -> Pattern | None:
    """The detector of each party in ``01``, ``c0x1``, ``10,3``, ``HV``, ``TR`` or ``+-``."""
    text = key.strip().upper().replace("−", "-").removeprefix("C").strip(" _|<>⟩()")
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


def decode(keys: Collection[Any], outcomes: Pattern, coding: Coding) -> dict[Any, Pattern | None]:
    """Each key's pattern, or None if it has none. `outcomes` is each party's number of them.

    The keys are judged together, since 1 is outcome 1 beside 0 but outcome 0 beside -1.
    """
    texts = {key: key_text(key) for key in keys}
    select = coding.select or {}
    sizes = (2,) * (len(outcomes) + len(select)) if select else coding.ordered(outcomes)
    is_signed = are_eigenvalues(texts.values())
    if is_signed:
        texts = {
            key: ",".join("01"[each == "-1"] for each in re.findall("-?1", text))
            for key, text in texts.items()
        }
    digits = {key: parse_outcome(text, len(sizes)) for key, text in texts.items()}
    if not is_signed and are_numbers(keys, sizes):
        if len(outcomes) > 1:
            shown = brief(max(keys, key=texts.__getitem__))
            coding.ask_order(f"unknown outcome {shown}: integer and hexadecimal keys")
        digits = {key: _digits(int(text, 0), sizes) for key, text in texts.items()}
    return {key: found and _selected(found, coding) for key, found in digits.items()}


def register_of(key: object) -> tuple[int, int | None] | None:
    """The number that a key of bits stands for, and how many bits it has if it shows that."""
    if isinstance(key, Integral):
        return (int(key), None) if int(key) >= 0 else None
    text = re.sub("[ _]", "", key.lower()) if isinstance(key, str) else ""
    if re.fullmatch("[01]+", text):
        return int(text, 2), len(text)
    return (int(text, 0), None) if _PREFIXED.fullmatch(text) else None


def are_eigenvalues(texts: Collection[str]) -> bool:
    """Whether keys are written as +1 and -1."""
    is_signed = any("-" in text or "+" in text for text in texts)
    return is_signed and all(_EIGENVALUES.fullmatch(text) for text in texts)


def are_numbers(keys: Collection[Any], sizes: Pattern) -> bool:
    """Whether keys number the joint outcomes, where others have a digit for each party."""
    texts = [key_text(key) for key in keys]
    if any(isinstance(key, tuple) for key in keys):
        return False
    if not texts or not all(_NUMBER.fullmatch(text) for text in texts):
        return False
    if all(_PREFIXED.fullmatch(text) for text in texts):
        return True
    are_short = any(len(text) < len(sizes) for text in texts)
    return are_short and all(int(text, 0) < math.prod(sizes) for text in texts)


def key_text(key: object) -> str:
    """One spelling for a key, whichever type holds it. 1.0 is an eigenvalue, and never a digit."""
    if isinstance(key, tuple):
        return ",".join(key_text(each) for each in key[:64])
    if isinstance(key, Integral) or getattr(getattr(key, "dtype", None), "kind", "") == "b":
        return brief(int(key))  # type: ignore[call-overload]
    text = str(key).strip().lower().replace("−", "-")
    return _REAL_ONE.sub(lambda found: (found[1] or "+") + "1", text)


def _digits(number: int, sizes: Pattern) -> Pattern | None:
    digits = []
    for size in reversed(sizes):
        number, digit = divmod(number, size)
        digits.append(digit)
    return None if number else tuple(reversed(digits))


def _selected(digits: Pattern, coding: Coding) -> Pattern:
    select = coding.select or {}
    if select and max(select) >= len(digits):
        raise InputError(f"the outcomes have no classical bit {max(select)}; the last digit is 0")
    if any(digits[-1 - bit] != value for bit, value in select.items()):
        return UNSELECTED
    kept = (digit for k, digit in enumerate(digits) if len(digits) - 1 - k not in select)
    return coding.ordered(tuple(kept))
