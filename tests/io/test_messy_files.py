"""A file as people save it gives the clean file's result, or a message that settles the doubt."""

import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rhobar.errors import InputError
from rhobar.experiment import Experiment, limits
from rhobar.io import read
from rhobar.io.dialects.native import json_text

CLEAN = "basis,time,c00,c01,c10,c11\nZX,1.5,189,12000,7903,250\nYZ,2,2735,0,1234567,61\n"
COUNTS = {"ZX": [189, 12000, 7903, 250], "YZ": [2735, 0, 1234567, 61]}
EXPECTED = Experiment.from_counts(COUNTS, time=[1.5, 2])
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def grouped(text, mark, quote=""):
    for number in (12000, 7903, 2735, 1234567):
        text = text.replace(str(number), quote + f"{number:,}".replace(",", mark) + quote)
    return text


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"],
)
def test_encodings(read_content, encoding):
    assert read_content(f"Zählung für Café\n{CLEAN}".encode(encoding)) == EXPECTED


def test_a_stated_encoding_gives_the_labs_own_names(read_content):
    content = CLEAN.replace("time", "время").encode("cp1251")
    assert read_content(content, encoding="cp1251", columns={"время": "time"}) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n,,,\n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.upper(),
        CLEAN.lower(),
        GERMAN,
        "sep=;\n" + GERMAN,
        grouped(GERMAN, "."),
        grouped(GERMAN, "\u202f"),
        grouped(GERMAN, "'"),
        grouped(CLEAN, ",", '"'),
        grouped(CLEAN.replace(",", "\t"), ","),
        CLEAN.replace("12000", "1.2e4").replace("189", "189.0").replace("250", "２５０"),
        CLEAN.replace("1234567", '"12,34,567"'),
        "Tomography of sample A, 3 May\nRepetition rate,80,MHz\n\n" + CLEAN,
        "Run,3,sample,A\n" + CLEAN,
        "Run 3 of sample A\nPump power 20 mW\n" + CLEAN.replace(",", " "),
        "Raw counts for each basis\n" + CLEAN.replace(",", " "),
        CLEAN.replace("\n", "\n-,s,counts,counts,counts,counts\n", 1),
        '# a 5" lens, 3\n' + CLEAN.replace("\nYZ", "\n# YZ,2,1,1,1,1\nYZ"),
        CLEAN.replace("250", "250 # realigned"),
        CLEAN.replace("250", "250,realigned"),
        CLEAN + "Total,3.5,2924,12000,1242470,311\nExported on 2024-05-03\n",
        CLEAN.replace("\nYZ", "\nbasis,time,c00,c01,c10,c11\nYZ"),
        "c11,note,c01,basis,c10,power,c00,time\n"
        '250,"a, b\nc",12000,ZX,7903,3.5,189,1.5\n61,,0,YZ,1234567,3.6,2735,2',
    ],
)
def test_same_result_as_the_clean_file(read_content, text):
    assert read_content(text) == EXPECTED


def test_row_order_changes_only_the_order(read_content):
    header, first, second = CLEAN.splitlines()
    data = read_content("\n".join([header, "Dark,1,0,0,0,0", second, first]))
    assert data.labels == ("YZ", "ZX")
    assert data.coincidences[::-1].tolist() == EXPECTED.coincidences.tolist()


def test_thousands_are_told_from_decimals(read_content):
    data = read_content("HH;34.749\nHV;324\nVV;35.805")
    assert data.coincidences.ravel().tolist() == [34749, 324, 35805]
    assert any("thousands" in note for note in data.notes)
    doubtful = "HH;34.000\nVV;35.000"
    with pytest.raises(InputError, match=r"line 1.*could be 34\.000 or 34000.*decimal option"):
        read_content(doubtful)
    assert read_content(doubtful, decimal=",").coincidences.max() == 35000
    assert read_content(doubtful, decimal=".").coincidences.max() == 35


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("basis,c00,c01,c10,c11\n", "no row of counts"),
        (CLEAN.replace(",0,", ",,"), "line 3, column 'c01'.*not a zero"),
        (CLEAN.replace(",61", ""), "line 3, column 'c11'.*not a zero"),
        (CLEAN.replace("189", "n/a"), "line 2, column 'c00'.*'n/a'"),
        (CLEAN.replace("189", "-189"), "line 2.*negative"),
        (CLEAN.replace("189", "1e999"), "line 2.*limit"),
        (CLEAN.replace("189", str(2**53 + 1)), "line 2.*limit"),
        (CLEAN.replace("189", "8.125"), "line 2.*not a whole number"),
        (CLEAN.replace("189", "4000000000000000.5"), "line 2.*not a whole number"),
        (CLEAN.replace("189", "__import__('os')"), "line 2.*expected a number"),
        (CLEAN.replace("1.5", "0"), "line 2.*time must be positive"),
        (CLEAN.replace("ZX", "ZQ"), "line 2: unknown label 'ZQ'"),
        (CLEAN.replace("ZX", "#N/A"), "line 2: unknown label"),
        (CLEAN.replace("YZ", ""), "line 3: the label is missing"),
        (CLEAN.replace("YZ", "YZZ"), "line 3.*expected 2 parties"),
        (CLEAN.replace("c11", "c10"), "both hold c10"),
        (CLEAN.replace("c11", "other"), "no column holds c11"),
        (CLEAN.replace("c11", "c12"), "'c12' names a detector that does not exist"),
        (CLEAN + "basis,time,c11,c10,c01,c00\nXX,1,1,2,3,4", "line 4: unknown label 'basis'"),
        (grouped(CLEAN, ","), "line 2: expected 6 cells, got 8"),
        ("label,counts,note\nHH,34,749,ok\nHV,324,ok", "line 2: expected 3 cells"),
        ("label,counts,note\nHH,34,749,\nHV,324,", "line 2: expected 3 cells"),
        ("label,counts,note\nHH,34,749,ok\nVV,35,805,ok", "line 2: expected 3 cells"),
        ("label counts power\nHH 5 20\nHV 20", "line 3: expected 3 cells"),
        ("HH,34,749\nHV,324\nVV,35,805", "one column of counts"),
        ("HH,34,749\nHV,324\nVV,805\nVH,3", "one column of counts"),
        ("HQ,5\nHV,6\nVV,7", "line 1: unknown label 'HQ'"),
        ("HH,\nHV,6\nVV,7", "line 1.*not a zero"),
        ("HH,missing\nHV,6\nVV,7", "line 1.*'missing'"),
        ("HH 5\nHV,6\nVV,7\nVH,8", "line 1"),
        ("HH,5\nHV 6\nVV,7\nVH,8", "line 2"),
        ('label,counts,note\nHH,5,"oops\nHV,6,\nVV,7,x"', "line 2: a quotation mark"),
        ("label,counts,coincidences\nHH,50,6", "one column of counts.*columns option"),
        ("Rates in Hz\nHH,50\nHV,1", "line 1.*suggests rates.*scale"),
        ("label,coincidences (%)\nHH,50\nHV,1", "holds averages"),
        ("label,net counts\nHH,50", "one column of counts"),
        ("label,run\nHH,1\nHV,2\nVV,3", "one column of counts"),
        ("label,temperature,rate (Hz)\nHH,21,50", "holds rates"),
        ("label,time (days),counts\nHH,2,50\nHV,1,9", "time.*columns option"),
        ("ZZ,1,2,3,4,5,6,7,8", "4 columns of counts"),
        ("one,other,counts\nH,V,5\nD,H,6", "which party"),
        ("Alice,Bob,counts\nH,0,5\nD,45,6", "line 2: unknown label '0'"),
        ("label;time;counts\nHH;1,500;5", "could be.*decimal option"),
        ("label,A0,counts\nHH,50,5", "no column holds B0"),
        ("basis,A0,A1,B0,B1,c00,c01,c10,c11\n\nZZ,9,6,9,9,1,2,3,4", "line 3.*A1 is 6, below the 7"),
        (b"\x00\x01\x02\x00\x00\x00\xff" * 9, "not a text file"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as xlsx"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read_content, text, message):
    with pytest.raises(InputError, match=rf"^lab\.csv.*{message}"):
        read_content(text)


def test_a_clock_is_not_an_integration_time(read_content):
    text = "label,time,counts\n" + "".join(f"{a},{10 * t + 10},5\n" for t, a in enumerate("HVDARL"))
    with pytest.raises(InputError, match="like a clock"):
        read_content(text)
    assert read_content(text, columns={"time": "ignore"}).time.max() == 1
    assert read_content(text, columns={"time": "time"}).time.max() == 60
    assert read_content("label,time,counts\nH,12:30:05,5").time.max() == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sheet": 2}, "sheet option does not apply"),
        ({"angle_unit": "deg"}, "needs columns of waveplate angles"),
        ({"time": 2}, "given by 'time' and the time option"),
        ({"columns": {"nope": "counts"}}, "names 'nope'"),
        ({"columns": {"time": "speed"}}, "unknown column 'speed'"),
        ({"columns": "time"}, "expected a mapping"),
        ({"encoding": "rot13"}, "encoding"),
        ({"delimiter": ",,"}, "delimiter"),
        ({"decimal": ","}, "'1.5' is not a number with the decimal mark ','"),
        ({"scale": -1}, "scale"),
    ],
)
def test_bad_options(read_content, options, message):
    with pytest.raises(InputError, match=message):
        read_content(CLEAN, **options)


def test_text_alone_is_no_table(read_content):
    with pytest.raises(InputError, match="no row of counts"):
        read_content("Title\nAlice and Dark Dark 1 1\n", columns=["basis", "counts"])


def test_paths_that_cannot_be_read(tmp_path):
    for path, cause in (
        (tmp_path / "absent.csv", "No such file"),
        (tmp_path, "folder"),
        (3, "path"),
    ):
        with pytest.raises(InputError, match=cause):
            read(path)


@pytest.mark.slow
def test_limits(read_content, tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 128 MiB"):
        read(tmp_path / "huge.csv")
    for text, what in (
        ("\n" * (limits.MAX_ROWS + 1), "rows"),
        ("HH" + ",1" * limits.MAX_COLUMNS, "columns"),
        ("HH," + "1" * 300_000, "characters"),
        ('{"a":' * 100_000, "levels"),
        ('{"H": ' + "1" * 5000 + "}", "digits"),
        ("H" * 9 + ",5", "parties"),
    ):
        with pytest.raises(InputError, match=f"(?=.*limit).*{what}"):
            read_content(text)


SAMPLES = [
    CLEAN,
    GERMAN,
    "Title\nAlice Bob A0 B0 rate t\nH V 70 80 1.5 2\nDark Dark 1 1 0 2\n",
    "hwp1 (deg),hwp2,counts\n0,22.5,5\n45,0,6\n",
    json.dumps({"counts": {"ZX": {"01": 5}, "Dark": [0, 0, 0, 0]}, "time": 2}),
    json_text(EXPECTED),
]
PIECES = st.sampled_from([*',;\t\n "#-.e0159xHZ[]{}:²', "Dark", "null", "time", "pairs", "1e400"])
EDITS = st.tuples(
    st.integers(0, 999), st.integers(0, 9), PIECES.map(str.encode) | st.binary(max_size=2)
)


@pytest.mark.slow
@settings(max_examples=300)
@given(st.sampled_from(SAMPLES), st.lists(EDITS, min_size=1, max_size=4))
def test_a_mangled_file_gives_a_result_or_an_input_error(read_content, sample, edits):
    content = sample.encode()
    for place, removed, piece in edits:
        at = place % (len(content) + 1)
        content = content[:at] + piece + content[at + removed :]
    with contextlib.suppress(InputError):
        assert read_content(content).coincidences.min() >= 0
