"""Which draws go together in arithmetic: the same draw within a posterior, and any two between.

Two runs under one seed have correlated draws, so each posterior's are shuffled before they meet
another's. A posterior has one shuffle for good, which keeps (a − b) + b equal to a.
"""

import itertools
import zlib
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhobar.errors import InputError

_FEW = 400
_runs_so_far: defaultdict[int, "itertools.count[int]"] = defaultdict(itertools.count)


class Origin(NamedTuple):
    """A posterior. `repeat` tells apart the runs of this process that made the very same draws."""

    mark: int
    repeat: int
    chains: int
    draws: int
    effective: float

    @property
    def step(self) -> int:
        """Between the draws of a chain that a costly measure keeps."""
        return max(self.chains * self.draws // _FEW, 1)


class Shuffled(NamedTuple):
    """Several posteriors. Shuffling hides the autocorrelation, so its cost is kept here."""

    effective: float


Source = Origin | Shuffled | None


def origin_of(states: NDArray[Any], effective: float, *, is_new_run: bool) -> Origin:
    mark = zlib.crc32(states[:, [0, -1]].tobytes())
    repeat = next(_runs_so_far[mark]) if is_new_run else 0
    # NaN would not equal itself.
    return Origin(mark, repeat, len(states), states.shape[1], effective if effective > 1 else 1.0)


def matched(operands: Sequence[tuple[NDArray[Any], Source]]) -> tuple[list[NDArray[Any]], Source]:
    """The operands' draws, with equal first axes, and the source of what is made of them."""
    sources = {source for _, source in operands if source is not None}
    shapes = {draws.shape[:2] for draws, _ in operands}
    is_mixed = len(sources) > 1 or any(isinstance(each, Shuffled) for each in sources)
    if any(source is None for _, source in operands) and (len(shapes) > 1 or len(sources) > 1):
        raise InputError(
            "a Quantity that you made from an array is paired draw by draw, so it needs the same "
            f"chains and draws as the other; got {' and '.join(map(str, sorted(shapes)))}"
        )
    if is_mixed:
        streams = [_stream(*each) for each in operands]
        length = min(each.shape[1] for each in streams)
        effective = min(each.effective for each in sources)
        return [each[:, :length] for each in streams], Shuffled(effective)
    source = sources.pop() if sources else None
    if len(shapes) == 1:
        return [draws for draws, _ in operands], source
    assert isinstance(source, Origin)
    steps = (source.step if draws.shape[1] == source.draws else 1 for draws, _ in operands)
    return [draws[:, ::step] for (draws, _), step in zip(operands, steps, strict=True)], source


def _stream(draws: NDArray[Any], source: Source) -> NDArray[Any]:
    """As one chain. The draws that a costly measure keeps come first, so that those pair too."""
    if not isinstance(source, Origin):
        return draws
    random = np.random.default_rng([source.mark, source.repeat])
    chain, draw = np.divmod(random.permutation(source.chains * source.draws), source.draws)
    order = np.argsort(draw % source.step > 0, kind="stable")
    if draws.shape[1] == source.draws:
        return np.asarray(draws[chain[order], draw[order]][np.newaxis])
    kept = order[: draws.shape[0] * draws.shape[1]]
    return np.asarray(draws[chain[kept], draw[kept] // source.step][np.newaxis])
