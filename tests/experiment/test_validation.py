"""Bad input raises InputError, with the row and the cause."""

import contextlib
import dataclasses
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rhobar.errors import InputError
from rhobar.experiment import Experiment, unitary_basis, waveplate_basis
from rhobar.simulation import simulate

GOOD = {"ZZ": [1, 2, 3, 4], "ZX": [5, 6, 7, 8]}
SINGLES = {"ZZ": [20] * 4, "ZX": [20] * 4}


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ([1, -2, 3, 4], "c01 is -2.*negative"),
        ([1, 2, 3.5, 4], "c10 is 3.5.*whole"),
        ([1, 2, 3, np.inf], "c11 is inf.*finite"),
        ([1, 2, 3, np.nan], "c11 is missing"),
        ([1, 2, 3, "4"], "number, got '4'"),
        ([1, 2, 3, None], "number, got None"),
        ([1, 2, 3, 4j], "real"),
        ([True] * 4, "number, got True"),
        ([1, 2, 3, 2**53 + 1], r"2\*\*53"),
        ([1, 2, 3, 10**400], r"2\*\*53"),
        ([1, 2, 3, 1e17], r"2\*\*53"),
        (np.ma.masked_equal([1, 2, 3, 4], 4), "masked"),
        ([1, 2, 3], "expected 4 counts.*got 3"),
        ([[1, 2], [3]], "equal length"),
        ({"02": 1}, "unknown outcome '02'"),
        ({"0": 1}, "unknown outcome '0'"),
        ({"00": 1, "HH": 2}, "same outcome"),
    ],
)
def test_bad_counts(counts, cause):
    with pytest.raises(InputError, match=rf"row 2 \('ZX'\).*{cause}"):
        Experiment.from_counts(GOOD | {"ZX": counts})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"singles": SINGLES | {"ZX": [20, 14, 20, 20]}}, "row 2.*A1 is 14, below the 15 coinc"),
        ({"singles": SINGLES | {"ZX": [20] * 3}}, "row 2.*expected 4 finite singles"),
        ({"singles": [[np.nan] * 4] * 2}, "row 1.*finite singles"),
        ({"singles": {"ZZ": [20] * 4}}, "row 2.*singles has no entry"),
        ({"pairs": 25}, "row 2.*pairs is 25, below the 26 detections"),
        ({"pairs": 69, "singles": SINGLES}, "row 1.*pairs is 69, below the 70 detections"),
        ({"time": [1, 0]}, "row 2.*time must be positive"),
        ({"time": {"ZZ": 1, "ZY": 1}}, "no setting has the label 'ZY'"),
        ({"intensity": [1, 1, 1]}, "intensity: expected one number or 2"),
        ({"window": 1e-9}, "window.*singles"),
        ({"window": [1, 2], "singles": SINGLES}, "window: expected one number, 4"),
        ({"window": -1, "singles": SINGLES}, "window.*0 or more"),
        ({"dark_rates": [1, 2]}, "dark_rates: expected one number or 4"),
        ({"efficiencies": [0.5, 0.5, 0.5, 50]}, "at most 1, got 50"),
        ({"pair_efficiencies": [[1] * 4, [0] * 4]}, "row 2.*pair_efficiencies"),
        ({"crosstalk": [np.eye(2), [[0.9, 0.1], [0.2, 0.8]]]}, "party B is not stochastic.*1.1"),
        ({"crosstalk": [np.eye(2), [[1.1, 0], [-0.1, 1]]]}, "party B: expected probabilities"),
        ({"crosstalk": [np.eye(2)]}, "one matrix for each of 2 parties"),
        ({"crosstalk": [np.eye(3)] * 2}, r"party A: expected shape \(2, 2\)"),
        ({"circular": "left"}, "circular: expected"),
        ({"tme": 1}, "unknown option 'tme'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        Experiment.from_counts(GOOD, **options)


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({}, "at least one setting"),
        ({"Dark": [1, 2]}, "at least one setting"),
        ({"ZQ": [1, 2, 3, 4]}, "row 1.*unknown label 'Q'"),
        (GOOD | {"Z": [1, 2]}, "row 3.*expected 2 parties"),
        ({"ZZ": 5}, "expected 4 counts"),
        ([[1, 2, 3, 4]], "from_bases"),
        ({"Z" * 9: 1}, "limit on the dimension is 256"),
        ({"Z": [1, 2], "Dark": [1, -1]}, r"row 2 \('Dark'\).*negative"),
    ],
)
def test_bad_settings(counts, message):
    with pytest.raises(InputError, match=message):
        Experiment.from_counts(counts)


@pytest.mark.parametrize(
    ("bases", "message"),
    [
        ([["Z"], [np.eye(3)]], "row 2.*dimension 3 here and 2"),
        ([["Z"], [[1, 0]]], "row 2.*number of detectors"),
        ([["Z"], [[[1, 0], [1, 1]]]], "row 2.*orthogonal.*0.707"),
        ([["Z"], [[[1, 0], [0, 0]]]], "row 2.*zero"),
        ([["Z"], [[[1, 0], [0, np.nan]]]], "row 2.*finite"),
        ([["Z"], [1, 0]], "row 2.*for each party"),
        ([["Z"]], "counts: expected 1 rows"),
    ],
)
def test_bad_bases(bases, message):
    with pytest.raises(InputError, match=message):
        Experiment.from_bases(bases, [[1, 2], [3, 4]])


@pytest.mark.parametrize(
    ("effect", "cause"),
    [
        ([[0.2, 0.3], [0.3, 0.2]], "effect 1 is not positive.*-0.1"),
        ([[0.2, 0.1], [0, 0.2]], "effect 1 is not Hermitian"),
        ([[0.75, 0], [0, 0]], "exceeds the identity.*1.25"),
        ([[1e308, 0], [0, 0]], "exceeds the identity"),
    ],
)
def test_bad_effects(effect, cause):
    half = np.eye(2) / 2
    with pytest.raises(InputError, match=f"row 2.*{cause}"):
        Experiment.from_effects([[half, half], [half, effect]], [[1, 2], [3, 4]])


def test_bad_helpers_and_dims():
    with pytest.raises(InputError, match="identity"):
        unitary_basis([[1, 1], [1, -1]])
    with pytest.raises(InputError, match="'deg' or 'rad'"):
        waveplate_basis(half=0, quarter=0, unit="turns", order="quarter-half")
    with pytest.raises(InputError, match="product 4"):
        Experiment.from_effects([[np.eye(4)]], [[1]], dims=[2, 3])


@pytest.mark.parametrize(
    ("index", "value", "message"),
    [
        ((0, 0, -1, 1), 0, "c0x1 is 0, below"),
        ((0, -1, 1, -1), 0, "B1 is 0, below"),
        ((1, 0, -1, 1), np.nan, "row 2.*c0x1 is missing"),
    ],
)
def test_replace_checks_every_order(index, value, message):
    data = simulate(np.eye(8) / 8, 1000, 0.6, seed=1)
    table = data.table.copy()
    table[index] = value
    with pytest.raises(InputError, match=message):
        dataclasses.replace(data, table=table)


def test_singles_must_cover_both_kinds_of_twofold_together():
    counts = {"000": 1, "00x": 5, "0x0": 5, "x00": 1}
    assert Experiment.from_counts({"HHH": counts}, singles=[[9, 5, 5]]).has_all_orders
    with pytest.raises(InputError, match="A0 is 8, below the 9"):
        Experiment.from_counts({"HHH": counts}, singles=[[8, 5, 5]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"choices": [[0, 0], [0, 2]]}, "row 2.*party B has measurements 0 to 1"),
        ({"table": np.zeros((2, 4, 3))}, "table: expected shape"),
        ({"dark": np.zeros((3, 3))}, "Dark row has no pairs"),
        ({"dark": [[0, 0, 1], [0, 0, 1], [1, 1, np.nan]]}, "same kinds of counts"),
        ({"dark": np.zeros((3, 3)), "dark_rates": 1}, "not both"),
        ({"effects": [np.zeros((2, 2, 2, 2))] * 2}, "party A.*sum to the identity"),
    ],
)
def test_bad_fields(changes, message):
    with pytest.raises(InputError, match=message):
        dataclasses.replace(Experiment.from_counts(GOOD), **changes)


def test_zero_counts_and_empty_settings_are_valid():
    data = Experiment.from_counts({"ZZ": {}, "XX": [0] * 4}, singles=[[0] * 4] * 2, pairs=0)
    assert data.table.tolist() == np.zeros((2, 3, 3)).tolist()


@pytest.mark.parametrize(
    "build",
    [
        lambda: Experiment.from_effects(np.broadcast_to(0.0, (9999, 99, 64, 64)), []),
        lambda: Experiment.from_bases([[np.ones(50_000)]], [1]),
        lambda: Experiment.from_bases([[np.eye(17), np.eye(17)]], [{}]),
        lambda: Experiment.from_counts([("Z" * 8, {})] * 11_000),
    ],
)
def test_limits_refuse_before_allocating(build):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit"):
            build()
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text("ZXH01x", max_size=3),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(st.text("ZX01", max_size=2), inner, max_size=2)
    ),
    max_leaves=8,
)
OPTIONS = ["singles", "time", "intensity", "pairs", "dark_rates", "window", "crosstalk", "circular"]


@pytest.mark.slow
@settings(max_examples=200)
@given(
    JUNK,
    JUNK,
    st.sampled_from([*OPTIONS, "efficiencies", "pair_efficiencies", "bases"]),
    st.sampled_from([each.name for each in dataclasses.fields(Experiment)]),
)
def test_junk_gives_an_experiment_or_an_input_error(first, second, option, field):
    for build in (
        lambda: Experiment.from_counts(first),
        lambda: Experiment.from_counts({"ZX": first}),
        lambda: Experiment.from_counts(GOOD, **{option: first}),
        lambda: Experiment.from_bases(first, second),
        lambda: Experiment.from_bases(["Z"], [[1, 2]], labels=first),
        lambda: Experiment.from_effects(first, second),
        lambda: Experiment.from_frame(first),
        lambda: dataclasses.replace(Experiment.from_counts(GOOD), **{field: first}),
    ):
        with contextlib.suppress(InputError):
            assert build().free_directions >= 0
