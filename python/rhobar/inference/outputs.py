"""The values and descriptions of a model's named outputs."""

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.inference.model import Model
from rhobar.records.outputs import Output


def apparatus_outputs(
    model: Model, unknowns: FloatArray
) -> tuple[list[Output], dict[str, FloatArray]]:
    """The terms' descriptions, and the values by name. The first axis is the draw."""
    found = model.core.outputs(unknowns)
    values = {each.name: each.values() for each in found}
    if (known := model.known_efficiencies).size:
        known = known[:1] if (known == known[0]).all() else known
        values = {"efficiencies": np.broadcast_to(known, (len(unknowns), *known.shape))} | values
    outputs = [
        Output(each.name, each.title, each.unit, tuple(each.axes()), each.note) for each in found
    ]
    return outputs, values
