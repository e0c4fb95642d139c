"""The waveplate angles that an `Experiment` keeps, and the checks on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rhobar.arguments import brief, choice
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment.arrays import as_list, real_array
from rhobar.experiment.bases import (
    PLATE_ORDERS,
    checked_handedness,
    checked_retardances,
    plate_unitaries,
)


def plate_fields(raw: Any, effects: Sequence[ComplexArray]) -> dict[str, Any]:
    """Checked copies of an unchecked `Experiment`'s fields."""
    handedness = checked_handedness(raw.handedness)
    fields: dict[str, Any] = dict.fromkeys(("plate_angles", "plate_order", "retardances"))
    fields["handedness"] = handedness
    if raw.plate_angles is None:
        if raw.retardances is not None:
            raise InputError("retardances: these measurements were not given by plate angles")
        return fields
    angles = tuple(
        real_array(each, "plate_angles") for each in as_list(raw.plate_angles, "plate_angles")
    )
    if not all(each.shape[1:] == (2,) and not np.isinf(each).any() for each in angles):
        raise InputError(f"plate_angles: expected two for each measurement, got {brief(angles)}")
    fields["plate_angles"] = angles
    fields["plate_order"] = choice("plate_order", raw.plate_order, PLATE_ORDERS)
    if raw.retardances is None:
        return fields
    retardances = checked_retardances(raw.retardances, len(effects))
    if not plates_give(effects, angles, raw.plate_order, retardances, handedness or raw.circular):
        raise InputError(
            "retardances: with these, the plates do not give the experiment's effects; pass them "
            "to rhobar.read or Experiment.from_frame, which work the effects out"
        )
    return fields | {"retardances": retardances}


def plates_give(
    effects: Sequence[ComplexArray],
    angles: Sequence[FloatArray],
    order: str,
    retardances: FloatArray,
    handedness: str | None,
) -> bool:
    """Whether they transmit what each party's first effects select."""
    if [each.shape for each in effects] != [(len(each), 2, 2, 2) for each in angles]:
        return False
    for given, own, plates in zip(effects, angles, retardances, strict=True):
        bras = plate_unitaries(own, order, plates, handedness)[:, 0]
        if np.abs(np.einsum("mi,mj->mij", bras.conj(), bras) - given[:, 0]).max() > 1e-8:
            return False
    return True
