"""A file that is being read, in each of the forms that a format may ask for."""

import os
from functools import cached_property
from typing import Any

from rhobar.io.cells.grid import Grid, Options
from rhobar.io.decoding.arrays import binary_tree, kind_of
from rhobar.io.decoding.foreign import refuse_foreign
from rhobar.io.decoding.text import decode, read_bytes, text_tree
from rhobar.io.grids import trees
from rhobar.io.grids.delimited import text_grid
from rhobar.io.grids.tree_grid import tree_grid
from rhobar.io.grids.workbook import workbook_grid
from rhobar.io.layout.reshape import with_outcome_rows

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
            key = trees.key_parts(self.options.get("key", ""))
            if str(key) not in self._trees:
                self._trees[str(key)] = binary_tree(self.arrays, self.content, self.name, key)
            return self._trees[str(key)]
        return text_tree(self.text, self.name) if self.is_text else None

    @cached_property
    def key_path(self) -> trees.Path:
        key = trees.key_parts(self.options.get("key", ""))
        return () if self.tree is None else trees.resolved(self.tree, key, self.name)

    @property
    def json(self) -> Any:
        """What the key option leads to, or else the whole tree."""
        return trees.at(self.tree, self.key_path)

    @cached_property
    def counts_path(self) -> trees.Path:
        return trees.counts_path(self.tree, self.key_path, self.options.get("bases"), self.name)

    @property
    def branch(self) -> Any:
        """The part of the tree that holds the counts."""
        return trees.at(self.tree, self.counts_path)

    def grid(self) -> Grid:
        """The file's table, whatever holds it."""
        own, sheet, columns = map(self.options.get, ("bases", "sheet", "columns"))
        if self.is_workbook:
            grid = workbook_grid(self.content, self.name, sheet, columns, own)
        elif self.tree is None:
            grid = text_grid(self.text, self.name, self.options.get("delimiter"), own)
        else:
            grid = tree_grid(self.tree, self.counts_path, self.name, self.options)
        return with_outcome_rows(grid, own)

    def given(self, *names: str) -> dict[str, Any]:
        """Those of these options that were given."""
        return {name: self.options[name] for name in names if name in self.options}
