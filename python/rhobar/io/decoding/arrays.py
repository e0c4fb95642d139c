"""Tell a file of arrays by its first bytes, and unpack it within the limits."""

import io
import json
import os
import subprocess
import sys
import zipfile
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

from rhobar.errors import InputError
from rhobar.experiment.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_JSON_DEPTH, MAX_UNPACK_SECONDS
from rhobar.io.decoding import unpack

_HDF5 = b"\x89HDF\r\n\x1a\n"
_NAMES = {"npy": "NumPy", "npz": "NumPy", "mat": "MATLAB", "hdf5": "HDF5"}
_LIBRARIES = {"mat": "scipy", "hdf5": "h5py"}


def zip_names(content: bytes) -> list[str]:
    """The members of an archive; none if it is not one, or is damaged."""
    if content.startswith(b"PK"):
        with suppress(Exception), zipfile.ZipFile(io.BytesIO(content)) as archive:
            return archive.namelist()
    return []


def kind_of(content: bytes) -> str | None:
    if content.startswith(b"\x93NUMPY"):
        return "npy"
    if any(content.startswith(_HDF5, start) for start in (0, 512, 1024, 2048)):
        return "hdf5"
    if content.startswith(b"MATLAB") and content[126:128] in (b"IM", b"MI"):
        return "mat"
    names = zip_names(content)
    return "npz" if names and all(name.endswith(".npy") for name in names) else None


def binary_tree(kind: str, content: bytes, name: str, key: list[str]) -> Any:
    """The file's content as plain values. `key` is the path to what is wanted of it."""
    limits = [key, MAX_CELLS, MAX_FILE_BYTES, MAX_JSON_DEPTH]
    if kind in _LIBRARIES and find_spec(_LIBRARIES[kind]) is None:
        raise InputError(
            f"{name}: a {_NAMES[kind]} file, which needs {_LIBRARIES[kind]}; install it with: "
            f"pip install {_LIBRARIES[kind]}"
        )
    # In a program that embeds Python, the executable is that program.
    can_spawn = os.path.basename(sys.executable or "").lower().startswith(("python", "pypy"))
    found = (_apart if kind in _LIBRARIES and can_spawn else unpack.unpack)(kind, content, limits)
    if "limit" in found:
        raise InputError(f"{name}: {found['limit']}")
    if "error" in found:
        raise InputError(f"{name}: not a readable {_NAMES[kind]} file: {found['error']}")
    return found["tree"]


def _apart(kind: str, content: bytes, limits: list[Any]) -> dict[str, Any]:
    """In a process of its own, since a damaged file can crash or hang these libraries."""
    script = "import runpy, sys; del sys.path[0]; runpy.run_path(sys.argv.pop(1), None, '__main__')"
    search = os.pathsep.join(each for each in sys.path if each and isinstance(each, str))
    try:
        done = subprocess.run(
            [sys.executable, "-c", script, unpack.__file__, kind, json.dumps(limits)],
            input=content,
            capture_output=True,
            timeout=MAX_UNPACK_SECONDS,
            env={
                **os.environ,
                "PYTHONPATH": search,
                "PYTHONSAFEPATH": "",
                "OPENBLAS_NUM_THREADS": "1",
            },
        )
        return dict(json.loads(done.stdout.splitlines()[-1]))
    except subprocess.TimeoutExpired:
        return {"limit": f"unpacking took more than the limit of {MAX_UNPACK_SECONDS} s"}
    except OSError as error:
        return {"error": f"Python could not be started to unpack it ({error.strerror})"}
    except (ValueError, IndexError):
        return {"error": f"it is damaged, and stopped {_LIBRARIES[kind]}"}
