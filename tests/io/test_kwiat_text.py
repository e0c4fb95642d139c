"""Kwiat's text dialects: spellings, conf files, and what is refused."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.io.dialects.kwiat import is_kwiat_text, read_kwiat_text
from rhobar.io.dialects.kwiat.literals import parse_number

ROWS = [
    "2,9000,8000,1200,1,0,1,0",
    "2,9100,8100,35,1,0,0,1",
    "2,9200,8200,610,0.5,0.5,0.5,-0.5",
    "2,9300,8300,440,0.5,0.5j,0.5,-0.5j",
]
TABLE = "\n".join(ROWS) + "\n"
LISTS = "[[" + "],[".join(ROWS) + "]]"
DATA = f"tomo_input={LISTS}\n"
CONF = "conf['NQubits'] = 2\nconf['Window'] = 4\nconf['DoAccidentalCorrection'] = 'yes'\n"
EXPECTED = Experiment.from_counts(
    {"HH": 1200, "HV": 35, "DA": 610, "RL": 440},
    singles=[[9000 + 100 * i, 8000 + 100 * i] for i in range(4)],
    time=2,
    circular="H+iV",
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    return lambda text, **options: read_kwiat_text(text, folder / "run.txt", **options)


SPELLINGS = {
    "plain": DATA,
    "numpy": f"tomo_input = np.array({LISTS}, dtype=complex)\nintensity = np.array([1, 1, 1, 1])",
    "web": DATA.replace("0.5j", "i0.5").replace("]]", "]];") + "conf.rhostart=];\nconf.method=MLE;",
    "matlab": "% run 3\ntomo_input = [" + ";\n".join(ROWS).replace("j", "i") + "];",
    "spaces": DATA.replace("],[", "]\n [").replace(",", "  "),
    "one row per line": "tomo_input = [\n" + "".join(f"  [{row}],  # ok\n" for row in ROWS) + "]",
    "numpy scalars": DATA.replace("1200", "np.float64(1.2e3)").replace("-0.5j", "(0 - 0.5j)"),
    "title, case and quotes": "Monday's run\n" + DATA.upper() + "CONF[ “nqubits” ]=2.0",
    "identity of another size": DATA + "conf['Crosstalk'] = [[1,0],[0,1]]\nconf['Efficiency']=0",
    "csv": TABLE,
    "complex csv": TABLE.replace(",1,", ",1+0i,").replace(",0.5j", ",0+0.5i"),
    "tabs and a title": "Run 3\t\t\n\n# note\n" + TABLE.replace(",", "\t"),
    "empty columns": "Run 3\n" + "".join(f",{row.replace(',', ',,', 1)}\n" for row in ROWS),
    "aligned": TABLE.replace(",", "   "),
    "decimal commas": TABLE.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "thousands": TABLE.replace("1200", '"1,200"').replace("9000", "9 000").replace("\n", ",,\n"),
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_gives_the_same_experiment(read, text):
    assert is_kwiat_text(text)
    assert read(text) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "basis,A0,A1,B0,B1,c00,c01,c10,c11\nZZ,9,9,9,9,1,2,3,4",
        "HH,34749\nHV,324",
        "0,0,0,0,1200\n0,0,45,0,35\n22.5,0,22.5,45,610",
        "1200,0,0,0,0\n35,0,0,0.785,0\n610,0.39,0,0.39,0.785",
        "t,a,b,n,h1,v1,h2,v2\n" + TABLE * 3,
        "",
    ],
)
def test_other_tables_are_not_claimed(text):
    assert not is_kwiat_text(text)


@given(st.complex_numbers(allow_nan=False, allow_infinity=False))
def test_numbers_read_back_as_python_writes_them(value):
    assert parse_number(repr(value)) == value


@pytest.mark.parametrize(
    "text", ["1+2", "1 2", "2j3", "nan", "inf", "1e999", "--1", "", "()", "1_0"]
)
def test_other_text_is_no_number(text):
    assert parse_number(text) is None


def test_the_phase_of_a_ket_means_nothing(read):
    data = read(DATA.replace("0.5,0.5j", "-i,1"))
    assert data.labels[3] == "RL"
    np.testing.assert_allclose(data.effects[0][data.choices[3, 0], 0], [[0.5, -0.5j], [0.5j, 0.5]])


@pytest.mark.parametrize(
    ("word", "is_on"),
    [
        ("'yes'", True),
        ("yes", True),
        ('"Yes"', True),
        ("1", True),
        ("True", True),
        ("'no'", False),
        ("0", False),
        ("false", False),
    ],
)
def test_flags(read, word, is_on):
    window = read(DATA + CONF.replace("'yes'", word)).window
    assert window.item() == pytest.approx(4e-9, abs=0) if is_on else window is None


def test_all_counts_zero_and_no_singles(read):
    data = read("tomo_input=[[1,0,0,0,0,0,0,0,0,1,0,1,0],[1,0,0,0,0,0,0,0,0,1,1,1,i]]\n" + CONF)
    assert data.labels == ("ZZ", "XY")
    assert not data.coincidences.any()
    assert (data.singles, data.window) == (None, None)
    assert "no singles are recorded" in " ".join(data.notes)


def test_averages_need_a_scale_which_keeps_the_share_of_accidentals(read):
    text = DATA.replace("1200", "1200.25") + CONF
    with pytest.raises(InputError, match=r"row 1: .*1200.25.*the scale option.*multiplied by 4\)"):
        read(text)
    data = read(text, scale=4)
    assert data.coincidences.ravel().tolist() == [4801, 140, 2440, 1760]
    assert data.singles[0].prod() / data.time[0] == 4 * 9000 * 8000 / 2
    for scale in (0, -1, np.nan, "4", True, 10**400):
        with pytest.raises(InputError, match=r"scale: expected (one positive|a) number"):
            read(text, scale=scale)


@pytest.mark.parametrize(
    ("data", "conf"),
    [
        ("bell_data.txt", "bell_conf.txt"),
        ("data_1.txt", "conf_1.txt"),
        ("pythonData.txt", "pythonConf.txt"),
        ("monday.txt", "monday_config.txt"),
        ("monday.txt", "Conf.TXT"),
    ],
)
def test_a_data_file_finds_its_conf_file(tmp_path, data, conf):
    (tmp_path / conf).write_text(CONF, encoding="utf-16")
    (tmp_path / "conf_2.txt").write_text("conf['NQubits'] = 3")
    found = read_kwiat_text(DATA, tmp_path / data)
    assert found.window is not None
    assert f"Settings were read from {conf}." in found.notes


def test_another_run_s_conf_file_is_only_suggested(tmp_path):
    (tmp_path / "conf_2.txt").write_text(CONF)
    data = read_kwiat_text(DATA, tmp_path / "data_1.txt")
    assert data.window is None
    assert "To use conf_2.txt, pass conf=" in data.notes[0]


def test_own_settings_beat_a_neighbour_but_not_a_given_conf_file(tmp_path):
    (tmp_path / "conf.txt").write_text("conf.window=7;")
    path = tmp_path / "data.txt"
    assert 1e9 * read_kwiat_text(DATA + CONF, path).window.item() == pytest.approx(4)
    given = read_kwiat_text(DATA + CONF, path, conf=tmp_path / "conf.txt")
    assert 1e9 * given.window.item() == pytest.approx(7)
    with pytest.raises(InputError, match=r"absent.txt: cannot be read"):
        read_kwiat_text(DATA, path, conf=tmp_path / "absent.txt")
    (tmp_path / "conf.txt").write_text("")
    with pytest.raises(InputError, match=r"conf.txt: expected Kwiat settings .* found none"):
        read_kwiat_text(DATA, path)


REFUSALS = [
    (CONF, "run.txt: this is a Kwiat conf file"),
    (DATA + "conf['Windw'] = 3", "line 2: 'Windw' is not a Kwiat setting"),
    (DATA + "conf['NQubits'] = 3", "line 2: NQubits is 3, but the 8 numbers"),
    (DATA + "conf['NDetectors'] = 2", "line 2: NDetectors is 2"),
    (DATA + CONF.replace("yes", "maybe"), "line 4: expected 'yes' or 'no'"),
    (DATA + CONF.replace("= 4", "= [1, 2]"), "line 3: expected a list with one window"),
    (DATA + CONF.replace("= 4", "= -4"), "line 3: the window cannot be negative"),
    (DATA + "conf.DoAccidentalCorrection=1", "line 2: .* no coincidence window"),
    (
        DATA + "conf.Crosstalk=[[0.9,0.1],[0.1,0.9]]",
        r"line 2: expected Crosstalk of shape \(4, 4\)",
    ),
    (DATA + "conf.Crosstalk=[[1,0],[0]]", "line 2: the rows of the list differ in length"),
    (DATA + CONF + "conf.window=5", "line 5: window was given another value at run.txt, line 3"),
    (DATA + "conf.rhostart=[[1,0]\n" + CONF + "]", "line 2: the bracket .* never closed"),
    (DATA + "intensity=[1,1,1]", "line 2: expected a list of 4 intensities"),
    (DATA + "intensity=[1,1,0,1]", "row 3: the intensity must be above 0"),
    (DATA + "tomo_input[0] *= 2", "line 2: expected an assignment"),
    (DATA.replace("]]", "]] * 2"), "line 1: expected the line to end"),
    (DATA.replace("]]", "]"), "never closed"),
    (DATA.replace("],[", "],\n[").replace(",35,", ",,"), "line 2: a list has an empty entry"),
    (DATA.replace("],[", "],\n[").replace(",35,", ","), "line 2, row 2: expected 8 .* found 7"),
    (DATA.replace("35", "-35"), "row 2: expected raw counts, which cannot be negative"),
    (DATA.replace("35", "35j"), "row 2: .* imaginary part 0, found 35"),
    (DATA.replace("35", "3 5"), "expected a number .* found '3 5'"),
    (DATA.replace("[2,9100", "[0,9100"), "row 2: the time must be above 0"),
    (DATA.replace("35,1,0", "35,0,0"), "row 2: a ket is zero"),
    ("tomo_input=[[1,50,1,0,1,0]]", r"singles \(0 if not recorded\).* found 6"),
    ("tomo_input=[1,0,50,1,0]", "a list of rows"),
    (TABLE.replace("\n", ",7\n"), "line 1, row 1: a row holds the time.* found 9"),
    ("tomo_input=[" + "[]," * 2**21, "limit of 1,048,576 rows"),
    ("tomo_input=[]", "no rows"),
    (TABLE * 2 + ROWS[1].replace("35", ""), "line 9, column 4: expected a number .* found nothing"),
    ("1;0;1,000;1;0\n1;0;35;0;1", "line 1, column 3: '1,000' could be 1000 or 1.000"),
    ("tomo_input=" + "[" * 10**6, "nest more than 8 deep"),
    ("tomo_input=[[" + "1" * 10**6 + "]]", "expected a number"),
    ("tomo_input=array(" + " " * 10**6, "a list of rows"),
]


@pytest.mark.parametrize(("text", "message"), REFUSALS, ids=[message for _, message in REFUSALS])
def test_faults_are_named(read, text, message):
    assert is_kwiat_text(text)
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("template", ["tomo_input = {}", "tomo_input = [[{}]]", DATA + "{}"])
def test_code_is_not_run(read, tmp_path, template):
    witness = tmp_path / "witness"
    with pytest.raises(InputError):
        read(template.format(f"open({str(witness)!r}, 'w')"))
    assert not witness.exists()


TWO_DETECTORS = (
    "tomo_input=[[1,90,80,70,60,9,1,2,8,1,0,1,0],[1,90,80,70,60,5,4,6,5,1,1,1,i]]\n"
    "intensity=[1,2]\nconf.Efficiency=[1,2,3,4]\n"
    "conf.Crosstalk=[[9,1,0,0],[1,9,0,0],[0,0,9,1],[0,0,1,9]]\n"
)
PIECES = [*"[](),;=#'\"\n\t -+.ij019", "", "1e308", "1e-308", "nan", "[]", "conf.window=", "\u0663"]


@pytest.mark.slow
@settings(max_examples=300)
@given(
    st.sampled_from([*SPELLINGS.values(), DATA + CONF, TWO_DETECTORS, TWO_DETECTORS + CONF]),
    st.lists(
        st.tuples(st.integers(0, 300), st.integers(0, 3), st.sampled_from(PIECES)),
        min_size=1,
        max_size=3,
    ),
)
@pytest.mark.filterwarnings("error")
def test_a_mangled_file_gives_a_result_or_an_input_error(read, text, edits):
    for position, length, piece in edits:
        position %= len(text)
        text = text[:position] + piece + text[position + length :]
    assert is_kwiat_text(text) in (True, False)
    try:
        outcome = read(text)
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, Experiment) or outcome.startswith("run.txt")
