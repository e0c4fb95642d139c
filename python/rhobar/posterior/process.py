"""The `ProcessPosterior` class: draws of a process, and an error bar on any function of it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rhobar import measures
from rhobar.array_types import ComplexArray
from rhobar.errors import InputError, InputWarning
from rhobar.experiment import ProcessExperiment
from rhobar.experiment.arrays import kronecker
from rhobar.experiment.bases import DEFAULT_CIRCULAR
from rhobar.experiment.preparations import prepared_fields
from rhobar.measures import channels
from rhobar.measures.stack import as_matrix
from rhobar.messages import named
from rhobar.options.chosen import ProcessOptions
from rhobar.posterior.base import BasePosterior, mean_state, unbiased_overlap
from rhobar.posterior.quantity import Quantity, of_each_draw, twin
from rhobar.records.unbiased import UnbiasedEstimate
from rhobar.targets import process_for, rival_of, state_for


@dataclass(frozen=True, eq=False, repr=False)
class ProcessPosterior(BasePosterior):
    """The result of `estimate_process`.

    A `target` is a gate's name ("identity", "H", "CNOT", "XI", "CZ_AC", ...), a matrix, a list of
    Kraus operators, a Choi matrix, or a gate, circuit or channel of Qiskit or QuTiP. The matrices
    follow Qiskit's conventions, and the first party is the left factor. A lossy process is scaled
    to a mean transmission of 1. Errors of preparation and measurement that the model lacks count
    against the process.

    The verdicts, the apparatus, `summary`, `report`, `save` and the exports are as in `Posterior`.

    Attributes
    ----------
    data : ProcessExperiment
    options : ProcessOptions
    draws : (chains, draws, d², d²) ndarray
        Choi states, which are `choi` divided by d.
    """

    data: ProcessExperiment
    options: ProcessOptions

    @property
    def choi(self) -> Quantity:
        """Σ |i⟩⟨j| ⊗ E(|i⟩⟨j|), which has the trace d."""
        return self._quantity(self.data.dimension * self.draws)

    @property
    def mean(self) -> ComplexArray:
        """The mean of `choi`."""
        return self.data.dimension * mean_state(self)

    @property
    def ptm(self) -> Quantity:
        """The Pauli transfer matrix Tr(P_m E(P_n)) / d, for the P of `operator_names`."""
        return twin(self._ptm)

    @cached_property
    def _ptm(self) -> Quantity:
        return self._quantity(channels.transfer_matrices(self.draws, self.data.subsystems))

    @property
    def chi(self) -> Quantity:
        """The χ with E(ρ) = Σ χ[m, n] P_m ρ P_n / d. Divide it by d for the one of unit trace."""
        return self._quantity(self.data.dimension * self._unit_chi.draws)

    @cached_property
    def _unit_chi(self) -> Quantity:
        return self._quantity(channels.chi_states(self.draws, self.data.subsystems))

    @property
    def operator_names(self) -> list[str]:
        """The rows of `ptm` and `chi`: II, IX, ..., or for a qudit Gell-Mann's, with Tr P² = d."""
        return channels.operator_names(self.data.subsystems)

    def kraus(self) -> ComplexArray:
        """The Kraus operators of the mean, as (operators, d, d), with the weightiest first."""
        return channels.kraus_operators(mean_state(self))

    def target(self, target: object) -> ComplexArray:
        """The Choi matrix that a target stands for, in this experiment's conventions."""
        state = self._state_of(target)
        return self.data.dimension * as_matrix(state)

    def _state_of(self, target: object) -> ComplexArray:
        state = process_for(self.data, target, self.options.lossy)
        if rival := rival_of(self.data, state, mean_state(self)):
            warnings.warn(InputWarning(rival), stacklevel=3)
        return state

    def _check_unitary(self, state: ComplexArray) -> ComplexArray:
        if not channels.is_unitary(state):
            raise InputError(
                named("target")
                + ": the average gate fidelity needs a unitary; use process_fidelity"
            )
        return state

    def process_fidelity(self, target: object) -> Quantity:
        """The fidelity of the two Choi states, which for a unitary is the entanglement fidelity."""
        return self._quantity(measures.fidelity(self.draws, self._state_of(target)))

    def average_gate_fidelity(self, target: object) -> Quantity:
        """(d F + 1) / (d + 1), the mean over pure inputs. With loss, over those that pass."""
        fidelity = measures.fidelity(self.draws, self._check_unitary(self._state_of(target)))
        return self._quantity(channels.average_fidelity(fidelity, self.data.dimension))

    def unbiased_process_fidelity(self, target: object) -> UnbiasedEstimate:
        """`process_fidelity` with no prior, for a target that has one Kraus operator."""
        return unbiased_overlap(self, self._state_of(target))

    def unbiased_average_gate_fidelity(self, target: object) -> UnbiasedEstimate:
        """`average_gate_fidelity` with no prior."""
        fidelity = unbiased_overlap(self, self._check_unitary(self._state_of(target)))
        return averaged(fidelity, self.data.dimension)

    def unitarity(self) -> Quantity:
        """How well the process keeps states pure: 1 for any unitary (Wallman et al. 2015)."""
        return self._quantity(channels.unitarity(self.draws))

    def output(self, state: object) -> Quantity:
        """The density matrix that comes out for an input such as "D", a ket or a density matrix."""
        found = self._sent(state)
        return self._quantity(found / np.trace(found, axis1=2, axis2=3).real[..., None, None])

    def transmission(self, state: object) -> Quantity:
        """How often this input gets through, against the mean over all inputs."""
        return self._quantity(np.trace(self._sent(state), axis1=2, axis2=3).real.round(12))

    def _sent(self, state: object) -> ComplexArray:
        try:
            given = state_for(self.data, state)
        except InputError as error:
            if not isinstance(state, str) or set(state.upper()) & set("RL"):
                raise InputError("state" + str(error).removeprefix("target")) from None
            found = prepared_fields(
                [state], self.data.subsystems, lambda _: "state", DEFAULT_CIRCULAR, None
            )
            given = kronecker(each[0] for each in found["preparations"])
        return channels.outputs(self.draws, given)

    def quantity(self, function: Callable[[ComplexArray], Any]) -> Quantity:
        """Any function of one `choi` matrix that returns a number or an array of them."""
        return self._quantity(of_each_draw(function, self.choi.draws, "the Choi matrix"))


def averaged(fidelity: UnbiasedEstimate, dimension: int) -> UnbiasedEstimate:
    """The average gate fidelity, from the process fidelity."""
    mean, least = (channels.average_fidelity(each, dimension) for each in (fidelity.mean, 0.0))
    return UnbiasedEstimate(mean, fidelity.std * (1 - least), (least, 1.0))
