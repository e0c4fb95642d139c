"""Find a table's columns of counts, or refuse if several could be them."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from rhobar.experiment.keys import IGNORED, Coding, Pattern
from rhobar.io.cells.headings import ANGLE_ROLES, hint_of
from rhobar.io.cells.numbers import readings, rough_values
from rhobar.io.layout import reshape
from rhobar.io.layout.data_rows import drop_unmeasured
from rhobar.io.layout.table import COLUMNS_HINT, Column, Table, listing, with_samples
from rhobar.io.meaning.detectors import by_pattern, name_of, named_counts
from rhobar.messages import joined, the_option

_MOST_CHOICES = 4
_FLAT = 0.05  # the spread of a column beyond shot noise, against its mean


def count_columns(
    table: Table,
    keys: Sequence[Column],
    settings: Sequence[str],
    fewest: Pattern,
    most: Pattern,
    coding: Coding,
) -> tuple[dict[Pattern, Column], Pattern, list[Column]]:
    """The column of each recorded pattern, the detectors, and the columns that hold their digits.

    `keys` say what each row measured, and `settings` are equal where that is.
    """
    rest = [each for each in table.columns if each not in keys and not each.is_ignored]
    found = named_counts(rest, fewest, most, coding)
    taken = dict(found)
    rest = [each for each in rest if each not in taken]
    digits = [each for each, pattern in found if IGNORED not in pattern]
    if not digits:
        which = reshape.outcome_columns(table, rest, settings, most, math.prod(fewest) > 1)
        if which:
            counts = _long_counts(table, [each for each in rest if each not in which], most)
            made = reshape.pivot(table, settings, which, counts, most, coding)
            found += [(column, pattern) for pattern, column in made.items()]
            digits = which * (len(which) == 1)
        else:
            digits = _in_order(table, rest, fewest, most)
            outcomes = itertools.product(*map(range, coding.ordered(fewest)))
            found += zip(digits, map(coding.ordered, outcomes), strict=True)
    columns, detectors = by_pattern(table, found, fewest, most)
    if math.prod(detectors) == 1 and coding.bit_order == "little":
        raise table.refusal(the_option("bit_order") + " does not apply to one count for each label")
    return columns, detectors, digits * (math.prod(detectors) > 1)


def _long_counts(table: Table, columns: Sequence[Column], most: Pattern) -> Column | None:
    """None if each row is one shot: then no column but a running number or a clock has numbers."""
    numeric = [each for each in columns if each.holds_numbers and not each.numbers_rows]
    is_bare = all(c.name.role == "time" or hint_of(c.spelling) == "harmless" for c in numeric)
    if is_bare and "counts" not in table.grid.roles.values():
        return None
    found = coincidence_columns(table, columns, (1,) * len(most), most)
    if len(found) > 1:
        choices = ({c: "counts" if c is one else "ignore" for c in found} for one in found[:4])
        raise table.refusal(f"choose one of {listing(found)} with " + table.naming(*choices))
    return found[0]


def _in_order(
    table: Table, columns: Sequence[Column], fewest: Pattern, most: Pattern
) -> list[Column]:
    found = coincidence_columns(table, columns, fewest, most)
    if math.prod(fewest) == 1 and len(found) > 1:
        table.grid.notes.append(f"The columns {listing(found)} are repeats.")
        table.has_repeat_columns = True
        return [reshape.melt(table, found, by_rows=False)[0]]
    if found[0].is_stated:
        others = [each for each in columns if each not in found and could_be_counts(each)]
        drop_unmeasured(table, found, others)
    return found


def candidates(columns: Sequence[Column]) -> list[Column]:
    """The columns that could hold the counts. If it is one, no other could."""
    named = [each for each in columns if _is_named(each)]
    if stated := [each for each in named if each.is_stated]:
        return stated
    named = [each for each in named if each.holds_numbers] or named
    # A counter's idle channels hold nothing but zeros.
    unnamed = [each for each in columns if _is_unnamed(each)]
    unnamed = [each for each in unnamed if each.values.any()] or unnamed * (not named)
    # In a few rows, true counts may run 1, 2, 3.
    indices = [c for c in named + unnamed if c.numbers_rows and (c in unnamed or c.name.is_vague)]
    short = [c for c in indices if len(c.sample) < 6 and (c in named or not c.spelling)]
    named, unnamed = ([c for c in group if c not in indices] for group in (named, unnamed))
    # Rates and averages beside raw counts are worked out from them.
    raw = [each for each in named if not (each.name.per_second or each.name.is_average)]
    if firm := [each for each in raw if not each.name.is_vague]:
        return firm
    if named:
        unnamed = [each for each in unnamed if _is_whole(each)]
        if all(map(follows_settings, raw or named)):
            unnamed = list(filter(follows_settings, unnamed))
    shots = [each for each in columns if each.spelling.lower() == "shots" and each.holds_numbers]
    return sorted((raw or named) + unnamed, key=lambda each: each.index) or short or shots


def follows_settings(column: Column, least: float = 0.1) -> bool:
    """Coincidences go up and down with the setting, as no monitor, flag or running number does."""
    return _spread(column) > least and not _rises(column)


def _is_flat(column: Column) -> bool:
    return len(column.values) > 2 and column.values.mean() > 100 and _spread(column) < _FLAT


def _may_outdo(column: Column) -> bool:
    is_other = column.name.role in ("time", "intensity", "singles", "accidentals", *ANGLE_ROLES)
    is_other &= not (column.name.role == "singles" and bool(column.name.key))
    is_hinted = hint_of(column.spelling) in ("time", "intensity", "singles", "accidentals")
    values = column.values
    is_varied = len(values) > 2 and values.min() >= 0 and values.std() > 0.3 * values.mean()
    return is_varied and not (is_other or is_hinted or column.numbers_rows or _rises(column))


def _rises(column: Column) -> bool:
    steps = np.diff(column.values)
    return len(steps) > 4 and not steps.min() < 0 < steps.max()


def could_be_counts(column: Column) -> bool:
    return (_is_named(column) or _is_unnamed(column)) and not column.numbers_rows


def _is_named(column: Column) -> bool:
    return column.name.role == "counts"


def _is_unnamed(column: Column) -> bool:
    roles = ("", "party", "outcome", "repeat", "which")
    is_channel = column.name.role == "singles" and bool(column.name.key)  # such as C4
    is_open = column.name.role in roles or is_channel
    is_hinted = column.name.role == "" and hint_of(column.spelling) not in ("", "derived")
    return is_open and column.holds_numbers and not is_hinted


def _is_whole(column: Column) -> bool:
    values = column.values
    return len(set(column.sample)) > 1 and bool(((values >= 0) & (values % 1 == 0)).all())


def coincidence_columns(
    table: Table, columns: Sequence[Column], fewest: Pattern, most: Pattern
) -> list[Column]:
    """One for each outcome, in order; or with one detector per party, one for each repeat."""
    outcomes = math.prod(fewest)
    table.has_chosen_counts = any(c.is_stated and c.is_own and _is_named(c) for c in columns)
    if outcomes > 1:
        found = [each for each in columns if each.name.role == "counts" and not each.numbers_rows]
        if len(found) != outcomes or len({each.spelling for each in found}) > 1:
            found = [each for each in columns if each.holds_numbers and not each.spelling]
        if len(found) > outcomes:
            found = [each for each in found if not each.numbers_rows]
        if len(found) == outcomes:
            table.grid.notes.append("The outcomes are taken in order, the last party's fastest.")
            return found
        found = list(filter(could_be_counts, columns))
    else:
        found = candidates(columns)
        if len(found) == 1 and not found[0].is_stated and _is_flat(found[0]):
            # Whatever their names say, singles are flat where coincidences are not.
            found += [c for c in columns if c not in found and _may_outdo(c)]
        if len(found) == 1 or (found and _are_repeats(table, found, len(most))):
            return found
    raise table.refusal(_which(table, found, columns, outcomes, most))


def _are_repeats(table: Table, found: Sequence[Column], parties: int) -> bool:
    if all(each.is_stated for each in found):
        return True
    roles = {each.name.role for each in found}
    if roles != {"repeat"} and not (parties > 1 and all(map(_is_numbered_counts, found))):
        return False
    return _agree(table, found)  # runs of different states are often numbered too


def _agree(table: Table, found: Sequence[Column]) -> bool:
    rows = [row for row in table.rows[:2000] if all(readings(row.cell(c.index)) for c in found)]
    counts = np.array([rough_values([row.cell(each.index) for row in rows]) for each in found])
    totals = np.maximum(counts.sum(axis=1, keepdims=True), 1)
    shares = counts / totals
    apart = np.abs(shares - shares.mean(axis=0)).sum(axis=1) / 2
    return bool((apart < 0.04 + np.sqrt(len(rows) / totals[:, 0])).all())


def _is_numbered_counts(column: Column) -> bool:
    return column.name.role == "outcome" and column.spelling.lower().startswith(("count", "coinc"))


def _which(
    table: Table, found: list[Column], columns: Sequence[Column], outcomes: int, most: Pattern
) -> str:
    wanted = "one column of counts"
    if outcomes > 1:
        wanted = f"{outcomes} columns of counts, {name_of((0,) * len(most), most)} and so on"
    seen = found or [each for each in columns if each.holds_numbers]
    if not seen:
        return f"these settings need {wanted}, but there is none; " + COLUMNS_HINT
    cause = f"these settings need {wanted}, but there are numbers in {with_samples(seen)}. "
    remedies: list[str] = []
    if outcomes == 1:
        # Coincidences vary more from setting to setting than singles or a monitor do.
        varied = [each for each in seen if len(set(each.sample)) > 1] or seen
        likeliest = sorted(varied, key=_spread, reverse=True)[:_MOST_CHOICES]
        remedies.append("Choose with " + table.naming(*({each: "counts"} for each in likeliest)))
        if 1 < len(seen) <= 12 and _agree(table, seen):
            remedies.append(
                "If they are repeats, use " + table.naming(dict.fromkeys(seen, "counts"))
            )
    patterns = list(itertools.product(*map(range, most)))
    if len(seen) >= len(patterns) > 1 and (outcomes > 1 or len(seen) == len(patterns)):
        chosen = sorted(sorted(seen, key=_spread)[-len(patterns) :], key=lambda each: each.index)
        names = {c: name_of(pattern, most) for c, pattern in zip(chosen, patterns, strict=True)}
        remedies.append(
            f"If {listing(chosen)} are the outcomes in order, use " + table.naming(names)
        )
    return cause + joined(". ", remedies or [COLUMNS_HINT])


def _spread(column: Column) -> float:
    values = column.values
    is_plausible = values.size > 0 and values.mean() > 0 and not column.numbers_rows
    beyond_noise = max(values.var() - 2 * values.mean(), 0) if is_plausible else 0
    return float(np.sqrt(beyond_noise) / values.mean()) if is_plausible else 0.0
