"""Stated errors on the waveplates, as turns of the analysers and of each party's whole frame.

A turn that all of a party's analysers share changes no count if ρ turns with it. So the model holds
the other turns alone, and its states are turned afterwards. That is exact for a prior that local
unitaries leave alone.
"""

import math
from dataclasses import replace

import numpy as np

from rhobar._core import packed
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment
from rhobar.experiment.bases import NOMINAL_RETARDANCES, plate_unitaries
from rhobar.experiment.plates import plates_give
from rhobar.inference.imperfections import geometry
from rhobar.inference.imperfections.terms import MOST_ERRORS
from rhobar.inference.model import Model, Term
from rhobar.messages import named, setting
from rhobar.options.chosen import Options
from rhobar.records.outputs import PLATES

_INVARIANT_PRIORS = ("layered", "uniform", "bures", "scale-free")
_STEP = 1e-3  # degrees


def with_plate_errors(model: Model, data: BaseExperiment, options: Options) -> Model:
    """Raises `InputError` unless the experiment's plates give its measurements."""
    if not (options.angle_error or options.retardance_error):
        return model
    option = named("angle_error" if options.angle_error else "retardance_error")
    instead = "; otherwise use " + setting("imperfections", "misalignment")
    retardances = np.resize(
        NOMINAL_RETARDANCES if data.retardances is None else data.retardances, (data.parties, 2)
    )
    angles, order = data.plate_angles, data.plate_order
    if not (
        angles and order and plates_give(data.effects, angles, order, retardances, data.circular)
    ):
        raise InputError(
            option + ": these measurements were not given by plate angles. Read them from a table "
            "with columns such as hwp_A and qwp_A" + instead
        )
    if (count := sum(map(len, angles))) > MOST_ERRORS // 4:
        raise InputError(
            option + f": there are {count} analysers, and the limit is {MOST_ERRORS // 4}"
        )
    basis = packed(geometry.generators(2)).T
    # The plates leave a process's input alone: three components for each of its qubits.
    blocks = [np.zeros((each[:, 0].size, 0)) for each in model.effects[: model.inputs]]
    frames = [np.zeros((3 * data.parties * bool(model.inputs), 0))]
    for effects, own, plates in zip(data.effects, angles, retardances, strict=True):
        turns = _turns(own, order, plates, data.circular, options)
        keeps = np.array([each @ each.T for each in geometry.tilts(effects)])
        common = np.linalg.pinv(keeps.sum(axis=0), 1e-6) @ (keeps @ turns).sum(axis=0)
        common *= options.prior in _INVARIANT_PRIORS
        blocks.append((basis @ keeps @ (turns - common)).reshape(-1, turns.shape[-1]))
        frames.append(common)
    term = Term(PLATES, "turn", 1, 0, geometry.block_diagonal(blocks))
    return replace(model, terms=(*model.terms, term), frame=geometry.block_diagonal(frames))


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
        return np.asarray(2 * np.einsum("aij,mji->ma", geometry.generators(2), generator).real)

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


def turned(states: ComplexArray, vectors: FloatArray) -> ComplexArray:
    """Each of a stack of qubit states, turned by its row of three numbers for each party."""
    result = states
    for party, vector in enumerate(vectors.reshape(len(vectors), -1, 3).swapaxes(0, 1)):
        angle = np.linalg.norm(vector, axis=1)[:, np.newaxis, np.newaxis]
        generator = np.tensordot(vector, geometry.generators(2), 1)
        unitary = np.cos(angle / 2) * np.eye(2) - 1j * np.sinc(angle / (2 * np.pi)) * generator
        for _ in range(2):  # On the left, and then on the left of the adjoint.
            result = unitary[:, np.newaxis] @ result.reshape(len(states), 2**party, 2, -1)
            result = result.reshape(states.shape).conj().swapaxes(1, 2)
    return np.ascontiguousarray(result)


def in_lab_frame(model: Model, states: ComplexArray, unknowns: FloatArray) -> ComplexArray:
    """A model's states, a stack of them, as they are against plates that have no error."""
    if model.frame is None:
        return states
    return turned(states, unknowns[:, model.places[PLATES]] @ model.frame.T)
