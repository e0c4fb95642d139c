"""A TOML file of flags, so that a lab describes its layout once."""

import json
import os
from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.io.decoding.text import read_text, toml_tree
from rhobar.messages import as_typed, flag_of
from rhobar.output_files import write_atomically

_HEADING = "# Flags for rhobar. Use them with --options and this file's name.\n"
_OWN = ("--options", "--write-options", "--help")


def load(path: str) -> dict[str, Any]:
    """The file's values by flag. A key may have hyphens or underscores."""
    text = read_text(os.path.expanduser(path))
    try:
        document = toml_tree(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path}: not valid TOML: {error}. Text stands in quotes, as in window = "5ns"'
        ) from None
    found = {flag_of(key.lstrip("-")): value for key, value in document.items()}
    if len(found) < len(document):
        raise InputError(f"{path}: a flag is given twice, in two spellings")
    return found


def as_arguments(
    path: str, command: ArgumentParser, others: Collection[ArgumentParser], typed: Sequence[str]
) -> list[str]:
    """The flags that `command` takes. Those of `others` are passed over, so one file serves all."""
    arguments = []
    for flag, value in load(path).items():
        if flag in _OWN or not any(flag in each._option_string_actions for each in others):
            raise InputError(f"{path}: {brief(flag[2:])} is no flag that this file can hold")
        action = command._option_string_actions.get(flag)
        if action is None:
            continue
        if (action.nargs == 0) != isinstance(value, bool):
            expected = "true or false" if action.nargs == 0 else "a value, and not true or false"
            raise InputError(f"{path}: {flag[2:]}: expected {expected}, got {brief(value)}")
        if action.nargs != 0:
            is_typed = any(each.partition("=")[0] == flag for each in typed)
            arguments += [f"{flag}={_text(flag, value)}"] * (not is_typed)
        elif value or isinstance(action, BooleanOptionalAction):
            arguments.append(flag if value else next(s for s in action.option_strings if s != flag))
    return arguments


def _text(flag: str, value: Any) -> str:
    is_numbers = isinstance(value, list) and not all(isinstance(each, str) for each in value)
    return f"[{as_typed(value)}]" if is_numbers and flag != "--rows" else as_typed(value)


def check_target(path: str) -> None:
    """A file that someone wrote by hand is never replaced."""
    if Path(path).suffix.lower() != ".toml":
        raise InputError(f"--write-options: expected a name that ends in .toml, got {path!r}")
    if os.path.lexists(target := os.path.expanduser(path)):
        lines = read_text(target).splitlines(keepends=True) if os.path.isfile(target) else []
        if lines[:1] != [_HEADING] or any(line.lstrip().startswith("#") for line in lines[1:]):
            raise InputError(f"--write-options: {path} was written by hand; choose another path")


def write(path: str, given: Mapping[str, Any]) -> None:
    """`given` are keywords. Other flags that the file holds already are kept."""
    target = Path(os.path.expanduser(path))
    values = load(path) if target.exists() else {}
    values |= {flag_of(name): value for name, value in given.items()}
    lines = (f"{flag[2:]} = {_toml(flag, value)}\n" for flag, value in values.items())
    write_atomically(target, (_HEADING + "".join(lines)).encode(errors="replace"))


def _toml(flag: str, value: Any) -> str:
    plain = value if isinstance(value, bool | int | float) else _text(flag, value)
    return json.dumps(plain, ensure_ascii=False).replace("\x7f", "\\u007f")
