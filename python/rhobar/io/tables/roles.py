"""Which entry of the table of counts each column holds."""

import itertools
import math
from collections.abc import Collection, Sequence

from rhobar.errors import InputError
from rhobar.experiment.outcomes import IGNORED, detectors_seen, parse_outcome
from rhobar.experiment.patterns import pattern_name, pattern_orders
from rhobar.io.tables.columns import COLUMNS_HINT, Column, listing
from rhobar.io.tables.grid import Grid

Pattern = tuple[int, ...]


def count_columns(
    grid: Grid, columns: Sequence[Column], fewest: Pattern, most: Pattern
) -> tuple[dict[Pattern, Column], Pattern]:
    """The column of each recorded pattern, and each party's number of detectors."""
    parties = len(most)
    # Parties that are numbered may be numbered from 1, and T is a time unless R stands beside it.
    first = min((c.name.party or 0 for c in columns if c.name.role == "singles"), default=0)
    has_r = any(each.spelling.upper() == "R" for each in columns)
    found = [(c, pattern) for c in columns if (pattern := _pattern(c, parties, first, has_r))]
    if not any(IGNORED not in pattern for _, pattern in found):
        taken = {each.index for each, _ in found}
        found += _unnamed(grid, [each for each in columns if each.index not in taken], fewest)
    elif math.prod(fewest) == 1 and sum(IGNORED not in pattern for _, pattern in found) == 1:
        _check_not_rivalled(grid, columns, found)
    by_pattern: dict[Pattern, Column] = {}
    for column, pattern in found:
        if any(index >= count for index, count in zip(pattern, most, strict=True)):
            raise InputError(
                f"{grid.name}: column {column} names a detector that does not exist; detectors "
                f"are numbered from 0, and " + COLUMNS_HINT
            )
        if pattern in by_pattern:
            raise InputError(
                f"{grid.name}: the columns {by_pattern[pattern]} and {column} both hold "
                f"{_name(pattern, most)}; " + COLUMNS_HINT
            )
        by_pattern[pattern] = column
    detectors = detectors_seen(list(by_pattern), fewest, most)
    _check_complete(grid, by_pattern, detectors)
    return by_pattern, detectors


def _pattern(column: Column, parties: int, first: int, has_r: bool) -> Pattern | None:
    name = column.name
    if name.role == "pairs":
        return (IGNORED,) * parties
    if name.role == "singles" and name.party is not None:
        if parties == 1:  # A0 and c0 are both outcomes
            return (int(name.key),) if name.key and name.party in (0, 2) else None
        party = name.party - (first if not name.key else 0)
        if party < parties:
            return tuple(int(name.key or 0) if k == party else IGNORED for k in range(parties))
    if parties == 1 and column.spelling.upper() == "T":
        return (0,) if has_r else None
    if name.role == "outcome":
        # A spreadsheet turns the headings 00 and 01 into 0 and 1.
        is_bare = column.spelling.isdigit()
        return parse_outcome(name.key.zfill(parties) if is_bare else name.key, parties)
    return None


def _check_not_rivalled(
    grid: Grid, columns: Sequence[Column], found: Sequence[tuple[Column, Pattern]]
) -> None:
    rivals = [each for each in columns if each.name.role == "counts" and not each.numbers_rows]
    if rivals and not any(each.is_stated for each, _ in found):
        named = [each for each, pattern in found if IGNORED not in pattern]
        raise InputError(
            f"{grid.name}: any of the columns {listing(named + rivals)} could hold the counts; "
            + COLUMNS_HINT
        )


def _unnamed(
    grid: Grid, columns: Sequence[Column], detectors: Pattern
) -> list[tuple[Column, Pattern]]:
    """The coincidences, where no column names an outcome."""
    outcomes = list(itertools.product(*map(range, detectors)))
    counts = [each for each in columns if each.name.role == "counts"]
    numeric = [each for each in columns if each.holds_numbers and each.name.role in ("", "party")]
    numeric = [each for each in numeric if not (each.spelling and each.numbers_rows)]
    if len(outcomes) > 1:
        candidates = [each for each in numeric if not each.spelling]
    else:
        candidates = [each for each in counts if each.is_stated] or counts or numeric
    if len(candidates) > len(outcomes):
        candidates = [each for each in candidates if not each.numbers_rows] or candidates
    if len(candidates) > len(outcomes):
        raw = [each for each in candidates if not (each.name.per_second or each.name.is_average)]
        candidates = raw or candidates
    if len(candidates) == len(outcomes):
        if len(outcomes) > 1:
            grid.notes.append("With no header, the counts are taken in the order 00, 01, 10, 11.")
        return list(zip(candidates, outcomes, strict=True))
    if len(outcomes) > 1:
        wanted = f"{len(outcomes)} columns of counts, {_name(outcomes[0], detectors)} and so on"
    else:
        wanted = "one column of counts"
    got = candidates or [each for each in columns if each.holds_numbers]
    raise InputError(
        f"{grid.name}: these settings need {wanted}, but "
        f"{f'there are numbers in the columns {listing(got)}' if got else 'there is none'}; "
        + COLUMNS_HINT
    )


def _check_complete(grid: Grid, found: dict[Pattern, Column], detectors: Pattern) -> None:
    """An order that has one column needs them all: an absent column is not a column of zeros."""
    orders = pattern_orders(detectors)
    present = {int(orders[pattern]) for pattern in found}
    for pattern in itertools.product(*([*range(count), IGNORED] for count in detectors)):
        if pattern not in found and orders[pattern] in present:
            alike = [column for each, column in found.items() if orders[each] == orders[pattern]]
            raise InputError(
                f"{grid.name}: no column holds {_name(pattern, detectors)}, which goes with "
                f"{listing(alike)}; " + COLUMNS_HINT
            )


def accidental_columns(
    grid: Grid, columns: Sequence[Column], detectors: Pattern, options: Collection[str]
) -> list[Column]:
    """One for each coincidence channel, or none. An option that gives accidentals replaces them."""
    found = [each for each in columns if each.name.role == "accidentals" and each.holds_numbers]
    if not found or len(detectors) == 1 or "window" in options or "accidentals" in options:
        return []
    channels = list(itertools.product(*map(range, detectors)))
    by_channel = {
        parse_outcome(c.name.key or "0" * len(detectors), len(detectors)): c for c in found
    }
    if len(found) != len(channels) or by_channel.keys() != set(channels):
        example = "acc" + "0" * len(detectors)
        raise InputError(
            f"{grid.name}: {listing(found)} may hold accidentals, but these need one column for "
            f"each of the {len(channels)} coincidence channels, named as in {example}; "
            + COLUMNS_HINT
        )
    return [by_channel[each] for each in channels]


def _name(pattern: Pattern, detectors: Pattern) -> str:
    indices = [n if i == IGNORED else i for i, n in zip(pattern, detectors, strict=True)]
    return pattern_name(indices, detectors)


def explain_columns(found: dict[Pattern, Column], detectors: Pattern) -> list[str]:
    """A note on the columns whose meaning is not their name."""
    names = {pattern: _name(pattern, detectors) for pattern in found}
    if max(detectors) == 1:
        names[(0,) * len(detectors)] = "counts"
    renamed = [
        f"{column} as {names[pattern]}"
        for pattern, column in found.items()
        if names[pattern].lower() != column.heading.lower()
    ]
    more = ", and so on" * (len(renamed) > 8)
    return [f"Columns read: {', '.join(renamed[:8])}{more}."] if renamed else []
