"""Checks on crosstalk: known matrices, or the raw counts of a readout calibration."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment.arrays import as_list, real_array
from rhobar.experiment.patterns import PARTY_LETTERS
from rhobar.messages import Doubt, named

_TOLERANCE = 1e-6
_FEWEST_TELLING = 100  # shots, from which two totals hardly agree by chance


def _matrices(
    value: object, option: str, effects: Sequence[ComplexArray]
) -> list[tuple[str, FloatArray]]:
    """One matrix for each party, or one for all, each with its name for messages."""
    outcomes = [each.shape[1] for each in effects]
    matrices = [real_array(each, named(option)) for each in as_list(value, named(option))]
    if matrices and matrices[0].ndim == 1:
        matrices = [real_array(value, named(option))]
    joint = math.prod(outcomes)
    if len(outcomes) > 1 and [each.shape for each in matrices] == [(joint, joint)]:
        return [(named(option), matrices[0])]
    if len(matrices) != len(outcomes):
        raise InputError(
            named(option) + f": expected one matrix for each of {len(outcomes)} parties, "
            f"got {len(matrices)}; a joint matrix has the shape {(joint, joint)}"
        )
    names = [named(option) + f" of party {letter}" for letter in PARTY_LETTERS[: len(outcomes)]]
    for what, matrix, size in zip(names, matrices, outcomes, strict=True):
        if matrix.shape != (size, size):
            raise InputError(what + f": expected shape {(size, size)}, got {matrix.shape}")
    return list(zip(names, matrices, strict=True))


def readout_fields(
    value: object, effects: Sequence[ComplexArray], notes: list[str] | None
) -> dict[str, Any]:
    """The fields of an `Experiment` that hold a calibration's counts."""
    found = _matrices(value, "readout", effects)
    for what, counts in found:
        if not (valid := (counts >= 0) & (counts < 2**53) & (counts == np.floor(counts))).all():
            raise InputError(
                what + f": expected whole numbers of shots, got {counts[~valid][0]:g}; give "
                "probabilities as " + named("crosstalk")
            )
    found = [(what, _by_column(counts, what, notes)) for what, counts in found]
    for what, counts in found:
        for column in np.flatnonzero(~counts.any(axis=0)):
            raise InputError(what + f": entries are [recorded, prepared], and column {column} is 0")
    shots = [counts.sum(axis=0) for _, counts in found]
    matrices = [counts / sums for (_, counts), sums in zip(found, shots, strict=True)]
    return {"crosstalk": matrices, "crosstalk_shots": shots}


def _by_column(counts: FloatArray, what: str, notes: list[str] | None) -> FloatArray:
    """With a column for each prepared state. Those are the side whose totals are equal."""
    rows, columns = counts.sum(axis=1), counts.sum(axis=0)
    is_certain = np.ptp(rows) == 0 < np.ptp(columns) and rows[0] >= _FEWEST_TELLING
    is_likely = np.ptp(columns) > 5 * max(np.ptp(rows), math.sqrt(rows.max()) * (np.ptp(rows) > 0))
    if not (is_certain or is_likely):
        return counts
    cause = "The " + what + f" has {'' if is_certain else 'nearly '}equal totals in its rows and "
    cause += "not in its columns, so it "
    unsure = cause + "seems to be [prepared, recorded]. If so, transpose it."
    if notes is None:
        raise InputError(unsure)
    notes.append(cause + "was read as [prepared, recorded]." if is_certain else Doubt(unsure))
    return counts.T if is_certain else counts


def checked_crosstalk(
    value: object, shots: object, effects: Sequence[ComplexArray], detectors: Sequence[int]
) -> dict[str, tuple[FloatArray, ...] | None]:
    """Column-stochastic matrices, and the shots behind them."""
    if value is None:
        return {"crosstalk": None, "crosstalk_shots": None}
    found = _matrices(value, "crosstalk", effects)
    for what, matrix in found:
        if not (valid := (matrix >= 0) & (matrix <= 1)).all():
            raise InputError(
                what + f": expected probabilities, got {matrix[~valid][0]:g}; give a "
                "calibration's counts as " + named("readout")
            )
        sums = matrix.sum(axis=0)
        worst = np.abs(sums - 1).argmax()
        if abs(sums[worst] - 1) > _TOLERANCE:
            raise InputError(
                what + f" is not stochastic: entries are [recorded, true], so each column must "
                f"sum to 1, but column {worst} sums to {sums[worst]:.9g}"
            )
    matrices = tuple(matrix for _, matrix in found)
    is_folded = shots is None and len(matrices) == len(effects)
    if not is_folded and list(detectors) != [each.shape[1] for each in effects]:
        raise InputError(
            named("crosstalk" if shots is None else "readout")
            + ": a joint matrix, or a calibration's counts, needs a detector on every outcome; "
            "give one matrix of probabilities for each party"
        )
    return {"crosstalk": matrices, "crosstalk_shots": _shots(shots, matrices)}


def _shots(value: object, matrices: Sequence[FloatArray]) -> tuple[FloatArray, ...] | None:
    if value is None:
        return None
    shots = [real_array(each, "crosstalk_shots") for each in as_list(value, "crosstalk_shots")]
    fits = [each.shape for each in shots] == [each.shape[:1] for each in matrices]
    if not (fits and all(((each >= 1) & (each < 2**63)).all() for each in shots)):
        raise InputError("crosstalk_shots: expected 1 or more for each column of each matrix")
    return tuple(shots)
