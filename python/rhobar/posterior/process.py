"""The `ProcessPosterior` class: draws of a process, and an error bar on any function of it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rhobar import measures
from rhobar.array_types import ComplexArray
from rhobar.errors import InputWarning
from rhobar.experiment import ProcessExperiment
from rhobar.inference import quotable
from rhobar.inference.prior_free import unbiased
from rhobar.measures import channels
from rhobar.measures.stack import as_matrix
from rhobar.options.chosen import ProcessOptions
from rhobar.posterior.base import BasePosterior, mean_state, unbiased_overlap
from rhobar.posterior.quantity import Quantity, of_each_draw, twin
from rhobar.records.quote import Quote
from rhobar.targets import input_for, process_for, rival_of, unitary_for


@dataclass(frozen=True, eq=False, repr=False)
class ProcessPosterior(BasePosterior):
    """The result of `estimate_process`.

    A `target` is a gate's name ("identity", "H", "CNOT", "XI", "CZ_AC", ...), a matrix, a list of
    Kraus operators, a Choi matrix, or a gate, circuit or channel of Qiskit or QuTiP. The matrices
    follow Qiskit's conventions, and the first party is the left factor. A lossy process is scaled
    to a mean transmission of 1. Errors of preparation and measurement that the model lacks count
    against the process.

    The verdicts, the apparatus, `quote`, `summary`, `report`, `save` and the exports are as in
    `Posterior`.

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
        state = self._resolved(target)
        return self.data.dimension * as_matrix(state)

    def _resolved(self, target: object) -> ComplexArray:
        state = process_for(self.data, target, self.options.lossy)
        if rival := rival_of(self.data, state, mean_state(self)):
            warnings.warn(InputWarning(rival), stacklevel=3)
        return state

    def process_fidelity(self, target: object) -> Quantity:
        """The fidelity of the two Choi states, which for a unitary is the entanglement fidelity."""
        found = measures.fidelity(self.draws, self._resolved(target))
        return self._held_to_quote(found, "process_fidelity", target)

    def average_gate_fidelity(self, target: object) -> Quantity:
        """(d F + 1) / (d + 1), the mean over pure inputs. With loss, over those that pass."""
        unitary_for(self.data, target, self.options.lossy)
        fidelity = measures.fidelity(self.draws, self._resolved(target))
        found = channels.average_fidelity(fidelity, self.data.dimension)
        return self._held_to_quote(found, "average_gate_fidelity", target)

    def unbiased_process_fidelity(self, target: object) -> Quote:
        """The `quote` of `process_fidelity`, unclipped, for a target with one Kraus operator."""
        return unbiased_overlap(self, self._resolved(target))

    def unbiased_average_gate_fidelity(self, target: object) -> Quote:
        """The `quote` of `average_gate_fidelity`, unclipped."""
        self._resolved(target)
        return unbiased("target", lambda: quotable.average_gate_fidelity(self._quoter, target))

    def unitarity(self) -> Quantity:
        """How well the process keeps states pure: 1 for any unitary (Wallman et al. 2015)."""
        return self._held_to_quote(channels.unitarity(self.draws), "unitarity")

    def output(self, state: object) -> Quantity:
        """The density matrix that comes out for an input such as "D", a ket or a density matrix."""
        found = self._sent(state)
        return self._quantity(found / np.trace(found, axis1=2, axis2=3).real[..., None, None])

    def transmission(self, state: object) -> Quantity:
        """How often this input gets through, against the mean over all inputs."""
        return self._quantity(np.trace(self._sent(state), axis1=2, axis2=3).real.round(12))

    def _sent(self, state: object) -> ComplexArray:
        return channels.outputs(self.draws, input_for(self.data, state))

    def quantity(self, function: Callable[[ComplexArray], Any]) -> Quantity:
        """Any function of one `choi` matrix that returns a number or an array of them."""
        return self._quantity(of_each_draw(function, self.choi.draws, "the Choi matrix"))
