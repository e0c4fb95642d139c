"""The `Experiment` class. Checks and constructors do their work in the modules beside this one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from rhobar.arguments import flag
from rhobar.experiment import build, completeness, expectations
from rhobar.experiment.base import BaseExperiment, with_warnings
from rhobar.experiment.bases import DEFAULT_CIRCULAR
from rhobar.experiment.keys import Coding
from rhobar.experiment.passive import passive_fields
from rhobar.experiment.patterns import watched_effects

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, eq=False, repr=False)
class Experiment(BaseExperiment):
    """What was measured and what was counted. Immutable, and checked when it is made.

    Make one with `rhobar.read` or a ``from_`` method, and vary it with `dataclasses.replace`.
    There are S settings and n parties. Party k has dimension d_k, T_k outcomes and D_k ≤ T_k
    detectors, which watch its first D_k outcomes. Equality ignores `notes`, `name`,
    `doubts` and `bit_order`.

    Attributes
    ----------
    labels : tuple of str
        A name for each setting. Names may repeat.
    effects : tuple of (M_k, T_k, d_k, d_k) ndarray
        Each party's distinct measurements, each a complete POVM.
    choices : (S, n) ndarray
        The measurement that each party used in each setting.
    table : (S, D_1 + 1, ..., D_n + 1) ndarray
        Counts as counters give them. The last index of an axis ignores that party: ``[s, i, j]``
        are coincidences, ``[s, i, -1]`` singles, ``[s, -1, -1]`` pairs. NaN is "not recorded".
    time, intensity : (S,) ndarray
        Seconds, and the known relative intensity of the source.
    dark : ndarray or None
        Counts with the source blocked, laid out as ``table[s]``, taken over `dark_time` seconds.
    dark_rates, efficiencies : (detectors,) ndarray or None
        Known dark counts per second, and known absolute efficiencies, as in `detector_names`.
    window : (D_1, ..., D_n) ndarray or None
        Full width w in seconds: two-fold accidentals are w × singles × singles / time.
    crosstalk : tuple of (T_k, T_k) ndarray or None
        Entry [recorded, true]; columns sum to 1. A single matrix acts on the joint outcomes.
    pair_efficiencies : (S, D_1, ..., D_n) ndarray or None
        Known relative efficiency of each coincidence channel.
    circular : {"H-iV", "H+iV"} or None
        The ket that R stood for, if the input needed one.
    notes : tuple of str
        How the input was understood.
    name : str
        The file's name, if there was a file.
    subsystems : tuple of int
        Dimensions of the parts between which entanglement is measured.
    accidentals : (S, D_1, ..., D_n) ndarray or None
        Coincidences counted in a delayed window, over the same time as each setting.
    dead_time : (detectors,) ndarray or None
        Seconds for which a detector is blind after each count that it records.
    crosstalk_shots : tuple of ndarray or None
        The calibration shots behind each column of each `crosstalk` matrix. None if it is exact.
    plate_angles : tuple of (M_k, 2) ndarray or None
        The half-wave and the quarter-wave plate of each measurement, in degrees; NaN if absent.
    plate_order : {"quarter-half", "half-quarter"} or None
        The order in which the light meets the plates.
    retardances : (n, 2) ndarray or None
        Those of each party's two plates in degrees, if they are not 180 and 90. `effects` holds
        their effect already.
    doubts : tuple of str
        What may have been meant otherwise in the input. Each was given as an `InputWarning`.
    bit_order : {"little"} or None
        Set if the lowest bit of the outcomes went to the first party, which is then Qiskit's
        qubit 0. Qiskit's states are turned round to match.
    handedness : {"H-iV", "H+iV"} or None
        That of the plates, as in `waveplate_basis`. None if it follows `circular`.
    passive : tuple of tuple of str or None
        Set by `from_passive`: the projector that each of each party's detectors watches.
    """

    @property
    def free_directions(self) -> int:
        """`count_free_directions` for the default source: constant with one detector per party."""
        return self.count_free_directions(self.one_detector)

    def count_free_directions(self, constant_source: bool) -> int:
        """How many of the d² − 1 directions of ρ no coincidence count depends on.

        Parameters
        ----------
        constant_source : bool
            Whether the settings share one unknown rate, or each has its own.

        Returns
        -------
        int
            0 for an informationally complete experiment. A lower bound where the settings have
            no product structure and settings × outcomes × d² is above 2²⁴.
        """
        if constant_source not in self._free_directions:
            watched = watched_effects(self.effects, self.detectors)
            self._free_directions[constant_source] = completeness.count_free_directions(
                watched, self.choices, constant_source
            )
        return self._free_directions[constant_source]

    @cached_property
    def _free_directions(self) -> dict[bool, int]:
        return {}

    @classmethod
    def from_counts(
        cls,
        counts: Mapping[str, Any] | Sequence[tuple[str, Any]],
        *,
        circular: str = DEFAULT_CIRCULAR,
        bases: Mapping[str, ArrayLike] | None = None,
        bit_order: Literal["big", "little"] | None = None,
        select: Mapping[int, int] | None = None,
        **options: Unpack[build.Apparatus],
    ) -> Experiment:
        """An experiment from counts by label.

        Parameters
        ----------
        counts : mapping, or sequence of (label, counts)
            A label has one letter per party. That is a basis (Z, X, Y) or a projector (H, V, D, A,
            R, L, +, -).
            Its counts are a list in the order 00, 01, 10, 11, or a mapping with keys such as
            ``"01"`` and ``"0x1"`` (x ignores a party; an absent coincidence is zero), or one
            number for one detector per party. The label ``"Dark"`` marks a blocked source.
            The letter I marks a party that was not measured. Keys may also be integers,
            hexadecimal or ±1, and counts may be a pandas Series by outcome, an array of shots,
            Qiskit's ``BitArray``, or Cirq's ``Result`` or its ``data``. One key ±1 for several
            qubits is the eigenvalue of the whole label, as in `from_expectations`.
        circular : {"H-iV", "H+iV"}
            The ket of R. Outcome 0 of Y is (H + iV)/√2 with either.
        bases : mapping, optional
            Your own labels, each for one ket or for a basis with one ket per row, or for a label.
        bit_order : {"big", "little"}, optional
            Whether a label's first letter goes with an outcome's first digit and highest bit, or
            with its last digit and lowest bit. Integer keys and a ``BitArray`` need it.
        select : mapping, optional
            Keeps the outcomes in which these classical bits have these values. Bit 0 is the last
            digit.
        singles : mapping by label or (rows, detectors) array_like, optional
            In the order A0, A1, B0, B1. They include the coincidences.
        time, intensity, pairs, pair_efficiencies, accidentals : optional
            One value, a sequence or a mapping by label. Of these only `time` covers Dark rows.
        dark_rates, window, dead_time, crosstalk, efficiencies : optional
            As the attributes of `Experiment`.
        readout : optional
            The raw counts of a readout calibration, laid out as `crosstalk`, which they replace.
            Entry [recorded, prepared] is a number of shots, and their noise is carried. It is
            transposed if its rows have equal totals and its columns do not.
        """
        return with_warnings(
            cls(
                **build.counts_fields(
                    counts, circular, bases, options, Coding.of(bit_order, select)
                )
            )
        )

    @classmethod
    def from_bases(
        cls,
        bases: Sequence[Any] | ArrayLike,
        counts: Sequence[Any] | ArrayLike,
        *,
        labels: Sequence[str] | None = None,
        circular: str = DEFAULT_CIRCULAR,
        bit_order: Literal["big", "little"] | None = None,
        **options: Unpack[build.Apparatus],
    ) -> Experiment:
        """An experiment in which each party measures in any basis.

        Parameters
        ----------
        bases : sequence
            ``bases[setting][party]`` is a label, one ket (one detector), or orthogonal kets as
            rows, such as `unitary_basis` and `waveplate_basis` give. Kets need no normalising.
            A whole setting may be one label, such as ``"ZX"`` or ``"Dark"``.
        counts : sequence or array_like
            One row per setting, each as in `from_counts`.
        labels : sequence of str, optional
            Names for the settings.
        circular, bit_order, **options
            As in `from_counts`.
        """
        return with_warnings(
            cls(
                **build.bases_fields(
                    bases, counts, labels, circular, None, options, Coding.of(bit_order)
                )
            )
        )

    @classmethod
    def from_effects(
        cls,
        effects: ArrayLike,
        counts: Sequence[Any] | ArrayLike,
        *,
        labels: Sequence[str] | None = None,
        dims: Sequence[int] | None = None,
        **options: Unpack[build.Apparatus],
    ) -> Experiment:
        """An experiment of general measurements on the whole system, which is one party.

        Parameters
        ----------
        effects : (settings, outcomes, d, d) array_like
            Positive matrices. What a setting's sum lacks of the identity is an unwatched outcome.
        counts : (settings, outcomes) array_like
        labels : sequence of str, optional
            Names for the rows of `counts`. A row named ``"Dark"`` has no effects.
        dims : sequence of int, optional
            Dimensions of the subsystems. The default is qubits if d is a power of two.
        **options
            As in `from_counts`.
        """
        given = build.effects_fields(effects, counts, labels, options)
        given["subsystems"] = dims
        return cls(**given)

    @classmethod
    def from_expectations(
        cls,
        values: Mapping[str, float],
        shots: int | Mapping[str, int],
        *,
        independent: bool = False,
    ) -> Experiment:
        """An experiment from the measured expectation values of Pauli strings.

        The qubits form one party, as in `from_effects`. Raw counts say more, so prefer them.

        Parameters
        ----------
        values : mapping
            Averages of ±1 with no correction, by labels such as ``"XX"`` and ``"ZI"``. The first
            letter is the left factor. If they are rounded, the error bars allow for that.
        shots : int or mapping
            The number of shots behind every value, or behind each by its label.
        independent : bool
            True if every value has shots of its own. By default, values such as those of ZI, IZ
            and ZZ are taken to come from the same shots wherever they can.
        """
        tallies = expectations.from_values(values, shots, flag("independent", independent))
        return with_warnings(cls(**build.tallied_fields(tallies)))

    @classmethod
    def from_passive(
        cls,
        counts: Mapping[str, ArrayLike],
        singles: Sequence[Mapping[str, ArrayLike]] | None = None,
        *,
        circular: str = DEFAULT_CIRCULAR,
        bases: Mapping[str, ArrayLike] | None = None,
        **options: Any,
    ) -> Experiment:
        """An experiment in which a beam splitter chooses the basis, as in most QKD receivers.

        Each projector has a detector of its own, whose efficiency `estimate` infers by default.
        The splitter's ratio is part of the efficiencies.

        Parameters
        ----------
        counts : mapping
            The coincidences of every combination of detectors, by a label with a projector for
            each party, such as ``"HD"``. Each is one count, or a list with one for each row of a
            log. A party's detectors are numbered in the order H, V, D, A, R, L, then your own.
        singles : sequence of mappings, optional
            For each party, the counts of its detectors by projector, as ``{"H": 19994, ...}``.
        circular, bases, **options
            As in `from_counts`. `dark_rates`, `dead_time` and `efficiencies` may be laid out as
            `singles` is, and `accidentals` as `counts` is. A known efficiency is the detector's own
            times its basis's share of the light, over the share that an even split would give.
        """
        return cls(**passive_fields(counts, {**options, "singles": singles}, circular, bases))

    # rhobar.io imports this module, so the methods below import it when they are called.

    @staticmethod
    def from_frame(frame: Any, **options: Any) -> Experiment:
        """An experiment from a table in memory, laid out as a file would be.

        Parameters
        ----------
        frame : pandas.DataFrame, pandas.Series, mapping of columns, or array or list of rows
            The labels may be a frame's index.
        **options
            Those of `rhobar.read` that concern tables, such as ``columns`` and ``circular``.
        """
        from rhobar.io.reading import read_frame

        return with_warnings(read_frame(frame, options, Experiment))

    @staticmethod
    def from_qiskit(data: Any, *, select: Mapping[Any, Any] | None = None) -> Experiment:
        """An experiment from a qiskit-experiments ``StateTomography`` run.

        Parameters
        ----------
        data : ExperimentData, or the list of its entries
            The state comes out as Qiskit's own matrix does, with qubit 0 rightmost.
        select : mapping, optional
            Keeps the shots in which these classical bits have these values, as ``{0: 1}``.
            ``{"component": 1}`` chooses the second experiment of a parallel or batch run.
        """
        from rhobar.io.dialects.qiskit.entries import read_run

        return with_warnings(read_run(data, select, Experiment))
