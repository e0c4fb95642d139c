"""NumPy, MATLAB and HDF5 files as trees of dicts, lists, numbers and text. Nothing is unpickled.

This file imports nothing of rhobar, since it also runs as a script: see `binary`.
"""

import io
import json
import math
import re
import struct
import sys
import warnings
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

UNREAD, IS_OBJECT, IS_WITHHELD = "\0", "\0object", "\0withheld"
"""Keys of a branch that was not read. The first gives the reason. The second marks a type that is
not understood, and the third an array that could hold the counts."""

_SMALL = 2**16  # larger arrays are read only where the key leads
_MAT_HEADER, _MAT_COMPRESSED = 128, 15
_MATLAB_ARRAYS = re.compile(r"double|single|u?int[0-9]+|logical|char|cell|struct|canonical empty")
COLUMN_MAJOR = (b"MATLAB", b"HDF5-based Julia Data Format", b"Julia data file (HDF5)")
"""How the HDF5 files start whose arrays have their axes in reverse."""


def _withheld(reason: str) -> dict[str, Any]:
    return {UNREAD: reason, IS_WITHHELD: True}


def _object(kind: str) -> dict[str, Any]:
    reason = f"is {kind[:60]}, which cannot be read; save its numbers as a plain array or as CSV"
    return {UNREAD: reason, IS_OBJECT: True}


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


class Unpacker:
    """Reads arrays while they fit within `cells`, `size` bytes and `depth` levels."""

    def __init__(self, key: list[str], cells: int, size: int, depth: int) -> None:
        self._key, self._cells, self._size, self._depth = key, cells, size, depth
        self._cells_left, self._bytes_left = cells, size
        self._too_large = f"unpacks to more than the limit of {size >> 20} MiB"
        self._is_matlab = self._is_turned = False

    def _taken(self, path: list[str], count: int, size: int, load: Callable[[], Any]) -> Any:
        """`count` values in `size` bytes, as the file declares them before anything is loaded."""
        if count > self._cells_left:
            return _withheld(f"is past the limit of {self._cells:,} cells")
        if size > self._bytes_left:
            return _withheld(self._too_large)
        if count > _SMALL and path[: len(self._key)] != self._key[: len(path)]:
            return {UNREAD: "is large, and lies outside the key"}
        if len(path) > self._depth:
            raise OverflowError(f"nested deeper than the limit of {self._depth} levels")
        self._cells_left -= max(count, 1)
        self._bytes_left -= size
        return load()

    def _array(self, path: list[str], shape: Any, dtype: Any, load: Callable[[], Any]) -> Any:
        # Even an array with no entries becomes a list for each of its rows.
        count = math.prod(max(int(each), 1) for each in shape)
        cells = count * max(len(dtype.names or ()), 1)
        return self._taken(path, cells, count * dtype.itemsize, lambda: self._plain(load(), path))

    def _plain(self, value: Any, path: list[str]) -> Any:
        if isinstance(value, dict):
            return {
                str(name): self._branch(each, [*path, str(name)]) for name, each in value.items()
            }
        if isinstance(value, list):
            return [self._branch(each, [*path, str(k)]) for k, each in enumerate(value)]
        if isinstance(value, bytes):
            return _text(value)
        if (kind := _matlab_class(value)) is not None:
            return _object(f"a MATLAB {kind}")
        if hasattr(value, "_fieldnames"):  # a struct that scipy left as it was
            return self._plain({name: getattr(value, name) for name in value._fieldnames}, path)
        if hasattr(value, "toarray"):  # a sparse matrix
            return self._array(path, value.shape, value.dtype, value.toarray)
        array = np.asarray(value)
        if array.dtype.names:
            return {name: self._plain(array[name], [*path, name]) for name in array.dtype.names}
        if array.dtype.kind == "O" and isinstance(value, np.ndarray):
            return self._branch(array.tolist(), path)
        if array.dtype.kind == "m":
            array = np.char.add((array / np.timedelta64(1, "s")).astype(str), " s")
        elif array.dtype.kind == "S":
            array = np.char.decode(array, errors="replace")
        elif array.dtype.kind == "c" and not array.imag.any():
            array = array.real
        if array.dtype.kind in "OV" and value is not None:
            return _object(f"an object of the type {type(value).__name__}")
        if array.dtype.kind not in "biufU":
            return {
                UNREAD: f"is of the type {array.dtype}, and holds neither real numbers nor text"
            }
        return (array.astype(float) if array.dtype.kind == "f" else array).tolist()

    def _branch(self, value: Any, path: list[str]) -> Any:
        count = value.size if isinstance(value, np.ndarray) else 1
        return self._taken(path, count, 0, lambda: self._plain(value, path))

    def npy(self, content: bytes) -> Any:
        return self._npy(lambda: io.BytesIO(content), [])

    def _npy(self, opened: Callable[[], Any], path: list[str]) -> Any:
        npy: Any = np.lib.format  # Not annotated in every NumPy.
        stream = opened()
        is_first = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(
            stream
        )
        if dtype.hasobject:
            return _withheld("holds pickled objects, which could run code; save numbers or text")
        return self._array(path, shape, dtype, lambda: npy.read_array(opened(), allow_pickle=False))

    def npz(self, content: bytes) -> Any:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(each.file_size for each in archive.infolist()) > self._size:
                raise OverflowError(self._too_large)
            if any(each.compress_type > zipfile.ZIP_DEFLATED for each in archive.infolist()):
                raise ValueError("NumPy does not compress its arrays in this way")
            return {
                name[:-4]: self._npy(partial(archive.open, name), [name[:-4]])
                for name in archive.namelist()
            }

    def mat(self, content: bytes) -> Any:
        self._check_inflation(content)
        variables = import_module("scipy.io").loadmat(io.BytesIO(content), simplify_cells=True)
        if _matlab_class(nameless := variables.get("None")):  # It holds its own name.
            variables[_text(nameless.item()[0])] = variables.pop("None")
        return self._plain({k: v for k, v in variables.items() if not k.startswith("__")}, [])

    def _check_inflation(self, content: bytes) -> None:
        order = "<" if content[_MAT_HEADER - 2 : _MAT_HEADER] == b"IM" else ">"
        at, left = _MAT_HEADER, self._size
        while at + 8 <= len(content):
            kind, size = struct.unpack_from(order + "II", content, at)
            if kind == _MAT_COMPRESSED:
                left -= len(
                    zlib.decompressobj().decompress(content[at + 8 : at + 8 + size], left + 1)
                )
                if left < 0:
                    raise OverflowError(self._too_large)
            at += 8 + size

    def hdf5(self, content: bytes) -> Any:
        self._is_matlab = content.startswith(b"MATLAB")
        self._is_turned = content.startswith(COLUMN_MAJOR)
        with import_module("h5py").File(io.BytesIO(content), "r") as file:
            return self._node(file, [])

    def _node(self, node: Any, path: list[str]) -> Any:
        h5py = import_module("h5py")
        if self._is_matlab:
            kind = _text(node.attrs.get("MATLAB_class", "double"))
            if not _MATLAB_ARRAYS.fullmatch(kind) or "MATLAB_sparse" in node.attrs:
                return _object(f"a MATLAB {'sparse matrix' if kind == 'double' else kind}")
            if node.attrs.get("MATLAB_empty"):  # It stores its shape in place of its values.
                return []
        if isinstance(node, h5py.Dataset):
            return self._dataset(node, path)
        if not isinstance(node, h5py.Group):
            return None
        found = {} if self._is_matlab else self._attributes(node, "", path)
        for name in node:
            # Other links can lead out of the file.
            if not name.startswith("#") and isinstance(node.get(name, getlink=True), h5py.HardLink):
                load = partial(self._node, node[name], [*path, name])
                found[name] = self._taken([*path, name], 1, 2**10, load)
                if isinstance(node[name], h5py.Dataset) and not self._is_matlab:
                    found = self._attributes(node[name], f"{name} ", path) | found
        return found

    def _attributes(self, node: Any, prefix: str, path: list[str]) -> dict[str, Any]:
        found = {}
        for name in node.attrs:
            with suppress(OSError, TypeError):  # of a type that NumPy lacks
                found[prefix + name] = self._branch(node.attrs[name], [*path, name])
        return found

    def _dataset(self, node: Any, path: list[str]) -> Any:
        if node.shape is None or node.is_virtual or node.external:
            return {UNREAD: "is empty, or is stored in another file"}
        if math.prod(node.chunks or ()) * node.dtype.itemsize > self._size:
            return _withheld(self._too_large)
        if not self._is_matlab:
            turned = np.transpose if self._is_turned and node.ndim > 1 else lambda each: each
            return self._array(path, node.shape, node.dtype, lambda: turned(node[()]))

        def load() -> Any:
            array = np.asarray(node[()]).T
            if node.attrs.get("MATLAB_class") == b"char":
                array = np.array(["".join(map(chr, row)) for row in np.atleast_2d(array)])
            array = array.squeeze()
            if array.dtype.kind != "O":
                return self._plain(array, path)
            cells = [self._node(node.file[each], [*path, ""]) for each in array.flat]
            width = array.shape[-1] if array.ndim == 2 else 0
            return [cells[k : k + width] for k in range(0, len(cells), width)] if width else cells

        return self._taken(path, node.size, node.size * node.dtype.itemsize, load)


def _matlab_class(value: Any) -> str | None:
    """That of an object, of which scipy gives only a handle or the private fields."""
    if type(value).__name__ == "MatlabOpaque":
        return [_text(each) for each in value.item() if isinstance(each, bytes | str)][-1]
    if type(value).__name__ in ("MatlabObject", "MatlabFunction"):
        return _text(getattr(value, "classname", "function_handle"))
    return None


def unpack(kind: str, content: bytes, limits: list[Any]) -> dict[str, Any]:
    """The "tree" of a file of this kind, or else the "limit" or the "error" that stopped it."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return {"tree": getattr(Unpacker(*limits), kind)(content)}
    except OverflowError as error:
        return {"limit": str(error)[:200]}
    except MemoryError:
        return {"limit": "it declares arrays beyond the limit on memory"}
    except Exception as error:  # the libraries pass on whatever a damaged part happens to raise
        return {"error": " ".join(str(error).split())[:200] or type(error).__name__}


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):
        resource = import_module("resource")
        resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
    print(json.dumps(unpack(sys.argv[1], sys.stdin.buffer.read(), json.loads(sys.argv[2]))))
