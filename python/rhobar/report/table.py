"""A table with one row per data set, made from `record`s."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from rhobar.terminal import encodable, printable

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")

_MEASURES = ("fidelity", "root_fidelity", "purity", "concurrence")
_COPIED = (
    "converged",
    "prior_sensitive",
    "free_directions",
    "trace_distance_deviation",
    "seed",
    "verdict",
)
_DIAGNOSTICS = ("rhat", "ess_bulk", "ess_tail")
_COLUMNS = (
    *("file", "converged", "fit_ok", "prior_sensitive", "free_directions", "target"),
    *(name + suffix for name in _MEASURES for suffix in ("", "_std")),
    *("trace_distance_deviation", *_DIAGNOSTICS, "seed", "warnings", "error"),
    *("quoted_fidelity", "quoted_fidelity_std", "quoted_kind", "prior", "imperfections"),
)
_OF_PROCESS = ("quoted_average_gate_fidelity", "unitarity")
_CREATOR = "rhobar results table"
# What a spreadsheet would take for a formula, a number or a date.
_NOT_TEXT = re.compile(r"\s*[=+\-@].*|[\d\s.,:/eE%+-]+")


def table_bytes(records: Iterable[Mapping[str, Any]], suffix: str = ".csv") -> bytes:
    """A record that has an ``error`` needs only a ``file`` beside it."""
    found = list(map(_row, records))
    columns: tuple[str, ...] = _COLUMNS
    if any("unitarity" in row for row in found):
        columns += tuple(name + suffix for name in _OF_PROCESS for suffix in ("", "_std"))
    columns += ("verdict",)
    rows = [[row.get(name) for name in columns] for row in found]
    if suffix.lower() == ".xlsx":
        return _workbook([columns, *rows])
    delimiter = "\t" if suffix.lower() == ".tsv" else ","
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_cell(value) for value in row] for row in rows)
    text = delimiter.join(columns) + "\r\n" + buffer.getvalue()
    # Without the mark, Excel reads UTF-8 as a legacy code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _workbook(rows: Sequence[Sequence[Any]]) -> bytes:
    import openpyxl  # type: ignore[import-untyped, unused-ignore]

    book: Any = openpyxl.Workbook()
    book.properties.creator, book.active.title, book.active.freeze_panes = _CREATOR, "results", "B2"
    for row in rows:
        book.active.append([printable(each) if isinstance(each, str) else each for each in row])
    for row in book.active.iter_rows():
        for cell in row:
            if isinstance(cell.value, str):
                cell.data_type = "s"  # or a name that starts with = would be a formula
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def is_table(path: str) -> bool:
    """Whether a file was made by `table_bytes`."""
    with open(path, "rb") as file:
        start = file.read(100)
    if start.startswith(b"PK"):
        with (
            suppress(Exception),
            zipfile.ZipFile(path) as book,
            book.open("docProps/core.xml") as part,
        ):
            return f">{_CREATOR}<".encode() in part.read(2**12)
    text = start.decode("utf-8-sig", "replace").replace("\t", ",")
    return text.startswith(",".join(_COLUMNS[:4]))


def added_names(record: Mapping[str, Any]) -> list[str]:
    """The imperfections of a model, and scatter if that was added unasked."""
    added_scatter = record["scatter"] and record["options"]["noise"] == "shot"
    return [*record["imperfections"], *["scatter"] * bool(added_scatter)]


def _row(record: Mapping[str, Any]) -> dict[str, Any]:
    if "error" in record:
        return {"file": record["file"], "error": record["error"]}
    row = {name: record[name] for name in ("file", *_COPIED)}
    row |= {name: record["diagnostics"][name] for name in _DIAGNOSTICS}
    row["fit_ok"] = record["fit"] and record["fit"]["ok"]
    if target := record["target"]:
        row["target"] = target["name"] + " (nearest)" * target["nearest"]
    row["prior"] = record["options"]["prior"]
    row["imperfections"] = " ".join(added_names(record))
    if quote := record["quoted_fidelity"]:
        row["quoted_kind"] = quote["kind"]
    for name in (*_MEASURES, "quoted_fidelity", *_OF_PROCESS):
        if figure := record["quotes"].get(name.removeprefix("quoted_")):
            row |= {name: figure["mean"], f"{name}_std": figure["std"]}
    failed = (each["text"] for each in record["verdicts"] if each["ok"] is False)
    return row | {"warnings": encodable(" ".join(failed), "ascii")}


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = printable(value)
    return "'" + text if _NOT_TEXT.fullmatch(text) else text
