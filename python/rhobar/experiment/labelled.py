"""Read mappings and pandas objects by their labels. pandas itself is not imported."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.experiment.check_counts import Place
from rhobar.experiment.keys import Coding, Pattern, decode, parse_outcome
from rhobar.experiment.labels import split_label
from rhobar.experiment.patterns import PARTY_LETTERS
from rhobar.messages import Doubt


def _is_pandas(value: object) -> bool:
    return hasattr(value, "iloc") and hasattr(value, "index")


def detector_names(detectors: Sequence[int]) -> tuple[str, ...]:
    parties = zip(PARTY_LETTERS, detectors, strict=False)
    return tuple(f"{letter}{i}" for letter, count in parties for i in range(count))


def by_label(value: Any, what: str, labels: Sequence[str], place: Place) -> Any:
    """Whatever is labelled by setting, in the order of the rows; anything else as it is."""
    if not (_is_pandas(value) or isinstance(value, Mapping)):
        return value
    known = set(map(str, labels))
    if _is_pandas(value):
        spelt = {_plain(label): label for label in labels}
        index = [k if k in known else spelt.get(_plain(k), k) for k in value.index]
        if list(map(_plain, index)) == list(map(_plain, labels)) or set(index).isdisjoint(labels):
            return value
        if len(set(index)) < len(index):
            raise InputError(what + ": its labels repeat, so they must be in the order of the rows")
        positions = {label: k for k, label in enumerate(index)}
        return value.iloc[by_label(positions, what, labels, place)]
    for key in value:
        if key not in known:
            raise InputError(what + f": no setting has the label {brief(key)}")
    for row, label in enumerate(labels):
        if str(label) not in value:
            raise InputError(f"{place(row)}: {what} has no entry for this label")
    return [value[label] for label in labels]


def _plain(label: object) -> str:
    """HV for hv, H V or the levels ("H", "V")."""
    text = "".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return "".join(split_label(text)).upper()


def aligned(value: Any, leader: Any) -> Any:
    """A column of one frame in the order of another column of it, which may have been sorted."""
    if not (_is_pandas(value) and _is_pandas(leader)) or not leader.index.is_unique:
        return value
    is_same_rows = len(value) == len(leader) and set(value.index) == set(leader.index)
    return value.loc[leader.index] if is_same_rows else value


def by_detector(value: Any, what: str, detectors: Sequence[int]) -> Any:
    """Whatever is labelled by detector, in the order A0, A1, B0, ...; anything else as it is."""
    if _is_pandas(value):
        given = list(value.columns if value.ndim == 2 else value.index)
        if not any(isinstance(each, str) for each in given):
            return value
    elif isinstance(value, Mapping):
        given = list(value)
    else:
        return value
    names = detector_names(detectors)
    keys = {_detector(each): each for each in given}
    if len(given) != len(names) or keys.keys() != set(names):
        raise InputError(what + f": expected the keys {', '.join(names)}, got {brief(given)}")
    wanted = [keys[name] for name in names]
    return value[wanted] if _is_pandas(value) else [value[key] for key in wanted]


def _detector(key: object) -> str:
    """A0 for a0, singles_A0, eta_A0 or A."""
    match = re.search(r"(?<![A-Z])S?([A-H])_?([0-9]*)$", str(key).upper())
    return match[1] + (match[2] or "0") if match else str(key)


def by_outcome(row: Any, outcomes: Pattern, notes: list[str]) -> Any:
    """A Series as a mapping if its index names outcomes; anything else as it is."""
    if _is_pandas(row) and row.ndim == 2:
        shots, row = row, _from_frame(row, outcomes)
        notes += [] if _is_pandas(row) else _doubt_of_order("columns", _party_names(shots))
    if _is_pandas(row):
        notes += _doubt_of_order("levels", _party_names(row))
    if not _is_pandas(row) or len(row) == 0 or len(set(row.index)) < len(row):
        return row
    keys, joint = list(row.index), math.prod(outcomes)
    if all(isinstance(key, int | float) and not isinstance(key, bool) for key in keys):
        # The numbers of a frame's rows are no outcomes, but those of value_counts and groupby are.
        is_tally = row.name in (None, "count") or row.index.name is not None
        if not is_tally or not all(key in range(-1, joint) for key in keys):
            return row
        # Numbers in another order than that of a list show no bit order of their own.
        if keys == list(range(joint)) or (sorted(keys) == list(range(joint)) and row.name is None):
            return row.sort_index()
        is_lone = keys == [0] and row.name is None and row.index.name is None
        return row if is_lone else dict(zip(map(int, keys), row, strict=True))
    counts = dict(zip(map(_without_prefix, keys), row, strict=True))
    found = decode(counts, outcomes, Coding("big"))
    if len(counts) == len(keys) and None not in found.values():
        if len(keys) == joint and all(min(each or (0,)) > 0 for each in found.values()):
            return [
                counts[key] for key in sorted(counts, key=lambda key: found[key] or ())
            ]  # from 1
        return counts
    if len(keys) == joint > 1:
        listed = ", ".join(map(brief, keys[:8]))
        notes.append(
            Doubt(
                f"The names {listed} are no outcomes, so their counts were taken in that order as "
                "00, 01, 10, 11. Name them as in c01, or pass plain arrays."
            )
        )
    return counts if row.name == "count" and len(keys) != joint > 1 else row


def _from_frame(frame: Any, outcomes: Pattern) -> Any:
    """A crosstab as a Series by outcome, or else the bare array, which may be of shots."""
    is_numbered = list(frame.index) == list(range(len(frame))) and frame.index.name is None
    if len(outcomes) != 2 or len(frame) > outcomes[0] or is_numbered:
        return frame.to_numpy()
    return frame.stack()


def _party_names(row: Any) -> list[str]:
    """The columns of a frame of shots, or the levels of their tally, if those are named."""
    if not _is_pandas(row) or (row.ndim == 2 and len(row) <= len(row.columns)):  # a crosstab
        return []
    names = list(row.columns if row.ndim == 2 else row.index.names)
    return names if all(isinstance(each, str) for each in names) else []


def _rank(name: str) -> list[str]:
    """In which q2 comes before q10."""
    return [
        each.zfill(20) if each.isdecimal() else each for each in re.split(r"(\d+)", name.lower())
    ]


def _name_parties(names: Sequence[str]) -> bool:
    form = r"[a-h]|alice|bob|\w*[_ ][a-h]|[a-z]+[_(]?[0-9][0-9, _]*\)?"
    return all(re.fullmatch(form, each.lower()) for each in names) and "row_0" not in names


def in_one_order(rows: Sequence[Any], notes: list[str]) -> Sequence[Any]:
    """With the parties in the order of their names, if the rows do not agree on one.

    Cirq's columns come in the order of the measurements, which a change of basis can delay.
    """
    names = [_party_names(row) for row in rows]
    orders = {tuple(each) for each in names if len(set(each)) == len(each)}
    if len(orders) == len(set(map(frozenset, orders))):
        return rows
    listed = sorted(set().union(*orders), key=_rank)
    note = f"The settings give {', '.join(listed)} in different orders, and were put in that one."
    notes.append(note if _name_parties(listed) else Doubt(note))

    def ordered(row: Any, own: list[str]) -> Any:
        if len(own) < 2 or tuple(own) not in orders:
            return row
        own = sorted(own, key=_rank)
        return row[own] if row.ndim == 2 else row.reorder_levels(own)

    return list(map(ordered, rows, names))


def _doubt_of_order(what: str, names: Sequence[str]) -> list[str]:
    if not _name_parties(names) or list(names) == sorted(names, key=_rank):
        return []
    return [
        Doubt(
            f"The {what} {', '.join(names)} were taken in that order as the parties, and not in "
            "the order of their names. Put first the one that a label's first letter is for."
        )
    ]


def _without_prefix(key: Any) -> Any:
    """01 for N_01 or acc01, and HV for coinc_HV."""
    if not isinstance(key, str):
        return key
    return re.sub(r"^[^\W\d_]+[_ ](?=\w)|^(?i:n|cc|acc|counts?|coinc)(?=[0-9])", "", key)


def by_channel(value: Any, what: str, detectors: Sequence[int]) -> Any:
    """A frame with its columns in the order 00, 01, 10, 11, if they name coincidence channels."""
    if not _is_pandas(value) or value.ndim != 2:
        return value
    named = {parse_outcome(str(_without_prefix(each)), len(detectors)): each for each in value}
    if None not in named and len(named) == len(value.columns):
        return value[[named[key] for key in sorted(filter(None, named))]]
    if sum(isinstance(each, str) for each in value) > 1:
        raise InputError(what + f": expected columns such as c01, got {brief(list(value))}")
    return value


def rows_of(value: Any) -> Any:
    """A frame's rows, each a Series that keeps the names of the columns."""
    if not _is_pandas(value):
        return value
    if value.ndim == 2 and list(value.columns) != list(range(value.shape[1])):
        return [row.rename(None) for _, row in value.iterrows()]
    return value.to_numpy()
