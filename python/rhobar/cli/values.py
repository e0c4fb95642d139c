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
from rhobar.io.files import read_bytes
from rhobar.io.text import decode, parse_json

_TARGET_FILES = (".npy", ".txt", ".csv", ".json")


def number(text: str) -> int | float:
    """``1000`` or ``1e3``. The option says which numbers it takes."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    raise ArgumentTypeError(f"expected a number, got {brief(text)}")


def numbers(text: str) -> Any:
    """``0.5``, ``1,1i``, rows as in ``1,0;0,1``, or brackets to any depth."""
    listed = text.strip()
    if "[" not in listed and re.search(r"[,;\n]", listed):
        rows = [f"[{row}]" for row in re.split(r"[;\n]", listed) if row.strip()]
        listed = rows[0] if len(rows) == 1 else f"[{','.join(rows)}]"
    quoted = re.sub(r"[^\[\],\s][^\[\],]*", lambda word: json.dumps(word[0]), listed)
    try:
        return _converted(parse_json(quoted, ""))
    except ValueError:
        raise ArgumentTypeError(
            f"expected numbers between commas, as in 0.5,1 or 1,0;0,1i, got {brief(text)}"
        ) from None


def _converted(value: Any) -> Any:
    if isinstance(value, list):
        return [_converted(each) for each in value]
    word = re.sub(r"\s*([+-])\s*", r"\1", value.strip().replace("−", "-"))
    number = complex(re.sub(r"i(?=\)?$)", "j", word))
    return number if number.imag else number.real


def named_numbers(text: str) -> Any:
    """`numbers`, or a mapping such as ``A0=0.5,A1=0.6``."""
    if "=" not in text:
        return numbers(text)
    return {name: numbers(value) for name, value in _mapping(text).items()}


def efficiencies(text: str) -> Any:
    """A mode's name, or `named_numbers`."""
    return text if re.fullmatch(r"[A-Za-z_-]+", text) else named_numbers(text)


def imperfections(text: str) -> Any:
    """``auto``, ``none``, or names with any known sizes, as ``unpaired,misalignment=0.03``."""
    entries = [each.partition("=") for each in _split(text)]
    if "=" not in text:
        return text.strip() if len(entries) == 1 else [name for name, _, _ in entries]
    return {name.strip(): number(size) if equals else None for name, equals, size in entries}


def columns(text: str) -> Any:
    """``Coinc=counts,3=ignore``, or the names of all columns in order."""
    return _mapping(text) if "=" in text else _split(text)


def basis(text: str) -> tuple[str, Any]:
    """``P=1,1i`` for a ket, or ``Q=1,1i;1,-1i`` for a basis."""
    label, equals, kets = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"expected LABEL=KET, such as P=1,1i, got {brief(text)}")
    return label.strip(), numbers(kets)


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
    try:
        return [each.strip() for each in next(csv.reader([text], skipinitialspace=True))]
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
