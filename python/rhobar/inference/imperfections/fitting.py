"""The best fit with any choice of terms, their sizes, and the evidence for that choice."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.inference import redundancy
from rhobar.inference.imperfections.evidence import Belief, Gaussian, Tuned
from rhobar.inference.imperfections.plates import in_lab_frame
from rhobar.inference.imperfections.surface import Point, Quadratic, Surface
from rhobar.inference.model import Model, Term
from rhobar.records.verdicts import MISFIT_P_VALUE

_MOST_SLOPES = 2**23  # counts × unknowns
_MOST_UNKNOWNS = 1200
_FEW_ERRORS = 9
_MOST_STEPS = 60
_LEAST_GAIN = 0.01
_SCATTER_COST = 3  # in the logarithm of the evidence, for its unknown size


def can_fit(model: Model, terms: Sequence[Term]) -> bool:
    """Whether the slopes of every count in every unknown are few enough, with these terms added."""
    size = model.core.parameters() + sum(term.unknowns(model) for term in terms)
    size -= len(model.counts) * (model.background.size > 0 and not model.constant_source)
    # Only a fit with excess noise then needs each row's slopes.
    are_summed = model.repeats is not None and not any(term.is_by_row for term in terms)
    most = _MOST_SLOPES * (8 if are_summed else 1)
    return size <= _MOST_UNKNOWNS and size * model.counts.size <= most


@dataclass(frozen=True)
class Fit:
    """`sizes` are in units of each term's own. `score` is the log evidence, up to a constant."""

    point: Point
    sizes: dict[str, float]
    beliefs: dict[str, Belief]
    freedom: float
    score: float


class Alternative(NamedTuple):
    """To first order: the gain in log evidence, and how often noise favours the term as much."""

    name: str
    sizes: dict[str, float]
    gain: float
    chance: float


class Fitter:
    """`model` has the terms that every fit includes."""

    def __init__(
        self, model: Model, optional: Sequence[Term], free: int, has_time: Callable[[], bool]
    ) -> None:
        self.model, self._free, self._has_time = model, free, has_time
        self.was_cut_short = False
        self.terms = {term.name: term for term in (*model.terms, *optional)}
        self._surface = Surface(replace(model, terms=tuple(self.terms.values())))
        whole = self._surface.model
        self._sums = self._surface if whole.repeats is None else Surface(whole.summed)
        self._places = whole.places

    def _quickest(self, scatter: float) -> Surface:
        """Repeated rows are summed on the way. A `Fit` has a point with every row."""
        return self._surface if scatter else self._sums

    def goes_on(self) -> bool:
        self.was_cut_short |= not self._has_time()
        return not self.was_cut_short

    def first(self, ideal: Model) -> Fit:
        """The model without terms, at its maximum as far as that is known. It has no score."""
        state, found, _ = ideal.near_maximum
        unknowns = self._surface.start.copy()
        for name in ideal.places.keys() & self._places.keys():
            unknowns[self._places[name]] = found[ideal.places[name]]
        point = self._surface.at(state, unknowns, 0)
        return Fit(point, {}, {}, redundancy.freedom(ideal, self._free, state, 0), -np.inf)

    def _about(self, point: Point, names: Sequence[str]) -> tuple[Quadratic, Gaussian]:
        near = self._quickest(point.scatter).about(point, names)
        ends = np.cumsum([0, *(self.terms[name].unknowns(self.model) for name in names)])
        places = {name: np.arange(*ends[k : k + 2]) for k, name in enumerate(names)}
        return near, Gaussian(near.information, near.pull, places)

    def alternatives(self, fit: Fit, names: Sequence[str]) -> list[Alternative]:
        """With each of these terms added to the fit, or dropped from it. The best is first."""
        point = fit.point
        if (surface := self._quickest(point.scatter)) is not self._surface:
            point = surface.at(point.state, point.unknowns, 0)
        gaussian = self._about(point, list(dict.fromkeys([*fit.sizes, *names])))[1]
        here, found = self._tuned(gaussian, fit.sizes).evidence if fit.sizes else 0, []
        for name in names:
            sizes = {other: size for other, size in fit.sizes.items() if other != name}
            tuned = self._tuned(gaussian, sizes if name in fit.sizes else {**sizes, name: 1})
            gain = tuned.evidence - here
            chance = gaussian.chance(name, sizes) if gain > 0 or name in fit.sizes else 1
            found.append(Alternative(name, tuned.sizes, gain, chance))
        return sorted(found, key=lambda each: -each.gain)

    def _tuned(self, gaussian: Gaussian, sizes: Mapping[str, float]) -> Tuned:
        return gaussian.tuned(sizes, [name for name in sizes if self.terms[name].typical])

    def _penalised(self, point: Point, sizes: Mapping[str, float]) -> float:
        errors = (point.unknowns[self._places[name]] / size for name, size in sizes.items())
        return point.value - sum(float(each @ each) for each in errors) / 2

    def fit(self, start: Fit, sizes: Mapping[str, float], scatter: float = 0) -> Fit:
        """Gauss–Newton steps from another fit. Unknown sizes start as given, and follow along."""
        sizes = {name: sizes[name] for name in self.terms if name in sizes}
        unknowns = start.point.unknowns.copy()
        for name in self.terms.keys() - sizes.keys():
            unknowns[self._places[name]] = 0
        point = self._quickest(scatter).at(start.point.state, unknowns, scatter)
        for step in range(_MOST_STEPS):
            near, gaussian = self._about(point, list(sizes))
            # Later steps keep the sizes, so that they all climb one function.
            if step < _MOST_STEPS // 4:
                tuned = self._tuned(gaussian, sizes)
            sizes = tuned.sizes
            best = tuned.best if step < _MOST_STEPS // 4 else gaussian.tuned(sizes, ()).best
            change = best - point.unknowns[near.entries]
            point, gain = self._climb(point, near, change, sizes)
            if gain < _LEAST_GAIN or not self.goes_on():
                break
        if self._quickest(scatter) is not self._surface:
            point = self._surface.at(point.state, point.unknowns, 0)
        spare = redundancy.freedom(self.model, self._free, point.state, tuned.fitted)
        score = self._penalised(point, sizes) - tuned.cost
        if scatter:
            widening = np.log1p(scatter**2 * point.means[self.model.weights > 0])
            score -= spare * float(widening.mean()) / 2 + _SCATTER_COST
        return Fit(point, sizes, tuned.beliefs, spare, score)

    def _climb(
        self, point: Point, near: Quadratic, change: FloatArray, sizes: Mapping[str, float]
    ) -> tuple[Point, float]:
        """The best of some ever shorter steps, and its gain."""
        best, gain, here = point, 0.0, self._penalised(point, sizes)
        for length in 0.4 ** np.arange(10):
            trial = self._quickest(point.scatter).moved(point, near, change, length)
            rise = self._penalised(trial, sizes) - here
            if rise > gain:
                best, gain = trial, rise
            elif gain > 0:
                break
        return best, gain

    def misfit_chance(self, fit: Fit) -> float:
        return redundancy.misfit_chance(self.model, fit.point.means, fit.freedom)

    def misfits(self, fit: Fit) -> bool:
        return self.misfit_chance(fit) < MISFIT_P_VALUE

    def with_scatter(self, fit: Fit) -> Fit:
        """With as much excess noise as its residuals show."""
        for _ in range(8):
            scatter = redundancy.matching_scatter(self.model, fit.point.means, fit.freedom)
            if abs(scatter - fit.point.scatter) <= 0.05 * scatter or not self.goes_on():
                break
            fit = self.fit(fit, fit.sizes, scatter)
        return fit

    def lab_state(self, fit: Fit) -> ComplexArray:
        point = fit.point
        states = in_lab_frame(self._surface.model, point.state[None], point.unknowns[None])
        return np.asarray(states[0])

    def model_of(self, fit: Fit) -> Model:
        """With the fit's terms and excess noise.

        A size is held at its mean. Errors that the counts fix hardly feel it, and sampling it would
        tie the others into a funnel. With few errors and a vague size, that is worth the trouble.
        """
        terms = []
        for name, size in fit.sizes.items():
            term = replace(self.terms[name], size=self.terms[name].size * size)
            belief = fit.beliefs.get(name)
            if belief and not (belief.is_vague and term.unknowns(self.model) <= _FEW_ERRORS):
                term = replace(term, typical=0, found=belief.quantile)
            terms.append(term)
        excess = self.model.excess_noise or fit.point.scatter > 0
        return replace(self.model, terms=tuple(terms), excess_noise=excess)
