"""Turns the text of a flag into the value that its keyword takes."""

import csv
import io
import json
import re
from argparse import ArgumentTypeError
from contextlib import suppress
from typing import Any

import numpy as np

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.io.decoding.text import decode, parse_json, read_bytes
from rhobar.units import in_units

_TARGET_FILES = (".npy", ".txt", ".csv", ".json")


def number(text: str, option: str = "") -> int | float:
    """``1000``, ``1e3``, or ``2min`` if `option` takes units. It says which numbers it takes."""
    if isinstance(quantity := _quantity(option, text), float):
        return quantity
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    raise ArgumentTypeError(f"expected a number, got {brief(text)}")


def numbers(text: str, option: str = "") -> Any:
    """``0.5``, ``5ns``, ``1,1i``, rows as in ``1,0;0,1``, or brackets to any depth."""
    listed = text.strip()
    if "[" not in listed and re.search(r"[,;\n]", listed):
        rows = [f"[{row}]" for row in re.split(r"[;\n]", listed) if row.strip()]
        listed = rows[0] if len(rows) == 1 else f"[{','.join(rows)}]"
    quoted = re.sub(r"[^\[\],\s][^\[\],]*", lambda word: json.dumps(word[0]), listed)
    try:
        words = _converted(parse_json(quoted, ""), option)
    except ValueError:
        raise ArgumentTypeError(
            f"expected numbers between commas, as in 0.5,1 or 1,0;0,1i, got {brief(text)}"
        ) from None
    return _quantity(option, words)


def _quantity(option: str, value: Any) -> Any:
    try:
        return in_units(option, value)
    except InputError as error:
        raise ArgumentTypeError(str(error).removeprefix(f"{option}: ")) from None


def _converted(value: Any, option: str) -> Any:
    """Numbers, but a quantity stays text, so that a bare number beside it can be told."""
    if isinstance(value, list):
        return [_converted(each, option) for each in value]
    if not re.search(r"[0-9][ij]\s*$", value) and isinstance(_quantity(option, value), float):
        return value
    word = re.sub(r"\s*([+-])\s*", r"\1", value.strip().replace("−", "-"))
    number = complex(re.sub(r"i(?=\)?$)", "j", word))
    return number if number.imag else number.real


def named_numbers(text: str, option: str = "") -> Any:
    """`numbers`, or a mapping such as ``A0=0.5,A1=0.6``."""
    if "=" not in text:
        return numbers(text, option)
    return {name: numbers(value, option) for name, value in _mapping(text).items()}


def efficiencies(text: str, option: str) -> Any:
    """A mode's name, or `named_numbers`."""
    return text if re.fullmatch(r"[A-Za-z_-]+", text) else named_numbers(text, option)


def imperfections(text: str) -> Any:
    """``auto``, ``none``, or names with any known sizes, as ``unpaired,misalignment=0.03``."""
    entries = [each.partition("=") for each in _split(text)]
    if "=" not in text:
        return text.strip() if len(entries) == 1 else [name for name, _, _ in entries]
    return {name.strip(): number(size) if equals else None for name, equals, size in entries}


def columns(text: str) -> Any:
    """``Coinc=counts,3=ignore``, or the names of all columns in order."""
    return _mapping(text) if "=" in text else _split(text)


def labels(text: str) -> Any:
    """``HH,HV,VH``, or letters as they stand."""
    return _split(text) if "," in text else text


def select(text: str) -> dict[str, str]:
    """``state=phi+`` or ``0=1,1=0``."""
    return _mapping(text)


def bases(text: str) -> list[tuple[str, Any]]:
    """``P=1,1i`` for a ket, ``Q=1,1i;1,-1i`` for a basis, ``e=H`` for a label, or several."""
    if "=" not in text:
        raise ArgumentTypeError(f"expected LABEL=KET, such as P=1,1i, got {brief(text)}")
    found: list[tuple[str, Any]] = []
    for word in _split(text):
        label, equals, start = word.partition("=")
        if equals or not found:
            found.append((label.strip(), start))
        else:
            found[-1] = found[-1][0], f"{found[-1][1]},{word}"
    return [
        (label, kets.strip() if re.fullmatch(r"[A-Za-z+\s-]+", kets) else numbers(kets))
        for label, kets in found
    ]


def delimiter(text: str) -> str:
    """A tab is hard to type."""
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)


def is_state_file(text: str) -> bool:
    return text.lower().endswith(_TARGET_FILES)


def state(text: str) -> Any:
    """A state's name as it stands, or its entries, typed out or in a file."""
    try:
        if not is_state_file(text):
            return numbers(text) if re.search(r"[,;\[]", text) else text
        content = read_bytes(text)
        if not text.lower().endswith(".npy"):
            return numbers(decode(content, text))
    except ArgumentTypeError as error:
        raise InputError(f"{text if is_state_file(text) else 'the state'}: {error}") from None
    try:
        return np.load(io.BytesIO(content), allow_pickle=False)
    except Exception:  # NumPy passes on whatever Python's tokenizer raises.
        raise InputError(f"{text}: expected an array of numbers in .npy format") from None


def _split(text: str) -> list[str]:
    """At commas that are not in quotes, or in the brackets of a list after =."""
    guarded = re.sub(r"(?<==)\[[^=]*\]", lambda listed: listed[0].replace(",", "\x1f"), text)
    try:
        words = next(csv.reader([guarded], skipinitialspace=True))
        return [each.replace("\x1f", ",").strip() for each in words]
    except csv.Error:
        raise ArgumentTypeError(f"expected one line of names, got {brief(text)}") from None


def _mapping(text: str) -> dict[str, str]:
    found = {}
    for entry in _split(text):
        name, _, value = (each.strip() for each in entry.rpartition("="))
        if not name or name in found:
            raise ArgumentTypeError(f"expected NAME=VALUE, once for each name, got {brief(entry)}")
        found[name] = value
    return found
