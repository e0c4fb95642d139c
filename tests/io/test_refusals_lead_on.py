"""A refusal shows what it found, and offers only options that read, or else lines of Python."""

import io
import itertools
import json
import textwrap

import numpy as np
import pytest

import rhobar
from rhobar import Experiment, InputError, read
from rhobar.advice.plausibility import could_be_counts
from rhobar.cli import main
from rhobar.messages import message_of
from support.lab_files import (
    ALL_PAIRS,
    BY_PROJECTOR,
    COUNTS,
    KETS,
    SHOTS,
    chance,
    offered,
    projector_counts,
    table,
)
from support.states import lopsided_state

FLAT = np.array([*COUNTS.values()])
# No state gives 36 counts of which a third are huge, at random.
JUNK = np.random.default_rng(3).choice([10, 10, 9000], (36, 1)) + np.arange(3)


def refused(path, match, **options):
    with pytest.raises(InputError, match=match) as caught:
        read(path, **options)
    return message_of(caught.value)


def test_possible_counts_are_told_from_misread_ones():
    tilted = {label: n * (1.25 if "D" in label else 1) // 1 for label, n in COUNTS.items()}
    assert could_be_counts(Experiment.from_counts(tilted))
    assert could_be_counts(rhobar.example())
    shuffled = np.random.default_rng(0).permutation(FLAT)
    assert not could_be_counts(Experiment.from_counts(dict(zip(COUNTS, shuffled, strict=True))))


def test_labels_are_offered_only_if_they_give_a_state(saved):
    path = saved(table("", zip(FLAT)))
    assert offered(refused(path, "36 × 1 cells"), path) == [BY_PROJECTOR]
    message = refused(saved(table("", JUNK[:, :1])), "No option that was tried")
    assert "HVDARL" not in message + message.with_flags


def test_an_offer_holds_every_option_that_is_needed(saved):
    path = saved(
        json.dumps({"one": np.c_[FLAT * 0 + 7, FLAT].tolist(), "two": JUNK[:16, :1].tolist()})
    )
    message = refused(path, "'two' has the shape \\(16, 1\\)")
    assert "--key one --labels HVDARL --columns 2=counts" in message.with_flags
    assert "--key two" not in message.with_flags
    assert offered(message, path)[0] == BY_PROJECTOR


def test_a_time_is_never_guessed_among_the_later_options(saved):
    path = saved(table("rate (Hz)", zip(FLAT)))
    assert refused(path, "labels='HVDARL'").with_flags.count("--time") == 0
    refused(path, "each row's seconds", labels="HVDARL")


def test_the_bad_cell_that_stopped_an_option_is_named(saved):
    refused(saved(table("", zip([*FLAT[:9], -3, *FLAT[10:]]))), "line 10, column 1: '-3' is neg")


def test_a_frame_is_advised_too():
    with pytest.raises(InputError, match=r"labels='HVDARL'\n.*36 × 1 cells"):
        Experiment.from_frame(FLAT)


def _written(save):
    def pack(path):
        save(buffer := io.BytesIO())
        path.write_bytes(buffer.getvalue())

    return pack


def _hdf5(buffer):
    with pytest.importorskip("h5py").File(buffer, "w") as file:
        file["run 1/junk"] = JUNK


def _workbook(buffer):
    pytest.importorskip("pandas").DataFrame(JUNK, columns=[*"pqr"]).to_excel(buffer, index=False)


PACKS = {
    "npy": _written(lambda buffer: np.save(buffer, JUNK)),
    "npz": _written(lambda buffer: np.savez(buffer, junk=JUNK, gain=2)),
    "mat": _written(lambda b: pytest.importorskip("scipy.io").savemat(b, {"run": {"junk": JUNK}})),
    "h5": _written(_hdf5),
    "xlsx": _written(_workbook),
    "json": lambda path: path.write_text(json.dumps({"it's": [{"junk": JUNK.tolist()}, 3]})),
    "txt": lambda path: path.write_text(table("A title\np q r", JUNK, "  ")),
    "csv": lambda path: path.write_text(table("p;q;r", JUNK, ";")),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", PACKS)
def test_the_lines_of_python_load_the_users_array(tmp_path, kind):
    PACKS[kind](path := tmp_path / f"the lab's.{kind}")
    message = refused(path, r"shape \(36, 3\)")
    code = textwrap.dedent(message.partition("lines of Python:\n")[2])
    code = code.replace("labels = [...]", f"labels = {ALL_PAIRS}").replace("[...]", "[1]")
    exec(code, made := {})
    assert made["data"] == Experiment.from_counts(dict(zip(ALL_PAIRS, JUNK[:, 1], strict=True)))


def test_the_command_prints_those_lines_as_lines(saved, capsys):
    assert main(["check", str(saved(table("", JUNK)))]) == 2
    assert "\n    import pandas, rhobar\n" in capsys.readouterr().err


@pytest.mark.parametrize("width", [6, 7])
def test_stacked_tomographies_are_called_a_series(saved, width):
    runs = [projector_counts(lopsided_state(4, seed=k, noise=0.1)) for k in range(3)]
    rows = np.zeros((108, width))
    rows[:, 0], rows[:, 5] = range(108), [n for run in runs for n in run.values()]
    path = saved(json.dumps({"Title": "scan", "Data": rows.tolist()}))
    options = {"key": "Data", "labels": "HVDARL", "columns": {"6": "counts"}}
    for given in (options, {}):
        message = refused(path, "a series of 3 tomographies of 36 rows", **given)
        assert offered(message, path, given) == [Experiment.from_counts(runs[0])]


def timing_folder(saved, rows_of):
    for label in itertools.product("HVDR", repeat=2):
        path = saved(
            table("", rows_of(chance(np.eye(4) / 4, *map(KETS.get, label))), " "),
            f"run/{''.join(label)}.txt",
        )
    return path.parent


@pytest.mark.parametrize("options", [{}, {"columns": {"2": "counts"}}])
def test_time_tags_and_histograms_are_named(saved, options):
    random = np.random.default_rng(4)

    def tags(_):
        ticks = np.cumsum(random.exponential(1e6, 200)).astype(int)
        return zip(ticks, random.choice([1, 2], 200), strict=True)

    def histogram(share):
        delays = np.arange(-5000, 5000, 50)
        peak = 2000 * share * np.exp(-(((delays - 400) / 100) ** 2))
        return zip(delays, random.poisson(4 + peak), strict=True)

    refused(timing_folder(saved, tags), "look like time tags", **options)
    refused(timing_folder(saved, histogram), "look like a histogram of delays", **options)


def test_a_log_with_a_clock_is_not_taken_for_time_tags(saved):
    random = np.random.default_rng(4)
    clock = 1.7e9 + np.cumsum(random.normal(10, 0.3, 100)).round()
    folder = timing_folder(
        saved, lambda share: zip(clock, random.poisson(8 * share, 100), strict=True)
    )
    assert read(folder, columns={"2": "counts"}).settings == 1600


def test_states_named_by_axis_and_sign_lead_to_the_process(saved, capsys):
    kets = {"xp": "D", "xm": "A", "yp": "L", "ym": "R", "zp": "H", "zm": "V"}
    gate = np.array([[1, 1j], [1, -1j]]) / np.sqrt(2)
    counts = {}
    for (name, letter), axis in itertools.product(kets.items(), "xyz"):
        ket = gate @ KETS[letter] / np.linalg.norm(KETS[letter])
        plus = chance(0.92 * np.outer(ket, ket.conj()) + 0.04 * np.eye(2), KETS[kets[axis + "p"]])
        counts[f"{name},{axis}"] = {"0": round(4000 * plus), "1": 4000 - round(4000 * plus)}
    path = saved(json.dumps({"20": counts}))
    message = refused(path, "counts of a process")
    bases = eval(message.split("\n")[0].rpartition("bases=")[2])
    fidelity = rhobar.quote(rhobar.read_process(path, bases=bases), "process_fidelity", gate)
    assert fidelity.mean == pytest.approx(0.94, abs=0.002)
    flags = message.with_flags.split("\n")[0].rpartition("--bases ")[2].strip('"')
    assert main(["check", str(path), "--bases", flags]) == 0
    assert "Prepared" in capsys.readouterr().out


def test_a_cell_may_hold_the_counts_by_outcome(saved):
    keys = ["00", "01", "10", "11"]
    other = {label: [500] * 3 + [500 * (label != "ZZ")] for label in SHOTS}
    cells = [
        (
            *label,
            *(
                f'"{ {k: n for k, n in zip(keys, run[label], strict=True) if n} }"'
                for run in (SHOTS, other)
            ),
        )
        for label in SHOTS
    ]
    path = saved(table("q0,q1,first,second", cells))
    expected = [Experiment.from_counts(each) for each in (SHOTS, other)]
    assert offered(refused(path, "'first'.*'second'"), path) == expected
    assert read(saved(table("q0,q1,result", [row[:3] for row in cells]))) == expected[0]
    by_outcome = [dict(zip(keys, counts, strict=True)) for counts in SHOTS.values()]
    assert Experiment.from_frame({"basis": list(SHOTS), "counts": by_outcome}) == expected[0]


@pytest.mark.parametrize("row", [0, 4])
@pytest.mark.parametrize(
    "cell", ["", "failed", "{'00': nan, '01': 2}", "{'00': 5, '01", "{0: 1, 0: 2}"]
)
def test_a_faulty_cell_of_counts_by_outcome_does_not_lose_its_row(saved, row, cell):
    cells = [dict(zip(["00", "01", "10", "11"], each, strict=True)) for each in SHOTS.values()]
    assert read(saved(table("basis\tcounts", zip(SHOTS, cells, strict=True), "\t"))).settings == 9
    cells[row] = cell
    refused(saved(table("basis\tcounts", zip(SHOTS, cells, strict=True), "\t")), f"line {row + 2}")
