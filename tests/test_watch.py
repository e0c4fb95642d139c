"""``--watch`` and ``--plot``. A script of steps stands in for the clock, so nothing is timed."""

import csv
import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

import rhobar
from rhobar.cli import changes, main, watching
from support.lab_files import noisy

QUBIT = "Z,900,100\nX,500,500\nY,500,500\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def watch(monkeypatch, capsys):
    """Returns what was printed before the first step, and after each, with ten seconds between."""

    def run(line, *steps):
        waiting, printed, now = list(steps), [], [0]

        def sleep(_):
            now[0] += 1
            if now[0] % 100 == 0:
                printed.append(capsys.readouterr())
                if not waiting:
                    raise KeyboardInterrupt
                waiting.pop(0)()

        clock = SimpleNamespace(
            sleep=sleep, monotonic=lambda: now[0] / 10, strftime=lambda _: "noon"
        )
        monkeypatch.setattr(watching, "time", clock)
        monkeypatch.setattr(changes, "time", clock)
        words = f"estimate {line} --watch --threads 1 --seed 1 --ess 200".split()
        assert main(words) == 130
        return printed

    return run


def write(name, text, mode="w"):
    def step():
        with open(name, mode) as file:
            file.write(text)

    return step


def test_each_change_gives_one_line(watch):
    write("a.csv", QUBIT)()
    first, idle, second = watch("a.csv", lambda: None, write("a.csv", QUBIT.replace("900", "50")))
    assert first.out.count("\n") == second.out.count("\n") == 1
    assert "Bloch z 0.7" in first.out or "Bloch z 0.8" in first.out
    assert "Bloch z -0.3" in second.out
    assert idle == ("", "")


@pytest.mark.parametrize("half", ["X,5", "X,500,5"])
def test_a_half_written_row_is_waited_for(watch, half):
    write("a.csv", QUBIT)()
    rest = "X,500,500\n".removeprefix(half)
    _, waiting, done = watch("a.csv --json", write("a.csv", half, "a"), write("a.csv", rest, "a"))
    assert waiting == ("", "rhobar: waiting: a.csv: its last row has no line end\n")
    found = json.loads(done.out)
    assert len(found["settings"]) == 4
    assert abs(found["bloch_x"]["mean"]) < 0.05


def test_a_program_that_never_ends_its_last_row_is_served_with_a_caution(watch):
    write("a.csv", QUBIT.rstrip())()
    (first,) = watch("a.csv")
    assert "Purity" in first.out
    assert "may be unfinished" in first.out


def test_a_missing_or_bad_file_does_not_end_the_watch(watch):
    steps = write("a.json", '{"Z": [9, 1], "X"'), write("a.json", ': [5, 5], "Y": [5, 5]}', "a")
    missing, half, whole, gone = watch("a.json", *steps, lambda: os.remove("a.json"))
    assert all(each.out == "" and "waiting: a.json" in each.err for each in (missing, half, gone))
    assert "Purity" in whole.out


def test_a_folder_is_watched_and_a_warning_is_worded_once(watch):
    os.mkdir("run")
    write("run/z.txt", "900 100\n")()
    write("run/x.txt", "500 500\n")()
    first, again, whole = watch(
        "run", write("run/x.txt", "400 1000\n"), write("run/y.txt", "500 500\n")
    )
    assert "WARNING" in first.out
    assert "take counts in more bases" in first.err
    assert "WARNING" in again.out
    assert again.err == ""
    assert "WARNING" not in whole.out


def test_a_pattern_takes_new_files_and_not_its_own_outputs(watch):
    line = "*.csv --table all.csv --plot all.png --save {name}.rhobar"
    none, first, second = watch(line, write("1.csv", QUBIT), write("2.csv", QUBIT))
    assert none.out == ""
    assert [each.out.split()[1] for each in (first, second)] == ["1.csv", "2.csv"]
    assert second.out.count("\n") == 1
    assert len(Path("all.csv").read_text(encoding="utf-8").splitlines()) == 3
    assert Path("all.png").exists()
    assert Path("2.rhobar").exists()


@pytest.mark.parametrize(
    "flags", ["--chains 0", "--paper", "--table a.csv", "--plot a.gif", "--target nonsense"]
)
def test_bad_flags_end_it_at_once(flags):
    write("a.csv", QUBIT)()
    assert main(f"estimate a.csv --watch {flags}".split()) == 2


def test_several_files_are_plotted_in_their_order(monkeypatch, capsys):
    weights, figures = (0.9, 0.8, 0.95), []
    for k, weight in enumerate(weights):
        rhobar.simulate(noisy([1, 0, 0, 1], weight), 5000, seed=k).write(f"{k}.csv")
    write("3.csv", "nonsense\n")()
    monkeypatch.setattr(
        "rhobar.cli.results.write_picture", lambda figure, *_: figures.append(figure)
    )
    assert main(["estimate", "*.csv", "--plot", "a.png", "--seed", "1", "--ess", "200"]) == 2
    top, *_, bottom = figures[0].axes
    expected = [(1 + 3 * each) / 4 for each in weights]
    assert list(top.lines[0].get_ydata()[:3]) == pytest.approx(expected, abs=0.015)
    assert [each.get_text() for each in bottom.get_xticklabels()] == [f"{k}.csv" for k in range(4)]


@pytest.mark.parametrize(
    "measures", [{}, [], {"a": []}, {"a": [1.0]}, {"a": [None], "b": [None] * 2}]
)
def test_a_series_needs_quantities(measures):
    with pytest.raises(rhobar.InputError, match="measures"):
        rhobar.plot.series(measures)


def test_a_file_that_goes_bad_loses_its_figures_in_the_table(watch):
    write("1.csv", QUBIT)()
    write("2.csv", QUBIT)()
    watch("?.csv --table all.csv", lambda: os.remove("1.csv"), write("2.csv", "junk\n"))
    with open("all.csv", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [(bool(row["error"]), row["purity"]) for row in rows] == [(True, "")] * 2


def test_a_change_of_the_conf_file_counts(watch):
    write("a.txt", "tomo_input=np.array([[1,0,90,1,0],[1,0,10,0,1],[1,0,55,1,1j]])\n")()
    write("b.txt", "conf['NQubits'] = 1\n")()
    printed = watch("a.txt --conf b.txt", write("b.txt", "conf['NDetectors'] = 1\n", "a"))
    assert [each.out.count("Purity") for each in printed] == [1, 1]
