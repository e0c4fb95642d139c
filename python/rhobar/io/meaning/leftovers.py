"""What was not read must not matter: other columns, and what tells repeated rows apart."""

import itertools
import re
from collections.abc import Collection, Sequence

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.experiment import BaseExperiment, Experiment
from rhobar.experiment.build import is_dark
from rhobar.io.cells.headings import ANGLE_ROLES, hint_of
from rhobar.io.cells.numbers import could_matter, rough_values, runs_on
from rhobar.io.layout.table import Column, Table, with_samples
from rhobar.io.meaning.coincidences import follows_settings
from rhobar.messages import Message, the_option, to_paste
from rhobar.units import SECONDS, clock_seconds

_STEADY = 0.03  # an intensity that varies by less is only doubted
_NEGLIGIBLE = 1e-3  # accidentals, as a share of the counts
_KINDS = {"time": "integration times in seconds", "intensity": "the source's intensity"}
_COMPARED = 200  # rows
_DRIFT = 0.06  # the share of the counts by which true repeats may differ, beyond shot noise
_BRIGHTNESS = (0.7, 1.3)  # of a run, against the mean of all
_MOST_CHOICES = 4


def check_unread(
    table: Table, unread: Sequence[Column], data: BaseExperiment, given: Collection[str]
) -> None:
    """A number that varies is named in a warning, whatever it is called.

    If its name or its unit says how it would change the result, the table is refused. `given` are
    the options, and the roles of the columns that were read.
    """
    counts, known, doubtful = data.coincidences, _known(data, set(given)), []
    for column in unread:
        is_replaced = column.name.role == "accidentals" and "accidentals" in known
        if column.is_ignored or is_replaced or column.name.role in ANGLE_ROLES:
            continue  # Unused angles were compared with the labels.
        hint, values = _contents(column)
        is_idle = hint in known or hint == "harmless" or column.name.role in _KINDS
        if values.size and not (is_idle or column.numbers_rows) and _matters(hint, values, counts):
            raise table.refusal(_may_hold(table, column, hint, counts.shape[1:]))
        if len(set(column.sample)) < 2:
            is_open = not hint and "accidentals" not in known
            doubtful += [column] * (is_open and _could_underlie(values, counts))
        elif column.holds_labels or could_matter(values, counts):
            doubtful += [column] * (not _is_accounted_for(column, table, data))
    if doubtful:
        table.doubt(
            f"These columns were not read: {with_samples(doubtful)}. If one holds times, "
            "intensities, singles or accidentals, name it with "
            + the_option("columns")
            + "; if none does, use "
            + table.naming(dict.fromkeys(doubtful, "ignore"))
        )


def _known(data: BaseExperiment, given: set[str]) -> set[str]:
    """What no further column could tell: it was given, or the result does not depend on it."""
    has_dark = data.dark is not None or data.dark_rates is not None
    if data.accidentals is not None or "window" in given or (has_dark and data.parties == 1):
        given.add("accidentals")
    is_free = not data.one_detector and isinstance(data, Experiment)  # A process may be lossy.
    return given | {"intensity"} if is_free else given


def _is_accounted_for(column: Column, table: Table, data: BaseExperiment) -> bool:
    """Whether it was worked out from the counts, or is a run that the user passed over."""
    values = column.values
    is_counted = 2 * len(set(values)) > len(values) and not (values % 1).any()
    if table.has_chosen_counts and is_counted and follows_settings(column):
        return True
    lit = [row for row in table.rows if not any(map(is_dark, row.cells))][:_COMPARED]
    values = rough_values(row.cell(column.index) for row in lit)
    counts = data.coincidences.reshape(data.settings, -1)[:_COMPARED]
    if len(values) != len(counts) or len(values) < 3:
        return False
    # A sum, a rate, a share or a square root, up to rounding. A monitor would differ by shot noise.
    totals = counts.sum(axis=1)
    rates = np.array([values, values**2, values * data.time[:_COMPARED]])
    lines = np.unique([f"{row.file} {row.line}" for row in lit], return_inverse=True)[1]
    compared = [(totals, rates), (np.bincount(lines, totals)[lines], rates)]
    shares = np.vstack([rates, values * totals])
    compared += [(each, shares) for each in counts.T[:64] if counts.shape[1] > 1]
    for counted, guesses in compared:
        allowed = min(0.01 * counted.var(), 0.4 * counted.mean())
        for guess in guesses[guesses.std(axis=1) > 0] if allowed else ():
            if counted.var() * (1 - np.corrcoef(guess, counted)[0, 1] ** 2) < allowed:
                return True
    return False


def _contents(column: Column) -> tuple[str, FloatArray]:
    """What a column hints at, by its name or by its cells' units, and its numbers if it has any."""
    hint, cells = hint_of(column.spelling), column.sample
    parts = [re.fullmatch(r"(.*?) ?([^\W\d]*)", cell[:200].replace("\n", " ")) for cell in cells]
    values = rough_values(each[1] for each in parts if each)
    units = {SECONDS.get(each[2].lower(), 0) for each in parts if each}
    if cells and all(clock_seconds(cell) is not None for cell in cells):
        values = np.array([clock_seconds(cell) for cell in cells], dtype=float)
        hint = "time" if values.max() < 3600 and hint != "harmless" else "harmless"
    elif cells and min(units) >= 1e-3 and not hint:
        hint = "time"
    return hint, values if 2 * len(values) >= len(cells) else values[:0]


def _matters(hint: str, values: FloatArray, counts: FloatArray) -> bool:
    if hint == "accidentals":
        return bool(values.mean() > _NEGLIGIBLE * counts.mean())
    if hint == "intensity":
        return bool(values.std() > _STEADY * abs(values.mean()))
    return hint == "time" and bool(np.ptp(values)) and not runs_on(values)


def _could_underlie(values: FloatArray, counts: FloatArray) -> bool:
    """Whether a constant is of the size that a background below these counts would have."""
    least = counts.min()
    return bool(values.size and max(10, least / 2) < values[0] < least + 4 * np.sqrt(least))


def _may_hold(table: Table, column: Column, hint: str, detectors: Sequence[int]) -> str:
    cause = f"column {with_samples([column])} may hold {_KINDS.get(hint, hint)}; "
    ignored = {column: "ignore"}
    if hint in _KINDS or (len(detectors) > 1 and max(detectors) == 1):
        return cause + "say whether it does with " + table.naming({column: hint}, ignored)
    option = the_option("accidentals" if len(detectors) > 1 else "dark_rates")
    return cause + "give them with " + option + ", or do without them: " + table.naming(ignored)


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
