"""The values and descriptions of a model's named outputs. The first axis is the draw."""

from collections.abc import Mapping, Sequence

import numpy as np

from rhobar._core import kernels
from rhobar.array_types import FloatArray
from rhobar.faults import KINDS, SCATTER, fault_named, in_words
from rhobar.inference.model import Model
from rhobar.records.outputs import Output

_DOUBTED = 0.16  # the share of draws that may lie within a limit that is said to be passed
_LEAST_SHARE = -5  # percent


def apparatus_outputs(
    model: Model, found: Sequence[kernels.Output], draws: int
) -> tuple[list[Output], dict[str, FloatArray]]:
    """The descriptions, and the values by name."""
    values = {each.name: each.values() for each in found}
    if (known := model.known_efficiencies).size:
        known = known[:1] if (known == known[0]).all() else known
        values = {"efficiencies": np.broadcast_to(known, (draws, *known.shape))} | values
    outputs = [
        Output(each.name, each.title, each.unit, tuple(each.axes()), each.note)
        for each in found
        if each.name not in model.fault_sizes
    ]
    wordings = {name: fault_named(name) for name in model.fault_sizes}
    return outputs + [Output(name, w.title, w.unit) for name, w in wordings.items()], values


def held_sizes(
    model: Model, causes: Sequence[kernels.Cause], draws: int, random: np.random.Generator
) -> dict[str, FloatArray]:
    """Of what the chains took as known: a stated size, or what the counts say of one."""
    sizes = model.fault_sizes | {SCATTER: model.scatter}
    values = {name: np.full(draws, size) for name, size in sizes.items() if size}
    for each in (each for each in causes if each.name in values):
        values[each.name] = each.size * np.exp(each.spread * random.normal(size=draws))
    return values


def unreal_outputs(model: Model, values: Mapping[str, FloatArray]) -> list[str]:
    """A phrase for each thing that the chains inferred and that no working apparatus has."""
    limits = {name: KINDS[name].largest for name, size in model.fault_sizes.items() if not size}
    if model.excess_noise:
        limits[SCATTER] = model.core.largest_scatter()
    found = [
        in_words(name, values[name].mean())
        for name, limit in limits.items()
        if np.quantile(values[name], _DOUBTED) > limit
    ]
    shares = values.get("unpaired_errors")
    if shares is not None and np.quantile(shares, 0.99, axis=0).min() < _LEAST_SHARE:
        found.append("efficiencies that are off enough to make unpaired light negative")
    return found
