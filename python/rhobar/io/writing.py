"""Write an `Experiment` so that `read` gives it back whole."""

import os
import warnings
from pathlib import Path

from rhobar.arguments import brief
from rhobar.errors import InputError, RhobarWarning
from rhobar.experiment import BaseExperiment
from rhobar.experiment.limits import MAX_FILE_BYTES
from rhobar.io.csv_writing import csv_text
from rhobar.io.native import json_text
from rhobar.output_files import write_atomically


def write(experiment: BaseExperiment, path: str | os.PathLike[str]) -> None:
    """Write the format that the suffix of `path` names."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, got {brief(path)}")
    target = Path(path)
    formats = {".json": json_text, ".csv": csv_text}
    if target.suffix.lower() not in formats:
        raise InputError(f"{target}: expected a name that ends in {' or '.join(formats)}")
    content = formats[target.suffix.lower()](experiment).encode()
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            f"{target}: it would exceed {MAX_FILE_BYTES >> 20} MiB, the most that can be read back"
        )
    write_atomically(target, content)
    if experiment.bit_order and target.suffix.lower() == ".csv":
        warnings.warn(
            f"{target} has the first party's digit first, and does not record that this party is "
            "Qiskit's qubit 0. To compare it with Qiskit's states later, write a .json file",
            RhobarWarning,
            stacklevel=3,
        )
