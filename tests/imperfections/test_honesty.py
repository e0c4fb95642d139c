"""Verdicts that say what was and was not tested, and reports that state every correction."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import rhobar
from flawed_lab import Lab
from rhobar import Experiment, InputError
from rhobar.report.html import html_page
from rhobar.report.record import record
from support import lab, states
from support.runs import quietly
from support.variants import KNOWN, LEAKS, PAULI, variant

RHO = states.lopsided_state(4)
SHORT = {"seed": 1, "ess": 200, "threads": 1}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, 72 - 9 - 4 - 15),
        ({"efficiencies": "per-setting"}, 72 - 9 - 36 - 15),
        ({"efficiencies": KNOWN, "source": "constant"}, 72 - 1 - 15),
        ({"efficiencies": "shared", "use_singles": False}, 36 - 9 - 2 - 15),
        ({"efficiencies": "per-setting", "use_singles": False}, 0),
    ],
)
@pytest.mark.slow
def test_degrees_of_freedom_are_the_mean_deviance_of_the_best_fit(options, expected):
    sets = [
        lab.record(PAULI, lab.draw_patterns(RHO, PAULI, 20_000, KNOWN, seed=k)) for k in range(30)
    ]
    assert (
        quietly(sets[0], draws=50, imperfections="none", seed=1, **options).fit.degrees_of_freedom
        == expected
    )
    deviances = [-2 * rhobar.maximum_likelihood(each, **options).log_likelihood for each in sets]
    assert np.mean(deviances) == pytest.approx(expected, abs=0.05 + 4 * np.sqrt(2 * expected / 30))


def test_without_redundancy_the_fit_is_not_testable_and_names_what_it_assumes():
    settings = states.projector_settings(2)
    patterns = lab.draw_patterns(np.eye(4) / 4, settings, 1e5 * np.linspace(1, 0.85, 16))
    post = quietly(lab.record_coincidences(settings, patterns), **SHORT)
    assert (post.fit.ok, post.fit.testable, post.fit.degrees_of_freedom) == (True, False, 0)
    verdict = record(post)["verdicts"][1]
    assert verdict["ok"] is None
    assert "not testable" in verdict["text"]
    assert "the source was steady" in verdict["text"]
    assert not post.doubts


def test_without_redundancy_an_added_term_is_called_a_guess():
    post = quietly(
        Experiment.from_counts({"Z": [9000, 1000], "X": [8300, 1700], "Y": [5000, 5000]}), **SHORT
    )
    assert post.imperfections
    assert not post.fit.ok
    assert "is a guess" in str(post.doubts[0])


def test_a_term_that_takes_up_every_spare_count_is_still_no_guess():
    data = Lab("HVDARL", 1e9, singles=False, drift=0.03).measure(RHO, np.random.default_rng(1))
    post = quietly(data, **SHORT)
    assert "drift" in post.imperfections
    assert post.fit.ok
    assert post.fit.testable


@pytest.mark.parametrize("options", [{}, {"noise": "excess"}])
@pytest.mark.slow
def test_one_shot_in_each_row_raises_no_false_alarm(options):
    def fits(seed, swapped):
        labels = ["ZZ", "ZX", "XZ", "XX", "YY", "ZY", "YZ", "XY", "YX"] * 30
        rows = rhobar.simulate(
            np.diag([0.9, 0.1, 0, 0]), 1, seed=seed, settings=labels
        ).coincidences.reshape(-1, 4)
        rows = np.where(np.isin(labels, ["ZX", "ZY"])[:, None] & swapped, rows[:, ::-1], rows)
        post = quietly(Experiment.from_bases(labels, rows), seed=1, draws=100, threads=1, **options)
        return post.fit.ok and not post.imperfections

    assert sum(not fits(seed, False) for seed in range(8)) <= stats.binom.isf(0.001, 8, 0.03)
    assert options or not fits(0, True)


@pytest.mark.parametrize(
    "counts",
    [
        {"ZZ": [0] * 4},
        {"Z": [0, 0], "X": [0, 0], "Y": [0, 0]},
        {"HH": 0, "HV": 0},
        {"Z": [900, 100], "X": [600, 400]},
        {"Z": [900, 100], "X": [600, 400], "Y": [0, 0]},
    ],
)
def test_incomplete_or_empty_data_warn(counts):
    with pytest.warns(rhobar.PriorWarning, match="leave some directions"):
        rhobar.estimate(Experiment.from_counts(counts), **SHORT)


@pytest.mark.slow
def test_every_report_states_every_correction_in_force():
    data = replace(variant("shared")[0], window=2e-7, crosstalk=LEAKS, dark_rates=3, dead_time=1e-6)
    post = quietly(data, efficiencies=KNOWN, draws=20, seed=1)
    found = record(post)["corrections"]
    assert found.keys() == {"window", "crosstalk", "dark_rates", "dead_time", "efficiencies"}
    assert found["window"] == "2e-07 s"
    for text in (" ".join(str(post).split()), html_page(post)):
        assert all(each in text for each in found.values())
    unused = quietly(data, use_dark=False, draws=20, seed=1)
    assert "dark_rates" not in record(unused)["corrections"]


def test_a_window_that_cannot_be_meant_is_refused():
    data = variant("shared")[0]
    with pytest.raises(InputError, match="5 s cannot be meant, as a row lasts only 1 s"):
        Experiment.from_counts({"HH": 5}, singles=[[90, 90]], window=5)
    data.write("a.json")
    with pytest.raises(InputError, match="cannot be meant"):
        rhobar.read("a.json", window=5)
    for window, cause in ((5, "a row lasts"), (5e-5, "every window"), (5e-6, "accidentals among")):
        with pytest.raises(InputError, match=cause):
            rhobar.estimate(replace(rhobar.example(), window=window))
