"""From an experiment to frequencies, and from their least-squares fit to a result."""

import math
import warnings
from dataclasses import dataclass
from functools import reduce

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray, IntArray
from rhobar.errors import ConvergenceWarning, InputError
from rhobar.experiment import Experiment
from rhobar.experiment.completeness import count_free_directions
from rhobar.inversion.least_squares import solve_product_system

_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class LinearInversion:
    """The result of `linear_inversion`.

    Attributes
    ----------
    rho : (d, d) ndarray
        Hermitian and of trace 1, but not always positive.
    eigenvalues : (d,) ndarray
        Those of `rho`, largest first.
    free_directions : int
        How many of the d² − 1 directions of ρ the data leave free. `rho` is zero along them.
        For large sets of unrelated bases this is a lower bound, as in
        `Experiment.count_free_directions`.
    notes : tuple of str
        What was assumed of the data, and what in them was ignored.
    """

    rho: ComplexArray
    eigenvalues: FloatArray
    free_directions: int
    notes: tuple[str, ...]

    @property
    def physical(self) -> bool:
        """Whether no eigenvalue is negative beyond rounding."""
        return bool(self.eigenvalues[-1] >= -_ROUNDING)

    def __str__(self) -> str:
        d = len(self.rho)
        verdict = "physical" if self.physical else "unphysical"
        lines = [f"Linear inversion: {verdict}, smallest eigenvalue {self.eigenvalues[-1]:.3g}"]
        if d <= 4:
            lines.append(np.array2string(self.rho, precision=4, suppress_small=True))
        if not self.physical:
            lines.append("For a physical state, use estimate or maximum_likelihood.")
        if self.free_directions:
            lines.append(
                f"The measurements are incomplete: {self.free_directions} of {d * d - 1} "
                "directions are free, and were set to zero. Use estimate to see their spread."
            )
        return "\n".join([*lines, *self.notes])


def linear_inversion(data: Experiment) -> LinearInversion:
    """Estimate a state by unweighted least squares on the coincidence frequencies.

    Crosstalk and known efficiencies are corrected for, and repeated settings are pooled. If every
    setting watches all of its outcomes, each is normalised by its own total, and those without
    counts are left out. Otherwise, as with one detector per party, the source is taken as constant:
    counts are divided by time × intensity, or by the number of pairs if that is known.
    Backgrounds are ignored, and the result says so. It is slow at six qubits if every setting has
    bases of its own.

    Parameters
    ----------
    data : Experiment

    Warns
    -----
    ConvergenceWarning
        If the settings are so nearly redundant that the iterative solver does not finish.
    """
    if not isinstance(data, Experiment):
        raise InputError(
            f"data: expected an Experiment, as from rhobar.read, got {type(data).__name__}"
        )
    effects = _recorded_effects(data)
    shares = _watched_shares(effects, data.choices)
    choices, values = _rates(data) if shares is None else _frequencies(data, shares)
    notes = _notes(data, constant_source=shares is None)
    d = data.dimension
    if not values.any():
        mixed = np.eye(d, dtype=np.complex128) / d
        return LinearInversion(mixed, np.full(d, 1 / d), d * d - 1, ("There are no coincidences.",))

    free = count_free_directions(effects, choices, constant_source=True)
    values = values / values.max()
    matrix, converged = solve_product_system(effects, choices, values, unique=not free)
    if not converged:
        notes.append(
            "The solver did not converge: the settings are nearly redundant. Use estimate."
        )
        warnings.warn(notes[-1], ConvergenceWarning, stacklevel=2)
    trace = matrix.trace().real
    if trace <= _ROUNDING * np.abs(matrix).max():
        raise InputError(
            "linear inversion cannot normalise these counts: the total rate that they imply is "
            "zero or negative. Use estimate or maximum_likelihood."
        )
    rho = (matrix + matrix.conj().T) / (2 * trace)
    eigenvalues = np.asarray(np.linalg.eigvalsh(rho)[::-1], dtype=np.float64)
    return LinearInversion(rho, eigenvalues, free, tuple(notes))


def _recorded_effects(data: Experiment) -> list[ComplexArray]:
    """Each party's effects as its detectors see them, shaped (M, D, d, d)."""
    local = None if data.has_joint_crosstalk else data.crosstalk
    mixing = local or [np.eye(each.shape[1]) for each in data.effects]
    return [
        np.einsum("rt,mtij->mrij", matrix[:detectors], each)
        for matrix, detectors, each in zip(mixing, data.detectors, data.effects, strict=True)
    ]


def _watched_shares(effects: list[ComplexArray], choices: IntArray) -> FloatArray | None:
    """Each setting's summed probability, or None if that depends on the state."""
    shares = np.ones(len(choices))
    for each, chosen in zip(effects, choices.T, strict=True):
        used, index = np.unique(chosen, return_inverse=True)
        sums = each[used].sum(axis=1)
        if np.abs(sums - sums[:, :1, :1] * np.eye(sums.shape[-1])).max() > 1e-7:
            return None
        shares *= sums[index, 0, 0].real
    return shares


def _pooled(data: Experiment, by_row: FloatArray) -> tuple[IntArray, FloatArray, FloatArray]:
    """The distinct settings, their counts over efficiency, and their sums of ``by_row``."""
    counts = data.coincidences
    if data.efficiencies is not None:
        parties = np.split(data.efficiencies, np.cumsum(data.detectors)[:-1])
        counts = counts / reduce(np.multiply.outer, parties)
    if data.pair_efficiencies is not None:
        counts = counts / data.pair_efficiencies
    choices, index = np.unique(data.choices, axis=0, return_inverse=True)
    pooled = np.zeros((len(choices), math.prod(data.detectors)))
    np.add.at(pooled, index.ravel(), counts.reshape(data.settings, -1))
    if data.crosstalk is not None and data.has_joint_crosstalk:
        pooled = pooled @ np.linalg.pinv(data.crosstalk[0]).T
    return choices, pooled, np.asarray(np.bincount(index.ravel(), by_row), dtype=np.float64)


def _rates(data: Experiment) -> tuple[IntArray, FloatArray]:
    exposure = data.time * data.intensity if data.pairs is None else data.pairs
    choices, counts, exposure = _pooled(data, exposure)
    kept = exposure > 0
    return choices[kept], counts[kept] / exposure[kept, None]


def _frequencies(data: Experiment, shares: FloatArray) -> tuple[IntArray, FloatArray]:
    choices, counts, summed_shares = _pooled(data, shares)
    repeats = np.unique(data.choices, axis=0, return_counts=True)[1]
    kept = counts.any(axis=1)
    scale = (summed_shares / repeats)[kept] / counts[kept].sum(axis=1)
    return choices[kept], counts[kept] * scale[:, None]


def _notes(data: Experiment, *, constant_source: bool) -> list[str]:
    notes = []
    if constant_source and data.pairs is None:
        notes.append("Not every outcome has a detector, so the source was taken as constant.")
    calibrated = data.efficiencies is not None or data.pair_efficiencies is not None
    if data.passive is not None and not calibrated:
        notes.append("The splitters were taken as even, and the detectors as equally efficient.")
    elif data.singles is not None and not (calibrated or data.one_detector):
        notes.append("The singles were ignored, and the detectors taken as equally efficient.")
    if data.dark is not None or data.dark_rates is not None:
        notes.append("The background of dark counts was ignored; estimate models it.")
    if data.dead_time is not None:
        notes.append("Dead time was ignored; estimate models it.")
    if data.window is not None or data.accidentals is not None:
        notes.append("The background of accidental coincidences was ignored; estimate models it.")
    return notes
