"""Reads a file's bytes within the limit on its size."""

import os
import stat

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
