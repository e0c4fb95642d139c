"""A number to quote: an estimate that needs no prior, with its error budget."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial, reduce
from itertools import product
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from rhobar.arguments import ends_of, probability_of
from rhobar.errors import InputError
from rhobar.latex import latex_of
from rhobar.messages import format_with_error
from rhobar.records.error_sources import COUNTS, Errors, Source, by_cause, combined, stacked
from rhobar.records.probability import Probability

_LEAST_PROBABILITY = 1e-4  # Further out, a count's distribution is far from a normal one.
_NEGLIGIBLE = 0.1  # of the error bar; so little would lengthen it by half a per cent
_MONOTONE = (np.add, np.subtract, np.multiply, np.negative, np.positive, np.sqrt, np.exp)
_MONOTONE_IF_POSITIVE = (np.divide, np.power, np.square, np.log, np.log2, np.log10, np.absolute)


def _operator(ufunc: np.ufunc, reflected: bool = False) -> Callable[[Quote, Any], Quote]:
    def apply(self: Quote, other: Any) -> Any:
        return _applied(ufunc, (other, self) if reflected else (self, other))

    return apply


@dataclass(frozen=True, repr=False)
class Quote:
    """A number with its standard error, from `quote`. It prints as ``0.881 ± 0.006``.

    Where the error bar would cross a bound, it prints as a one-sided limit such as
    ``> 0.993 (95%)``. A measure with several entries has arrays for its fields, and can be indexed.

    Arithmetic and NumPy's elementwise functions give another `Quote`, to first order in the errors.
    Quotes from the same counts keep their correlation, and others are taken as independent.

    Attributes
    ----------
    mean : float
        It lies within `bounds`. Only the ``unbiased_`` functions leave it where noise takes it.
    std : float
    bounds : (float, float)
        The least and the most that any state could give.
    """

    mean: Any
    std: Any
    bounds: tuple[Any, Any]

    def __post_init__(self) -> None:
        """One that is made by hand has errors of its own. `made` replaces these."""
        if TYPE_CHECKING:  # They are no fields, so that `dataclasses.asdict` gives plain values.
            self._unclipped: Any
            self._flattery: Any  # As in `rhobar::Quote`.
            self._errors: Errors
            self._untested: Callable[[], Errors]
        parts = np.eye(np.size(self.std)).reshape(*np.shape(self.std), -1)
        errors = combined([(self.std, {Source(COUNTS, object()): parts})])
        vars(self).update(_unclipped=self.mean, _flattery=0.0, _errors=errors, _untested=dict)

    __add__, __radd__ = _operator(np.add), _operator(np.add, True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, True)

    def __neg__(self) -> Quote:
        return self * -1

    def __abs__(self) -> Any:
        return _applied(np.absolute, (self,))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        is_elementwise = method == "__call__" and ufunc.nout == 1 and not ufunc.signature
        is_real = "d" * ufunc.nin + "->d" in ufunc.types
        return (
            _applied(ufunc, inputs)
            if is_elementwise and is_real and not options
            else NotImplemented
        )

    @property
    def unclipped(self) -> Any:
        """The estimate before it is held within `bounds`. Average or fit these, to stay unbiased.

        That of a concurrence or negativity is negative for a state that is well inside the
        separable ones.
        """
        return self._unclipped

    @property
    def budget(self) -> dict[str, Any]:
        """Each cause's part of `std`, with "counts" first and then the largest.

        The causes are independent, so the squares of the parts add up to the square of `std`.
        """
        parts = by_cause(self._errors)
        return {COUNTS: _plain(parts.pop(COUNTS, 0 * self.std))} | _ranked(parts)

    @property
    def untested(self) -> dict[str, Any]:
        """What a typical fault of each kind would add, as far as these counts cannot show it.

        These are not part of `std`. The largest comes first, and negligible ones are left out.
        """
        parts = by_cause(self._untested()).items()
        return _ranked(
            {name: each for name, each in parts if np.any(each > _NEGLIGIBLE * self.std)}
        )

    def interval(self, probability: float = 0.9) -> tuple[Any, Any]:
        """The ends of a confidence interval, within `bounds`."""
        reach = -NormalDist().inv_cdf((1 - probability_of(probability)) / 2) * self.std
        low, high = (np.clip(_possible(self) + each, *self.bounds) for each in (-reach, reach))
        return _plain(low), _plain(high)

    def probability(self, *, above: float | None = None, below: float | None = None) -> Any:
        """The confidence that the value lies above a number, below one, or between.

        It comes from the normal distribution, and is never nearer to 0 or 1 than 0.0001.
        Whether the value leaves a bound, as in ``concurrence.probability(above=0)``, is judged as
        if the witness had been chosen on one half of the counts and tested on the other.

        Parameters
        ----------
        above, below : float, optional
            Give one or both.
        """
        low, high = ends_of(above, below)
        share = np.clip(
            self._share_above(low) - self._share_above(high),
            _LEAST_PROBABILITY,
            1 - _LEAST_PROBABILITY,
        )
        return share if np.ndim(share) else Probability(float(share), _LEAST_PROBABILITY)

    def _share_above(self, level: float) -> Any:
        least, most = self.bounds
        is_at_bound = (level == least) | (level == most)
        centre = np.where(is_at_bound, unflattered(self), _possible(self))
        with np.errstate(all="ignore"):
            z = np.nan_to_num(np.divide(level - centre, self.std), nan=math.inf)
        share = np.vectorize(math.erfc)(z / math.sqrt(2)) / 2
        return np.where(level < least, 1, np.where(level >= most, 0, share))

    def latex(self) -> str:
        r"""For LaTeX's mathematics, as ``0.881 \pm 0.006`` or ``> 0.993\ (95\%)``."""
        if not np.ndim(self.mean) and (limit := limit_text(self)):
            return limit.replace(" (95%)", r"\ (95\%)")
        return latex_of(_possible(self), self.std)

    def __getitem__(self, index: Any) -> Quote:
        if not np.ndim(self.mean):
            raise TypeError("this Quote is one number; use its .mean or .std")
        places = np.arange(self.mean.size).reshape(self.mean.shape)[index]

        def picked(value: Any) -> Any:
            return _plain(np.broadcast_to(value, self.mean.shape).ravel()[places])

        def own(errors: Errors) -> Errors:
            whole = combined([(np.ones(self.mean.shape), errors)])
            return {key: each.reshape(self.mean.size, -1)[places] for key, each in whole.items()}

        bounds = picked(self.bounds[0]), picked(self.bounds[1])
        return made(
            picked(self.unclipped), bounds, own(self._errors), lambda: own(self._untested())
        )

    def __iter__(self) -> Iterator[Quote]:
        return (self[index] for index in range(len(self.mean)))

    def __float__(self) -> float:
        return float(self.mean)

    def __format__(self, spec: str) -> str:
        if spec and np.ndim(self.mean):
            return f"[{', '.join(format(each, spec) for each in self)}]"
        return f"{_possible(self):{spec}} ± {self.std:{spec}}" if spec else repr(self)

    def __repr__(self) -> str:
        if np.ndim(self.mean):
            return f"[{', '.join(map(repr, self))}]"
        return limit_text(self) or format_with_error(_possible(self), self.std)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_untested": partial(dict, self._untested())}


UnbiasedEstimate = Quote


def made(
    unclipped: Any,
    bounds: tuple[Any, Any],
    errors: Errors,
    untested: Callable[[], Errors],
    flattery: Any = 0.0,
) -> Quote:
    """`untested` is called once, and only if it is needed."""
    mean = _plain(np.clip(unclipped, *bounds) + 0.0)
    std = _plain(_total(errors) + np.zeros(np.shape(mean)))
    found = Quote(mean, std, bounds)
    vars(found).update(
        _unclipped=_plain(unclipped), _flattery=flattery, _errors=errors, _untested=cache(untested)
    )
    return found


def with_mean(quote: Quote, mean: Any) -> Quote:
    found = object.__new__(Quote)
    vars(found).update(vars(quote), mean=_plain(mean))
    return found


def within(quote: Quote, least: float, most: float) -> Quote:
    """With bounds that arithmetic could not know."""
    return made(quote.unclipped, (least, most), quote._errors, quote._untested)


def vector_of(entries: Sequence[Quote]) -> Quote:
    least, most = np.transpose([each.bounds for each in entries])
    return made(
        np.array([each.unclipped for each in entries]),
        (least, most),
        stacked([each._errors for each in entries]),
        lambda: stacked([each._untested() for each in entries]),
    )


def unflattered(quote: Quote) -> Any:
    """The estimate by which to judge a claim."""
    return quote.unclipped - quote._flattery


def limit_text(quote: Quote) -> str:
    """A one-sided limit if the error bar crosses one bound, and otherwise nothing."""
    centre, (least, most) = _possible(quote), quote.bounds
    is_low, is_high = centre - quote.std < least, centre + quote.std > most
    if is_low == is_high or quote.std <= 1e-14 * abs(centre):
        return ""
    limit = format_with_error(quote.interval(0.9)[int(is_low)], quote.std).partition(" ")[0]
    return f"{'<' if is_low else '>'} {limit} (95%)"


def _possible(quote: Quote) -> Any:
    return _plain(np.clip(quote.mean, *quote.bounds))


def _total(errors: Errors) -> Any:
    return reduce(np.hypot, by_cause(errors).values(), 0.0)


def _ranked(parts: dict[str, Any]) -> dict[str, Any]:
    return {name: _plain(parts[name]) for name in sorted(parts, key=lambda n: -np.max(parts[n]))}


def _plain(value: Any) -> Any:
    return value if np.ndim(value) else float(value)


def _applied(ufunc: np.ufunc, inputs: tuple[Any, ...]) -> Any:
    given = [each if isinstance(each, Quote) else np.asarray(each) for each in inputs]
    if any(not isinstance(each, Quote) and each.dtype.kind not in "biuf" for each in given):
        return NotImplemented
    quotes = {k: each for k, each in enumerate(given) if isinstance(each, Quote)}
    values: list[Any] = [quotes[k].mean if k in quotes else each for k, each in enumerate(given)]
    if len({np.shape(each) for each in values} - {()}) > 1:
        raise InputError(
            f"values shaped {' and '.join(str(np.shape(v)) for v in values)} do not match"
        )

    def at(k: int, value: Any) -> Any:
        return ufunc(*values[:k], value, *values[k + 1 :], dtype=float)

    with np.errstate(all="ignore"):
        slopes = [(_slope(partial(at, k), each), each) for k, each in quotes.items()]
        mean = unclipped = at(0, values[0])
        flattery = sum(slope * each._flattery for slope, each in slopes)
        if len(slopes) == 1 and np.all(slopes[0][1].mean == _possible(slopes[0][1])):
            slope, only = slopes[0]
            unclipped = mean + slope * (only.unclipped - only.mean)
        ranges = [quotes[k].bounds if k in quotes else (each, each) for k, each in enumerate(given)]
        bounds = _bounds(ufunc, ranges)
    found = made(
        unclipped,
        bounds,
        combined((slope, each._errors) for slope, each in slopes),
        lambda: combined((slope, each._untested()) for slope, each in slopes),
        flattery,
    )
    return with_mean(found, mean)


def _slope(function: Callable[[Any], Any], quote: Quote) -> Any:
    """A secant across the 90% interval, which stays finite at a bound and in a turning point."""
    (low, high), centre = quote.interval(0.9), _possible(quote)
    below, across, above = (
        np.where(b > a, (function(b) - function(a)) / np.subtract(b, a), 0)
        for a, b in ((low, centre), (low, high), (centre, high))
    )
    steeper = np.where(abs(below) > abs(above), below, above)
    slope = np.where(below * above < 0, steeper, across)
    return np.where(np.isfinite(slope), slope, np.where(np.isfinite(above), above, below))


def _bounds(ufunc: np.ufunc, ranges: list[tuple[Any, Any]]) -> tuple[Any, Any]:
    is_positive = all(np.all(low >= 0) for low, _ in ranges)
    if ufunc in _MONOTONE or (ufunc in _MONOTONE_IF_POSITIVE and is_positive):
        corners = np.array(
            np.broadcast_arrays(*(ufunc(*each, dtype=float) for each in product(*ranges)))
        )
        if not np.isnan(corners).all(axis=0).any():
            return _plain(np.nanmin(corners, axis=0)), _plain(np.nanmax(corners, axis=0))
    return 0.0 if ufunc in (np.absolute, np.square) else -math.inf, math.inf
