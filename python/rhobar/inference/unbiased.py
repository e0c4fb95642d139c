"""`unbiased_fidelity` and `unbiased_expectation`: estimates that need no prior on ρ."""

import math
import warnings
from typing import Any

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import FitWarning, InputError
from rhobar.experiment import Experiment
from rhobar.faults import in_words, too_large_words
from rhobar.inference.imperfection_kinds import beyond_belief
from rhobar.inference.imperfections.plates import turned
from rhobar.inference.linearised import Linearised
from rhobar.inference.model import Model
from rhobar.inference.one_step import UnspannedError, one_step
from rhobar.inference.problem import Problem
from rhobar.inference.redundancy import FEWEST_FOR_SCATTER, matching_scatter, redundancy
from rhobar.measures.stack import adjoint
from rhobar.messages import named, setting
from rhobar.options.choosing import check_kind
from rhobar.options.table import Request
from rhobar.records.outputs import PLATES
from rhobar.records.unbiased import UnbiasedEstimate
from rhobar.targets import observable_for, projector_of, state_for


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
        If the counts need an imperfection that is too large to be real.
    """
    model, scatter = _model(data, Request.of_apparatus(options, "an unbiased estimate"))
    state = state_for(data, target)
    return estimate_linear(model, projector_of(state), "target", scatter)


def unbiased_expectation(data: Experiment, observable: object, **options: Any) -> UnbiasedEstimate:
    """Tr ρO for a Hermitian matrix or a Pauli string. The rest is as in `unbiased_fidelity`."""
    model, scatter = _model(data, Request.of_apparatus(options, "an unbiased estimate"))
    return estimate_linear(model, observable_for(data, observable), "observable", scatter)


def _model(data: Experiment, request: Request) -> tuple[Model, float]:
    """With the size of any excess noise."""
    check_kind(data, Experiment)
    problem = Problem.unsampled(data, request)
    # With no count to spare a term would be a guess, and a bare number cannot say so.
    if problem.model.terms or redundancy(problem.model, problem.free_directions):
        problem.complete()
    model, fit = problem.model, problem.best_fit
    sizes = {term.name: term.size for term in model.terms if term.is_inferred}
    sizes |= {"scatter": fit.point.scatter} if fit else {}
    if large := [in_words(name, sizes[name]) for name in beyond_belief(sizes, model.typical_count)]:
        warnings.warn(FitWarning(too_large_words(large) + "; run rhobar.diagnose"), stacklevel=3)
    if not (model.excess_noise and model.counts.any()):
        return model, 0
    if fit is not None:
        return model, fit.point.scatter
    return model, _scatter(Linearised(model), problem.free_directions)


def estimate_linear(
    model: Model, observable: ComplexArray, name: str, scatter: float
) -> UnbiasedEstimate:
    """`name` is the argument's, for messages. `scatter` is the size of any excess noise."""
    if not model.counts.any():
        raise InputError("there are no counts, so nothing can be estimated without a prior")
    line = Linearised(model if scatter else model.summed)
    # In units of the largest entry, so that no square overflows.
    unit = float(np.abs(observable).max()) or 1
    matrix = (observable / unit + adjoint(observable) / unit) / 2
    try:
        own, slopes, bend = in_model_frame(line, matrix)
        mean, std = one_step(line, own, scatter, slopes)
    except UnspannedError:
        raise InputError(
            named(name) + ": the measurements that have counts do not span it, so it has no "
            "unbiased estimate; take counts in more bases, or use the posterior, whose value then "
            "rests on the prior"
        ) from None
    least, most = (np.linalg.eigvalsh(matrix)[[0, -1]].round(13) * unit + 0.0).tolist()
    bounds = (0.0, 1.0) if name == "target" else (least, most)
    return UnbiasedEstimate(mean * unit, math.sqrt(std**2 + bend) * unit, bounds)


def _scatter(line: Linearised, free_directions: int) -> float:
    """The excess noise at which the misfit equals its degrees of freedom."""
    model = line.model
    spare = redundancy(model, free_directions) - sum(term.unknowns(model) for term in model.terms)
    if spare < FEWEST_FOR_SCATTER:
        size = np.count_nonzero(line.recorded)
        raise InputError(
            named("noise") + f": {size} counts for {size - spare} unknowns are too few to measure "
            "excess noise; use the posterior's unbiased estimate, or " + setting("noise", "shot")
        )
    # The variance of Student's t allows for how poorly few degrees of freedom measure it.
    return matching_scatter(model, line.means, spare) * math.sqrt(spare / (spare - 2))


def in_model_frame(
    line: Linearised, matrix: ComplexArray
) -> tuple[ComplexArray, FloatArray, float]:
    """An observable as the model sees it, where errors of the plates turn each party's frame.

    With it come its slopes in the apparatus, and a variance: at the fidelity's maximum a turn has
    no slope, so its second order counts.
    """
    model, state = line.model, line.state
    if model.frame is None:
        return matrix, np.zeros_like(line.unknowns), 0.0
    best = line.unknowns[model.places[PLATES]]

    def turned_by(errors: FloatArray) -> FloatArray:
        stack = np.broadcast_to(state, (len(errors), *state.shape))
        return np.asarray(np.einsum("ij,kji->k", matrix, turned(stack, errors @ frame.T)).real)

    frame, slopes = model.frame, np.zeros_like(line.unknowns)
    steps = 1e-3 * np.eye(len(best))
    slopes[model.places[PLATES]] = (turned_by(best + steps) - turned_by(best - steps)) / 2e-3
    draws = np.random.default_rng(0).normal(size=(min(200, 2**22 // state.size), len(best)))
    bends = (turned_by(best + draws) + turned_by(best - draws)) / 2 - turned_by(best[np.newaxis])
    own = turned(matrix[np.newaxis], -(frame @ best)[np.newaxis])[0]
    return own, slopes, float(np.mean(bends**2))
