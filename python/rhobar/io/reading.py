"""`read`: tell which layout a file has, and hand it to that layout's reader."""

import dataclasses
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.experiment.arrays import brief
from rhobar.experiment.build import PerSetting
from rhobar.io.text import decode, parse_json, read_bytes

_Path = str | os.PathLike[str]
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# A comment may come first. JSON forbids it, and its parser is the one to say so.
_JSON_START = re.compile(r"\s*(?:(?://|#|```)[^\n]*\n\s*){0,20}(\{|\[\s*\{)")
# What any layout can take on top of what its file holds.
_CALIBRATIONS = frozenset({"dark_rates", "window", "crosstalk", "efficiencies"})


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
        ``qwp_A`` or ``ignore``. A sequence names the columns in order.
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
    bit_order : {"big", "little"}, optional
        For JSON counts: "little" if an outcome's last digit goes with its label's first letter.
    conf, singles_order : optional
        The conf file of Kwiat text or JSON, and the order of the singles in Kwiat text.
    scale : float, optional
        For averages, the number of repeats. Counts and times are multiplied by it.
    time, intensity, pairs : optional
        For tables and JSON counts that lack them, as in `Experiment.from_counts`.
    dark_rates, window, crosstalk, efficiencies : optional
        As in `Experiment.from_counts`. They replace what a Kwiat file or a saved one holds.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous, or an option does not apply to its layout.
    """
    given = dict(locals())
    options = {key: value for key, value in given.items() if value is not None and key != "path"}
    content = read_bytes(path)
    name = os.path.basename(path)
    return _naming(name, lambda: _dispatch(content, path, name, options))


def read_frame(frame: Any, options: Mapping[str, Any]) -> Experiment:
    """The work of `Experiment.from_frame`."""
    from rhobar.io.tables.convert import TABLE_OPTIONS, table_experiment
    from rhobar.io.tables.frames import frame_grid

    given = {key: value for key, value in options.items() if value is not None}
    _check_options(given, TABLE_OPTIONS, "a table in memory")
    return table_experiment(frame_grid(frame), "", given)


# The readers are imported where they are used, to keep `import rhobar` quick.
def _dispatch(content: bytes, path: _Path, name: str, options: dict[str, Any]) -> Experiment:
    from rhobar.io import kwiat
    from rhobar.io.tables.convert import TABLE_OPTIONS, table_experiment
    from rhobar.io.tables.delimited import text_grid

    if content.startswith(_OLD_EXCEL):
        raise InputError("an old .xls workbook or an encrypted one; save it as xlsx or CSV")
    if content.startswith(_ZIP):
        from rhobar.io.tables.workbook import workbook_grid

        _check_options(options, TABLE_OPTIONS | {"sheet"}, "a workbook")
        own = options.get("bases")
        grid = workbook_grid(content, name, options.get("sheet"), options.get("columns"), own)
        return table_experiment(grid, name, options)
    text = decode(content, name, options.pop("encoding", None))
    if _JSON_START.match(text):
        return _from_json(parse_json(text, name), path, name, options)
    if "columns" not in options and kwiat.is_kwiat_text(text):
        kwiat_options = {"conf", "singles_order", "scale"}
        _check_options(options, _CALIBRATIONS | kwiat_options, "Kwiat text")
        passed = {key: options[key] for key in options.keys() & kwiat_options}
        return _finished(kwiat.read_kwiat_text(text, path, **passed), name, options)
    _check_options(options, TABLE_OPTIONS | {"delimiter"}, "a table of text")
    grid = text_grid(text, name, options.get("delimiter"), options.get("bases"))
    return table_experiment(grid, name, options)


def _from_json(document: Any, path: _Path, name: str, options: dict[str, Any]) -> Experiment:
    from rhobar.io import counts_json, kwiat, native, qiskit

    if native.is_native(document):
        _check_options(options, _CALIBRATIONS, "a saved experiment")
        return _finished(native.from_dict(document), name, options)
    if qiskit.is_qiskit_entries(document):
        _check_options(options, _CALIBRATIONS, "qiskit-experiments entries")
        return _finished(qiskit.from_qiskit(document), name, options)
    if kwiat.is_kwiat_json(document):
        _check_options(options, _CALIBRATIONS | {"conf", "scale"}, "Kwiat JSON")
        data = kwiat.read_kwiat_json(
            document, path, conf=options.get("conf"), scale=options.get("scale")
        )
        return _finished(data, name, options)
    _check_options(options, counts_json.COUNTS_OPTIONS, "JSON counts")
    return counts_json.read_counts_json(document, name, options)


def _check_options(options: Mapping[str, Any], allowed: Collection[str], layout: str) -> None:
    for option in options:
        if option not in allowed:
            raise InputError(f"the {option} option does not apply to {layout}")
    own = options.get("bases", {})
    if not isinstance(own, Mapping) or not all(isinstance(label, str) for label in own):
        raise InputError(f"bases: expected a mapping from labels to kets, got {brief(own)}")


def _finished(data: Experiment, name: str, options: Mapping[str, Any]) -> Experiment:
    changes = {key: options[key] for key in options.keys() & _CALIBRATIONS}
    if not changes and data.name:
        return data
    notes = [f"The {key} option is used, whatever the file holds." for key in sorted(changes)]
    return dataclasses.replace(data, **changes, name=data.name or name, notes=(*data.notes, *notes))


def _naming(name: str, reader: Callable[[], Experiment]) -> Experiment:
    """Make sure that every refusal names the file."""
    try:
        return reader()
    except InputError as error:
        if name in str(error).partition(": ")[0]:
            raise
        raise InputError(f"{name}: {error}") from None
