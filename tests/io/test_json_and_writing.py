"""JSON counts, and experiments that are written and read back."""

import dataclasses
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.io import read
from rhobar.io.dialects import native
from rhobar.simulation import random_state, simulate

EXPECTED = Experiment.from_counts({"ZX": [0, 38, 0, 2], "YZ": [5, 0, 1, 0]})


@pytest.mark.parametrize(
    ("document", "options"),
    [
        ({"ZX": {"01": 38, "11": 2}, "YZ": {"00": 5, "10": 1.0}}, {}),
        ({"ZX": {"10": 38, "11": 2}, "YZ": {"0 0": 5, "0 1": 1}}, {"bit_order": "little"}),
        ({"ZX": [0, 0, 38, 2], "YZ": [5, 1, 0, 0]}, {"bit_order": "little"}),
        ({"counts": {"ZX": [0, 38, 0, 2], "YZ": [5, 0, 1, 0]}, "run": 3}, {}),
    ],
)
def test_json_counts(read_content, document, options):
    assert read_content(json.dumps(document), **options) == EXPECTED


def test_json_counts_with_their_options(read_content):
    options = {"time": {"HR": 2}, "singles": {"HR": [8, 9]}, "circular": "H+iV"}
    data = read_content(json.dumps({"counts": {"HR": 5}, **options}), window=1e-9)
    assert data == Experiment.from_counts({"HR": 5}, window=1e-9, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"ZX": {"01": 1}, "ZX": {"01": 2}}', "'ZX' appears twice"),
        ('{"ZX": {"01": 0.5}}', "row 1.*whole number"),
        ('{"ZX": {"01": "yes"}}', "expected a number, got 'yes'"),
        ('{"ZXY": {"0x0": 1, "0x1": 2}}', "hexadecimal"),
        ('{"ZX": {"01": 1},\n}', "line [12], column .*: not valid JSON: .*trailing comma"),
        ('// run 5\n{"ZX": {"01": 1}}', "line 1, column 1: not valid JSON: remove the comment"),
        ('[{"a": 1}]', "expected counts by label"),
    ],
)
def test_bad_json(read_content, text, message):
    with pytest.raises(InputError, match=rf"^lab\.csv.*{message}"):
        read_content(text)


def every_field():
    return Experiment.from_bases(
        [["Z", (1, 1j, 0)], ["R", (0, 0, 1)], "Dark"],
        [[1, 2], [3, 2**53 - 4], [0, 1]],
        labels=["first", "=zweite ρ", "Dark"],
        singles=[[5, 6, 7], [8, 2**53, 2**53], [1, 1, 1]],
        time=[0.1, 2, 30],
        intensity=[1, 0.9],
        window=[1e-9, 2e-9],
        crosstalk=[[[0.9, 0.2], [0.1, 0.8]], np.eye(2)],
        efficiencies=[0.5, 0.6, 0.7],
        pair_efficiencies=[1, 1 / 3],
        circular="H+iV",
    )


def test_the_saved_version_1_file_still_reads():
    data = read(Path(__file__).with_name("experiment_v1.json"))
    assert data == every_field()
    assert (data.name, data.notes) == ("origin.csv", ("A note.",))


@st.composite
def tables(draw):
    """Experiments that a CSV table can hold."""
    alphabets = draw(st.lists(st.sampled_from(["ZXY", "HVDRL+-"]), min_size=1, max_size=3))
    every = ["".join(each) for each in itertools.product(*alphabets)]
    labels = draw(st.lists(st.sampled_from(every), min_size=1, max_size=7))
    pairs = draw(st.sampled_from([0, 3, 1000, 2**53]))
    data = simulate(
        random_state(2 ** len(alphabets), 1),
        pairs,
        draw(st.sampled_from([None, 0.6])),
        1,
        settings=labels,
    )
    positive = st.lists(st.floats(1e-9, 1e9), min_size=len(labels), max_size=len(labels))
    table = data.table.copy()
    if draw(st.booleans()):
        table.reshape(len(labels), -1)[:, -1] = pairs
    dark = {"dark": data.table[0], "dark_time": draw(st.sampled_from([1, 1.125]))}
    return dataclasses.replace(
        data,
        table=table,
        time=draw(st.just(1) | positive | positive.map(sorted)),
        intensity=draw(st.just(1) | positive),
        **(dark if draw(st.booleans()) else {}),
    )


@given(tables(), st.sampled_from(["a.csv", "a.json"]))
def test_write_then_read(tmp_path_factory, data, name):
    path = tmp_path_factory.getbasetemp() / name
    data.write(path)
    assert read(path) == data


@given(st.integers(2, 6), st.integers(0, 99), st.text('a "\\\n\0ρ\ufeff[😀'))
def test_general_effects_are_written_whole(tmp_path_factory, size, seed, text):
    effects = [[random_state(size, seed + i) / 2 for i in range(2)]]
    data = Experiment.from_effects(effects, [[seed, 1]], labels=[f"{text}."], dark_rates=0.1)
    path = tmp_path_factory.getbasetemp() / "effects.json"
    dataclasses.replace(data, notes=(text,)).write(path)
    assert (read(path), read(path).notes) == (data, (text,))


@pytest.mark.parametrize(
    ("data", "lost"),
    [
        (every_field(), "measurements"),
        (dataclasses.replace(EXPECTED, dark_rates=1), "dark_rates"),
        (Experiment.from_counts({"R": 5}, circular="H+iV"), "circular"),
        (dataclasses.replace(EXPECTED, labels=("YZ", "ZX")), "effects"),
    ],
)
def test_a_csv_that_would_lose_something_is_not_written(tmp_path, data, lost):
    with pytest.raises(InputError, match=rf"{lost}.*\.json"):
        data.write(tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())


def test_labels_stay_text_in_a_spreadsheet(tmp_path):
    Experiment.from_counts({"+-": 5}).write(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "projector,counts\n'+-,5\n"


def test_bad_targets(tmp_path):
    with pytest.raises(InputError, match=r"\.json or \.csv"):
        EXPECTED.write(tmp_path / "a.txt")
    with pytest.raises(InputError, match="cannot be written"):
        EXPECTED.write(tmp_path / "absent" / "a.csv")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "got 2; upgrade rhobar"),
        ({"table": None}, "lacks 'table'"),
        ({"windows": 1}, "unknown key 'windows'"),
        ({"effects": [[1]]}, '"real" and "imag"'),
        ({"dark": [[2**53 + 1]]}, "limit"),
        ({"dark": [{}]}, "expected a number"),
    ],
)
def test_bad_saved_experiments(changes, message):
    with pytest.raises(InputError, match=message):
        native.from_dict(native.to_dict(EXPECTED) | changes)
