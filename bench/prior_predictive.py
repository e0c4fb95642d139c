"""Two-qubit data sets drawn from rhobar's own priors, by code that shares none with its likelihood.

The priors on rates are improper, so nothing can be drawn from them directly. Choosing data sets by
their counts alone leaves every posterior as it is, and that gives a way round each:

- Under the prior 1/rate, the counts given their total are multinomial. So the total is fixed.
- Under Jeffreys's prior, a dark rate given a Dark count c is Gamma(c + ½). So that count is fixed.
- With a background, signals come from the prior 1/(1 + signal) cut to a wide range, and a data set
  is kept only if its totals lie so far inside that the cut holds none of the posterior.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import laboratory
from rhobar import Experiment
from rhobar.array_types import ComplexArray, FloatArray

MODELS = ("lossless", "lossy", "one-detector", "dark-row", "dark-rates")
FAULTS = {
    "lossless": "counts doubled",
    "lossy": "efficiencies taken as equal",
    "one-detector": "unequal times ignored",
    "dark-row": "darks ignored",
    "dark-rates": "darks ignored",
}
SETTINGS = laboratory.labels("ZXY")
SIXTEEN = laboratory.labels("HVDR")
TIMES = np.tile([1.0, 1.5, 2.0, 1.0], 4)
DARK_COUNTS = np.array([12, 30, 20, 18])
_PAULI_KETS = np.array(
    [laboratory.ket_of(each) for label in SETTINGS for each in laboratory.projectors_of(label)]
)
_SIXTEEN_KETS = np.array([laboratory.ket_of(each) for each in SIXTEEN])


@dataclass
class DataSet:
    """An experiment, its counts by pattern, and the apparatus that made them."""

    model: str
    data: Experiment
    counts: FloatArray
    truth: dict[str, FloatArray] = field(default_factory=dict)

    def log_likelihood(self, states: ComplexArray, efficiencies: FloatArray | None) -> FloatArray:
        """Without background; of the coincidences alone if there are no efficiencies."""
        if self.model == "one-detector":
            return np.log(_projector_shares(states)) @ self.counts
        if efficiencies is None:
            chances, counts = _pauli(states), self.counts[:, :4]
        else:
            chances, counts = _pattern_shares(states, efficiencies), self.counts
        return np.sum(counts * np.log(chances), axis=(-2, -1))

    def misread(self) -> tuple[Experiment, dict[str, Any]]:
        """The data and options that give this model's wrong likelihood, as in `FAULTS`."""
        if self.model == "lossless":
            return replace(self.data, table=2 * self.data.table), {}
        if self.model == "one-detector":
            return replace(self.data, time=np.ones(())), {}
        return self.data, {"efficiencies": "equal"} if self.model == "lossy" else {
            "use_dark": False
        }


def _pauli(states: ComplexArray) -> FloatArray:
    return laboratory.born(states, _PAULI_KETS).reshape(*states.shape[:-2], 9, 4)


def _projector_shares(states: ComplexArray) -> FloatArray:
    means = laboratory.born(states, _SIXTEEN_KETS) * TIMES
    return means / means.sum(axis=-1, keepdims=True)


def _pattern_shares(states: ComplexArray, efficiencies: FloatArray) -> FloatArray:
    """Of the detected events in each setting: 00, 01, 10, 11, then A0, A1, B0, B1 alone."""
    joint = _pauli(states).reshape(*states.shape[:-2], 9, 2, 2)
    a, b = efficiencies[..., None, :2, None], efficiencies[..., None, None, 2:]
    both = (joint * a * b).reshape(*joint.shape[:-2], 4)
    alone = [(joint * a * (1 - b)).sum(axis=-1), (joint * (1 - a) * b).sum(axis=-2)]
    chances = np.concatenate([both, *alone], axis=-1)
    return chances / chances.sum(axis=-1, keepdims=True)


def _with_background(
    shares: FloatArray, darks: FloatArray | None, size: int, random: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Counts and dark rates. Dark rates are drawn if not given, afresh with each rejection."""
    # Totals are kept from `size` to 3 `size` above the background. The cut lies 8 σ beyond.
    # At low counts there is no lower cut, so any smaller total is kept too.
    floor = DARK_COUNTS.sum()
    lowest = max(size - 8 * np.sqrt(size + 2 * floor), 0)
    highest = 3 * size + 8 * np.sqrt(3 * size + 2 * floor)
    while True:
        rates = random.gamma(DARK_COUNTS + 0.5) if darks is None else darks
        signals = np.expm1(random.uniform(np.log1p(lowest), np.log1p(highest), size=(9, 1)))
        counts = random.poisson(signals * shares + np.concatenate([np.zeros(4), rates]))
        totals = counts.sum(axis=1) - floor
        if totals.max() <= 3 * size and (lowest == 0 or totals.min() >= size):
            return counts, rates


def draw(model: str, rho: ComplexArray, size: int, random: np.random.Generator) -> DataSet:
    """Measure a state, with about `size` detected events per setting and a random apparatus."""
    if model == "one-detector":
        counts = random.multinomial(9 * size, _projector_shares(rho))
        data = Experiment.from_counts(dict(zip(SIXTEEN, counts, strict=True)), time=TIMES)
        return DataSet(model, data, counts)
    if model == "lossless":
        counts = random.multinomial(size, _pauli(rho))
        data = Experiment.from_counts(dict(zip(SETTINGS, counts, strict=True)))
        return DataSet(model, data, counts)

    truth = {"efficiencies": random.uniform(size=4)}
    shares = _pattern_shares(rho, truth["efficiencies"])
    known = DARK_COUNTS.astype(float) if model == "dark-rates" else None
    if model == "lossy":
        counts = random.multinomial(size, shares)
    else:
        counts, truth["dark_rates"] = _with_background(shares, known, size, random)
    both = counts[:, :4].reshape(9, 2, 2)
    singles = counts[:, 4:] + np.hstack([both.sum(axis=2), both.sum(axis=1)])
    rows = dict(zip(SETTINGS, counts[:, :4], strict=True))
    if model == "dark-row":
        rows["Dark"], singles = np.zeros(4), np.vstack([singles, DARK_COUNTS])
    data = Experiment.from_counts(rows, singles=singles, dark_rates=known)
    return DataSet(model, data, counts, truth)
