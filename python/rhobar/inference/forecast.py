"""The error bar that a linear estimate would have if each setting were counted for longer.

For fixed factors on the counts, the variance is a part that no counting lessens, and a part from
each setting that falls as its time grows. That gives the times exactly. The best factors for those
times then give a lower variance, and the two steps take turns.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.inference.model import places_of
from rhobar.inference.quoter import Quoter

LONGEST = 1e6  # times the present counts
_MOST_TURNS = 40
_SETTLED = 2e-3


class UnspannedError(Exception):
    """The counts leave some part of the observable free."""


class Budget(NamedTuple):
    """The variance of one estimator. The arrays have an entry for each setting."""

    systematic: float
    shot: FloatArray
    one_count: FloatArray  # the most that one more count would add

    def error(self, longer: FloatArray) -> float:
        statistical = np.sum(self.shot / longer) + np.max(self.one_count / longer**2)
        return math.sqrt(self.systematic + statistical)


class Forecast:
    """Rows with the same measurements are one setting. `first_rows` has a row of each."""

    def __init__(self, quoter: Quoter, state: ComplexArray, observable: ComplexArray) -> None:
        model = quoter.model
        _, firsts, settings = np.unique(
            model.choices, axis=0, return_index=True, return_inverse=True
        )
        self.first_rows = np.sort(firsts)
        self.setting_of_row = np.searchsorted(self.first_rows, firsts[settings.ravel()])
        self._settings = self.setting_of_row
        if model.groups is not None:
            self._settings = self._settings[np.unique(model.groups, return_index=True)[1]]
        self._model, self._observable = model.summed, observable
        self._linear = quoter.core
        # The best fit takes an outcome that was not seen for impossible, and the mean does not.
        self._means = np.maximum(self._linear.means_at(state), 0)
        self._excess = (model.scatter * self._means) ** 2

    def budget(self, longer: FloatArray) -> Budget:
        """Of the best estimator for these multiples of each setting's time."""
        model, by_row = self._model, longer[self._settings]
        # A delayed window counts for as long as its setting does.
        places = places_of(self._linear.blocks())
        weights = np.ones(sum(each.stop - each.start for each in places.values()))
        delayed = places.get("log_accidentals", slice(0))
        weights[delayed] = np.tile(by_row, len(model.delayed_patterns))
        found = self._linear.influence(self._observable, self._means, by_row, weights)
        if found is None:
            raise UnspannedError
        factors, of_apparatus, bend = found
        squares, one_count = factors**2, np.zeros_like(longer)
        np.maximum.at(one_count, self._settings, squares.max(axis=1))
        of_delayed = (weights * of_apparatus)[delayed].reshape(-1, len(by_row)).sum(axis=0)
        of_apparatus[delayed] = 0
        shot: Any = np.bincount(self._settings, np.sum(squares * self._means, axis=1) + of_delayed)
        systematic = max(of_apparatus.sum(), 0) + bend + float(np.vdot(squares, self._excess))
        return Budget(systematic, shot, one_count)

    def evenly(self, longer: float) -> FloatArray:
        return np.full(len(self.first_rows), float(longer))

    def even_factor(self, goal: float, start: Budget) -> float:
        """`start` must reach the goal by `LONGEST`."""
        return float(
            self._least(goal, start, lambda _, scale: self.evenly(scale), self.evenly(1))[0]
        )

    def best_sharing(self, goal: float, even: float, seconds: FloatArray) -> FloatArray:
        """The multiples that need the least time. Counts that are in hand are not given back."""
        least = 1 if even > 1 else even / 10

        def shared(budget: Budget, scale: float) -> FloatArray:
            need = np.sqrt((budget.shot + budget.one_count / even) / seconds)
            return np.asarray(np.maximum(scale * need / need.max(), least))

        found = self._least(goal, self.budget(self.evenly(even)), shared, seconds)
        return found if found @ seconds < even * seconds.sum() else self.evenly(even)

    def _least(
        self,
        goal: float,
        budget: Budget,
        times: Callable[[Budget, float], FloatArray],
        seconds: FloatArray,
    ) -> FloatArray:
        total = math.inf
        for _ in range(_MOST_TURNS):
            low, high = 1e-12, LONGEST**2
            while high > low * (1 + 1e-6):
                middle = math.sqrt(low * high)
                is_enough = budget.error(times(budget, middle)) <= goal
                low, high = (low, middle) if is_enough else (middle, high)
            longer = times(budget, high)
            total, last = float(longer @ seconds), total
            if abs(last - total) < _SETTLED * total:
                break
            budget = self.budget(longer)
        return longer
