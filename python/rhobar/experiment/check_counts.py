"""Checks on a table of inclusive counts. Each message names the row, the entry and the cause."""

import itertools
from collections.abc import Callable

import numpy as np

from rhobar.array_types import BoolArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment.limits import MAX_COUNT
from rhobar.experiment.patterns import exclusive_counts, pattern_name, pattern_orders

Place = Callable[[int], str]
"""Names a row for a message: ``row 3 (ZX)``, or a file and a line."""


def recorded_orders(table: FloatArray) -> list[int]:
    """The orders of which any entry is recorded, lowest first. Order 0 is the number of pairs."""
    orders = pattern_orders(_detectors(table))
    return sorted(set(orders[~np.isnan(table).all(axis=0)].tolist()))


def check_counts(table: FloatArray, place: Place) -> None:
    """Raise `InputError` unless counters could have given `table`, of shape (rows, D₁+1, ...)."""
    parties = table.ndim - 1
    orders = sorted({*recorded_orders(table), parties})
    expected = np.bincount(orders)[pattern_orders(_detectors(table))] > 0
    given = table[:, expected]  # Of a large table, most places are for orders not recorded.
    for among_given, cause in (
        (np.isnan(given), "counts of one kind must be given in full, in every row"),
        (np.isinf(given), "a count must be finite"),
        (given < 0, "a count cannot be negative; give raw counts, with nothing subtracted"),
        (given > MAX_COUNT, "the limit is 2**53"),
        (given > np.floor(given), "a count must be a whole number, not a rate or an average"),
    ):
        if among_given.any():
            faulty = np.zeros(table.shape, dtype=bool)
            faulty[:, expected] = among_given
            raise InputError(f"{_first_entry(table, faulty, place)}: {cause}")
    if len(orders) > 1:
        _check_inclusion(table, orders, place)


def _check_inclusion(table: FloatArray, orders: list[int], place: Place) -> None:
    """An entry that ignores some parties includes every count in which they fired."""
    parties = table.ndim - 1
    exclusive = exclusive_counts(table, parties)
    all_orders = set(orders) >= set(range(1, parties + 1))
    if all_orders and not (exclusive < 0).any():
        return
    # Compare neighbouring orders first: their message is the easier one to act on.
    for low, high in reversed(list(itertools.pairwise(orders))):
        for fired in itertools.combinations(range(parties), high):
            for kept in itertools.combinations(fired, low):
                summed = tuple(1 + party for party in fired if party not in kept)
                included = table[_block(fired, parties)].sum(axis=summed, keepdims=True)
                block = _block(kept, parties)
                if (table[block] < included).any():
                    least = np.zeros_like(table)
                    least[block] = included
                    _refuse_shortfall(table, least, place)
    if all_orders:
        _refuse_shortfall(table, table - exclusive, place)


def _refuse_shortfall(table: FloatArray, least: FloatArray, place: Place) -> None:
    faulty = table < least
    index = _first(faulty)
    is_pairs = index[1:] == _detectors(table)
    raise InputError(
        f"{_first_entry(table, faulty, place)}, below the {least[index]:.0f} "
        f"{'detections' if is_pairs else 'coincidences'} that it must include"
    )


def _block(fired: tuple[int, ...], parties: int) -> tuple[slice, ...]:
    """The entries in which exactly the parties `fired` are not ignored."""
    return (slice(None), *(slice(-1) if k in fired else slice(-1, None) for k in range(parties)))


def _detectors(table: FloatArray) -> tuple[int, ...]:
    return tuple(size - 1 for size in table.shape[1:])


def _first(faulty: BoolArray) -> tuple[int, ...]:
    return tuple(int(i) for i in np.unravel_index(faulty.argmax(), faulty.shape))


def _first_entry(table: FloatArray, faulty: BoolArray, place: Place) -> str:
    index = _first(faulty)
    value = "missing (NaN)" if np.isnan(table[index]) else f"{table[index]:.16g}"
    return f"{place(index[0])}: {pattern_name(index[1:], _detectors(table))} is {value}"
