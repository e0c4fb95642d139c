"""The clerical slips that a table can hold, each with the experiment that would undo it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.experiment.base import BaseExperiment, Data
from rhobar.experiment.patterns import PARTY_LETTERS, pattern_name, pattern_orders, singles_patterns
from rhobar.experiment.process import ProcessExperiment

_MOST_CHANNELS = 4  # of which every pair is tried


def slips(data: Data) -> Iterator[tuple[str, Data]]:
    """Each phrase names a slip. One that would make the counts impossible is left out."""
    for phrase, changes in (*_circular(data), *_labels(data), *_columns(data)):
        with suppress(InputError):
            if (mended := replace(data, **changes)) != data:
                yield phrase, mended


def _circular(data: BaseExperiment) -> Iterator[tuple[str, dict[str, Any]]]:
    """In all parties at once this only conjugates ρ, which no count shows."""
    if isinstance(data, ProcessExperiment):
        prepared = [each.conj() for each in data.preparations]
        phrase = "R and L mean the opposite in the preparations and in the measurements"
        yield phrase, {"preparations": prepared}
    for party, letter in enumerate(PARTY_LETTERS[: data.parties] if data.parties > 1 else ""):
        effects = [each.conj() if k == party else each for k, each in enumerate(data.effects)]
        yield f"R and L are exchanged in party {letter}", {"effects": effects, **_NO_PLATES}


_NO_PLATES = {"plate_angles": None, "retardances": None}


def _are_alike(data: BaseExperiment) -> bool:
    shapes = {(each.shape[1:], n) for each, n in zip(data.effects, data.detectors, strict=True)}
    return data.parties > 1 and len(shapes) == 1


def _labels(data: BaseExperiment) -> Iterator[tuple[str, dict[str, Any]]]:
    if _are_alike(data):
        changes = {"effects": data.effects[::-1], "choices": data.choices[:, ::-1], **_NO_PLATES}
        yield "the labels give the parties in the other order from the counts", changes


def _columns(data: BaseExperiment) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each is a permutation of the places in one row's table."""
    places = np.arange(data.table[0].size).reshape(data.table.shape[1:])
    orders, found = pattern_orders(data.detectors), []
    channels = list(np.ndindex(data.detectors))
    pairs = (
        list(combinations(channels, 2))
        if data.parties > 1 and len(channels) <= _MOST_CHANNELS
        else []
    )
    if data.singles is not None:
        singles, ends = singles_patterns(data.detectors), np.cumsum(data.detectors)
        pairs += [(singles[k - 2], singles[k - 1]) for k in ends[np.equal(data.detectors, 2)]]
    for first, second in pairs:
        moved = places.copy()
        moved[first], moved[second] = places[second], places[first]
        names = (pattern_name(each, data.detectors) for each in (first, second))
        found.append((f"the columns {' and '.join(names)} are swapped", moved))
    has_reference = data.parties > 1 or isinstance(data, ProcessExperiment)
    for party in np.flatnonzero(np.equal(data.detectors, 2)) if has_reference else ():
        flipped = np.take(places, [1, 0, 2], axis=party)
        phrase = f"the two outcomes of party {PARTY_LETTERS[party]} are swapped"
        found.append((phrase, flipped))
        if data.singles is not None:
            found.append((phrase + " in the coincidences", np.where(orders > 1, flipped, places)))
    if _are_alike(data) and data.singles is not None:
        phrase = "the singles give the parties in the other order"
        found.append((phrase, np.where(orders == 1, places.T, places)))
        if data.parties > 2:
            phrase = "the coincidences give the parties in the other order"
            found.append((phrase, np.where(orders > 1, places.T, places)))
    for phrase, moved in found:
        dark = None if data.dark is None else _permuted(data.dark[np.newaxis], moved)[0]
        yield phrase, {"table": _permuted(data.table, moved), "dark": dark}


def _permuted(table: FloatArray, places: Any) -> FloatArray:
    return np.asarray(table.reshape(len(table), -1)[:, places])
