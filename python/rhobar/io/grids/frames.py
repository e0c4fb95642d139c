"""Tables in memory as a `Grid`: pandas frames, mappings of columns, and arrays or lists of rows."""

from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np

from rhobar.errors import InputError
from rhobar.experiment.arrays import as_list
from rhobar.io.cells.grid import Grid, Own, collect_rows
from rhobar.io.layout.reshape import with_outcome_rows

_NAME = "the table"


def frame_grid(frame: Any, own: Own) -> Grid:
    """Rows are numbered from 1; column names, if they are apart from the rows, are row 0."""
    header, rows = _header_and_rows(frame)
    shape = frame.shape if isinstance(frame, np.ndarray) and frame.ndim > 2 else ()
    cells = (np.ravel(row) if shape or isinstance(row, Number) else row for row in rows)
    numbered = list(enumerate((as_list(row, f"a row of {_NAME}") for row in cells), start=1))
    grid = Grid(_NAME, collect_rows(_NAME, [(0, header), *numbered]), shape=shape)
    return with_outcome_rows(grid, own)


def _header_and_rows(frame: Any) -> tuple[list[Any], list[Any]]:
    if hasattr(frame, "to_frame") and hasattr(frame, "index"):  # a pandas Series
        frame = frame.to_frame("counts" if frame.name is None else frame.name)
    if hasattr(frame, "itertuples"):
        return _from_pandas(frame)
    if isinstance(frame, Mapping):
        columns = [as_list(column, f"column {name!r}") for name, column in frame.items()]
        if len(lengths := {len(column) for column in columns}) > 1:
            raise InputError(f"{_NAME}: columns must be equally long, got {sorted(lengths)}")
        return list(frame), list(zip(*columns, strict=True))
    if isinstance(frame, np.ndarray) and frame.dtype.names:
        return list(frame.dtype.names), frame.ravel().tolist()
    rows = as_list(frame, _NAME)
    if rows and all(isinstance(row, Mapping) for row in rows):
        names = list(dict.fromkeys(name for row in rows for name in row))
        return names, [[row.get(name) for name in names] for row in rows]
    return [], rows


def _from_pandas(frame: Any) -> tuple[list[Any], list[Any]]:
    header = list(frame.columns)
    is_unnamed = header == list(range(len(header)))
    header = ["".join(map(str, each)) if isinstance(each, tuple) else each for each in header]
    rows = frame.to_numpy(dtype=object).tolist()
    # An index is data if it holds text or has a name, as after set_index("basis").
    for level, name in reversed(list(enumerate(frame.index.names))):
        values = frame.index.get_level_values(level)
        if name is not None or any(isinstance(value, str) for value in values):
            header = [name or "", *header]
            rows = [[value, *row] for value, row in zip(values, rows, strict=True)]
    return [] if is_unnamed else header, rows
