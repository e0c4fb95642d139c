"""How far the counts favour a term, and at what size, where the likelihood is Gaussian in it."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from rhobar._core import kernels
from rhobar.array_types import FloatArray, IntArray
from rhobar.inference.redundancy import chance_of_squares

_SIZES = np.exp(np.linspace(-2, 6, 257))  # in units of the typical one
_LOG_PRIOR = -kernels.size_freedom * (np.log(_SIZES) + 0.5 / _SIZES**2)
_LOG_PRIOR -= np.logaddexp.reduce(_LOG_PRIOR)
_ROUNDS = 6


def _spread(chances: FloatArray) -> float:
    logs = np.log(_SIZES)
    return float(np.sqrt(chances @ (logs - chances @ logs) ** 2))


class Belief(NamedTuple):
    """The posterior of a size. `cost` is what not knowing it takes off the log evidence."""

    mean: float
    cost: float
    chances: FloatArray

    @property
    def is_vague(self) -> bool:
        """Whether the counts have hardly narrowed the prior."""
        return _spread(self.chances) > 0.85 * _spread(np.exp(_LOG_PRIOR))

    def quantile(self, levels: FloatArray) -> FloatArray:
        """In units of the mean."""
        below = np.cumsum(self.chances) - self.chances / 2
        return np.asarray(np.interp(levels, below, _SIZES) / self.mean)


class Tuned(NamedTuple):
    """The likeliest z with some terms, and the logarithm of their Bayes factor against none."""

    sizes: dict[str, float]
    beliefs: dict[str, Belief]
    best: FloatArray
    evidence: float
    cost: float  # what the terms' freedom takes off that logarithm
    fitted: float  # how many of their unknowns the counts fix


class Gaussian:
    """A log-likelihood pull·z − ½ z·information·z, with the places in z of each term's unknowns."""

    def __init__(
        self, information: FloatArray, pull: FloatArray, places: Mapping[str, IntArray]
    ) -> None:
        self._information, self._pull, self._places = information, pull, places

    def _with_priors(self, sizes: Mapping[str, float]) -> tuple[IntArray, FloatArray, FloatArray]:
        """The places of these terms, each unknown's size, and the precision in units of those."""
        places = np.concatenate([np.arange(0), *(self._places[name] for name in sizes)])
        units = np.repeat(list(sizes.values()), [len(self._places[name]) for name in sizes])
        scaled = self._information[np.ix_(places, places)] * np.outer(units, units)
        return places, units, scaled + np.eye(len(places))

    def tuned(self, sizes: Mapping[str, float], unknown: Collection[str]) -> Tuned:
        """With each size in `unknown` at its best beside the others. They are tried last first."""
        sizes, beliefs = dict(sizes), {}
        for _ in range(_ROUNDS if len(unknown) > 1 else 1):
            before = dict(sizes)
            for name in [name for name in reversed(sizes) if name in unknown]:
                beliefs[name] = self._weigh(name, sizes)
                sizes[name] = beliefs[name].mean
            if all(abs(sizes[name] / before[name] - 1) < 0.05 for name in sizes):
                break
        places, units, precision = self._with_priors(sizes)
        values, axes = np.linalg.eigh(precision)
        values, pulls = np.maximum(values, 1), (units * self._pull[places]) @ axes
        best = np.zeros(len(self._pull))
        best[places] = units * (axes @ (pulls / values))
        cost = float(np.log(values).sum()) / 2 + sum(each.cost for each in beliefs.values())
        gain = float(np.sum(pulls**2 / values)) / 2
        return Tuned(sizes, beliefs, best, gain - cost, cost, float(np.sum(1 - 1 / values)))

    def _apart(self, name: str, sizes: Mapping[str, float]) -> tuple[FloatArray, FloatArray]:
        """A term's information and pull along its principal axes, with the others profiled out."""
        others = {other: size for other, size in sizes.items() if other != name}
        own, (places, units, precision) = self._places[name], self._with_priors(others)
        coupling = units[:, np.newaxis] * self._information[np.ix_(places, own)]
        response = np.linalg.solve(precision, coupling).T
        values, axes = np.linalg.eigh(self._information[np.ix_(own, own)] - response @ coupling)
        pulls = (self._pull[own] - response @ (units * self._pull[places])) @ axes
        return np.maximum(values, 0), pulls

    def chance(self, name: str, sizes: Mapping[str, float]) -> float:
        """How often noise alone would favour this term as much, at its typical size."""
        values, pulls = self._apart(name, sizes)
        shares = values / (1 + values)
        total = np.sum(pulls**2 / (1 + values))
        return chance_of_squares(float(total), float(shares.sum()), 2 * float(shares @ shares))

    def _weigh(self, name: str, sizes: Mapping[str, float]) -> Belief:
        """About a term's size, beside the others."""
        values, pulls = self._apart(name, sizes)

        def given(size: FloatArray) -> FloatArray:
            ratios = 1 + np.outer(size**2, values)
            return np.asarray(
                (np.outer(size, pulls) ** 2 / ratios - np.log(ratios)).sum(axis=1) / 2
            )

        joint = given(_SIZES) + _LOG_PRIOR
        evidence = float(np.logaddexp.reduce(joint))
        chances = np.exp(joint - evidence)
        mean = chances @ _SIZES
        return Belief(float(mean), float(given(np.array([mean]))[0]) - evidence, chances)
