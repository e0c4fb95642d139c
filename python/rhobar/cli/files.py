"""Finds the input files, and makes sure of the output files before any sampling."""

import glob
import os
from argparse import Namespace
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rhobar import storage
from rhobar.cli import values
from rhobar.cli.pictures import PICTURE
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment
from rhobar.io.reading import read_either, read_quietly
from rhobar.output_files import check_replaceable, check_suffix, try_folder_of
from rhobar.report.html import PAGE
from rhobar.report.table import TABLE

_NAME = "{name}"
_OUTPUTS = {"--table": TABLE, "--save": storage.SAVED, "--report": PAGE, "--plot": PICTURE}


def is_pattern(text: str) -> bool:
    return not os.path.lexists(text) and bool(set("*?[") & set(text))


def expand(patterns: Iterable[str], table: str | None = None) -> list[str]:
    """Expand what the shell did not. An earlier run's table, which *.csv matches, is left out."""
    found = []
    for pattern in patterns:
        if not is_pattern(pattern):
            found.append(pattern)
        elif matches := sorted(glob.glob(os.path.expanduser(pattern))):
            found += matches
        else:
            raise InputError(f"{pattern}: no file matches")
    if table is None or not TABLE.is_at(table):
        return found
    return [each for each in found if _identity(each) != _identity(table)] or found


def read_counts(
    path: str, options: dict[str, Any], kind: type[BaseExperiment] | None = None
) -> BaseExperiment:
    """By default a state's or a process's, as the file has it."""
    try:
        return read_quietly(path, options, kind) if kind else read_either(path, options)
    except InputError:
        if storage.SAVED.is_at(path):
            raise InputError(f"{path}: a saved posterior; open it with 'rhobar show'") from None
        raise


def output_for(template: str, source: str) -> str:
    return os.path.expanduser(template).replace(
        _NAME, Path(os.path.abspath(source)).name if os.path.isdir(source) else Path(source).stem
    )


def check_outputs(given: Namespace, sources: Sequence[str]) -> None:
    """Refuse outputs that could not be written, or that would replace what they may not."""
    outputs = []
    for flag in _OUTPUTS:
        if (template := getattr(given, flag[2:], None)) is None:
            continue
        if flag in ("--report", "--plot") and find_spec("matplotlib") is None:
            raise InputError(f"{flag} needs matplotlib; install it with: pip install matplotlib")
        if flag == "--plot" and Path(template).suffix.lower() not in PICTURE.suffixes:
            raise InputError(
                f"--plot: expected a path that ends in .png, .pdf or .svg, got {template!r}"
            )
        # Only `diagnose`, which takes one file, has a plot for each.
        if flag == "--table" or (flag == "--plot" and "files" in given):
            outputs.append((flag, os.path.expanduser(template)))
        elif len(sources) > 1 and _NAME not in template:
            raise InputError(f"{flag}: with several files, put {_NAME} in the path for each's name")
        else:
            outputs += [(flag, output_for(template, source)) for source in sources]
    inputs = [*sources, *([given.conf] if "conf" in given else [])]
    inputs += [given.options] * (given.options is not None)
    if given.target is not None and values.is_state_file(given.target):
        inputs.append(given.target)
    taken = dict.fromkeys(map(_identity, inputs), "is an input file")
    for flag, path in outputs:
        if cause := taken.get(_identity(path)) or _obstacle(path):
            raise InputError(f"{flag}: {path or repr(path)} {cause}; choose another path")
        check_suffix(flag, path, _OUTPUTS[flag].suffixes)
        check_replaceable(path, _OUTPUTS[flag], given.force)
        taken[_identity(path)] = "would be written twice"


def _identity(path: str) -> object:
    """Equal for two names of one file, whether or not it exists yet."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino


def _obstacle(path: str) -> str | None:
    if not os.path.basename(path) or (os.path.exists(path) and not os.path.isfile(path)):
        return "is not a regular file"
    try:
        try_folder_of(path)
        os.stat(path)
    except OSError as error:
        absent = isinstance(error, FileNotFoundError) and error.filename == path
        return None if absent else f"cannot be written: {error.strerror}"
    return None if os.access(path, os.W_OK) else "is read-only"
