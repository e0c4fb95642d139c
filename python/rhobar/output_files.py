"""Checks the name of an output, and replaces its file in one step."""

import os
from collections.abc import Sequence
from pathlib import Path

from rhobar.errors import InputError

PAGE_SUFFIXES = (".html", ".htm")

_PROMISING = (
    ".html .htm .pdf .png .jpg .jpeg .svg .eps .doc .docx .odt .rtf .md .tex .pptx .ipynb .csv "
    ".tsv .xls .xlsx .xlsm .ods .parquet .feather .json .toml .yaml .yml .xml .npy .npz .mat .h5 "
    ".hdf5 .nc .pkl .pickle .db .sqlite .zip .gz .rhobar "
    ".gif .tif .tiff .bmp .webp .hdf .bz2 .xz .tar .7z"
)


def check_suffix(what: str, path: str | os.PathLike[str], written: Sequence[str]) -> None:
    """`written` are the suffixes that `what` can honour. An unknown one promises nothing."""
    stem, suffix = os.path.splitext(os.fspath(path))
    is_text = suffix.lower() == ".txt" and ".csv" not in written
    if suffix.lower() not in written and (is_text or suffix.lower() in _PROMISING.split()):
        raise InputError(
            f"{what} cannot write a {suffix} file; use a name that ends in {' or '.join(written)}, "
            f"such as {stem}{written[0]}"
        )


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".rhobar-{os.urandom(8).hex()}.tmp")


def try_folder_of(path: str) -> None:
    """Raises `OSError` unless a file can be made beside this one.

    It tries one name, where `tempfile` on Windows would go on for ever (CPython issue 66305).
    """
    draft = _draft_beside(Path(os.path.realpath(path)))
    draft.touch(exist_ok=False)
    draft.unlink()


def write_atomically(path: Path, content: bytes) -> None:
    """Replace `path` in one step, so that a failure leaves the old file as it was."""
    try:
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise OSError("it is a folder, a pipe or a device")
        draft = _draft_beside(target)
        try:
            draft.write_bytes(content)
            if target.exists():
                draft.chmod(target.stat().st_mode & 0o777)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be written: {cause}") from None
