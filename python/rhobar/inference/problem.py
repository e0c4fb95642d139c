"""An experiment with its options and its model, all checked and ready to sample."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from rhobar.array_types import FloatArray
from rhobar.experiment import BaseExperiment
from rhobar.experiment.check_rates import check_window_fits_counts
from rhobar.inference.build import build_model
from rhobar.inference.emission import is_long_log
from rhobar.inference.free_directions import free_directions
from rhobar.inference.imperfections.fitting import Fit
from rhobar.inference.imperfections.search import choose_model
from rhobar.inference.limits import Size
from rhobar.options.choosing import choose
from rhobar.options.chosen import searches
from rhobar.options.table import LAYERED, Request


class Problem:
    """Raises `InputError` on whatever `estimate` would refuse.

    `model` has what the options name, until `complete` lets the counts choose the rest.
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
        self.ideal = replace(self.model, terms=(), frame=None) if self.model.terms else self.model
        self.best_fit: Fit | None = None
        self.chance_without_terms = 1.0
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

    @cached_property
    def free_directions(self) -> int:
        return free_directions(self.data, self.options, self.ideal.core.has_relative_efficiencies())

    @property
    def size(self) -> Size:
        derived = self.data.settings if self.fixed_pairs is None else 0
        model = self.model
        derived //= 4 if is_long_log(model) else 1  # They are then made with no copies.
        return Size(model.dimension, model.core.parameters(), model.counts.size, derived)

    @property
    def fixed_pairs(self) -> FloatArray | None:
        """The pair numbers, if they were given or none can have been lost."""
        data, model = self.data, self.model
        all_watched = data.detectors == tuple(each.shape[1] for each in data.effects)
        lossless = self.options.efficiencies == "equal" and data.pair_efficiencies is None
        is_plain = "log_signal" not in model.places and data.dead_time is None
        if data.pairs is None and all_watched and lossless and is_plain:
            return np.asarray(model.counts.sum(axis=1))
        return data.pairs

    def complete(self, goes_on: Callable[[], bool] = lambda: True) -> None:
        """Add the imperfections that the counts call for, and find the sizes of all."""
        if self.model.terms or searches(self.options):
            self.model, self.best_fit, self.chance_without_terms = choose_model(
                self.model, self.data, self.options, self.free_directions, goes_on
            )

    def fall_back(self) -> None:
        """Turn to the uniform prior, whose samplers can follow thin, curved ridges."""
        self.options = replace(self.options, prior="uniform")
        is_ideal = self.model is self.ideal
        self.model = replace(self.model, prior="uniform")
        self.ideal = self.model if is_ideal else self.ideal
