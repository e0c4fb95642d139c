"""What the results for a state and for a process share: draws, apparatus, verdicts and files."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rhobar import measures
from rhobar.arguments import brief, flag
from rhobar.array_types import ComplexArray, FloatArray
from rhobar.errors import InputError, RhobarWarning
from rhobar.experiment import BaseExperiment
from rhobar.faults import KINDS, SCATTER
from rhobar.inference import quotable
from rhobar.inference.build import build_model
from rhobar.inference.correction_steps import correction_steps
from rhobar.inference.free_directions import free_directions
from rhobar.inference.model import Fault, Model
from rhobar.inference.prior_free import unbiased
from rhobar.inference.quoter import Quoter
from rhobar.options.chosen import Options, is_lossy
from rhobar.options.imperfections import NONE, named_sizes
from rhobar.options.table import PRIORS
from rhobar.posterior.deferred import PairsByRow, as_held
from rhobar.posterior.doubts import contradiction, doubts_about, is_misfit
from rhobar.posterior.imperfections import Imperfections, faults_among, imperfections_of
from rhobar.posterior.pairing import Origin, origin_of
from rhobar.posterior.quantity import Quantity, drawn_from, twin
from rhobar.records.cause import Cause, taken
from rhobar.records.compact import RowPairs
from rhobar.records.outputs import Output, described, standard_outputs
from rhobar.records.quote import Quote
from rhobar.records.step import Step
from rhobar.records.verdicts import (
    Diagnostics,
    FitCheck,
    IdealModel,
    PriorCheck,
    is_coarse,
    is_sensitive,
)
from rhobar.targets import projector_of
from rhobar.terminal import for_stdout


@dataclass(frozen=True, eq=False, repr=False)
class BasePosterior:
    """`Posterior` documents the fields. The draws have unit trace: ρ, or a process's Choi state."""

    data: BaseExperiment
    options: Options
    draws: ComplexArray
    apparatus: dict[str, FloatArray]
    relative_efficiencies: bool
    diagnostics: Diagnostics
    fit: FitCheck | None
    prior_check: PriorCheck | None
    notes: tuple[str, ...]
    versions: dict[str, str]
    outputs: tuple[Output, ...] = ()
    ideal: IdealModel | None = None
    causes: tuple[Cause, ...] = ()

    def __post_init__(self) -> None:
        is_absolute = "efficiencies" in self.apparatus and not self.relative_efficiencies
        known = *self.outputs, *standard_outputs(self.data, is_absolute, self.relative_efficiencies)
        # The pairs follow from the efficiencies, so reports give those first.
        names = sorted(self.apparatus, key=lambda name: name != "efficiencies")
        # Asking for the pairs of a long log would draw them.
        ranks = {name: 1 if name == "pairs" else self.apparatus[name].ndim - 2 for name in names}
        outputs = (described(name, ranks[name], known) for name in names)
        object.__setattr__(self, "outputs", tuple(outputs))

    @cached_property
    def _origin(self) -> Origin:
        return origin_of(self.draws, self.diagnostics.ess_bulk, is_new_run=False)

    def _quantity(self, draws: Any) -> Quantity:
        return drawn_from(self._origin, draws)

    @cached_property
    def _states(self) -> Quantity:
        return self._quantity(self.draws)

    @property
    def seed(self) -> int:
        """The seed that repeats the run."""
        return self.options.seed

    @property
    def pairs(self) -> Quantity:
        """The pairs emitted in each setting; without absolute efficiencies, as if lossless."""
        return self._output("pairs")

    @property
    def efficiencies(self) -> Quantity | None:
        """As (groups, detectors), with one group or one per setting. None if taken as equal."""
        return self._optional("efficiencies")

    @property
    def dark_rates(self) -> Quantity | None:
        """Each detector's dark counts per second, if they were inferred from a Dark row."""
        return self._optional("dark_rates")

    @property
    def scatter(self) -> Quantity | None:
        """The relative scatter of each count's mean, if the model has excess noise."""
        return self._optional("scatter")

    @property
    def imperfections(self) -> Imperfections:
        """A dict from the name of each imperfection in the model to its size. It prints in words.

        A size is the standard deviation of the term's errors, as a fraction or in radians. Each
        error is in `apparatus`, as in ``apparatus["misalignment_errors"]``, in degrees or percent.
        """
        return imperfections_of(self.data, self.apparatus, self.outputs, self.causes, self._origin)

    def _optional(self, name: str) -> Quantity | None:
        return self._output(name) if name in self.apparatus else None

    def _output(self, name: str) -> Quantity:
        if isinstance(as_held(self.apparatus)[name], RowPairs):
            return PairsByRow(self._origin, self.apparatus, self._known_of_pairs)
        return self._quantity(self.apparatus[name])

    @cached_property
    def _known_of_pairs(self) -> dict[str, Any]:
        return {}

    @property
    def prior_sensitive(self) -> bool:
        """Whether the prior decides the answer, by the figures in `prior_check`."""
        return is_sensitive(self.prior_check)

    @property
    def doubts(self) -> list[RhobarWarning]:
        """The warnings that the estimate issued."""
        return doubts_about(
            self.data,
            self.options,
            self.draws.shape[1],
            self.diagnostics,
            self.fit,
            self.prior_check,
        )

    @cached_property
    def free_directions(self) -> int:
        """How many directions of ρ, or of the process, the data leave to the prior."""
        return free_directions(self.data, self.options, self.relative_efficiencies)

    @cached_property
    def trace_distance_deviation(self) -> float:
        """The paper's ΔD: the mean trace distance of the draws from their mean."""
        return float(measures.trace_distance(self.draws, mean_state(self)).mean())

    @property
    def verdict(self) -> str:
        """One of "ok", "corrected" and "unreliable". The summary opens with it, and says why."""
        is_loose = self.free_directions or is_coarse(self.prior_check)
        is_doubted = self.data.doubts or is_misfit(self.fit, self.causes)
        if is_loose or is_doubted or not self.diagnostics.converged:
            return "unreliable"
        return "corrected" if self.imperfections or self.scatter is not None else "ok"

    def quote(self, measure: str, *arguments: Any, **named: Any) -> Quote:
        """The number to quote for a measure. It needs no prior, and has an error budget.

        Parameters
        ----------
        measure : str
            Of a state: "fidelity", "root_fidelity", "local_fidelity", "trace_distance", "purity",
            "linear_entropy", "entropy", "eigenvalues", "concurrence", "tangle", "negativity",
            "log_negativity", "chsh", "measured_chsh", "expectation", "visibilities", "bell_phase"
            or "bloch_vector". Of a process: "process_fidelity" or "fidelity",
            "average_gate_fidelity", "unitarity", "purity", "uneven_loss" or "transmission".
        *arguments, **named
            Those of the method of that name, as in ``post.quote("fidelity", "psi+")``.

        Raises
        ------
        InputError
            If the settings leave the measure unmeasured.
        """
        found = quotable.quoted(self._quoter, measure, *arguments, **named)
        if measure.endswith("fidelity"):
            self._resolved(*arguments, **named)
        return found

    def _resolved(self, target: object) -> ComplexArray:
        """A target as a state like the draws. It warns if the target seems meant otherwise."""
        raise NotImplementedError

    def _held_to_quote(self, draws: Any, measure: str, *arguments: Any) -> Quantity:
        """A `Quantity`, with a warning if the measure's quote contradicts it."""
        found = self._quantity(draws)
        # Where the chains or the fit have a warning of their own, the two need not agree.
        if self.fit is None or not (self.fit.ok and self.diagnostics.converged):
            return found
        with suppress(InputError):
            quote = quotable.quoted(self._quoter, measure, *arguments)
            if doubt := contradiction(measure, found, quote):
                warnings.warn(doubt, stacklevel=3)
        return found

    @cached_property
    def _quoter(self) -> Quoter:
        model, obstacle = self._model(), ""
        known = {each.name for each in model.core.outputs(model.core.start()[np.newaxis])}
        known |= {each.name for each in standard_outputs(self.data, False, False)}
        known |= {*KINDS, *(f"{name}_errors" for name in KINDS)}
        if lacking := [name for name in self.apparatus if name not in known]:
            obstacle = (
                f"this run inferred {brief(lacking[0])}, which this build of rhobar cannot model, "
                "so nothing can be quoted; open it with the build that made it"
            )
        return Quoter(self.data, model, is_lossy(self.options), obstacle)

    @cached_property
    def _uncorrected_quoter(self) -> Quoter:
        """With no fault and no scatter."""
        model = replace(self._quoter.model, faults=(), scatter=0)
        return Quoter(self.data, model, is_lossy(self.options), self._quoter.obstacle)

    @cached_property
    def _steps(self) -> list[Step]:
        order = [each.name for each in self.causes]
        return correction_steps(self.data, self.options, self._quoter.model, order)

    def __getstate__(self) -> dict[str, Any]:
        """The core's working tables are made again when they are needed."""
        return {name: each for name, each in vars(self).items() if not isinstance(each, Quoter)}

    def _model(self) -> Model:
        """The one that was sampled, with the sizes that were found taken as known."""
        prior = self.options.prior if self.options.prior in PRIORS else "uniform"
        own = replace(self.options, imperfections=NONE, noise="shot", prior=prior)
        model = build_model(self.data, own)
        names = {*faults_among(self.apparatus), SCATTER} & self.apparatus.keys()
        if not names:
            return model
        sizes = {name: float(np.sqrt(np.mean(self.apparatus[name] ** 2))) for name in names}
        weighed = {each.name: each for each in taken(self.causes)}
        if self.options.noise == "excess":  # The chains then inferred it.
            weighed.pop(SCATTER, None)
        sizes |= {name: each.size_in_model for name, each in weighed.items()}
        stated = named_sizes(self.options.imperfections)
        room = next((each.room for each in self.causes if each.room is not None), None)
        if room is None:
            room = float(np.clip(1 - np.linalg.eigvalsh(mean_state(self))[-1], 0, 1))
        faults = (
            Fault(
                name,
                sizes[name],
                weighed[name].places if name in weighed else (),
                0 if stated.get(name) else room,
                name in weighed and name not in stated,
            )
            for name in KINDS
            if name in names
        )
        return replace(model, faults=tuple(faults), scatter=sizes.get(SCATTER, 0))

    # Reports, files and exports import this module, so the methods below import them when called.

    def summary(self, target: object = None, *, full: bool = False) -> str:
        """The text that ``print`` shows, with the fidelity to a target of your choice.

        With `full` it also has every check and error budget, the apparatus and the conventions.
        Symbols that standard output cannot encode are spelt out, as "rho" for ρ.
        """
        from rhobar.report.text import summary

        return for_stdout(summary(self, target, full=flag("full", full)))

    def methods(self, target: object = None) -> str:
        """A paragraph for a paper: the model, prior, corrections, checks, versions and citation.

        It ends with the quoted figures, and says so if any check failed.
        """
        from rhobar.report.methods import methods

        return for_stdout(methods(self, target))

    def command(self, target: object = None) -> str:
        """The shell command that repeats this run, from the folder in which the file was read.

        Counts that were not read from a file are taken from counts.json, so first call
        ``post.data.write("counts.json")``.
        """
        from rhobar.report.command import command

        return command(self, target)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the data, options, seed and draws to one file, for `rhobar.load`.

        It replaces an earlier saved posterior, and any other file only with `force`.
        """
        from rhobar.storage import save

        save(self, path, force)

    def report(
        self, path: str | os.PathLike[str], target: object = None, *, force: bool = False
    ) -> None:
        """Write one self-contained HTML page.

        It replaces an earlier report, and any other file only with `force`.
        """
        from rhobar.report.html import write_report

        write_report(self, path, target, force=force)

    def to_arviz(self) -> Any:
        """See `rhobar.export.to_arviz`."""
        from rhobar.export import to_arviz

        return to_arviz(self)

    def to_qutip(self) -> Any:
        """See `rhobar.export.to_qutip`."""
        from rhobar.export import to_qutip

        return to_qutip(self)

    def to_qiskit(self) -> Any:
        """See `rhobar.export.to_qiskit`."""
        from rhobar.export import to_qiskit

        return to_qiskit(self)

    def to_pandas(self) -> Any:
        """See `rhobar.export.to_pandas`."""
        from rhobar.export import to_pandas

        return to_pandas(self)

    def _repr_html_(self) -> str:
        from rhobar.report.html import html_fragment

        return html_fragment(self)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        chains, draws = self.draws.shape[:2]
        return (
            f"<{type(self).__name__}: dims={self.data.subsystems}, {chains} × {draws} draws, "
            f"converged={self.diagnostics.converged}>"
        )


def as_new_run(post: BasePosterior) -> BasePosterior:
    """Independent of every other, even of one with the same counts and seed."""
    origin = origin_of(post.draws, post.diagnostics.ess_bulk, is_new_run=True)
    object.__setattr__(post, "_origin", origin)
    return post


def mean_state(post: BasePosterior) -> ComplexArray:
    """The mean of the draws."""
    mean: ComplexArray = twin(post._states).mean
    return mean


def unbiased_overlap(post: BasePosterior, state: ComplexArray) -> Quote:
    """The fidelity of the draws' state to a checked pure one, with no prior."""
    return unbiased("target", lambda: quotable.overlap(post._quoter, projector_of(state)))


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped `estimate` or `estimate_process`. The draws made so far are in `posterior`."""

    def __init__(self, assemble: Callable[[], BasePosterior]) -> None:
        super().__init__("the draws made so far are in this exception's .posterior")
        self._assemble = assemble

    @cached_property
    def posterior(self) -> Any:
        """Put together on first use, so that stopping is immediate. It has no checks."""
        return self._assemble()

    def __reduce__(self) -> tuple[type[KeyboardInterrupt], tuple[()]]:
        return KeyboardInterrupt, ()
