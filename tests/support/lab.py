"""A lossy experiment in plain NumPy, with one explicit Kronecker product a pattern.

Tables of patterns are shaped (settings, D₁ + 1, ..., Dₙ + 1), where a party's last index is "lost".
"""

from functools import reduce

import numpy as np

from rhobar import Experiment


def pattern_probabilities(rho, settings, efficiencies=1.0, crosstalk=None):
    detectors = [len(kets) for kets in settings[0]]
    efficiencies = np.broadcast_to(efficiencies, (len(settings), sum(detectors)))
    result = np.empty((len(settings), *(count + 1 for count in detectors)))
    for s, setting in enumerate(settings):
        by_party = np.split(efficiencies[s], np.cumsum(detectors)[:-1])
        leaks = crosstalk or [None] * len(setting)
        effects = list(map(_clicks_and_loss, setting, by_party, leaks))
        for pattern in np.ndindex(result.shape[1:]):
            joint = reduce(np.kron, [each[i] for each, i in zip(effects, pattern, strict=True)])
            result[(s, *pattern)] = max(np.vdot(joint, rho).real, 0)
    return result


def _clicks_and_loss(kets, efficiencies, crosstalk):
    identity = np.eye(kets.shape[1])
    outcomes = [np.outer(ket, ket.conj()) for ket in kets]
    if len(kets) < len(identity):
        outcomes.append(identity - sum(outcomes))
    if crosstalk is not None:
        outcomes = np.tensordot(crosstalk, outcomes, 1)
    clicks = [value * effect for value, effect in zip(efficiencies, outcomes, strict=False)]
    return [*clicks, identity - sum(clicks)]


def per_setting(values, table):
    """Shapes one value per setting to multiply a table."""
    return np.reshape(values, (-1, *[1] * (table.ndim - 1)))


def draw_patterns(rho, settings, pairs, efficiencies=1.0, *, seed=0, crosstalk=None):
    """Poisson counts, `pairs` being the mean number emitted in all settings or in each."""
    chances = pattern_probabilities(rho, settings, efficiencies, crosstalk)
    return np.random.default_rng(seed).poisson(per_setting(pairs, chances) * chances)


def coincidences_of(patterns):
    """As (settings, outcomes)."""
    return patterns[(slice(None), *[slice(-1)] * (patterns.ndim - 1))].reshape(len(patterns), -1)


def counter_readings(patterns, orders):
    """One setting's counts by names such as "0x1", each including those of higher order."""
    readings = {}
    for index in np.ndindex(patterns.shape):
        ignored = [i == size - 1 for i, size in zip(index, patterns.shape, strict=True)]
        if ignored.count(False) in orders:
            marks = list(zip(index, ignored, strict=True))
            name = "".join("x" if skip else str(i) for i, skip in marks)
            readings[name] = patterns[tuple(slice(None) if skip else i for i, skip in marks)].sum()
    return readings


def record(settings, patterns, *, orders=None, dark_patterns=None, **apparatus):
    """The experiment whose counters saw these patterns; by default, every order of them."""
    orders = orders or range(1, len(settings[0]) + 1)
    bases = [[kets if len(kets) > 1 else kets[0] for kets in setting] for setting in settings]
    rows = [counter_readings(each, orders) for each in patterns]
    if dark_patterns is not None:
        bases.append("Dark")
        rows.append(counter_readings(dark_patterns, orders))
    return Experiment.from_bases(bases, rows, **apparatus)


def record_coincidences(settings, patterns, **apparatus):
    return record(settings, patterns, orders=[len(settings[0])], **apparatus)
