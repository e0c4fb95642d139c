"""A folder with a file for each setting."""

import json

import numpy as np
import pytest

from rhobar import Experiment, InputError, InputWarning, read
from rhobar.cli import main
from rhobar.io.cells import grid
from rhobar.io.decoding import text
from rhobar.io.grids import folder_names
from support.lab_files import BY_BASIS, BY_PROJECTOR, COUNTS, SHOTS, content_of, strictly, table

OUTCOMES = ("00", "01", "10", "11")


@pytest.fixture
def filled(saved, tmp_path):
    def fill(files):
        for name, content in files.items():
            saved(content, f"run_7/{name}")
        return tmp_path / "run_7"

    return fill


CONTENTS = {
    "line": lambda row: table("", [row], " "),
    "column": lambda row: table("", zip(row)),
    "square": lambda row: table("", [row[:2], row[2:]]),
    "header": lambda row: table("# from the counter\nc11,c10,c01,c00", [row[::-1]]),
    "by outcome": lambda row: table("", list(zip(OUTCOMES, row, strict=True))[::-1], ": "),
    "long": lambda row: table("outcome;counts", zip(OUTCOMES, row, strict=True), ";"),
    "json": lambda row: json.dumps(
        {"shots": 4000, "counts": dict(zip(OUTCOMES, row, strict=True))}
    ),
    "printed": lambda row: repr(dict(zip(OUTCOMES, row, strict=True))),
    "list": json.dumps,
}


@pytest.mark.parametrize("content", CONTENTS.values(), ids=CONTENTS)
def test_what_the_files_hold(filled, content):
    files = {f"run_{label.lower()}.txt": content(row) for label, row in SHOTS.items()}
    path = filled(
        files | {"README.txt": "Aligned at 9", "plot.png": b"\x89PNG", ".DS_Store": b"\0"}
    )
    assert content_of(strictly(read, path)) == content_of(BY_BASIS)


@pytest.mark.parametrize(
    "name",
    [
        "{a}{b}.csv",
        "{a}_{b}.dat",
        "data{a}{b}",
        "{k:03}-{a}{b}.txt",
        "sample_A_{a}{b}_2024-05-03.txt",
        "Alice_{a}_Bob_{b}.txt",
        "Bob_{b}_Alice_{a}.txt",
        "A{a}_B{b}.txt",
    ],
)
def test_where_the_labels_stand(filled, name):
    files = {name.format(a=a, b=b, k=k): f"{n}\n" for k, ((a, b), n) in enumerate(COUNTS.items())}
    assert content_of(strictly(read, filled(files))) == content_of(BY_PROJECTOR)


def test_arrays_and_labels_from_outside(tmp_path):
    for k, row in enumerate(SHOTS.values(), start=5):
        np.save(tmp_path / f"setting{k}.npy", row)
    with pytest.raises(InputError, match=r"hold no labels.*labels="):
        read(tmp_path)
    assert strictly(read, tmp_path, labels="ZXY") == BY_BASIS
    with pytest.raises(InputError, match="has 9 files"):
        read(tmp_path, labels="HVDARL")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("{label}.txt", "# Integration time: {t} s\n{n}"),
        ("{label}.txt", "Exposure (ms),{t}000\ncounts\n{n}"),
        ("{label}.txt", "coincidences: {n}\nduration: {t}"),
        ("{label}.json", '{{"counts": {n}, "duration": {t}}}'),
        ("{label}_{t}s.txt", "{n}"),
        ("{label} {t} Seconds.txt", "{n}"),
        ("{label}_t={t}.txt", "{n}"),
        ("{label}.txt", "# t={t}s, P=5mW\n{n}"),
        ("{label}.txt", "# Acquisition time: {t}.000000E+0; window: 5 ns\n{n}"),
        ("{label}.json", '{{"counts": [[{n}]], "duration": {t}}}'),
    ],
)
def test_each_files_own_time(filled, name, content):
    times = dict(zip(COUNTS, [1, 2, 10] * 12, strict=True))
    values = [{"label": label, "n": n, "t": times[label]} for label, n in COUNTS.items()]
    data = strictly(read, filled({name.format(**each): content.format(**each) for each in values}))
    assert content_of(data) == content_of(Experiment.from_counts(COUNTS, time=times))


def test_logs_with_a_clock_in_each(filled):
    path = filled(
        {f"{label}.csv": f"time,counts\n1,{n}\n2,{n}\n3,0" for label, n in COUNTS.items()}
    )
    with pytest.raises(InputError, match="like a clock"):
        read(path)
    data = read(path, columns={"time": "ignore"}, rows="2")
    assert content_of(data) == content_of(BY_PROJECTOR)


def test_files_that_share_a_label_and_disagree(filled):
    files = {f"{label}_coinc.txt": str(n) for label, n in COUNTS.items()}
    path = filled(files | {f"{label}_singles.txt": "50000" for label in COUNTS})
    with pytest.raises(InputError, match=r"may not be repeats.*select=\{'run': 'coinc'\}"):
        read(path)
    assert content_of(strictly(read, path, select={"run": "coinc"})) == content_of(BY_PROJECTOR)


def test_a_labs_own_letters_and_its_notes(filled):
    files = {
        f"{label.translate(str.maketrans('DA', 'PM'))}.txt": str(n) for label, n in COUNTS.items()
    }
    path = filled(files | {"README.txt": "We take\nR = (H + iV)/sqrt(2)."})
    for labels in (None, "HVDARL"):
        with pytest.raises(InputError, match=r"bases=\{'P': 'D', 'M': 'A'\}"):
            read(path, labels=labels)
    data = strictly(read, path, bases={"P": "D", "M": "A"})
    assert content_of(data) == content_of(Experiment.from_counts(COUNTS, circular="H+iV"))


def test_a_file_that_is_passed_over_is_named(filled):
    files = {f"{label}.txt": str(n) for label, n in COUNTS.items()}
    files["HQ.txt"] = files.pop("HV.txt")
    with pytest.warns(InputWarning, match="not read: HQ.txt"):
        assert read(filled(files)).settings == 35


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("c00,c01,c10,c11\n1,2,x,4", "ZX.txt, line 2, column 'c10'"),
        ("c01,c00,c10,c11\n1,2,3,4", "header of ZX.txt differs"),
        ("c00,c01,c10,c11\nabout 1,2,3,4\n1,2,3,4\n1,2,3,4", "ZX.txt, line 2, column 'c00'"),
        ("c00,c01,c10,c11\n1,2,3,4\nNaN,NaN,NaN,NaN", "ZX.txt, line 3, column 'c00'"),
        ("", "ZX.txt: found no row"),
    ],
)
def test_a_fault_names_its_file(filled, content, message):
    files = {f"{label}.txt": table("c00,c01,c10,c11", [row]) for label, row in SHOTS.items()}
    with pytest.raises(InputError, match=message):
        read(filled(files | {"ZX.txt": content}))


@pytest.mark.parametrize(
    ("limit", "what"),
    [("MAX_FOLDER_FILES", "files"), ("MAX_FILE_BYTES", "MiB"), ("MAX_CELLS", "cells")],
)
def test_limits(filled, monkeypatch, limit, what):
    monkeypatch.setattr({"cells": grid, "MiB": text, "files": folder_names}[what], limit, 8)
    with pytest.raises(InputError, match=f"limit of .* {what}"):
        read(filled({f"{label}.txt": str(n) for label, n in COUNTS.items()}))


def test_the_command_takes_a_folder(filled, tmp_path):
    path = filled({f"{label}.txt": str(n) for label, n in COUNTS.items()})
    assert (
        main(["estimate", f"{path}/", "--seed", "1", "--save", f"{tmp_path}/{{name}}.rhobar"]) == 0
    )
    assert (tmp_path / "run_7.rhobar").exists()
    assert main(["estimate", str(path), "--table", str(path / "HH.txt")]) == 2
    assert (path / "HH.txt").read_text() == str(COUNTS["HH"])
