"""Reads a file's bytes within the limit on its size, and replaces a file in one step."""

import os
import stat
from pathlib import Path

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.experiment.limits import MAX_FILE_BYTES


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A file's content, if it is within the size limit."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, got {brief(path)}")
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise InputError("it is a folder")
        content = b""
        if status.st_size <= MAX_FILE_BYTES:
            with open(path, "rb") as file:
                # A pipe reports no size.
                content = file.read((status.st_size or MAX_FILE_BYTES) + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{os.fspath(path)}: cannot be read: {cause}") from None
    if max(status.st_size, len(content)) > MAX_FILE_BYTES:
        raise InputError(f"{os.fspath(path)}: larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return content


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
