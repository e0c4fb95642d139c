"""Every layout of a process's counts reads as the same experiment, or is refused with a remedy."""

import ast
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import channels
import rhobar
from rhobar import InputError, ProcessExperiment
from support.gates import fit_in_full, lopsided

RANDOM = np.random.default_rng(1)
PROJECTED = channels.counted(lopsided()[1], 900, RANDOM, "HVDR", "HVDARL")
BY_BASIS = channels.counted(lopsided()[1], 900, RANDOM, "HVDL")
PAIR = channels.counted(lopsided(2)[1], 900, RANDOM, "HVD", "ZX")
GRID = PROJECTED.coincidences.reshape(4, 6).astype(int)
DIGITS = {"H": "0", "V": "1", "D": "+", "L": "+i"}


def rows(data):
    counts = data.coincidences.reshape(data.settings, -1).astype(int).tolist()
    return [(*label.split("→"), row) for label, row in zip(data.labels, counts, strict=True)]


def text(header, lines):
    return "\n".join(
        ",".join(map(str, line)) for line in [header.split(","), *lines] if line != [""]
    )


def contents(data):
    """Each count with what it measured, in any order of the rows."""
    found = []
    for setting, counts in enumerate(data.coincidences):
        parts = [each[k] for each, k in zip(data.preparations, data.prepared[setting], strict=True)]
        parts += [each[k][0] for each, k in zip(data.effects, data.choices[setting], strict=True)]
        found.append([*(np.round(parts, 9).view(float).ravel() + 0.0), *counts.ravel()])
    return sorted(found)


FIRST, LAST = {"prepared": "first"}, {"prepared": "last"}
LAYOUTS = {
    "long": (
        PROJECTED,
        text("input,output,counts", [(p, m, *n) for p, m, n in rows(PROJECTED)]),
        {},
    ),
    "prepared last": (
        PROJECTED,
        text("Analyser,Input state,N", [(m, p, *n) for p, m, n in rows(PROJECTED)]),
        {},
    ),
    "unnamed": (
        PROJECTED,
        text("state,basis,counts", [(p, m, *n) for p, m, n in rows(PROJECTED)]),
        FIRST,
    ),
    "named by option": (
        PROJECTED,
        text("b,a,counts", [(m, p, *n) for p, m, n in rows(PROJECTED)]),
        {"columns": {"a": "prepared"}},
    ),
    "one label": (
        PROJECTED,
        text("label,counts", [(m + p, *n) for p, m, n in rows(PROJECTED)]),
        LAST,
    ),
    "grid": (
        PROJECTED,
        text("in/out,H,V,D,A,R,L", [(p, *n) for p, n in zip("HVDR", GRID, strict=True)]),
        {},
    ),
    "grid on its side": (
        PROJECTED,
        text("output\\input,H,V,D,R", [(m, *n) for m, n in zip("HVDARL", GRID.T, strict=True)]),
        {},
    ),
    "arrow in the corner": (
        PROJECTED,
        text(
            "input → / output ↓,H,V,D,R", [(m, *n) for m, n in zip("HVDARL", GRID.T, strict=True)]
        ),
        {},
    ),
    "arrows": (
        PROJECTED,
        text("setting,counts", [(f"{p}->{m}", *n) for p, m, n in rows(PROJECTED)]),
        {},
    ),
    "bare grid": (
        PROJECTED,
        text(",H,V,D,A,R,L", [(p, *n) for p, n in zip("HVDR", GRID, strict=True)]),
        FIRST,
    ),
    "bare numbers": (
        PROJECTED,
        text("", [n for _, _, n in rows(PROJECTED)]),
        FIRST | {"labels": [p + m for p, m, _ in rows(PROJECTED)]},
    ),
    "bases": (
        BY_BASIS,
        text("prep,basis,c0,c1", [(DIGITS[p], m, *n) for p, m, n in rows(BY_BASIS)]),
        {},
    ),
    "outcomes": (
        BY_BASIS,
        text(
            "prep,basis,outcome,counts",
            [(p, m, k, n[k]) for k in (1, 0) for p, m, n in rows(BY_BASIS)],
        ),
        {},
    ),
    "two qubits": (
        PAIR,
        text("prepared,basis,c00,c01,c10,c11", [(p, m, *n) for p, m, n in rows(PAIR)]),
        {},
    ),
    "by party": (
        PAIR,
        text(
            "A_in,A_out,B_in,B_out,c00,c01,c10,c11",
            [(p[0], m[0], p[1], m[1], *n) for p, m, n in rows(PAIR)],
        ),
        {},
    ),
    "nested": (
        BY_BASIS,
        json.dumps({p: {m: n for q, m, n in rows(BY_BASIS) if q == p} for p in "HVDL"}),
        {"circular": "H-iV"},
    ),
    "records": (
        PROJECTED,
        json.dumps([{"input": p, "output": m, "counts": n[0]} for p, m, n in rows(PROJECTED)]),
        {},
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_reads_as_what_was_counted(name):
    data, content, options = LAYOUTS[name]
    Path("gate.txt").write_text(content)
    assert contents(rhobar.read_process("gate.txt", **options)) == contents(data)
    if "prepared" in options:
        with pytest.raises(InputError, match="prepared='first' or prepared='last'"):
            rhobar.read_process("gate.txt", **options | {"prepared": None})
    elif not options:
        with pytest.raises(InputError, match=r"of a process; use rhobar\.read_process"):
            rhobar.read("gate.txt")


@pytest.mark.parametrize(
    "names", [("prep_q1,prep_q0,basis", 1), ("prep_B,prep_A,meas_B,meas_A", 2)]
)
def test_parties_out_of_order_are_named_on_both_sides_at_once(names):
    lines = [(*p, *([m] if names[1] == 1 else m), *n) for p, m, n in rows(PAIR)]
    Path("gate.csv").write_text(text(names[0] + ",c00,c01,c10,c11", lines))
    with pytest.raises(InputError, match="order of their names") as refusal:
        rhobar.read_process("gate.csv")
    as_they_stand = ast.literal_eval(str(refusal.value).split("\n")[0].rpartition("columns=")[2])
    assert rhobar.read_process("gate.csv", columns=as_they_stand) == PAIR


def test_a_state_whose_heading_has_the_word_in_is_no_process():
    Path("state.csv").write_text("basis used in run,c0,c1\nH,1,2\nD,3,4\nR,5,6")
    assert rhobar.read("state.csv").labels == ("H", "D", "R")


def test_a_frame_a_folder_and_plate_angles():
    frame = pd.DataFrame(
        [(p, m, *n) for p, m, n in rows(PROJECTED)], columns=["input", "out", "counts"]
    )
    assert ProcessExperiment.from_frame(frame) == PROJECTED
    Path("run").mkdir()
    for p, m, n in rows(PROJECTED):
        Path(f"run/out_{m}_in_{p}.txt").write_text(f"{n[0]}\n")
    assert contents(rhobar.read_process("run")) == contents(PROJECTED)
    with pytest.raises(InputError, match="those of a process"):
        rhobar.read("run")
    assert ProcessExperiment.from_frame(frame, select={"input": "D"}).free_directions == 9
    plates = {
        "H": (0, 0),
        "V": (45, 0),
        "D": (22.5, 45),
        "A": (-22.5, 45),
        "R": (22.5, 0),
        "L": (-22.5, 0),
    }
    lines = [(p, *plates[m], *n) for p, m, n in rows(PROJECTED)]
    Path("plates.csv").write_text(text("input,hwp (deg),qwp (deg),counts", lines))
    data = rhobar.read_process("plates.csv", plate_order="quarter-half")
    assert contents(data) == contents(PROJECTED)
    plain, unsure = (fit_in_full(data, angle_error=error, checks=False) for error in (None, 2))
    assert unsure.ptm.std.max() > 1.5 * plain.ptm.std.max()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("basis,c0,c1\nZ,1,2\nX,3,4\nY,5,6", "no column says which state was prepared"),
        ("input,basis,c0,c1\nH,Z,1,2\n,X,3,4", "line 3: the prepared state is missing"),
        ("input,basis,c0,c1\nH,Z,1,2\nQ,X,3,4", "line 3 .* unknown prepared state 'Q'"),
        ("input,basis,c0,c1\nH,Z,1,2\nV,X,3,-4", "line 3"),
        ("input,prep,basis,c00,c01,c10,c11\nH,V,ZZ,1,2,3,4", "which party each is for"),
        ("input,basis,c0,c1,power\nH,Z,1,2,7\nV,X,3,4,9", "may hold the source's intensity"),
    ],
)
def test_a_faulty_table_is_refused(content, message):
    Path("gate.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        rhobar.read_process("gate.csv")


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_a_written_experiment_reads_back(suffix):
    timed = ProcessExperiment.from_counts(
        {("+", "Z"): [1, 2], ("-i", "X"): [3, 4], "Dark": [0, 1]}, time=[1, 2, 3]
    )
    for data in (PROJECTED, PAIR, timed):
        data.write("gate" + suffix)
        assert rhobar.read_process("gate" + suffix) == data
    rhobar.example().write("state.json")
    with pytest.raises(InputError, match="counts of a state, and not of a process"):
        rhobar.read_process("state.json")


def test_a_table_cannot_lose_a_mixed_preparation():
    mixed = replace(BY_BASIS, preparations=[0.9 * BY_BASIS.preparations[0] + 0.05 * np.eye(2)])
    with pytest.raises(InputError, match="cannot hold this experiment's preparations"):
        mixed.write("gate.csv")


def test_the_identity_from_outside(outside_data):
    data = rhobar.read_process(outside_data.parent / "cases" / "process_identity.csv")
    fidelity = fit_in_full(data).process_fidelity("identity")
    assert abs(fidelity.mean - 0.970) < 2 * fidelity.std < 0.004
