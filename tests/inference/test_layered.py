"""The default prior against a plain NumPy model of it, and the rules that choose it."""

import json

import numpy as np
import pytest

import calibration
import flawed_lab
import layered_model
import layered_prior
import rhobar
import study
from rhobar import Experiment, InputError, Quantity
from support import lab, states
from support.runs import monte_carlo_sigmas, quietly, run, weighted_mean
from support.variants import KNOWN, PAULI, SMALL, variant

QUBIT = Experiment.from_counts({"Z": [70, 30], "X": [60, 40], "Y": [20, 80]})


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["auto", "nuts"])
@pytest.mark.parametrize("case", layered_prior.FEW_COUNTS)
def test_few_counts_match_importance_sampling(case, sampler):
    gaps = layered_prior.gaps(case, 20_000, seed=1, sampler=sampler)
    assert max(map(abs, gaps.values())) < 4, gaps


def test_the_uniform_prior_would_not():
    gaps = layered_prior.gaps("two qubits", 20_000, seed=1, prior="uniform")
    assert max(map(abs, gaps.values())) > 4


@pytest.mark.slow
@pytest.mark.parametrize("dims", [(3,), (2, 3), (2, 3, 2)], ids=str)
def test_no_counts_give_the_prior(dims):
    data = Experiment.from_bases([[np.eye(each) for each in dims]], [[0] * np.prod(dims)])
    found = layered_prior.figures if dims[0] == 2 else lambda rho: {"purity": states.purity(rho)}
    expected = found(layered_model.draw(dims, 10_000, np.random.default_rng(1)))
    for name, values in found(run(data, ess=2000).draws).items():
        error = expected[name].std() / 100
        assert monte_carlo_sigmas(Quantity(values), expected[name].mean(), error) < 4, name


@pytest.mark.slow
def test_unknown_efficiencies_match_importance_sampling():
    """The sampler shears them against ρ, which must leave the posterior as it is."""
    settings, random = states.pauli_settings(1), np.random.default_rng(1)
    counts = np.array([[9, 2], [6, 5], [3, 8]])
    post = run(Experiment.from_bases(settings, counts, pairs=20), efficiencies="shared", ess=4000)
    rho, values = layered_model.draw([2], 400_000, random), random.uniform(size=(400_000, 1, 2))
    seen = values * states.born(rho, states.joint_effects(settings))
    logs = (counts * np.log(seen)).sum((1, 2)) + np.log(1 - seen.sum(2)) @ (20 - counts.sum(1))
    found = Quantity(np.dstack([post.purity().draws, post.efficiencies.draws[:, :, 0]]))
    columns = np.column_stack([states.purity(rho), values[:, 0]])
    assert monte_carlo_sigmas(found, *weighted_mean(columns, logs)) < 4
    assert monte_carlo_sigmas(found, *weighted_mean(columns, logs / 2)) > 4


@pytest.mark.slow
@pytest.mark.parametrize(("qubits", "sets"), [(2, 150), (3, 50)])
def test_ranks_are_uniform_unless_the_prior_is_wrong(qubits, sets):
    right = [layered_prior.rank_trial(qubits, "layered", 1, i) for i in range(sets)]
    wrong = [layered_prior.rank_trial(qubits, "uniform", 1, i) for i in range(sets // 2)]
    assert calibration.is_calibrated(right), calibration.p_values(right)
    assert not calibration.is_calibrated(wrong)


@pytest.mark.slow
def test_dephasing_along_the_lab_s_axes_is_not_taken_for_a_pure_state():
    """Sixteen projectors show that HV and VH are empty, but hardly measure the coherence."""
    sets, random = 60, np.random.default_rng(1)
    counter = flawed_lab.Lab("HVDRL", 1000, efficiency=1, singles=False, rows=flawed_lab.SIXTEEN)
    coherences, intervals = random.uniform(0.9, 0.95, sets), []
    for coherence in coherences:
        rho = np.diag([0.5, 0, 0, 0.5 + 0j])
        rho[3, 0] = coherence * np.exp(2j * np.pi * random.uniform()) / 2
        rho[0, 3] = rho[3, 0].conj()
        post = study.estimate(counter.measure(rho, random), random, imperfections="none")
        intervals.append(post.concurrence().interval(0.9))
    low, high = np.transpose(intervals)
    least = 0.9 - 3 * np.sqrt(0.9 * 0.1 / sets)
    assert np.mean((low <= coherences) & (coherences <= high)) > least
    # The control: they are not so wide as to hold twice the dephasing as well.
    assert np.mean(low <= 2 * coherences - 1) < least


@pytest.mark.slow
@pytest.mark.parametrize("name", [each for each in SMALL if "prior" not in variant(each)[1]])
def test_every_apparatus_converges_under_it(name):
    data, options = variant(name)
    assert run(data, prior="layered", ess=100, **options).diagnostics.sampler == "hmc"


@pytest.mark.parametrize(
    ("sampler", "prior", "used"),
    [
        ("auto", "layered", "hmc"),
        ("hmc", "layered", "hmc"),
        ("nuts", "layered", "nuts"),
        ("slice", "uniform", "slice"),
        ("sweep", "uniform", "sweep"),
        ("ridge", "uniform", "ridge"),
    ],
)
def test_the_prior_follows_the_sampler_and_is_recorded(sampler, prior, used):
    post = run(QUBIT, sampler=sampler)
    assert (post.options.prior, post.diagnostics.sampler) == (prior, used)
    assert f"{prior} prior" in str(post)


@pytest.mark.parametrize(
    ("sampler", "prior"), [("slice", "layered"), ("ridge", "layered"), ("hmc", "bures")]
)
def test_a_sampler_that_cannot_take_the_prior_is_refused(sampler, prior):
    with pytest.raises(InputError, match=f"cannot sample the {prior} prior; use sampler='auto'"):
        rhobar.estimate(QUBIT, sampler=sampler, prior=prior)


def test_results_have_the_same_shapes_under_either_prior():
    data = lab.record(PAULI, lab.draw_patterns(states.lopsided_state(4), PAULI, 2000, KNOWN))
    first, second = (quietly(data, prior=each, draws=50, seed=1) for each in (None, "uniform"))
    assert first.draws.shape == second.draws.shape
    assert first.outputs == second.outputs
    assert first.covariance.shape == second.covariance.shape


@pytest.mark.slow
def test_the_real_w_state(outside_data):
    counts = json.loads((outside_data / "real" / "w_4_transmons.json").read_text())
    data = Experiment.from_counts(dict(zip(counts["labels"], counts["coincidences"], strict=True)))
    assert str(rhobar.unbiased_fidelity(data, "w", imperfections="none")) == "0.881 ± 0.006"
    assert run(data).fidelity("w").mean == pytest.approx(0.881, abs=0.003)
    assert run(data, prior="uniform").fidelity("w").mean < 0.86
