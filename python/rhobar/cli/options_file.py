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
from rhobar.output_files import OutputKind, check_replaceable, write_output

_HEADING = "# Flags for rhobar. Use them with --options and this file's name.\n"
_OWN = ("--options", "--write-options", "--help", "--force")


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


def _is_written(path: Path) -> bool:
    """Not once it has someone's comments, which would be lost."""
    first, *rest = read_text(path).splitlines(keepends=True)
    return first == _HEADING and not any(line.lstrip().startswith("#") for line in rest)


_KIND = OutputKind("a file of options", (".toml",), _is_written)


def check_target(path: str, force: bool) -> None:
    if Path(path).suffix.lower() not in _KIND.suffixes:
        raise InputError(f"--write-options: expected a name that ends in .toml, got {path!r}")
    check_replaceable(os.path.expanduser(path), _KIND, force)


def write(path: str, given: Mapping[str, Any], force: bool) -> None:
    """`given` are keywords. Other flags that were written there before are kept."""
    target = os.path.expanduser(path)
    values = load(path) if _KIND.is_at(target) else {}
    values |= {flag_of(name): value for name, value in given.items()}
    lines = (f"{flag[2:]} = {_toml(flag, value)}\n" for flag, value in values.items())
    write_output(target, _KIND, lambda: (_HEADING + "".join(lines)).encode(errors="replace"), force)


def _toml(flag: str, value: Any) -> str:
    plain = value if isinstance(value, bool | int | float) else _text(flag, value)
    return json.dumps(plain, ensure_ascii=False).replace("\x7f", "\\u007f")
