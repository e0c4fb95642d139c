"""Writes every output, by one rule: it replaces only an earlier one of its kind, unless forced."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from rhobar.arguments import brief, flag
from rhobar.errors import InputError
from rhobar.messages import setting

_PROMISING = (
    ".html .htm .pdf .png .jpg .jpeg .svg .eps .doc .docx .odt .rtf .md .tex .pptx .ipynb .csv "
    ".tsv .xls .xlsx .xlsm .ods .parquet .feather .json .toml .yaml .yml .xml .npy .npz .mat .h5 "
    ".hdf5 .nc .pkl .pickle .db .sqlite .zip .gz .rhobar "
    ".gif .tif .tiff .bmp .webp .hdf .bz2 .xz .tar .7z"
)


class OutputKind(NamedTuple):
    """`recognises` says from a file's content whether any release wrote it as this kind."""

    noun: str
    suffixes: tuple[str, ...]
    recognises: Callable[[Path], bool]

    def is_at(self, path: str | os.PathLike[str]) -> bool:
        try:
            return os.path.isfile(path) and self.recognises(Path(path))
        except Exception:  # It can be any file at all, and a doubt must leave it as it is.
            return False


def start_of(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, got {brief(path)}")
    return Path(path)


def check_replaceable(path: str | os.PathLike[str], kind: OutputKind, force: bool) -> None:
    """An empty file has nothing to lose."""
    if flag("force", force) or not (os.path.isfile(path) and os.path.getsize(path)):
        return
    if not kind.is_at(path):
        raise InputError(
            f"{os.fspath(path)} exists, and is not recognised as {kind.noun} that rhobar wrote; "
            "choose another path, or replace it with " + setting("force", True)
        )


def write_output(
    path: str | os.PathLike[str], kind: OutputKind, content: Callable[[], bytes], force: bool
) -> None:
    """Any failure leaves the old file as it was, and raises `InputError`."""
    target = as_path(path)
    check_replaceable(target, kind, force)
    try:
        _write_atomically(target, content())  # Making it can need the disk too.
    except (OSError, MemoryError) as error:
        cause = "out of memory" if isinstance(error, MemoryError) else error.strerror or error
        raise InputError(f"{target}: cannot be written: {cause}") from None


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


def _write_atomically(path: Path, content: bytes) -> None:
    try:
        target = path.resolve()
    except (ValueError, RuntimeError) as error:  # A null character, or a loop of links.
        raise OSError(str(error)) from None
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
