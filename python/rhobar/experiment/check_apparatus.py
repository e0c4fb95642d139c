"""Checks on what is known of the apparatus: effects, times and calibrations."""

import math

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment.arrays import real_array
from rhobar.experiment.check_counts import Place
from rhobar.experiment.labelled import by_channel, by_detector

EFFECT_TOLERANCE = 1e-8


def check_positive(effects: ComplexArray, place: Place) -> None:
    """Each of `effects`, shaped (measurements, outcomes, d, d), must lie between 0 and 1."""
    size = np.maximum(np.abs(effects.real), np.abs(effects.imag)).max(axis=(2, 3))
    _refuse_effect(size - 1, size, "exceeds the identity: it has an entry of size", place)
    skew = np.abs(effects - effects.conj().swapaxes(2, 3)).max(axis=(2, 3))
    _refuse_effect(skew, skew, "is not Hermitian: it differs from its adjoint by", place)
    lowest = np.linalg.eigvalsh(effects)[..., 0].astype(np.float64)
    _refuse_effect(-lowest, lowest, "is not positive: it has the eigenvalue", place)


def _refuse_effect(excess: FloatArray, shown: FloatArray, cause: str, place: Place) -> None:
    if excess.max() > EFFECT_TOLERANCE:
        row, outcome = np.argwhere(excess > EFFECT_TOLERANCE)[0]
        raise InputError(f"{place(row)}: effect {outcome} {cause} {shown[row, outcome]:.9g}")


def check_effects(effects: ComplexArray, place: Place) -> None:
    """Each measurement must be a complete POVM."""
    check_positive(effects, place)
    miss = np.abs(effects.sum(axis=1) - np.eye(effects.shape[-1])).max(axis=(1, 2))
    if miss.max() > EFFECT_TOLERANCE:
        raise InputError(
            f"{place(int(miss.argmax()))}: the effects must sum to the identity, "
            f"and miss it by {miss.max():.3g}"
        )


def row_values(value: object, what: str, rows: int, place: Place) -> FloatArray:
    """A positive number for each row, from one for all or one for each."""
    values = real_array(value, what)
    if values.shape not in ((), (rows,)):
        raise InputError(what + f": expected one number or {rows}, got shape {values.shape}")
    values = np.full(rows, values)
    if not (valid := np.isfinite(values) & (values > 0)).all():
        row = int(valid.argmin())
        raise InputError(f"{place(row)}: {what} must be positive and finite, got {values[row]:g}")
    return values


def detector_values(value: object, what: str, detectors: tuple[int, ...]) -> FloatArray | None:
    """A number, 0 or more, for each of A0, A1, B0, ..."""
    if value is None:
        return None
    values = real_array(by_detector(value, what, detectors), what)
    total = sum(detectors)
    if values.shape not in ((), (total,)):
        raise InputError(
            what
            + f": expected one number or {total}, one per detector in the order A0, A1, B0, ..., "
            f"got shape {values.shape}"
        )
    values = np.full(total, values)
    if not (valid := np.isfinite(values) & (values >= 0)).all():
        raise InputError(what + f": expected finite numbers, 0 or more, got {values[~valid][0]:g}")
    return values


def channel_values(
    value: object, what: str, detectors: tuple[int, ...], rows: int | None = None
) -> FloatArray:
    """A number for each coincidence channel, and for each row if `rows` is given."""
    values = real_array(by_channel(value, what, detectors), what)
    channels = math.prod(detectors)
    shape = detectors if rows is None else (rows, *detectors)
    if values.shape in ((), detectors, (channels,)):
        return np.full(shape, values.reshape(detectors) if values.ndim else values)
    if values.shape == (rows, channels) or (channels == 1 and values.shape == (rows,)):
        return values.reshape(shape)
    # Fewer axes are not broadcast: a short list could be meant for any party.
    if values.ndim == len(shape) and all(
        size in (1, full) for size, full in zip(values.shape, shape, strict=True)
    ):
        return np.full(shape, values)
    raise InputError(
        what + f": expected one number, {channels} (one per channel) or shape {shape}, "
        f"got shape {values.shape}"
    )
