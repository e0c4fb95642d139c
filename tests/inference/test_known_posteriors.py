"""Every sampler against posteriors that are known by other means."""

from functools import cache

import numpy as np
import pytest

from rhobar import Experiment, Quantity
from support import lab, paper, states
from support.runs import SAMPLERS, monte_carlo_sigmas, run_uniform, weighted_mean

pytestmark = pytest.mark.parametrize("sampler", SAMPLERS)
REFERENCE_DRAWS = 200_000


def no_data(d):
    return Experiment.from_bases([[np.eye(d)]], [[0] * d])


@pytest.mark.parametrize("d", [2, 3, 4])
def test_no_data_gives_the_uniform_prior(sampler, d):
    data = Experiment.from_counts({"ZX": [0] * 4}) if d == 4 else no_data(d)
    post = run_uniform(data, sampler=sampler, ess=1000)
    assert post.diagnostics.sampler == sampler
    assert monte_carlo_sigmas(post.purity(), 2 * d / (d * d + 1)) < 4
    entries = Quantity(states.real_entries(post.draws))
    assert monte_carlo_sigmas(entries, states.real_entries(np.eye(d) / d)) < 4.5
    # The control: the measure induced by an ancilla that is larger by one.
    assert monte_carlo_sigmas(post.purity(), (2 * d + 1) / (d * (d + 1) + 1)) > 8


@pytest.mark.slow
@pytest.mark.parametrize("d", [2, 3])
def test_no_data_gives_the_bures_prior(sampler, d):
    purity = run_uniform(no_data(d), sampler=sampler, prior="bures").purity()
    assert monte_carlo_sigmas(purity, (5 * d * d + 1) / (2 * d * (d * d + 2))) < 4
    assert monte_carlo_sigmas(purity, 2 * d / (d * d + 1)) > 8


def test_no_data_gives_the_scale_free_prior(sampler):
    values = np.random.default_rng(1).dirichlet([1, 1, 1], REFERENCE_DRAWS)
    others = np.roll(values, 1, axis=1)
    weights = np.prod((values - others) / (values + others), axis=1) ** 2
    expected = weighted_mean((values**2).sum(axis=1), np.log(weights))
    purity = run_uniform(no_data(3), sampler=sampler, prior="scale-free", ess=1000).purity()
    assert monte_carlo_sigmas(purity, *expected) < 4
    assert monte_carlo_sigmas(purity, 0.6) > 8


def summary(rho, *more):
    """The entries of ρ, its purity, and any further columns."""
    return np.concatenate([states.real_entries(rho), states.purity(rho)[..., None], *more], axis=-1)


SETTINGS = {"ZX": ([2, 0, 1, 1], [4, 2, 4, 2]), "YZ": ([0, 3, 0, 1], [4, 1, 1, 5])}
LOSSY = Experiment.from_counts(
    {label: row[0] for label, row in SETTINGS.items()},
    singles={label: row[1] for label, row in SETTINGS.items()},
)


@cache
def prior_draws():
    random = np.random.default_rng(1)
    rho = states.uniform_states(4, REFERENCE_DRAWS, random)
    effects = states.joint_effects([[states.PAULI_BASES[c] for c in label] for label in SETTINGS])
    return rho, states.born(rho, effects), random.random((REFERENCE_DRAWS, 4))


@cache
def lossy_reference(pair_power, calibration=None):
    rho, p, efficiencies = prior_draws()
    log_weights, pairs = 0, []
    for s, (coincidences, singles) in enumerate(SETTINGS.values()):
        row = p[:, s], efficiencies, coincidences, singles
        log_weights += paper.log_likelihood(*row, pair_power=pair_power)
        lost = paper.both_lost(*row[:2])
        pairs.append((sum(singles) - sum(coincidences) + pair_power * lost) / (1 - lost))
    if calibration:
        log_weights -= 0.5 * (((efficiencies - calibration[0]) / calibration[1]) ** 2).sum(axis=1)
    return weighted_mean(summary(rho, efficiencies, np.transpose(pairs)), log_weights)


def lossy_summary(post):
    return Quantity(summary(post.draws, post.efficiencies.draws[:, :, 0], post.pairs.draws))


@pytest.mark.slow
@pytest.mark.parametrize(("pair_prior", "power"), [("scale-invariant", 0), ("flat", 1)])
def test_few_lossy_counts_match_importance_sampling(sampler, pair_prior, power):
    found = lossy_summary(run_uniform(LOSSY, sampler=sampler, pair_prior=pair_prior, ess=2000))
    assert monte_carlo_sigmas(found, *lossy_reference(power)) < 4.5
    assert monte_carlo_sigmas(found, *lossy_reference(1 - power)) > 6


@pytest.mark.slow
def test_calibrated_efficiencies_match_importance_sampling(sampler):
    post = run_uniform(LOSSY, sampler=sampler, efficiencies=0.4, efficiency_errors=0.2)
    assert monte_carlo_sigmas(lossy_summary(post), *lossy_reference(0, (0.4, 0.2))) < 4.5
    assert monte_carlo_sigmas(lossy_summary(post), *lossy_reference(0)) > 8


@pytest.mark.slow
def test_relative_efficiencies_match_importance_sampling(sampler):
    rho, p, uniform = prior_draws()
    alice, bob = (np.stack([share, 1 - share], axis=1) for share in uniform.T[:2])
    means = p * np.einsum("ni,nj->nij", alice, bob).reshape(-1, 1, 4)
    counts = np.array([row[0] for row in SETTINGS.values()])
    log_weights = (counts * np.log(means / means.sum(axis=2, keepdims=True))).sum(axis=(1, 2))
    post = run_uniform(LOSSY, sampler=sampler, efficiencies="shared", use_singles=False)
    ratios = post.efficiencies.draws[:, :, 0]
    found = Quantity(summary(post.draws, ratios[..., ::2] / (ratios[..., ::2] + ratios[..., 1::2])))
    values = summary(rho, uniform[:, :2])
    assert monte_carlo_sigmas(found, *weighted_mean(values, log_weights)) < 4.5
    assert monte_carlo_sigmas(found, *weighted_mean(values, 0 * log_weights)) > 8


@pytest.mark.slow
def test_a_dark_row_keeps_its_shot_noise(sampler):
    random, counts, dark = np.random.default_rng(1), np.array([14, 3]), np.array([2, 1])
    rho = states.uniform_states(2, REFERENCE_DRAWS, random)
    # The source's prior is 1/(1 + mean count), and the backgrounds' is Jeffreys's.
    source = np.expm1(random.uniform(0, np.log(100), (REFERENCE_DRAWS, 1)))
    rates = random.gamma(dark + 0.5, size=(REFERENCE_DRAWS, 2))

    def reference(background):
        means = source * np.einsum("nii->ni", rho).real + 2 * background
        log_weights = (counts * np.log(means) - means).sum(axis=1)
        return weighted_mean(summary(rho, rates, source), log_weights)

    data = Experiment.from_counts({"Z": counts, "Dark": dark}, time=[2, 1])
    post = run_uniform(data, sampler=sampler, ess=1000)
    found = Quantity(summary(post.draws, post.dark_rates.draws, post.pairs.draws))
    assert monte_carlo_sigmas(found, *reference(rates)) < 4.5
    assert monte_carlo_sigmas(found, *reference(dark)) > 6


def test_a_trillion_counts_give_the_binomial_error_bars(sampler):
    settings, rho = states.pauli_settings(1), states.lopsided_state(2)
    counts = lab.draw_patterns(rho, settings, 1e12)
    post = run_uniform(lab.record(settings, counts), sampler=sampler, ess=1000)
    for letter, (plus, minus, _) in zip("ZXY", counts, strict=True):
        found, bloch = post.expectation(letter), (plus - minus) / (plus + minus)
        assert monte_carlo_sigmas(found, bloch) < 4
        assert found.std == pytest.approx(np.sqrt((1 - bloch**2) / (plus + minus)), rel=0.1)
