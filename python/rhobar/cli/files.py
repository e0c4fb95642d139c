"""Finds the input files, and makes sure of the output files before any sampling."""

import glob
import io
import os
from argparse import Namespace
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rhobar import storage
from rhobar.cli import flags, values
from rhobar.errors import InputError, is_ambiguous
from rhobar.experiment import BaseExperiment
from rhobar.io.reading import read_either, read_quietly
from rhobar.output_files import PAGE_SUFFIXES, check_suffix, try_folder_of, write_atomically
from rhobar.report.table import TABLE_SUFFIXES, is_table

_NAME = "{name}"
_PICTURES = (".png", ".pdf", ".svg")
_OUTPUTS = {
    "--table": TABLE_SUFFIXES,
    "--save": storage.SUFFIXES,
    "--report": PAGE_SUFFIXES,
    "--plot": _PICTURES,
}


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
    if table is None or not _is_earlier_table(table):
        return found
    return [each for each in found if _identity(each) != _identity(table)] or found


def read_counts(
    path: str, options: dict[str, Any], kind: type[BaseExperiment] | None = None
) -> BaseExperiment:
    """By default a state's or a process's, as the file has it."""
    try:
        return read_quietly(path, options, kind) if kind else read_either(path, options)
    except InputError:
        if storage.is_saved(path):
            raise InputError(f"{path}: a saved posterior; open it with 'rhobar show'") from None
        raise


def output_for(template: str, source: str) -> str:
    return os.path.expanduser(template).replace(
        _NAME, Path(os.path.abspath(source)).name if os.path.isdir(source) else Path(source).stem
    )


def write_picture(figure: Any, path: str) -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=Path(path).suffix[1:].lower(), dpi=170)
    write_atomically(Path(path), buffer.getvalue())


def check_outputs(given: Namespace, sources: Sequence[str]) -> None:
    """Refuse outputs that could not be written, or that would replace an input or each other."""
    outputs = []
    for flag in _OUTPUTS:
        if (template := getattr(given, flag[2:], None)) is None:
            continue
        if flag in ("--report", "--plot") and find_spec("matplotlib") is None:
            raise InputError(f"{flag} needs matplotlib; install it with: pip install matplotlib")
        if flag == "--plot" and Path(template).suffix.lower() not in _PICTURES:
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
        cause = taken.get(_identity(path)) or _obstacle(
            path, flags.keywords(given, flags.READING, flags.PREPARED)
        )
        is_in_input = _identity(os.path.dirname(os.path.abspath(path))) in taken
        if (
            is_in_input
            and os.path.exists(path)
            and flag == "--table"
            and not _is_earlier_table(path)
        ):
            cause = cause or "is in a folder of counts"
        if cause:
            raise InputError(f"{flag}: {path or repr(path)} {cause}; choose another path")
        check_suffix(flag, path, _OUTPUTS[flag])
        taken[_identity(path)] = "would be written twice"


def _identity(path: str) -> object:
    """Equal for two names of one file, whether or not it exists yet."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino


def _obstacle(path: str, reading: dict[str, Any]) -> str | None:
    if not os.path.basename(path) or (os.path.exists(path) and not os.path.isfile(path)):
        return "is not a regular file"
    try:
        try_folder_of(path)
        os.stat(path)
    except OSError as error:
        absent = isinstance(error, FileNotFoundError) and error.filename == path
        return None if absent else f"cannot be written: {error.strerror}"
    if not os.access(path, os.W_OK):
        return "is read-only"
    # `--table *.csv` makes the first data file the table, and no longer an input.
    if not _is_earlier_table(path) and _holds_counts(path, reading):
        return "holds counts, which would be lost"
    return None


def _holds_counts(path: str, reading: dict[str, Any]) -> bool:
    for options in (reading, {}):
        try:
            read_either(path, options)
        except InputError as error:
            if not is_ambiguous(error):
                continue
        return True
    return False


def _is_earlier_table(path: str) -> bool:
    return os.path.isfile(path) and os.access(path, os.R_OK) and is_table(path)
