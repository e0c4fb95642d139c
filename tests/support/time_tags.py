"""An event-level photon experiment: emission times, clicks, and a coincidence counter.

Nothing here knows a pattern probability or a formula for accidentals.
"""

from functools import reduce
from itertools import combinations

import numpy as np


def clicks(rho, setting, rate, seconds, efficiencies, dark_rates, random):
    """Each party's sorted time tags, and the detector that gave each."""
    kets = reduce(np.kron, setting)
    chances = np.einsum("oi,ij,oj->o", kets.conj(), rho, kets).real
    emitted = random.uniform(0, seconds, random.poisson(rate * seconds))
    joint = random.choice(len(chances), len(emitted), p=chances / chances.sum())
    parties = []
    for party, ports in enumerate(np.unravel_index(joint, [2] * len(setting))):
        mine = slice(2 * party, 2 * party + 2)
        seen = random.random(len(emitted)) < np.asarray(efficiencies)[mine][ports]
        dark_ports = np.repeat([0, 1], random.poisson(np.asarray(dark_rates)[mine] * seconds))
        dark_times = random.uniform(0, seconds, len(dark_ports))
        parties.append(merged((emitted[seen], ports[seen]), (dark_times, dark_ports)))
    return parties


def merged(first, second):
    times, ports = map(np.concatenate, zip(first, second, strict=True))
    order = times.argsort()
    return times[order], ports[order]


def count(parties, window):
    """Singles and all coincidences, by names such as "0x1".

    A coincidence is any choice of one click a party whose tags span at most half the window.
    """
    readings = {}
    for size in range(1, len(parties) + 1):
        for chosen in combinations(range(len(parties)), size):
            totals = _coincidences([parties[k] for k in chosen], window / 2)
            for ports, total in zip(np.ndindex(*[2] * size), totals, strict=True):
                marks = dict(zip(chosen, ports, strict=True))
                readings["".join(str(marks.get(k, "x")) for k in range(len(parties)))] = int(total)
    return readings


def _coincidences(parties, span):
    earliest, codes = parties[0]
    latest = earliest
    for times, ports in parties[1:]:
        first = np.searchsorted(times, latest - span)
        partners = np.searchsorted(times, earliest + span, side="right") - first
        group = np.repeat(np.arange(len(first)), partners)
        partner = np.arange(len(group)) + (first - (partners.cumsum() - partners))[group]
        earliest = np.minimum(earliest[group], times[partner])
        latest = np.maximum(latest[group], times[partner])
        codes = 2 * codes[group] + ports[partner]
    return np.bincount(codes, minlength=2 ** len(parties))
