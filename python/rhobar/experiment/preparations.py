"""From each setting's label, kets or matrices to the distinct states that every input was given."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import ComplexArray, IntArray
from rhobar.errors import InputError
from rhobar.experiment.arrays import as_list, complex_array, kronecker, real_array
from rhobar.experiment.bases import (
    BASIS_LETTERS,
    PROJECTOR_LETTERS,
    circular_convention,
    named_basis,
    projectors,
)
from rhobar.experiment.check_counts import Place
from rhobar.experiment.labels import how_to_name, split_label
from rhobar.experiment.limits import MAX_DIMENSION, MAX_PARTIES, check_entries

ARROW = "→"
"""Between what was prepared and what was measured, in a setting's label."""

_TOLERANCE = 1e-6
_SIGNS = {"+": 0, "p": 0, "-": 1, "m": 1}  # the outcome of a basis that each stands for
_Own = Mapping[str, Any] | None


def prepared_names(label: str, own: _Own) -> list[str]:
    """One name for each party. Beside the letters there are digits, +i and -i, and X+, +X or Zm."""
    names: list[str] = []
    label = label.replace("−", "-").replace("–", "-")
    if set(label).isdisjoint(own or ()) and re.fullmatch(r"([+-][XYZxyz][ ,]*)+", label):
        label = re.sub(r"([+-])(.)", r"\2\1", label)
    for name in split_label(label, own):
        last = names[-1] if names and not {name, names[-1]} & set(own or ()) else ""
        if (last.upper() in [*BASIS_LETTERS] and name in _SIGNS) or (
            last in ("+", "-") and name == "i"
        ):
            names[-1] = last.upper() + name
        else:
            names.append(name if name == "i" or name in (own or ()) else name.upper())
    return names


def is_prepared_name(name: str, own: _Own) -> bool:
    return name in (own or ()) or name.isdecimal() or _qubit_ket(name, "H-iV") is not None


def _qubit_ket(name: str, circular: str) -> ComplexArray | None:
    name = {"i": "Y+", "+i": "Y+", "-i": "Y-"}.get(name, name)
    if len(name) == 2 and name[0] in BASIS_LETTERS and name[1] in _SIGNS:
        return np.asarray(named_basis(name[0], circular)[_SIGNS[name[1]]])
    return np.asarray(named_basis(name, circular)[0]) if name in [*PROJECTOR_LETTERS] else None


def prepared_fields(
    settings: Sequence[Any], dims: Sequence[int], place: Place, circular: object, own: _Own
) -> dict[str, Any]:
    """The fields of a `ProcessExperiment`, with `circular` only if a label needs it.

    A setting is a label, ket or density matrix of the whole input, or one of these for each party.
    """
    resolver = _Resolver(dims, circular_convention(circular), own or {})
    rows = [resolver.row(setting, place(row)) for row, setting in enumerate(settings)]
    if len({tuple(map(len, row)) for row in rows}) > 1:
        rows = [[kronecker(row)] for row in rows]
    preparations, choices = [], []
    for states in zip(*rows, strict=True):
        check_entries([len(states), states[0].size], "the preparations")
        places: dict[bytes, int] = {}
        rounded = np.round(states, 12) + 0.0  # adding zero turns -0.0 into 0.0
        choices.append([places.setdefault(each.tobytes(), len(places)) for each in rounded])
        preparations.append([states[k] for k in np.unique(choices[-1], return_index=True)[1]])
    fields = {"preparations": preparations, "prepared": np.transpose(choices)}
    return fields | ({"circular": resolver.circular} if resolver.used_circular else {})


class _Resolver:
    def __init__(self, dims: Sequence[int], circular: str, own: Mapping[str, Any]) -> None:
        self._dims, self._dimension, self._own = dims, math.prod(dims), own
        self.circular, self.used_circular = circular, False
        self._known: dict[str, list[ComplexArray]] = {}

    def row(self, setting: Any, where: str) -> list[ComplexArray]:
        """The density matrix of each party."""
        if not isinstance(setting, str):
            return self._parties(self._parts(setting, where), where)
        if setting not in self._known:
            self._known[setting] = self._parties(prepared_names(setting, self._own), where)
        return self._known[setting]

    def _parts(self, setting: Any, where: str) -> list[Any]:
        d = self._dimension
        try:
            is_whole = complex_array(_entries(setting), where).shape in ((d,), (d, 1), (d, d))
        except InputError:
            is_whole = False
        parts = [setting] if is_whole else as_list(setting, f"{where}, the prepared state")
        return [_entries(each) for each in parts]

    def _parties(self, parts: Sequence[Any], where: str) -> list[ComplexArray]:
        sizes = self._dims if len(parts) == len(self._dims) else [2] * min(len(parts), MAX_PARTIES)
        states = [self._state(part, size, where) for part, size in zip(parts, sizes, strict=False)]
        found = tuple(map(len, states))
        is_split_alike = min(len(found), len(self._dims)) == 1 or found == tuple(self._dims)
        if math.prod(found) != self._dimension or not is_split_alike:
            raise InputError(
                f"{where}: the prepared state has the dimensions {found}, and what was measured "
                f"has {tuple(self._dims)}; a process needs the same on both sides"
            )
        return states

    def _state(self, part: Any, size: int, where: str) -> ComplexArray:
        if not isinstance(part, str):
            return _density_matrix(complex_array(part, f"{where}, the prepared state"), where)
        meaning = self._own.get(part, part)
        if not isinstance(meaning, str):
            kets = np.atleast_2d(complex_array(meaning, f"bases[{brief(part)}]"))
            if len(kets) > 1:
                raise InputError(f"{where}: {brief(part)} names a basis, and not a prepared state")
            return _density_matrix(kets[0], f"bases[{brief(part)}]")
        name = "".join(prepared_names(meaning, None))
        if name.isdecimal() and len(name) < 4 and int(name) < size:
            return np.diag(np.arange(size) == int(name)).astype(np.complex128)
        if (ket := _qubit_ket(name, self.circular)) is None:
            raise InputError(f"{where}: " + self._unknown(name, size))
        self.used_circular |= name in ("R", "L")
        return _density_matrix(ket, where)

    def _unknown(self, name: str, size: int) -> str:
        if name in [*BASIS_LETTERS]:
            return (
                f"{name} names a basis, and not a prepared state; write {name}+ or {name}-, or a "
                "letter such as H or D. What was prepared comes before what was measured"
            )
        known = " ".join([*self._own, *PROJECTOR_LETTERS, "+i -i", *map(str, range(size))])
        return f"unknown prepared state {brief(name)}; expected one of {known}. " + how_to_name(
            [name], self._own
        )


def _entries(state: Any) -> Any:
    """Of a QuTiP object, which NumPy cannot read."""
    return state.full() if callable(getattr(state, "full", None)) else state


def _density_matrix(given: ComplexArray, where: str) -> ComplexArray:
    given = given[:, 0] if given.shape[1:] == (1,) else given
    size = len(given) if given.ndim else 0
    if given.shape not in ((size,), (size, size)) or not 2 <= size <= MAX_DIMENSION:
        raise InputError(
            f"{where}: expected a label, a ket or a density matrix for what was prepared, got "
            f"shape {given.shape}"
        )
    if given.ndim == 1:
        return np.asarray(projectors(given[np.newaxis], where)[0] + 0.0)
    _check_states(given[np.newaxis], lambda _: where)
    return given


def _check_states(states: ComplexArray, place: Place) -> None:
    bounded = np.clip(states.real, -2, 2) + 1j * np.clip(states.imag, -2, 2)
    faults = {
        "is not Hermitian": np.abs(bounded - bounded.conj().swapaxes(1, 2)).max(axis=(1, 2)),
        "does not have the trace 1": np.abs(np.trace(bounded, axis1=1, axis2=2) - 1),
        "has a negative eigenvalue": -np.linalg.eigvalsh(bounded)[:, 0],
    }
    for fault, sizes in faults.items():
        if sizes.max() > _TOLERANCE:
            raise InputError(f"{place(int(sizes.argmax()))}: the prepared density matrix {fault}")


def checked_preparations(
    preparations: object, prepared: object, settings: int, dimension: int, place: Place
) -> tuple[tuple[ComplexArray, ...], IntArray]:
    """Fresh copies of these two fields of a `ProcessExperiment`."""
    if dimension**2 > MAX_DIMENSION:
        most = math.isqrt(MAX_DIMENSION)
        raise InputError(f"the process has the dimension {dimension}; the limit is {most}")
    stacks = [complex_array(each, "preparations") for each in as_list(preparations, "preparations")]
    shapes = [each.shape for each in stacks]
    are_square = all(len(each) == 3 and each[0] and each[1] == each[2] > 1 for each in shapes)
    if not are_square or math.prod(each[1] for each in shapes) != dimension:
        raise InputError(
            "preparations: expected the shape (states, d, d) for each party, with the dimension "
            f"{dimension} in all, got {brief(shapes)}"
        )
    choices = real_array(prepared, "prepared")
    if choices.shape != (settings, len(stacks)):
        raise InputError(f"prepared: expected shape {(settings, len(stacks))}, got {choices.shape}")
    valid = (choices >= 0) & (choices < [*map(len, stacks)]) & (choices == np.floor(choices))
    for row, party in np.argwhere(~valid):
        raise InputError(
            f"{place(row)}: expected a preparation from 0 to {len(stacks[party]) - 1}, got "
            f"{choices[row, party]:g}"
        )
    for each in stacks:
        _check_states(each, lambda k: f"preparation {k}")
    return tuple(stacks), choices.astype(np.int64)
