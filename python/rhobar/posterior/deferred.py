"""The draws of a long log's rows, which are made only when they are asked for."""

from collections import UserDict
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from rhobar.array_types import FloatArray
from rhobar.posterior.pairing import Source
from rhobar.posterior.quantity import Quantity, drawn_from
from rhobar.records.compact import RowPairs


class DeferredDraws(UserDict[str, Any]):
    """A compact form stands for the draws that it makes. Only the forms are pickled."""

    @cached_property
    def _made(self) -> dict[Any, FloatArray]:
        return {}

    def __getitem__(self, name: str) -> Any:
        if not callable(value := self.data[name]):
            return value
        if value not in self._made:
            self._made[value] = value()
        return self._made[value]

    def __getstate__(self) -> dict[str, Any]:
        return {"data": self.data}


def as_apparatus(entries: dict[str, Any]) -> dict[str, FloatArray]:
    """From arrays and compact forms."""
    is_deferred = any(map(callable, entries.values()))
    return cast(dict[str, FloatArray], DeferredDraws(entries) if is_deferred else entries)


def as_held(apparatus: Mapping[str, FloatArray]) -> Mapping[str, Any]:
    """The inverse of `as_apparatus`."""
    return apparatus.data if isinstance(apparatus, DeferredDraws) else apparatus


class PairsByRow(Quantity):
    """Its statistics and its entries are worked out without holding all of its draws."""

    def __init__(
        self, source: Source, apparatus: Mapping[str, FloatArray], known: dict[str, Any]
    ) -> None:
        """`known` keeps the statistics for the next one of these pairs."""
        self._source, self._apparatus, self._known = source, apparatus, known
        self._pairs: RowPairs = as_held(apparatus)["pairs"]

    @cached_property
    def draws(self) -> NDArray[Any]:  # type: ignore[override]
        return self._apparatus["pairs"]

    def _pieces(self) -> Iterator[Quantity]:
        return (drawn_from(self._source, each) for each in self._pairs.pieces())

    def _moments(self) -> Any:
        """Both at once, since drawing takes most of the time."""
        return self._once("moments", lambda: np.hstack([[q.mean, q.std] for q in self._pieces()]))

    @cached_property
    def mean(self) -> Any:
        return self._moments()[0]

    @cached_property
    def std(self) -> Any:
        return self._moments()[1]

    def probability(self, *, above: float | None = None, below: float | None = None) -> Any:
        return np.hstack([each.probability(above=above, below=below) for each in self._pieces()])

    def _by_part(self, statistic: Callable[[NDArray[Any]], Any]) -> Any:
        return np.hstack([statistic(each) for each in self._pairs.pieces()])

    def __getitem__(self, index: Any) -> Quantity:
        places = np.arange(len(self._pairs.kinds))[index]
        found = self._pairs.rows(places.ravel())
        return drawn_from(self._source, found.reshape((*found.shape[:2], *places.shape)))

    def __iter__(self) -> Iterator[Quantity]:
        return (row for each in self._pieces() for row in each)
