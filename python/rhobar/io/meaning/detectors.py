"""Which entry of the table of counts each column holds, going by its name."""

import itertools
import math
import re
from collections.abc import Collection, Mapping, Sequence

from rhobar.experiment.keys import IGNORED, Coding, Pattern, decode, parse_outcome
from rhobar.experiment.outcomes import detectors_seen
from rhobar.experiment.patterns import pattern_name, pattern_orders
from rhobar.io.layout.table import COLUMNS_HINT, Column, Table, listing

Found = list[tuple[Column, Pattern]]


def named_counts(
    columns: Sequence[Column], fewest: Pattern, most: Pattern, coding: Coding
) -> Found:
    """The columns whose names give their pattern. A lone one of coincidences is left out."""
    parties = len(most)
    # T is a time unless R stands beside it.
    has_r = any(each.spelling.upper() == "R" for each in columns)
    keys = {each: key for each in columns if (key := _outcome_key(each, parties, has_r))}
    if all(each.spelling.isdigit() and not key.strip("01") for each, key in keys.items()):
        keys = {each: key.zfill(parties) for each, key in keys.items()}  # a spreadsheet's 00 is 0
    if len(keys) == math.prod(most):
        decoded = decode(keys.values(), most, coding)
    else:
        parsed = {key: parse_outcome(key, parties) for key in keys.values()}
        decoded = {key: pattern and coding.ordered(pattern) for key, pattern in parsed.items()}
    found = [
        (
            each,
            coding.ordered(pattern) if re.search("(?i)[ab][0-9]_?[ab]", each.spelling) else pattern,
        )
        for each, key in keys.items()
        if (pattern := decoded[key])
    ]
    joint = [each for each, pattern in found if IGNORED not in pattern]
    if math.prod(fewest) == 1 and (len(joint) == 1 or (parties == 1 and _lack_zero(found, 0))):
        for each, pattern in found:
            if each in joint and not any(pattern):  # c00, or TT
                each.name = each.name._replace(role="counts")
        found = [pair for pair in found if pair[0] not in joint]
    found += [(each, (IGNORED,) * parties) for each in columns if each.name.role == "pairs"]
    return _from_zero(found, most) + _from_zero(_singles(columns, most), most)


def _outcome_key(column: Column, parties: int, has_r: bool) -> str:
    name = column.name
    if parties == 1 and column.spelling.upper() == "T":
        return "0" * has_r
    if parties == 1 and name.role == "singles" and name.party in (0, 2):  # A0 and c0 are outcomes
        return name.key
    return name.key if name.role == "outcome" else ""


def _singles(columns: Sequence[Column], most: Pattern) -> Found:
    named = [each for each in columns if each.name.role == "singles" and len(most) > 1]
    places = [(each.name.party, int(each.name.key or 0)) for each in named]
    if len({each.spelling for each in named}) == 1 and len(named) in (len(most), sum(most)):
        # The columns of one array.
        sizes = most if len(named) > len(most) else (1,) * len(most)
        places = [(party, k) for party, size in enumerate(sizes) for k in range(size)]
    elif len({party for party, _ in places} - {None}) > len(most) and not any(
        c.name.key for c in named
    ):
        return []  # a counter's channels, and not the parties
    elif not any(each.name.key for each in named):  # parties may be numbered from 1
        first = min((party for party, _ in places if party is not None), default=0)
        places = [(None if party is None else party - first, k) for party, k in places]
    return [
        (each, tuple(k if other == party else IGNORED for other in range(len(most))))
        for each, (party, k) in zip(named, places, strict=True)
        if party is not None and party < len(most) and (len(named) > 1 or k < most[party])
    ]


def _lack_zero(found: Found, party: int) -> bool:
    return all(pattern[party] != 0 for _, pattern in found)


def _from_zero(found: Found, most: Pattern) -> Found:
    """Detectors that are numbered from 1, or by a counter's channels, are taken in that order."""
    used = [sorted({pattern[k] for _, pattern in found} - {IGNORED}) for k in range(len(most))]
    if not all(used) or not all(_lack_zero(found, k) for k in range(len(most))):
        return found
    if len(set(map(len, used))) > 1 or (len(found) == 1 and used[0] == [1]):
        return found
    return [
        (each, tuple(IGNORED if i == IGNORED else used[k].index(i) for k, i in enumerate(pattern)))
        for each, pattern in found
    ]


def by_pattern(
    table: Table, found: Found, fewest: Pattern, most: Pattern
) -> tuple[dict[Pattern, Column], Pattern]:
    """The column of each recorded pattern, and each party's number of detectors."""
    columns: dict[Pattern, Column] = {}
    for column, pattern in found:
        if any(index >= count for index, count in zip(pattern, most, strict=True)):
            raise table.refusal(
                f"column {column} names a detector that does not exist; " + COLUMNS_HINT
            )
        if pattern in columns:
            first = columns[pattern]
            raise table.refusal(
                f"the columns {first} and {column} both hold {name_of(pattern, most)}; keep one "
                "with " + table.naming({column: "ignore"}, {first: "ignore"})
            )
        columns[pattern] = column
    detectors = detectors_seen(list(columns), fewest, most)
    _check_complete(table, columns, detectors)
    return columns, detectors


def _check_complete(table: Table, found: dict[Pattern, Column], detectors: Pattern) -> None:
    """An order that has one column needs them all: an absent column is not a column of zeros."""
    orders = pattern_orders(detectors)
    present = {int(orders[pattern]) for pattern in found}
    for pattern in itertools.product(*([*range(count), IGNORED] for count in detectors)):
        if pattern not in found and orders[pattern] in present:
            alike = [column for each, column in found.items() if orders[each] == orders[pattern]]
            remedy = COLUMNS_HINT
            if IGNORED in pattern:
                remedy += "; or do without them: " + table.naming(dict.fromkeys(alike, "ignore"))
            raise table.refusal(
                f"no column holds {name_of(pattern, detectors)}, which goes with "
                f"{listing(alike)}; " + remedy
            )


def accidental_columns(
    table: Table, columns: Sequence[Column], detectors: Pattern, options: Collection[str]
) -> list[Column]:
    """One for each coincidence channel, or none. An option that gives accidentals replaces them."""
    found = [each for each in columns if each.name.role == "accidentals" and each.holds_numbers]
    if not found or len(detectors) == 1 or "window" in options or "accidentals" in options:
        return []
    channels = list(itertools.product(*map(range, detectors)))
    if len(found) == len(channels) and len({each.spelling for each in found}) == 1:
        return found  # a lone column, or those of one array
    keyed = [(each, parse_outcome(each.name.key, len(detectors))) for each in found]
    ranked = _from_zero([(each, key) for each, key in keyed if key], detectors)
    by_channel = {pattern: each for each, pattern in ranked}
    if len(found) != len(channels) or by_channel.keys() != set(channels):
        raise table.refusal(
            f"{listing(found)} may hold accidentals, but these need one column for each of the "
            f"{len(channels)} coincidence channels, named as in acc{'0' * len(detectors)}; to do "
            "without them, use " + table.naming(dict.fromkeys(found, "ignore"))
        )
    return [by_channel[each] for each in channels]


def name_of(pattern: Pattern, detectors: Pattern) -> str:
    indices = [n if i == IGNORED else i for i, n in zip(pattern, detectors, strict=True)]
    return pattern_name(indices, detectors)


def explain_columns(found: Mapping[Pattern, Column], detectors: Pattern) -> list[str]:
    """A note on the columns whose meaning is not their name."""
    names = {pattern: name_of(pattern, detectors) for pattern in found}
    if max(detectors) == 1:
        names[(0,) * len(detectors)] = "counts"
    renamed = [
        f"{column} as {names[pattern]}"
        for pattern, column in found.items()
        if names[pattern].lower() != column.heading.lower() and column.is_own
    ]
    more = ", and so on" * (len(renamed) > 8)
    return [f"Columns read: {', '.join(renamed[:8])}{more}."] if renamed else []
