"""An output replaces only an earlier one of its kind, and a failure to write loses nothing."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import rhobar
from rhobar import InputError
from rhobar.cli import main
from rhobar.cli.pictures import PICTURE
from rhobar.inference.sampling import Sampling
from rhobar.report.table import TABLE, table_bytes

SAVED = Path(__file__).parent / "fixtures" / "posterior_v1.rhobar"
QUICK = "--seed 1 --threads 1 --ess 200 --imperfections none --no-checks"
COUNTS = rhobar.simulate(np.diag([0.8, 0.2]), 500, seed=1)
FOREIGN = ["ee,510\nel,12\n", "basis,c0,c1\nZ,90,1O\nX,55,45\n", "Realigned on Monday.\n", "PK"]
COMMANDS = [
    f"estimate a.csv {QUICK} --table out.csv",
    f"estimate a.csv {QUICK} --table out.tsv",
    f"estimate a.csv {QUICK} --table out.xlsx",
    f"estimate a.csv {QUICK} --save out.rhobar",
    f"estimate a.csv {QUICK} --report out.html",
    f"estimate a.csv {QUICK} --plot out.png",
    f"estimate a.csv {QUICK} --plot out.pdf",
    f"estimate a.csv a.csv {QUICK} --table out.csv",
    "diagnose a.csv --plot out.svg",
    "check a.csv --write-options out.toml",
]
ONCE_ONLY = [f"estimate a.csv {QUICK} --watch --table out.csv", "simulate out.csv"]


@pytest.fixture(autouse=True)
def counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    COUNTS.write("a.csv")


@pytest.mark.parametrize("command", COMMANDS + ONCE_ONLY)
def test_another_file_is_refused_before_the_run(command, monkeypatch, capsys):
    monkeypatch.setattr(Sampling, "analyse", lambda *_: pytest.fail("it sampled"))
    path = Path(command.split()[-1])
    for content in (*FOREIGN, Path("a.csv").read_text()):
        path.write_text(content)
        assert main(command.split()) == 2
        out, err = capsys.readouterr()
        assert (out, err.count("\n"), path.read_text()) == ("", 1, content)
        assert f"{path} exists" in err
        assert err.endswith("--force\n")


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_a_forced_file_an_earlier_output_and_an_empty_file_are_replaced(command):
    path = Path(command.split()[-1])
    path.write_text("notes")
    assert main([*command.split(), "--force"]) == 0
    assert path.read_bytes() != b"notes"
    assert main(command.split()) == 0
    path.write_text("")
    assert main(command.split()) == 0
    assert path.stat().st_size


def test_each_file_of_a_batch_is_checked(capsys):
    COUNTS.write("b.csv")
    Path("b.out").write_text("notes")
    assert main(["estimate", "a.csv", "b.csv", "--save", "{name}.out"]) == 2
    assert "b.out exists" in capsys.readouterr().err
    assert not Path("a.out").exists()


def test_force_never_replaces_an_input_and_is_not_kept_in_a_file(capsys):
    assert main(["estimate", "a.csv", "--table", "a.csv", "--force"]) == 2
    assert "is an input file" in capsys.readouterr().err
    assert rhobar.read("a.csv") == COUNTS
    Path("lab.toml").write_text("force = true")
    assert main(["estimate", "a.csv", "--options", "lab.toml"]) == 2


def test_a_file_that_appears_during_the_run_is_kept(monkeypatch, capsys):
    analyse = Sampling.analyse

    def meanwhile(*arguments):
        Path("out.csv").write_text("notes")
        return analyse(*arguments)

    monkeypatch.setattr(Sampling, "analyse", meanwhile)
    assert main(COMMANDS[0].split()) == 2
    out, err = capsys.readouterr()
    assert ("Purity" in out, "--force" in err, Path("out.csv").read_text()) == (True, True, "notes")


@pytest.mark.parametrize("name", ["b.rhobar", "b.html", "b.csv", "b.json"])
def test_the_same_rule_holds_in_python(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)  # The figures take seconds.
    post = rhobar.load(SAVED)
    write = {"b.rhobar": post.save, "b.html": post.report}.get(name, COUNTS.write)
    for content in (*FOREIGN, '{"Z": [9, 1]}', "<!DOCTYPE html>\n", "basis, c0, c1\nZ, 9, 1\n"):
        Path(name).write_text(content)
        with pytest.raises(InputError, match=rf"{name} exists.*force=True"):
            write(name)
        assert Path(name).read_text() == content
    write(name, force=True)
    written = Path(name).read_bytes()
    write(name)
    Path(name).write_text("")
    write(name)
    assert Path(name).read_bytes() == written


def test_one_kind_of_output_does_not_replace_another():
    with pytest.raises(InputError, match="not recognised as a saved posterior"):
        rhobar.load(SAVED).save("a.csv")
    assert rhobar.read("a.csv") == COUNTS
    Path("b.csv").write_bytes(table_bytes([]))
    with pytest.raises(InputError, match="not recognised as counts"):
        COUNTS.write("b.csv")


def test_a_script_may_write_other_counts_when_it_runs_again():
    rhobar.example().write("a.csv")
    assert rhobar.read("a.csv") == rhobar.example()


def test_a_table_is_rhobars_until_someone_adds_to_it():
    of_version_0_1 = (
        "file,converged,fit_ok,prior_sensitive,free_directions,target,fidelity,fidelity_std,"
        "root_fidelity,root_fidelity_std,purity,purity_std,concurrence,concurrence_std,"
        "trace_distance_deviation,rhat,ess_bulk,ess_tail,seed,warnings,error"
    )
    for added in ("", ",my notes"):
        Path("t.csv").write_text(f"{of_version_0_1}{added}\n", "utf-8-sig")
        assert TABLE.is_at("t.csv") == (not added)
    book = openpyxl.load_workbook(io.BytesIO(table_bytes([], ".xlsx")))
    book.properties.lastModifiedBy = "Ada"  # As a spreadsheet program records it.
    book.save("t.xlsx")
    assert not TABLE.is_at("t.xlsx")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["p.png", "p.pdf", "p.svg"])
def test_unmarked_plots_of_version_0_2_are_told_from_the_users(name):
    figure = pytest.importorskip("matplotlib.figure").Figure(figsize=(7, 3.5))
    figure.subplots().set_ylabel("Counts")
    figure.savefig(name)
    assert not PICTURE.is_at(name)
    series = rhobar.plot.series({"Purity": [rhobar.load(SAVED).purity()]})
    for each in (series, rhobar.diagnose(rhobar.example()).plot()):
        each.savefig(name, dpi=170)
        assert PICTURE.is_at(name)


@pytest.mark.parametrize(("failure", "code"), [(KeyboardInterrupt, 130), (MemoryError, 2)])
def test_the_summary_and_the_old_file_outlast_a_broken_save(failure, code, monkeypatch, capsys):
    def fail(path, content):
        path.write_text("half")
        raise failure

    Path("out.rhobar").write_bytes(SAVED.read_bytes())
    monkeypatch.setattr(Path, "write_bytes", fail)
    assert main(f"estimate a.csv {QUICK} --save out.rhobar".split()) == code
    out, err = capsys.readouterr()
    assert ("Purity" in out, err.count("\n")) == (True, 1)
    assert Path("out.rhobar").read_bytes() == SAVED.read_bytes()
    assert sorted(each.name for each in Path().iterdir()) == ["a.csv", "out.rhobar"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "rest",
    [
        "--table o.xlsx",
        "a.csv " * 20 + "--table o.xlsx",  # This sheet fails half way, and not as it is closed.
        "--table o.csv",
        "--save o.rhobar",
    ],
    ids=["workbook", "long workbook", "table", "save"],
)
def test_a_full_disk_is_one_line(rest):
    resource = pytest.importorskip("resource")
    done = subprocess.run(
        [sys.executable, "-B", "-m", "rhobar", "estimate", "a.csv", *f"{rest} {QUICK}".split()],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
    )
    assert (done.returncode, "Purity" in done.stdout) == (2, True)
    assert done.stderr == f"rhobar: error: {rest.split()[-1]}: cannot be written: File too large\n"
    assert [each.name for each in Path().iterdir()] == ["a.csv"]
