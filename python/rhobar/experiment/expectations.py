"""From Pauli expectation values, or counts of ±1, back to the shots that gave them.

A value alone is a measurement with two outcomes. Values that were read from the same shots, as ZI,
IZ and ZZ may be, have correlated errors, and become one measurement with an outcome for each
combination of their signs.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from rhobar.arguments import brief, whole
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment.arrays import as_mapping, kronecker, real_array
from rhobar.experiment.keys import Coding, are_eigenvalues, decode, key_text
from rhobar.experiment.labelled import by_label
from rhobar.experiment.labels import split_label
from rhobar.experiment.limits import MAX_COUNT, check_dimension, check_entries
from rhobar.messages import Doubt, listed, named, setting

# In this order the product of two is the exclusive or of their places, up to a phase.
_LETTERS = "IXZY"
_MATRICES = np.array([np.eye(2), [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])
_MOST_SIGMAS = 5  # of shot noise, by which a corrected value may pass ±1
_PRECISION = 2e-7  # that of a value held in 32 bits
_MOST_SHOWN = 4


class Tallies(NamedTuple):
    """The arguments of `Experiment.from_effects`, and how they came about."""

    effects: ComplexArray
    counts: FloatArray
    labels: list[str]
    notes: list[str]


class _Value(NamedTuple):
    mean: float
    shots: int
    slack: float  # the most by which rounding or clipping may have moved it


def from_values(values: Any, shots: Any, independent: bool) -> Tallies:
    given = as_mapping(values, "values")
    keys = list(given)
    words = _words(keys)
    counted = by_label(shots, named("shots"), keys, lambda k: f"values[{brief(keys[k])}]")
    counted = counted if hasattr(shots, "items") else [shots] * len(keys)
    means, numbers = {}, {}
    for key, word, number in zip(keys, words, counted, strict=True):
        mean = real_array(given[key], f"values[{brief(key)}]")
        numbers[word] = whole("shots", number, 1, MAX_COUNT)
        least, most = (-1, 1) if word.strip("I") else (1, 1)
        margin = min(_MOST_SIGMAS / math.sqrt(numbers[word]), 0.5)
        if mean.ndim or not least - margin <= mean <= most + margin:
            expected = "one number from -1 to 1" if least < most else "1, for the identity"
            raise InputError(f"values[{brief(key)}]: expected {expected}, got {brief(given[key])}")
        if least < most:
            means[word] = float(mean)
    notes: list[str] = []
    return _tallies(_as_counted(means, numbers, notes), independent, notes)


def from_parities(labels: Sequence[str], rows: Sequence[Any]) -> Tallies | None:
    """Of counts whose keys are the eigenvalue of a whole Pauli string. None for other counts."""
    if not all(isinstance(row, Mapping) for row in rows):
        return None
    keys = {key for row in rows for key in row}
    outcomes = decode(keys, (2,), Coding()) if are_eigenvalues([*map(key_text, keys)]) else {}
    is_joint = any(sum(k in "XYZ" for k in each.upper()) > 1 for each in labels)
    if not (outcomes and all(outcomes.values()) and is_joint):
        return None
    values = {}
    for word, row in zip(_words(labels), rows, strict=True):
        counts = [whole(f"counts[{word!r}]", count, 0, MAX_COUNT) for count in row.values()]
        signs = [1 if outcomes[key] == (0,) else -1 for key in row]
        if sum(counts) and word.strip("I"):
            values[word] = _Value(float(np.dot(signs, counts)) / sum(counts), sum(counts), 0)
    return _tallies(values, None, ["Each key is the eigenvalue of its whole Pauli string."])


def _words(labels: Sequence[str]) -> list[str]:
    words: dict[str, None] = {}
    for label in labels:
        word = "".join(split_label(label)).upper()
        if not word or set(word) - set(_LETTERS) or len(word) != len(next(iter(words), word)):
            raise InputError(
                f"the label {brief(label)} is no Pauli string; expected one of I, X, Y and Z for "
                "each qubit, and the same number of qubits in every label"
            )
        if word in words:
            raise InputError(f"the Pauli string {brief(word)} stands twice; add up its shots")
        check_dimension([2] * len(word))
        words[word] = None
    return list(words)


def _as_counted(
    means: Mapping[str, float], shots: Mapping[str, int], notes: list[str]
) -> dict[str, _Value]:
    """Each value with what is known of how far it is from a plain average of ±1."""
    every = np.array(list(means.values()))
    fitting = (10.0**-k for k in range(2, 6) if np.allclose(every, every.round(k), 0, _PRECISION))
    rounding = next(fitting, 0) / 2
    values, corrected = {}, []
    for word, mean in means.items():
        # A marginal may be the average of every setting that holds it.
        alone, pooled = (_nearest(mean, shots[word] * 3**k) for k in (0, word.count("I")))
        if abs(mean - pooled) > rounding + 3 * _PRECISION:
            corrected.append(word)
        is_exact = abs(mean - alone) <= rounding + 3 * _PRECISION and rounding * shots[word] <= 1
        slack = max(rounding, abs(mean) - 1, _PRECISION)
        kept = (alone, 0.0) if is_exact else (min(max(mean, -1), 1), slack)
        values[word] = _Value(kept[0], shots[word], kept[1])
    if any(rounding * each.shots > 1 for each in values.values()):
        notes.append(
            f"The values seem rounded to {2 * rounding:g}, which the error bars allow for by "
            "counting fewer shots."
        )
    if corrected:
        notes.append(
            Doubt(
                f"The values of {_some(corrected)} cannot be averages of ±1 over their shots. If "
                "they were corrected for readout errors, the error bars are too small; give the "
                "raw counts to from_counts, with the calibration as " + named("readout") + "."
            )
        )
    return values


def _nearest(mean: float, shots: int) -> float:
    """The nearest average of ±1 that these shots can give."""
    return 2 * min(max(round(shots * (1 + mean) / 2), 0), shots) / shots - 1


def _some(words: Sequence[str]) -> str:
    more = len(words) - _MOST_SHOWN
    return listed([*words[:_MOST_SHOWN], *[f"{more} more"] * (more > 0)])


def _tallies(values: Mapping[str, _Value], independent: bool | None, notes: list[str]) -> Tallies:
    """`independent` is None where the caller has no such option."""
    if not values:
        raise InputError("expected the value of at least one Pauli string, got none")
    dimension = 2 ** len(next(iter(values)))
    check_entries([len(values), 2, dimension, dimension], "the effects of these Pauli strings")
    groups = []
    for family in ([word] for word in values) if independent else _families(values):
        is_shared = _can_share([values[word] for word in family])
        groups += [family] if is_shared else [[word] for word in family]
    shape = len(groups), 1 + max(map(len, groups)), dimension, dimension
    check_entries(shape, "the effects of these Pauli strings, with the shots that they share,")
    effects, counts = np.zeros(shape, dtype=np.complex128), np.zeros(shape[:2])
    for row, group in enumerate(groups):
        words = ["I" * len(group[0]), *group]
        paulis = [kronecker(_MATRICES[_LETTERS.index(k)] for k in word) for word in words]
        effects[row, : len(words)] = np.tensordot(_signs(len(words)), paulis, 1) / len(words)
        counts[row, : len(words)] = _counts([values[word] for word in group])
    note = "Each Pauli string is taken to have shots of its own"
    if shared := ["+".join(group[:3]) + "+…" * (len(group) > 3) for group in groups if group[1:]]:
        note += f", but for {_some(shared)}, which can each come from one set of shots"
        if independent is not None:
            note += ". If they do not, use " + setting("independent", True)
    return Tallies(effects, counts, [group[0] for group in groups], [*notes, note + "."])


def _families(values: Mapping[str, _Value]) -> list[list[str]]:
    """Sets of strings that one setting gives, each with all its products and equal shots.

    Entry k − 1 of a set is the product of the generators that the bits of k choose. Strings of one
    letter come first, so that ZI goes with ZZ and not with ZX.
    """
    ranked = sorted(values, key=lambda word: (len(set(word) - {"I"}), word.count("I")))
    free, families = dict.fromkeys(ranked), []
    while free:
        family = [next(iter(free))]
        del free[family[0]]
        for word in list(free):
            if word in free and all(_commute_by_qubit(word, each) for each in family):
                added = [word, *(_product(word, each) for each in family)]
                if all(k in free and values[k].shots == values[family[0]].shots for k in added):
                    family += added
                    free = {each: None for each in free if each not in added}
        families.append(family)
    return families


def _commute_by_qubit(first: str, second: str) -> bool:
    return all(a == b or "I" in (a, b) for a, b in zip(first, second, strict=True))


def _product(first: str, second: str) -> str:
    pairs = zip(first, second, strict=True)
    return "".join(_LETTERS[_LETTERS.index(a) ^ _LETTERS.index(b)] for a, b in pairs)


def _signs(size: int) -> FloatArray:
    """Entry [outcome, k] is the eigenvalue of a set's string k, with the identity as string 0."""
    return kronecker([np.array([[1.0, 1], [1, -1]])] * (size.bit_length() - 1))


def _frequencies(group: Sequence[_Value]) -> FloatArray:
    means = np.array([1, *(each.mean for each in group)])
    return np.asarray(_signs(len(means)) @ means / len(means))


def _can_share(group: Sequence[_Value]) -> bool:
    """Whether one set of shots could have given these values."""
    slack = sum(each.slack for each in group) / (len(group) + 1)
    frequencies, shots = _frequencies(group), group[0].shots
    nearest = np.maximum(np.rint(frequencies * shots) / shots if slack == 0 else frequencies, 0)
    return bool(np.abs(frequencies - nearest).max() <= slack + 1e-12)


def _counts(group: Sequence[_Value]) -> FloatArray:
    """Of so few shots that their noise also covers the slack, even in the rarest outcome."""
    frequencies = np.maximum(_frequencies(group), 0)
    variance = sum(each.slack**2 / 3 for each in group) / (len(group) + 1) ** 2
    spread = max((frequencies * (1 - frequencies)).min(), math.sqrt(variance), 1e-300)
    return np.asarray(np.rint(frequencies / (1 / group[0].shots + variance / spread)))
