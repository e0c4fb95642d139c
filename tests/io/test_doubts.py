"""What could change the result is read, refused with an option that works, or warned of."""

import csv
import datetime
import json

import numpy as np
import openpyxl
import pytest

import rhobar
from rhobar import Experiment, InputError, InputWarning, read
from rhobar.cli import main
from rhobar.messages import message_of
from support.lab_files import (
    BY_BASIS,
    BY_PROJECTOR,
    COUNTS,
    KETS,
    SHOTS,
    content_of,
    offered,
    projector_counts,
    strictly,
    table,
    with_columns,
)

RANDOM = np.random.default_rng(5)
MONITOR = RANDOM.poisson(9000, 36).tolist()
TIMES = RANDOM.choice([1, 4, 10], 36).tolist()
TIMED = Experiment.from_counts(COUNTS, time=TIMES)
# Counts that were really taken over those times.
LONGER = {label: n * time for (label, n), time in zip(COUNTS.items(), TIMES, strict=True)}
OTHER = projector_counts(np.eye(4) / 4, seed=7)


def timed_table(header, *columns):
    return table(header, zip(LONGER, LONGER.values(), *columns, strict=True))


def refusal(path, match, **options):
    with pytest.raises(InputError, match=match) as caught:
        read(path, **options)
    return offered(message_of(caught.value), path, options)


def warning(path, match, **options):
    with pytest.warns(InputWarning, match=match):
        data = read(path, **options)
    return data, offered(data.doubts[0], path, options)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["C4", "C12", "c11", "AB", "ch5", "Koinzidenzen", "Zählungen"])
@pytest.mark.parametrize("index", ["N", "n", "#", "No.", "", "step", "c"])
@pytest.mark.parametrize("numbers", [range(36), range(1, 37), range(110, 470, 10)])
def test_the_row_number_is_never_the_count(saved, index, name, numbers):
    text = table(f"{index},setting,{name}", zip(numbers, COUNTS, COUNTS.values(), strict=True))
    assert strictly(read, saved(text)) == BY_PROJECTOR


def test_a_row_number_alone_is_no_count(saved):
    with pytest.raises(InputError, match="one column of counts"):
        read(saved(table("N,setting", enumerate(COUNTS))))


@pytest.mark.parametrize(
    "names", ["C4,foo", "C4,C5", "ch1,events", "c00,counts", "Coinc,Coinc", ","]
)
def test_two_columns_that_could_be_the_counts(saved, names):
    path = saved(with_columns(f"label,{names}", MONITOR))
    choices = refusal(path, f"one column of counts.*{COUNTS['HH']}.*{MONITOR[0]}")
    assert choices[0] == BY_PROJECTOR
    assert choices[1].coincidences.ravel().tolist() == MONITOR


@pytest.mark.parametrize("name", ["N", "events", "rate"])
def test_a_vague_name_wins_only_if_no_other_column_looks_like_counts(saved, name):
    assert (
        warning(saved(with_columns(f"label,{name},foo", MONITOR)), "'foo'", time=1)[0]
        == BY_PROJECTOR
    )
    gaps = np.cumsum(RANDOM.integers(1, 9, 36))
    for rival in (MONITOR, gaps, OTHER.values(), [4] * 36):
        path = saved(with_columns(f"label,foo,{name}", rival))
        assert BY_PROJECTOR in refusal(path, "one column of counts", time=1)


def test_a_monitor_is_not_the_count_and_is_not_passed_over(saved):
    data, (quiet,) = warning(
        saved(with_columns("label,C4,pump", MONITOR)), "'pump'.*not read|not read.*'pump'"
    )
    assert data == quiet == BY_PROJECTOR
    assert not quiet.doubts


@pytest.mark.parametrize(
    "name", ["dt (s)", "Δt", "delta t [s]", "live time", "times", "secs", "T_acq"]
)
def test_names_of_the_time(saved, name):
    assert strictly(read, saved(with_columns(f"label,counts,{name}", TIMES))) == TIMED


@pytest.mark.parametrize(
    "name",
    [
        "Messzeit",
        "tau",
        "gate (s)",
        "interval",
        "时间",
        "run time",
        "total length",
        "step duration (s)",
        "Elapsed time (s)",
    ],
)
def test_a_column_that_may_be_the_time_is_refused(saved, name):
    choices = refusal(saved(timed_table(f"label,counts,{name}", TIMES)), "integration times")
    assert choices == [Experiment.from_counts(LONGER, time=TIMES)]
    choices = refusal(saved(with_columns(f"label,counts,{name}", TIMES)), "integration times")
    assert choices == [BY_PROJECTOR]


def test_a_time_by_any_name_is_at_least_warned_of(saved):
    warning(saved(with_columns("label,counts,aika", TIMES)), "not read: 'aika'")


@pytest.mark.parametrize(
    "form", ["00:00:{:02}", "0:00:{:02}.000", "0 days 00:00:{:02}", "00:{:02}"]
)
@pytest.mark.parametrize("name", ["time", "duration"])
def test_durations_as_text(saved, name, form):
    path = saved(with_columns(f"label,counts,{name}", map(form.format, TIMES)))
    assert strictly(read, path) == TIMED


@pytest.mark.parametrize(
    "kind", [lambda t: datetime.time(0, 0, t), lambda t: datetime.timedelta(seconds=t)]
)
def test_durations_in_a_workbook(tmp_path, kind):
    book = openpyxl.Workbook()
    for row in [
        ("label", "counts", "time"),
        *zip(COUNTS, COUNTS.values(), map(kind, TIMES), strict=True),
    ]:
        book.active.append(row)
    book.save(tmp_path / "lab.xlsx")
    assert strictly(read, tmp_path / "lab.xlsx") == TIMED


def test_durations_in_a_frame():
    pandas = pytest.importorskip("pandas")
    times = pandas.to_timedelta(TIMES, unit="s")
    columns = {"label": list(COUNTS), "counts": list(COUNTS.values()), "time": times}
    assert Experiment.from_frame(pandas.DataFrame(columns)) == TIMED
    assert Experiment.from_frame(columns | {"time": times.to_numpy()}) == TIMED
    assert Experiment.from_counts(COUNTS, time=times) == TIMED


def test_a_clock_out_of_order_is_warned_of(saved):
    clock = RANDOM.permutation(36) * 7.3 + 2
    _, choices = warning(saved(with_columns("label,counts,t", clock)), "integration time")
    assert choices[1] == BY_PROJECTOR


@pytest.mark.parametrize(
    "name", ["power (mW)", "pump", "laser monitor", "I0", "n_shots", "correction factor"]
)
def test_a_source_that_varies_is_refused(saved, name):
    power = RANDOM.uniform(15, 25, 36).round(2)
    choices = refusal(saved(with_columns(f"label,counts,{name}", power)), "intensity")
    assert choices == [Experiment.from_counts(COUNTS, intensity=power), BY_PROJECTOR]


@pytest.mark.parametrize(
    "name", ["background", "bg counts", "randoms", "Zufällige", "delayed", "expected accidentals"]
)
def test_a_background_is_refused(saved, name):
    choices = refusal(saved(with_columns(f"label,counts,{name}", [40] * 36)), "accidentals")
    assert choices == [Experiment.from_counts(COUNTS, accidentals=40), BY_PROJECTOR]


@pytest.mark.parametrize(
    "name", ["herald", "error", "timestamp", "temperature (K)", "corrected", "singles", "index"]
)
@pytest.mark.parametrize("falling", [np.linspace(100_000, 86_000, 36).astype(int), MONITOR])
def test_a_number_that_varies_is_named_whatever_it_is_called(saved, name, falling):
    data, (quiet,) = warning(saved(with_columns(f"label,counts,{name}", falling)), "not read")
    assert repr(name) in data.doubts[0]
    assert data == quiet == BY_PROJECTOR
    assert not quiet.doubts


NUMBERS = np.array([*COUNTS.values()])


@pytest.mark.parametrize(
    "values",
    [
        np.sqrt(NUMBERS).round(1),
        (NUMBERS / NUMBERS.sum()).round(5),
        NUMBERS - 12,
        1.7e9 + 11 * np.arange(36),
        np.cumsum(RANDOM.uniform(9, 12, 36)).round(1),
        RANDOM.permutation(36),
        RANDOM.normal(293, 0.1, 36).round(2),
    ],
    ids=["root", "share", "net", "epoch", "clock", "order", "steady"],
)
def test_numbers_that_cannot_matter_pass_quietly_whatever_they_are_called(saved, values):
    assert strictly(read, saved(with_columns("label,coincidences,foo", values))) == BY_PROJECTOR


def test_a_herald_that_the_counts_follow_is_not_taken_for_their_rate(saved):
    """A mixed photon's counts are the herald's but for shot noise."""
    herald = np.linspace(100_000, 88_000, 6)
    rows = zip(KETS, herald, np.random.default_rng(1).poisson(herald / 10), strict=True)
    warning(saved(table("basis,herald,coincidences", rows)), "'herald'")


def test_two_times_are_refused(saved):
    path = saved(with_columns("label,counts,time,duration", [2] * 36, [1] * 36))
    assert refusal(path, "time is given by") == [
        Experiment.from_counts(COUNTS, time=2),
        BY_PROJECTOR,
    ]


PAIRS = {"HV": "ZZ", "DA": "XX", "LR": "YY"}
THREE = Experiment.from_counts({each: SHOTS[each] for each in PAIRS.values()})


@pytest.mark.parametrize("form", ["{}{}", "{}/{}"])
def test_one_name_for_the_basis_of_both_parties(saved, form):
    rows = [(form.format(*name), *SHOTS[label]) for name, label in PAIRS.items()]
    meant, literal = refusal(saved(table("basis,HH,HV,VH,VV", rows)), "one basis for both")
    assert content_of(meant) == content_of(THREE) != content_of(literal)


def test_such_names_in_json_and_in_python(saved):
    counts = {name: SHOTS[label] for name, label in PAIRS.items()}
    meant, _ = refusal(saved(json.dumps(counts)), "one basis for both")
    assert content_of(meant) == content_of(THREE)
    with pytest.warns(InputWarning, match="one basis for both"):
        Experiment.from_counts(counts)


@pytest.mark.parametrize(("header", "gap"), [("basis", ""), ("basis", "/"), ("Alice,Bob", ",")])
def test_a_basis_by_both_its_states_for_each_party(saved, header, gap):
    names = {"Z": "HV", "X": "DA", "Y": "LR"}
    rows = [(gap.join(map(names.get, label)), *counts) for label, counts in SHOTS.items()]
    data = strictly(read, saved(table(f"{header},c00,c01,c10,c11", rows)))
    assert content_of(data) == content_of(BY_BASIS)


ANGLES = {"H": (0, 0), "V": (45, 0), "D": (22.5, 0), "A": (67.5, 0), "R": (0, 45), "L": (0, 135)}
PLATES = {"angle_unit": "deg", "plate_order": "half-quarter"}


def with_angles(angles, more=""):
    rows = [
        (a + b, *angles[a], *angles[b], n, *[22.5] * bool(more)) for (a, b), n in COUNTS.items()
    ]
    return table("label,hwp_A,qwp_A,hwp_B,qwp_B,counts" + more, rows)


@pytest.mark.parametrize("pair", ["DA", "RL"])
def test_labels_that_contradict_the_angles(saved, pair):
    assert content_of(strictly(read, saved(with_angles(ANGLES)), **PLATES)) == content_of(
        BY_PROJECTOR
    )
    path = saved(with_angles(ANGLES | {pair[0]: ANGLES[pair[1]], pair[1]: ANGLES[pair[0]]}))
    *_, by_label, by_angle = refusal(path, "labels and the angles disagree", **PLATES)
    assert by_label == BY_PROJECTOR
    assert content_of(by_angle) != content_of(BY_PROJECTOR)
    assert strictly(read, path) == BY_PROJECTOR  # another convention, and no contradiction


def test_angles_that_no_convention_reconciles_with_the_labels(saved):
    data, _ = warning(saved(with_angles(ANGLES | {"V": ANGLES["D"]})), "do not give them")
    assert data == BY_PROJECTOR


@pytest.mark.parametrize("name", ["pump_HWP", "HWP", "source QWP"])
def test_a_plate_of_the_source(saved, name):
    path = saved(with_angles(ANGLES, f",{name}"))
    assert strictly(read, path) == BY_PROJECTOR
    assert content_of(strictly(read, path, **PLATES)) == content_of(BY_PROJECTOR)


@pytest.mark.parametrize(
    ("text", "circular"),
    [
        ("R = (H + iV)/sqrt(2)", "H+iV"),
        ("R = (H − iV)/√2", "H-iV"),
        ("# |R> = (|H> + i|V>)/sqrt2", "H+iV"),
        ("# |R⟩ = 1/√2 (|H⟩ + i |V⟩)", "H+iV"),
        ("L = (H - i*V)/sqrt(2)", "H+iV"),
        ("Note: L=H+iV and R=H-iV", "H-iV"),
        ('"R = (1, i)/sqrt(2)"', "H+iV"),
        ("R = [1, 1j]", "H+iV"),
        ("R = [1, -1j]", "H-iV"),
        ("right circular: H+iV", "H+iV"),
        ("circular = H+iV", "H+iV"),
        ("R = (|0> + j|1>)/sqrt(2)", "H+iV"),
    ],
)
@pytest.mark.parametrize("delimiter", ", ")
@pytest.mark.slow
def test_a_file_that_defines_r(saved, text, circular, delimiter):
    body = table(f"label{delimiter}counts", COUNTS.items(), delimiter)
    expected = Experiment.from_counts(COUNTS, circular=circular)
    for content in (body + text, f"{text}\n{body}"):
        assert strictly(read, saved(content)) == expected
    other = {"H+iV": "H-iV", "H-iV": "H+iV"}[circular]
    assert refusal(saved(body + text), "the file says", circular=other) == [expected]


def test_a_definition_of_r_that_is_not_understood(saved):
    path = saved(with_columns("label,counts") + "R = (V + iH)/sqrt(2)")
    assert [each.circular for each in warning(path, "not understood")[1]] == ["H-iV", "H+iV"]


def test_r_defined_in_json_or_on_another_sheet(saved, tmp_path):
    text = "R = (H + iV)/sqrt(2)"
    assert read(saved(json.dumps({"meta": {"note": text}, "counts": COUNTS}))).circular == "H+iV"
    book = openpyxl.Workbook()
    book.create_sheet("notes").append([text])
    for row in COUNTS.items():
        book.active.append(row)
    book.save(tmp_path / "lab.xlsx")
    assert read(tmp_path / "lab.xlsx").circular == "H+iV"


@pytest.mark.parametrize("header", ["input,output", "prepared,measured", "in,out", "prep,basis"])
def test_a_process_is_not_taken_for_a_state(saved, header):
    path = saved(table(f"{header},counts", ((*label, n) for label, n in COUNTS.items())))
    (first,) = refusal(path, "counts of a process")
    assert first == Experiment.from_counts({b: COUNTS["H" + b] for b in KETS})
    with pytest.warns(InputWarning, match="not that process"):
        read(path, columns=["basis_A", "basis_B", "counts"])


@pytest.mark.parametrize(("name", "values"), [("sample", ["one", "two"]), ("temperature", [4, 77])])
def test_several_states_in_one_table(saved, name, values):
    runs = zip(values, (COUNTS, OTHER), strict=True)
    path = saved(
        table(f"{name},label,counts", [(v, *row) for v, run in runs for row in run.items()])
    )
    assert refusal(path, "may not be repeats") == [BY_PROJECTOR, Experiment.from_counts(OTHER)]
    both = read(path, columns={name: "ignore"})
    assert (both.settings, both.doubts) == (72, ())


def test_runs_that_agree(saved):
    runs = {1: COUNTS, 2: projector_counts(seed=8)}
    rows = [(number, *row) for number, run in runs.items() for row in run.items()]
    assert strictly(read, saved(table("run,label,counts", rows))).settings == 72
    assert (
        warning(saved(table("sample,label,counts", rows)), "repeats of one state")[1][0]
        == BY_PROJECTOR
    )
    blocks = (table(f"Run number {k}\nlabel,counts", run.items()) for k, run in runs.items())
    assert strictly(read, saved("".join(blocks).replace("number ", "number no"))).settings == 72


@pytest.mark.parametrize("between", ["label,accidentals", "State two", "# five times as long"])
def test_blocks_that_are_no_repeats(saved, between):
    second = {label: 5 * n for label, n in COUNTS.items()} if "#" in between else OTHER
    path = saved(with_columns("label,counts") + table(between, second.items()))
    (first, _), both = refusal(path, "may not be repeats"), read(path, rows="1-")
    assert (first, both.settings, both.doubts) == (BY_PROJECTOR, 72, ())
    path = saved(with_columns("label,counts") + table("", second.items()))
    assert warning(path, "may not be repeats")[1][0] == BY_PROJECTOR


def test_a_source_that_fades_from_run_to_run(saved):
    runs = {k: projector_counts(pairs=4000 - 120 * k, seed=k) for k in range(10)}
    rows = [(k, *row) for k, run in runs.items() for row in run.items()]
    assert strictly(read, saved(table("cycle,label,counts", rows))).settings == 360


def test_millihertz_are_not_megahertz(saved):
    for unit, count in (("mHz", 900), ("mcps", 900), ("MHz", 9e11)):
        assert read(saved(f"label,rate ({unit})\nH,900"), time=1000).coincidences.max() == count
    assert read(saved("H,900"), dark_rates="500 mHz").dark_rates == 0.5


def test_tables_side_by_side(saved):
    path = saved(with_columns("label,counts,,label,counts", [""] * 36, OTHER, OTHER.values()))
    assert refusal(path, "all hold labels") == [BY_PROJECTOR, Experiment.from_counts(OTHER)]


@pytest.mark.parametrize(
    "names", ["total,herald", "net,ch1", "Total coincidences,Counts", "cc/s,Counts", "expected,N"]
)
def test_a_flat_column_does_not_win_by_its_name(saved, names):
    with pytest.raises(InputError, match="one column of counts"):
        read(saved(with_columns(f"label,{names}", MONITOR)))


@pytest.mark.parametrize("name", ["shots", "total", "sum"])
def test_the_counts_of_a_long_table_are_not_taken_for_single_shots(saved, name):
    path = saved(f"basis,outcome,{name}\nZ,0,900\nZ,1,100\nX,0,700\nX,1,300")
    data = strictly(read, path)
    assert data == Experiment.from_counts({"Z": [900, 100], "X": [700, 300]})


@pytest.mark.parametrize("form", ["{}s", "{} Seconds", "00:00:{:02}"])
def test_cells_that_are_times_under_any_name(saved, form):
    path = saved(timed_table("label,counts,Messung", map(form.format, TIMES)))
    assert refusal(path, "integration times") == [Experiment.from_counts(LONGER, time=TIMES)]


def test_a_constant_that_could_be_a_background(saved):
    raised = {label: n + 1500 for label, n in COUNTS.items()}
    warning(
        saved(table("label,counts,side peak", ((*row, 1500) for row in raised.items()))),
        "side peak",
    )


def test_other_statements_of_a_file(saved):
    path = saved(with_columns("label,counts") + "# D = (H - V)/sqrt2, A = (H + V)/sqrt2")
    turned = Experiment.from_counts(COUNTS, bases={"D": [1, -1], "A": [1, 1]})
    assert refusal(path, "D is otherwise") == [turned]
    assert strictly(read, saved(with_columns("label,counts") + "D = (H + V)/sqrt2")) == BY_PROJECTOR
    rows = table(
        "# bit_order = little\nbasis,00,10,01,11", ((label, *row) for label, row in SHOTS.items())
    )
    assert warning(saved(rows), "goes with the last digit")[1][0] == BY_BASIS
    little = {label: [row[k] for k in (0, 2, 1, 3)] for label, row in SHOTS.items()}
    path = saved(json.dumps({"meta": {"endianness": "little"}, "counts": little}))
    assert warning(path, "goes with the last digit")[1][0] == BY_BASIS


def test_r_is_not_redefined_without_l(saved):
    (both,) = refusal(saved(with_columns("label,counts")), "same state", bases={"R": [1, 1j]})
    assert content_of(both) == content_of(Experiment.from_counts(COUNTS, circular="H+iV"))


def test_labels_out_of_the_order_of_their_numbers(saved):
    rows = [(*label, *counts) for label, counts in SHOTS.items()]
    path = saved(table("basis_q1,basis_q0,00,01,10,11", rows))
    (in_file,) = refusal(path, "whose digit")  # No state gives the counts in the other order.
    by_name = read(path, columns={"basis_q0": "basis_A", "basis_q1": "basis_B"})
    assert in_file == BY_BASIS != by_name
    _, choices = warning(saved(table("Bob,Alice,00,01,10,11", rows)), "whose digit")
    assert choices == [in_file, by_name]
    long = [(*label, f"{k:02b}", n) for label, row in SHOTS.items() for k, n in enumerate(row)]
    assert (
        refusal(saved(table("basis_q1,basis_q0,outcome,counts", long)), "whose digit")[0]
        == BY_BASIS
    )


@pytest.mark.parametrize("letters", ["HVPMRL", "eldar", "sldar", "ud+-RL"])
def test_a_labs_own_letters(saved, letters):
    own = dict(zip("HVDARL", letters, strict=False))
    counts = {label: n for label, n in COUNTS.items() if set(label) <= own.keys()}
    path = saved(table("label,counts", ((own[a] + own[b], n) for (a, b), n in counts.items())))
    (meant,) = refusal(path, "unknown label.*bases")
    assert content_of(meant) == content_of(Experiment.from_counts(counts))


def test_late_does_not_stay_circular(saved):
    counts = projector_counts(labels=[a + b for a in "HVDR" for b in "HVDR"])
    rows = ((label.translate(str.maketrans("HVDR", "eldr")), n) for label, n in counts.items())
    meant, kept = refusal(
        saved(table("label,counts", rows)), "orthogonal to 'e'", bases={"e": [1, 0]}
    )
    assert content_of(meant) == content_of(Experiment.from_counts(counts)) != content_of(kept)


def test_rates_of_singles_and_of_coincidences(saved):
    singles = RANDOM.poisson(90_000, (36, 2))
    rows = [
        (label, *(own / 3), n / 3) for (label, n), own in zip(COUNTS.items(), singles, strict=True)
    ]
    expected = Experiment.from_counts(COUNTS, singles=singles, time=3)
    assert strictly(read, saved(table("label,A0,B0,rate", rows)), time=3) == expected
    path = saved(table("label,A0,B0,counts", rows))
    assert refusal(path, "not a whole") == refusal(path, "not a whole", time=3) == [expected]
    whole = [(label, 30_000, 30_000, n / 3) for label, n in COUNTS.items()]
    _, (rates,) = warning(saved(table("label,A0,B0,rate", whole)), "read as counts", time=3)
    assert rates.singles.max() == 90_000


def test_a_doubt_reaches_every_result(saved, tmp_path, capsys):
    path = saved(with_columns("label,counts,aika", TIMES))
    with pytest.warns(InputWarning, match="aika"):
        data = read(path)
    data.write(tmp_path / "kept.json")
    with pytest.warns(InputWarning, match="aika"):
        assert read(tmp_path / "kept.json").doubts == data.doubts
    with pytest.warns(InputWarning, match=r"data set 0.*aika"):
        (post,) = rhobar.estimate_many([path], seed=1, threads=1)
    post.save(tmp_path / "kept.rhobar")
    kept = rhobar.load(tmp_path / "kept.rhobar")
    assert str(kept).startswith("Verdict: unreliable. These columns were not read")
    assert "Input         WARNING" in kept.summary(full=True)
    clean = saved(with_columns("label,counts"), "clean.csv")
    main(["estimate", str(path), str(clean), "--seed", "1", "--table", str(tmp_path / "all.csv")])
    out, err = capsys.readouterr()
    with open(tmp_path / "all.csv", encoding="utf-8-sig") as file:
        first, second = csv.DictReader(file)
    assert all("--columns aika=ignore" in each for each in (first["warnings"], err))
    assert "aika" not in second["warnings"]
    assert out.count("WARNING: input") == 1
