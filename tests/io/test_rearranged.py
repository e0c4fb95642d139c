"""Another column, or another order of rows or columns, changes no count in silence."""

import warnings

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from rhobar import InputError, RhobarWarning
from support.lab_files import COUNTS, SHOTS, content_of, table

TIMES = [1, 2, 5] * 12
PAIRS = [(*label, n) for label, n in COUNTS.items()]
LONG = [(label, f"{k:02b}", n) for label, row in SHOTS.items() for k, n in enumerate(row)]
TABLES = [
    *((["setting", name], COUNTS.items()) for name in ("counts", "N", "C4", "Zählungen", "cc")),
    (["label", "coincidences", "dt (s)"], zip(COUNTS, COUNTS.values(), TIMES, strict=True)),
    (["Alice", "Bob", "events"], PAIRS),
    (["basis", "c00", "c01", "c10", "c11"], ((label, *row) for label, row in SHOTS.items())),
    (["basis", "11", "12", "21", "22"], ((label, *row) for label, row in SHOTS.items())),
    (
        ["basis_q0", "basis_q1", "HH", "HV", "VH", "VV"],
        ((*label, *row) for label, row in SHOTS.items()),
    ),
    (["basis", "outcome", "counts"], LONG),
    (["A/B", *"HVDARL"], ((a, *(COUNTS[a + b] for b in "HVDARL")) for a in "HVDARL")),
    (
        ["hwp_A (deg)", "hwp_B (deg)", "counts"],
        ((a, b, 3 * a * a + b + 7) for a in (0, 22, 45) for b in (0, 11, 67)),
    ),
]
TABLES = [(header, list(rows)) for header, rows in TABLES]

WORDS = (
    "N,n,c,C5,c3,index,pump,monitor,foo,x,T,K,A,B,H,S1,ch2,events,clicks,total,run,run2,id,#,result,"
    "bits,flag,ok,sample,state,note,rate,mean,port,q0,1,dark,X,Y,,temperature (K),Unnamed: 0,shots"
)
NAMES = st.sampled_from(WORDS.split(","))
VALUES = st.sampled_from(
    [
        lambda random, size: np.arange(size),
        lambda random, size: np.arange(size) * 10 + 5,
        lambda random, size: random.poisson(9000, size),
        lambda random, size: random.integers(0, 3000, size),
        lambda random, size: random.integers(0, 2, size),
        lambda random, size: random.normal(21, 0.2, size).round(2),
        lambda random, size: np.full(size, 7),
        lambda random, size: random.choice(["ok", "drifted", ""], size),
        lambda random, size: random.choice(["Y", "X"], size),
        lambda random, size: np.full(size, "A"),
    ]
)


def outcome(read_content, header, rows):
    """What is read, or None after a refusal or a warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RhobarWarning)
        try:
            return content_of(read_content(table(",".join(header), rows)))
        except (InputError, RhobarWarning):
            return None


@pytest.mark.slow
@settings(max_examples=600)
@given(
    st.sampled_from(TABLES),
    st.lists(st.tuples(NAMES, VALUES), max_size=2),
    st.integers(0, 2**32),
    st.booleans(),
    st.booleans(),
)
def test_nothing_changes_in_silence(read_content, plain, added, seed, by_rows, by_columns):
    header, rows = plain
    expected, random = outcome(read_content, header, rows), np.random.default_rng(seed)
    assert expected is not None
    for name, values in added:
        header = [*header, name]
        rows = [(*row, cell) for row, cell in zip(rows, values(random, len(rows)), strict=True)]
    rows = [rows[k] for k in random.permutation(len(rows))] if by_rows else rows
    order = random.permutation(len(header)) if by_columns else range(len(header))
    found = outcome(
        read_content, [header[k] for k in order], [[row[k] for k in order] for row in rows]
    )
    event("read" if found else "refused or warned of")
    assert found in (expected, None)
    assert found or added or (by_columns and "basis_q0" in header)


def test_a_changed_count_would_be_noticed(read_content):
    header, rows = TABLES[0]
    changed = [(rows[0][0], rows[1][1]), (rows[1][0], rows[0][1]), *rows[2:]]
    assert outcome(read_content, header, changed) not in (None, outcome(read_content, header, rows))
