"""The ``rhobar`` command, called in this process unless a test needs a real one."""

import csv
import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rhobar
from rhobar import _core, batch
from rhobar.cli import commands, flags, main, values
from rhobar.inference.sampling import Sampling

KET = [1, 0.3, 0.5j, -0.7]


@pytest.fixture(autouse=True)
def counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rho = 0.7 * np.outer(KET, np.conj(KET)) / np.vdot(KET, KET) + 0.3 * np.eye(4) / 4
    rhobar.simulate(rho, 2000, seed=1).write("a.csv")
    return Path("a.csv").read_bytes()


@pytest.fixture
def run(capsys):
    def call(line, *more):
        arguments = [*line.split(), *more]
        if arguments[:1] in (["estimate"], ["demo"]):
            arguments[1:1] = ["--threads", "1", "--seed", "1"]
        return main(arguments), *capsys.readouterr()

    return call


def table(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_demo_gives_the_papers_figure(run):
    code, out, err = run("demo --json")
    found = json.loads(out)
    assert code == 0
    assert found["root_fidelity"] == pytest.approx({"mean": 0.9838, "std": 0.0005}, abs=1e-4)
    assert np.shape(found["efficiencies"]["mean"]) == (9, 4)
    assert found["dark_rates"] is None
    assert err.startswith("rhobar: warning: the counts do not fit")
    assert "leave out --efficiencies per-setting" in err


def test_the_demo_takes_flags_and_exits_3_unconverged(run):
    code, out, err = run("demo --draws 10 --efficiencies shared --dark --target phi+ --full")
    assert code == 3
    assert all(each in out for each in ("shared efficiencies", "Dark rates", "F to phi+"))
    assert "raise --draws" in " ".join(out.split())
    assert "verdict on convergence" in err


def test_json_equals_the_librarys_result(run):
    code, out, _ = run("estimate a.csv --json --prior bures --target 1,0.3,0.5i,-0.7")
    post = rhobar.estimate(rhobar.read("a.csv"), seed=1, threads=1, prior="bures")
    found = json.loads(out, parse_constant=pytest.fail)
    assert code == 0
    np.testing.assert_array_equal(found["mean_real"] + 1j * np.array(found["mean_imag"]), post.mean)
    assert found["fidelity"]["mean"] == pytest.approx(post.fidelity(KET).mean)
    assert found["purity"] == {"mean": post.purity().mean, "std": post.purity().std}


def test_every_keyword_has_a_flag_and_is_documented(run):
    def keywords(function):
        return set(list(inspect.signature(function).parameters)[1:])

    assert {*flags.MODEL, *flags.SAMPLING} == keywords(rhobar.estimate)
    assert {*flags.READING, *flags.CALIBRATION} == keywords(rhobar.read)
    manual = (Path(__file__).parents[1] / "docs" / "cli.md").read_text(encoding="utf-8")
    for command in ("estimate", "diagnose", "plan", "simulate"):
        words = run(f"{command} --help")[1].replace(",", " ").split()
        named = {each for each in words if each.startswith("--")} - {"--help"}
        assert len(named) > 5
        assert not [each for each in named if each not in manual]


def test_reading_flags_reach_the_reader(run):
    Path("b.txt").write_text("Name\tMine\nP\t30\nH\t10\nV\t5\n")
    line = (
        "b.txt --columns Name=basis,Mine=counts --delimiter tab --bases P=1,1i --time P=2,H=1,V=1"
    )
    assert "1 to 2 s per setting" in run(f"check {line}")[1]
    run(f"estimate {line} --draws 10 --save b.rhobar")
    expected = rhobar.read(
        "b.txt", columns=["basis", "counts"], bases={"P": [1, 1j]}, time=[2, 1, 1]
    )
    assert rhobar.load("b.rhobar").data == expected
    rhobar.example().write("paper.csv")
    out = run("check paper.csv --window 1e-9 --crosstalk [[[0.9,0],[0.1,1]],[[1,0],[0,1]]]")[1]
    assert "1e-09 s" in out
    assert "up to 0.1" in out


def test_a_state_is_typed_or_in_a_file():
    matrix = [[0.5, -0.25j], [0.25j, 0.5]]
    np.save("state.npy", matrix)
    Path("state.txt").write_text("0.5, -0.25i\n0 + 0.25i, 0.5\n")
    for text in ("0.5,-.25i;.25j,5e-1", "[[0.5, -0.25j], [0.25j, 0.5]]", "state.npy", "state.txt"):
        np.testing.assert_array_equal(values.state(text), matrix)
    assert values.state("01") == "01"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("estimate", "FILE"),
        ("estimate absent.csv", "absent.csv: cannot be read"),
        ("estimate x*.csv", "no file matches"),
        ("estimate a.csv --prior flat", "--prior: invalid choice"),
        ("estimate a.csv --chains 0", "--chains: expected a whole number"),
        ("estimate a.csv a.csv --max-seconds -1", "--max-seconds: expected a positive"),
        ("estimate a.csv --efficiencies 0.5,x", "--efficiencies: expected numbers"),
        ("estimate a.csv --efficiencies A0=2,A1=1,B0=1,B1=1", "--efficiencies: A0 is 2"),
        ("estimate a.csv --sheet 2", "a.csv: --sheet does not apply"),
        ("estimate a.csv --target nonsense", "--target 'nonsense'"),
        ("estimate a.csv --target 1,0", "--target: expected a ket of 4"),
        ("estimate a.csv --target RL", "--circular H-iV or --circular H+iV"),
        ("estimate a.csv --target absent.npy", "cannot be read"),
        ("estimate a.csv --save ./a.csv", "is an input file"),
        ("estimate a.csv --save no/folder/x", "cannot be written"),
        ("estimate a.csv --table .", "not a regular file"),
        ("estimate a.csv --save x --table x", "written twice"),
        ("estimate a.csv b.csv --save x", "{name}"),
        ("estimate --table a.csv b.csv", "not recognised as a table of results"),
        ("show a.csv", "not a saved posterior"),
        ("check absent.csv", "cannot be read"),
        ("simulate a.csv", "--force"),
        ("simulate --state psi+ --qubits 3", "--state 'psi+'"),
        ("simulate --pairs -1", "--pairs: expected"),
    ],
)
def test_bad_input_is_one_line_before_any_sampling(run, monkeypatch, counts, line, message):
    monkeypatch.setattr(Sampling, "analyse", lambda *_: pytest.fail("it sampled"))
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert {each.name: each.read_bytes() for each in Path().iterdir()} == {"a.csv": counts}


@pytest.mark.parametrize("name", ["dark_rates.csv", "the scale option.csv", "noise='shot'.csv"])
def test_the_users_own_words_are_never_taken_for_options(run, name):
    Path(name).write_text("basis,counts\nH,pair_prior\nV,3\nD,3\n")
    err = run("check", name)[2]
    assert (name in err, "'pair_prior'" in err, "--" in err) == (True, True, False)


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("basis,counts\nH,1.5\nV,2", "", "repeats with --scale"),
        ("basis,rate\nH,1\nV,2", "", "a time column or --time"),
        ("basis,counts\nH,1\nV,2", "--columns 2=x", "--columns maps"),
        ("basis,counts\nH,1\nV,2", "--decimal x", "--decimal: expected"),
        ("basis,counts\nH,1\nV,2", "--dark-rates 1,2,3", "--dark-rates: expected"),
        ("basis,counts\nH,1\nV,2", "--plate-order half-quarter", "--plate-order needs"),
        ("conf['Window'] = 3", "", "takes it from --conf"),
    ],
)
def test_a_readers_refusal_names_flags(run, content, flags, message):
    Path("b.csv").write_text(content)
    assert message in run(f"check b.csv {flags}")[2]


def test_a_files_own_value_is_not_blamed_on_a_flag(run):
    Path("b.json").write_text('{"counts": {"Z": [1, 2]}, "window": -1}')
    assert "b.json: window: expected" in run("check b.json")[2]


def test_whole_numbers_may_be_written_with_exponents(run):
    assert run("simulate b.csv --pairs 1e3")[0] == 0
    assert json.loads(run("estimate b.csv --draws 1e2 --json")[1])["options"]["draws"] == 100
    assert "--draws: expected a whole number" in run("estimate b.csv --draws 10.5")[2]


def test_a_report_without_matplotlib_is_refused(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    code, out, err = run("estimate a.csv --report a.html")
    assert (code, out) == (2, "")
    assert "pip install matplotlib" in err


@pytest.mark.slow
def test_a_saved_run_shows_as_it_did_and_makes_a_report(run):
    first = run("estimate a.csv --draws 20 --save a.rhobar")
    assert run("show a.rhobar") == first
    assert "rhobar show" in run("estimate a.rhobar")[2]
    pytest.importorskip("matplotlib")
    run("show a.rhobar --report a.html --target HD")
    assert "Fidelity F to HD" in Path("a.html").read_text(encoding="utf-8")


def test_a_late_failure_to_write_still_prints(run, monkeypatch):
    def fill_the_disk(path, content):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    code, out, err = run("estimate a.csv --draws 20 --save a.rhobar")
    assert (code, "Purity" in out, "No space" in err) == (2, True, True)


@pytest.mark.slow
def test_many_files_give_a_row_each_with_text_kept_as_text(run, counts):
    Path("=1+é.csv").write_bytes(counts)
    Path("bad.csv").write_text("basis,c00,c01,c10,c11\nZZ,1,-2,3,4\n")
    rhobar.example().write("paper.csv")
    line = "estimate *.csv --table out.csv --target 01 --ess 200 --save {name}.rhobar"
    line += " --imperfections none"
    code, out, err = run(line)
    rows = table("out.csv")
    assert code == 2
    assert [row["file"] for row in rows] == ["'=1+é.csv", "a.csv", "bad.csv", "paper.csv"]
    assert [row["fit_ok"] for row in rows] == ["True", "True", "", "False"]
    assert (rows[1]["target"], rows[1]["seed"], rows[1]["error"]) == ("'01", "2", "")
    assert float(rows[1]["fidelity"]) == pytest.approx(
        rhobar.load("a.rhobar").quote("fidelity", "01").mean
    )
    assert "-2" in rows[2]["error"]
    assert "--imperfections auto" in rows[3]["warnings"]
    assert "WARNING: model fit" in out.splitlines()[4]
    assert err.count("bad.csv") == 1
    assert "warning: paper.csv" in err
    Path("bad.csv").unlink()
    code, out, _ = run("estimate *.csv --table out.csv --draws 10 --json")
    assert (code, len(json.loads(out)), len(table("out.csv"))) == (3, 3, 3)


def test_ctrl_c_prints_and_saves_the_draws_so_far(run, monkeypatch):
    def ctrl_c(self, warming_up, done, total, is_comparison):
        if not warming_up and done > 200:
            raise KeyboardInterrupt

    monkeypatch.setattr(Sampling, "_observe", ctrl_c)
    code, out, _ = run("estimate a.csv --ess 3e5 --save a.rhobar")
    assert code == 130
    assert "interrupted" in out
    assert rhobar.load("a.rhobar").diagnostics.interrupted


def test_ctrl_c_among_many_keeps_the_finished_rows(run, monkeypatch):
    def first_only(items, load, receive, executor, options):
        receive(0, commands.estimate_quietly(load(items[0]), options))
        raise KeyboardInterrupt

    monkeypatch.setattr(batch, "run_batch", first_only)
    assert run("estimate a.csv a.csv --draws 10 --table out.csv")[0] == 130
    assert [row["error"] for row in table("out.csv")] == ["", "interrupted"]


def test_simulate_writes_what_was_asked(run):
    assert run("simulate b.csv --state HVL --pairs 50 --settings ZZY,XXX")[0] == 0
    assert rhobar.read("b.csv").coincidences[0, 0, 1, 0] == 50
    assert run("simulate b.csv --force --state random --efficiencies 0.5 --seed 3")[0] == 0
    assert rhobar.read("b.csv").singles.shape == (9, 4)
    out = run("simulate --state random --efficiencies 0.5 --seed 3")[1]
    assert out == Path("b.csv").read_text()


def test_check_goes_on_past_a_bad_file(run):
    code, out, err = run("check absent.csv a.csv")
    assert (code, "18000 in all" in out, "absent.csv" in err) == (2, True, True)


def test_the_version_names_the_kernels(run):
    code, out, _ = run("--version")
    assert code == 0
    assert out.startswith(f"rhobar {rhobar.__version__} ({_core.level} kernels, ")
    assert ("no OpenMP" in out) != _core.kernels.has_openmp


COMMAND = [sys.executable, "-m", "rhobar", "estimate", "a.csv", "--threads", "1", "--draws", "10"]


@pytest.mark.slow
def test_an_ascii_terminal_gets_the_summary():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(COMMAND, capture_output=True, env=environment)
    assert done.returncode == 3
    assert b"Re rho" in done.stdout
    assert b" +/- " in done.stdout


@pytest.mark.slow
def test_a_broken_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(COMMAND, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.returncode == 3
    assert all(each.startswith(b"rhobar: warning") for each in done.stderr.splitlines())
