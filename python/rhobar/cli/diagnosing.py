"""The ``diagnose`` command."""

import io
import json
import os
from argparse import Namespace
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path

from rhobar import diagnosis, measures
from rhobar.cli import console, files, flags, values
from rhobar.errors import InputError
from rhobar.io.files import write_atomically
from rhobar.report.content import Target

_PICTURES = ("png", "pdf", "svg")


def diagnose(given: Namespace) -> int:
    kind = None if given.plot is None else _picture_kind(given.plot)
    data = files.read_counts(given.file, flags.keywords(given, flags.READING))
    target = None
    if given.target is not None:
        state = measures.as_state(
            values.state(given.target), data.subsystems, circular=data.circular
        )
        target = Target(given.target if len(given.target) < 30 else "the target", state)
    found = diagnosis.diagnose(data, target, **flags.keywords(given, flags.APPARATUS))
    console.show(_json(found) if given.json else str(found))
    if kind is not None:
        buffer = io.BytesIO()
        found.plot().savefig(buffer, format=kind, dpi=170)
        write_atomically(Path(os.path.expanduser(given.plot)), buffer.getvalue())
    return console.DONE


def _picture_kind(path: str) -> str:
    if (kind := Path(path).suffix[1:].lower()) not in _PICTURES:
        raise InputError(f"--plot: expected a path that ends in .png, .pdf or .svg, got {path!r}")
    if find_spec("matplotlib") is None:
        raise InputError("--plot needs matplotlib; install it with: pip install matplotlib")
    return kind


def _json(found: diagnosis.Diagnosis) -> str:
    candidates = [
        {name: value for name, value in asdict(each).items() if name != "rho"}
        | {"purity": float(measures.purity(each.rho)), "chosen": each is found.chosen}
        for each in found.candidates
    ]
    names = ("target", "testable", "slips", "conclusion")
    document = {"file": found.name, **{name: getattr(found, name) for name in names}}
    return json.dumps(document | {"candidates": candidates}, indent=2, allow_nan=False)
