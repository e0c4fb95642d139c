"""Stated errors on the waveplates, as turns of the analysers and of each party's whole frame.

A turn that all of a party's analysers share changes no count if ρ turns with it. So the model holds
the other turns alone, and its states are turned afterwards. Any axes that the prior singles out are
then those of the party's analysers.
"""

import math
from dataclasses import replace

import numpy as np

from rhobar._core import packed
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment
from rhobar.experiment.bases import NOMINAL_RETARDANCES, plate_unitaries
from rhobar.experiment.bloch_axes import axes_of, bases_of
from rhobar.experiment.plates import plates_give
from rhobar.inference.model import Model
from rhobar.messages import named, setting
from rhobar.options.chosen import Options

# The others depend on the basis in a way that a turn afterwards would change.
_TURNABLE_PRIORS = ("layered", "uniform", "bures", "scale-free")
_STEP = 1e-3  # degrees
_MOST_ANALYSERS = 512
_GENERATORS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]) / 2


def with_plate_errors(model: Model, data: BaseExperiment, options: Options) -> Model:
    """Raises `InputError` unless every party is a qubit."""
    if not (options.angle_error or options.retardance_error):
        return model
    option = named("angle_error" if options.angle_error else "retardance_error")
    if set(data.dims) != {2}:
        raise InputError(
            option + f": waveplates act on qubits, and the parties have the dimensions {data.dims}"
            "; use " + setting("imperfections", "misalignment")
        )
    if data.passive is not None:
        raise InputError(option + ": a passive choice of basis has no plates that turn")
    if (count := sum(map(len, data.effects))) > _MOST_ANALYSERS:
        raise InputError(
            option + f": there are {count} analysers, and the limit is {_MOST_ANALYSERS}"
        )
    basis = packed(_GENERATORS).T
    # The plates leave a process's input alone.
    blocks = [np.zeros((each[:, 0].size, 0)) for each in model.effects[: model.inputs]]
    frames = [np.zeros((each[0, 0].size, 0)) for each in model.effects[: model.inputs]]
    for effects, turns in zip(data.effects, _turns_by_party(data, options), strict=True):
        keeps = _across(effects)
        common = np.linalg.pinv(keeps.sum(axis=0), 1e-6) @ (keeps @ turns).sum(axis=0)
        common *= options.prior in _TURNABLE_PRIORS
        blocks.append((basis @ keeps @ (turns - common)).reshape(-1, turns.shape[-1]))
        frames.append(basis @ common)
    return replace(model, plates=(_block_diagonal(blocks), _block_diagonal(frames)))


def _across(effects: ComplexArray) -> FloatArray:
    """For each measurement, the projector on the turns that move its axis."""
    axes = axes_of(effects)
    return np.asarray(np.eye(3) - axes[:, :, np.newaxis] * axes[:, np.newaxis])


def _block_diagonal(blocks: list[FloatArray]) -> FloatArray:
    corners = np.cumsum([(0, 0), *(each.shape for each in blocks)], axis=0)
    whole = np.zeros(corners[-1])
    for block, (top, left), (bottom, right) in zip(blocks, corners, corners[1:], strict=False):
        whole[top:bottom, left:right] = block
    return whole


def _turns_by_party(data: BaseExperiment, options: Options) -> list[FloatArray]:
    retardances = np.resize(
        NOMINAL_RETARDANCES if data.retardances is None else data.retardances, (data.parties, 2)
    )
    angles, order = data.plate_angles, data.plate_order
    hand = data.handedness or data.circular
    if angles and order and plates_give(data.effects, angles, order, retardances, hand):
        both = zip(angles, retardances, strict=True)
        return [_turns(own, order, plates, hand, options) for own, plates in both]
    return [_turns_of_any_plates(each, options) for each in data.effects]


def _turns_of_any_plates(effects: ComplexArray, options: Options) -> FloatArray:
    """As `_turns`, where the plates' angles are not known.

    An error in an angle turns by 4 times as much for a half-wave plate, and by √8 times for a
    quarter-wave plate. An error in a retardance turns by itself. An analyser's two tilts share that
    variance. How much of it is common to the party or to a basis depends on the angles, so those
    two and the analyser itself each get a third.
    """
    angle, retardance = options.angle_error or 0, options.retardance_error or 0
    size = math.radians(math.sqrt((24 * angle**2 + 2 * retardance**2) / 6))
    bases = bases_of(effects)[1]
    members = np.eye(bases.max() + 1)[bases]
    sharing = 1 + members @ members.T + np.eye(len(bases))
    return np.asarray(
        np.einsum("mu,ab->maub", size * np.linalg.cholesky(sharing), np.eye(3))
    ).reshape(len(bases), 3, -1)


def _turns(
    angles: FloatArray, order: str, retardances: FloatArray, circular: str | None, options: Options
) -> FloatArray:
    """The rotation vector of each measurement for each unknown, as (measurements, 3, unknowns).

    Half of an angle's variance is in the plate's zero, and half in each of its positions.
    """
    nominal = plate_unitaries(angles, order, retardances, circular)

    def turn(by_angle: FloatArray, by_retardance: FloatArray) -> FloatArray:
        above, below = (
            plate_unitaries(angles + h * by_angle, order, retardances + h * by_retardance, circular)
            for h in (_STEP, -_STEP)
        )
        generator = 1j * (above - below).conj().swapaxes(1, 2) @ nominal / (2 * _STEP)
        return np.asarray(2 * np.einsum("aij,mji->ma", _GENERATORS, generator).real)

    columns = []
    for plate, own in zip(np.eye(2), angles.T, strict=True):
        if np.isnan(own).all():
            continue
        if options.angle_error:
            moved = options.angle_error / math.sqrt(2) * turn(plate, 0 * plate)
            columns += [moved, *(moved * (own == each)[:, np.newaxis] for each in np.unique(own))]
        if options.retardance_error:
            columns.append(options.retardance_error * turn(0 * plate, plate))
    return np.stack(columns, axis=-1)
