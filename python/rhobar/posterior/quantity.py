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
from rhobar.arguments import ends_of, flag, probability_of
from rhobar.errors import InputError
from rhobar.latex import latex_of
from rhobar.messages import format_with_error
from rhobar.posterior.pairing import Shuffled, Source, matched
from rhobar.records.probability import Probability, least_shown

_PIECE = 2**22  # numbers that a statistic works on at once
_BLIND_TO_VALUES = (np.ndim, np.shape, np.size, np.ravel, np.atleast_1d, np.iscomplexobj)


def _operator(ufunc: np.ufunc, reflected: bool = False) -> Callable[[Quantity, Any], Quantity]:
    def apply(self: Quantity, other: Any) -> Any:
        return _applied(ufunc, (other, self) if reflected else (self, other))

    return apply


class Quantity:
    """A scalar or an array with its posterior distribution. It prints as ``0.9838 ± 0.0005``.

    For complex values, the real and imaginary parts of `std`, `mcse` and `interval` describe the
    real and imaginary parts of the value. Indexing picks from the value, keeping every draw.

    Arithmetic and NumPy's elementwise functions give another `Quantity`. Those of one posterior
    are paired draw by draw, which keeps their correlation. Those of two posteriors are taken as
    independent, even under one seed. One that you make from an array is paired by position.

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

    _source: Source = None
    __add__, __radd__ = _operator(np.add), _operator(np.add, True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, True)

    def __neg__(self) -> Quantity:
        return drawn_from(self._source, -self.draws)

    def __abs__(self) -> Quantity:
        return drawn_from(self._source, np.abs(self.draws))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if ufunc in (np.equal, np.not_equal):  # As == does for any two unlike objects.
            return ufunc is np.not_equal
        is_elementwise = method == "__call__" and ufunc.nout == 1 and not ufunc.signature
        # A Quantity of truth values would always count as true.
        is_test = all(each.endswith(("?", "O")) for each in ufunc.types)
        if options or is_test or not is_elementwise:
            return NotImplemented
        return _applied(ufunc, inputs)

    def __array_function__(self, function: Any, _: Any, args: Any, options: Any) -> Any:
        if function in (np.real, np.imag, np.angle):
            return drawn_from(self._source, function(self.draws, *args[1:], **options))
        if function in _BLIND_TO_VALUES:
            return function.__wrapped__(*args, **options)
        # NumPy would take the whole for one entry, so that np.dot would multiply elementwise.
        raise TypeError(
            f"numpy.{function.__name__} does not take a Quantity; apply it to each draw with "
            "post.quantity(function), or to the .mean or the .draws"
        )

    @property
    def real(self) -> Quantity:
        """The real part."""
        return drawn_from(self._source, self.draws.real)

    @property
    def imag(self) -> Quantity:
        """The imaginary part."""
        return drawn_from(self._source, self.draws.imag)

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
            found = kernels.diagnose(part, 1)[:, 3]
            if isinstance(self._source, Shuffled):
                found = np.maximum(found, part.std(axis=(0, 1)) / self._source.effective**0.5)
            return found

        return self._once("mcse", lambda: self._by_part(error))

    def probability(self, *, above: float | None = None, below: float | None = None) -> Any:
        """The posterior probability that the value lies above a number, below one, or between.

        It is never nearer to 0 or 1 than the draws can show, which is 3 over their effective
        number. There it prints as a bound, such as ``> 0.997``; raise `ess` for a stronger claim.

        Parameters
        ----------
        above, below : float, optional
            Give one or both.

        Returns
        -------
        float, or an array of them for an array
        """
        low, high = ends_of(above, below)
        if np.iscomplexobj(self.draws):
            raise InputError("probability: the value is complex; take its .real, .imag or abs()")
        if missing := np.count_nonzero(np.isnan(self.draws)):
            raise InputError(f"probability: {missing} of the draws are not numbers")

        def share_and_least(part: NDArray[Any]) -> NDArray[Any]:
            most = float(part[..., 0].size)
            if isinstance(self._source, Shuffled):
                most = min(most, self._source.effective)
            # Draws that are all equal, or very few, have no effective number.
            sizes = np.nan_to_num(kernels.diagnose(part, 1)[:, 1:3], nan=most).clip(1, most)
            least = least_shown(sizes.min(axis=1))
            share = np.mean((part > low) & (part < high), axis=(0, 1))
            return np.array([share.clip(least, 1 - least), least])

        share, least = self._by_part(share_and_least)
        return Probability(share, float(least)) if self.draws.ndim == 2 else share

    def latex(self) -> str:
        r"""For LaTeX's mathematics: ``0.9838 \pm 0.0005``, or a matrix of ``0.9838(5)``."""
        return latex_of(self.mean, self.std)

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
        return drawn_from(self._source, self.draws.reshape(*self.draws.shape[:2], -1)[:, :, places])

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

        if np.ndim(self.mean) == 0:
            return entry(self.mean, self.std)
        cells = np.frompyfunc(entry, 2, 1)(self.mean, self.std)
        return np.array2string(cells, separator=", ", formatter={"all": str}, max_line_width=100)


def drawn_from(source: Source, draws: ArrayLike) -> Quantity:
    """A `Quantity` that knows whose draws it has."""
    quantity = Quantity(draws)
    quantity._source = source
    return quantity


def _applied(ufunc: np.ufunc, inputs: tuple[Any, ...]) -> Any:
    """The values broadcast as arrays do, behind the two axes of the draws."""
    own = [each for each in inputs if isinstance(each, Quantity)]
    draws, source = matched([(each.draws, each._source) for each in own])
    arrays = [
        draws.pop(0) if isinstance(each, Quantity) else np.asarray(each)[np.newaxis, np.newaxis]
        for each in inputs
    ]
    if any(each.dtype.kind not in "biufc" for each in arrays):
        return NotImplemented
    shapes = [each.shape[2:] for each in arrays]
    try:
        rank = len(np.broadcast_shapes(*shapes))
    except ValueError:
        raise InputError(f"values shaped {' and '.join(map(str, shapes))} do not match") from None
    padded = (np.expand_dims(each, tuple(range(2, rank + 4 - each.ndim))) for each in arrays)
    return drawn_from(source, ufunc(*padded))


def twin(quantity: Quantity) -> Quantity:
    """Another `Quantity` of the same draws, which shares the work on their statistics."""
    other = drawn_from(quantity._source, quantity.draws)
    other._known = quantity._known
    return other


def of_each_draw(
    function: Callable[[Any], Any], draws: NDArray[Any], argument: str
) -> NDArray[Any]:
    """A user's function of one matrix, which is named for messages."""
    if not callable(function):
        raise InputError(f"function: expected a function of {argument}, got {function!r}")
    values = [[function(each.copy()) for each in chain] for chain in draws]
    try:
        return Quantity(values).draws
    except ValueError:
        raise InputError(
            f"function: expected numbers of one shape each time, got {values[0][0]!r} first"
        ) from None


def _plain(value: Any) -> Any:
    return value.item() if np.ndim(value) == 0 else value
