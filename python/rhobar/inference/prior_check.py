"""Finds out whether the prior decides the answer, by an estimate that needs none.

The test is on Tr ρ̄ρ, where ρ̄ is the posterior mean. Near ρ̄ that moves as half the purity, and for a
nearly pure state as the fidelity. Since ρ̄ was fitted to the same counts, their unbiased estimate of
it exceeds the posterior's, on average by the summed posterior variance of ρ (Stein's lemma).
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rhobar import measures
from rhobar._core import kernels
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.inference.model import Model
from rhobar.inference.unbiased import estimate_linear
from rhobar.records.verdicts import NO_PRIOR, FitCheck, PriorCheck

_CHANCE = 2.5  # standard errors of the gap that are put down to noise
_SETTLED_RHAT = 1.15


def check_prior(
    model: Model,
    draws: ComplexArray,
    fit: FitCheck,
    scatter: float,
    is_complete: bool,
    sample_layered: Callable[[], ComplexArray] | None,
) -> PriorCheck:
    """Where any doubt is left, `sample_layered` gives the figures to set beside the posterior's."""
    mean, flat = draws.mean(axis=(0, 1)), draws.reshape(*draws.shape[:2], -1).view(np.float64)
    purities = np.einsum("cdk,cdk->cd", flat, flat)
    model = model if model.frame is None else replace(model, frame=None)  # as the draws are
    spread = max(float(purities.std()) / 2, 1e-15)
    try:
        found = estimate_linear(model, mean, "observable", scatter) if is_complete else None
    except InputError:
        found = None
    if found is None:
        return PriorCheck(NO_PRIOR, 0.0, None, True, math.inf)
    gap = abs(found.mean - float(purities.mean()))
    chance = math.sqrt(max(found.std**2 - spread**2, 0.25 * found.std**2))
    if not fit.ok:  # A misfit moves the two apart as well, and has a warning of its own.
        chance = found.std * math.sqrt(max(fit.deviance / fit.counts.size, 1))
    shift = max(gap - _CHANCE * chance, 0) / spread
    resolution = found.std / max(found.bounds[1] - found.bounds[0], 1e-15)
    if sample_layered is None or gap + chance < spread:
        return PriorCheck(NO_PRIOR, shift, None, True, resolution)
    others, ket = sample_layered(), np.linalg.eigh(mean)[1][:, -1]
    own, theirs = np.dstack([measures.fidelity(draws, ket), purities]), _figures(others, ket)
    moved = np.abs(theirs.mean((0, 1)) - own.mean((0, 1))) / np.maximum(own.std((0, 1)), 1e-15)
    settled = bool(kernels.diagnose(theirs, 1)[:, 0].max() < _SETTLED_RHAT)
    return PriorCheck("layered", float(moved.max()), others, settled, resolution)


def _figures(states: ComplexArray, ket: ComplexArray) -> FloatArray:
    return np.dstack([measures.fidelity(states, ket), measures.purity(states)])
