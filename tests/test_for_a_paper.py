"""The answer that opens a summary, LaTeX, the methods paragraph, and the repeating command."""

import json
import re
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import channels
import rhobar
from rhobar import Quantity
from rhobar.cli import main
from rhobar.latex import latex_text
from rhobar.messages import command_line
from rhobar.posterior.shown import shown
from rhobar.report.record import record
from support.lab_files import noisy
from support.runs import quietly

QUICK = {"seed": 1, "threads": 1, "ess": 200}
SIX = [a + b for a in "HVDARL" for b in "HVDARL"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def estimated(state, settings=None, shots=20_000, **options):
    return quietly(rhobar.simulate(state, shots, seed=1, settings=settings), **QUICK | options)


def exactly(mean, std):
    return Quantity([[np.subtract(mean, std), np.add(mean, std)]])


def test_the_verdict_comes_before_the_quotes_and_the_matrices():
    text = estimated(noisy([1, 0, 0, 1]), SIX).summary("phi+")
    marks = "Fidelity", "Purity", "of entanglement", "Visibility in H/V", "Re ρ", "Untested"
    places = [text.index(each) for each in marks]
    assert places == sorted(places)
    assert text.startswith("Verdict: ok. The model fits")
    assert "WARNING" not in text


def test_a_warning_is_announced_beside_the_answer_and_worded_once():
    text = " ".join(str(quietly(rhobar.example(), imperfections="none", **QUICK)).split())
    assert text.startswith("Verdict: unreliable. The counts do not fit")
    assert text.count("do not fit") == 1


@pytest.mark.slow
@pytest.mark.parametrize("errors", [subprocess.PIPE, subprocess.STDOUT])
def test_the_command_words_a_warning_once_and_with_flags(errors):
    rhobar.example().write("a.csv")
    words = ["estimate", "a.csv", "--imperfections", "none", "--threads", "1", "--report", "a.html"]
    done = subprocess.run([sys.executable, "-m", "rhobar", *words], stdout=-1, stderr=errors)
    said = " ".join((done.stdout + (done.stderr or b"")).decode(errors="replace").split())
    assert said.count("do not fit") == said.count("use --imperfections auto") == 1
    assert said.count("rhobar: warning") == (errors == subprocess.PIPE)
    assert "use --imperfections auto" in Path("a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("HH,9\nHV,1\nDD,5\n", {}, "HH HV VH VV"),
        ("basis,HH,HV,VH,VV\nZZ,9,1,1,9\n", {}, "HH HV VH VV"),
        ("HH,9\nHV,1\nDD,8\nDA,1\nRR,1\nRL,9\n", {"unpolarised": True}, "HH HV VH VV"),
        ("ZZ,9,1,1,9\n", {}, "00 01 10 11"),
        ("ee,9\nel,1\nle,1\nll,9\n", {"bases": {"e": "H", "l": "V"}}, "ee el le ll"),
        ("hwp_A,counts\n0,9\n45,1\n", {"angle_unit": "deg"}, "H V"),
    ],
)
def test_axes_are_named_as_the_data_were(text, options, expected):
    Path("a.csv").write_text(text)
    post = quietly(rhobar.read("a.csv", **options), draws=10, checks=False, **QUICK)
    assert shown(post).labels == expected.split()


@pytest.mark.parametrize(("pair", "phase"), [((0, 3), 40), ((1, 2), 180), ((1, 2), -90)])
def test_visibilities_and_the_bell_phase(pair, phase):
    ket = np.zeros(4, complex)
    ket[list(pair)] = 1, np.exp(1j * np.radians(phase))
    post = estimated(noisy(ket, 0.9))
    assert abs(post.bell_phase().mean - phase) < 4 * post.bell_phase().std < 2
    expected = 0.9 * np.abs([1, np.cos(np.radians(phase)), np.cos(np.radians(phase))])
    assert np.all(np.abs(post.visibilities().mean - expected) < 4 * post.visibilities().std)
    assert record(post)["bell_phase"]["mean"] == post.bell_phase().mean


@pytest.mark.parametrize("state", [np.diag([0.5, 0, 0, 0.5]), [1, 1, 1, 1], [9, 3, 3, 1]])
def test_noise_and_a_product_state_are_given_no_bell_phase(state):
    assert record(estimated(state, shots=1000))["bell_phase"] is None


def test_a_qubit_shows_its_bloch_vector():
    post = estimated([[0.8, 0.1 - 0.2j], [0.1 + 0.2j, 0.2]])
    vector = post.bloch_vector()
    assert np.all(np.abs(vector.mean - [0.2, 0.4, 0.6]) < 4 * vector.std)
    assert re.search(rf"Bloch vector, y +{post.quote('bloch_vector')[1]}", str(post))
    with pytest.raises(rhobar.InputError, match="two qubits"):
        post.visibilities()


@pytest.mark.parametrize(
    ("mean", "std", "expected"),
    [
        (0.98381, 0.0005, r"0.9838 \pm 0.0005"),
        (-12.34, 1.2, r"-12.3 \pm 1.2"),
        (2.5e-12, 4e-13, r"(2.5 \pm 0.4) \times 10^{-12}"),
        (0.5 - 0.25j, 0.04 + 0.012j, r"(0.50 \pm 0.04) + (-0.250 \pm 0.012)\,i"),
        (3, 0, "3"),
    ],
)
def test_latex_of_a_number(mean, std, expected):
    assert exactly(mean, std).latex() == expected


def test_the_latex_of_rho_reads_back():
    rho = estimated(rhobar.random_state(4, seed=1)).rho
    first, *rows, last = rho.latex().splitlines()
    assert (first, last) == (r"\left(\begin{array}{cccc}", r"\end{array}\right)")
    cells = [row.removesuffix(r" \\").split(" & ") for row in rows]
    values = [
        [complex(re.sub(r"\(\d+\)| |\\,", "", c).replace("i", "j")) for c in r] for r in cells
    ]
    assert np.all(np.abs(values - rho.mean) < 0.2 * np.abs(rho.std))
    assert exactly([0.5, 12], [0.012, 4]).latex().splitlines()[1] == "0.500(12) & 12(4)"


def test_the_methods_name_what_was_done():
    data = replace(rhobar.example(), window=1e-9)
    post = quietly(data, imperfections={"misalignment": 0.02}, prior="uniform", **QUICK)
    text = post.methods("psi+")
    for each in (
        f"rhobar {rhobar.__version__}",
        "New J. Phys. 19, 043003 (2017)",
        "uniform",
        "misalignment of the analysers (of an assumed size 0.02)",
        "singles were fitted",
        "window (1e-09 s)",
        "dark counts",
        "seed 1",
        "Note that the counts do not fit the model",
    ):
        assert each in text
    assert "passed" not in text
    assert "chosen after" in post.methods()
    assert "Note that" not in estimated(noisy([1, 0, 0, 1])).methods()


def repeated(post, target=None):
    # A shell drops the backslash before a dollar sign, but shlex does not.
    words = shlex.split(post.command(target).replace(r"\$", "$"))
    assert main([*words[1:], "--save", "again.rhobar", "--threads", "1"]) in (0, 3)
    again = rhobar.load("again.rhobar")
    assert replace(again.data, efficiencies=None) == replace(post.data, efficiencies=None)
    assert replace(again.options, imperfections=post.options.imperfections) == post.options
    np.testing.assert_array_equal(again.draws, post.draws)
    return again


FOUR = "ZZ,90,5,7,80\nXX,85,9,6,88\nYY,8,90,84,5\n"
MATRIX = np.array([[0.98, 0.01], [0.02, 0.99]])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "reading", "options"),
    [
        (FOUR, {}, {}),
        (FOUR, {"time": {"ZZ": 2, "XX": 1, "YY": 1}}, {"source": "constant", "prior": "bures"}),
        (FOUR, {"crosstalk": [MATRIX, MATRIX], "rows": range(1, 3)}, {"imperfections": []}),
        (FOUR, {"time": "4 ms"}, {"efficiencies": [1, 0.9, 0.8, 1], "efficiency_errors": 0.01}),
        (FOUR, {"efficiencies": np.full(4, 0.5)}, {"imperfections": {"misalignment": 0.03}}),
        (FOUR, {}, {"sampler": "slice", "noise": "excess", "chains": 2, "max_seconds": 99}),
        (
            "Name\tMine $1\nP\t30\nH\t10\nV\t5\nR\t4\n",
            {
                "columns": {"Name": "basis", "Mine $1": "counts"},
                "delimiter": "\t",
                "bases": {"P": [1, 0.5j]},
                "circular": "H+iV",
            },
            {"imperfections": {"drift": None, "misalignment": 0.01}},
        ),
        (
            "Z,90,10\nX,50,50\n",
            {"crosstalk": [MATRIX], "rows": [1]},
            {"imperfections": {"drift": None}},
        ),
        ("90\n10\n55\n45\n", {"labels": ["H", "V", "D", "R"]}, {"use_dark": False}),
        ("p,label,counts\n5,H,9\n5,V,1\n9,H,17\n9,V,2\n", {"select": {"p": 9}}, {}),
    ],
)
def test_the_command_repeats_a_run_made_in_python(text, reading, options, capsys):
    Path("my counts.txt").write_text(text)
    post = quietly(rhobar.read("my counts.txt", **reading), draws=20, **QUICK | options)
    assert post.command().startswith('rhobar estimate "my counts.txt"')
    assert repeated(post).command().split()[:4] == ["rhobar", "estimate", '"my', 'counts.txt"']


def test_counts_that_no_file_holds_must_be_written_first():
    Path("a.csv").write_text(FOUR)
    data = rhobar.read("a.csv")
    by_series = rhobar.read("a.csv", time=pd.Series({"XX": 1, "YY": 2, "ZZ": 3}))
    for own in (replace(data, table=2 * data.table), by_series):
        post = quietly(own, draws=20, **QUICK)
        assert (
            'post.data.write("counts.json"), and run: rhobar estimate counts.json'
            in post.summary(full=True)
        )
        post.data.write("counts.json")
        repeated(post, [1, 0, 0, 1j])


def test_the_example_and_a_process_are_repeated_too():
    repeated(quietly(rhobar.example(), draws=20, imperfections="none", **QUICK))
    channels.measured(channels.damping(1, 0.1), 100, np.random.default_rng(1)).write("gate.csv")
    post = quietly(rhobar.read_process("gate.csv"), draws=20, lossy=True, **QUICK)
    repeated(post, np.array([[0, 1j], [1, 0]]))
    assert "--target" in post.command(np.eye(2))


def test_each_of_many_files_has_its_own_command(capsys):
    for name in "ab":
        Path(f"{name}.csv").write_text(FOUR)
    main(["estimate", "a.csv", "b.csv", "--seed", "5", "--draws", "20", "--json"])
    second = json.loads(capsys.readouterr().out)[1]
    main([*shlex.split(second["command"])[1:], "--json"])
    assert json.loads(capsys.readouterr().out)["mean_real"] == second["mean_real"]


def test_the_latex_of_the_methods_takes_names_as_text(capsys):
    Path("a.csv").write_text(FOUR)
    np.save("a_b%c&d.npy", np.eye(rhobar.read("a.csv").dimension)[0])
    assert main(["estimate", "a.csv", "--paper", "--threads", "1", "--target", "a_b%c&d.npy"]) == 0
    mathematics, text = capsys.readouterr().out.split("\nLaTeX\n")[1].split("as mathematics.\n")
    assert ".npy" not in mathematics
    assert r"fidelity to a\_b\%c\&d.npy" in " ".join(text.split())
    assert text.isascii()
    assert not re.search(r"(?<!\\)[%&#_]", text)


def test_any_text_is_escaped_for_latex():
    assert latex_text('\\input{x} "$#~^" 1° <\n') == (
        r"$\backslash$input\{x\} ``\$\#$\sim$\^{}'' 1$^\circ$ $<$$\backslash$n"
    )


def test_the_paper_flag(capsys):
    Path("a.csv").write_text(FOUR)
    assert main(["estimate", "a.csv", "--paper", "--threads", "1"]) == 0
    out = capsys.readouterr().out
    assert all(
        each in out
        for each in ("We estimated the state", "Plain maximum", r"\rho = \left(", r"\pm")
    )
    assert main(["estimate", "a.csv", "a.csv", "--paper"]) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_shell_takes_every_word_as_text():
    words = [
        "a b",
        "$(echo x)",
        "`echo x`",
        'q"q',
        "it's",
        "a\\",
        'b\\"; echo x',
        r"C:\d\e",
        "*",
        "",
    ]
    printed = subprocess.check_output(["sh", "-c", "printf '%s\\n' " + command_line(words)])
    assert printed.decode().splitlines() == words
