"""The `Posterior` class: draws of the state, and an error bar on any function of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rhobar import measures
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.inference import quotable
from rhobar.inference.prior_free import unbiased
from rhobar.measures import polarisation
from rhobar.options.table import LARGEST_IN_FULL
from rhobar.posterior import parameters
from rhobar.posterior.base import BasePosterior, mean_state, unbiased_overlap
from rhobar.posterior.quantity import Quantity, of_each_draw, twin
from rhobar.records.quote import Quote
from rhobar.targets import observable_for, state_for


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(BasePosterior):
    """The result of `estimate`.

    A `target` is a name ("phi+", "psi-", "ghz", "w", "HV", ...), a ket, a density matrix, or a
    QuTiP or Qiskit state. Parties are numbered from 0, the left Kronecker factor.

    `quote` gives the number to publish for each measure. The methods of the measures' own names
    give their posterior. Those of fidelity, mixedness and entanglement warn if their quote
    contradicts them.

    Attributes
    ----------
    data : Experiment
    options : Options
        Those that repeat the run, with its seed.
    draws : (chains, draws, d, d) ndarray
    apparatus : dict of ndarray
        The draws of every result beside ρ, such as `pairs` and `efficiencies`.
    relative_efficiencies : bool
        Whether `efficiencies` are against each party's best detector.
    diagnostics : Diagnostics
    fit : FitCheck or None
    prior_check : PriorCheck or None
        Each is None if that check was not run.
    notes : tuple of str
        What the model left out of the data, and why.
    versions : dict of str
    outputs : tuple
        The ``name``, ``title``, ``unit``, ``axes`` and ``note`` of each entry of `apparatus`.
    ideal : IdealModel or None
        What the counts give without `imperfections` and plate errors, if there are any.
    causes : tuple of Cause
        Each fault that was weighed, the most probable first.
    """

    data: Experiment

    @property
    def rho(self) -> Quantity:
        """The density matrix, with an error bar on each entry."""
        return twin(self._states)

    @property
    def mean(self) -> ComplexArray:
        """The Bayesian mean estimate."""
        return mean_state(self)

    @property
    def parameter_names(self) -> list[str]:
        """The rows of `covariance`: the paper's angles, then any efficiencies."""
        names = parameters.angle_names(self.data.dimension)
        if "efficiencies" in self.apparatus:
            shared = self.apparatus["efficiencies"].shape[2] == 1
            groups = [""] if shared else [f"[{label}]" for label in self.data.labels]
            names += [name + group for group in groups for name in self.data.detector_names]
        return names

    @cached_property
    def covariance(self) -> FloatArray:
        """The covariance matrix of the parameters in `parameter_names`, up to dimension 128."""
        if (d := self.data.dimension) > LARGEST_IN_FULL:
            raise InputError(
                f"covariance: at dimension {d} it would take {8 * d**4 >> 30} GiB; use numpy.cov "
                "on the draws of the quantities that you need"
            )
        columns = parameters.angles(self.draws.reshape(-1, *self.draws.shape[2:]))
        if "efficiencies" in self.apparatus:
            columns = np.hstack([columns, self.apparatus["efficiencies"].reshape(len(columns), -1)])
        return np.asarray(np.cov(columns, rowvar=False))

    def target(self, target: object) -> ComplexArray:
        """The ket or matrix that a target stands for, in this experiment's conventions."""
        return state_for(self.data, target, self.mean)

    _resolved = target

    def fidelity(self, target: object) -> Quantity:
        """The squared fidelity, ⟨ψ|ρ|ψ⟩ for a pure target."""
        return self._held_to_quote(
            measures.fidelity(self.draws, self.target(target)), "fidelity", target
        )

    def unbiased_fidelity(self, target: object) -> Quote:
        """The fidelity to a pure target, with no prior on ρ. See `rhobar.unbiased_fidelity`."""
        return unbiased_overlap(self, self.target(target))

    def unbiased_expectation(self, observable: object) -> Quote:
        """Tr ρO, with no prior on ρ. See `rhobar.unbiased_expectation`."""
        return unbiased("observable", lambda: quotable.expectation(self._quoter, observable))

    def root_fidelity(self, target: object) -> Quantity:
        """The square root of `fidelity`, which the paper quotes."""
        return self._held_to_quote(
            measures.root_fidelity(self.draws, self.target(target)), "root_fidelity", target
        )

    def local_fidelity(self, target: object) -> Quantity:
        """The largest `fidelity` that a unitary on each party can reach.

        Past two qubits each draw needs a search, so about 400 evenly spaced ones are used.
        """
        step = 1 if self.data.dimension <= 4 else self._origin.step
        draws, dims = self.draws[:, ::step], self.data.subsystems
        found = measures.local_fidelity(draws, self.target(target), dims)
        return self._held_to_quote(found, "local_fidelity", target)

    def trace_distance(self, target: object) -> Quantity:
        """½ Tr |ρ − target|."""
        found = measures.trace_distance(self.draws, self.target(target))
        return self._held_to_quote(found, "trace_distance", target)

    def purity(self) -> Quantity:
        """Tr ρ²."""
        return self._held_to_quote(measures.purity(self.draws), "purity")

    def eigenvalues(self) -> Quantity:
        """Largest first."""
        return self._quantity(measures.eigenvalues(self.draws))

    def entropy(self, order: float = 1) -> Quantity:
        """The von Neumann entropy, or the Rényi entropy of another order, in bits."""
        return self._held_to_quote(measures.renyi_entropy(self.draws, order), "entropy", order)

    def linear_entropy(self) -> Quantity:
        """1 − Tr ρ²."""
        return self._held_to_quote(measures.linear_entropy(self.draws), "linear_entropy")

    def concurrence(self) -> Quantity:
        """Wootters's concurrence of two qubits."""
        found = measures.concurrence(self._two_qubits("concurrence"))
        return self._held_to_quote(found, "concurrence")

    def tangle(self) -> Quantity:
        """The squared `concurrence`."""
        return self._held_to_quote(measures.tangle(self._two_qubits("tangle")), "tangle")

    def negativity(self, parties: int | Sequence[int] = 0) -> Quantity:
        """Between some parties and the rest; ½ for a Bell state."""
        found = measures.negativity(self.draws, self.data.subsystems, parties)
        return self._held_to_quote(found, "negativity", parties)

    def chsh(self) -> Quantity:
        """The largest CHSH value of two qubits; above 2 is a violation."""
        return self._held_to_quote(measures.largest_chsh(self._two_qubits("chsh")), "chsh")

    def chsh_settings(self) -> measures.ChshSettings:
        """The analyser directions at which the mean state reaches its largest CHSH value."""
        return measures.chsh_settings(self._two_qubits("chsh_settings").mean(axis=(0, 1)))

    def visibilities(self) -> Quantity:
        """Of two qubits' correlations in the bases H/V, D/A and R/L: |⟨ZZ⟩|, |⟨XX⟩| and |⟨YY⟩|.

        Each takes the sign that makes its mean positive.
        """
        return self._quantity(polarisation.visibilities(self._two_qubits("visibilities")))

    def bell_phase(self) -> Quantity:
        """The φ of HH + e^(iφ) VV, or of HV + e^(iφ) VH if that coherence is larger, in degrees."""
        return self._quantity(polarisation.bell_phases(self._two_qubits("bell_phase")))

    def bloch_vector(self) -> Quantity:
        """(⟨X⟩, ⟨Y⟩, ⟨Z⟩) of one qubit."""
        if self.data.subsystems != (2,):
            raise InputError(f"bloch_vector: expected one qubit, got {self.data.subsystems}")
        return self._quantity(polarisation.bloch_vectors(self.draws))

    def _two_qubits(self, measure: str) -> ComplexArray:
        if self.data.subsystems != (2, 2):
            raise InputError(f"{measure}: expected two qubits, got {self.data.subsystems}")
        return self.draws

    def expectation(self, observable: object) -> Quantity:
        """Tr ρO, for a Hermitian matrix or a Pauli string such as "XZ"."""
        return self._quantity(
            measures.expectation(self.draws, observable_for(self.data, observable))
        )

    def reduced_state(self, keep: int | Sequence[int]) -> Quantity:
        """The state of some parties, with the others traced out."""
        return self._quantity(measures.reduced_state(self.draws, self.data.subsystems, keep))

    def quantity(self, function: Callable[[ComplexArray], Any]) -> Quantity:
        """Any function of one density matrix that returns a number or an array of them."""
        return self._quantity(of_each_draw(function, self.draws, "ρ"))
