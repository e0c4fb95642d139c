"""Measurement bases as arrays with one ket per row: named ones, unitaries and waveplates."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rhobar.arguments import brief
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment.arrays import complex_array, real_array
from rhobar.messages import named
from rhobar.units import converted, in_units

DEFAULT_CIRCULAR = "H-iV"
BASIS_LETTERS = "ZXY"
PROJECTOR_LETTERS = "HVDARL+-"
PLATE_ORDERS = ("quarter-half", "half-quarter")
NOMINAL_RETARDANCES = (180.0, 90.0)

# Kets typed to three decimals are orthogonal to about this.
_OVERLAP_TOLERANCE = 2e-3


def circular_convention(
    value: object, option: str = "circular", meaning: str = "the ket of R"
) -> str:
    """The standard spelling of a convention for R."""
    spelling = "".join(str(value).split()).replace("−", "-").upper()
    for convention in ("H-iV", "H+iV"):
        if spelling == convention.upper():
            return convention
    raise InputError(named(option) + f": expected 'H-iV' or 'H+iV' ({meaning}), got {brief(value)}")


def checked_handedness(value: object) -> str | None:
    """None stands for plates that follow the convention for R."""
    meaning = "what passes a quarter-wave plate at 0 and then a half-wave plate at 22.5 degrees"
    return None if value is None else circular_convention(value, "handedness", meaning)


def named_basis(letter: str, circular: str) -> ComplexArray:
    """The kets, not normalised, of outcomes 0 and 1. A projector's letter names outcome 0."""
    right = -1j if circular == "H-iV" else 1j
    if letter in "ZHV":
        return np.array([[0, 1], [1, 0]] if letter == "V" else [[1, 0], [0, 1]], dtype=complex)
    phase = {"X": 1, "D": 1, "+": 1, "A": -1, "-": -1, "Y": 1j, "R": right, "L": -right}[letter]
    return np.array([[1, phase], [1, -phase]], dtype=complex)


def projectors(kets: ComplexArray, where: str) -> ComplexArray:
    """The complete POVM of orthogonal kets, one per row. What they leave is a last outcome."""
    count, dimension = kets.shape
    largest = np.maximum(np.abs(kets.real), np.abs(kets.imag)).max(axis=1, keepdims=True)
    if largest.min() < np.finfo(float).tiny:
        raise InputError(f"{where}: a ket is zero")
    kets = kets / largest
    squares = (kets.real**2 + kets.imag**2).sum(axis=1)
    overlaps = np.abs(np.triu(kets @ kets.conj().T, 1)) / np.sqrt(np.outer(squares, squares))
    if overlaps.max() > _OVERLAP_TOLERANCE:
        first, second = np.unravel_index(overlaps.argmax(), overlaps.shape)
        raise InputError(
            f"{where}: the kets of a basis, one per row, must be orthogonal, but {first} and "
            f"{second} overlap by {overlaps.max():.3g}; from_effects takes general measurements"
        )
    if overlaps.max() > 1e-14:  # take the nearest orthonormal set
        left, _, right = np.linalg.svd(kets / np.sqrt(squares)[:, None], full_matrices=False)
        kets, squares = left @ right, np.ones(count)
    effects: ComplexArray = kets[:, :, None] * kets.conj()[:, None, :] / squares[:, None, None]
    if count < dimension:
        effects = np.concatenate([effects, [np.eye(dimension) - effects.sum(axis=0)]])
    return effects


def unitary_basis(unitary: ArrayLike) -> ComplexArray:
    """The basis measured by applying a unitary and then measuring in the computational basis.

    Parameters
    ----------
    unitary : (d, d) array_like
        The operation U that acts on the state before the detectors.

    Returns
    -------
    (d, d) ndarray
        Row i is the ket U†|i⟩ that detector i selects.
    """
    matrix = complex_array(unitary, "unitary")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise InputError(f"unitary: expected a square matrix, got shape {matrix.shape}")
    with np.errstate(all="ignore"):
        miss = np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max()
    if not miss <= _OVERLAP_TOLERANCE:
        raise InputError(f"unitary: U U† must be the identity, and misses it by {miss:.3g}")
    return matrix.conj()


def waveplate_basis(
    *,
    half: float | None,
    quarter: float | None,
    unit: Literal["deg", "rad"],
    order: Literal["quarter-half", "half-quarter"],
    circular: str = DEFAULT_CIRCULAR,
    retardances: ArrayLike = NOMINAL_RETARDANCES,
    handedness: str | None = None,
) -> ComplexArray:
    """The basis measured by two waveplates and a polarising splitter that transmits H.

    Parameters
    ----------
    half, quarter : float or None
        Angle of each plate's fast axis, from H towards D. None leaves the plate out.
    unit : {"deg", "rad"}
        That of a bare number. A quantity of astropy or pint is converted from its own.
    order : {"quarter-half", "half-quarter"}
        The order in which the light meets the plates.
    circular : {"H-iV", "H+iV"}
        The ket of R. It is the default of `handedness`, and has no other effect here.
    retardances : (float, float)
        The true ones of the half-wave and the quarter-wave plate, in degrees whatever `unit` is.
    handedness : {"H-iV", "H+iV"}, optional
        The state that is transmitted through a quarter-wave plate at 0 and then a half-wave plate
        at 22.5°, whether or not it is called R. The other choice conjugates every ket.

    Returns
    -------
    (2, 2) ndarray
        The transmitted ket and the reflected ket, as rows. With one detector, use row 0 alone.
    """
    if not isinstance(unit, str) or unit not in ("deg", "rad"):
        raise InputError(f"the angle unit must be 'deg' or 'rad', got {brief(unit)}")
    if not isinstance(order, str) or order not in PLATE_ORDERS:
        raise InputError(
            f"the plate order must be 'quarter-half' or 'half-quarter', got {brief(order)}"
        )
    angles = np.full(2, np.nan)
    for k, (plate, value) in enumerate({"half": half, "quarter": quarter}.items()):
        if value is not None:
            angle = real_array(converted(plate, value, unit), plate)
            if angle.ndim or not np.isfinite(angle):
                raise InputError(f"{plate}: expected one finite angle, got {brief(value)}")
            angles[k] = angle if unit == "deg" else np.degrees(angle % np.pi)
    circular = circular_convention(circular or DEFAULT_CIRCULAR)
    hand = checked_handedness(handedness) or circular
    return plate_unitaries(angles, order, checked_retardances(retardances, 1)[0], hand).conj()


def checked_retardances(value: object, parties: int) -> FloatArray:
    """In degrees, as (parties, 2), from one pair for all or a pair for each."""
    values = real_array(in_units("retardances", value), named("retardances"))
    if values.shape not in ((2,), (parties, 2), (2 * parties,)):
        raise InputError(
            named("retardances") + ": expected those of the half-wave and the quarter-wave plate, "
            f"once or for each party, got {brief(value)}"
        )
    values = np.resize(values, (parties, 2))
    if not (near := np.abs(values - NOMINAL_RETARDANCES) <= 60).all():
        raise InputError(
            named("retardances") + ": expected degrees, near 180 for the half-wave plate and then "
            f"near 90 for the quarter-wave plate, got {values[~near][0]:g}"
        )
    return values


def plate_unitaries(
    angles: FloatArray, order: str, retardances: FloatArray, handedness: str | None
) -> ComplexArray:
    """From degrees, with (half, quarter) on the last axis. A plate whose angle is NaN is absent."""
    turn = 1j if circular_convention(handedness or DEFAULT_CIRCULAR) == "H-iV" else -1j
    phases = np.array([-1, turn]) * np.exp(turn * np.radians(retardances - NOMINAL_RETARDANCES))
    radians = np.radians(np.nan_to_num(angles))
    slow = np.stack([-np.sin(radians), np.cos(radians)], axis=-1) * ~np.isnan(angles)[..., None]
    plates = np.eye(2) + np.einsum("p,...pi,...pj->p...ij", phases - 1, slow, slow)
    first, second = plates if order == "half-quarter" else plates[::-1]
    return np.asarray(second @ first)
