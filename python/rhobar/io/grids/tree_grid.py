"""A branch of a tree as a `Grid`, with what the entries beside it say."""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rhobar.arguments import brief
from rhobar.errors import InputError, ambiguous
from rhobar.experiment.build import CALIBRATIONS
from rhobar.io.cells.grid import (
    Exact,
    Grid,
    Options,
    Own,
    Row,
    check_size,
    collect_rows,
    is_by_outcome,
    label_names,
    tidy,
)
from rhobar.io.cells.headings import hint_of, understand
from rhobar.io.cells.numbers import readings, rough_values, runs_on
from rhobar.io.grids.tree_search import (
    Path,
    as_columns,
    as_records,
    at,
    children,
    first_leaf,
    is_by_label,
    is_label,
    is_number,
    is_split_frame,
    objects_in,
    shape_of,
    unread,
)
from rhobar.io.layout.bare_numbers import Labels, disagreement
from rhobar.messages import Doubt, the_option, to_paste

_DICT = re.compile(r"\w{0,20}\(?\{([^{}]*)\}\)?")
_ITEM = re.compile(
    r"""("[^"]{0,99}"|'[^']{0,99}'|\([^()]{0,99}\)|[\w.+-]{1,99}) ?: ?"""
    r"(?:[\w.]{1,20}\()?([^\s,()]{1,99})\)?,?"
)
_Record = Mapping[str, Any]


def branch_grid(node: Any, around: dict[str, Any], name: str, own: Own) -> Grid:
    """`around` are the entries beside it. What is left of them in the end was not read."""
    records = as_records(node, own)
    if records is None and (columns := as_columns(node, own)):
        around |= {key: each for key, each in node.items() if key not in columns}
        records = [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ]
    elif is_by_outcome(node):
        records = [{"counts": node}]
    elif records is None and is_split_frame(node):
        node = [node["columns"], *children(node["data"]).values()]
    elif records is None and isinstance(node, dict):
        records = [node]
    if records is None:
        return _array_grid(node, name)
    if not any(understand(key).role == "time" for key in records[0]):
        for key in [key for key, each in around.items() if _is_one_time(key, each)][:1]:
            time = {key.rpartition("/")[2]: around.pop(key)}
            records = [{**each, **time} for each in records]
    return Grid(name, _record_rows(records, name))


def _is_one_time(key: str, value: object) -> bool:
    name = understand(key.rpartition("/")[2])
    return name.role == "time" and not name.is_vague and is_number(value)


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, list):
        for each in value:
            yield from _leaves(each)
    else:
        yield value


def _array_grid(node: Any, name: str) -> Grid:
    rows = node if isinstance(node, list) else [node]
    shape = shape_of(node)
    while len(rows) == 1 and isinstance(rows[0], list):
        rows = rows[0]
    numbered = enumerate((list(_leaves(row)) for row in rows), start=1)
    return Grid(name, collect_rows(name, numbered), shape=shape * (len(shape) > 2))


def _fields(record: _Record, prefix: str = "") -> Iterator[tuple[tuple[str, int], Any]]:
    """The items of a list share its name. Counts by outcome stay one value."""
    for key, value in record.items():
        if isinstance(value, dict) and not is_by_outcome(value):
            yield from _fields(value, f"{prefix}{key} ")
        else:
            yield from (((prefix + key, k), each) for k, each in enumerate(_leaves(value)))


def _record_rows(records: Sequence[_Record], name: str) -> list[Row]:
    flat = [dict(_fields(each)) for each in records]
    keys = list(dict.fromkeys(key for each in flat for key in each))
    check_size(name, len(keys) * len(flat))
    cells = ([each.get(key) for key in keys] for each in flat)
    return collect_rows(name, [(0, [key for key, _ in keys]), *enumerate(cells, start=1)])


def with_outcome_rows(grid: Grid, own: Own) -> Grid:
    """Cells that hold counts by outcome, as a dict prints, give the rows of a long table."""
    sample = [(row, k) for row in grid.rows[:50] for k, cell in enumerate(row.cells) if "{" in cell]
    sample = [
        (r, k) for r, k in sample if is_by_outcome(dict.fromkeys(_printed_dict(r.cells[k]), 0))
    ]
    if not sample:
        return grid
    keyed, width, total = {k for _, k in sample}, max(len(row.cells) for row in grid.rows), 0
    keys = [k for k, cell in enumerate(sample[0][0].cells) if _is_key(cell, own)]
    rows: list[Row] = []
    for group, row in enumerate(grid.rows):
        cells = list(map(row.cell, range(width)))
        found = {k: each for k in keyed if (each := _printed_dict(cells[k]))}
        is_data = found or (keys and all(_is_key(cells[k], own) for k in keys))
        for k in keyed - found.keys() if is_data else ():
            if not row.is_comment and (cells[k] or not found):
                cause = f"expected counts by outcome in column {k + 1}, got {brief(cells[k])}"
                raise InputError(f"{grid.where(row)}: {cause}")
        if found and rows and not total:
            names = ("counts" if keyed == {k} else rows[-1].cell(k) for k in range(width))
            rows[-1] = rows[-1]._replace(cells=[*names, "outcome"])
        outcomes = dict.fromkeys(key for each in found.values() for key in each)
        check_size(grid.name, total := total + len(outcomes) * width)
        rows += [row] * (not found)
        for key in outcomes:
            counts = (found[k].get(key, "0") if k in found else c for k, c in enumerate(cells))
            rows.append(row._replace(cells=[*counts, key], group=group))
    return replace(grid, rows=rows)


def _printed_dict(cell: str) -> dict[str, str]:
    """Nothing if it is cut short, or has a key twice."""
    whole = _DICT.fullmatch(cell)
    items = _ITEM.findall(whole[1]) if whole and not _ITEM.sub("", whole[1]).strip() else []
    found = {tidy(key): Exact(value) for key, value in items}
    return dict(found) if len(found) == len(items) else {}


def _is_key(cell: str, own: Own) -> bool:
    return bool(label_names(cell, own) or readings(cell))


def beside(tree: Any, path: Path) -> dict[str, Any]:
    """The entries around a branch, by name, without those of other runs like it."""
    found: dict[str, Any] = {}
    for part in itertools.takewhile("*".__ne__, path):
        if isinstance(tree, dict):
            for key, each in tree.items():
                if key == part:
                    continue
                found[key] = each
                is_run = isinstance(each, dict) and each.keys() & children(tree[part]).keys()
                if isinstance(each, dict) and not is_run and not is_by_label(each, None):
                    found |= {f"{key}/{inner}": value for inner, value in children(each).items()}
        tree = at(tree, (part,))
    return found


def remarks(entries: Mapping[str, Any]) -> list[str]:
    """The text among entries, which may define R."""
    return [
        f"{key}: {each}"
        for key, value in entries.items()
        for each in (value[:20] if isinstance(value, list) else [value])
        if isinstance(each, str)
    ]


def facts(entries: Mapping[str, Any]) -> list[str]:
    """The entries that are one number, worded as a title would be."""
    return [f"{key.rpartition('/')[2]}: {each}" for key, each in entries.items() if is_number(each)]


def label_lists(entries: Mapping[str, Any], own: Own) -> dict[str, list[str]]:
    """The entries that may give the labels of a bare array."""
    return {
        key: value
        for key, value in entries.items()
        if isinstance(value, list)
        and len(value) > 2
        and all(isinstance(each, str) and is_label(each, own) for each in value)
    }


def weigh_unread(
    entries: Mapping[str, Any], options: Options, name: str, path: Path, sizes: Collection[int]
) -> list[str]:
    """Notes on the entries that were not read. One that could change the result is not let pass.

    One whose length is among `sizes` may have a number for each setting.
    """
    notes: list[str] = [f"Keys ignored: {brief(sorted(entries))}."] * bool(entries)
    known = {*options, *["accidentals"] * ("window" in options)}
    is_chosen, confirmed = "key" in options, to_paste("key", "/".join(path) or "/")
    for key, value in entries.items():
        last, is_object = key.rpartition("/")[2], () in objects_in(value)
        kind = last if last in CALIBRATIONS else hint_of(last)
        said = f"entry {brief(key)} {f'{unread(value)}. It ' * is_object}was not read"
        varies = unread(value) or len(set(map(repr, children(value).values()))) > 1
        if kind in known or not (unread(value) or is_number(first_leaf(value))):
            continue
        if kind not in (*CALIBRATIONS, "time", "intensity", "accidentals"):
            if is_object and not is_chosen:
                notes.append(Doubt(f"The {said}. If it does not matter, use " + confirmed + "."))
            elif "intensity" not in known and _is_by_setting(value, sizes, is_chosen):
                remedy = "If it is the source's intensity, give its values; if not, use "
                notes.append(Doubt(f"The {said}. {remedy}" + to_paste("intensity", 1) + "."))
        elif varies or (kind not in ("time", "intensity") and first_leaf(value)):
            cause = f"{said}, but may hold the {kind.replace('_', ' ')}. If it does, give its "
            cause += "values with " + the_option(kind)
            if (children(value) or is_object) and not is_chosen and kind not in CALIBRATIONS:
                remedy = "; if not, choose the counts with " + confirmed
                raise ambiguous(f"{name}: the " + cause + remedy)
            notes.append(Doubt("The " + cause + "."))
    return notes + (list(_doubts_of_labels(entries, options)) if "labels" in options else [])


def _is_by_setting(entry: Any, sizes: Collection[int], is_chosen: bool) -> bool:
    """Whether a number varies from setting to setting. Another run varies far more widely."""
    values = rough_values(repr(first_leaf(each)) for each in children(entry).values())
    if len(values) not in sizes or len(set(values)) < 2 or runs_on(values):
        return False
    return not is_chosen or bool(values.std() < 0.3 * values.mean())


def _doubts_of_labels(entries: Mapping[str, Any], options: Options) -> Iterator[str]:
    own = options.get("bases")
    given = Labels(options["labels"], own)
    for key, theirs in label_lists(entries, own).items():
        ours = given.listed(len(theirs), "") if given.parties_for(len(theirs)) else None
        if ours and disagreement(ours, theirs, own) is not None:
            yield Doubt(
                f"The entry {brief(key)} lists the labels {', '.join(theirs[:6])}, but those of "
                + the_option("labels")
                + " were used. To go by the file, use "
                + to_paste("labels", theirs)
                + "."
            )
