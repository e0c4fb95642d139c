"""Grids, long tables, repeats, bare numbers and parts of files give the plain table's counts."""

import itertools
import json

import numpy as np
import openpyxl
import pytest
from openpyxl.styles import Font

from rhobar import Experiment, InputError, InputWarning, read
from support.lab_files import (
    ALL_PAIRS,
    BY_BASIS,
    BY_PROJECTOR,
    COUNTS,
    KETS,
    PAULI_PAIRS,
    SHOTS,
    STATE,
    basis_counts,
    chance,
    content_of,
    projector_counts,
    strictly,
    table,
    with_columns,
)
from support.states import lopsided_state

GRID = np.reshape(list(COUNTS.values()), (6, 6))
ROWS = np.array(list(SHOTS.values()))
OTHER = projector_counts(np.eye(4) / 4, seed=7)


def grid(corner, values=GRID, letters="HVDARL"):
    return table(
        ",".join([corner, *letters]), ([a, *row] for a, row in zip(letters, values, strict=True))
    )


@pytest.mark.parametrize("corner", ["", "A/B", "Alice\\Bob", "basis", "signal", "counts"])
def test_a_grid(saved, corner):
    assert strictly(read, saved("Run 5\n" + grid(corner))) == BY_PROJECTOR


@pytest.mark.parametrize(
    "corner",
    [
        "B/A",
        "idler\\signal",
        "Bob",
        "B↓ A→",
        "B|A",
        "B vs A",
        "A→ B↓",
        "Rows: Bob; columns: Alice\n",
    ],
)
def test_a_grid_whose_corner_turns_it(saved, corner):
    assert content_of(strictly(read, saved(grid(corner, GRID.T)))) == content_of(BY_PROJECTOR)


def test_grids_of_other_forms(saved):
    kept = [0, 1, 2, 4]
    four = Experiment.from_counts({a + b: COUNTS[a + b] for a in "HVDR" for b in "HVDR"})
    assert strictly(read, saved(grid("", GRID[kept][:, kept], "HVDR"))) == four
    no_corner = grid("").replace(",", " ").lstrip()
    assert strictly(read, saved(no_corner)) == BY_PROJECTOR
    totals = table(
        ",H,V,D,A,R,L,Total", ([a, *row, sum(row)] for a, row in zip(KETS, GRID, strict=True))
    )
    assert strictly(read, saved(totals + "Total,1,2,3,4,5,6,21")) == BY_PROJECTOR
    pandas = pytest.importorskip("pandas")
    assert Experiment.from_frame(pandas.DataFrame(GRID, list(KETS), list(KETS))) == BY_PROJECTOR


def test_the_corner_orders_any_number_of_parties(saved):
    data = strictly(read, saved("BC/A,H,V,D\nHH,1,2,3\nHV,4,5,6"))
    assert dict(zip(data.labels, data.coincidences.ravel(), strict=True))["VHH"] == 2
    assert read(saved("A/B,H,V\nH,1,2\nV,3,4")).labels == ("HH", "HV", "VH", "VV")
    with pytest.raises(InputError, match="mixes the parties"):
        read(saved("B/AC,HH,HV,HD\nH,1,2,3\nV,4,5,6"))


def test_outcomes_with_fewer_digits_than_parties(saved):
    path = saved("basis,outcome,counts\nZI,0,70\nZI,1,30\nIX,1,5\nZZ,10,9")
    for order in ("big", "little"):
        counts = {"ZI": [70, 30], "IX": [0, 5], "ZZ": {"10": 9}}
        assert read(path, bit_order=order) == Experiment.from_counts(counts, bit_order=order)
    with pytest.raises(InputError, match="unknown outcome '1'"):
        read(saved("basis,outcome,counts\nZZ,0,90\nZZ,1,10"))


def test_a_grid_that_may_be_no_state(saved):
    with pytest.raises(InputError, match="process"):
        read(saved(grid("input\\output")))
    with pytest.warns(InputWarning, match="state of its own"):
        read(saved(grid("state")))
    assert read(saved(grid("state")), select={"state": "H"}).coincidences.ravel().tolist() == [
        *GRID[0]
    ]
    with pytest.warns(InputWarning, match="1 empty cells.*line 2, column 'V'"):
        assert read(saved(grid("").replace(f",{COUNTS['HV']},", ",,"))).settings == 35


def test_labels_above_a_row_of_counts(saved):
    path = saved(table(",".join(COUNTS), [COUNTS.values()]))
    assert strictly(read, path) == BY_PROJECTOR
    path = saved(table(",".join(COUNTS), [OTHER.values(), COUNTS.values()]))
    with pytest.raises(InputError, match="rows='2'\n"):  # The two are no repeats.
        read(path)
    assert read(path, rows="3") == BY_PROJECTOR
    assert read(path, rows="2-").settings == 72
    named = table(",".join(["", *COUNTS]), [["counts", *COUNTS.values()], ["time", *[1, 4] * 18]])
    assert strictly(read, saved(named)) == Experiment.from_counts(COUNTS, time=[1, 4] * 18)


KEYS = {
    "digits": ["00", "01", "10", "11"],
    "spreadsheet": [0, 1, 10, 11],
    "from 1": [11, 12, 21, 22],
    "quoted": ['"""00"""', '"""01"""', '"""10"""', '"""11"""'],
    "kets": ["|00>", "|01>", "|10>", "|11>"],
    "ports": ["HH", "HV", "VH", "VV"],
    "signs": ["++", "+-", "-+", "--"],
    "eigenvalues": ["+1+1", "+1-1", "-1+1", "-1-1"],
}


def long(header, keys, label=str):
    rows = (
        (label(name), key, n)
        for name, row in SHOTS.items()
        for key, n in zip(keys, row, strict=True)
    )
    return table(header, rows)


@pytest.mark.parametrize("keys", KEYS.values(), ids=KEYS)
def test_a_long_table(saved, keys):
    assert strictly(read, saved(long("basis,outcome,counts", keys))) == BY_BASIS


def test_long_tables_of_other_forms(saved):
    for header in ("", "Basis,Ergebnis,Anzahl"):
        assert strictly(read, saved(long(header, KEYS["digits"]))) == BY_BASIS
    apart = long("basis_A,basis_B,a,b,N", ["1,1", "1,-1", "-1,1", "-1,-1"], ",".join)
    assert strictly(read, saved(apart)) == BY_BASIS
    assert (
        read(saved(long("basis,result,counts", ["00", "10", "01", "11"])), bit_order="little")
        == BY_BASIS
    )
    path = saved(long("basis,outcome,counts", range(4)))
    with pytest.raises(InputError, match="bit_order"):
        read(path)
    assert read(path, bit_order="big") == BY_BASIS
    sparse = Experiment.from_counts({"Z": [15, 0], "X": [7, 8]})
    assert read(saved("Z,0,15\nX,0,7\nX,1,8")) == sparse
    shots = "basis,outcome\n" + "Z,0\n" * 15 + "X,1\nX,0\n" * 7 + "X,1\n"
    assert strictly(read, saved(shots)) == sparse


def test_a_long_table_whose_outcomes_are_projectors(saved):
    basis = dict(zip("HVDARL", "ZZXXYY", strict=True))
    rows = ((basis[a] + basis[b], a + b, n) for (a, b), n in COUNTS.items())
    assert strictly(read, saved(table("basis,outcome,counts", rows))) == BY_PROJECTOR


def test_outcomes_of_one_setting_share_their_time(saved):
    text = "basis,outcome,time,counts\nZ,0,2,5\nZ,1,2,6\nX,0,3,7\nX,1,3,8"
    assert read(saved(text)) == Experiment.from_counts({"Z": [5, 6], "X": [7, 8]}, time=[2, 3])
    with pytest.raises(InputError, match="'time' differs between lines 4 and 5"):
        read(saved(text.replace("X,1,3", "X,1,4")))


@pytest.mark.parametrize("names", ["run1,run2", "Trial 1,Trial 2", "counts_1,counts_2"])
def test_repeat_columns(saved, names):
    again = projector_counts(seed=8)
    both = Experiment.from_counts([*COUNTS.items(), *again.items()])
    assert strictly(read, saved(with_columns(f"label,{names}", again.values()))) == both
    path = saved(with_columns(f"label,{names}", OTHER.values()))
    with pytest.raises(InputError, match="one column of counts"):
        read(path)
    assert read(path, columns={2: "counts", 3: "counts"}).settings == 72


@pytest.mark.parametrize(
    "names",
    [
        "c11,c12,c21,c22",
        "11,12,21,22",
        "A1B1,A1B2,A2B1,A2B2",
        "C13,C14,C23,C24",
        "B0A0,B1A0,B0A1,B1A1",
        "+1+1,+1-1,-1+1,-1-1",
    ],
)
def test_other_numberings_of_the_detectors(saved, names):
    rows = [(label, *row[::-1]) for label, row in SHOTS.items()]
    header = ",".join(["basis", *names.split(",")[::-1]])
    assert strictly(read, saved(table(header, rows))) == BY_BASIS


def test_singles_numbered_from_1(saved):
    rows = [(label, 9001, 9002, 9003, 9004, *row) for label, row in SHOTS.items()]
    data = strictly(read, saved(table("basis,A1,A2,B1,B2,c11,c12,c21,c22", rows)))
    assert data == Experiment.from_counts(SHOTS, singles=[[9001, 9002, 9003, 9004]] * 9)
    for header in ("basis,c2,c1", "basis,-1,+1"):
        assert read(saved(f"{header}\nZ,3,4\nX,5,6")) == Experiment.from_counts(
            {"Z": [4, 3], "X": [6, 5]}
        )


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("polariser A (deg),polariser B (deg)", {}),
        ("pol1 [deg],pol2 [deg]", {}),
        ("polarizer_A,polarizer_B", {"angle_unit": "deg"}),
        ("alpha (deg),beta (deg)", {"columns": {1: "polariser_A", 2: "polariser_B"}}),
    ],
)
def test_polariser_angles(saved, header, options):
    rows = [(a, b, 7) for a in (0, 45, 90) for b in (-22.5, 67.5)]
    data = strictly(read, saved(table(f"{header},counts", rows)), **options)
    for (a, b, _), (i, j) in zip(rows, data.choices, strict=True):
        kets = ([np.cos(t), np.sin(t)] for t in np.radians([a, b]))
        effect = np.kron(data.effects[0][i, 0], data.effects[1][j, 0])
        assert np.trace(effect @ STATE).real == pytest.approx(chance(STATE, *kets))


def test_plates_by_their_retardance_with_units_in_the_cells(saved):
    data = read(saved("λ/2,λ/4,counts\n0°,0°,1\n45°,0°,2"), plate_order="half-quarter")
    assert content_of(data) == content_of(Experiment.from_counts({"H": 1, "V": 2}))


def test_a_quarter_wave_plate_before_a_polariser(saved):
    data = read(saved("qwp (deg),polariser (deg),counts\n0,0,1\n45,45,2\n0,45,3"))
    assert content_of(data) == content_of(Experiment.from_counts({"H": 1, "D": 2, "R": 3}))


FLAT = list(COUNTS.values())
BARE = {
    "column": table("", ([n] for n in FLAT)),
    "titled column": table("Run 3\ncounts", ([n] for n in FLAT)) + "Total,36000",
    "line": table("", [FLAT]),
    "square": table("", GRID, "\t"),
    "indexed": table("", enumerate(FLAT)),
    "two lines": table("", [range(36), FLAT]),
    "header": table("step,coincidences,temperature", ((k, n, 21.5) for k, n in enumerate(FLAT))),
    "pandas": table(",0,1,2,3,4,5", ([k, *row] for k, row in enumerate(GRID))),
    "pandas column": table(",0", enumerate(FLAT)),
    "savetxt": table("", ([f"{n:.18e}" for n in row] for row in GRID), " "),
    "printed": str(np.array(FLAT)),
    "printed square": str(GRID),
    "json": json.dumps(GRID.tolist()),
}


@pytest.mark.parametrize("text", BARE.values(), ids=BARE)
@pytest.mark.parametrize(
    "labels", ["HVDARL", ALL_PAIRS, "H,V,D,A,R,L"], ids=["letters", "list", "typed"]
)
def test_labels_from_outside(saved, text, labels):
    assert strictly(read, saved(text), labels=labels) == BY_PROJECTOR
    with pytest.raises(InputError, match="labels='HVDARL'"):
        read(saved(text))


@pytest.mark.parametrize("values", [ROWS, ROWS.T, ROWS.reshape(36, 1), ROWS.reshape(1, 36)])
@pytest.mark.parametrize("labels", ["ZXY", PAULI_PAIRS])
def test_bases_from_outside(saved, values, labels):
    assert strictly(read, saved(table("", values)), labels=labels) == BY_BASIS
    assert Experiment.from_frame(values, labels=labels) == BY_BASIS


def test_three_parties_from_outside():
    labels = list(map("".join, itertools.product("ZXY", repeat=3)))
    counts = basis_counts(lopsided_state(8), labels)
    array = np.reshape(list(counts.values()), (3, 3, 3, 2, 2, 2))
    assert Experiment.from_frame(array, labels="ZXY") == Experiment.from_counts(counts)
    with pytest.raises(InputError):
        Experiment.from_frame(array.transpose(0, 3, 1, 4, 2, 5), labels="ZXY")


@pytest.mark.parametrize(
    ("text", "labels", "message"),
    [
        (BARE["column"], "HVDR", "hold 36 rows.*is for 4 or 16"),
        (BARE["column"], ALL_PAIRS[1:], "is for 35 settings"),
        (BARE["square"], "ZXY", "hold 6 rows"),
        (BARE["square"].replace(f"\t{FLAT[1]}\t", "\t\t"), "HVDARL", "not a zero"),
        (table("step,counts", (f"{k}," for k in range(36))), "HVDARL", "one column of counts"),
        (BARE["column"], 5, "labels: expected"),
        (BARE["column"], [], "labels: expected"),
        (BARE["column"], "HVPMRL", "unknown label 'HP'"),
        (with_columns("label,counts"), "VHDARL", "line 2: the file's label is 'HH'"),
    ],
)
def test_labels_that_do_not_fit(saved, text, labels, message):
    with pytest.raises(InputError, match=message):
        read(saved(text), labels=labels)


def test_a_choice_of_rows(saved):
    path = saved(
        table("first\nlabel,counts", OTHER.items())
        + table("second\ncounts,label", map(reversed, COUNTS.items()))
    )
    for rows in ("41-76", "41-", range(41, 77), list(range(41, 77)), "39-60,61-76"):
        assert strictly(read, path, rows=rows) == BY_PROJECTOR
    assert read(path, rows="3-38") == Experiment.from_counts(OTHER)
    for rows, message in (
        ("99-", "chooses nothing"),
        ("9-3", "expected the numbers"),
        (1.5, "expected the"),
    ):
        with pytest.raises(InputError, match=f"rows.*{message}"):
            read(path, rows=rows)


def test_a_choice_by_value(saved):
    rows = [(power, *row) for power, run in ((2.0, COUNTS), (5.0, OTHER)) for row in run.items()]
    path = saved(table("power,label,counts", rows))
    assert (
        strictly(read, path, select={"power": 2}) == read(path, select={1: "2.0"}) == BY_PROJECTOR
    )
    for select, message in (
        ({"power": 3}, "never holds 3"),
        ({"x": 1}, "not one of"),
        ("a", "mapping"),
    ):
        with pytest.raises(InputError, match=message):
            read(path, select=select)


def test_a_shorter_run_beside_a_longer_one(saved):
    path = saved(with_columns("label,Coinc,Coinc", [*list(COUNTS.values())[:0:-1], ""]))
    assert strictly(read, path, columns={2: "counts"}) == BY_PROJECTOR
    with pytest.warns(InputWarning, match="not measured: line 37"):
        assert read(path, columns={3: "counts"}) == strictly(
            read, path, columns={3: "counts"}, rows="2-36"
        )


@pytest.mark.parametrize(
    "text",
    [
        table("label,counts\n,-", COUNTS.items()),
        table("", (f"N_{label} = {n}" for label, n in COUNTS.items())),
        table("", (f"C({a},{b}): {n}" for (a, b), n in COUNTS.items())),
        table("", (f"label = {label},  coincidences = {n}" for label, n in COUNTS.items())),
        table("L1R1,L2R2,", ((n, 0, label) for label, n in COUNTS.items())),
        f"Run 3\n\ncounts = {COUNTS}",
    ],
    ids=["units", "assignments", "functions", "named values", "label last", "printed"],
)
def test_ordinary_tables_of_other_forms(saved, text):
    assert strictly(read, saved(text)) == BY_PROJECTOR


def test_a_row_of_named_values_that_lacks_one(saved):
    with pytest.raises(InputError, match="line 1: the label is missing"):
        read(saved("oops, counts = 5\nlabel = H, counts = 6\nlabel = V, counts = 7"))


def test_a_styled_cell_in_a_workbooks_last_column(tmp_path):
    book = openpyxl.Workbook()
    for row in COUNTS.items():
        book.active.append(row)
    book.active["XFD3"].font = Font(bold=True)
    book.save(tmp_path / "lab.xlsx")
    assert read(tmp_path / "lab.xlsx") == BY_PROJECTOR
