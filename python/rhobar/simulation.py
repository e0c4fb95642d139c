"""Random states, and the counts that an ideal or a lossy experiment would record for a state."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rhobar.arguments import brief, whole
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.experiment.arrays import as_list, complex_array, real_array
from rhobar.experiment.bases import BASIS_LETTERS, DEFAULT_CIRCULAR
from rhobar.experiment.check_fields import row_place
from rhobar.experiment.limits import MAX_COUNT, MAX_DIMENSION, check_dimension, check_entries
from rhobar.experiment.measurements import Measurements, measure
from rhobar.experiment.patterns import inclusive_counts, pattern_orders
from rhobar.messages import named

_STATE_TOLERANCE = 1e-6


def random_state(
    d: int, seed: int | np.random.Generator | None = None, *, rank: int | None = None
) -> ComplexArray:
    """A density matrix drawn from the Hilbert–Schmidt measure, which is the uniform prior.

    Parameters
    ----------
    d : int
        The dimension: 4 for two qubits.
    seed : int or numpy.random.Generator, optional
    rank : int, optional
        Draw from the induced measure on states of this rank. 1 gives a Haar-random pure state.

    Returns
    -------
    (d, d) ndarray
    """
    d = whole("d", d, 2, MAX_DIMENSION)
    rank = d if rank is None else whole("rank", rank, 1, d)
    real, imaginary = _generator(seed).normal(size=(2, d, rank))
    factor = real + 1j * imaginary
    rho: ComplexArray = factor @ factor.conj().T
    rho = rho + rho.conj().T
    rho /= rho.trace().real
    return rho


def simulate(
    rho: ArrayLike,
    pairs: int,
    efficiencies: ArrayLike | None = None,
    seed: int | np.random.Generator | None = None,
    *,
    settings: Sequence[str] | None = None,
) -> Experiment:
    """Simulate tomography of n qubits.

    Parameters
    ----------
    rho : array_like
        A density matrix, or a ket, which needs no normalising.
    pairs : int
        The exact number of pairs (or n-tuples) emitted in each setting.
    efficiencies : array_like, optional
        One for all, one per detector (A0, A1, B0, ...), or shaped (settings, detectors). With them,
        singles and every order of coincidence are recorded. Without, no photon is lost and only
        coincidences are recorded.
    seed : int or numpy.random.Generator, optional
    settings : sequence of str, optional
        Labels such as ``"ZX"``, or ``"HD"`` for one detector per party. The default is all 3ⁿ Pauli
        settings.

    Returns
    -------
    Experiment
        Like real data, it holds neither the efficiencies nor the number of pairs.
    """
    state = _density_matrix(rho)
    qubits = len(state).bit_length() - 1
    pairs = whole("pairs", pairs, 0, MAX_COUNT)
    if settings is None:
        settings = ["".join(each) for each in itertools.product(BASIS_LETTERS, repeat=qubits)]
    labels = as_list(settings, named("settings"))
    measured = measure(labels, row_place(labels), DEFAULT_CIRCULAR)
    if len(measured.effects) != qubits:
        raise InputError(
            named("settings")
            + f": expected {qubits} letters per label, one per qubit, got {brief(labels[0])}"
        )
    detectors = measured.fewest
    chances = _born_probabilities(state, measured)
    has_loss = efficiencies is not None or min(detectors) == 1
    if has_loss:
        own = _efficiencies(efficiencies, len(labels), sum(detectors))
        chances = _pattern_probabilities(chances, own, detectors)
    patterns = _multinomial(pairs, chances, _generator(seed))
    if has_loss:
        table = inclusive_counts(patterns, qubits)
        table[:, pattern_orders(detectors) < (qubits if efficiencies is None else 1)] = np.nan
    else:
        table = np.pad(patterns, [(0, 0), *[(0, 1)] * qubits], constant_values=np.nan)
    return Experiment(
        tuple(labels), measured.effects, measured.choices, table, circular=measured.circular
    )


def _multinomial(pairs: int, chances: FloatArray, random: np.random.Generator) -> FloatArray:
    """A draw for each setting, which is the first axis."""
    flat = chances.reshape(len(chances), -1)
    flat = flat / flat.sum(axis=1, keepdims=True)
    # The generator hands its rounding error to the last entry, so that must be a possible one.
    order = flat.argsort(axis=1, kind="stable")
    drawn = random.multinomial(pairs, np.take_along_axis(flat, order, axis=1))
    np.put_along_axis(flat, order, drawn, axis=1)
    return np.asarray(flat.reshape(chances.shape))


def _born_probabilities(rho: ComplexArray, measured: Measurements) -> FloatArray:
    """Shape (settings, 2, ..., 2), contracted party by party."""
    check_entries([2 * len(each) for each in measured.effects], "the table of probabilities")
    qubits = len(measured.effects)
    tensor: Any = rho.reshape((2,) * 2 * qubits)
    for done, effects in enumerate(measured.effects):
        tensor = np.tensordot(tensor, effects, axes=((0, qubits - done), (3, 2)))
    by_choice = tensor.real.transpose(*range(0, 2 * qubits, 2), *range(1, 2 * qubits, 2))
    chances: FloatArray = np.maximum(by_choice[tuple(measured.choices.T)], 0)
    return chances


def _pattern_probabilities(
    born: FloatArray, efficiencies: FloatArray, detectors: tuple[int, ...]
) -> FloatArray:
    """Send each party's outcomes to its detectors or to "lost", the last index."""
    chances = born
    for own in np.split(efficiencies, np.cumsum(detectors)[:-1], axis=1):
        detected = own[:, :, None] * np.eye(2)[: own.shape[1]]
        response = np.concatenate([detected, 1 - detected.sum(axis=1, keepdims=True)], axis=1)
        chances = np.einsum("st...,srt->s...r", chances, response)
    return chances


def _density_matrix(value: ArrayLike) -> ComplexArray:
    state = complex_array(value, "rho")
    if state.ndim == 2 and state.shape[1] == 1:
        state = state[:, 0]
    size = state.shape[0] if state.ndim else 0
    if state.shape not in ((size,), (size, size)) or size.bit_count() != 1:
        raise InputError(
            f"rho: expected a ket or a density matrix of size 2ⁿ, got shape {state.shape}"
        )
    check_dimension([size])
    if state.ndim == 1:
        largest = np.abs(state).max()
        if largest < np.finfo(float).tiny:
            raise InputError("rho: the ket is zero")
        ket = state / largest
        pure: ComplexArray = np.outer(ket, ket.conj()) / np.vdot(ket, ket).real
        return pure
    if (skew := np.abs(state - state.conj().T).max()) > _STATE_TOLERANCE:
        raise InputError(f"rho is not Hermitian: it differs from its adjoint by {skew:.3g}")
    if abs(state.trace() - 1) > _STATE_TOLERANCE:
        raise InputError(f"rho: expected the trace 1, got {state.trace().real:.9g}")
    if (lowest := np.linalg.eigvalsh(state)[0]) < -_STATE_TOLERANCE:
        raise InputError(f"rho is not positive: it has the eigenvalue {lowest:.3g}")
    return state


def _efficiencies(value: ArrayLike | None, settings: int, detectors: int) -> FloatArray:
    values = real_array(1 if value is None else value, named("efficiencies"))
    if values.shape not in ((), (detectors,), (1, detectors), (settings, detectors)):
        raise InputError(
            named("efficiencies")
            + f": expected one number, {detectors} (A0, A1, B0, ...) or shape "
            f"{(settings, detectors)}, got shape {values.shape}"
        )
    if not (valid := (values >= 0) & (values <= 1)).all():
        raise InputError(
            named("efficiencies") + f": expected values from 0 to 1, got {values[~valid][0]:g}"
        )
    return np.full((settings, detectors), values)


def _generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            named("seed")
            + f": expected a whole number, 0 or more, or a Generator, got {brief(seed)}"
        ) from None
