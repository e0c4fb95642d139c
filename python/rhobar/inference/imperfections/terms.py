"""Makes each imperfection's term for a model, or says why it has no place there."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rhobar._core import packed
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment
from rhobar.experiment.process import factors_of
from rhobar.inference.imperfection_kinds import KINDS
from rhobar.inference.imperfections import geometry
from rhobar.inference.model import Model, Term
from rhobar.messages import named, setting

MOST_ERRORS = 2048  # of a term whose map is a dense matrix
_UNSEEN_TURN = 0.04  # radians: about what 1° in the zero of each plate gives
_IMBALANCE = 10  # how much further apart two detectors may be than one's analysers are


def with_imperfections(
    model: Model, data: BaseExperiment, sizes: Mapping[str, float | None]
) -> Model:
    """A size of None is to be inferred. Raises `InputError` for a term that cannot act."""
    terms = (term_of(name, size, model, data) for name, size in sizes.items())
    return replace(model, terms=(*model.terms, *terms)) if sizes else model


def with_unseen_turns(model: Model, data: BaseExperiment, state: ComplexArray) -> Model:
    """For a misalignment whose size the counts gave. They cannot show all of it.

    An error in a plate's zero turns H and V together, so they stay opposite and still sum as they
    should. Plates that are off in ways that show are taken to be off in that way too. But a turn
    moves eigenvalues by about half its angle, so a nearly pure `state` would show a large one.
    """
    mixed = max(1 - np.linalg.eigvalsh(state)[-1], 0)
    unseen = min(_UNSEEN_TURN, 2 * mixed)
    terms = list(model.terms)
    for k, term in enumerate(terms):
        if term.name == "misalignment":
            matrix, shares = _turn_axes(data)
            widths = np.sqrt(1 + shares * (unseen / term.size) ** 2)
            terms[k] = replace(term, matrix=matrix * widths)
            return replace(model, terms=tuple(terms))
    return model


def term_of(name: str, size: float | None, model: Model, data: BaseExperiment) -> Term:
    try:
        matrix = _MAPS[name](model, data)
    except _NoPlaceError as error:
        raise InputError(named("imperfections") + f": {name!r} " + error.args[0]) from None
    kind = KINDS[name]
    return Term(name, kind.flaw, size or kind.typical, 0 if size else kind.typical, matrix)


class _NoPlaceError(Exception):
    """Its argument completes a sentence about the term."""


def _limited(errors: int) -> None:
    if errors > MOST_ERRORS:
        raise _NoPlaceError(
            f"would have {errors:,} errors with these analysers, and the limit is {MOST_ERRORS:,}; "
            "use " + setting("noise", "excess")
        )


def _filled(matrix: FloatArray) -> FloatArray:
    if not matrix.size:
        raise _NoPlaceError("cannot change these counts; leave it out")
    return matrix


def _needs_singles(model: Model, data: BaseExperiment) -> None:
    if data.parties == 1 or not data.has_all_orders:
        raise _NoPlaceError("needs the singles and coincidences of several parties; leave it out")
    if not model.records_loss:
        raise _NoPlaceError(
            "acts on the singles, which this model does not fit; use "
            + setting("efficiencies", "shared")
            + " with the singles, or leave it out"
        )


def amount_is_measured(model: Model, data: BaseExperiment) -> bool:
    """With two parties, unpaired light can otherwise stand in for the partner's loss."""
    is_calibrated = model.efficiencies == "known" or model.calibration_mean.size > 0
    return data.parties > 2 or is_calibrated or bool(model.weights[:, -1].any())


def unpaired_bases(model: Model, data: BaseExperiment) -> list[ComplexArray]:
    """For each party, the matrices that its unknowns multiply."""
    whole = amount_is_measured(model, data)
    return [np.array([*geometry.generators(d), *[np.eye(d) / d] * whole]) for d in data.dims]


def _unpaired(model: Model, data: BaseExperiment) -> FloatArray:
    _needs_singles(model, data)
    _limited(sum(d * d for d in data.dims))
    blocks = [packed(each).T for each in unpaired_bases(model, data)]
    inputs = sum(each[0].size for each in model.effects[: model.inputs])
    return geometry.block_diagonal([np.zeros((inputs, 0)), *blocks])


def most_tilts(data: BaseExperiment) -> int:
    """The unknowns of a misalignment, if every analyser tells all of its party's levels apart."""
    shapes = [each.shape for each in factors_of(data).effects]
    return sum(count * d * (d - 1) for count, _, _, d in shapes)


def _misalignment(model: Model, data: BaseExperiment) -> FloatArray:
    _limited(sum(each[:, 0].size for each in model.effects))
    return _filled(_turn_axes(data)[0])


def _turn_axes(data: BaseExperiment) -> tuple[FloatArray, FloatArray]:
    """The map, and each column's variance under unit turns of the bases with several analysers.

    A turn that all of a party's analysers share only turns ρ, so it is left out. A process's
    preparations count as the analysers of its input.
    """
    blocks, shares = [], []
    for effects in factors_of(data).effects:
        tilts, basis = geometry.tilts(effects), packed(geometry.generators(effects.shape[-1])).T
        owners = np.repeat(np.arange(len(tilts)), [each.shape[1] for each in tilts])
        spans = np.array([(each @ each.T).ravel() for each in tilts])
        overlaps = spans @ spans.T
        are_alike = overlaps > np.maximum.outer(overlaps.diagonal(), overlaps.diagonal()) - 1e-6
        axes = np.hstack(tilts).T
        are_alike &= are_alike.sum(axis=1, keepdims=True) > 1
        together = axes @ axes.T * are_alike[np.ix_(owners, owners)]
        relative = geometry.complement(axes)
        values, vectors = np.linalg.eigh(relative.T @ together @ relative)
        whole = geometry.block_diagonal([basis @ each for each in tilts])
        blocks.append(whole @ relative @ vectors)
        shares.append(np.where(values > 1e-6, values, 0))
    return geometry.block_diagonal(blocks), np.concatenate(shares)


def _throughput(model: Model, data: BaseExperiment) -> FloatArray:
    """What the efficiencies or the rates would absorb is left out.

    Detectors that are only assumed equal may also differ in every analyser alike.
    """
    shapes = [(len(each), count) for each, count in zip(data.effects, data.detectors, strict=True)]
    _limited(sum(map(math.prod, shapes)))
    are_unknown = model.efficiencies != "known" or data.one_detector
    are_assumed = not (are_unknown or model.known_efficiencies.size)
    blocks: list[Any] = []
    for analysers, detectors in shapes:
        across = geometry.contrasts(analysers) if are_unknown else np.eye(analysers)
        sees_sum = model.records_loss or model.constant_source
        block = np.kron(across, np.eye(detectors) if sees_sum else geometry.contrasts(detectors))
        if are_assumed and data.pair_efficiencies is None:
            alike = np.kron(np.ones((analysers, 1)), geometry.contrasts(detectors))
            block = np.hstack([block, _IMBALANCE * alike])
        blocks.append(block)
    return _filled(geometry.block_diagonal(blocks))


def _pairing(model: Model, data: BaseExperiment) -> FloatArray:
    _needs_singles(model, data)
    return np.zeros((0, 0))


def _drift(model: Model, data: BaseExperiment) -> FloatArray:
    if not model.constant_source:
        raise _NoPlaceError(
            "changes nothing when each setting has a rate of its own; use "
            + setting("source", "constant")
            + ", or leave it out"
        )
    return np.zeros((0, 0))


def _brightness(model: Model, data: BaseExperiment) -> FloatArray:
    """A factor on the rate for each preparation of each party."""
    if not model.inputs:
        raise _NoPlaceError("is for the prepared states of a process; leave it out")
    _drift(model, data)
    _limited(sum(map(len, model.effects[: model.inputs])))
    parties = zip(model.effects[: model.inputs], model.choices.T, strict=False)
    return _filled(np.hstack([geometry.contrasts(len(each))[used] for each, used in parties]))


_MAPS = {
    "unpaired": _unpaired,
    "misalignment": _misalignment,
    "throughput": _throughput,
    "pairing": _pairing,
    "drift": _drift,
    "brightness": _brightness,
}
