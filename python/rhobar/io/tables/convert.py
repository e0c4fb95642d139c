"""From a `Grid` to an `Experiment`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.experiment import Experiment, build
from rhobar.experiment.bases import DEFAULT_CIRCULAR
from rhobar.experiment.check_apparatus import row_values
from rhobar.experiment.check_counts import Place
from rhobar.experiment.measurements import Measurements
from rhobar.experiment.outcomes import empty_table
from rhobar.io.tables import angles, roles, settings
from rhobar.io.tables.columns import COLUMNS_HINT, Column, describe_columns, listing
from rhobar.io.tables.grid import Grid, Row
from rhobar.io.tables.layout import find_layout
from rhobar.io.tables.names import hints_at_time
from rhobar.io.tables.rows import check_titles, check_widths, data_rows
from rhobar.io.tables.values import Cells
from rhobar.messages import named, the_option

TABLE_OPTIONS = frozenset(
    {"columns", "decimal", "scale", "circular", "bases"}
    | angles.PLATE_OPTIONS
    | build.Apparatus.__annotations__.keys()
)


def table_experiment(grid: Grid, name: str, options: Mapping[str, Any]) -> Experiment:
    """Read `grid` under `options`, which are among `TABLE_OPTIONS` and never None."""
    own = options.get("bases")
    layout = find_layout(grid, options.get("columns"), own)
    columns = describe_columns(grid, layout, options.get("columns"), own)
    plates = angles.plate_columns(columns, grid.name)
    wants_angles = plates and options.keys() & angles.PLATE_OPTIONS
    label_columns = [] if wants_angles else settings.label_columns(columns, grid.name)
    keys = label_columns or [column for party in plates for column in party if column]
    if not keys:
        raise InputError(f"{grid.name}: no column holds labels or angles; " + COLUMNS_HINT)
    rows = data_rows(grid, layout, keys, own)
    cells = Cells(grid, rows, options.get("decimal"), options.get("scale"))
    rest = [column for column in columns if column not in keys]
    if label_columns:
        labels, measured = _from_labels(grid, rows, label_columns, options)
        fewest, most = measured.fewest, measured.most
    else:
        fewest, most = (1,) * len(plates), (2,) * len(plates)
    counts, detectors = roles.count_columns(grid, rest, fewest, most)
    rest = [column for column in rest if column not in counts.values()]
    extras = _extra_columns(grid, rest, options)
    delayed = roles.accidental_columns(grid, rest, detectors, options)
    numeric = [*counts.values(), *extras.values(), *delayed, *([] if label_columns else keys)]
    last_used = max(column.index for column in (*keys, *numeric))
    check_widths(grid, layout.header, rows, columns, last_used)
    if cells.scale is None:
        check_titles(grid, layout.header, rows[0], list(counts.values()))
    cells.settle_decimal_mark(numeric)
    kept: dict[str, Any] = {}
    if not label_columns:
        labels, measured, kept = angles.plate_settings(grid, rows, plates, cells.number, options)

    place = _place(grid, rows, labels)
    lit = [row for row, label in zip(rows, labels, strict=True) if not build.is_dark(label)]
    apparatus: Any = {k: v for k, v in options.items() if k in build.Apparatus.__annotations__}
    time = cells.times(extras["time"]) if "time" in extras else apparatus.get("time")
    if time is not None:
        time = row_values(
            build.by_label(time, named("time"), labels, place), "time", len(rows), place
        )
    with np.errstate(over="ignore"):  # an infinite time is refused with its row
        apparatus["time"] = (1 if time is None else time) * (cells.scale or 1)
    if "intensity" in extras:
        apparatus["intensity"] = [cells.number(row, extras["intensity"]) for row in lit]
    if delayed:
        seconds = np.broadcast_to(apparatus["time"], len(rows))[
            ~np.array([*map(build.is_dark, labels)])
        ]
        apparatus["accidentals"] = np.transpose(
            [cells.amounts(lit, each, seconds) for each in delayed]
        )
    table = empty_table(len(rows), detectors)
    _blank_dark_pairs(rows, labels, counts)
    for pattern, values in zip(counts, cells.counts(list(counts.values()), time), strict=True):
        np.moveaxis(table, 0, -1)[pattern] = values
    table.reshape(len(rows), -1)[[build.is_dark(label) for label in labels], -1] = np.nan
    fields = build.assemble(labels, measured, table, place, apparatus)

    kind = "projector" if max(detectors) == 1 else "setting"
    notes = [f"A table with a row a {kind}.", *grid.notes]
    notes += roles.explain_columns(counts, detectors)
    notes += [f"Column {column} holds the {role}." for role, column in extras.items()]
    if delayed:
        notes.append(f"Measured accidentals are in {listing(delayed)}; the counts must be raw.")
    if ignored := [column for column in rest if column not in (*extras.values(), *delayed)]:
        notes.append(f"Columns ignored: {listing(ignored)}.")
    return Experiment(**fields, **kept, notes=tuple(notes), name=name)


def _place(grid: Grid, rows: Sequence[Row], labels: Sequence[str]) -> Place:
    return lambda row: f"{grid.where(rows[row])} ({brief(labels[row])})"


def _from_labels(
    grid: Grid, rows: Sequence[Row], columns: Sequence[Column], options: Mapping[str, Any]
) -> tuple[list[str], Measurements]:
    for option in options.keys() & angles.PLATE_OPTIONS:
        raise InputError(
            f"{grid.name}: " + the_option(option) + " needs columns of waveplate angles"
        )
    own = options.get("bases")
    names = settings.row_labels(grid, rows, columns, own)
    labels = [("" if max(map(len, each)) == 1 else " ").join(each) for each in names]
    if len(columns) > 1:
        grid.notes.append(f"The parties' labels, in order, are in the columns {listing(columns)}.")
    circular = options.get("circular", DEFAULT_CIRCULAR)
    return labels, build.measure_rows(labels, names, _place(grid, rows, labels), circular, own)


def _extra_columns(
    grid: Grid, columns: Sequence[Column], options: Mapping[str, Any]
) -> dict[str, Column]:
    """The columns of times and of intensities."""
    extras = {}
    for role in ("time", "intensity"):
        found = [column for column in columns if column.name.role == role]
        # A column of clock times, such as 12:30:05, is no integration time.
        found = [each for each in found if each.is_stated] or [
            each for each in found if not (each.sample and all(":" in c for c in each.sample))
        ]
        if len(found) + (role in options) > 1:
            sources = listing(found) + (" and " + the_option(role) if role in options else "")
            raise InputError(
                f"{grid.name}: the {role} is given by " + sources + "; " + COLUMNS_HINT
            )
        if found:
            extras[role] = found[0]
    for each in () if "time" in extras or "time" in options else columns:
        # Ignoring a time that varies would distort the state.
        is_unread = hints_at_time(each.spelling) and each.name.role != "time"
        if is_unread and each.holds_numbers and len(set(each.sample)) > 1:
            raise InputError(
                f"{grid.name}: column {each} may hold integration times; with "
                + the_option("columns")
                + " map it to 'time' (in seconds), 'time (ms)' or 'ignore'"
            )
    return extras


def _blank_dark_pairs(
    rows: Sequence[Row], labels: Sequence[str], counts: Mapping[tuple[int, ...], Column]
) -> None:
    """A Dark row has no pairs, so that cell of it may be empty."""
    for pattern, column in counts.items():
        for row, label in zip(rows, labels, strict=True) if max(pattern) < 0 else ():
            if build.is_dark(label):
                row.cells.extend([""] * (column.index + 1 - len(row.cells)))
                row.cells[column.index] = "0"
