"""Saving a `Posterior`: a zip of JSON and .npy entries, described in docs/formats.md."""

import dataclasses
import io
import json
import math
import os
import types
import typing
import warnings
import zipfile
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rhobar.arguments import brief
from rhobar.errors import InputError, RhobarWarning
from rhobar.experiment import BaseExperiment, ProcessExperiment
from rhobar.experiment.axes import axis_labels
from rhobar.experiment.limits import MAX_FILE_BYTES
from rhobar.experiment.process import factors_of
from rhobar.experiment.reading_record import record_reading, recorded_reading
from rhobar.io.decoding.text import parse_json
from rhobar.io.dialects import native
from rhobar.messages import Message
from rhobar.options.chosen import Options, ProcessOptions
from rhobar.output_files import OutputKind, as_path, check_suffix, start_of, write_output
from rhobar.posterior import BasePosterior, Posterior, ProcessPosterior
from rhobar.posterior.deferred import as_apparatus, as_held
from rhobar.records.cause import Cause
from rhobar.records.compact import Repeated, RowPairs
from rhobar.records.outputs import Output, described, standard_outputs
from rhobar.records.verdicts import Attempt, Diagnostics, FitCheck, IdealModel, PriorCheck

FORMAT = "rhobar-posterior"
VERSION = 2
MOST_BYTES = 2**33

_INDEX = "posterior.json"
_APPARATUS, _REPEATED, _PAIRS = "apparatus/", "repeated/", "pairs/"
_REAL, _COMPLEX = "<f8", "<c16"
_PAIRS_ARRAYS = ("table", "basis", "kinds", "scales", "counted", "shapes")
_FIT_ARRAYS = ("counts", "expected", "residuals")
# Before attempts were recorded, this note alone said that the prior had been changed.
_OLD_PRIOR_NOTE = (
    "The uniform prior was used, because chains under the layered one stalled: these counts fix "
    "some directions far more tightly than others."
)
_T = TypeVar("_T")


def _starts_as_saved(path: Path) -> bool:
    """Whatever became of the rest."""
    start = start_of(path, 30 + len(_INDEX))  # A zip's first name follows 30 bytes of header.
    return start.startswith(b"PK\x03\x04") and start.endswith(_INDEX.encode())


# It is an archive of .npy files.
SAVED = OutputKind("a saved posterior", (".rhobar", ".zip", ".npz"), _starts_as_saved)


def save(post: BasePosterior, path: str | os.PathLike[str], force: bool = False) -> None:
    """Write a posterior to one file. If that fails, an older file stays as it was."""
    write_output(path, SAVED, lambda: _content(post, Path(path)), force)
    try:
        check_suffix("save", path, SAVED.suffixes)
    except InputError as error:  # the draws must not be lost over a name
        warnings.warn(f"{error}. It was saved in rhobar's own format", RhobarWarning, stacklevel=3)


def _content(post: BasePosterior, target: Path) -> bytes:
    fit, check = post.fit, post.prior_check
    arrays: dict[str, NDArray[Any]] = {"draws": post.draws}
    held = as_held(post.apparatus)
    for name, each in held.items():
        arrays |= _arrays_of(name, each)
    if fit is not None:
        arrays |= {f"fit/{name}": getattr(fit, name) for name in _FIT_ARRAYS}
    if check is not None and check.draws is not None:
        arrays["prior_check/draws"] = check.draws
    if post.ideal is not None:
        arrays["ideal/draws"] = post.ideal.draws
    document = {
        "format": FORMAT,
        # Version 2 only adds the compact forms, and earlier releases can open a file without them.
        "version": VERSION if any(map(callable, held.values())) else 1,
        "arrays": list(arrays),
        "outputs": [_fields(each) for each in post.outputs],
        "options": _fields(post.options),
        "diagnostics": _fields(post.diagnostics),
        "fit": fit and _fields(fit, *_FIT_ARRAYS),
        "prior_check": check and _fields(check, "draws"),
        "ideal": post.ideal and _fields(post.ideal, "draws"),
        "causes": _plain(post.causes),
        "relative_efficiencies": bool(post.relative_efficiencies),
        "notes": post.notes,
        "versions": post.versions,
        "data": native.to_dict(post.data),
        "read_as": recorded_reading(post.data),
    }
    if isinstance(held["pairs"], RowPairs):
        document["pairs_seed"] = held["pairs"].seed
    index = json.dumps(document, allow_nan=False)
    _check_size(len(index), MAX_FILE_BYTES, f"{target}: {_INDEX}")
    _check_size(len(index) + sum(each.nbytes for each in arrays.values()), MOST_BYTES, str(target))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_INDEX), index)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                kind = _COMPLEX if np.iscomplexobj(array) else _REAL
                np.save(entry, np.ascontiguousarray(array, kind), allow_pickle=False)
    return buffer.getvalue()


def _arrays_of(name: str, held: Any) -> dict[str, NDArray[Any]]:
    if isinstance(held, RowPairs):
        parts = {_PAIRS + part: getattr(held, part) for part in _PAIRS_ARRAYS}
        return {part: each for part, each in parts.items() if each is not None}
    return (
        {_REPEATED + name: held.value} if isinstance(held, Repeated) else {_APPARATUS + name: held}
    )


def load(path: str | os.PathLike[str]) -> Any:
    """Read the `Posterior` or `ProcessPosterior` that ``save`` wrote. Nothing in it is run as code.

    Raises
    ------
    InputError
        If the file is of another kind, damaged, too large, or in a newer format.
    """
    source = as_path(path)
    if os.path.exists(source) and not os.path.isfile(source):
        raise InputError(f"{source}: expected a file, got a folder, a pipe or a device")
    try:
        _check_size(source.stat().st_size, MOST_BYTES, "the file")
        with zipfile.ZipFile(source) as archive:
            return _posterior(archive, _index(archive, source.stat().st_size))
    except InputError as error:
        cause = str(error)
    except (FileNotFoundError, PermissionError, NotADirectoryError) as error:
        cause = f"cannot be read: {error.strerror}"
    except (zipfile.BadZipFile, OSError, EOFError, RuntimeError, ValueError) as error:
        reader = Message("with rhobar.read", "by 'rhobar estimate'")
        cause = "not a saved posterior; counts are read " + reader
        if SAVED.is_at(source):
            cause = f"the file is truncated or damaged ({error})"
        elif os.path.exists(source) and not os.path.getsize(source):
            cause = "the file is empty"
    raise InputError(f"{source}: " + cause)


def _check_size(size: int, most: int, what: str) -> None:
    if size > most:
        raise InputError(f"{what} takes {size:,} bytes, and the limit is {most:,}")


def _fields(instance: Any, *left_out: str) -> dict[str, Any]:
    names = (each.name for each in dataclasses.fields(instance) if each.name not in left_out)
    return {name: _plain(getattr(instance, name)) for name in names}


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity, so those are written as text."""
    if dataclasses.is_dataclass(value):
        return _fields(value)
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _index(archive: zipfile.ZipFile, size: int) -> dict[str, Any]:
    if _INDEX not in archive.namelist():
        raise zipfile.BadZipFile(f"it has no {_INDEX}")
    document = parse_json(_entry(archive, _INDEX, min(size, MAX_FILE_BYTES)).decode(), _INDEX)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'not a saved posterior: {_INDEX} lacks "format": "{FORMAT}"')
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(
            f"the file has format version {version}, and this rhobar reads up to version "
            f"{VERSION}; upgrade rhobar"
        )
    if version not in range(1, VERSION + 1):
        raise InputError(f"expected format version 1 to {VERSION}, got {brief(version)}")
    _check_size(sum(each.file_size for each in archive.infolist()), size, "its content")
    return document


def _entry(archive: zipfile.ZipFile, name: str, most: int = MOST_BYTES) -> bytes:
    if name not in archive.namelist():
        raise InputError(f"the file is damaged: it has no {name}")
    entry = archive.getinfo(name)
    # Only stored entries are read, so a small file cannot unpack into a large one.
    if entry.compress_type != zipfile.ZIP_STORED or entry.compress_size != entry.file_size:
        raise InputError(f"{name} is compressed or damaged; the format stores entries as they are")
    _check_size(entry.file_size, most, name)
    return archive.read(entry)


def _array(archive: zipfile.ZipFile, name: str, kind: str, *shape: Any) -> NDArray[Any]:
    """An array of one type and shape, in which None is any length and a last ... any axes."""
    content = _entry(archive, f"{name}.npy")
    stream = io.BytesIO(content)
    npy: Any = np.lib.format  # Not annotated in every NumPy.
    try:
        npy.read_magic(stream)
        found, fortran, dtype = npy.read_array_header_1_0(stream)
    except Exception:  # NumPy passes on whatever Python's tokenizer raises.
        raise InputError(f"{name}.npy is not an array in .npy format 1.0") from None
    if shape[-1] is ...:
        shape = (*shape[:-1], *[None] * (len(found) - len(shape) + 1))
    fits = len(found) == len(shape) and all(
        length > 0 and wanted in (None, length) for length, wanted in zip(found, shape, strict=True)
    )
    if dtype != kind or not fits:
        wanted = ", ".join(str(each or "any") for each in shape)
        raise InputError(f"{name}.npy: expected {kind} shaped ({wanted}), got {dtype.str} {found}")
    values = np.frombuffer(content, dtype, offset=stream.tell())
    if name.endswith("draws") and not np.isfinite(values).all():
        raise InputError(f"{name}.npy holds numbers that are not finite")
    return values.reshape(found, order="F" if fortran else "C").copy()


def _posterior(archive: zipfile.ZipFile, document: dict[str, Any]) -> BasePosterior:
    data = native.from_dict(document.get("data"))
    record_reading(data, _typed(document.get("read_as", []), list[str], "read_as"))
    listed = _typed(document.get("arrays"), list[str], "arrays")
    state, is_process = [factors_of(data).dimension] * 2, isinstance(data, ProcessExperiment)
    draws = _array(archive, "draws", _COMPLEX, None, None, *state)
    outputs = [
        _instance(Output, each)
        for each in _typed(document.get("outputs", []), list[Any], "outputs")
    ]
    apparatus: dict[str, Any] = {}
    if _PAIRS + "table" in listed:
        seed = _typed(document.get("pairs_seed"), int, "pairs_seed")
        apparatus["pairs"] = _row_pairs(archive, listed, draws.shape[:2], data.settings, seed)
    elif _REPEATED + "pairs" not in listed:
        listed.insert(0, _APPARATUS + "pairs")
    for entry in dict.fromkeys(each for each in listed if each.startswith((_APPARATUS, _REPEATED))):
        name = entry.partition("/")[2]
        if entry.startswith(_REPEATED):
            apparatus[name] = Repeated(_output(archive, entry, outputs, data, ()), draws.shape[:2])
        else:
            apparatus[name] = _output(archive, entry, outputs, data, draws.shape[:2])
    fit = check = other = ideal = None
    if (given := document.get("fit")) is not None:
        patterns = _typed(given, dict[str, Any], "fit").get("patterns")
        shape = data.settings, len(_typed(patterns, list[str], "patterns"))
        tables = {name: _array(archive, f"fit/{name}", _REAL, *shape) for name in _FIT_ARRAYS}
        fit = _instance(FitCheck, given, **tables)
    if document.get("prior_check") is not None:
        if "prior_check/draws" in listed:
            other = _array(archive, "prior_check/draws", _COMPLEX, None, None, *state)
        check = _instance(PriorCheck, document["prior_check"], draws=other)
    if document.get("ideal") is not None:
        other = _array(archive, "ideal/draws", _COMPLEX, None, None, *state)
        ideal = _instance(IdealModel, document["ideal"], draws=other)
    relative = document.get("relative_efficiencies")
    kind: type[BasePosterior] = ProcessPosterior if is_process else Posterior
    diagnostics, notes = _with_attempts(
        _instance(Diagnostics, document.get("diagnostics")),
        _typed(document.get("notes"), tuple[str, ...], "notes"),
    )
    return kind(
        data=data,
        options=_options(document.get("options"), ProcessOptions if is_process else Options),
        draws=draws,
        apparatus=as_apparatus(apparatus),
        relative_efficiencies=_typed(relative, bool, "relative_efficiencies"),
        diagnostics=diagnostics,
        fit=fit,
        prior_check=check,
        notes=notes,
        versions=_typed(document.get("versions"), dict[str, str], "versions"),
        outputs=tuple(outputs),
        ideal=ideal,
        causes=_causes(document.get("causes", []), data),
    )


def _causes(given: Any, data: BaseExperiment) -> tuple[Cause, ...]:
    causes: tuple[Cause, ...] = _typed(given, tuple[Cause, ...], "causes")
    for each in causes:
        is_within = all(0 <= place < data.table.size for place in each.places)
        has_row = each.row is None or 0 <= each.row < data.settings
        has_room = 0 <= (each.room or 0) <= 1
        if not (is_within and has_row and has_room and 0 <= each.size_in_model < math.inf):
            raise InputError(f"the file is damaged: the cause {brief(each.name)} is out of range")
    return causes


def _with_attempts(
    found: Diagnostics, notes: tuple[str, ...]
) -> tuple[Diagnostics, tuple[str, ...]]:
    """Turns an older file's note on its prior into the attempts that it stood for."""
    if found.attempts or _OLD_PRIOR_NOTE not in notes:
        return found, notes
    outcome = "interrupted" if found.interrupted else "finished"
    attempts = (
        Attempt("layered", "hmc", "stalled", 0, 0.0),
        Attempt("uniform", found.sampler, outcome, 0, 0.0),
    )
    others = tuple(each for each in notes if each != _OLD_PRIOR_NOTE)
    return dataclasses.replace(found, attempts=attempts), others


def _output(
    archive: zipfile.ZipFile,
    entry: str,
    known: list[Output],
    data: BaseExperiment,
    leading: tuple[int, ...],
) -> NDArray[Any]:
    values = _array(archive, entry, _REAL, *leading, ...)
    name, shape = entry.partition("/")[2], values.shape[len(leading) :]
    axes = described(name, len(shape), [*known, *standard_outputs(data, False, False)]).axes
    if len(axes) != len(shape):
        raise InputError(f"{entry}.npy: expected the axes {brief(axes)}, got {shape}")
    for axis, size in zip(axes, shape, strict=True):
        if (expected := len(axis_labels(data, axis, size))) != size:
            found = f"expected {expected} entries along {brief(axis)}, got {size}"
            raise InputError(f"{entry}.npy: {found}")
    return values


def _row_pairs(
    archive: zipfile.ZipFile, listed: list[str], leading: tuple[int, ...], rows: int, seed: int
) -> RowPairs:
    def part(name: str, *shape: Any) -> NDArray[Any]:
        values = _array(archive, _PAIRS + name, _REAL, *shape)
        if not np.isfinite(values).all() or (values.ndim == 1 and values.min() < 0):
            raise InputError(f"{_PAIRS}{name}.npy holds numbers that are out of range")
        return values

    def optional(name: str, *shape: Any) -> NDArray[Any] | None:
        return part(name, *shape) if _PAIRS + name in listed else None

    table, kinds = part("table", *leading, None), part("kinds", rows)
    basis = optional("basis", table.shape[-1], None)
    if kinds.max() >= (table if basis is None else basis).shape[-1] or seed < 0:
        raise InputError("the file is damaged: the kinds or the seed of its pairs are out of range")
    counted, shapes = optional("counted", rows), optional("shapes", rows)
    return RowPairs(table, basis, kinds.astype(int), part("scales", rows), counted, shapes, seed)


def _options(given: Any, kind: type[Options]) -> Options:
    """An option that this version lacks may have changed the model, so it is not passed over."""
    for name in _typed(given, dict[str, Any], "options").keys() - kind.__dataclass_fields__.keys():
        raise InputError(
            f"the run used the option {brief(name)}, which this rhobar lacks; upgrade rhobar"
        )
    return _instance(kind, given)


def _instance(kind: type[_T], given: Any, **arrays: Any) -> _T:
    """A dataclass from JSON, each field checked against its annotation.

    A field with a default may be absent, as it is from files older than that field.
    """
    given = _typed(given, dict[str, Any], kind.__name__)
    hints = {name: hint for name, hint in typing.get_type_hints(kind).items() if name not in arrays}
    # A dataclass keeps each default as an attribute of the class.
    values = {
        name: _typed(given.get(name), hint, name)
        for name, hint in hints.items()
        if name in given or not hasattr(kind, name)
    }
    return kind(**values, **arrays)


def _typed(value: Any, hint: Any, name: str) -> Any:
    origin, inner = typing.get_origin(hint), typing.get_args(hint)
    if hint is Any or type(value) is hint:
        return value
    if hint is float and (type(value) is int or value in ("nan", "inf", "-inf")):
        return float(value)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return _instance(hint, value)
    if origin in (types.UnionType, typing.Union):
        for each in inner:
            try:
                return _typed(value, each, name)
            except InputError:
                continue
    elif origin in (list, tuple) and isinstance(value, list):
        return origin(_typed(each, inner[0], name) for each in value)
    elif origin is dict and isinstance(value, dict):
        return {key: _typed(each, inner[1], name) for key, each in value.items()}
    expected = getattr(hint, "__name__", hint)
    raise InputError(f"the file is damaged: {name} should be {expected}, and is {brief(value)}")
