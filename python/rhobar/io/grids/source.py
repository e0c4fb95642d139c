"""A file that is being read, in each of the forms that a format may ask for."""

import math
import os
import re
from functools import cached_property
from typing import Any

from rhobar.errors import InputError
from rhobar.io.cells.grid import Grid, Options
from rhobar.io.decoding.arrays import binary_tree, kind_of
from rhobar.io.decoding.foreign import refuse_foreign
from rhobar.io.decoding.printed import printed_tree
from rhobar.io.decoding.text import decode, parse_json, read_bytes
from rhobar.io.grids.delimited import text_grid
from rhobar.io.grids.tree_grid import (
    beside,
    branch_grid,
    facts,
    label_lists,
    remarks,
    weigh_unread,
    with_outcome_rows,
)
from rhobar.io.grids.tree_search import (
    Path,
    at,
    children,
    counts_path,
    key_parts,
    resolved,
    shape_of,
)
from rhobar.io.grids.workbook import workbook_grid

# A comment may come first. JSON forbids it, and its parser is the one to say so.
_JSON_START = re.compile(r"\s*(?:(?://|#|```)[^\n]*\n\s*){0,20}(\{|\[\s*\{)")


Opened = dict[str, tuple[bytes, dict[str, Any]]]


class Source:
    """`opened` keeps what was read and unpacked, for when other options are tried on the file."""

    def __init__(self, path: str | os.PathLike[str], options: Options, opened: Opened) -> None:
        if str(path) not in opened:
            opened[str(path)] = read_bytes(path), {}
        self.content, self._trees = opened[str(path)]
        self.path, self.name, self.options = path, os.path.basename(path), options
        self.arrays = kind_of(self.content)
        if self.arrays is None:
            refuse_foreign(self.content, self.name)
        self.is_workbook = self.arrays is None and self.content.startswith(b"PK\x03\x04")
        self.is_text = not (self.arrays or self.is_workbook)

    @cached_property
    def text(self) -> str:
        return decode(self.content, self.name, self.options.get("encoding"))

    @cached_property
    def tree(self) -> Any:
        """All of a file of nested data, or None if it is not one."""
        if self.arrays is not None:
            key = key_parts(self.options.get("key", ""))
            if str(key) not in self._trees:
                self._trees[str(key)] = binary_tree(self.arrays, self.content, self.name, key)
            return self._trees[str(key)]
        if self.is_workbook:
            return None
        starts_as_json = _JSON_START.match(self.text)
        try:
            if starts_as_json or re.match(r"\s*\[", self.text):
                return parse_json(self.text, self.name)
        except InputError:
            # Faults of a file that is JSON by its quotes are named as JSON's.
            tree = printed_tree(self.text, self.name)
            is_json = '{"' in "".join(self.text[:200].split())
            if starts_as_json and (tree is None or (is_json and not isinstance(tree, list))):
                raise
            return tree
        return printed_tree(self.text, self.name)

    @cached_property
    def key_path(self) -> Path:
        key = key_parts(self.options.get("key", ""))
        return () if self.tree is None else resolved(self.tree, key, self.name)

    @property
    def json(self) -> Any:
        """What the key option leads to, or else the whole tree."""
        return at(self.tree, self.key_path)

    @cached_property
    def counts_path(self) -> Path:
        return counts_path(self.tree, self.key_path, self.options.get("bases"), self.name)

    @property
    def branch(self) -> Any:
        """The part of the tree that holds the counts."""
        return at(self.tree, self.counts_path)

    def grid(self) -> Grid:
        """The file's table, whatever holds it."""
        return with_outcome_rows(self._grid(), self.options.get("bases"))

    def _grid(self) -> Grid:
        own = self.options.get("bases")
        if self.is_workbook:
            sheet, columns = map(self.options.get, ("sheet", "columns"))
            return workbook_grid(self.content, self.name, sheet, columns, own)
        if self.tree is None:
            return text_grid(self.text, self.name, self.options.get("delimiter"), own)
        around, key = beside(self.tree, self.counts_path), "/".join(self.counts_path)
        grid = branch_grid(self.branch, around, self.name + f", key {key!r}" * bool(key), own)
        grid.remarks, grid.facts = remarks(around), facts(around)
        lists = set(map(tuple, label_lists(around, own).values()))
        grid.labels_beside = list(lists.pop()) if len(lists) == 1 else []
        grid.notes += [f"Read the entry {key!r}."] * bool(key)
        shape = shape_of(self.branch)
        sizes = *shape[:2], math.prod(shape), len(children(self.branch))
        grid.notes += weigh_unread(around, self.options, self.name, self.counts_path, sizes)
        return grid

    def given(self, *names: str) -> dict[str, Any]:
        """Those of these options that were given."""
        return {name: self.options[name] for name in names if name in self.options}
