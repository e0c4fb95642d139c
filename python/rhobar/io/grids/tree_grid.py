"""A branch of a tree as a `Grid`."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from rhobar.io.cells.grid import Grid, Options, Own, check_size, collect_rows, is_by_outcome
from rhobar.io.cells.headings import understand
from rhobar.io.grids import neighbours, trees


def tree_grid(tree: Any, path: trees.Path, name: str, options: Options) -> Grid:
    own, node, key = options.get("bases"), trees.at(tree, path), "/".join(path)
    around, shape = neighbours.beside(tree, path), trees.shape_of(node)
    grid = _branch_grid(node, around, name + f", key {key!r}" * bool(key), own)
    grid.remarks = neighbours.remarks(around)
    grid.facts = [f"{k.rpartition('/')[2]}: {v}" for k, v in around.items() if trees.is_number(v)]
    lists = set(map(tuple, neighbours.label_lists(around, own).values()))
    grid.labels_beside = list(lists.pop()) if len(lists) == 1 else []
    sizes = *shape[:2], math.prod(shape), len(trees.children(node))
    grid.notes += [f"Read the entry {key!r}."] * bool(key)
    grid.notes += neighbours.weigh_unread(around, options, name, path, sizes)
    return grid


def _branch_grid(node: Any, around: neighbours.Entries, name: str, own: Own) -> Grid:
    """`around` are the entries beside it. What is left of them in the end was not read."""
    records = trees.as_records(node, own)
    if records is None and (columns := trees.as_columns(node, own)):
        around |= {key: each for key, each in node.items() if key not in columns}
        records = [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ]
    elif is_by_outcome(node):
        records = [{"counts": node}]
    elif records is None and trees.is_split_frame(node):
        node = [node["columns"], *trees.children(node["data"]).values()]
    elif records is None and isinstance(node, dict):
        records = [node]
    if records is None:
        return _array_grid(node, name)
    if not any(understand(key).role == "time" for key in records[0]):
        for key in [key for key, each in around.items() if _is_one_time(key, each)][:1]:
            time = {key.rpartition("/")[2]: around.pop(key)}
            records = [{**each, **time} for each in records]
    flat = [dict(_fields(each)) for each in records]
    keys = list(dict.fromkeys(key for each in flat for key in each))
    check_size(name, len(keys) * len(flat))
    rows = enumerate(([each.get(key) for key in keys] for each in flat), start=1)
    return Grid(name, collect_rows(name, [(0, [key for key, _ in keys]), *rows]))


def _is_one_time(key: str, value: object) -> bool:
    name = understand(key.rpartition("/")[2])
    return name.role == "time" and not name.is_vague and trees.is_number(value)


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, list):
        for each in value:
            yield from _leaves(each)
    else:
        yield value


def _array_grid(node: Any, name: str) -> Grid:
    rows = node if isinstance(node, list) else [node]
    shape = trees.shape_of(node)
    while len(rows) == 1 and isinstance(rows[0], list):
        rows = rows[0]
    numbered = enumerate((list(_leaves(row)) for row in rows), start=1)
    return Grid(name, collect_rows(name, numbered), shape=shape * (len(shape) > 2))


def _fields(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[tuple[str, int], Any]]:
    """The items of a list share its name. Counts by outcome stay one value."""
    for key, value in record.items():
        if isinstance(value, dict) and not is_by_outcome(value):
            yield from _fields(value, f"{prefix}{key} ")
        else:
            yield from (((prefix + key, k), each) for k, each in enumerate(_leaves(value)))
