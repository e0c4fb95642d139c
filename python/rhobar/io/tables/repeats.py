"""Rows with one label are pooled as repeats. If they disagree, they are something else."""

import itertools
from collections.abc import Collection, Sequence

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.experiment import BaseExperiment
from rhobar.io.tables.columns import Column, Table, with_samples
from rhobar.io.tables.hints import hint_of
from rhobar.messages import Message, the_option, to_paste

_DRIFT = 0.06  # the share of the counts by which true repeats may differ, beyond shot noise
_BRIGHTNESS = (0.7, 1.3)  # of a run, against the mean of all
_MOST_CHOICES = 4


def check_repeats(
    table: Table,
    data: BaseExperiment,
    lit: Sequence[int],
    unread: Sequence[Column],
    options: Collection[str],
) -> None:
    """`lit` are the rows of `table` that are the settings of `data`."""
    if len(set(data.labels)) == data.settings:
        return
    lines, first, last = {row.line for row in table.rows}, table.rows[0].line, table.rows[-1].line
    is_parted = not table.rows[0].file and any(
        first < row.line < last and row.line not in lines for row in table.grid.rows
    )
    # A source drifts from run to run, but a title between two runs may be why they differ.
    apart = _disagreement(data, may_drift=not is_parted)
    cause = f"rows with the same label differ by {apart:.0%}, so they may not be repeats. "
    for column in unread:
        cells = [table.rows[row].cell(column.index) for row in lit]
        if not _splits_runs(cells, data.labels):
            continue
        if column.is_ignored:
            return
        choices = _by_value(table, column, cells)
        if apart > _DRIFT:
            raise table.refusal(cause + choices)
        if hint_of(column.spelling) != "harmless":
            table.doubt("Rows with the same label were taken as repeats of one state. " + choices)
        column.name = column.name._replace(role="ignore")
    if apart <= _DRIFT or "rows" in options or table.has_repeat_columns:
        return
    if table.rows[0].file:
        table.doubt(
            "The " + cause + "Choose the lines to read in each file with " + the_option("rows")
        )
        return
    blocks = _blocks([table.rows[row].line for row in lit], data.labels)
    choices = "Choose some, or all, with " + to_paste("rows", *blocks[:_MOST_CHOICES], "1-")
    if is_parted:
        raise table.refusal(cause + choices)
    table.doubt("The " + cause + choices)


def _disagreement(data: BaseExperiment, may_drift: bool) -> float:
    """The share of the counts that stands where pooling would not put it, less shot noise."""
    counts: FloatArray = data.coincidences.reshape(data.settings, -1)
    _, groups, sizes = np.unique(data.labels, return_inverse=True, return_counts=True)
    weights = data.time * data.intensity if data.one_detector else counts.sum(axis=1)
    pooled = np.zeros((len(sizes), counts.shape[1]))
    np.add.at(pooled, groups, counts)
    shares = weights / np.maximum(np.bincount(groups, weights), np.finfo(float).tiny)[groups]
    expected, repeated = pooled[groups] * shares[:, np.newaxis], sizes[groups] > 1
    if may_drift:
        order, runs = np.argsort(groups, kind="stable"), np.empty_like(groups)
        runs[order] = np.arange(len(groups)) - (np.cumsum(sizes) - sizes)[groups[order]]
        seen, due = (np.bincount(runs, each.sum(axis=1)) for each in (counts, expected))
        expected *= np.clip(seen / np.maximum(due, 1), *_BRIGHTNESS)[runs, np.newaxis]
    beyond = (np.abs(counts - expected) - np.sqrt(expected))[repeated].sum()
    noise = 3 * np.sqrt(counts[repeated].sum())
    return float(max(beyond - noise, 0) / max(counts[repeated].sum(), 1))


def _splits_runs(cells: Sequence[str], labels: Sequence[str]) -> bool:
    """Whether each value of a column goes with a run through most of the labels."""
    values, distinct = len(set(cells)), len(set(labels))
    return (
        min(values, distinct) > 1
        and len(set(zip(cells, labels, strict=True))) > 0.7 * distinct * values
    )


def _by_value(table: Table, column: Column, cells: Sequence[str]) -> Message:
    values = list(dict.fromkeys(cells))[:_MOST_CHOICES]
    return (
        f"Choose by column {with_samples([column])} with "
        + to_paste("select", *({table.key(column): each} for each in values))
        + ", or pool them with "
        + table.naming({column: "ignore"})
    )


def _blocks(lines: Sequence[int], labels: Sequence[str]) -> list[str]:
    """The lines of each run through the labels."""
    starts, seen = [0], set[str]()
    for row, label in enumerate(labels):
        if label in seen:
            starts.append(row)
            seen.clear()
        seen.add(label)
    return [f"{lines[a]}-{lines[b - 1]}" for a, b in itertools.pairwise([*starts, len(labels)])]
