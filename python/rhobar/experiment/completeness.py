"""How many directions of ρ the coincidence counts leave free.

With one unknown rate the counts fix ρ's part in the span of the watched effects, up to a factor.
That leaves d² − dim(span) directions. A rate for each setting leaves more, unless every setting's
effects sum to a multiple of the identity.

A process is a state of input ⊗ output. If it preserves the trace, that fixes the input's own state,
and `inputs` counts the input's parties. Otherwise `inputs` is 0.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhobar.array_types import BoolArray, ComplexArray, FloatArray, IntArray
from rhobar.experiment.arrays import kronecker
from rhobar.experiment.limits import MAX_ENTRIES

# On squared singular values, relative to the largest.
_RANK_TOLERANCE = 1e-11


def count_free_directions(
    watched: Sequence[ComplexArray], choices: IntArray, constant_source: bool, inputs: int = 0
) -> int:
    """`watched` holds each party's effects that have a detector, shaped (M, D, d, d)."""
    if inputs:
        return _count_free_in_channel(watched, choices, constant_source, inputs)
    vectors, choices = _used_vectors(watched, choices)
    full = math.prod(each.shape[-1] for each in vectors)
    outcomes = math.prod(each.shape[1] for each in vectors)
    complete = [_sums_to_identity(each) for each in vectors]
    one_rate = constant_source or all(complete)
    if one_rate and (span := _structured_span(vectors, choices, complete)) is not None:
        return min(full - span, full - 1)
    # The most that the settings could fix: exact for generic measurements.
    fixed = len(choices) * (outcomes - 1)
    if constant_source and not all(complete):
        fixed += len(choices) - 1
    if all(complete):
        fixed = min(fixed, _most_fixed_by_products(vectors, len(choices)))
    if fixed and len(choices) * outcomes * full <= MAX_ENTRIES:
        rows = _joint_vectors(vectors, choices)
        fixed = _rank(rows) - 1 if one_rate else _rank(_without_rates(rows))
    return full - 1 - min(max(fixed, 0), full - 1)


def _count_free_in_channel(
    watched: Sequence[ComplexArray], choices: IntArray, constant_source: bool, inputs: int
) -> int:
    vectors, used = _used_vectors(watched, choices)
    full = math.prod(each.shape[-1] for each in vectors)
    most = full - math.isqrt(full)
    are_complete = all(map(_sums_to_identity, vectors[inputs:]))
    sees_totals = constant_source and len(used) == math.prod(map(len, vectors))
    sees_totals &= all(map(_spans_identity, vectors[inputs:]))
    is_small = len(used) * math.prod(each.shape[1] for each in vectors) * full <= MAX_ENTRIES
    if is_small and not (are_complete or sees_totals):
        rows = _within_channels(_joint_vectors(vectors, used), vectors, inputs)
        return most - max(_rank(rows) - 1 if constant_source else _rank(_without_rates(rows)), 0)
    # The totals would fix as much of the input's own state as the preparations span.
    prepared = _rank(_joint_vectors(vectors[:inputs], np.unique(used[:, :inputs], axis=0)))
    free = count_free_directions(watched, choices, constant_source or are_complete)
    return min(max(free - (math.isqrt(full) - prepared), 0), most)


def _within_channels(rows: FloatArray, vectors: list[FloatArray], inputs: int) -> FloatArray:
    """Joint effects less their part of the form (a traceless matrix) ⊗ 1, which sees no channel."""
    before, after = (
        kronecker(_identity(each.shape[-1]) for each in side)
        for side in (vectors[:inputs], vectors[inputs:])
    )
    marginals = rows.reshape(*rows.shape[:-1], len(before), -1) @ after / after.sum()
    marginals -= (marginals @ before)[..., np.newaxis] * before / before.sum()
    return np.asarray(rows - (marginals[..., np.newaxis] * after).reshape(rows.shape))


def count_free_beside(
    watched: Sequence[ComplexArray],
    choices: IntArray,
    live: BoolArray,
    factors: BoolArray,
    inputs: int = 0,
) -> int:
    """The same for the `live` counts alone, each of which some unknown `factors` multiply."""
    vectors = [(each.real + each.imag).reshape(*each.shape[:2], -1) for each in watched]
    rows, scalings = _joint_vectors(vectors, choices)[live], factors[live].astype(float)
    rows = _within_channels(rows, vectors, inputs) if inputs else rows
    means = rows @ np.random.default_rng(0).normal(size=rows.shape[-1])
    slopes = np.hstack([rows, scalings * means[:, None]])
    fixed = np.linalg.matrix_rank(slopes) - np.linalg.matrix_rank(slopes[:, rows.shape[1] :])
    return int(rows.shape[1] - (math.isqrt(rows.shape[1]) if inputs else 1) - fixed)


def _most_fixed_by_products(vectors: list[FloatArray], settings: int) -> int:
    """Each set of parties has correlations of its own, of which a setting sees only a few."""
    directions = reduce(np.kron, [np.array([1, each.shape[2] - 1]) for each in vectors])
    seen = reduce(np.kron, [np.array([1, each.shape[1] - 1]) for each in vectors])
    return int(np.minimum(directions, settings * seen).sum()) - 1


def _used_vectors(
    watched: Sequence[ComplexArray], choices: IntArray
) -> tuple[list[FloatArray], IntArray]:
    """Real coordinates (M, D, d²) of the measurements in use, and the distinct settings."""
    settings = np.array(sorted(set(map(tuple, choices.tolist()))))
    vectors = []
    for party, effects in enumerate(watched):
        used, settings[:, party] = np.unique(settings[:, party], return_inverse=True)
        # Re + Im maps Hermitian matrices onto real ones and keeps inner products.
        vectors.append((effects.real + effects.imag)[used].reshape(len(used), effects.shape[1], -1))
    return vectors, settings


def _identity(size: int) -> FloatArray:
    return np.eye(math.isqrt(size)).ravel()


def _sums_to_identity(vectors: FloatArray) -> bool:
    sums = vectors.sum(axis=1)
    return bool(np.abs(sums - sums[:, :1] * _identity(sums.shape[1])).max() < 1e-7)


def _spans_identity(vectors: FloatArray) -> bool:
    size = vectors.shape[-1]
    return _rank(np.vstack([vectors.reshape(-1, size), _identity(size)])) == _rank(vectors)


def _rank(vectors: FloatArray) -> int:
    matrix = vectors.reshape(-1, vectors.shape[-1])
    gram = matrix @ matrix.T if len(matrix) < matrix.shape[1] else matrix.T @ matrix
    spectrum = np.linalg.eigvalsh(gram)
    return int((spectrum > max(_RANK_TOLERANCE * spectrum[-1], 1e-24)).sum())


def _structured_span(
    vectors: list[FloatArray], choices: IntArray, complete: list[bool]
) -> int | None:
    """The dimension of the span from the parties' own spans, where those settle it."""
    ranks = [_rank(each) for each in vectors]
    is_grid = len(choices) == math.prod(len(each) for each in vectors)
    if is_grid:
        return math.prod(ranks)
    masks = [_coordinate_masks(*party) for party in zip(vectors, ranks, complete, strict=True)]
    usable = [mask for mask in masks if mask is not None]
    if len(usable) == len(masks):
        reached: NDArray[Any] = np.zeros([len(mask) for mask in usable])
        reached[tuple(choices.T)] = 1
        for mask in usable:
            reached = np.tensordot(reached, mask, axes=(0, 0))
        return int(np.count_nonzero(reached))
    return math.prod(ranks) if _spans_all(vectors, ranks, choices) else None


def _coordinate_masks(vectors: FloatArray, rank: int, complete: bool) -> BoolArray | None:
    """The axes that each measurement spans, if one basis suits them all, as I, X, Y, Z do."""
    shared = int(complete)  # the identity, which is axis 0
    own = [_rank(each) - shared for each in vectors]
    if shared + sum(own) != rank or min(own) < 0 or len(vectors) > rank:
        return None
    owner = np.repeat(np.arange(-1, len(own)), [shared, *own])
    masks: BoolArray = (owner == np.arange(len(own))[:, None]) | (owner < 0)
    return masks


def _spans_all(vectors: list[FloatArray], ranks: list[int], choices: IntArray) -> bool:
    """A sufficient test: the first party's span is reached by choices that each span the rest."""
    if len(choices) == math.prod(len(each) for each in vectors):
        return True
    if len(choices) * math.prod(each.shape[1] for each in vectors) < math.prod(ranks):
        return False
    good = [
        choice
        for choice in np.unique(choices[:, 0])
        if _spans_all(vectors[1:], ranks[1:], choices[choices[:, 0] == choice, 1:])
    ]
    return bool(good) and _rank(vectors[0][good]) == ranks[0]


def _joint_vectors(vectors: list[FloatArray], choices: IntArray) -> FloatArray:
    """Every setting's joint effects, shaped (settings, outcomes, d²)."""
    rows: FloatArray = np.ones((len(choices), 1, 1))
    for party, each in enumerate(vectors):
        product = rows[:, :, None, :, None] * each[choices[:, party], None, :, None, :]
        rows = product.reshape(len(choices), rows.shape[1] * each.shape[1], -1)
    return rows


def _without_rates(rows: FloatArray) -> FloatArray:
    """The Jacobian at a generic point, less what a change of each setting's rate could mimic."""
    means = rows @ np.random.default_rng(0).normal(size=rows.shape[-1])
    means /= np.maximum(np.linalg.norm(means, axis=1, keepdims=True), np.finfo(float).tiny)
    result: FloatArray = rows - means[:, :, None] * (means[:, None, :] @ rows)
    return result
