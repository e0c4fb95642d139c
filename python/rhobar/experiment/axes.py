"""The labels along each axis of a result. They are the user's text, as it stands."""

import itertools
import re

import numpy as np

from rhobar.experiment.base import BaseExperiment
from rhobar.experiment.bases import DEFAULT_CIRCULAR, named_basis, projectors
from rhobar.experiment.patterns import PARTY_LETTERS
from rhobar.experiment.process import ProcessExperiment, factors_of

ALL_SETTINGS = "all"
PREPARED = "prepared "
BY_SETTING = ("setting", "group")
_OUTCOMES_BY_LETTER = re.compile(r"[Hh]' as c0+\b")  # The note on a column such as HH.


def basis_labels(data: BaseExperiment) -> list[str]:
    """A name for each row of ρ: 00, 01, 10, 11. A Choi matrix has the input's digits first."""
    separator = "," if max(data.subsystems) > 10 else ""
    levels = np.ndindex(factors_of(data).subsystems)
    return [separator.join(map(str, each)) for each in levels]


def ket_labels(data: BaseExperiment) -> list[str]:
    """`basis_labels` in the data's own letters, such as HH, HV or ee, el, where it has some."""
    if isinstance(data, ProcessExperiment):
        return basis_labels(data)
    if data.subsystems == data.dims:
        letters = [_level_letters(data, party) for party in range(data.parties)]
    else:  # The parties share their effects, so only a whole label can tell.
        is_polarisation = "H" * len(data.subsystems) in data.labels
        letters = ["HV" * (is_polarisation and size == 2) for size in data.subsystems]
    return list(map("".join, itertools.product(*letters))) if all(letters) else basis_labels(data)


def _level_letters(data: BaseExperiment, party: int) -> str:
    effects, size = data.effects[party][:, 0], data.dims[party]
    choices, rows = np.unique(data.choices[:, party], return_index=True)
    found = {}
    for choice, label in zip(choices, (data.labels[row] for row in rows), strict=True):
        weights = effects[choice].diagonal().real
        words = label.split(",") if "," in label else list(label)
        if len(words) == data.parties and weights.max() > 0.95 * weights.sum():
            found[int(weights.argmax())] = words[party]
    letters = "".join(found.get(level, "") for level in range(size))
    is_polarisation = size == 2 and (
        found.get(0) in ("H", "h", "HV")
        or found.get(1) in ("V", "v")
        or data.plate_angles is not None
        or (data.passive is not None and "H" in data.passive[party])
        or any(_OUTCOMES_BY_LETTER.search(note) for note in data.notes)
    )
    if is_polarisation:
        return "HV"
    is_plain = letters.isascii() and letters.isalpha()
    return letters if is_plain and len(letters) == len(set(letters)) == size else ""


def preparation_names(data: ProcessExperiment, party: int) -> list[str]:
    """For each of its preparations: a letter such as D, or a number."""
    states = data.preparations[party]
    names = [f"no. {k + 1}" for k in range(len(states))]
    for letter in "HVDARL" if states.shape[-1] == 2 else "":
        known = projectors(named_basis(letter, data.circular or DEFAULT_CIRCULAR), letter)[0]
        for k in np.flatnonzero(np.abs(states - known).max(axis=(1, 2)) < 1e-3):
            names[k] = letter
    return names


def analyser_names(data: BaseExperiment, party: int) -> list[str]:
    """For each of its measurements: the plates' angles, a letter such as Y or D, or a number."""
    effects = data.effects[party]
    if data.plate_angles and [*map(len, data.plate_angles)] == [*map(len, data.effects)]:
        return [
            "/".join(f"{a:g}°" for a in row[~np.isnan(row)]) for row in data.plate_angles[party]
        ]
    names = [f"no. {k + 1}" for k in range(len(effects))]
    for letter in "HVDARL" + "ZXY" * (data.detectors[party] > 1):
        known = projectors(named_basis(letter, data.circular or DEFAULT_CIRCULAR), letter)
        if known.shape == effects.shape[1:]:
            for k in np.flatnonzero(np.abs(effects - known).max(axis=(1, 2, 3)) < 1e-3):
                names[k] = letter
    return names


def _prepared_labels(data: BaseExperiment) -> list[str]:
    if not isinstance(data, ProcessExperiment):
        return []
    return [
        f"{PARTY_LETTERS[party]} {PREPARED}{name}"
        for party in range(len(data.preparations))
        for name in preparation_names(data, party)
    ]


def axis_labels(data: BaseExperiment, axis: str, size: int) -> list[str]:
    """An axis that the experiment does not know is numbered. A group is all settings, or one."""
    if axis in ("row", "column"):
        return basis_labels(data)
    if axis in ("analyser", "port"):
        return _prepared_labels(data) * (axis == "analyser") + [
            f"{PARTY_LETTERS[party]}{port} {name}"
            for party, detectors in enumerate(data.detectors)
            for name in analyser_names(data, party)
            for port in (range(detectors) if axis == "port" else [""])
        ]
    known = {
        "setting": data.labels,
        "group": (ALL_SETTINGS,) if size == 1 else data.labels,
        "detector": data.detector_names,
        "party": tuple(PARTY_LETTERS[: data.parties]),
    }
    return list(known.get(axis, map(str, range(size))))
