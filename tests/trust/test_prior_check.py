"""The check of the prior: what it flags, and what it leaves alone."""

from functools import partial

import numpy as np
import pytest

import rhobar
from rhobar.options.table import PRIORS
from support import runs
from support.states import lopsided_state, random_unitary

AMPLE = 1e6  # seconds, so that no verdict depends on the machine's speed
run = partial(runs.run, max_seconds=AMPLE, checks=True)
quietly = partial(runs.quietly, seed=1, threads=1, ess=400, max_seconds=AMPLE)
PURE = rhobar.simulate(rhobar.random_state(8, seed=1, rank=1), 1000, seed=1)
pytestmark = pytest.mark.filterwarnings("error::rhobar.PriorWarning")


def test_the_uniform_prior_is_flagged_on_a_pure_state_and_the_default_is_not():
    with pytest.warns(rhobar.PriorWarning, match="prior='layered'"):
        post = run(PURE, prior="uniform")
    default = run(PURE)
    assert post.prior_sensitive
    assert default.prior_sensitive is False
    assert default.prior_check.draws is None
    with pytest.warns(rhobar.PriorWarning, match="post.quote"):
        purity = post.purity()
    shift = (default.purity().mean - purity.mean) / purity.std
    assert shift > 3
    assert post.prior_check.shift == pytest.approx(shift, abs=1)
    assert "WARNING: The layered prior moves" in str(post)


@pytest.mark.slow
def test_the_unbiased_estimate_alone_finds_a_biased_posterior():
    """The default prior expects one ket, and gives an even mixture of two too much white noise."""
    turn = np.kron(*(random_unitary(2, np.random.default_rng(k)) for k in (1, 2)))
    mixed = turn @ np.diag([0.5, 0, 0, 0.5]) @ turn.conj().T
    checks = [quietly(rhobar.simulate(mixed, 300, seed=k)).prior_check for k in range(12)]
    assert {each.prior for each in checks} == {"none"}
    assert max(each.shift for each in checks) > 1
    assert run(PURE).prior_check.shift == 0


@pytest.mark.parametrize("prior", ["layered", "uniform", "bures", "scale-free"])
def test_a_well_measured_mixed_state_is_not_flagged(prior):
    post = run(rhobar.simulate(lopsided_state(4), 10**5, seed=1), prior=prior)
    assert post.prior_sensitive is False


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("z", [[3, 0], [2, 1]])
def test_three_counts_a_basis_are_flagged_under_any_prior(prior, z):
    counts = {"Z": z, "X": [2, 1], "Y": [1, 2]}
    with pytest.warns(rhobar.PriorWarning, match="take more counts"):
        assert run(rhobar.Experiment.from_counts(counts), prior=prior).prior_sensitive


def test_a_hundred_counts_a_basis_are_enough():
    counts = {"Z": [90, 10], "X": [67, 33], "Y": [33, 67]}
    assert not run(rhobar.Experiment.from_counts(counts)).prior_sensitive


@pytest.mark.parametrize("counts", [{"Z": [900, 100], "X": [600, 400]}, {"Z": [0, 0]}])
def test_incomplete_data_rest_on_the_prior(counts, tmp_path):
    with pytest.warns(rhobar.PriorWarning, match="directions of ρ free"):
        post = run(rhobar.Experiment.from_counts(counts))
    post.save(tmp_path / "run.rhobar")
    assert rhobar.load(tmp_path / "run.rhobar").prior_sensitive


def test_a_misfit_is_not_blamed_on_the_prior():
    post = quietly(rhobar.example(), efficiencies="per-setting", use_dark=False)
    assert [type(each) for each in post.doubts] == [rhobar.FitWarning]
    assert post.prior_check.shift < 1


@pytest.mark.slow
def test_a_run_that_uses_up_its_time_still_checks_the_prior():
    post = quietly(PURE, prior="uniform", ess=1e5, max_seconds=1.5)
    assert not post.diagnostics.converged
    assert post.prior_check.prior == "layered"
    assert np.isfinite(post.prior_check.draws).all()
