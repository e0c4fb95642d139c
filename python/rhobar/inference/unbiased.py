"""`unbiased_fidelity` and `unbiased_expectation`: estimates that need no prior on ρ."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from rhobar import measures
from rhobar.arguments import probability_of
from rhobar.array_types import ComplexArray
from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.inference.build import build_model
from rhobar.inference.linearised import Linearised
from rhobar.inference.model import Model
from rhobar.inference.one_step import UnspannedError, one_step
from rhobar.inference.options import OPTIONS, choose
from rhobar.measures.observables import as_observable
from rhobar.measures.stack import adjoint
from rhobar.messages import format_with_error, named, setting

_NOT_FITTED = ("log_signal", "logit_scatter")  # the rates are counted apart
_OPTIONS = [name for name, row in OPTIONS.items() if row.is_of_model and "prior" not in name]


@dataclass(frozen=True, repr=False)
class UnbiasedEstimate:
    """A number with its standard error. It prints as ``0.881 ± 0.006``.

    Attributes
    ----------
    mean : float
        Noise can take it past a bound. It is left there, so that averages stay unbiased.
    std : float
    bounds : (float, float)
        The least and the most that any state could give.
    """

    mean: float
    std: float
    bounds: tuple[float, float]

    def interval(self, probability: float = 0.9) -> tuple[float, float]:
        """The ends of a confidence interval, within `bounds`."""
        reach = -NormalDist().inv_cdf((1 - probability_of(probability)) / 2) * self.std
        least, most = self.bounds
        centre = min(max(self.mean, least), most)
        return max(centre - reach, least), min(centre + reach, most)

    def __float__(self) -> float:
        return self.mean

    def __format__(self, spec: str) -> str:
        return f"{self.mean:{spec}} ± {self.std:{spec}}" if spec else repr(self)

    def __repr__(self) -> str:
        return format_with_error(self.mean, self.std)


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
        `efficiencies`, `efficiency_errors`, `use_singles`, `use_dark`, `source` and `noise`, as in
        `estimate`. The error bar carries what they leave unknown. The model's fit is not checked.

    Raises
    ------
    InputError
        If the target is mixed, or the measurements do not span it.
    """
    model = _model(data, options)
    state = measures.as_state(target, data.subsystems, circular=data.circular)
    return estimate_linear(model, projector_of(state), "target")


def unbiased_expectation(data: Experiment, observable: object, **options: Any) -> UnbiasedEstimate:
    """Tr ρO for a Hermitian matrix or a Pauli string. The rest is as in `unbiased_fidelity`."""
    model = _model(data, options)
    return estimate_linear(model, as_observable(observable, data.dimension), "observable")


def _model(data: Experiment, options: Mapping[str, Any]) -> Model:
    for name in sorted(options.keys() - _OPTIONS):
        raise InputError(
            named(name) + f": not an option of an unbiased estimate; they are {', '.join(_OPTIONS)}"
        )
    return build_model(data, choose(data, options)[0])


def is_pure(state: ComplexArray) -> bool:
    """Of a checked ket or density matrix."""
    return bool(np.vdot(state, state).real > 1 - 1e-5)


def projector_of(state: ComplexArray) -> ComplexArray:
    """Raises `InputError` for a mixed state."""
    if not is_pure(state):
        raise InputError(
            named("target") + ": the fidelity to a mixed state is not linear in ρ, so it has no "
            "unbiased estimate; give a pure target, or use the posterior's fidelity"
        )
    return np.asarray(state if state.ndim == 2 else np.outer(state, state.conj()))


def estimate_linear(
    model: Model, observable: ComplexArray, name: str, scatter: float | None = None
) -> UnbiasedEstimate:
    """`name` is the argument's, for messages. Without `scatter`, any excess noise is measured."""
    if not model.counts.any():
        raise InputError("there are no counts, so nothing can be estimated without a prior")
    line = Linearised(model)
    if scatter is None:
        scatter = _scatter(line) if model.excess_noise else 0
    # In units of the largest entry, so that no square overflows.
    unit = float(np.abs(observable).max()) or 1
    matrix = (observable / unit + adjoint(observable) / unit) / 2
    try:
        mean, std = one_step(line, matrix, scatter)
    except UnspannedError:
        raise InputError(
            named(name) + ": the measurements that have counts do not span it, so it has no "
            "unbiased estimate; take counts in more bases, or use the posterior, whose value then "
            "rests on the prior"
        ) from None
    least, most = (np.linalg.eigvalsh(matrix)[[0, -1]].round(13) * unit + 0.0).tolist()
    bounds = (0.0, 1.0) if name == "target" else (least, most)
    return UnbiasedEstimate(mean * unit, std * unit, bounds)


def _scatter(line: Linearised) -> float:
    """The excess noise at which the misfit equals its degrees of freedom."""
    model = line.model
    means, squares = line.means[line.recorded], (model.counts - line.means)[line.recorded] ** 2
    rates = 1 if model.constant_source else len(model.counts)
    blocks = [each for each in model.core.blocks() if each.name not in _NOT_FITTED]
    fitted = line.state.size - 1 + rates + sum(math.prod(each.shape) for each in blocks)
    freedom = means.size - fitted
    if freedom < 3:
        raise InputError(
            named("noise") + f": {means.size} counts for {fitted} unknowns are too few to measure "
            "excess noise; use the posterior's unbiased estimate, or " + setting("noise", "shot")
        )
    low, high = 0.0, 1e3
    for _ in range(50):
        middle = (low + high) / 2
        misfit = np.sum(squares / (np.maximum(means, 1) + (middle * means) ** 2))
        low, high = (middle, high) if misfit > freedom else (low, middle)
    # The variance of Student's t allows for how poorly few degrees of freedom measure it.
    return low * math.sqrt(freedom / (freedom - 2))
