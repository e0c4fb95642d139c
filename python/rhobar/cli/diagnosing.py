"""The ``diagnose`` command."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

from rhobar import diagnosis, measures
from rhobar.cli import console, files, flags
from rhobar.cli.pictures import write_picture
from rhobar.cli.results import TargetFlag, json_text


def diagnose(given: Namespace) -> int:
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
        write_picture(found.plot(), files.output_for(given.plot, given.file), given.force)
    return console.DONE


def _record(found: diagnosis.Diagnosis) -> dict[str, Any]:
    candidates = [
        {name: value for name, value in asdict(each).items() if name != "rho"}
        | {"purity": float(measures.purity(each.rho)), "chosen": each is found.chosen}
        for each in found.candidates
    ]
    names = ("target", "testable", "slips", "conclusion")
    document = {"file": found.name, **{name: getattr(found, name) for name in names}}
    return document | {"candidates": candidates, "causes": list(map(asdict, found.causes))}
