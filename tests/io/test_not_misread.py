"""Files that could pass for something else: objects, turned arrays, copies and cut lines."""

import io
import itertools
import json
import struct

import numpy as np
import pytest

import rhobar
from rhobar import Experiment, InputError, InputWarning, read
from support.lab_files import (
    BY_BASIS,
    BY_PROJECTOR,
    COUNTS,
    KETS,
    SHOTS,
    STATE,
    chance,
    content_of,
    noisy,
    offered,
    strictly,
    table,
    with_columns,
)

GRID = np.reshape([*COUNTS.values()], (6, 6)).astype(float)
HANDLE = np.array([[0xDD000000, 2, 1, 1, 1, 2]], dtype=np.uint32)


def mat_element(kind, payload):
    return struct.pack("<II", kind, len(payload)) + payload + bytes(-len(payload) % 8)


def mat_file(variables):
    pytest.importorskip("scipy.io").savemat(buffer := io.BytesIO(), variables)
    return buffer.getvalue()


def mat_object(name, kind):
    """A variable of the opaque class, number 17, as MATLAB saves a table or a duration."""
    words = b"".join(mat_element(1, each.encode()) for each in (name, "MCOS", kind))
    handle = mat_file({"x": HANDLE.T})[128:]
    return mat_element(14, mat_element(6, struct.pack("<II", 17, 0)) + words + handle)


def with_header(path, header, fill):
    with pytest.importorskip("h5py").File(path, "w", userblock_size=512) as file:
        fill(file)
    with open(path, "r+b") as file:
        file.write(header)
    return path


def matlab_7_3(path, **variables):
    def fill(file):
        for name, (value, attributes) in variables.items():
            file[name] = np.transpose(value)
            file[name].attrs.update({f"MATLAB_{key}": each for key, each in attributes.items()})

    return with_header(path, b"MATLAB 7.3 MAT-file", fill)


def as_object(kind):
    return HANDLE, {"class": np.bytes_(kind), "object_decode": 3}


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"labels": "HVDARL"}, {"key": "run", "labels": "HVDARL"}])
def test_a_matlab_object_is_refused_by_its_type(saved, tmp_path, options):
    older = saved(mat_file({}) + mat_object("run", "table"))
    for path in (older, matlab_7_3(tmp_path / "new.mat", run=as_object("table"))):
        with pytest.raises(InputError, match="run is a MATLAB table"):
            read(path, **options)


@pytest.mark.slow
def test_an_object_beside_the_counts_is_named(saved, tmp_path):
    counts = GRID[0], {"class": np.bytes_("double")}
    path = matlab_7_3(tmp_path / "lab.mat", counts=counts, time=as_object("duration"))
    with pytest.raises(InputError, match="'time' is a MATLAB duration"):
        read(path, labels="HVDARL")
    path = saved(mat_file({"counts": GRID}) + mat_object("when", "datetime"))
    with pytest.warns(InputWarning, match="'when' is a MATLAB datetime"):
        assert read(path, labels="HVDARL") == BY_PROJECTOR
    assert strictly(read, path, labels="HVDARL", key="counts") == BY_PROJECTOR


@pytest.mark.slow
def test_an_empty_matlab_array_holds_no_zeros(tmp_path):
    empty = np.zeros(2, np.uint64), {"class": np.bytes_("double"), "empty": 1}
    path = matlab_7_3(tmp_path / "lab.mat", unused=empty, run=(GRID, {}))
    assert strictly(read, path, labels="HVDARL") == BY_PROJECTOR
    with pytest.raises(InputError, match=r"got \[\]"):
        read(path, labels="HV", key="unused")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "stored"),
    [
        (b"HDF5-based Julia Data Format, version 0.1.1", GRID.T),
        (b"Julia data file (HDF5), version 0.1.3", GRID.T),
        (b"another program", GRID),
    ],
)
def test_a_file_that_says_that_it_stores_columns_first(tmp_path, header, stored):
    path = with_header(tmp_path / "lab.jld2", header, lambda file: file.update(counts=stored))
    assert strictly(read, path, labels="HVDARL") == BY_PROJECTOR


def test_an_entry_with_a_number_for_each_setting_is_named(saved):
    falling = np.linspace(9000, 8000, 36).round().tolist()
    for counts, herald, options in (
        (COUNTS, dict(zip(COUNTS, falling, strict=True)), {}),
        (GRID.tolist(), falling, {"labels": "HVDARL"}),
    ):
        path = saved(json.dumps({"counts": counts, "herald": herald, "wavelengths": [810, 1550]}))
        with pytest.warns(InputWarning, match="'herald' was not read") as caught:
            assert read(path, **options, key="counts") == BY_PROJECTOR
        assert len(caught) == 1


def test_a_number_that_varies_among_a_folders_titles_is_named(saved):
    for k, (label, n) in enumerate(COUNTS.items()):
        folder = saved(
            f"Herald: {9000 - 31 * k}, of file {k}\ncounts\n{n}\n", f"run/{label}.txt"
        ).parent
    with pytest.warns(InputWarning, match="not read: 'Herald' [^']*If one"):
        data = read(folder)
    assert content_of(data) == content_of(BY_PROJECTOR)
    assert not offered(data.doubts[0], folder)[0].doubts


@pytest.mark.parametrize("copy", ["run_ZZ (copy).txt", "run_ZZ_old.txt"])
def test_a_copy_in_a_folder_is_counted_once(saved, copy):
    for label, counts in SHOTS.items():
        folder = saved(table("", [counts]), f"run/run_{label}.txt").parent
    saved(table("", [SHOTS["ZZ"]]), f"run/{copy}")
    with pytest.warns(InputWarning, match="copies, and were counted once"):
        assert content_of(read(folder)) == content_of(BY_BASIS)


def test_repeats_that_are_equal_by_chance_are_all_counted(saved):
    for run, (label, n) in itertools.product((1, 2), COUNTS.items()):
        folder = saved(f"{n + run * (label != 'HV')}\n", f"run/run{run}_{label}.txt").parent
    assert strictly(read, folder).settings == 72


@pytest.mark.parametrize("lost", [1, 2])
def test_a_file_that_was_cut_inside_its_last_number(saved, lost):
    for text, data in (
        (with_columns("label,counts"), BY_PROJECTOR),
        (table("", ((label, *row) for label, row in SHOTS.items())), BY_BASIS),
    ):
        assert strictly(read, saved(text[:-1])) == data
        with pytest.warns(InputWarning, match=f"cut short: line {text.count(chr(10))} "):
            read(saved(text[: -1 - lost]))


def test_real_counts_that_misfit_are_not_called_cut(saved, tmp_path):
    rhobar.example().write(tmp_path / "real.csv")
    lines = (tmp_path / "real.csv").read_text().split("\n")
    text = "\n".join(",".join(line.split(",")[:9]) for line in lines[:10])
    assert strictly(read, saved(text)).settings == 9


def test_a_unit_in_the_header_and_again_below_it(saved):
    rows = ["-,counts,s", *zip(COUNTS, COUNTS.values(), [1, 4] * 18, strict=True)]
    data = strictly(read, saved(table("label,counts,dt (s)", rows)))
    assert data == Experiment.from_counts(COUNTS, time=[1, 4] * 18)
    with pytest.raises(InputError, match="integration times"):
        read(saved(table("label,counts,dt (ms)", rows)))


@pytest.mark.parametrize("orient", ["columns", "index", "records", "split"])
def test_the_json_of_pandas(saved, orient):
    counts = {"Z": [900, 100], "X": [700, 300], "Y": [450, 550]}
    frame = pytest.importorskip("pandas").DataFrame(
        [(label, *row) for label, row in counts.items()], columns=["basis", "c0", "c1"]
    )
    assert strictly(read, saved(frame.to_json(orient=orient))) == Experiment.from_counts(counts)


def test_plates_whose_handedness_is_not_that_of_r(saved):
    """These angles select H + iV for R only under the handedness H-iV."""
    angles = {"H": (0, 0), "V": (45, 0), "D": (22.5, 45), "A": (-22.5, 45), "R": (-22.5, 0)}
    kets = KETS | {"R": [1, 1j]}
    counts = {a + b: round(4000 * chance(STATE, kets[a], kets[b])) for a in angles for b in angles}
    rows = [(a + b, *angles[a], *angles[b], n) for (a, b), n in counts.items()]
    path = saved(table("label,hwp_A,qwp_A,hwp_B,qwp_B,counts", rows))
    options = {"angle_unit": "deg", "plate_order": "quarter-half", "circular": "H+iV"}
    with pytest.raises(InputError, match=r"other handedness.*handedness='H-iV'\."):
        read(path, **options)
    data = strictly(read, path, **options, handedness="H-iV")
    assert content_of(data) == content_of(Experiment.from_counts(counts, circular="H+iV"))


def passive_run(seed=1):
    """Counts and singles behind uneven splitters and unequal detectors."""
    efficiencies = dict(zip("HVDA", (0.10, 0.09, 0.07, 0.06), strict=True))
    others = dict(zip("HVDA", (0.05, 0.08, 0.09, 0.06), strict=True))
    random, state = np.random.default_rng(seed), noisy([1, 0, 0, 1], 0.9)
    counts = {
        a + b: int(random.poisson(4e6 * x * y * chance(state, KETS[a], KETS[b])))
        for (a, x), (b, y) in itertools.product(efficiencies.items(), others.items())
    }
    singles = [
        {k: int(random.poisson(2e6 * v)) for k, v in e.items()} for e in (efficiencies, others)
    ]
    return counts, singles


def wide_table(runs, has_singles=True):
    names = [k + tag for tag in ("1310", "810") for k in "HVDA"] * has_singles
    names += [f"{a}1310{b}810" for a, b in runs[0][0]]
    rows = [
        [4.0, 12.5, *[n for each in singles for n in each.values()] * has_singles, *counts.values()]
        for counts, singles in runs
    ]
    return table(",".join(["Pump (mW)", "Time (s)", *names]), rows)


def test_a_row_with_a_column_for_each_pair_of_detectors(saved):
    counts, singles = passive_run()
    data = strictly(read, saved(wide_table([(counts, singles)])))
    assert data == Experiment.from_passive(counts, singles, time=12.5)
    for basis in ("ZZ", "XX"):
        visibility = rhobar.quote(data, "expectation", basis)
        assert abs(visibility.mean - 0.9) < 3 * visibility.std < 0.015


def test_a_log_of_such_rows_with_calibrations(saved):
    runs = [passive_run(1), passive_run(2)]
    counts = {label: [run[0][label] for run in runs] for label in runs[0][0]}
    singles = [{k: [run[1][party][k] for run in runs] for k in "HVDA"} for party in (0, 1)]
    known = {"dark_rates": range(10, 90, 10), "window": 1e-9}
    expected = Experiment.from_passive(counts, singles, time=12.5, **known)
    assert strictly(read, saved(wide_table(runs)), **known) == expected


def test_any_table_of_projectors_may_be_said_to_be_passive(saved):
    counts, singles = passive_run()
    expected = Experiment.from_passive(counts, time=12.5)
    path = saved(wide_table([(counts, singles)], has_singles=False))
    with pytest.raises(InputError, match="own detector") as caught:
        read(path)
    assert offered(caught.value.args[0], path)[0] == expected
    assert read(path, passive=False) == Experiment.from_counts(counts, time=12.5)
    for text in (table("", counts.items()), json.dumps(counts)):
        assert strictly(read, saved(text), passive=True, time=12.5) == expected
    with pytest.raises(InputError, match="differ in their time"):
        read(saved(table("", counts.items())), passive=True, time=range(1, 17))
    with pytest.raises(InputError, match="one count of coincidences"):
        read(saved(json.dumps(SHOTS)), passive=True)
