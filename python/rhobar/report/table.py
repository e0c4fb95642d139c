"""A table with one row per data set, made from `record`s."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from rhobar.output_files import OutputKind, start_of
from rhobar.terminal import encodable, printable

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

    def cell_of(value: Any) -> Any:
        if isinstance(value, str):
            value = openpyxl.cell.WriteOnlyCell(sheet, printable(value))
            value.data_type = "s"  # or a name that starts with = would be a formula
        return value

    book: Any = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("results")
    book.properties.creator, sheet.freeze_panes = _CREATOR, "B2"
    try:
        for row in rows:
            sheet.append(list(map(cell_of, row)))
        sheet.close()
    except OSError:
        # Its temporary file would otherwise fail again at exit, with a traceback.
        with suppress(Exception):
            sheet.close()
        raise
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _is_table(path: Path) -> bool:
    """Not once someone has added a column to it, or has saved the workbook again."""
    start = start_of(path, 2**12)
    if start.startswith(b"PK"):
        with zipfile.ZipFile(path) as book, book.open("docProps/core.xml") as part:
            properties = part.read(2**12)
        return f">{_CREATOR}<".encode() in properties and b"lastModifiedBy" not in properties
    header = re.split("[,\t]", start.decode("utf-8-sig", "replace").splitlines()[0])
    known = {*_COLUMNS, *_OF_PROCESS, "verdict"}
    return header[:4] == [*_COLUMNS[:4]] and {each.removesuffix("_std") for each in header} <= known


TABLE = OutputKind("a table of results", (".csv", ".tsv", ".xlsx"), _is_table)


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
