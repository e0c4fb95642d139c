"""The one fit statistic: its agreement with χ², its false alarms, and counts that fit too well."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import imperfections as study
import rhobar
from flawed_lab import Lab
from rhobar.inference.problem import Problem
from rhobar.options.table import Request
from support.runs import quietly, run
from support.states import lopsided_state, random_unitary

RARE = 1e-3
RHO = lopsided_state(4, noise=0.3)


def fit_of(data, **options):
    problem = Problem(data, Request.of({"imperfections": "none"} | options))
    return problem.weigh(lists=True).candidates[0].fit


@pytest.mark.parametrize("imperfections", ["none", "auto"])
def test_with_large_counts_p_is_the_tail_of_chi_squared(imperfections):
    for data in (
        rhobar.simulate(RHO, 10**5, seed=1),
        Lab(unpaired=0.05).measure(RHO, np.random.default_rng(1)),
    ):
        fit = quietly(data, draws=20, seed=1, imperfections=imperfections).fit
        assert fit.p_value == pytest.approx(
            stats.chi2.sf(fit.deviance, fit.degrees_of_freedom), 1e-3
        )
        terms = stats.poisson(fit.counts).logpmf(fit.counts) - stats.poisson(fit.expected).logpmf(
            fit.counts
        )
        assert fit.deviance == pytest.approx(2 * terms.sum(), rel=1e-6)


def test_under_a_scatter_the_deviance_is_the_negative_binomials():
    post = quietly(rhobar.example(), noise="excess", draws=50, seed=1)
    counts, square = post.fit.counts, np.mean(post.scatter.draws**2)
    laws = [
        stats.nbinom(1 / square, 1 / (1 + each * square)) for each in (counts, post.fit.expected)
    ]
    expected = 2 * (laws[0].logpmf(counts) - laws[1].logpmf(counts))
    np.testing.assert_allclose(post.fit.residuals**2, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("qubits", "rank", "shots", "sets"),
    [(2, 4, 10**4, 300), (2, 1, 10**4, 300), (2, 1, 30, 300), (3, 1, 1000, 100), (3, 2, 10, 100)],
)
@pytest.mark.slow
def test_p_is_uniform_on_clean_counts_at_any_rank(qubits, rank, shots, sets):
    fits = [
        fit_of(rhobar.simulate(rhobar.random_state(2**qubits, k, rank=rank), shots, seed=k))
        for k in range(sets)
    ]
    p = np.array([each.p_value for each in fits])
    assert np.sum(p < 0.05) <= stats.binom.isf(RARE, sets, 0.05)
    assert sum(each.is_too_good for each in fits) <= stats.binom.isf(RARE, sets, 0.001)
    if shots >= 1000:
        assert stats.kstest(p, "uniform").pvalue > RARE
        # The control leaves out the unknowns that were fitted.
        naive = [stats.chi2.sf(each.deviance, 6**qubits - 3**qubits) for each in fits]
        assert stats.kstest(naive, "uniform").pvalue < RARE


@pytest.mark.slow
@pytest.mark.parametrize("rank", [1, 64])
def test_a_model_too_large_for_its_slopes_has_the_same_statistic(rank):
    data = rhobar.simulate(rhobar.random_state(64, 1, rank=rank), 10**4, seed=1)
    fit = fit_of(data)
    assert abs(fit.deviance - fit.degrees_of_freedom) < 3.5 * np.sqrt(2 * fit.degrees_of_freedom)
    noisy = data.table * np.random.default_rng(1).normal(1, 0.03, data.table.shape)
    assert fit_of(replace(data, table=noisy.round())).p_value < RARE


@pytest.mark.parametrize(("runs", "accidentals"), [(1, 5), (3, 500), (10, 5)])
def test_measured_accidentals_leave_the_degrees_of_freedom_as_they_are(runs, accidentals):
    random, labels = np.random.default_rng(1), rhobar.simulate(RHO, 1).labels * runs
    for k in range(4):
        counts = rhobar.simulate(RHO, 10**4, seed=k, settings=labels).coincidences.reshape(-1, 4)
        extra, delayed = random.poisson(accidentals, (2, *counts.shape))
        rows = list(zip(labels, counts + extra, strict=True))
        fit = fit_of(rhobar.Experiment.from_counts(rows, accidentals=delayed))
        assert fit.p_value > RARE
        assert fit.degrees_of_freedom > 0.5 * (27 * runs - 15)


def test_a_mixed_state_that_noise_pushes_to_the_boundary_does_not_fit_too_well():
    random = np.random.default_rng(1)
    bases = [[random_unitary(24, random)] for _ in range(26)]
    counts = random.multinomial(1000, np.full(24, 1 / 24), 26)
    assert not fit_of(rhobar.Experiment.from_bases(bases, counts)).is_too_good


def test_averages_and_copies_fit_too_well():
    runs = [rhobar.simulate(RHO, 10**4, seed=k) for k in range(30)]
    average = replace(runs[0], table=np.mean([each.table for each in runs], axis=0).round())
    rows = list(zip(runs[0].labels, runs[0].coincidences.reshape(9, 4), strict=True))
    others = list(zip(runs[1].labels, runs[1].coincidences.reshape(9, 4), strict=True))
    for data in (average, rhobar.Experiment.from_counts(rows + rows)):
        with pytest.warns(rhobar.FitWarning, match="far too well.*give raw counts"):
            post = run(data, checks=True, imperfections="auto")
        assert (post.fit.too_good, post.fit.ok) == (True, False)
    assert run(rhobar.Experiment.from_counts(rows + others), checks=True).fit.ok


@pytest.mark.parametrize("letters", ["ZXY", "HVDARL"])
def test_copies_are_found_whatever_fault_they_call_for_and_true_repeats_are_not(letters):
    lab = Lab(letters, 3e4, 1, singles=False, throughput=0.02)
    for k in range(5):
        data = lab.measure(RHO, random := np.random.default_rng(k))
        counts = data.coincidences.reshape(data.settings, -1)
        for are_copies, table in (
            (True, np.tile(counts, (4, 1))),
            (False, random.poisson(counts, (4, *counts.shape)).reshape(4 * len(counts), -1)),
        ):
            repeated = rhobar.Experiment.from_counts(list(zip(data.labels * 4, table, strict=True)))
            for faults in ("none", {"throughput": 0.02}, {"wander": 0.03}):
                assert fit_of(repeated, imperfections=faults).is_too_good == are_copies


@pytest.mark.slow
def test_no_clerical_mistake_is_alleged_on_uncorrelated_pairs():
    for k in range(200):
        random = np.random.default_rng(k)
        rho = np.kron(*(rhobar.random_state(2, random, rank=1 + k % 2) for _ in "AB"))
        apparatus = study.LAYOUTS[study.ALARM_LAYOUTS[k % 3]].apparatus
        data = replace(apparatus, pairs=10.0 ** (3 + k % 5)).measure(rho, random)
        assert not rhobar.diagnose(data).slips, k
