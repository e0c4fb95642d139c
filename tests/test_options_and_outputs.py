"""The options file, units in flags, and outputs that keep what their names promise."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest

import rhobar
from rhobar.cli import commands, flags, main
from rhobar.cli.parser import build_parser
from support.lab_files import COUNTS, table, with_columns

QUICK = ["--seed", "1", "--threads", "1", "--ess", "200", "--imperfections", "none"]


@pytest.fixture(autouse=True)
def counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text(with_columns("label,counts"))
    Path("bare.csv").write_text(
        table('"Zähler, 5",x,y', ((n, 9000, 9001) for n in COUNTS.values())), "utf-8"
    )


def parsed(*arguments):
    given = build_parser().parse_with_file(["estimate", "a.csv", *arguments])
    found = flags.keywords(given, flags.READING, flags.MODEL, flags.SAMPLING)
    return found | {
        name: getattr(given, name) for name in ("target", "json") if getattr(given, name)
    }


def test_check_writes_the_options_that_estimate_reads(capsys):
    described = [
        *("--labels", "HVPMRL", "--bases", "P=1,1", "--bases", "M=A", "--circular", "H+iV"),
        *("--columns", '"Zähler, 5=counts",x=A0,y=B0', "--window", "5ns", "--time", "2"),
        *("--crosstalk", "[[[1,0.01],[0,0.99]],[[1,0],[0,1]]]", "--rows", "2-", "--no-unpolarised"),
    ]
    assert main(["check", "bare.csv", "--write-options", "lab.toml"]) == 2
    assert not Path("lab.toml").exists()
    assert main(["check", "bare.csv", *described, "--write-options", "lab.toml"]) == 0
    assert parsed("--options", "lab.toml") == parsed(*described)
    capsys.readouterr()
    results = []
    for options in (described, ["--options", "lab.toml"]):
        assert main(["estimate", "bare.csv", *options, *QUICK, "--json"]) == 0
        results.append(json.loads(capsys.readouterr().out)["mean_real"])
    assert results[0] == results[1]
    again = [
        "check",
        "bare.csv",
        "--options=lab.toml",
        "--time",
        "3",
        "--write-options",
        "lab.toml",
    ]
    assert main(again) == 0
    assert parsed("--options", "lab.toml") == parsed(*described, "--time", "3")


def test_a_file_written_by_hand():
    text = """
        columns = { Coinc = "counts", 3 = "ignore" }
        labels = ["HH", "HV"]
        dark_rates = [100, 200.5]
        dead-time = ["50 ns", "40 ns"]
        bases = { P = [1, "1i"], e = "H" }
        target = "-1,1"
        efficiencies = "shared"
        singles = false
        json = true
        seed = 5
        plot = "only for diagnose.png"
    """
    Path("lab.toml").write_text(text.replace("\n", "\r\n"), "utf-16")
    assert parsed("--seed", "6", "--options", "lab.toml") == parsed(
        *("--columns", "Coinc=counts,3=ignore", "--labels", "HH,HV", "--dark-rates", "100,200.5"),
        *("--dead-time", "5e-8,4e-8", "--bases", "P=1,1i,e=H", "--target=-1,1", "--no-singles"),
        *("--efficiencies", "shared", "--json", "--seed", "6"),
    )
    assert main(["check", "a.csv", "--write-options", "lab.toml"]) == 2
    assert "only for diagnose" in Path("lab.toml").read_text("utf-16")


def test_check_passes_over_the_flags_of_an_estimate():
    Path("lab.toml").write_text('efficiencies = "equal"\nprior = "bures"\ntarget = "psi+"')
    assert main(["check", "a.csv", "--options", "lab.toml"]) == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("window = 5ns", "lab.toml: not valid TOML"),
        ("windw = 1", "lab.toml: 'windw' is no flag"),
        ('options = "lab.toml"', "'options' is no flag"),
        ('prior = "nice"', "lab.toml: --prior: invalid choice"),
        ('singles = "no"', "expected true or false"),
        ("dead_time = 1\ndead-time = 2", "given twice"),
    ],
)
def test_faults_of_the_file(capsys, text, message):
    Path("lab.toml").write_text(text)
    assert main(["estimate", "a.csv", "--options", "lab.toml"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flag", "typed", "value"),
    [
        ("window", "5ns", 5e-9),
        ("window", "3 ns,500ps", [3e-9, 5e-10]),
        ("time", "4 s", 4),
        ("time", "Z=2min,X=00:00:30", {"Z": 120, "X": 30}),
        ("dead-time", "0.05µs", 5e-8),
        ("dark-rates", "1.2kHz,300 cps", [1200, 300]),
        ("max-seconds", "2 min", 120),
        ("efficiencies", "15%,20%", [0.15, 0.2]),
        ("angle-error", "0.5°", 0.5),
        ("retardances", "0.5 waves,92deg", [180, 92]),
    ],
)
def test_units(flag, typed, value):
    assert parsed(f"--{flag}", typed) == {flag.replace("-", "_"): value}


@pytest.mark.parametrize(
    ("flag", "typed", "message"),
    [
        ("--window", "5nm", "no unit that fits"),
        ("--window", "3,5ns", "give 3 one too"),
        ("--seed", "5s", "a number"),
    ],
)
def test_units_that_do_not_fit(flag, typed, message):
    with pytest.raises(rhobar.InputError, match=f"{flag}: .*{message}"):
        parsed(flag, typed)


@pytest.mark.parametrize(
    "output",
    [
        "--report r.pdf",
        "--report r.PNG",
        "--report r.txt",
        "--table r.xls",
        "--table r.json",
        "--save r.mat",
        "--save r.json",
    ],
)
def test_a_name_that_promises_another_format(capsys, monkeypatch, output):
    monkeypatch.setattr(commands, "estimate_quietly", lambda *_: pytest.fail("it sampled"))
    assert main(["estimate", "a.csv", *output.split()]) == 2
    assert "cannot write a" in capsys.readouterr().err


def test_such_names_in_python():
    post = rhobar.estimate(rhobar.read("a.csv"), seed=1, threads=1, ess=200, checks=False)
    with pytest.raises(rhobar.InputError, match=r"such as r\.html"):
        post.report("r.pdf")
    with pytest.warns(rhobar.RhobarWarning, match="rhobar's own format"):
        post.save("r.pkl")
    assert rhobar.load("r.pkl").seed == 1


@pytest.mark.slow
def test_tables_in_each_format():
    Path("=1+1.xlsx").write_bytes(Path("a.csv").read_bytes())
    for name in ("r.csv", "r.tsv", "r.xlsx", "r.xlsx"):
        assert main(["estimate", "a.csv", "*.xlsx", *QUICK, "--table", name]) == 0
    header, *rows = openpyxl.load_workbook("r.xlsx").active.iter_rows()
    assert [(row[0].value, row[0].data_type) for row in rows] == [
        ("a.csv", "s"),
        ("=1+1.xlsx", "s"),
    ]
    first = {name.value: cell.value for name, cell in zip(header, rows[0], strict=True)}
    for name, delimiter in (("r.csv", ","), ("r.tsv", "\t")):
        row = next(
            csv.DictReader(Path(name).read_text("utf-8-sig").splitlines(), delimiter=delimiter)
        )
        assert row.keys() == first.keys()
        assert float(row["purity"]) == pytest.approx(first["purity"], rel=1e-12)


def test_counts_that_wait_for_an_option_are_not_overwritten():
    Path("b.csv").write_text(
        text := with_columns("label,foo,bar", range(5, 41)[::-1]).replace(",40\n", ",900\n")
    )
    for name, before in (("b.csv", text), ("bare.csv", Path("bare.csv").read_text("utf-8"))):
        assert main(["estimate", "a.csv", "--table", name]) == 2
        assert Path(name).read_text("utf-8") == before
