"""Gather the entries of a two-detector JSON file into the settings that were counted together.

Kets and detectors decide; the order of the entries in the file does not.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from rhobar.array_types import ComplexArray
from rhobar.errors import InputError
from rhobar.io.kwiat.json_entries import Entry
from rhobar.io.kwiat.record import bloch, orthogonal


class Grouping(NamedTuple):
    """Each setting's entries in the order TT, TR, RT, RR, or the reason why there are none."""

    groups: list[list[Entry]]
    obstacle: str | None


def party_detectors(entries: list[Entry]) -> list[list[int]] | None:
    """Each qubit's detector numbers; the lower one is on the transmitted port."""
    used = [entry.detectors for entry in entries if entry.detectors is not None]
    if not used:
        return None
    owners: dict[int, int] = {}
    found: list[set[int]] = [set() for _ in used[0]]
    for entry, detectors in zip(entries, used, strict=True):
        for party, detector in enumerate(detectors):
            found[party].add(detector)
            if owners.setdefault(detector, party) != party or len(found[party]) > 2:
                raise InputError(
                    f"{entry.place}: detectors_used must give each qubit two detectors of its "
                    f"own, but detector {detector} is a third one or belongs to another qubit"
                )
    return [sorted(each) for each in found]


def group_entries(
    entries: list[Entry], states: dict[str, ComplexArray], detectors: list[list[int]] | None
) -> Grouping:
    """Match entries by their kets. With no `detectors`, a basis's first state is transmitted."""
    seen = {label: tuple(bloch(ket).tolist()) for label, ket in states.items()}
    unseen = {label: tuple(bloch(orthogonal(ket)).tolist()) for label, ket in states.items()}
    default_port: dict[tuple[float, ...], int] = {}
    for label in states:
        default_port.setdefault(seen[label], 0)
        default_port.setdefault(unseen[label], 1)
    repeats: Counter[object] = Counter()
    groups: dict[object, dict[tuple[int, ...], Entry]] = {}
    for entry in entries:
        if detectors is None or entry.detectors is None:
            ports = tuple(default_port[seen[label]] for label in entry.names)
        else:
            ports = tuple(map(list.index, detectors, entry.detectors))
        setting = tuple(
            (unseen if port else seen)[label]
            for port, label in zip(ports, entry.names, strict=True)
        )
        repeats[setting, ports] += 1
        groups.setdefault((setting, repeats[setting, ports]), {})[ports] = entry
    for group in groups.values():
        if obstacle := _obstacle(group):
            return Grouping([], obstacle)
    return Grouping([[group[ports] for ports in sorted(group)] for group in groups.values()], None)


def _obstacle(group: dict[tuple[int, ...], Entry]) -> str | None:
    """Why these entries cannot have been counted at once."""
    first = next(iter(group.values()))
    outcomes = 2 ** len(first.names)
    if len(group) < outcomes:
        return f"{first.place}: its basis has {len(group)} of {outcomes} outcomes"
    singles: dict[tuple[int, int], float] = {}
    for ports, entry in group.items():
        if (entry.time, entry.intensity) != (first.time, first.intensity):
            return f"{entry.place}: its time or intensity differs from the rest of its basis"
        for detector, count in zip(enumerate(ports), entry.singles, strict=True):
            if singles.setdefault(detector, count) != count:
                return f"{entry.place}: its singles differ from the rest of its basis"
    return None


def group_singles(group: list[Entry]) -> list[float]:
    """A setting's singles as A0, A1, B0, B1, from its all-transmitted and all-reflected entries."""
    return list(np.column_stack([group[0].singles, group[-1].singles]).ravel())
