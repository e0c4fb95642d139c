"""`read`: tell which format a file has, and hand it to that format's reader."""

import os
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from rhobar.arguments import refusal
from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.experiment.build import PerSetting
from rhobar.io.formats import FORMATS
from rhobar.io.source import Source
from rhobar.io.tables.convert import TABLE_OPTIONS, table_experiment
from rhobar.io.tables.frames import frame_grid
from rhobar.messages import message_of, the_option

_Path = str | os.PathLike[str]


def read(
    path: _Path,
    *,
    columns: Mapping[Any, str | None] | Sequence[str | None] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | int | None = None,
    circular: str | None = None,
    bases: Mapping[str, ArrayLike] | None = None,
    angle_unit: Literal["deg", "rad"] | None = None,
    plate_order: Literal["quarter-half", "half-quarter"] | None = None,
    bit_order: Literal["big", "little"] | None = None,
    conf: _Path | None = None,
    singles_order: str | None = None,
    scale: float | None = None,
    time: PerSetting = None,
    intensity: PerSetting = None,
    pairs: PerSetting = None,
    dark_rates: ArrayLike | None = None,
    window: ArrayLike | None = None,
    crosstalk: Sequence[ArrayLike] | None = None,
    efficiencies: ArrayLike | None = None,
    accidentals: PerSetting = None,
    dead_time: ArrayLike | None = None,
    readout: Sequence[ArrayLike] | None = None,
    retardances: ArrayLike | None = None,
) -> Experiment:
    """Read counts from a file, whose layout is detected from its content.

    Tables (CSV, TSV, text, xlsx) with a row a setting or a row a projector, JSON counts,
    qiskit-experiments entries, Kwiat text and JSON, and the files of `Experiment.write` are read.
    The result's ``notes`` say how the file was understood.

    Parameters
    ----------
    path : str or path-like
    columns : mapping or sequence, optional
        From a table's own column names, or their numbers from 1, to ``basis``, ``basis_A``,
        ``counts``, ``rate``, ``c00``, ``A0``, ``time``, ``intensity``, ``pairs``, ``hwp_A``,
        ``qwp_A``, ``accidentals`` or ``ignore``. A sequence names the columns in order.
    encoding, delimiter, decimal : str, optional
        Detected unless given.
    sheet : str or int, optional
        A workbook's sheet, by name or by its number from 1. Needed if several hold counts.
    circular : {"H-iV", "H+iV"}, optional
        The ket of R in labels and for waveplates. The default is "H-iV".
    bases : mapping, optional
        Your own labels, as in `Experiment.from_counts`.
    angle_unit, plate_order : str, optional
        For waveplate angles: their unit, and the order in which the light meets the plates.
    retardances : array_like, optional
        The true ones in degrees, as (half, quarter) for all parties or for each.
    bit_order : {"big", "little"}, optional
        For JSON counts: "little" if an outcome's last digit goes with its label's first letter.
    conf, singles_order : optional
        The conf file of Kwiat text or JSON, and the order of the singles in Kwiat text.
    scale : float, optional
        For averages, the number of repeats. Counts and times are multiplied by it.
    time, intensity, pairs, accidentals : optional
        For tables and JSON counts that lack them, as in `Experiment.from_counts`.
    dark_rates, window, dead_time, crosstalk, readout, efficiencies : optional
        As in `Experiment.from_counts`. They replace what a Kwiat file or a saved one holds.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous, or an option does not apply to its layout.
    """
    given = dict(locals())
    options = {key: value for key, value in given.items() if value is not None and key != "path"}
    source = Source(path, options)
    try:
        found = next(each for each in FORMATS if each.recognises(source))
        _check_options(options, found.options, found.name)
        return found.read(source)
    except InputError as error:
        if source.name in str(error).partition(": ")[0]:
            raise
        # A value that the file itself holds is no flag's fault.
        is_files_own = error.option not in options and str(error).startswith(f"{error.option}:")
        cause = str(error) if is_files_own else message_of(error)
        raise InputError(f"{source.name}: " + cause) from None


def read_frame(frame: Any, options: Mapping[str, Any]) -> Experiment:
    """The work of `Experiment.from_frame`."""
    given = {key: value for key, value in options.items() if value is not None}
    _check_options(given, TABLE_OPTIONS, "a table in memory")
    return table_experiment(frame_grid(frame), "", given)


def _check_options(options: Mapping[str, Any], allowed: Collection[str], layout: str) -> None:
    for option in options:
        if option not in allowed:
            raise InputError(the_option(option) + f" does not apply to {layout}")
    own = options.get("bases", {})
    if not isinstance(own, Mapping) or not all(isinstance(label, str) for label in own):
        raise refusal("bases", "a mapping from labels to kets", own)
