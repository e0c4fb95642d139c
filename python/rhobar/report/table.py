"""A CSV table with a row a data set, made from `record`s."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from typing import Any

from rhobar.terminal import encodable, printable

_MEASURES = ("fidelity", "root_fidelity", "purity", "concurrence")
_COPIED = ("converged", "prior_sensitive", "free_directions", "trace_distance_deviation", "seed")
_DIAGNOSTICS = ("rhat", "ess_bulk", "ess_tail")
_COLUMNS = (
    *("file", "converged", "fit_ok", "prior_sensitive", "free_directions", "target"),
    *(name + suffix for name in _MEASURES for suffix in ("", "_std")),
    *("trace_distance_deviation", *_DIAGNOSTICS, "seed", "warnings", "error"),
    *("quoted_fidelity", "quoted_fidelity_std", "quoted_kind", "prior", "imperfections"),
)
_HEADER = ",".join(_COLUMNS) + "\r\n"
# What a spreadsheet would take for a formula, a number or a date.
_NOT_TEXT = re.compile(r"\s*[=+\-@].*|[\d\s.,:/eE%+-]+")


def table_bytes(records: Iterable[Mapping[str, Any]]) -> bytes:
    """A record that has an ``error`` needs only a ``file`` beside it."""
    buffer = io.StringIO()
    writer = csv.DictWriter(buffer, _COLUMNS, quoting=csv.QUOTE_NONNUMERIC)
    for each in records:
        writer.writerow({name: _cell(value) for name, value in _row(each).items()})
    text = _HEADER + buffer.getvalue()
    # Without the mark, Excel reads UTF-8 as a legacy code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def is_table(start: bytes) -> bool:
    """Whether a file that starts so was made by `table_bytes`."""
    return start.decode("utf-8-sig", "replace").startswith(",".join(_COLUMNS[:4]))


def _row(record: Mapping[str, Any]) -> dict[str, Any]:
    if "error" in record:
        return {"file": record["file"], "error": record["error"]}
    row = {name: record[name] for name in ("file", *_COPIED)}
    row |= {name: record["diagnostics"][name] for name in _DIAGNOSTICS}
    row["fit_ok"] = record["fit"] and record["fit"]["ok"]
    if target := record["target"]:
        row["target"] = target["name"] + " (nearest)" * target["nearest"]
    row["prior"] = record["options"]["prior"]
    added_scatter = record["scatter"] and record["options"]["noise"] == "shot"
    row["imperfections"] = " ".join([*record["imperfections"], *["scatter"] * bool(added_scatter)])
    if quote := record["quoted_fidelity"]:
        row["quoted_kind"] = quote["kind"]
    for name in (*_MEASURES, "quoted_fidelity"):
        if record[name]:
            row |= {name: record[name]["mean"], f"{name}_std": record[name]["std"]}
    failed = (each["text"] for each in record["verdicts"] if each["ok"] is False)
    return row | {"warnings": encodable(" ".join(failed), "ascii")}


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = printable(value)
    return "'" + text if _NOT_TEXT.fullmatch(text) else text
