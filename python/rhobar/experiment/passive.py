"""A passive choice of basis: a splitter feeds every basis at once, with a detector on each port.

Each party then makes one general measurement, with an outcome for each projector. The splitter is
taken as even, since its true ratio only multiplies efficiencies that are unknown anyway.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment import build
from rhobar.experiment.arrays import as_mapping, real_array
from rhobar.experiment.bases import DEFAULT_CIRCULAR, PROJECTOR_LETTERS
from rhobar.experiment.check_counts import Place
from rhobar.experiment.labels import split_label
from rhobar.experiment.measurements import Measurements, measure
from rhobar.experiment.outcomes import empty_table
from rhobar.experiment.patterns import PARTY_LETTERS
from rhobar.messages import named, setting

_Own = Mapping[str, Any] | None
_Ports = Sequence[Sequence[str]]  # the name of each party's projectors, in its detectors' order

_BY_DETECTOR = ("singles", "dark_rates", "dead_time", "efficiencies")
_BY_CHANNEL = ("accidentals", "pair_efficiencies")
_MOST_DETECTORS = 64
_NEARLY_FULL = 0.8  # an efficiency from which the model's limit of 1 may be felt


def passive_fields(
    counts: Any,
    options: Mapping[str, Any],
    circular: object = DEFAULT_CIRCULAR,
    own: _Own = None,
    place: Place | None = None,
) -> dict[str, Any]:
    """The fields of an `Experiment`. `options` has the singles, and `place` names a log's rows."""
    labels = list(as_mapping(counts, "counts"))
    if not labels:
        raise InputError("counts: expected counts by projector, as in {'HD': 512, ...}, got none")
    found = measure(labels, lambda k: f"counts[{brief(labels[k])}]", circular, own)
    if max(found.fewest) > 1:
        raise InputError(
            "counts: expected labels with a projector for each party, such as 'HD', but some "
            "name a whole basis; from_counts takes those"
        )
    if len(found.most) == 1 and options.get("efficiencies") is None:
        raise InputError(
            "the counts of one party cannot tell its detectors' efficiencies from its state; give "
            "them as " + named("efficiencies") + ", or as one number if they are equal"
        )
    ports, projectors = zip(
        *(_ports(labels, found, k, own) for k in range(len(found.most))), strict=True
    )
    detectors = tuple(map(len, ports))
    coincidences = _by_channel(counts, "counts", ports, own)
    table = empty_table(len(coincidences), detectors)
    table[(slice(None), *[slice(-1)] * len(ports))] = coincidences
    given: Any = {key: _in_order(key, value, ports, own) for key, value in options.items()}
    bases = list(map(_bases, projectors))
    shares = _shares(bases, coincidences, given)
    effects = tuple(map(_measurement, projectors, bases, shares))
    choices = np.zeros((len(table), len(ports)), dtype=np.int64)
    measured = Measurements(effects, choices, detectors, detectors, found.circular)
    rows = ["×".join(map("".join, ports))] * len(table)
    fields = build.assemble(rows, measured, table, place or (lambda k: f"row {k + 1}"), given)
    fields["notes"].append(_note(ports, shares))
    return fields | {"passive": ports}


def _names(label: str, own: _Own) -> tuple[str, ...]:
    return tuple(each if each in (own or ()) else each.upper() for each in split_label(label, own))


def _ports(
    labels: Sequence[str], found: Measurements, party: int, own: _Own
) -> tuple[list[str], ComplexArray]:
    """One party's names and projectors. The order is HVDARL, whichever the labels have."""
    used = {_names(label, own)[party]: row for row, label in enumerate(labels)}
    names = sorted(used, key=lambda name: (PROJECTOR_LETTERS + name).find(name))
    if not 2 <= len(names) <= _MOST_DETECTORS:
        raise InputError(
            f"counts: expected 2 to {_MOST_DETECTORS} projectors for party {PARTY_LETTERS[party]}, "
            f"each with a detector of its own, got {brief(names)}"
        )
    return names, found.effects[party][found.choices[[used[each] for each in names], party], 0]


def _columns(values: Mapping[str, Any], what: str) -> FloatArray:
    """As (rows, keys), from a number or a list of them for each key."""
    columns = [np.atleast_1d(real_array(v, what + f"[{brief(k)}]")) for k, v in values.items()]
    for key, column in zip(values, columns, strict=True):
        if column.shape != (max(len(columns[0]), 1),):
            raise InputError(
                what + f"[{brief(key)}]: expected one number, or a list with one for each row that "
                f"is as long for every label, got shape {column.shape}"
            )
    return np.column_stack(columns)


def _arranged(value: Any, what: str, ports: _Ports, own: _Own) -> dict[str, Any]:
    """An entry for each combination of `ports`, in their order."""
    given = as_mapping(value, what)
    keys = {_names(key, own): key for key in given}
    if len(keys) < len(given):
        raise InputError(what + f": two labels name the same detectors in {brief(list(given))}")
    arranged = {}
    for index in np.ndindex(*map(len, ports)):
        names = tuple(each[k] for each, k in zip(ports, index, strict=True))
        if names not in keys:
            sifted = (
                " If only equal bases were kept, give each as a setting of from_counts, with its "
                "singles, and estimate with " + setting("efficiencies", "per-setting") + "."
            )
            raise InputError(
                what
                + f": {''.join(names)!r} is missing, and is not taken as zero."
                + (sifted if what == "counts" else "")
            )
        key = keys.pop(names)
        arranged[key] = given[key]
    for key in keys.values():
        raise InputError(what + f": {brief(key)} names a detector that the counts lack")
    return arranged


def _by_channel(value: Any, what: str, ports: _Ports, own: _Own) -> FloatArray:
    return _columns(_arranged(value, what, ports, own), what).reshape(-1, *map(len, ports))


def _in_order(option: str, value: Any, ports: _Ports, own: _Own) -> Any:
    """An option that is given by projector, as the other constructors take it."""
    if option in _BY_CHANNEL and hasattr(value, "items"):
        return _by_channel(value, named(option), ports, own)
    is_by_party = isinstance(value, list | tuple) and any(hasattr(v, "items") for v in value)
    if value is None or option not in _BY_DETECTOR or not (is_by_party or option == "singles"):
        return value
    if not is_by_party or len(value) != len(ports):
        raise InputError(
            named(option) + f": expected a list with a mapping for each of {len(ports)} parties, "
            f"as in [{{'H': ..., 'V': ...}}, ...], got {brief(value)}"
        )
    values = {
        f"{letter} {key}": each
        for letter, given, names in zip(PARTY_LETTERS, value, ports, strict=False)
        for key, each in _arranged(given, named(option) + f" of {letter}", [names], own).items()
    }
    return _columns(values, named(option)) if option == "singles" else list(values.values())


def _bases(projectors: ComplexArray) -> list[int]:
    """The number of each projector's basis, which is the first whose others it is orthogonal to."""
    overlaps = np.einsum("aij,bji->ab", projectors, projectors).real > 1e-5
    numbers: list[int] = []
    for row in overlaps:
        taken = {number for number, clashes in zip(numbers, row, strict=False) if clashes}
        numbers.append(min(set(range(len(numbers) + 1)) - taken))
    return numbers


def _shares(
    bases: Sequence[list[int]], coincidences: FloatArray, given: Mapping[str, Any]
) -> list[FloatArray]:
    """Each party's split among its bases. It is even unless that needs an efficiency above 1."""
    shares = [np.full(max(each) + 1, 1 / (max(each) + 1)) for each in bases]
    if len(bases) != 2 or given.get("singles") is None or given.get("efficiencies") is not None:
        return shares
    pairs, singles = coincidences.sum(axis=0), given["singles"].sum(axis=0)
    if not (np.isfinite(pairs).all() and (np.isfinite(singles) & (singles > 0)).all()):
        return shares
    first, second = np.split(singles, [len(pairs)])
    for party, heralded in enumerate([pairs / second, pairs.T / first]):
        numbers = np.array(bases[party])
        best = np.array([_best_port(heralded[numbers == k]) for k in range(len(shares[party]))])
        if best.min() > 0 and (best > _NEARLY_FULL * shares[party]).any():
            shares[party] = best / best.sum()
    return shares


def _best_port(heralded: FloatArray) -> float:
    """The highest efficiency in one basis, from the share of each partner's clicks that it sees.

    Those shares, each over its port's efficiency, sum to 1 for every detector of the partner.
    """
    inverses = np.linalg.lstsq(heralded.T, np.ones(heralded.shape[1]), rcond=0.05)[0]
    return float(1 / inverses.min() if inverses.min() > 0 else heralded.sum(axis=0).max())


def _measurement(projectors: ComplexArray, bases: list[int], shares: FloatArray) -> ComplexArray:
    """A port with no detector is a last outcome, which is not watched."""
    effects = projectors * shares[bases, np.newaxis, np.newaxis]
    # Kets that were typed to a few decimals are only nearly orthogonal.
    values, vectors = np.linalg.eigh(effects.sum(axis=0))
    if np.abs(values - 1).max() > 1e-12:
        scales = np.where(values > 0.99, np.maximum(values, 0.99) ** -0.5, 1)
        root = vectors * scales @ vectors.conj().T
        effects = root @ effects @ root
    rest = np.eye(len(values)) - effects.sum(axis=0)
    return np.array([[*effects, rest] if np.abs(rest).max() > 1e-10 else effects])


def _note(ports: _Ports, shares: Sequence[FloatArray]) -> str:
    parties = list(zip(PARTY_LETTERS, ports, shares, strict=False))
    watched = (f"{a}0 to {a}{len(names) - 1} watch {', '.join(names)}" for a, names, _ in parties)
    uneven = [
        f"{':'.join(f'{100 * share:.3g}' for share in split)} for {letter}"
        for letter, _, split in parties
        if not math.isclose(split.min(), split.max())
    ]
    return (
        f"The choice of basis is passive: {'; '.join(watched)}. Each efficiency includes how far "
        f"its splitter departs from {' and '.join(uneven) or 'an even split'}. No error bar "
        "allows for a turn of one of a party's bases against another."
    )
