"""The one table of file formats. A file is of the first that recognises it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from rhobar.experiment import BaseExperiment
from rhobar.experiment.build import CALIBRATIONS, calibration_fields
from rhobar.io.dialects import kwiat, native
from rhobar.io.dialects.by_label import COUNTS_OPTIONS, is_counts_by_label, read_counts_by_label
from rhobar.io.dialects.qiskit.entries import read_run
from rhobar.io.dialects.qiskit.run import is_qiskit_entries
from rhobar.io.grids.source import Source
from rhobar.io.meaning.assemble import TABLE_OPTIONS, table_experiment
from rhobar.messages import either_way

# What any format can take on top of what its file holds.
_SELF_CONTAINED = {"encoding", "key", *CALIBRATIONS}
_OF_KWIAT_TEXT = {"conf", "singles_order", "scale", "decimal"}


@dataclass(frozen=True)
class Format:
    """`name` completes "... does not apply to". `options` are those of `rhobar.read` that do."""

    name: str
    help: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source], BaseExperiment]
    options: Collection[str]


def _recalibrated(read: Callable[[Source], BaseExperiment]) -> Callable[[Source], BaseExperiment]:
    """For a reader that takes no calibrations itself."""

    def read_and_replace(source: Source) -> BaseExperiment:
        data, changes = read(source), source.given(*CALIBRATIONS)
        if not changes and data.name:
            return data
        notes = [
            f"The value of {either_way(key)} is used, whatever the file holds." for key in changes
        ]
        fields = calibration_fields(changes, data.effects, data.table, data.time, notes)
        if "efficiencies" in changes:
            fields["pair_efficiencies"] = None
        return replace(data, **fields, name=data.name or source.name, notes=(*data.notes, *notes))

    return read_and_replace


def _is_kwiat_text(file: Source) -> bool:
    return file.is_text and not file.given("columns", "labels") and kwiat.is_kwiat_text(file.text)


def _read_qiskit(file: Source) -> BaseExperiment:
    select, bases = map(file.options.get, ("select", "bases"))
    return read_run(file.json, select, BaseExperiment, bases)


def _read_table(file: Source) -> BaseExperiment:
    return table_experiment(file.grid(), file.name, file.options)


FORMATS = [
    Format(
        "a workbook",
        "xlsx tables",
        lambda file: file.is_workbook,
        _read_table,
        TABLE_OPTIONS | {"sheet"},
    ),
    Format(
        "Kwiat text",
        "the Kwiat library's text",
        _is_kwiat_text,
        _recalibrated(
            lambda file: kwiat.read_kwiat_text(file.text, file.path, **file.given(*_OF_KWIAT_TEXT))
        ),
        _SELF_CONTAINED - {"key"} | _OF_KWIAT_TEXT,
    ),
    Format(
        "a saved experiment",
        "rhobar's own JSON",
        lambda file: native.is_native(file.json),
        _recalibrated(lambda file: native.from_dict(file.json)),
        _SELF_CONTAINED,
    ),
    Format(
        "qiskit-experiments entries",
        "qiskit-experiments results as JSON",
        lambda file: is_qiskit_entries(file.json),
        _recalibrated(_read_qiskit),
        _SELF_CONTAINED | {"select", "bases"},
    ),
    Format(
        "Kwiat JSON",
        "the Kwiat library's JSON",
        lambda file: kwiat.is_kwiat_json(file.json),
        _recalibrated(
            lambda file: kwiat.read_kwiat_json(file.json, file.path, **file.given("conf", "scale"))
        ),
        _SELF_CONTAINED | {"conf", "scale"},
    ),
    Format(
        "JSON counts",
        "JSON counts by label",
        lambda file: file.tree is not None and is_counts_by_label(file),
        read_counts_by_label,
        COUNTS_OPTIONS | {"encoding", "key"},
    ),
    Format(
        "a table in nested data",
        "tables in JSON, NumPy, MATLAB and HDF5 files",
        lambda file: file.tree is not None,
        _read_table,
        TABLE_OPTIONS | {"encoding", "key"},
    ),
    Format(
        "a table of text",
        "CSV, TSV and other tables of text",
        lambda file: True,
        _read_table,
        TABLE_OPTIONS | {"encoding", "delimiter"},
    ),
]
