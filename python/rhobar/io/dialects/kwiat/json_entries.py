"""The entries of a Kwiat JSON file, one per projector, and the settings that they form."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import ComplexArray
from rhobar.errors import InputError
from rhobar.experiment.limits import MAX_PARTIES
from rhobar.io.cells.headings import hint_of
from rhobar.io.cells.numbers import rough_values, runs_on
from rhobar.io.dialects.kwiat.literals import number
from rhobar.io.dialects.kwiat.record import bloch, normalise, orthogonal
from rhobar.messages import Doubt

_DEFAULT_STATES = {
    "H": [1, 0],
    "V": [0, 1],
    "D": [1, 1],
    "A": [1, -1],
    "R": [1, "1j"],
    "L": [1, "-1j"],
}
_KEYS = {"basis", "counts", "integration_time", "relative_intensity", "detectors_used"}


@dataclass(frozen=True)
class Entry:
    """The counts of one product of kets."""

    place: str
    names: list[str]
    kets: ComplexArray
    count: float
    singles: list[float]
    time: float
    intensity: float
    detectors: tuple[int, ...] | None


def real(value: object, place: str) -> float:
    """A real `number`."""
    result = number(value, place)
    if result.imag:
        raise InputError(f"{place}: expected a real number, found {brief(value)}")
    return result.real


def read_states(document: dict[str, Any], name: str) -> dict[str, ComplexArray]:
    """The unit ket of each name, in the file's order."""
    states = document.get("measurement_states", _DEFAULT_STATES)
    if not isinstance(states, dict):
        raise InputError(f"{name}: measurement_states must map names to kets, not {brief(states)}")
    kets = {}
    for label, ket in states.items():
        place = f"{name}, measurement state {brief(label)}"
        amplitudes = [number(each, place) for each in _items(ket, (2,), "amplitudes", place)]
        kets[label] = normalise(np.array([amplitudes]), [place])[0]
    return kets


def ignored_keys(which: str, keys: Collection[str], varying: Collection[str] = ()) -> str:
    """A note, which is a doubt if a key's number varies, or its name suggests that it matters."""
    note = f"{which} were ignored: {brief(sorted(keys))}."
    meant = (*_KEYS, "relative_efficiency", "coincidence_window", "crosstalk")
    for key in sorted(keys):
        is_hinted = hint_of(key) in ("time", "intensity", "accidentals")
        if key in varying or is_hinted or get_close_matches(key, meant):
            return Doubt(f"{note} If {brief(key)} matters, give it the Kwiat library's name.")
    return note


def read_entries(
    document: dict[str, Any], states: dict[str, ComplexArray], name: str, notes: list[str]
) -> list[Entry]:
    """Check and convert the list `data`."""
    data = document.get("data")
    if not isinstance(data, list) or not data:
        raise InputError(f"{name}: expected 'data' to list the measurements, found {brief(data)}")
    for row, item in enumerate(data, start=1):
        if not isinstance(item, dict) or not {"basis", "counts"} <= item.keys():
            raise InputError(
                f"{name}, entry {row}: expected an object with 'basis' and 'counts', "
                f"found {brief(item)}"
            )
    # A default beside stated values would weight a row wrongly.
    for key in ("integration_time", "relative_intensity", "detectors_used"):
        present = [key in item for item in data]
        if any(present) and not all(present):
            raise InputError(
                f"{name}, entry {present.index(False) + 1}: {key} is missing, though other "
                "entries have it; give it in all or in none"
            )
    if unknown := {key for item in data for key in item} - _KEYS:
        columns = {key: rough_values(str(item.get(key)) for item in data) for key in unknown}
        varying = [key for key, each in columns.items() if len(set(each)) > 1 and not runs_on(each)]
        notes.append(ignored_keys("These keys of the entries", unknown, varying))
    first = data[0]["basis"]
    parties = real(
        document.get("n_qubits", len(first) if isinstance(first, list) else 1), f"{name}, n_qubits"
    )
    if parties not in range(1, MAX_PARTIES + 1):
        raise InputError(f"{name}: expected 1 to {MAX_PARTIES} qubits, found {parties:g}")
    if parties > 2 and any(
        isinstance(item["counts"], list) and len(item["counts"]) > parties + 1 for item in data
    ):
        notes.append("Coincidences between some of the qubits only were ignored.")
    return [
        _entry(item, int(parties), states, f"{name}, entry {row}")
        for row, item in enumerate(data, start=1)
    ]


def _entry(
    item: dict[str, Any], parties: int, states: dict[str, ComplexArray], place: str
) -> Entry:
    names = _items(item["basis"], (parties,), "names in 'basis', one per qubit", place)
    for label in names:
        if not isinstance(label, str) or label not in states:
            raise InputError(
                f"{place}: {brief(label)} is not among the measurement_states {brief(list(states))}"
            )
    # The coincidence alone; after the singles; or after the singles and every lower order.
    lengths = (1, parties + 1, 2**parties - 1)
    listed = item["counts"] if isinstance(item["counts"], list) else [item["counts"]]
    listed = _items(listed, lengths, "counts (singles first, the coincidences last)", place)
    counts = [real(each, f"{place}, counts") for each in listed]
    detectors = None
    if "detectors_used" in item:
        used = _items(item["detectors_used"], (parties,), "detectors_used", place)
        indices = [real(each, f"{place}, detectors_used") for each in used]
        if any(index < 0 or not index.is_integer() for index in indices):
            raise InputError(f"{place}: detectors are numbered 0, 1, 2, ..., found {brief(used)}")
        detectors = tuple(map(int, indices))
    return Entry(
        place=place,
        names=names,
        kets=np.array([states[label] for label in names]),
        count=counts[-1],
        singles=counts[:parties] if len(counts) > 1 else [0.0] * parties,
        time=real(item.get("integration_time", 1), f"{place}, integration_time"),
        intensity=real(item.get("relative_intensity", 1), f"{place}, relative_intensity"),
        detectors=detectors,
    )


def _items(value: object, lengths: tuple[int, ...], what: str, place: str) -> list[Any]:
    if not isinstance(value, list) or len(value) not in lengths:
        expected = " or ".join(map(str, sorted(set(lengths))))
        raise InputError(f"{place}: expected a list of {expected} {what}, found {brief(value)}")
    return value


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
) -> tuple[list[list[Entry]], str | None]:
    """Each setting's entries in the order TT, TR, RT, RR, or the reason why there are none.

    They are matched by their kets. With no `detectors`, a basis's first state is transmitted.
    """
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
            return [], obstacle
    return [[group[ports] for ports in sorted(group)] for group in groups.values()], None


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
