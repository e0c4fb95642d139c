"""A number or an array with its posterior distribution."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhobar._core import kernels
from rhobar.arguments import flag, probability_of
from rhobar.errors import InputError
from rhobar.messages import format_with_error

_PIECE = 2**22  # numbers that a statistic works on at once


class Quantity:
    """A scalar or an array with its posterior distribution. It prints as ``0.9838 ± 0.0005``.

    For complex values, the real and imaginary parts of `std`, `mcse` and `interval` describe the
    real and imaginary parts of the value. Indexing picks from the value, keeping every draw.

    Parameters
    ----------
    draws : (chains, draws, ...) array_like
    """

    def __init__(self, draws: ArrayLike) -> None:
        try:
            values = np.asarray(draws)
        except ValueError:
            raise InputError("draws: expected one shape for every chain and draw") from None
        if values.ndim < 2 or values.dtype.kind not in "biufc" or 0 in values.shape:
            raise InputError(
                f"draws: expected numbers shaped (chains, draws, ...), got {values.dtype} shaped "
                f"{values.shape}"
            )
        kind = np.complex128 if values.dtype.kind == "c" else np.float64
        self.draws: NDArray[Any] = values.astype(kind, copy=False)
        self._known: dict[str, Any] = {}

    @cached_property
    def mean(self) -> Any:
        """The posterior mean."""
        return self._once("mean", lambda: _plain(self.draws.mean(axis=(0, 1))))

    @cached_property
    def std(self) -> Any:
        """The posterior standard deviation: the error bar."""

        def deviation(part: NDArray[Any]) -> Any:
            return (part - part[0, 0]).std(axis=(0, 1))

        return self._once("std", lambda: self._by_part(deviation))

    @cached_property
    def mcse(self) -> Any:
        """The Monte Carlo standard error of `mean`, which more draws would shrink."""

        def error(part: NDArray[Any]) -> NDArray[Any]:
            return kernels.diagnose(part, 1)[:, 3]

        return self._once("mcse", lambda: self._by_part(error))

    def interval(self, probability: float = 0.9, *, shortest: bool = False) -> tuple[Any, Any]:
        """The ends of a credible interval that holds this probability.

        Parameters
        ----------
        probability : float
        shortest : bool
            The default is the central interval, which leaves equal tails. The shortest one can
            reach a bound, so it suits a quantity whose draws pile up against one.
        """
        share = probability_of(probability)

        def central(part: NDArray[Any]) -> NDArray[Any]:
            return np.asarray(np.quantile(part, [(1 - share) / 2, (1 + share) / 2], axis=(0, 1)))

        def narrowest(part: NDArray[Any]) -> NDArray[Any]:
            ordered = np.sort(part.reshape(-1, part.shape[2]), axis=0)
            span = math.ceil(share * len(ordered)) - 1
            first = np.argmin(ordered[span:] - ordered[: len(ordered) - span], axis=0)
            return np.take_along_axis(ordered, np.array([first, first + span]), axis=0)

        low, high = self._by_part(narrowest if flag("shortest", shortest) else central)
        return _plain(low), _plain(high)

    def _once(self, name: str, work: Callable[[], Any]) -> Any:
        """The caller gets a copy, so that changing it leaves every `twin` as it was."""
        if name not in self._known:
            self._known[name] = work()
        return copy(self._known[name])

    def _by_part(self, statistic: Callable[[NDArray[Any]], Any]) -> Any:
        """It gets (chains, draws, entries), a few entries at a time, and keeps that last axis."""
        flat = self.draws.reshape(*self.draws.shape[:2], -1)
        width = max(_PIECE // flat[..., 0].size, 1)
        pieces = (flat[..., k : k + width] for k in range(0, flat.shape[2], width))
        if np.iscomplexobj(flat):
            values = [statistic(each.real) + 1j * statistic(each.imag) for each in pieces]
        else:
            values = [statistic(each) for each in pieces]
        whole = np.concatenate(values, axis=-1)
        return _plain(whole.reshape((*whole.shape[:-1], *self.draws.shape[2:])))

    def __getitem__(self, index: Any) -> Quantity:
        places = np.arange(self.draws[0, 0].size).reshape(self.draws.shape[2:])[index]
        return Quantity(self.draws.reshape(*self.draws.shape[:2], -1)[:, :, places])

    def __iter__(self) -> Iterator[Quantity]:
        if self.draws.ndim == 2:
            raise TypeError("a scalar Quantity has no entries; use its .mean, .std or .draws")
        return (self[index] for index in range(self.draws.shape[2]))

    def __float__(self) -> float:
        return float(self.mean)

    def __format__(self, spec: str) -> str:
        if not spec:
            return repr(self)
        return self._text(lambda mean, std: f"{mean:{spec}} ± {std:{spec}}")

    def __repr__(self) -> str:
        return self._text(format_with_error)

    def _text(self, write: Any) -> str:
        def entry(mean: Any, std: Any) -> str:
            if isinstance(mean, complex):
                return f"({write(mean.real, std.real)}) + ({write(mean.imag, std.imag)})i"
            return str(write(mean, std))

        if self.draws.ndim == 2:
            return entry(self.mean, self.std)
        cells = np.frompyfunc(entry, 2, 1)(self.mean, self.std)
        return np.array2string(cells, separator=", ", formatter={"all": str}, max_line_width=100)


def twin(quantity: Quantity) -> Quantity:
    """Another `Quantity` of the same draws, which shares the work on their statistics."""
    other = Quantity(quantity.draws)
    other._known = quantity._known
    return other


def of_each_draw(function: Callable[[Any], Any], draws: NDArray[Any], argument: str) -> Quantity:
    """A user's function of one matrix, which is named for messages."""
    if not callable(function):
        raise InputError(f"function: expected a function of {argument}, got {function!r}")
    values = [[function(each.copy()) for each in chain] for chain in draws]
    try:
        return Quantity(values)
    except ValueError:
        raise InputError(
            f"function: expected numbers of one shape each time, got {values[0][0]!r} first"
        ) from None


def _plain(value: Any) -> Any:
    return value.item() if np.ndim(value) == 0 else value
