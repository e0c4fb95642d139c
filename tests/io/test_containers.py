"""Nested JSON, NumPy, MATLAB and HDF5 files, within the limits; and the kinds that are not read."""

import bz2
import contextlib
import gzip
import io
import json
import lzma
import pickle
import struct
import tarfile
import zipfile
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rhobar import Experiment, InputError, InputWarning, read
from rhobar.experiment import limits
from rhobar.io.decoding import arrays as binary
from support.lab_files import ALL_PAIRS, BY_BASIS, BY_PROJECTOR, COUNTS, SHOTS, content_of, strictly

FLAT = list(COUNTS.values())
GRID = np.reshape(FLAT, (6, 6))
TIMES = [1, 2, 5] * 12
SINGLES = np.arange(72).reshape(36, 2) + 9000
COLUMNS = {"labels": ALL_PAIRS, "counts": FLAT, "singles": SINGLES.tolist(), "times": TIMES}
WHOLE = Experiment.from_counts(COUNTS, singles=SINGLES, time=TIMES)
KEYED = {
    label: dict(zip(("00", "01", "10", "11"), row, strict=True)) for label, row in SHOTS.items()
}


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def npz(arrays):
    np.savez_compressed(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def mat(arrays, **options):
    pytest.importorskip("scipy.io").savemat(buffer := io.BytesIO(), arrays, **options)
    return buffer.getvalue()


def hdf5(arrays, change=lambda file: None):
    with pytest.importorskip("h5py").File(buffer := io.BytesIO(), "w") as file:
        for name, value in arrays.items():
            file[name] = value
        change(file)
    return buffer.getvalue()


def as_json(arrays):
    return json.dumps({name: np.asarray(each).tolist() for name, each in arrays.items()})


@pytest.mark.slow
@pytest.mark.parametrize("pack", [as_json, npz, mat, hdf5])
def test_each_container(saved, pack):
    assert strictly(read, saved(pack(COLUMNS | {"wavelength": 810}))) == WHOLE
    path = saved(pack({"first": GRID.T, "second": GRID[:4, :4], "third": GRID.ravel()}))
    with pytest.raises(InputError, match=r"3 entries.*key='first' or key='third'\n"):
        read(path, labels="HVDARL")
    turned = read(path, labels="HVDARL", key="first")
    assert turned.coincidences.ravel().tolist() == GRID.T.ravel().tolist()


def test_numpy_arrays(saved):
    for array in (
        GRID,
        GRID.astype(">f4"),
        np.asfortranarray(GRID),
        GRID.reshape(1, 36, 1),
        GRID + 0j,
    ):
        assert strictly(read, saved(npy(array)), labels="HVDARL") == BY_PROJECTOR
    rows = np.reshape(list(SHOTS.values()), (3, 3, 2, 2))
    assert read(saved(npy(rows)), labels="ZXY") == BY_BASIS
    assert (
        read(saved(npy(np.rec.fromarrays([ALL_PAIRS, FLAT], names="basis,counts")))) == BY_PROJECTOR
    )
    assert read(saved(npy([[label, str(n)] for label, n in COUNTS.items()]))) == BY_PROJECTOR
    assert read(saved(npz(SHOTS))) == BY_BASIS
    assert (
        read(saved(npz({"letters": list("HVDARL"), "counts": GRID})), labels="HVDARL")
        == BY_PROJECTOR
    )


@pytest.mark.slow
def test_matlab_structs_and_cells(saved):
    run = {"basis": np.array(ALL_PAIRS, dtype=object), "cc": np.array(FLAT, dtype=float)[:, None]}
    assert strictly(read, saved(mat({"run": run}, do_compression=True))) == BY_PROJECTOR


@pytest.mark.slow
def test_matlab_7_3_stores_its_arrays_turned(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "lab.mat", "w", userblock_size=512) as file:
        file["counts"] = GRID.T.astype(float)
        file["note"] = np.array([[ord(each)] for each in "R = H+iV"], dtype="u2")
        file["note"].attrs["MATLAB_class"] = np.bytes_("char")
    with open(tmp_path / "lab.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert read(tmp_path / "lab.mat", labels="HVDARL") == Experiment.from_counts(
        COUNTS, circular="H+iV"
    )


@pytest.mark.slow
def test_hdf5_groups_attributes_and_links(saved):
    h5py = pytest.importorskip("h5py")
    outside = saved(hdf5({"counts": GRID * 2}), "other.h5")

    def change(file):
        file["run"].attrs["integration_time"] = 5
        file["elsewhere"] = h5py.ExternalLink(str(outside), "counts")

    path = saved(hdf5({"run/labels": ALL_PAIRS, "run/counts": FLAT}, change))
    assert strictly(read, path) == Experiment.from_counts(COUNTS, time=5)
    with pytest.raises(InputError, match="there is no 'elsewhere'"):
        read(path, key="elsewhere", labels="HVDARL")


DOCUMENTS = {
    "nested": {"meta": {"n_qubits": 2, "qubits": [3, 4]}, "result": {"data": KEYED}},
    "beside a number of qubits": {"n_qubits": 2, "shots": 4000, "counts": KEYED},
    "records": {
        "data": [{"basis": label, "counts": row, "shots": 4000} for label, row in KEYED.items()]
    },
    "records of lists": [{"bases": list(label), "counts": row} for label, row in SHOTS.items()],
    "flat records": [{"setting": label, **row} for label, row in KEYED.items()],
    "records by label": {label: {"counts": row, "shots": 4000} for label, row in KEYED.items()},
    "named records": {
        f"job{k}": {"basis": label, "counts": KEYED[label]} for k, label in enumerate(KEYED)
    },
    "columns": {"settings": list(SHOTS), "counts": list(SHOTS.values())},
    "columns of dicts": {"settings": list(SHOTS), "counts": list(KEYED.values())},
    "rows": {"table": [[label, *row] for label, row in SHOTS.items()]},
}


@pytest.mark.parametrize("document", DOCUMENTS.values(), ids=DOCUMENTS)
def test_nested_json(saved, document):
    assert strictly(read, saved(json.dumps(document))) == BY_BASIS
    assert strictly(read, saved(repr(document))) == BY_BASIS


@pytest.mark.parametrize("orient", ["columns", "records", "split", "index", "table"])
def test_json_from_pandas(saved, orient):
    frame = pytest.importorskip("pandas").DataFrame({"basis": ALL_PAIRS, "counts": FLAT})
    assert strictly(read, saved(frame.to_json(orient=orient))) == BY_PROJECTOR
    assert strictly(read, saved(frame.to_json(orient="records", lines=True))) == BY_PROJECTOR


def test_projectors_below_other_labels(saved):
    by_party = {a: {b: COUNTS[a + b] for b in "HVDARL"} for a in "HVDARL"}
    assert read(saved(json.dumps(by_party))) == BY_PROJECTOR
    by_basis = {"Z": {"H": 5, "V": 6}, "X": {"D": 7, "A": 8}}
    assert read(saved(json.dumps(by_basis))) == Experiment.from_counts(
        {"H": 5, "V": 6, "D": 7, "A": 8}
    )


def test_lists_of_a_kits_counts(saved):
    for text in (
        json.dumps([*KEYED.values()]),
        "\n".join(f"Counter({row})" for row in KEYED.values()),
    ):
        assert read(saved(text), labels="ZXY") == BY_BASIS
        with pytest.raises(InputError, match="9 settings have no labels"):
            read(saved(text))


def test_a_key_chooses_among_runs(saved):
    path = saved(
        json.dumps(
            {"runs": [{"name": "first", "counts": KEYED}, {"name": "next", "counts": COUNTS}]}
        )
    )
    with pytest.raises(InputError, match="key='runs/0/counts' or key='runs/1/counts'"):
        read(path)
    for key in ("runs/1/counts", "runs/1", "/runs/1/", "runs.1"):
        assert strictly(read, path, key=key) == BY_PROJECTOR
    with pytest.raises(InputError, match="there is no '2' in runs, only '0', '1'"):
        read(path, key="runs/2")


def test_entries_beside_the_counts_are_not_dropped_in_silence(saved):
    times = dict(zip(COUNTS, TIMES, strict=True))
    timed = Experiment.from_counts(COUNTS, time=TIMES)
    assert strictly(read, saved(json.dumps({"counts": COUNTS, "durations": times}))) == timed
    for document in (
        {"counts": COUNTS, "meta": {"Messzeit": TIMES}},
        {"counts": GRID.tolist(), "dt": TIMES},
    ):
        path, options = (
            saved(json.dumps(document)),
            {} if "meta" in document else {"labels": "HVDARL"},
        )
        with pytest.raises(InputError, match=r"may hold the time.*key='counts'"):
            read(path, **options)
        with pytest.warns(InputWarning, match="may hold the time"):
            read(path, key="counts", **options)
        assert strictly(read, path, time=TIMES, **options) == timed
    with pytest.warns(InputWarning, match="'window'"):
        read(saved(json.dumps(COLUMNS | {"window": 2e-9})))


def test_a_name_does_not_choose_among_arrays_alike(saved):
    with pytest.raises(InputError, match="key='counts' or key='C'"):
        read(saved(npz({"counts": GRID * 0 + 9000, "C": GRID})), labels="HVDARL")
    with pytest.raises(InputError, match="may hold the accidentals"):
        read(saved(npz({"counts": GRID, "accidentals": GRID * 0 + 9})), labels="HVDARL")
    assert read(saved(npz({"counts": GRID, "qubits": [0, 1]})), labels="HVDARL") == BY_PROJECTOR


def test_a_files_own_order_of_labels(saved):
    path = saved(json.dumps({"order": list("HVDARL"), "counts": GRID.tolist()}))
    with pytest.raises(InputError, match=r"labels=\['H', 'V', 'D', 'A', 'R', 'L'\]"):
        read(path)
    assert strictly(read, path, labels="HVDARL") == BY_PROJECTOR
    with pytest.warns(InputWarning, match="'order' lists the labels H, V, D"):
        read(path, labels="HVRLDA")


def test_entries_among_counts_by_label(saved):
    def add_times(file):
        for label, time in zip(COUNTS, TIMES, strict=True):
            file[label].attrs["integration_time"] = time

    data = strictly(read, saved(hdf5(COUNTS, add_times)))
    assert content_of(data) == content_of(Experiment.from_counts(COUNTS, time=TIMES))
    assert strictly(read, saved(json.dumps(COUNTS | {"comment": "aligned"}))) == BY_PROJECTOR


def test_a_key_through_every_item_of_a_list(saved):
    results = [{"seed": 5, "data": {"counts": row}, "sizes": [["q", 2]]} for row in KEYED.values()]
    path = saved(json.dumps({"results": results}))
    with pytest.raises(InputError, match=r"key='results/\*/data/counts'"):
        read(path, labels="ZXY")
    assert read(path, labels="ZXY", key="results/*/data/counts") == BY_BASIS


@pytest.mark.slow
def test_an_array_of_shots_and_a_sparse_matrix(saved):
    bits = [np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], row, axis=0) for row in SHOTS.values()]
    assert read(saved(npy(bits)), labels="ZXY") == BY_BASIS
    sparse = pytest.importorskip("scipy.sparse").csc_matrix(GRID)
    assert read(saved(mat({"cc": sparse})), labels="HVDARL") == BY_PROJECTOR


class Runs:
    def __reduce__(self):
        return pytest.fail, ("a pickle was run",)


def test_nothing_is_unpickled(saved):
    for content in (
        npy(np.array([Runs()])),
        npz({"counts": np.array([Runs()])}),
        pickle.dumps(Runs()),
    ):
        with pytest.raises(InputError, match=r"pickle.*could run code"):
            read(saved(content), labels="HV")


def declared(shape, dtype="<f8"):
    header = {"descr": dtype, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(buffer := io.BytesIO(), header)
    return buffer.getvalue()


def zipped(**members):
    with zipfile.ZipFile(
        buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def inflating_mat():
    packed = zlib.compress(bytes(limits.MAX_FILE_BYTES + 1), 1)
    return mat({})[:128] + struct.pack("=II", 15, len(packed)) + packed


def dataset(**options):
    return hdf5(
        {}, lambda file: file.create_dataset("counts", dtype="f8", compression="gzip", **options)
    )


TOO_LARGE = {
    "npy": (lambda: declared((10**6, 10**6)), "cells"),
    "npy of empty rows": (lambda: declared((10**10, 0)), "cells"),
    "npy of long text": (lambda: declared((2,), "<U100000000"), "128 MiB"),
    "npz": (lambda: zipped(**{"a.npy": declared((2**24,)) + bytes(2**27)}), "128 MiB"),
    "npz of small numbers": (lambda: npz({"a": np.zeros(2**23 + 1, "u1")}), "cells"),
    "mat": (inflating_mat, "128 MiB"),
    "mat of small numbers": (
        lambda: mat({"a": np.zeros(2**23 + 1, "u1")}, do_compression=True),
        "cells",
    ),
    "hdf5": (lambda: dataset(shape=(10**6, 10**6)), "cells"),
    "hdf5 chunk": (lambda: dataset(shape=(36,), maxshape=(None,), chunks=(2**25,)), "128 MiB"),
    "hdf5 loop": (lambda: hdf5({}, lambda file: file.__setitem__("again", file["/"])), "32 levels"),
    "columns": (lambda: npy(np.ones((2, limits.MAX_COLUMNS + 1))), "columns"),
    "records": (lambda: json.dumps([{"basis": "H", f"k{n}": 1} for n in range(3000)]), "cells"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("make", "what"), TOO_LARGE.values(), ids=TOO_LARGE)
def test_limits(saved, make, what):
    with pytest.raises(InputError, match=f"limit of .*{what}"):
        read(saved(make()), labels="HVDARL")


def test_a_key_passes_by_an_array_past_the_limit(saved):
    def add(file):
        file.create_dataset("tags", shape=(10**10,), dtype="i8", chunks=(1000,))

    assert read(saved(hdf5({"grid": GRID}, add)), key="grid", labels="HVDARL") == BY_PROJECTOR


def test_a_library_that_dies_or_hangs_takes_nothing_with_it(saved, monkeypatch):
    path = saved(mat(COLUMNS))
    monkeypatch.setattr(binary.unpack, "__file__", str(saved("import os; os._exit(9)", "dies.py")))
    with pytest.raises(InputError, match="damaged, and stopped scipy"):
        read(path)
    monkeypatch.setattr(binary.unpack, "__file__", str(saved("while True: pass", "hangs.py")))
    monkeypatch.setattr(binary, "MAX_UNPACK_SECONDS", 0.2)
    with pytest.raises(InputError, match="took more than the limit"):
        read(path)


def test_a_program_that_embeds_python_is_not_started_again(saved, monkeypatch):
    monkeypatch.setattr(binary.sys, "executable", "/absent/lab-control")
    assert read(saved(hdf5(COLUMNS))) == WHOLE


def test_a_missing_library_is_named(saved, monkeypatch):
    path = saved(hdf5(COLUMNS))
    monkeypatch.setattr(binary, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install h5py"):
        read(path)


@pytest.mark.parametrize("pack", [mat, hdf5])
@pytest.mark.slow
def test_a_file_cut_short(saved, pack):
    with pytest.raises(InputError, match="not a readable"):
        read(saved(pack(COLUMNS)[:700]))


SAMPLES = [npy(GRID), npz(COLUMNS), *(repr(each).encode() for each in DOCUMENTS.values())]


@settings(max_examples=300)
@given(
    st.sampled_from(SAMPLES),
    st.integers(0, 9999),
    st.integers(0, 9),
    st.sampled_from([b"", b"[]", b"{}", b"None", b"'", b"[", b"1e999", b"\xff"]),
)
@pytest.mark.slow
def test_a_mangled_file_gives_a_result_or_an_input_error(read_content, content, place, cut, piece):
    at = place % len(content)
    with contextlib.suppress(InputError):
        assert read_content(content[:at] + piece + content[at + cut :]).coincidences.min() >= 0


ATOMS = st.sampled_from([None, True, 0, 7, 2.5, -1, "HH", "Z", "01", ""])
NAMES = st.sampled_from(
    ["HH", "HV", "Z", "counts", "basis", "time", "0", "1", "data", "columns", "\0"]
)
TREES = st.recursive(
    ATOMS, lambda inner: st.lists(inner, max_size=4) | st.dictionaries(NAMES, inner), max_leaves=12
)


@pytest.mark.slow
@settings(max_examples=400)
@given(TREES, st.sampled_from([None, "HV", "ZXY"]))
def test_any_tree_gives_a_result_or_an_input_error(read_content, tree, labels):
    with contextlib.suppress(InputError):
        assert read_content(json.dumps(tree), labels=labels).coincidences.min() >= 0


def tarred():
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("HH.txt"))
    return buffer.getvalue()


FOREIGN = {
    "gzip": gzip.compress(b"HH,5"),
    "bzip2": bz2.compress(b"HH,5"),
    "xz": lzma.compress(b"HH,5"),
    "tar": tarred(),
    "zip archive": zipped(**{"HH.txt": "5"}),
    "OpenDocument": zipped(**{"content.xml": ""}),
    "Word": zipped(**{"[Content_Types].xml": "", "word/document.xml": ""}),
    "PDF": b"%PDF-1.7\nHH 5\n",
    "picture": b"\x89PNG\r\n\x1a\n",
    "Parquet": b"PAR1\x15\x04",
    "TDMS": b"TDSm\x0e\x00",
    "PicoQuant": b"PQTTTR\x00\x00",
    "web page": b"<!DOCTYPE html>\n<td>HH</td>",
    "LFS pointer": b"version https://git-lfs.github.com/spec/v1\n",
    "notebook": b'{\n "cells": [\n  {\n   "cell_type": "code"',
}


@pytest.mark.parametrize(("kind", "content"), FOREIGN.items(), ids=FOREIGN)
def test_a_kind_that_is_not_read_is_named(saved, kind, content):
    with pytest.raises(InputError, match=f"^lab.csv: this is an? [^;]*{kind}"):
        read(saved(content))


def test_a_text_of_another_kind_is_named_if_it_is_no_table(saved):
    with pytest.raises(InputError, match="this is a YAML file"):
        read(saved("run:\n  counts: [1, 2]\n", "lab.yaml"))
    assert read(saved("H: 5\nV: 6\n", "lab.yaml")).settings == 2
