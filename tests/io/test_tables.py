"""Every layout of table gives the experiment that the same counts give in Python."""

import itertools
from importlib.resources import files

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhobar.cli.describing import describe
from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.io import read
from rhobar.simulation import random_state, simulate

SETTINGS = Experiment.from_counts({"ZX": [5, 6, 7, 8], "YZ": [9, 0, 11, 12]})
COUNTS = {"HV": 15, "DR": 26, "VA": 37}
PROJECTORS = Experiment.from_counts(COUNTS)


def test_the_shipped_table():
    data = read(files("rhobar") / "data" / "two_photon.csv")
    assert data.labels[:3] == ("ZZ", "ZX", "XZ")
    assert data.coincidences[1].tolist() == [[2735, 3826], [4075, 5061]]
    assert data.singles[1].tolist() == [47117, 50726, 45467, 45831]
    assert data.dark[:2, 2].tolist() == [418, 460]
    assert (data.settings, data.name, data.free_directions) == (9, "two_photon.csv", 0)


@pytest.mark.parametrize(
    "header",
    [
        "basis,c00,c01,c10,c11",
        "basis,00,01,10,11",
        ",00,01,10,11",
        "basis,0,1,10,11",
        "Setting,HH,HV,VH,VV",
        "basis,TT,TR,RT,RR",
        "basis,++,+-,-+,--",
        "basis,'++,'+-,'-+,'--",
        "Messung,N_00,N_01,N_10,N_11",
        "basis,Coinc HH,Coinc HV,Coinc VH,Coinc VV",
        "basis,C_TT,C_TR,C_RT,C_RR",
        "basis,A0B0,A0B1,A1B0,A1B1",
        "# basis,c00,c01,c10,c11",
        "",
    ],
)
def test_names_of_outcomes(read_content, header):
    assert read_content(f"{header}\nZX,5,6,7,8\nYZ,9,0,11,12\n") == SETTINGS


def test_group_listed_as_hh_hv_vv_vh(read_content):
    assert read_content("basis,HH,HV,VV,VH\nZX,5,6,8,7\nYZ,9,0,12,11") == SETTINGS
    rows = read_content("HH,5\nHV,6\nVV,8\nVH,7")
    kets = [
        np.kron(rows.effects[0][a, 0], rows.effects[1][b, 0]).argmax() // 4 for a, b in rows.choices
    ]
    assert dict(zip(kets, rows.coincidences.ravel(), strict=True)) == {0: 5, 1: 6, 2: 7, 3: 8}


def test_bases_in_a_column_for_each_party(read_content):
    assert read_content("B,A,00,01,10,11\nX,Z,5,6,7,8\nZ,Y,9,0,11,12") == SETTINGS


@pytest.mark.parametrize(
    "text",
    [
        "HV,15\nDR,26\nVA,37",
        "15,HV\n26,DR\n37,VA",
        "H,V,15\nD,R,26\nV,A,37",
        "1,HV,15\n2,DR,26\n3,VA,37",
        "HV: 15\nDR: 26\nVA: 37",
        "|HV> 15\n|DR> 26\n|VA> 37",
        '"(H, V)",15\n"(D, R)",26\n"(V, A)",37',
        "H-V,15\nD-R,26\nV-A,37",
        "hv,15\n+r,26\nv-,37",
        "Bob,counts,Alice\nV,15,H\nR,26,D\nA,37,V",
        "pol2,pol1,N\nV,H,15\nR,D,26\nA,V,37",
        "A,B,cc\nH,V,15\nD,R,26\nV,A,37",
        "Signal basis,Idler basis,Coincidences\nH,V,15\nD,R,26\nV,A,37",
        "Zustand,Zählungen\nHV,15\nDR,26\nVA,37",
        "n,state,counts,accidentals,ok\n1,HV,15,1.5,Y\n2,DR,26,2,Y\n3,VA,37,1,X",
        "state,projector,counts\nHH,HV,15\nHH,DR,26\nHH,VA,37",
        "label,counts,rate (Hz)\nHV,15,1.5\nDR,26,2.6\nVA,37,3.7",
        "| label | counts |\n|---|---|\n| HV | 15 |\n| DR | 26 |\n| VA | 37 |",
    ],
)
def test_a_row_a_projector(read_content, text):
    data = read_content(text)
    assert data.coincidences.ravel().tolist() == [15, 26, 37]
    assert data.choices.tolist() == PROJECTORS.choices.tolist()
    assert_allclose(data.effects, PROJECTORS.effects)


@pytest.mark.parametrize(
    "header", ["basis,c0,c1", "basis,0,1", "basis,H,V", "basis,T,R", "basis,A0,A1", "basis,+,-"]
)
def test_one_qubit(read_content, header):
    assert read_content(f"{header}\nZ,3,4\nX,5,6") == Experiment.from_counts(
        {"Z": [3, 4], "X": [5, 6]}
    )


@pytest.mark.parametrize("names", ["A0,B0", "singles A,singles B", "Singles1,Singles2", "SA,SB"])
def test_singles_with_one_detector(read_content, names):
    assert read_content(f"label,{names},counts\nHV,70,80,15").singles.tolist() == [[70, 80]]


@pytest.mark.parametrize("qubits", [3, 4])
def test_many_qubits_with_two_detectors_each(read_content, qubits):
    data = simulate(random_state(2**qubits, 1), 500, 0.7, seed=2)
    keys = ["".join(key) for key in itertools.product("01x", repeat=qubits)][:-1]
    rows = zip(data.labels, data.table.reshape(data.settings, -1), strict=True)
    lines = [[label, *(f"{count:.0f}" for count in row[-2::-1])] for label, row in rows]
    header = ["basis", *(f"c{key}" for key in reversed(keys))]
    assert read_content("\n".join(map(",".join, [header, *lines]))) == data


def test_circular_switches_r(read_content):
    default, other = read_content("R,5"), read_content("R,5", circular="H+iV")
    assert_allclose(default.effects[0][0, 0], [[0.5, 0.5j], [-0.5j, 0.5]])
    assert_allclose(other.effects[0], default.effects[0].conj())
    assert "R = (H+iV)" in describe(other)


@pytest.mark.parametrize(
    "text",
    [
        "label,time,counts\nHV,1,15\nDR,2,26\nVA,0.5,37",
        "label,Integration time [ms],counts\nHV,1000,15\nDR,2000,26\nVA,500,37",
        "label,t,counts\n-,(ms),-\nHV,1000,15\nDR,2000,26\nVA,500,37",
        "label,duration,counts\nHV,1 s,15\nDR,2s,26\nVA,500 ms,37",
        "label time/s counts\nHV 1 15\nDR 2 26\nVA .5 37",
        "label time (s) counts\nHV 1 15\nDR 2 26\nVA .5 37",
        "label;time;counts/s\nHV;1;15\nDR;2;13\nVA;0,5;74",
        "label,time,counts\n,s,Hz\nHV,1,15\nDR,2,13\nVA,0.5,74",
        "label,time,Coinc (kHz)\nHV,1,0.015\nDR,2,0.013\nVA,0.5,0.074",
    ],
)
def test_one_row_integrated_twice_as_long(read_content, text):
    assert read_content(text) == Experiment.from_counts(COUNTS, time=[1, 2, 0.5])


@pytest.mark.parametrize(
    "name",
    [
        "rate",
        "counts/s",
        "cps",
        "Coinc (Hz)",
        "counts per second",
        "N (1/s)",
        "count_rate",
        "counts (s^-1)",
        "Zählrate (Hz)",
    ],
)
def test_rates_need_a_time(read_content, name):
    text = f"label,{name}\nHV,3\nDR,4"
    with pytest.raises(InputError, match=r"holds rates.*time"):
        read_content(text)
    expected = Experiment.from_counts({"HV": 30, "DR": 40}, time=10)
    assert read_content(text, time=10) == read_content(text, scale=10) == expected


def test_averages_need_a_scale(read_content):
    text = "label,counts\nHV,5\nDR,8.67\nVA,12.33"
    with pytest.raises(InputError, match=r"line 3.*'8.67' is not a whole.*scale"):
        read_content(text, time=3)
    with pytest.raises(InputError, match=r"line 3.*scale 2 is 17.34"):
        read_content(text, scale=2)
    assert read_content(text, scale=3) == Experiment.from_counts(COUNTS, time=3)
    with pytest.raises(InputError, match=r"holds averages.*scale"):
        read_content("label,mean counts\nHV,5", time=3)


def test_renaming_does_not_turn_rates_into_counts(read_content):
    with pytest.raises(InputError, match="holds rates"):
        read_content("label,Kanal 5 (Hz),x\nHV,5,6", columns={"Kanal 5 (Hz)": "counts"})


@pytest.mark.parametrize(
    "columns",
    [
        {"CH5": "counts", "Dauer": "time", "ch1": "A0", "ch2": "B0"},
        {"counts": "ch5", "time": "Dauer", "A0": "ch1", "B0": "ch2"},
        {2: "time", 3: "A0", "4": "B0", 5: "counts"},
        ["basis", "time", "A0", "B0", "counts"],
    ],
)
def test_a_labs_own_names(read_content, columns):
    data = read_content("Pol,Dauer,ch1,ch2,ch5\nHV,2,70,80,15", columns=columns)
    assert data == Experiment.from_counts({"HV": 15}, time=2, singles=[[70, 80]])


def test_own_labels_and_options(read_content):
    options = {"bases": {"C": np.eye(3), "P": np.eye(3)[::-1]}, "dark_rates": 2, "pairs": 50}
    expected = Experiment.from_counts({"C": [1, 2, 3], "P": [4, 5, 6]}, **options)
    assert read_content("basis,c0,c1,c2\nC,1,2,3\nP,4,5,6", **options) == expected


ANGLES = "QWP Bob,hwp_A,HWP Bob,qwp_A,counts\n0,0,45,0,15\n0,22.5,22.5,45,26\n45,45,-22.5,0,37\n"


def test_waveplate_angles(read_content):
    options = {"angle_unit": "deg", "plate_order": "quarter-half"}
    data = read_content(ANGLES + "Dark,,,,2", **options)
    assert_allclose(data.effects, PROJECTORS.effects, atol=1e-15)
    assert (data.one_detector, data.dark[0, 0], data.circular) == (True, 2, "H-iV")
    names = ["qwp_B", "hwp_A", "hwp_B", "qwp_A", "counts"]
    bare = read_content(ANGLES.partition("\n")[2], columns=names, **options)
    own = read_content(
        ANGLES.replace("WP", "").replace("wp", ""),
        columns={"Q Bob": "qwp_B", "h_A": "hwp_A", "H Bob": "hwp_B", "q_A": "qwp_A"},
        **options,
    )
    assert bare == own == read_content(ANGLES, **options)


def test_waveplates_with_two_detectors_and_the_unit_in_the_header(read_content):
    data = read_content("hwp (rad),c0,c1\n0,3,4\n0.39269908169872414,5,6")
    assert_allclose(
        data.effects, Experiment.from_counts({"Z": [3, 4], "X": [5, 6]}).effects, atol=1e-15
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plate_order": "quarter-half"}, "not stated; the angle_unit option"),
        ({"angle_unit": "deg"}, "plate_order"),
        ({"angle_unit": "rad", "plate_order": "quarter-half"}, "45.*not plausible in rad"),
    ],
)
def test_waveplates_need_their_unit_and_order(read_content, options, message):
    with pytest.raises(InputError, match=message):
        read_content(ANGLES, **options)


def test_all_counts_zero(read_content):
    data = read_content("basis,c00,c01,c10,c11\nZZ,0,0,0,0\nXX,0,0,0,0")
    assert data.coincidences.tolist() == np.zeros((2, 2, 2)).tolist()
    assert "Zero counts   ZZ, XX" in describe(data)


def test_describe_shows_how_the_file_was_understood(read_content):
    rows = "".join(f"{a}{b},7,\x1b[2J\n" for a in "HVDR" for b in "HVDA")
    text = describe(read_content(f"Run 5\nlabel,counts,remark\x1b\n{rows}", dark_rates=3))
    for expected in (
        "lab.csv",
        "A (dimension 2), B (dimension 2)",
        "A0 B0",
        "16: HH, HV",
        "112 in all",
        "not recorded",
        "3 per second",
        "R = (H-iV)",
        "leave 4 of the 15",
        "skipped: line 1.",
        "Columns ignored: 'remark",
    ):
        assert expected in text
    assert "\x1b" not in text


@pytest.mark.parametrize("header", ["", "first,second,counts\n"])
@pytest.mark.parametrize("count", ["NaN", "inf", "n/a", "", "#DIV/0!"])
def test_a_first_row_with_a_bad_count_is_not_taken_for_the_header(tmp_path, header, count):
    path = tmp_path / "a.csv"
    path.write_text(f"{header}H,H,{count}\nH,V,3\nV,V,9\nV,H,1\n")
    with pytest.raises(InputError, match=f"line {1 + bool(header)}"):
        read(path)
