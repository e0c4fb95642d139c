"""Posteriors with thin curved ridges converge, and a stalled run never says that it has."""

from dataclasses import asdict

import numpy as np
import pytest

import hard_posteriors as hard
import rhobar
from support.runs import monte_carlo_sigmas, quietly

CASES = hard.cases()
# The benchmark runs the other per-setting cases, which take seconds each.
QUICK = [name for name in CASES if "per-setting" not in name] + [
    "HH, per-setting",
    "an efficiency of 0, per-setting",
]
EXTREME = hard.extreme_cases()


@pytest.mark.parametrize("name", QUICK)
@pytest.mark.slow
def test_seeds_converge_on_the_same_answer(name):
    runs = [hard.run(CASES[name], seed, ess=400, threads=1) for seed in (1, 2)]
    assert all(post.diagnostics.converged for post in runs)
    # Along a ridge the prior decides, so a run that fell back is compared under its own prior.
    if len({post.options.prior for post in runs}) > 1:
        runs = [hard.run(CASES[name], k, prior="uniform", ess=400, threads=1) for k in (1, 2)]
    assert hard.largest_gap(runs) < 4.5


@pytest.mark.slow
def test_the_ridge_sampler_copes_with_per_setting_efficiencies():
    case = CASES["maximally mixed, per-setting"]
    runs = [hard.run(case, seed, prior="uniform", ess=400, threads=1) for seed in (1, 2)]
    assert all(post.diagnostics.converged for post in runs)
    assert hard.largest_gap(runs) < 4.5


@pytest.mark.parametrize("name", [name for name in EXTREME if name.startswith("2")])
def test_very_many_counts_and_very_mixed_states_keep_the_layered_prior(name):
    post = hard.run(EXTREME[name], 1, ess=400, threads=1)
    assert post.diagnostics.converged
    assert post.options.prior == "layered"


@pytest.mark.parametrize("qubits", [2, 3, pytest.param(4, marks=pytest.mark.slow)])
def test_very_many_counts_leave_no_seed_stuck_with_the_error_bars_of_a_flat_prior(qubits):
    case = EXTREME[f"{qubits} qubits, 5% white noise, 1e9"]
    simple, general = hard.gaussian_widths(qubits, 10**9)
    runs = [hard.run(case, seed, ess=400, threads=1) for seed in (1, 2, 3)]
    assert all(post.diagnostics.converged and post.options.prior == "layered" for post in runs)
    assert all(0.95 * simple < hard.width_of(post) < 0.85 * general for post in runs)
    assert hard.largest_gap(runs) < 4.5
    flat = hard.run(case, 1, prior="uniform", ess=400, threads=1)
    assert hard.width_of(flat) == pytest.approx(general, rel=0.03)


def test_a_state_that_dephasing_leaves_alone_needs_no_second_attempt():
    cases = [(rhobar.simulate([1, 0, 0, 0], 10_000, seed=seed), {}) for seed in range(8)]
    attempts = [len(hard.run(case, 1, ess=400, threads=1).diagnostics.attempts) for case in cases]
    assert np.median(attempts) == 1


@pytest.mark.slow
def test_local_noise_with_very_many_counts_is_not_called_converged_while_stuck():
    case = EXTREME["3 qubits, white noise and dephasing, 1e9"]
    post = hard.run(case, 1, ess=400, threads=1)
    flat = hard.run(case, 1, prior="uniform", ess=400, threads=1)
    assert post.diagnostics.converged
    assert post.options.prior == "uniform" or hard.width_of(post) < 0.9 * hard.width_of(flat)


@pytest.mark.slow
def test_a_fall_back_to_the_uniform_prior_is_stated_and_can_be_repeated():
    case = CASES["Z and X only, 1e6"]
    post = hard.run(case, 1, ess=400, threads=1)
    assert post.options.prior == "uniform"
    assert "uniform prior was used, because" in " ".join(str(post).split())
    again = quietly(post.data, **asdict(post.options))
    np.testing.assert_array_equal(again.draws, post.draws)
    named = hard.run(case, 1, prior="layered", draws=100, threads=1)
    assert named.options.prior == "layered"
    assert not named.diagnostics.converged


@pytest.mark.parametrize("name", ["maximally mixed, shared", "Z and X only, 1e6"])
@pytest.mark.parametrize("sampler", ["nuts", "slice", "sweep"])
@pytest.mark.slow
def test_a_stalled_sampler_is_not_called_converged(name, sampler):
    stalled = hard.run(CASES[name], 1, sampler=sampler, draws=100, ess=50, max_seconds=2, threads=1)
    assert not stalled.diagnostics.converged
    assert stalled.diagnostics.rhat > 1.05


def test_the_gap_sees_runs_that_differ():
    runs = [hard.run(CASES[name], 1, prior="uniform") for name in ("ZZ only, 1e6", "XX only, 1e6")]
    assert hard.largest_gap(runs) > 4.5


def test_the_ridge_of_a_maximally_mixed_qubit_pair_has_its_analytic_width():
    """The data say ρ = ρ_A ⊗ ρ_B, with every Bloch component of ρ_A equal to one unknown t.

    Along that ridge the counts allow each of nine correlations a band (1 − t²)/√(1 + t²) wide, and
    each of two differences between Bloch components one (1 − t²)/√(1 + t²/2) wide, since such a
    difference also moves A's total of singles against B's. The two efficiencies go as 1/(1 ± t).
    Positivity ends the ridge at |t| = 1/√3.
    """
    # Counts without noise, and efficiencies so low that only the singles pin the differences.
    labels = CASES["maximally mixed, shared"][0].labels
    data = rhobar.Experiment.from_counts(
        dict.fromkeys(labels, (250_000,) * 4), singles=dict.fromkeys(labels, (50_000_000,) * 4)
    )
    post = hard.run((data, {}), 1, prior="uniform", ess=2000, threads=1)
    t = np.linspace(-1, 1, 2001) / np.sqrt(3)
    squares = rhobar.Quantity(post.expectation("ZI").draws ** 2)

    weight = (1 - t**2) ** 10 / (1 + t**2) ** 4.5 / (1 + t**2 / 2)
    assert monte_carlo_sigmas(squares, np.average(t**2, weights=weight)) < 4
    assert monte_carlo_sigmas(squares, np.average(t**2, weights=(1 - t**2) ** 10)) > 4
