"""Many files at a glance, from their records: a line for each, and a plot."""

import os
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

from rhobar import plot
from rhobar.messages import format_with_error
from rhobar.report.table import added_names
from rhobar.report.text import columns

Record = dict[str, Any]

_TITLES = {
    "quoted_fidelity": "Fidelity",
    "unitarity": "Unitarity",
    "purity": "Purity",
    "concurrence": "Concurrence",
    "bell_phase": "Bell phase (°)",
    "bloch_x": "Bloch x",
    "bloch_y": "Bloch y",
    "bloch_z": "Bloch z",
}


def failed(found: Record) -> list[Record]:
    return [each for each in found.get("verdicts", ()) if each["ok"] is False]


def table_lines(records: Sequence[Record]) -> list[str]:
    second = "unitarity" if any("unitarity" in each for each in records) else "purity"
    rows = [["File", "Target", "Fidelity to quote", _TITLES[second], "Verdict"]]
    for each in records:
        figures = (_figure(each.get(key)) for key in ("quoted_fidelity", second))
        rows.append([each["file"], _target(each), *figures, verdict_of(each)])
    return columns(rows)


def fresh_line(found: Record) -> list[str]:
    """The cells name themselves, since a header would scroll away."""
    titles = _TITLES | {"quoted_fidelity": f"F to {_target(found)}"}
    figures = [f"{title} {_figure(found[key])}" for key, title in titles.items() if found.get(key)]
    return [found["file"], *figures, verdict_of(found)]


def picture(records: Sequence[Record]) -> Any:
    """None if no file has a result."""
    targets = {_target(each) for each in records if each.get("target")}
    to = f" to\n{min(targets)}" if len(targets) == 1 else " to the\ntarget named below"
    measures = {
        title + to * (key == "quoted_fidelity"): [
            SimpleNamespace(**each[key]) if each.get(key) else None for each in records
        ]
        for key, title in _TITLES.items()
        if any(each.get(key) for each in records)
    }
    labels = [os.path.basename(os.path.abspath(each["file"])) for each in records]
    if len(targets) > 1:
        names = (each["target"]["name"] if each.get("target") else "none" for each in records)
        labels = [f"{label}: {name}" for label, name in zip(labels, names, strict=True)]
    doubtful = [bool(failed(each)) for each in records]
    return plot.series(measures, labels=labels, doubtful=doubtful) if measures else None


def verdict_of(found: Record) -> str:
    if "error" in found:
        return f"ERROR: {found['error']}"
    doubts = ", ".join(each["name"].lower() for each in failed(found))
    unknown = ", ".join(each["name"].lower() for each in found["verdicts"] if each["ok"] is None)
    parts = [f"WARNING: {doubts}" * bool(doubts), f"unknown: {unknown}" * bool(unknown)]
    added = added_names(found)
    return ("; ".join(filter(None, parts)) or "ok") + f" (with {', '.join(added)})" * bool(added)


def _target(found: Record) -> str:
    target = found.get("target")
    return str(target["name"] + " (nearest)" * target["nearest"]) if target else ""


def _figure(value: Record | None) -> str:
    return format_with_error(value["mean"], value["std"]) if value else ""
