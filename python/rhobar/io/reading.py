"""`read` and `read_process`: tell which format a file has, and hand it to that format's reader."""

import inspect
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Literal

from numpy.typing import ArrayLike

from rhobar import advice
from rhobar.arguments import flag, refusal
from rhobar.errors import InputError, OtherKindError, is_ambiguous, reworded
from rhobar.experiment import BaseExperiment, Experiment, ProcessExperiment
from rhobar.experiment.base import Data, with_warnings
from rhobar.experiment.build import PerSetting
from rhobar.experiment.reading_record import reading_words, record_reading
from rhobar.experiment.unpolarised import assume_unpolarised
from rhobar.io.cells.grid import Options
from rhobar.io.decoding.foreign import kind_of_text
from rhobar.io.formats import FORMATS
from rhobar.io.grids.folder import folder_grid
from rhobar.io.grids.frames import frame_grid
from rhobar.io.grids.source import Opened, Source
from rhobar.io.kinds import IS_PROCESS, of_kind
from rhobar.io.meaning.assemble import TABLE_OPTIONS, table_experiment
from rhobar.io.meaning.passive import read_passive
from rhobar.io.meaning.prepared import with_side_of_names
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
    labels: Sequence[str] | str | None = None,
    rows: str | Sequence[int] | None = None,
    select: Mapping[Any, object] | None = None,
    key: str | None = None,
    unpolarised: bool | None = None,
    handedness: str | None = None,
    passive: bool | None = None,
) -> Experiment:
    """Read counts from a file or a folder, whose layout is detected from its content.

    Tables (CSV, TSV, text, xlsx, JSON, NumPy, MATLAB, HDF5), folders with a file for each setting,
    JSON counts, qiskit-experiments runs, Kwiat text and JSON, and the files of `Experiment.write`
    are read.
    The result's ``notes`` say how the file was understood.

    Parameters
    ----------
    path : str or path-like
    columns : mapping or sequence, optional
        From a table's own column names, or their numbers from 1, to ``basis``, ``basis_A``,
        ``counts``, ``rate``, ``c00``, ``A0``, ``time``, ``intensity``, ``pairs``, ``hwp_A``,
        ``qwp_A``, ``polariser_A``, ``outcome``, ``accidentals`` or ``ignore``. A sequence names the
        columns in order. Several columns named ``counts`` are repeats.
    labels : sequence of str, or str, optional
        For a file that has none: one for each setting, or letters such as "HVDARL", which stand
        for every combination with the first party slowest.
    rows : str or sequence of int, optional
        The lines to read, numbered from 1 as in an editor: "3-18,20".
    select : mapping, optional
        Keeps the rows in which these columns have these values. For JSON counts and Qiskit runs,
        keeps the outcomes in which these classical bits do; bit 0 is the last digit.
    key : str, optional
        Where in nested data the counts are, as "run/counts". Needed if several entries could be.
    encoding, delimiter, decimal : str, optional
        Detected unless given.
    sheet : str or int, optional
        A workbook's sheet, by name or by its number from 1. Needed if several hold counts.
    circular : {"H-iV", "H+iV"}, optional
        The ket of R in labels, and the default of `handedness`. Its own default is "H-iV".
    bases : mapping, optional
        Your own labels, as in `Experiment.from_counts`.
    angle_unit, plate_order : str, optional
        For waveplate angles: their unit, and the order in which the light meets the plates.
    handedness : {"H-iV", "H+iV"}, optional
        That of the waveplates, as in `waveplate_basis`.
    retardances : array_like, optional
        The true ones in degrees, as (half, quarter) for all parties or for each.
    bit_order : {"big", "little"}, optional
        "little" if an outcome's last digit, or lowest bit, goes with its label's first letter.
    unpolarised : bool, optional
        Assume that each of two photons is unpolarised, so that six projectors give a fidelity.
    passive : bool, optional
        Whether each projector has a detector of its own, as in `Experiment.from_passive`.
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

    Warns
    -----
    InputWarning
        For each of the result's ``doubts``.
    """
    given = {
        "columns": columns,
        "encoding": encoding,
        "delimiter": delimiter,
        "decimal": decimal,
        "sheet": sheet,
        "circular": circular,
        "bases": bases,
        "angle_unit": angle_unit,
        "plate_order": plate_order,
        "bit_order": bit_order,
        "conf": conf,
        "singles_order": singles_order,
        "scale": scale,
        "time": time,
        "intensity": intensity,
        "pairs": pairs,
        "dark_rates": dark_rates,
        "window": window,
        "crosstalk": crosstalk,
        "efficiencies": efficiencies,
        "accidentals": accidentals,
        "dead_time": dead_time,
        "readout": readout,
        "retardances": retardances,
        "labels": labels,
        "rows": rows,
        "select": select,
        "key": key,
        "unpolarised": unpolarised,
        "handedness": handedness,
        "passive": passive,
    }
    return with_warnings(read_quietly(path, given, Experiment))


def read_process(
    path: _Path, *, prepared: Literal["first", "last"] | None = None, **options: Any
) -> ProcessExperiment:
    """Read the counts of a process from a file or a folder.

    A table has a column of prepared states, named ``prepared`` or ``input``, or one for each
    party, as ``prepared_A``. The rest is laid out as for `read`. Runs of Qiskit's
    ``ProcessTomography`` and the files of `ProcessExperiment.write` are read too.

    Parameters
    ----------
    path : str or path-like
    prepared : {"first", "last"}, optional
        Where no column is named for the prepared state, the half of each label that is.
    **options
        Those of `read`. In `columns`, the name ``prepared`` marks the prepared states.
    """
    for name in sorted(options.keys() - inspect.signature(read).parameters.keys()):
        raise InputError(f"{name}: not an option of read_process; it takes those of read")
    return with_warnings(read_quietly(path, {**options, "prepared": prepared}, ProcessExperiment))


def read_either(path: _Path, given: Mapping[str, Any]) -> BaseExperiment:
    """A state's counts, or a process's if the file or the options say so. It does not warn."""
    if given.get("prepared") is None:
        with suppress(OtherKindError):
            return read_quietly(path, given, Experiment)
    return read_quietly(path, given, ProcessExperiment)


def read_quietly(path: _Path, given: Options, kind: type[Data]) -> Data:
    """`read` or `read_process` without its warnings."""
    options = _given(given, kind)
    opened: Opened = {}
    is_folder = isinstance(path, str | os.PathLike) and os.path.isdir(path)
    source = None if is_folder else Source(path, options, opened)
    name = source.name if source else os.path.basename(os.path.abspath(path))
    reader = partial(_experiment, partial(_read_file if source else _read_folder, path, opened))
    try:
        data = of_kind(reader(options), kind)
    except InputError as error:
        if opened and _wants_advice(error):
            first = source or Source(next(iter(opened)), options, opened)
            size = sum(len(content) for content, _ in opened.values())
            error = advice.advised(error, reader, options, advice.file_contents(first, size))
        if name in str(error).partition(": ")[0]:
            raise error from None
        # A value that the file itself holds is no flag's fault.
        is_files_own = error.option not in options and str(error).startswith(f"{error.option}:")
        cause = str(error) if is_files_own else message_of(error)
        raise reworded(error, f"{name}: " + cause) from None

    def read_instead(text: str) -> BaseExperiment:
        read = partial(_read_file, path, {str(path): (text.encode(), {})})
        return _experiment(read, options | {"encoding": "utf-8"})

    if source and source.is_text and source.text[-1:].isdigit() and "\n" in source.text:
        data = advice.with_doubt_of_cut(data, source.text, read_instead)
    record_reading(data, reading_words(path, given))
    return data


def read_frame(frame: Any, given: Options, kind: type[Data]) -> Data:
    """The work of ``from_frame``."""
    options = _given(given, kind)
    grid = frame_grid(frame, options.get("bases"))

    def read_grid(options: Options) -> BaseExperiment:
        _check_options(options, TABLE_OPTIONS, "a table in memory")
        return table_experiment(grid, "", options)

    try:
        return of_kind(_experiment(read_grid, options), kind)
    except InputError as error:
        if not _wants_advice(error):
            raise
        contents = advice.grid_contents(grid, sum(8 * len(row.cells) for row in grid.rows))
        raise advice.advised(error, partial(_experiment, read_grid), options, contents) from None


def _given(options: Options, kind: type[BaseExperiment]) -> dict[str, Any]:
    given = {key: value for key, value in options.items() if value is not None}
    own = given.get("bases", {})
    if not isinstance(own, Mapping) or not all(isinstance(label, str) for label in own):
        raise refusal("bases", "a mapping from labels to kets", own)
    return given | ({IS_PROCESS: True} if kind is ProcessExperiment else {})


def _wants_advice(error: InputError) -> bool:
    has_remedy = is_ambiguous(error) or bool(message_of(error).offers)
    return has_remedy and not isinstance(error, OtherKindError)


def _experiment(read: Callable[[Options], BaseExperiment], given: Options) -> BaseExperiment:
    """Applies the options that any format takes."""
    options = dict(given)
    for option in ("unpolarised", "passive") * (IS_PROCESS in options):
        if flag(option, options.get(option, False)):
            raise InputError(the_option(option) + " does not apply to a process")
    is_unpolarised = flag("unpolarised", options.pop("unpolarised", False))
    is_passive = flag("passive", options.get("passive", False))
    data = read_passive(read, options) if is_passive else read(options)
    data = of_kind(data, ProcessExperiment if IS_PROCESS in options else Experiment)
    return assume_unpolarised(of_kind(data, Experiment)) if is_unpolarised else data


def _read_folder(path: _Path, opened: Opened, options: Options) -> BaseExperiment:
    _check_options(options, TABLE_OPTIONS | {"encoding", "delimiter", "sheet", "key"}, "a folder")
    name = os.path.basename(os.path.abspath(path))
    for_all = {key: value for key, value in options.items() if key not in ("labels", "rows")}
    grid = folder_grid(path, name, options, opened)
    files = list(dict.fromkeys(row.file for row in grid.rows))
    return table_experiment(grid, name, with_side_of_names(files, name, for_all))


def _read_file(path: _Path, opened: Opened, options: Options) -> BaseExperiment:
    source = Source(path, options, opened)
    found = next(each for each in FORMATS if each.recognises(source))
    _check_options(options, found.options, found.name)
    try:
        return found.read(source)
    except InputError as error:
        if (kind := kind_of_text(source.name)) is None or is_ambiguous(error):
            raise
        cause = f"{source.name}: this is {kind}. As a table: " + message_of(error)
        raise InputError(cause) from None


def _check_options(options: Options, allowed: Collection[str], layout: str) -> None:
    takes_side = IS_PROCESS in options and "labels" in allowed
    for option in options:
        if option not in (*allowed, IS_PROCESS, "passive", *["prepared"] * takes_side):
            raise InputError(the_option(option) + f" does not apply to {layout}")
