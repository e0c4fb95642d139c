"""Many files at a glance, from their records: a line for each, and a plot."""

import os
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

from rhobar import plot
from rhobar.report.lines import columns
from rhobar.report.table import added_names

Record = dict[str, Any]

_TITLES = {
    "fidelity": "Fidelity",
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
    rows = [["File", "Target", "Fidelity", _TITLES[second], "Verdict"]]
    for each in records:
        figures = (_quote(each, key).get("text", "") for key in ("fidelity", second))
        rows.append([each["file"], _target(each), *figures, verdict_of(each)])
    return columns(rows)


def fresh_line(found: Record) -> list[str]:
    """The cells name themselves, since a header would scroll away."""
    titles = _TITLES | {"fidelity": f"F to {_target(found)}"}
    figures = [
        f"{title} {own['text']}" for key, title in titles.items() if (own := _quote(found, key))
    ]
    return [found["file"], *figures, verdict_of(found)]


def picture(records: Sequence[Record]) -> Any:
    """None if no file has a result."""
    targets = {_target(each) for each in records if each.get("target")}
    to = f" to\n{min(targets)}" if len(targets) == 1 else " to the\ntarget named below"
    measures = {
        title + to * (key == "fidelity"): [_point(each, key) for each in records]
        for key, title in _TITLES.items()
        if any(_point(each, key) for each in records)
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
    word = found["verdict"] + f" (with {', '.join(added)})" * bool(added)
    return "; ".join(filter(None, [word, *parts]))


def _target(found: Record) -> str:
    target = found.get("target")
    return str(target["name"] + " (nearest)" * target["nearest"]) if target else ""


def _quote(found: Record, key: str) -> Record:
    return found.get("quotes", {}).get(key) or {}


def _point(found: Record, key: str) -> SimpleNamespace | None:
    own = _quote(found, key)
    return None if own.get("mean") is None else SimpleNamespace(**own, bounds=own["interval"])
