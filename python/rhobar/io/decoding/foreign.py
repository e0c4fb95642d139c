"""Names the kinds of file that are not read, each with what to do instead."""

import os
import re

from rhobar.errors import InputError
from rhobar.io.decoding.arrays import zip_names

_SAVE, _UNPACK = "save it as xlsx or CSV", "unpack it first"
_EXPORT = "export the counts as CSV"
_COUNT = "count the coincidences of each setting first"
_BY_START = (
    (rb"\xd0\xcf\x11\xe0", "an old .xls workbook, an encrypted one or another Office file", _SAVE),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*", "a picture", _EXPORT),
    (rb"\x1f\x8b", "a gzip archive", _UNPACK),
    (rb"BZh[1-9]1AY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ", "an xz archive", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "a 7z, RAR or zstd archive", _UNPACK),
    (rb"(?s).{257}ustar", "a tar archive", _UNPACK),
    (rb"\x80[\x02-\x05]|\(dp0\n", "a pickle, which could run code", "save the counts as JSON"),
    (rb"PAR1[\x00-\x1f]", "a Parquet file", "load it with pandas for Experiment.from_frame"),
    (rb"ARROW1|FEA1", "a Feather file", "load it with pandas for Experiment.from_frame"),
    (rb"SQLite format 3", "an SQLite database", _EXPORT),
    (rb"TDSm", "a LabVIEW TDMS file", _EXPORT),
    (rb"CPYU?A ", "an Origin project", _EXPORT),
    (rb"CDF[\x01\x02\x05]", "a classic netCDF file", _EXPORT),
    (rb"SIMPLE  =", "a FITS file", _EXPORT),
    (rb"PQTTTR|PQHISTO|PicoHarp 300|HydraHarp", "a PicoQuant file of time tags or delays", _COUNT),
    (rb"QISKIT[\x00-\x1f]", "a QPY file of circuits, which holds no counts", "save the run's data"),
    (rb"\{\\rtf", "an RTF document", "save it as plain text"),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html)", "a web page", "download the raw file"),
    (rb"(\xef\xbb\xbf)?\s*<\?xml", "an XML file", _EXPORT),
    (rb"version https://git-lfs", "a Git LFS pointer, and not the file", "run git lfs pull"),
    (rb'\{\s*"cells": \[\s*\{\s*"(cell_type|attachments)', "a Jupyter notebook", _EXPORT),
)
_BY_MEMBER = (
    ("content.xml", "an OpenDocument file", _SAVE),
    ("word/document.xml", "a Word document", _EXPORT),
    ("ppt/presentation.xml", "a PowerPoint file", _EXPORT),
    ("xl/workbook.bin", "a binary .xlsb workbook", _SAVE),
    ("Index/Document.iwa", "an Apple Numbers or Pages file", _SAVE),
    ("data.pkl", "a PyTorch file, which holds a pickle", "save the counts with NumPy"),
    ("posterior.json", "a saved posterior", "open it with rhobar.load or 'rhobar show'"),
)
_BY_SUFFIX = (
    ((".ttbin", ".ptu", ".pt2", ".pt3", ".ht3", ".timetags"), "a file of time tags", _COUNT),
    ((".mat",), "a MATLAB file of version 4, or a damaged one", "save it again with -v7"),
)


_TEXTS = {
    **dict.fromkeys((".yaml", ".yml"), "a YAML file; save it as JSON"),
    **dict.fromkeys((".py", ".m", ".jl", ".nb"), f"a program, which is never run; {_EXPORT}"),
    ".toml": "a TOML file, which holds options and no counts",
}


def kind_of_text(name: str) -> str | None:
    """What a text that held no table is, going by its name. Some such files do read as tables."""
    return _TEXTS.get(os.path.splitext(name)[1].lower())


def refuse_foreign(content: bytes, name: str) -> None:
    kinds = [kind for start, *kind in _BY_START if re.match(start, content[:1024])]
    if members := zip_names(content):
        kinds += [kind for member, *kind in _BY_MEMBER if any(m.endswith(member) for m in members)]
        if "[Content_Types].xml" not in members:
            kinds.append(
                ["a zip archive, and not an xlsx workbook", "unpack it and read the folder"]
            )
    elif b"\0" in content[:1024]:
        kinds += [kind for suffixes, *kind in _BY_SUFFIX if name.lower().endswith(suffixes)]
    for what, remedy in kinds:
        raise InputError(f"{name}: this is {what}; {remedy}")
