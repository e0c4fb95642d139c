"""Write an `Experiment` so that `read` gives it back whole."""

import os
import warnings
from pathlib import Path

from rhobar.errors import InputError, RhobarWarning
from rhobar.experiment import BaseExperiment
from rhobar.experiment.limits import MAX_FILE_BYTES
from rhobar.io.files import read_bytes
from rhobar.io import native
from rhobar.io.csv_writing import csv_text
from rhobar.io.reading import read_either
from rhobar.output_files import OutputKind, as_path, write_output

_WRITERS = {".json": native.json_text, ".csv": csv_text}


def _content(experiment: BaseExperiment, target: Path) -> bytes:
    content = _WRITERS[target.suffix.lower()](experiment).encode()
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"{target}: it would exceed {MAX_FILE_BYTES >> 20} MiB, the most that can be read back"
        )
    return content


def _is_written(path: Path) -> bool:
    """A table has no place for a mark, so it must be byte for byte what its counts would give."""
    content = read_bytes(path)
    if path.suffix.lower() == ".json":
        return content.startswith(b'{\n"format": "rhobar-')
    return content == _content(read_either(path, {}), path)


COUNTS = OutputKind("counts", tuple(_WRITERS), _is_written)


def write(experiment: BaseExperiment, path: str | os.PathLike[str], force: bool = False) -> None:
    """Write the format that the suffix of `path` names."""
    target = as_path(path)
    if target.suffix.lower() not in COUNTS.suffixes:
        raise InputError(f"{target}: expected a name that ends in {' or '.join(COUNTS.suffixes)}")
    write_output(target, COUNTS, lambda: _content(experiment, target), force)
    if experiment.bit_order and target.suffix.lower() == ".csv":
        warnings.warn(
            f"{target} has the first party's digit first, and does not record that this party is "
            "Qiskit's qubit 0. To compare it with Qiskit's states later, write a .json file",
            RhobarWarning,
            stacklevel=3,
        )
