"""The `ProcessExperiment` class: prepared states, and what was measured behind a process."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rhobar.array_types import ComplexArray, IntArray
from rhobar.experiment import build, build_process, completeness
from rhobar.experiment.base import BaseExperiment, with_warnings
from rhobar.experiment.bases import DEFAULT_CIRCULAR
from rhobar.experiment.check_fields import row_place
from rhobar.experiment.keys import Coding
from rhobar.experiment.patterns import watched_effects
from rhobar.experiment.preparations import checked_preparations

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False, repr=False)
class ProcessExperiment(BaseExperiment):
    """What was sent into a gate, a fibre or a memory, and what was counted behind it.

    Make one with `rhobar.read_process` or a ``from_`` method, and pass it to `estimate_process`.
    It has every attribute of an `Experiment`, which here describe the output, and two more. A
    setting's label reads as "H→Z". The input and the output have the same dimension.

    Attributes
    ----------
    preparations : tuple of (P_k, d_k, d_k) ndarray
        The distinct density matrices of each party of the input. Inputs that were given as states
        of the whole system have one party.
    prepared : (S, parties of the input) ndarray
        The preparation that each party had in each setting.
    """

    preparations: tuple[ComplexArray, ...] = ()
    prepared: IntArray = field(default_factory=lambda: np.zeros((0, 0), dtype=np.int64))

    def _checked_fields(self) -> dict[str, Any]:
        found = super()._checked_fields()
        labels, dimension = found["labels"], math.prod(found["subsystems"])
        found["preparations"], found["prepared"] = checked_preparations(
            self.preparations, self.prepared, len(labels), dimension, row_place(labels)
        )
        return found

    @property
    def free_directions(self) -> int:
        """`count_free_directions` for the default model."""
        return self.count_free_directions(self.one_detector)

    def count_free_directions(self, constant_source: bool, lossy: bool = False) -> int:
        """How many directions of the process no coincidence count depends on.

        Parameters
        ----------
        constant_source : bool
            Whether the settings share one unknown rate, or each has its own.
        lossy : bool
            A process that preserves the trace has d⁴ − d² directions, and a lossy one d⁴ − 1.
        """
        factors = factors_of(self)
        watched = factors.watched(self.detectors)
        return completeness.count_free_directions(
            watched, factors.choices, constant_source, 0 if lossy else factors.inputs
        )

    @classmethod
    def from_counts(
        cls,
        counts: Mapping[tuple[str, str], Any] | Sequence[tuple[tuple[str, str], Any]],
        *,
        circular: str = DEFAULT_CIRCULAR,
        bases: Mapping[str, ArrayLike] | None = None,
        bit_order: Literal["big", "little"] | None = None,
        select: Mapping[int, int] | None = None,
        **options: Unpack[build.Apparatus],
    ) -> ProcessExperiment:
        """An experiment from counts by (prepared, measured), as ``{("H", "Z"): [980, 20]}``.

        Parameters
        ----------
        counts : mapping, or sequence of ((prepared, measured), counts)
            What was prepared has a name for each party: H, V, D, A, R, L, +, -, +i, -i, a level
            such as 0, an eigenstate such as X+ or Z-, or a ket of `bases`. What was measured, and
            its counts, are as in `Experiment.from_counts`.
        circular, bases, bit_order, select, **options
            As in `Experiment.from_counts`. A mapping by setting has the same keys as `counts`.
        """
        coding = Coding.of(bit_order, select)
        return with_warnings(
            cls(**build_process.counts_fields(counts, circular, bases, options, coding))
        )

    @classmethod
    def from_bases(
        cls,
        preparations: Sequence[Any] | ArrayLike,
        bases: Sequence[Any] | ArrayLike,
        counts: Sequence[Any] | ArrayLike,
        *,
        labels: Sequence[str] | None = None,
        circular: str = DEFAULT_CIRCULAR,
        bit_order: Literal["big", "little"] | None = None,
        **options: Unpack[build.Apparatus],
    ) -> ProcessExperiment:
        """An experiment with any prepared states, and any basis for each party of the output.

        Parameters
        ----------
        preparations : sequence
            For each setting a label, a ket or a density matrix of the whole input, or a sequence
            with one of these for each party. A mixed state describes a known error of preparation.
            With ``bit_order="little"``, Qiskit's states are turned round to put qubit 0 first.
        bases, counts, labels, circular, bit_order, **options
            As in `Experiment.from_bases`.
        """
        given = preparations, bases, counts, labels, circular, options, Coding.of(bit_order)
        return with_warnings(cls(**build_process.bases_fields(*given)))

    @classmethod
    def from_effects(
        cls,
        preparations: Sequence[Any] | ArrayLike,
        effects: ArrayLike,
        counts: Sequence[Any] | ArrayLike,
        *,
        labels: Sequence[str] | None = None,
        dims: Sequence[int] | None = None,
        circular: str = DEFAULT_CIRCULAR,
        **options: Unpack[build.Apparatus],
    ) -> ProcessExperiment:
        """An experiment with general measurements on the whole output.

        Parameters
        ----------
        preparations, circular
            As in `from_bases`.
        effects, counts, labels, dims, **options
            As in `Experiment.from_effects`.
        """
        given = preparations, effects, counts, labels, circular, {**options, "dims": dims}
        return cls(**build_process.effects_fields(*given))

    # rhobar.io imports this module, so the methods below import it when they are called.

    @staticmethod
    def from_frame(frame: Any, **options: Any) -> ProcessExperiment:
        """An experiment from a table in memory, with the options of `rhobar.read_process`."""
        from rhobar.io.reading import read_frame

        return with_warnings(read_frame(frame, options, ProcessExperiment))

    @staticmethod
    def from_qiskit(
        data: Any,
        *,
        select: Mapping[Any, Any] | None = None,
        bases: Mapping[str, ArrayLike] | None = None,
    ) -> ProcessExperiment:
        """An experiment from a qiskit-experiments ``ProcessTomography`` run, mitigated or not.

        Parameters
        ----------
        data : ExperimentData, or the list of its entries
            The matrices come out as Qiskit's own do, with qubit 0 rightmost.
        select : mapping, optional
            Keeps the shots in which these classical bits have these values, as ``{0: 1}``.
            ``{"component": 1}`` chooses the second experiment of a parallel or batch run.
        bases : mapping, optional
            What each ``p_idx`` prepared, by the names ``"p0"``, ``"p1"`` and so on, in place of
            what the run records: a ket, a density matrix, or a matrix for each qubit from qubit 0.
        """
        from rhobar.io.dialects.qiskit.entries import read_run

        return with_warnings(read_run(data, select, ProcessExperiment, bases))


class Factors(NamedTuple):
    """An experiment as measurements on the matrix that it estimates: ρ, or a Choi state.

    A preparation σ of dimension d acts on the input as the one effect d σᵀ. The inputs come first.
    """

    effects: tuple[ComplexArray, ...]
    choices: IntArray
    inputs: int
    subsystems: tuple[int, ...]

    @property
    def dimension(self) -> int:
        return math.prod(self.subsystems)

    def watched(self, detectors: Sequence[int]) -> list[ComplexArray]:
        return watched_effects(self.effects, [*[1] * self.inputs, *detectors])


def factors_of(data: BaseExperiment) -> Factors:
    if not isinstance(data, ProcessExperiment):
        return Factors(data.effects, data.choices, 0, data.subsystems)
    inputs = [each.shape[-1] * each.conj()[:, np.newaxis] for each in data.preparations]
    choices = np.hstack([data.prepared, data.choices])
    return Factors((*inputs, *data.effects), choices, len(inputs), data.subsystems * 2)


def has_fixed_totals(data: BaseExperiment) -> bool:
    """Whether every setting ran to the same number of counts, which then say nothing of loss."""
    totals = data.coincidences.reshape(data.settings, -1).sum(axis=1)
    return not data.one_detector and data.settings > 1 and bool((totals == totals[0]).all())


def subject_of(data: BaseExperiment) -> str:
    return "process" if isinstance(data, ProcessExperiment) else "state"
