"""Turn whatever a user passed into a fresh array of numbers, or say why it is not one."""

import numbers
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhobar.arguments import brief
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment.limits import MAX_COUNT, MAX_ENTRIES, check_entries


def as_list(value: Any, what: str) -> list[Any]:
    """The items of a sequence. Text, mappings and sets are not sequences here."""
    if not isinstance(value, str | bytes | Mapping | set | frozenset):
        try:
            check_entries([len(value)], what)
            return list(value)
        except TypeError:
            if hasattr(value, "__next__"):
                return list(value)
    raise InputError(what + f": expected a sequence, got {brief(value)}")


def as_mapping(value: Any, what: str) -> dict[str, Any]:
    """The entries of a mapping or a pandas object whose keys are distinct labels."""
    items = list(value.items()) if hasattr(value, "items") else None
    if items is None or not all(isinstance(key, str) for key, _ in items):
        raise InputError(what + f": expected a mapping by label, got {brief(value)}")
    if len(dict(items)) < len(items):
        raise InputError(what + f": a label stands twice in {brief([key for key, _ in items])}")
    return dict(items)


def real_array(value: object, what: str, most: int = MAX_ENTRIES) -> FloatArray:
    """A float copy of `value`. NaN and infinity pass; text, flags and complex numbers do not."""
    array = _numeric(value, what, most)
    if array.dtype.kind == "c":
        if np.any(array.imag != 0):
            raise InputError(what + f": expected real numbers, got {array[array.imag != 0][0]}")
        array = array.real
    elif array.dtype.kind in "iu" and array.size and int(array.max()) > MAX_COUNT:
        raise InputError(what + f": {array.max()} is above the limit of 2**53")
    return np.array(array, dtype=np.float64, order="C")


def complex_array(value: object, what: str) -> ComplexArray:
    """A complex copy of `value`, all of it finite."""
    array = np.array(_numeric(value, what, MAX_ENTRIES), dtype=np.complex128, order="C")
    if not np.isfinite(array).all():
        raise InputError(what + f": expected finite numbers, got {array[~np.isfinite(array)][0]}")
    return array


def kronecker(factors: Iterable[Any]) -> NDArray[Any]:
    return np.asarray(reduce(np.kron, list(factors)))


def _numeric(value: object, what: str, most: int) -> NDArray[Any]:
    if isinstance(value, np.ndarray) and np.any(getattr(value, "mask", False)):
        raise InputError(what + ": some entries are masked; a missing value is not a zero")
    try:
        array = np.asarray(value)
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            what + f": expected numbers in rows of equal length, got {brief(value)}"
        ) from None
    check_entries(array.shape, what, most)
    if array.dtype.kind in "iufc":
        return array
    items = np.asarray(value, dtype=object).ravel()
    for item in items:
        if isinstance(item, bool) or not isinstance(item, numbers.Number):
            raise InputError(what + f": expected a number, got {brief(item)}")
        if isinstance(item, numbers.Rational) and not -MAX_COUNT <= int(item) <= MAX_COUNT:  # type: ignore[call-overload]
            raise InputError(what + f": {brief(item)} is above the limit of 2**53")
    return np.array([complex(item) for item in items]).reshape(array.shape)
