"""An experiment with its options and its model, all checked and ready to sample."""

import math
from dataclasses import replace

import numpy as np

from rhobar._core import kernels
from rhobar.array_types import FloatArray
from rhobar.experiment import BaseExperiment
from rhobar.experiment.check_rates import check_window_fits_counts
from rhobar.inference.build import build_model
from rhobar.inference.emission import numbers_per_draw
from rhobar.inference.limits import Size
from rhobar.inference.model import Model
from rhobar.options.choosing import choose
from rhobar.options.chosen import searches
from rhobar.options.table import LAYERED, Request


class Problem:
    """Raises `InputError` on whatever `estimate` would refuse.

    `model` has what the options name.
    """

    def __init__(self, data: BaseExperiment, request: Request) -> None:
        self.request, self.options = request, choose(data, request)
        is_given = not isinstance(self.options.efficiencies, str) and data.efficiencies is None
        if is_given and data.name and data.pair_efficiencies is not None:
            note = "The efficiencies that were given replace the file's own."
            data = replace(data, pair_efficiencies=None, notes=(*data.notes, note))
        self.data = data
        check_window_fits_counts(data.window, data.table, data.time)
        self.model = build_model(data, self.options)
        self.size.check(self.options)
        self.may_fall_back = (
            request.prior is None
            and self.options.prior == LAYERED
            and self.options.sampler != "hmc"
        )

    @classmethod
    def unsampled(cls, data: BaseExperiment, request: Request) -> "Problem":
        """For a fit, which needs no room for draws."""
        return cls(data, replace(request, draws=4, chains=1))

    @property
    def size(self) -> Size:
        model = self.model
        derived = numbers_per_draw(model) if self.fixed_pairs(model) is None else 0
        return Size(model.dimension, model.core.parameters(), model.counts.size, derived)

    def fixed_pairs(self, model: Model) -> FloatArray | None:
        """The pair numbers, if they were given or none can have been lost."""
        data = self.data
        all_watched = data.detectors == tuple(each.shape[1] for each in data.effects)
        lossless = self.options.efficiencies == "equal" and data.pair_efficiencies is None
        is_plain = "log_signal" not in model.places and data.dead_time is None
        if data.pairs is None and all_watched and lossless and is_plain:
            return np.asarray(model.counts.sum(axis=1))
        return data.pairs

    def weigh(self, seconds: float = math.inf, lists: bool = False) -> kernels.Weighed:
        """The faults that the counts call for, and the sizes of all, with no chains."""
        scope = kernels.Scope["all" if searches(self.options) else "named"]
        return self.model.core.weigh(scope, seconds, lists)
