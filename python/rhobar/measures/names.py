"""Kets by name: Bell, GHZ and W states, and product labels such as "HV"."""

import math
import re
import unicodedata
from functools import reduce

import numpy as np

from rhobar.array_types import ComplexArray
from rhobar.errors import InputError
from rhobar.messages import named, setting

_BELL = {"phi+": (1, 0, 0, 1), "phi-": (1, 0, 0, -1), "psi+": (0, 1, 1, 0), "psi-": (0, 1, -1, 0)}
_QUBIT = {"h": (1, 0), "v": (0, 1), "d": (1, 1), "a": (1, -1), "+": (1, 1), "-": (1, -1)}
_PHASE_OF_R = {"h-iv": -1j, "h+iv": 1j}
_SPELLINGS = {"φ": "phi", "ψ": "psi", "−": "-", "–": "-", "plus": "+", "minus": "-"}


def named_ket(name: str, dims: tuple[int, ...], circular: str | None) -> ComplexArray:
    """The ket that ``name`` stands for, not normalised."""
    key = _plain(name)
    if key in _BELL:
        if split_into_qubits(dims) != (2, 2):
            raise InputError(
                named("target") + f" {name!r}: expected two qubits, but the state has dims {dims}"
            )
        return np.array(_BELL[key], dtype=np.complex128)
    if key in ("ghz", "w"):
        return _multipartite(key, split_into_qubits(dims))
    if re.fullmatch(r"[hvdarl0-9+-]+", key):
        parties = dims if len(key) == len(dims) else split_into_qubits(dims)
        if len(key) != len(parties):
            raise InputError(
                named("target")
                + f" {name!r}: expected one label for each of {len(parties)} parties, "
                f"got {len(key)}"
            )
        kets = [_party_ket(name, *party, circular) for party in zip(key, parties, strict=True)]
        return np.ravel(reduce(np.multiply.outer, kets))
    raise InputError(
        named("target")
        + f" {name!r}: expected phi+, phi-, psi+, psi-, ghz, w, or a label for each party "
        "from H, V, D, A, R, L, +, - and the digits"
    )


def split_into_qubits(dims: tuple[int, ...]) -> tuple[int, ...]:
    """Read a lone system of dimension 2ⁿ as n qubits, since a general POVM names no parties."""
    if len(dims) == 1 and dims[0] > 2 and dims[0].bit_count() == 1:
        return (2,) * (dims[0].bit_length() - 1)
    return dims


def _plain(text: str) -> str:
    text = re.sub(r"[\s_|>⟩]", "", unicodedata.normalize("NFKC", text).lower())
    for spelling, plain in _SPELLINGS.items():
        text = text.replace(spelling, plain)
    return text


def _multipartite(key: str, dims: tuple[int, ...]) -> ComplexArray:
    parties, size = len(dims), dims[0]
    if parties < 2 or set(dims) != {size if key == "ghz" else 2}:
        needed = "parties of equal dimension" if key == "ghz" else "qubits"
        raise InputError(
            named("target")
            + f" {key!r}: expected two or more {needed}, but the state has dims {dims}"
        )
    ket = np.zeros(math.prod(dims), dtype=np.complex128)
    if key == "ghz":
        ket[[np.ravel_multi_index((level,) * parties, dims) for level in range(size)]] = 1
    else:
        ket[2 ** np.arange(parties)] = 1
    return ket


def _party_ket(name: str, label: str, size: int, circular: str | None) -> ComplexArray:
    if label.isdigit() and int(label) < size:
        return np.asarray(np.arange(size) == int(label), dtype=np.complex128)
    if label.isdigit() or size != 2:
        raise InputError(
            named("target")
            + f" {name!r}: expected a level from 0 to {size - 1} for a party of dimension "
            f"{size}, got {label.upper()!r}"
        )
    if label in _QUBIT:
        return np.array(_QUBIT[label], dtype=np.complex128)
    phase = _PHASE_OF_R.get(_plain(str(circular)))
    if phase is None:
        raise InputError(
            named("target")
            + f" {name!r}: labs disagree on R and L, so say what R is: expected "
            + setting("circular", "H-iV")
            + " or "
            + setting("circular", "H+iV")
            + f", got {circular!r}"
        )
    return np.array([1, phase if label == "r" else -phase], dtype=np.complex128)
