"""From a `Grid` to an `Experiment` or a `ProcessExperiment`."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import FloatArray
from rhobar.experiment import BaseExperiment, Experiment, ProcessExperiment, build
from rhobar.experiment.build_process import setting_label, with_preparations
from rhobar.experiment.check_apparatus import row_values
from rhobar.experiment.check_counts import Place
from rhobar.experiment.keys import Coding, Pattern
from rhobar.experiment.labelled import by_label
from rhobar.experiment.labels import doubt_of_pairs
from rhobar.experiment.measurements import Measurements
from rhobar.experiment.outcomes import empty_table
from rhobar.io.cells.grid import Grid, Options, label_names
from rhobar.io.cells.headings import understand
from rhobar.io.layout.data_rows import check_widths, refuse_raw_timing, with_lines
from rhobar.io.layout.table import Column, Table, listing
from rhobar.io.meaning import angles, prepared, statements
from rhobar.io.meaning.angles import check_unused_angles, require_agreement
from rhobar.io.meaning.coincidences import count_columns
from rhobar.io.meaning.detectors import accidental_columns, explain_columns
from rhobar.io.meaning.labels import check_party_order, row_labels
from rhobar.io.meaning.leftovers import check_repeats, check_unread
from rhobar.io.meaning.passive import by_projector, read_passive
from rhobar.io.meaning.settings import labelled_table
from rhobar.io.meaning.values import Cells, check_times, extra_columns
from rhobar.messages import named, the_option
from rhobar.units import in_units

TABLE_OPTIONS = frozenset(
    {"columns", "rows", "select", "labels", "decimal", "scale", "circular", "bases", "bit_order"}
    | angles.PLATE_OPTIONS
    | build.Apparatus.__annotations__.keys()
)


def table_experiment(grid: Grid, name: str, options: Options) -> BaseExperiment:
    """Read `grid` under `options`, which are among `TABLE_OPTIONS` and never None."""
    if found := by_projector(grid, options):
        read = partial(_table_experiment, found[0], name)
        return read_passive(read, options) if found[1] else read(options)
    return _table_experiment(grid, name, options)


def _table_experiment(grid: Grid, name: str, options: Options) -> BaseExperiment:
    grid, texts = statements.without_statements(grid)
    circular = statements.stated_circular(texts, options, grid.name, grid.notes)
    options = {**options, "circular": circular}
    if "rows" in options:
        grid = with_lines(grid, options["rows"])
    refuse_raw_timing(grid, options.get("columns"))
    table, label_columns = labelled_table(grid, options)
    plates = _plates(table, label_columns, options)
    keys = [*label_columns, *(column for party in plates for column in party if column)]
    counts, detectors = _count_columns(table, keys, label_columns, len(plates), options)
    rest = [
        each for each in table.columns if each not in (*keys, *table.prepared, *counts.values())
    ]
    extra = extra_columns(table, rest, options)
    delayed = accidental_columns(table, rest, detectors, options)
    numeric = [*counts.values(), *extra.values(), *delayed, *keys[len(label_columns) :]]
    check_widths(table, [*keys, *numeric])
    cells = Cells(table, options.get("decimal"), options.get("scale"))
    if cells.scale is None:
        statements.check_titles(table, list(counts.values()))
    cells.settle_decimal_mark(numeric)
    labels, measured, kept = _settings(table, label_columns, plates, cells, options)
    doubt = doubt_of_pairs(labels, detectors, options.get("bases"))
    if doubt and len(label_columns) == 1:
        raise table.refusal(doubt.changed(lambda text: text[0].lower() + text[1:]))

    inputs = prepared.row_preparations(table, options.get("bases")) if table.prepared else []
    labels = list(map(setting_label, inputs, labels)) or labels
    place = _place(table, labels)
    apparatus, time = _apparatus(table, labels, cells, extra, delayed, options)
    array = empty_table(len(labels), detectors)
    _blank_dark_pairs(table, labels, counts)
    for pattern, values in zip(counts, cells.counts(list(counts.values()), time), strict=True):
        np.moveaxis(array, 0, -1)[pattern] = values
    array.reshape(len(labels), -1)[[build.is_dark(label) for label in labels], -1] = np.nan
    fields = build.assemble(labels, measured, array, place, apparatus)
    if inputs:
        fields = with_preparations(fields, inputs, labels, circular, options.get("bases"), place)
        grid.notes += [
            f"Column {each} holds prepared states." for each in table.prepared if each.is_own
        ]
    kind = ProcessExperiment if inputs else Experiment
    data = kind(**fields, **kept, name=name, bit_order=options.get("bit_order"))

    unread = [each for each in rest if each not in (*extra.values(), *delayed)]
    lit = [row for row, label in enumerate(labels) if not build.is_dark(label)]
    check_repeats(table, data, lit, unread, options)
    check_unread(table, unread, data, {*extra, *options})
    unit = "projector" if data.one_detector else "setting"
    notes = [f"A table with one row per {unit}.", *grid.notes, *fields["notes"]]
    notes += statements.doubt_of_bit_order(texts, options, detectors)
    notes += explain_columns(counts, detectors)
    notes += [f"Column {column} holds the {role}." for role, column in extra.items()]
    if delayed:
        notes.append(f"Measured accidentals are in {listing(delayed)}; the counts must be raw.")
    if unread:
        notes.append(f"Columns ignored: {listing(unread)}.")
    return replace(data, notes=tuple(dict.fromkeys(notes)))


def _plates(table: Table, label_columns: Sequence[Column], options: Options) -> list[angles.Plates]:
    """The angles are used if there are no labels, or if an option speaks of them."""
    wanted = sorted(options.keys() & angles.PLATE_OPTIONS)
    plates = angles.plate_columns(table) if wanted or not label_columns else []
    were_set_aside = any(
        each.is_ignored and understand(each.heading).role in ("half", "quarter")
        for each in table.columns
    )
    if wanted and not plates and not were_set_aside:
        raise table.refusal(the_option(wanted[0]) + " needs columns of waveplate angles")
    return plates


def _count_columns(
    table: Table, keys: Sequence[Column], labels: Sequence[Column], plates: int, options: Options
) -> tuple[dict[Pattern, Column], Pattern]:
    """`plates` is the number of parties that have them."""
    if plates:
        rows = [" ".join(row.cell(each.index) for each in keys) for row in table.rows]
        fewest, most = (1,) * plates, (2,) * plates
    else:
        rows, measured = _from_labels(table, labels, options)
        fewest, most = measured.fewest, measured.most
    if table.prepared:
        rows = [*map(setting_label, prepared.row_preparations(table, options.get("bases")), rows)]
    coding = Coding.of(options.get("bit_order"))
    counts, detectors, digits = count_columns(table, keys, rows, fewest, most, coding)
    if not plates:
        check_party_order(table, labels, digits)
    return counts, detectors


def _settings(
    table: Table,
    label_columns: Sequence[Column],
    plates: Sequence[angles.Plates],
    cells: Cells,
    options: Options,
) -> tuple[list[str], Measurements, dict[str, Any]]:
    """Each row's label, the measurements, and the fields in which an `Experiment` keeps plates."""
    if not plates:
        labels, measured = _from_labels(table, label_columns, options)
        check_unused_angles(table, label_columns, measured)
        return labels, measured, {}
    found = angles.plate_settings(table, plates, cells.number, options)
    if label_columns and all(
        label_names(cell, options.get("bases")) for c in label_columns for cell in table.cells(c)
    ):
        labels, measured = _from_labels(table, label_columns, options)
        require_agreement(table, label_columns, labels, measured, found[1])
    return found


def _place(table: Table, labels: Sequence[str]) -> Place:
    return lambda row: f"{table.grid.where(table.rows[row])} ({brief(labels[row])})"


def _from_labels(
    table: Table, columns: Sequence[Column], options: Options
) -> tuple[list[str], Measurements]:
    own = options.get("bases")
    names = row_labels(table, columns, own)
    labels = [("" if max(map(len, each)) == 1 else " ").join(each) for each in names]
    if len(columns) > 1 and all(each.is_own for each in columns):
        table.grid.notes.append(
            f"The parties' labels, in order, are in the columns {listing(columns)}."
        )
    place = _place(table, labels)
    return labels, build.measure_rows(labels, names, place, options["circular"], own)


def _apparatus(
    table: Table,
    labels: Sequence[str],
    cells: Cells,
    extra: Mapping[str, Column],
    delayed: Sequence[Column],
    options: Options,
) -> tuple[Any, FloatArray | None]:
    """The options of the apparatus with what the columns add, and the rows' times if known."""
    apparatus = {k: v for k, v in options.items() if k in build.Apparatus.__annotations__}
    is_lit = np.array([not build.is_dark(label) for label in labels])
    lit = list(itertools.compress(table.rows, is_lit))
    place = _place(table, labels)
    time = in_units("time", apparatus.get("time"))
    if "time" in extra:
        time = np.array([cells.number(row, extra["time"]) for row in table.rows])
        check_times(table, extra["time"], time, labels)
    if time is not None:
        time = row_values(by_label(time, named("time"), labels, place), "time", len(labels), place)
    with np.errstate(over="ignore"):  # an infinite time is refused with its row
        apparatus["time"] = (1 if time is None else time) * (cells.scale or 1)
    if "intensity" in extra:
        apparatus["intensity"] = [cells.number(row, extra["intensity"]) for row in lit]
    if delayed:
        seconds = np.broadcast_to(apparatus["time"], len(labels))[is_lit]
        amounts = [cells.amounts(lit, each, seconds) for each in delayed]
        apparatus["accidentals"] = np.transpose(amounts)
    return apparatus, time


def _blank_dark_pairs(
    table: Table, labels: Sequence[str], counts: Mapping[Pattern, Column]
) -> None:
    """A Dark row has no pairs, so that cell of it may be empty."""
    for pattern, column in counts.items():
        for row, label in zip(table.rows, labels, strict=True) if max(pattern) < 0 else ():
            if build.is_dark(label):
                row.cells.extend([""] * (column.index + 1 - len(row.cells)))
                row.cells[column.index] = "0"
