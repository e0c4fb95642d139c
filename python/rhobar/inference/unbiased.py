"""`unbiased_fidelity` and `unbiased_expectation`: estimates that need no prior on ρ."""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from rhobar._core import kernels
from rhobar.array_types import ComplexArray
from rhobar.errors import FitWarning, InputError
from rhobar.experiment import Experiment
from rhobar.faults import SCATTER, too_large_words
from rhobar.inference.faults import as_weighed, causes_of, too_large, wrong_counts
from rhobar.inference.model import Model
from rhobar.inference.problem import Problem
from rhobar.measures.stack import adjoint
from rhobar.messages import named, setting
from rhobar.options.choosing import check_kind
from rhobar.options.table import Request
from rhobar.records.unbiased import UnbiasedEstimate
from rhobar.targets import observable_for, projector_of, state_for

_FEWEST_FOR_SCATTER = 3  # degrees of freedom


def unbiased_fidelity(data: Experiment, target: object, **options: Any) -> UnbiasedEstimate:
    """The fidelity ⟨ψ|ρ|ψ⟩ to a pure target, with no prior on ρ and no sampling.

    Choose the target before you see the counts: one that was fitted to them comes out too high.

    Parameters
    ----------
    data : Experiment
        It need not be complete, as long as its measurements span the target.
    target
        A name, a ket, or a pure density matrix.
    **options
        Those of `estimate` that describe the apparatus, such as `efficiencies` and `imperfections`.
        The error bar carries what they leave unknown. Only `estimate` reports what was added.

    Raises
    ------
    InputError
        If the target is mixed, or the measurements do not span it.

    Warns
    -----
    FitWarning
        If the counts need an imperfection that is too large to be real, or hold a wrong number.
    """
    model = _model(data, Request.of_apparatus(options, "an unbiased estimate"))
    state = state_for(data, target)
    return estimate_linear(model, projector_of(state), "target")


def unbiased_expectation(data: Experiment, observable: object, **options: Any) -> UnbiasedEstimate:
    """Tr ρO for a Hermitian matrix or a Pauli string. The rest is as in `unbiased_fidelity`."""
    model = _model(data, Request.of_apparatus(options, "an unbiased estimate"))
    return estimate_linear(model, observable_for(data, observable), "observable")


def _model(data: Experiment, request: Request) -> Model:
    """With every size known."""
    check_kind(data, Experiment)
    problem = Problem.unsampled(data, request)
    model = problem.model
    if not model.counts.any():
        return model
    found = problem.weigh(lists=True)
    first = found.candidates[0].fit
    if model.excess_noise and first.degrees_of_freedom < _FEWEST_FOR_SCATTER:
        raise InputError(
            named("noise") + f": {first.degrees_of_freedom} spare counts are too few to measure "
            "excess noise; use the posterior's unbiased estimate, or " + setting("noise", "shot")
        )
    if large := too_large(found.causes):
        warnings.warn(FitWarning(too_large_words(large) + "; run rhobar.diagnose"), stacklevel=3)
    for phrase in wrong_counts(causes_of(found.causes, data), data):
        warnings.warn(
            FitWarning(f"{phrase}, so it was set aside; check your records"), stacklevel=3
        )
    model = as_weighed(model, found)
    if not model.excess_noise:
        return model
    scatter = sum(each.size_taken for each in found.causes if each.name == SCATTER)
    return replace(model, excess_noise=False, scatter=scatter)


def estimate_linear(model: Model, observable: ComplexArray, name: str) -> UnbiasedEstimate:
    """`name` is the argument's, for messages."""
    if not model.counts.any():
        raise InputError("there are no counts, so nothing can be estimated without a prior")
    # In units of the largest entry, so that no square overflows.
    unit = float(np.abs(observable).max()) or 1
    matrix = (observable / unit + adjoint(observable) / unit) / 2
    found = kernels.Linear(model.summed.core).estimate(matrix)
    if found is None or not math.isfinite(sum(found)):
        raise InputError(
            named(name) + ": the measurements that have counts do not span it, so it has no "
            "unbiased estimate; take counts in more bases, or use the posterior, whose value then "
            "rests on the prior"
        )
    least, most = (np.linalg.eigvalsh(matrix)[[0, -1]].round(13) * unit + 0.0).tolist()
    bounds = (0.0, 1.0) if name == "target" else (least, most)
    return UnbiasedEstimate(found[0] * unit, found[1] * unit, bounds)
