"""A folder with a file for each setting, as one `Grid`."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from rhobar.errors import InputError
from rhobar.experiment.keys import Coding, decode
from rhobar.io.cells.grid import Grid, Options, Own, Row, check_size, is_number, label_names
from rhobar.io.cells.headings import hint_of
from rhobar.io.grids.folder_names import (
    DURATION,
    facts_in_name,
    labelled_files,
    read_remarks,
    runs_in_names,
)
from rhobar.io.grids.source import Opened, Source
from rhobar.io.layout.bare_numbers import Labels, bare_layout
from rhobar.io.layout.data_rows import with_lines
from rhobar.io.layout.header import Layout
from rhobar.messages import Doubt

_FACT = re.compile(
    r"([^\W\d][^0-9:=,;#]{0,40}?)[ :=]+"
    r"([0-9]+(?:[.,:][0-9]+){0,3}(?:[eE][+-]?[0-9]+)?(?: ?[^\W\d]{1,12}\b(?![ ]?[=:]))?)"
)


def folder_grid(path: str | os.PathLike[str], name: str, options: Options, opened: Opened) -> Grid:
    """The files' rows, with their labels and what their titles and names say of the time."""
    own, notes = options.get("bases"), ["A folder with a file for each setting."]
    labels = labelled_files(path, name, options, notes)
    sources = {file: Source(file, options, opened) for file in labels}
    labels = _without_copies(labels, sources, notes)
    grids, cells = [], 0
    for file in labels:
        grids.append(sources.pop(file).grid())
        check_size(name, (cells := cells + sum(len(row.cells) + 1 for row in grids[-1].rows)))
    chosen = [with_lines(each, options["rows"]) if "rows" in options else each for each in grids]
    layouts = _tables([bare_layout(each, None, own) for each in chosen], [*labels.values()], own)
    titles = list(map(_titles, grids, layouts))
    said = [
        [*each, *grid.facts, *facts_in_name(f)]
        for each, grid, f in zip(titles, grids, labels, strict=True)
    ]
    facts = _varying_facts(said)
    added = {"label": [*labels.values()], **facts, **runs_in_names(labels, own)}
    return Grid(
        name,
        _joined([file.name for file in labels], layouts, added, name),
        Counter(each.delimiter for each in grids).most_common(1)[0][0],
        notes + [note for each in grids for note in each.notes if isinstance(note, Doubt)],
        [text for each in grids for text in each.remarks] + read_remarks(path),
        titles=list(dict.fromkeys(text for each in titles for text in each)),
        of_titles=[key for key, values in facts.items() if not _may_be_read(key, values[0])],
    )


def _may_be_read(name: str, value: str) -> bool:
    return hint_of(name) in ("time", "intensity", "accidentals") or bool(re.search(DURATION, value))


def _without_copies(
    labels: Mapping[Path, str], sources: Mapping[Path, Source], notes: list[str]
) -> dict[Path, str]:
    """True repeats of a small count can be equal too, but they leave the numbers of files even."""
    first: dict[tuple[str, bytes], Path] = {}
    for file in sorted(labels, key=lambda each: len(each.name)):
        first.setdefault((labels[file], sources[file].content), file)
    sizes = Counter(labels.values())
    twins = {f: first[label, sources[f].content] for f, label in labels.items()}
    twins = {file: twin for file, twin in twins.items() if twin != file}
    if len({labels[file] for file in twins}) < len(sizes):
        twins = {f: twin for f, twin in twins.items() if sizes[labels[f]] > min(sizes.values())}
    if twins:
        pairs = ", ".join(f"{file.name} of {twin.name}" for file, twin in list(twins.items())[:4])
        remedy = "Move each copy out of the folder, or add a comment to one that is a true repeat."
        notes.append(Doubt(f"Some files are copies, and were counted once: {pairs}. {remedy}"))
    return {file: label for file, label in labels.items() if file not in twins}


def _titles(grid: Grid, layout: Layout) -> list[str]:
    used = {row.line for row in (layout.header, *layout.body, *layout.above) if row}
    return [" ".join(row.cells).strip() for row in grid.rows if row.line not in used]


def _joined(
    files: Sequence[str], layouts: Sequence[Layout], added: Mapping[str, list[str]], name: str
) -> list[Row]:
    """All the files' rows below one header. `added` are columns with a cell for each file."""
    header = layouts[0].header
    width = max(len(row.cells) for each in layouts for row in (*each.body, each.header) if row)
    check_size(name, sum(len(each.body) for each in layouts) * width)
    rows = []
    if header or len(added) > 1:
        names = [header.cell(k) if header else "" for k in range(width)]
        rows.append(Row(0, [*names, *added], files[0]))
    for file, layout, *more in zip(files, layouts, *added.values(), strict=True):
        if (layout.header and layout.header.cells) != (header and header.cells):
            raise InputError(
                f"{name}: the header of {file} differs from that of {files[0]}; the files of a "
                "folder must have one layout"
            )
        for row in layout.body:
            beyond = row.cells[len(header.cells) :] if header else []
            if any(map(is_number, beyond)) or (not header and len(row.cells) < width):
                raise InputError(
                    f"{name}, {file}, line {row.line}: {len(row.cells)} cells are unlike the other "
                    "rows of the folder; a number that holds the delimiter must be in quotes"
                )
            rows.append(Row(row.line, [*map(row.cell, range(width)), *more], file))
    return rows


def _tables(layouts: list[Layout], labels: Sequence[str], own: Own) -> list[Layout]:
    """Files with no header that list outcomes, named values, or one setting's counts downwards.

    Rows that are joined into one are kept in `above`, so that they do not pass for titles.
    """
    if any(each.header for each in layouts):
        return layouts
    parties = max(len(label_names(each, own) or ()) for each in labels)
    bodies = [each.body for each in layouts]
    if all(len(row.cells) == 2 for body in bodies for row in body) and max(map(len, bodies)) > 1:
        keys = [[row.cells[0] for row in body] for body in bodies]
        found = decode({key for each in keys for key in each}, (2,) * parties, Coding("big"))
        is_distinct = all(len(set(each)) == len(each) for each in keys)
        if is_distinct and all(each and max(each) < 2 for each in found.values()):
            return [Layout(Row(0, ["outcome", "counts"]), body, []) for body in bodies]
        if is_distinct and not any(map(is_number, found)):
            return [
                Layout(
                    Row(0, [key.rstrip(":= ") for key in each]),
                    [Row(body[0].line, [row.cells[1] for row in body])],
                    body,
                )
                for each, body in zip(keys, bodies, strict=True)
            ]
    outcomes = Labels(labels, own).outcomes
    if outcomes > 1 and all(sum(len(row.cells) for row in body) == outcomes for body in bodies):
        return [
            Layout(None, [Row(body[0].line, [c for row in body for c in row.cells])], body)
            for body in bodies
        ]
    return layouts


def _varying_facts(texts: Sequence[Sequence[str]]) -> dict[str, list[str]]:
    """The numbers that differ among the files' titles or names, as columns."""
    stated = [
        {name.strip(): value for text in each[:200] for name, value in _FACT.findall(text[:200])}
        for each in texts
    ]
    names = dict.fromkeys(name for each in stated for name in each)
    columns = {name: [each.get(name, "") for each in stated] for name in names}
    return {name: values for name, values in columns.items() if len(set(values)) > 1}
