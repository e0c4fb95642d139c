"""The check of the fit, the model of excess noise, and the count of free directions."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import rhobar
from support import runs
from support.runs import posterior_sigmas

AMPLE = 1e6  # seconds, so that no verdict depends on the machine's speed
run, quietly = (partial(each, max_seconds=AMPLE) for each in (runs.run, runs.quietly))
BELL = np.array([0, 1, 1j, 0]) / np.sqrt(2)
PAPER = {"efficiencies": "per-setting", "use_dark": False, "prior": "uniform"}
pytestmark = pytest.mark.filterwarnings("error::rhobar.FitWarning")


def test_the_papers_table_does_not_fit():
    with pytest.warns(rhobar.FitWarning, match="worst in ZX.*leave out efficiencies="):
        post = run(rhobar.example(), checks=True, **PAPER)
    assert not post.fit.ok
    best = rhobar.maximum_likelihood(rhobar.example(), efficiencies="per-setting", use_dark=False)
    # The mean lies inside the boundary that the maximum presses against.
    assert 0 < post.fit.deviance + 2 * best.log_likelihood < 15
    assert post.fit.residuals.shape == (9, 8)
    assert (post.fit.residuals**2).sum() == pytest.approx(post.fit.deviance)


@pytest.mark.parametrize("shots", [30, 1000])
@pytest.mark.filterwarnings("ignore::rhobar.PriorWarning")
def test_a_mislabelled_row_is_named_at_low_counts_too(shots):
    clean = rhobar.simulate(np.kron([1, 0.2j], [1, 0.1]), shots, seed=1)
    assert run(clean, checks=True).fit.ok
    counts = dict(zip(clean.labels, clean.coincidences, strict=True))
    counts["ZX"] = counts["ZX"][::-1]
    with pytest.warns(rhobar.FitWarning, match="worst in ZX"):
        run(rhobar.Experiment.from_counts({k: v.ravel() for k, v in counts.items()}), checks=True)


@pytest.mark.filterwarnings("ignore::rhobar.PriorWarning")
def test_counts_that_only_an_unphysical_state_fits_are_flagged():
    data = rhobar.Experiment.from_counts({"Z": [500, 0], "X": [500, 0], "Y": [250, 250]})
    with pytest.warns(rhobar.FitWarning):
        run(data, checks=True)


@pytest.mark.filterwarnings("ignore::rhobar.PriorWarning")
def test_the_priors_pull_on_a_large_pure_state_is_not_taken_for_a_misfit():
    data = rhobar.simulate(rhobar.random_state(16, seed=1, rank=1), 1000, seed=1)
    assert run(data, checks=True, prior="uniform").fit.ok


@pytest.mark.filterwarnings("ignore::rhobar.PriorWarning")
def test_excess_noise_mends_the_papers_fit_and_widens_its_error_bars():
    wide = run(rhobar.example(), noise="excess", checks=True, **PAPER)
    narrow = run(rhobar.example(), **PAPER)
    assert wide.fit.ok
    assert wide.scatter.interval(0.99)[0] > 0.02
    assert wide.rho.std.real[1, 1] > 3 * narrow.rho.std.real[1, 1]


@pytest.mark.slow
@pytest.mark.parametrize(("scatter", "fits"), [(0, True), (0.06, False)])
def test_a_misfit_is_seen_with_many_parameters(scatter, fits):
    random, labels = np.random.default_rng(1), rhobar.simulate(np.eye(16) / 16, 1).labels
    counts = random.poisson(200 * (1 + scatter * random.normal(size=(81, 16))))
    data = rhobar.Experiment.from_counts(dict(zip(labels, counts, strict=True)))
    assert quietly(data, seed=1, ess=200, threads=1, imperfections="none").fit.ok == fits


def test_a_run_cut_short_says_so():
    post = run(rhobar.simulate([1, 1j], 100, seed=1), draws=500)
    assert not post.doubts
    short = replace(post, options=replace(post.options, draws=400_000))
    assert "after 500 of the 400000 draws" in str(short.doubts[0])


def test_known_pair_numbers_weigh_the_rows_of_one_detector():
    pairs = {"H": 10_000, "V": 13_000, "D": 11_500, "R": 11_500}
    counts = {label: number // 2 for label, number in pairs.items()}
    assert (
        posterior_sigmas(
            run(rhobar.Experiment.from_counts(counts, pairs=pairs)).expectation("Z"), 0
        )
        < 1
    )
    assert posterior_sigmas(run(rhobar.Experiment.from_counts(counts)).expectation("Z"), 0) > 5


def test_a_maximum_that_ignores_rare_coincidences_is_not_called_converged():
    known = [1e-4] * 4
    data = rhobar.simulate(
        0.9 * np.outer(BELL, BELL.conj()) + np.eye(4) / 40, 10**11, known, seed=1
    )
    with pytest.warns(rhobar.ConvergenceWarning):
        rhobar.maximum_likelihood(
            data, efficiencies=known, optimizer="gradient", max_iterations=2000
        )
    best = rhobar.maximum_likelihood(data, efficiencies=known)
    assert rhobar.measures.fidelity(best.rho, BELL) == pytest.approx(0.925, abs=0.03)


@pytest.mark.parametrize(
    ("efficiencies", "free"),
    [
        ("equal", 0),
        ("shared", 0),
        ("per-setting", 6),
        ([0.5, 0, 0.5, 0], 15),
        ([0.5, 0, 0.5, 1], 6),
    ],
)
def test_free_directions_follow_the_efficiencies(efficiencies, free):
    """Unknown ratios leave a setting its odds ratio; a dead detector leaves the other's ratio."""
    data = rhobar.simulate(rhobar.random_state(4, seed=1), 100, seed=1)
    if not isinstance(efficiencies, str):
        data = rhobar.simulate(rhobar.random_state(4, seed=1), 100, efficiencies, seed=1)
    options = {"efficiencies": efficiencies, "use_singles": False, "draws": 10, "checks": False}
    assert quietly(data, threads=1, seed=1, **options).free_directions == free


def test_settings_without_counts_fix_nothing():
    counts = {"Z": [5, 3], "X": [0, 0], "Y": [2, 2]}
    assert run(rhobar.Experiment.from_counts(counts)).free_directions == 1
    assert run(rhobar.Experiment.from_counts({"Z": [0, 0]})).free_directions == 3


def test_a_model_that_can_detect_nothing_is_refused():
    with pytest.raises(rhobar.InputError, match="no state can give any count"):
        rhobar.estimate(rhobar.Experiment.from_counts({"ZZ": [0] * 4}), efficiencies=0)
