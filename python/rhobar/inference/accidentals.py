"""The mean number of accidental coincidences, from the window and the counted rates."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from rhobar.array_types import FloatArray

Parties = tuple[int, ...]


def accidental_counts(table: FloatArray, seconds: FloatArray, window: FloatArray) -> FloatArray:
    """The accidentals in each inclusive count of a table laid out as `Experiment.table`.

    Independent events that cover some parties between them look like one coincidence. For k of
    them to fall within half a window w of each other has the rate k (w/2)^(k−1) × their rates,
    which for two is the familiar w × singles × singles. The counted rates stand in for the true
    ones, as they are known far better than the accidentals that they cause.
    """
    everyone = range(window.ndim)
    time = seconds.reshape(-1, *[1] * window.ndim)
    counted = np.nan_to_num(table) / time
    result = np.zeros_like(counted)
    # split[k, parties] sums, over the ways to split the parties among k events, the rates' product.
    split: dict[tuple[int, Parties], FloatArray] = {}
    for size in range(1, window.ndim + 1):
        for parties in combinations(everyone, size):
            place = (
                slice(None),
                *(slice(-1) if k in parties else slice(-1, None) for k in everyone),
            )
            width = window.mean(axis=tuple(set(everyone) - set(parties)), keepdims=True)
            for events in range(2, size + 1):
                split[events, parties] = np.sum(
                    [
                        split[1, first] * split[events - 1, rest]
                        for first, rest in _first_and_rest(parties)
                        if len(rest) >= events - 1
                    ],
                    axis=0,
                )
                result[place] += events * (width / 2) ** (events - 1) * split[events, parties]
            split[1, parties] = np.maximum(counted[place] - result[place], 0)
    return result * time


def _first_and_rest(parties: Parties) -> Iterator[tuple[Parties, Parties]]:
    for size in range(1, len(parties)):
        for rest in combinations(parties[1:], size):
            yield tuple(k for k in parties if k not in rest), rest
