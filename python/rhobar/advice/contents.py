"""What a refused input holds, in a sentence, and the lines of Python that load its numbers."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.io.cells.grid import Grid, is_number
from rhobar.io.decoding.unpack import COLUMN_MAJOR
from rhobar.io.grids.source import Source
from rhobar.io.grids.trees import Path, children, shape_of, unread

_MOST_ENTRIES = 4
_LOADERS = {
    "npy": ("numpy", "numpy.load({})"),
    "npz": ("numpy", "numpy.load({})"),
    "mat": ("numpy, scipy.io", "scipy.io.loadmat({}, simplify_cells=True)"),
    "hdf5": ("h5py, numpy", "h5py.File({})"),
    None: ("json, numpy", "json.load(open({}, 'rb'))"),
}


class Contents(NamedTuple):
    size: int  # in bytes
    found: str = ""
    recipe: tuple[str, ...] = ()


def file_contents(source: Source, size: int) -> Contents:
    """`source` may be the first file of a folder."""
    with suppress(InputError):
        if source.tree is not None:
            return _tree_contents(source, size)
        return grid_contents(source.grid(), size, os.fspath(source.path))
    return Contents(size)


def grid_contents(grid: Grid, size: int, path: str = "") -> Contents:
    """With no `path`, the user has the arrays already."""
    rows = [row for row in grid.rows if any(map(is_number, row.cells))]
    width = len(rows[-1].cells) if rows else 0
    rows = [row for row in rows if len(row.cells) == width]
    if not rows:
        return Contents(size)
    first = rows[0]
    above = [f", below {brief(row.cells)}" for row in grid.rows if row.line < first.line][-1:]
    found = f"There are {len(rows)} × {width} cells in {grid.name}, starting with "
    separator = r"\s+" if grid.delimiter == " " else grid.delimiter
    load = f"csv({path!a}, sep={separator!a}" if separator else f"excel({path!a}, {grid.sheet!a}"
    load = f"pandas.read_{load}, header=None, skiprows={first.line - 1}).to_numpy()"
    recipe = _recipe("pandas", load, (len(rows), width)) if path else ()
    return Contents(size, f"{found}{brief(first.cells)}{''.join(above)}.", recipe)


def _tree_contents(source: Source, size: int) -> Contents:
    entries = list(_entries(source.json, source.key_path))
    entries.sort(key=lambda each: -math.prod(shape_of(each[1])))
    shown = "; ".join(_worded(*each) for each in entries[:_MOST_ENTRIES])
    more = f"; and {len(entries) - _MOST_ENTRIES} more" * (len(entries) > _MOST_ENTRIES)
    path, node = entries[0]
    recipe: tuple[str, ...] = ()
    if shape := shape_of(node):
        modules, load = _LOADERS[source.arrays]
        load, node = load.format(ascii(os.fspath(source.path))), source.tree
        for part in path:
            load += f"[{part}]" if isinstance(node, list) else f"[{part!a}]"
            node = children(node).get(part)
        is_turned = source.arrays == "hdf5" and source.content.startswith(COLUMN_MAJOR)
        recipe = _recipe(modules, f"numpy.array({load})" + ".T" * is_turned, shape)
    return Contents(size, f"In {source.name}, {shown}{more}.", recipe)


def _entries(node: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    """Arrays and values with their places. Of many entries that are alike, only the first."""
    inner = children(node)
    if shape_of(node) or not inner or (path and not any(map(children, inner.values()))):
        yield path, next(filter(unread, inner.values()), node)
        return
    is_many = len(inner) > 9 and len({len(children(each)) for each in inner.values()}) == 1
    for key, each in list(inner.items())[: 1 if is_many else 1000]:
        yield from _entries(each, (*path, key))


def _worded(path: Path, node: Any) -> str:
    name = brief("/".join(path)) if path else "the content"
    if not (shape := shape_of(node)):
        return f"{name} {unread(node) or f'is {brief(node)}'}"
    first = node[0] if len(shape) > 1 else node[:3]
    return f"{name} has the shape {shape} and starts with {brief(first)}"


def _recipe(modules: str, load: str, shape: tuple[int, ...]) -> tuple[str, ...]:
    return (
        "To pass your own arrays, start from these lines of Python:",
        f"import {modules}, rhobar",
        f"table = {load}  # shape {shape}",
        "labels = [...]  # one for each row, such as 'HV' for projectors or 'ZX' for bases",
        *["columns = [...]  # that of the counts, or those of 00, 01, 10, 11"] * (len(shape) > 1),
        f"data = rhobar.Experiment.from_bases(labels, table{'[:, columns]' * (len(shape) > 1)})",
    )
