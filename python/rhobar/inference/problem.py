"""An experiment with its options and its model, all checked and ready to sample."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.experiment import Experiment
from rhobar.inference.build import build_model
from rhobar.inference.limits import Size
from rhobar.inference.model import Model
from rhobar.inference.options import LAYERED, Options, choose

FALLBACK_NOTE = (
    "The uniform prior was used, because chains under the layered one stalled: these counts fix "
    "some directions far more tightly than others."
)


class Problem:
    """Raises `InputError` on whatever `estimate` would refuse."""

    def __init__(self, data: Experiment, arguments: Mapping[str, Any]) -> None:
        self.data = data
        self.options, self.resources = choose(data, arguments)
        self.model = build_model(data, self.options)
        self.fixed_pairs = _fixed_pairs(self.model, data, self.options)
        derived = data.settings if self.fixed_pairs is None else 0
        self.size = Size(
            data.dimension, self.model.core.parameters(), self.model.counts.size, derived
        )
        self.size.check(self.options)
        self._arguments = arguments
        self.may_fall_back = (
            arguments.get("prior") is None
            and self.options.prior == LAYERED
            and self.options.sampler != "hmc"
        )

    def fallen_back(self) -> "Problem":
        """The same under the uniform prior, whose samplers can follow thin, curved ridges."""
        changed = {"prior": "uniform", "seed": self.options.seed}
        other = Problem(self.data, {**self._arguments, **changed})
        other.model.notes.append(FALLBACK_NOTE)
        return other


def _fixed_pairs(model: Model, data: Experiment, options: Options) -> FloatArray | None:
    """The pair numbers, if they were given or none can have been lost."""
    all_watched = data.detectors == tuple(each.shape[1] for each in data.effects)
    lossless = options.efficiencies == "equal" and data.pair_efficiencies is None
    if data.pairs is None and all_watched and lossless and not model.core.blocks():
        return np.asarray(model.counts.sum(axis=1))
    return data.pairs
