"""The posterior predictive check: do the counts look like ones that the model would give?

Two discrepancies are compared between the data and replicas of them, so no χ² approximation is
made and low counts are handled like any others.

1. The residuals in the directions that no parameter can move. The prior cannot bias these, and
   they are where the redundancy of the data lies, so this test has the most power. Repeated
   settings are also tested in their sums.
2. The whole deviance, less what the prior's pull adds to it. This sees data that only an
   unphysical state would fit, and is the only test where the parameters are too many for the first.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rhobar._core import kernels
from rhobar.array_types import ComplexArray, FloatArray, IntArray
from rhobar.inference import source
from rhobar.inference.model import Model
from rhobar.records.verdicts import FitCheck
from rhobar.threads import map_on_threads

_REPLICAS = 400
_REPLICAS_FOR_DEVIANCE = 200  # where only the second test is made
_BLOCKS = 4
_LEAST_BLOCK = 2**14  # numbers
_MOST_NUMBERS = 2**21  # in one array of replicas
_MOST_DIRECTIONS = 200  # that the replicas can still map out
_DOUBTFUL = 0.1
_IMMOBILE = 0.01  # posterior variance over noise variance


def check_fit(
    model: Model,
    states: ComplexArray,
    unknowns: FloatArray,
    random: np.random.Generator,
    threads: int,
    degrees_of_freedom: int,
) -> FitCheck:
    """`states` and `unknowns` have one axis of draws."""
    rates = model.places.get("log_signal", slice(0, 0))
    directions = model.core.parameters() - (rates.stop - rates.start) + 1
    wanted = _REPLICAS if directions <= _MOST_DIRECTIONS else _REPLICAS_FOR_DEVIANCE
    count = min(len(states), wanted, max(_MOST_NUMBERS // model.counts.size, 8))
    chosen = np.linspace(0, len(states) - 1, count).astype(int)
    columns = np.flatnonzero((model.weights + model.counts).any(axis=0))
    counts, table = model.counts[:, columns].ravel(), (len(model.counts), len(columns))
    # Each block has its own stream, so the result does not depend on the number of threads.
    blocks = np.array_split(chosen, min(_BLOCKS, count * counts.size // _LEAST_BLOCK + 1, count))
    streams = map(np.random.default_rng, random.integers(2**63, size=len(blocks)))
    parts = map_on_threads(
        lambda job: _replicate(model, states[job[0]], unknowns[job[0]], columns, job[1]),
        list(zip(blocks, streams, strict=True)),
        min(threads or kernels.default_threads(), len(blocks)),
    )
    means, replicas, surplus, scatter = map(np.concatenate, zip(*parts, strict=True))

    typical = float(np.median(scatter)) if scatter.size else None
    expected = means.mean(axis=0)
    terms = _deviances(counts, expected, typical)
    p_value = _chance_of_no(surplus)
    if p_value < _DOUBTFUL:  # The pull can only raise it, and takes a fit to measure.
        best = source.mean_counts(model, model.near_maximum[2], None)[0][:, columns].ravel()
        pull = terms.sum() - _deviances(counts, best, typical).sum()
        p_value = _chance_of_no(surplus - max(pull, 0))
    variances = kernels.variances(expected, typical)
    if directions <= _MOST_DIRECTIONS and count >= max(1.5 * directions, 100):
        for tables in _pooled_and_not(model, table, variances, counts, means, replicas):
            noise = np.sqrt(tables[0])
            p_value = min(p_value, _immobile_p_value(*(each / noise for each in tables[1:])))
    elif model.repeats is not None:  # The sums leave room for more replicas.
        of_sums = check_fit(model.summed, states, unknowns, random, threads, 0)
        p_value = min(p_value, of_sums.p_value)

    residuals = np.sign(counts - expected) * np.sqrt(np.maximum(terms, 0))
    return FitCheck(
        p_value=p_value,
        deviance=float(terms.sum()),
        counts=counts.reshape(table),
        expected=expected.reshape(table),
        residuals=residuals.reshape(table),
        patterns=tuple(model.pattern_name(j) for j in columns),
        degrees_of_freedom=degrees_of_freedom,
    )


def _replicate(
    model: Model,
    states: ComplexArray,
    unknowns: FloatArray,
    columns: IntArray,
    random: np.random.Generator,
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """For each draw: the means, a replica, how much worse the counts fit, and any scatter."""
    predicted, count = model.core.predict(states, unknowns, True, 1), len(states)
    counts, totals = model.counts[:, columns].ravel(), model.counts.sum(axis=1)
    means = source.mean_counts(model, predicted, random)
    means = means if len(columns) == means.shape[-1] else means[:, :, columns]
    # A free rate says nothing of its setting's total, so replicas keep that total.
    keeps_totals = not model.constant_source and totals.max() < 2**62
    if keeps_totals:
        means = _scaled_to(totals, means)
    scatter, jittered = predicted.scatter, means
    if scatter is not None:
        dispersion = scatter[:, np.newaxis, np.newaxis] ** 2
        jittered = means * random.gamma(1 / dispersion, dispersion, means.shape)
    if keeps_totals:
        chances = _scaled_to(np.ones_like(totals), jittered)
        replicas = random.multinomial(totals.round().astype(np.int64), chances).astype(np.float64)
    else:
        replicas = source.poisson(jittered, random)
    means, replicas = means.reshape(count, -1), replicas.reshape(count, -1)
    surplus = kernels.deviances(np.broadcast_to(counts, means.shape), means, scatter).sum(axis=1)
    surplus -= kernels.deviances(replicas, means, scatter).sum(axis=1)
    return means, replicas, surplus, np.zeros(0) if scatter is None else scatter


def _scaled_to(totals: FloatArray, means: FloatArray) -> FloatArray:
    """Means shaped (draws, settings, patterns), with these totals in each setting."""
    shares = np.maximum(means, 1e-100)
    shares *= (totals / np.einsum("dsp->ds", shares))[..., np.newaxis]
    return np.asarray(np.maximum(shares, 1e-100, out=shares))


def _pooled_and_not(
    model: Model, table: tuple[int, int], *values: FloatArray
) -> Iterator[Sequence[FloatArray]]:
    """Each has the flattened table on its last axis. Thin rows show a misfit only in their sums."""
    distinct, groups = np.unique(model.choices, axis=0, return_inverse=True)
    if model.constant_source or len(model.counts) <= _MOST_DIRECTIONS:
        yield values
    if len(distinct) < len(model.counts) and len(distinct) <= _MOST_DIRECTIONS:
        adder = np.equal.outer(np.arange(len(distinct)), groups.ravel()).astype(np.float64)
        yield [
            (adder @ v.reshape(*v.shape[:-1], *table)).reshape(*v.shape[:-1], -1) for v in values
        ]


def _chance_of_no(surplus: FloatArray) -> float:
    """That it is below zero. It is a sum of many terms, so a normal tail serves."""
    return 0.5 * math.erfc(surplus.mean() / max(surplus.std(), 1) / math.sqrt(2))


def _deviances(counts: FloatArray, means: FloatArray, scatter: float | None) -> FloatArray:
    one = None if scatter is None else np.array([scatter])
    return np.asarray(kernels.deviances(counts[np.newaxis], means[np.newaxis], one)[0])


def _immobile_p_value(counts: FloatArray, means: FloatArray, replicas: FloatArray) -> float:
    """All in units of the noise. The draws themselves show which directions can move."""
    spread = (means - means.mean(axis=0)) / math.sqrt(len(means))
    if spread.shape[1] <= len(spread):
        variances, axes = np.linalg.eigh(spread.T @ spread)
    else:
        variances, mixtures = np.linalg.eigh(spread @ spread.T)
        axes = spread.T @ mixtures / np.sqrt(np.maximum(variances, _IMMOBILE))
    mobile = axes[:, variances > _IMMOBILE]

    def discrepancy(values: FloatArray) -> FloatArray:
        residuals = values - means
        return np.asarray((residuals**2).sum(axis=1) - ((residuals @ mobile) ** 2).sum(axis=1))

    return float(np.mean(discrepancy(replicas) >= discrepancy(counts) - 1e-6))
