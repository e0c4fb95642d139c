"""The ``diagnose`` command."""

import io
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rhobar import diagnosis, measures
from rhobar.cli import console, files, flags
from rhobar.cli.results import TargetFlag, json_text
from rhobar.errors import InputError
from rhobar.io.files import write_atomically


def diagnose(given: Namespace) -> int:
    if given.plot is not None and Path(given.plot).suffix.lower() not in files.PICTURES:
        raise InputError(
            f"--plot: expected a path that ends in .png, .pdf or .svg, got {given.plot!r}"
        )
    files.check_outputs(given, [given.file])
    data = files.read_counts(given.file, flags.keywords(given, flags.READING, flags.PREPARED))
    target = TargetFlag(given).of(data)
    for doubt in data.doubts:
        console.tell("warning: " + doubt)
    found = diagnosis.diagnose(
        data, target, **flags.keywords(given, flags.APPARATUS, flags.OF_PROCESS)
    )
    console.show(json_text(_record(found)) if given.json else str(found))
    if given.plot is not None:
        buffer, path = io.BytesIO(), Path(files.output_for(given.plot, given.file))
        found.plot().savefig(buffer, format=path.suffix[1:].lower(), dpi=170)
        write_atomically(path, buffer.getvalue())
    return console.DONE


def _record(found: diagnosis.Diagnosis) -> dict[str, Any]:
    candidates = [
        {name: value for name, value in asdict(each).items() if name != "rho"}
        | {"purity": float(measures.purity(each.rho)), "chosen": each is found.chosen}
        for each in found.candidates
    ]
    names = ("target", "testable", "slips", "conclusion")
    document = {"file": found.name, **{name: getattr(found, name) for name in names}}
    return document | {"candidates": candidates}
