"""R-hat, effective sample sizes and the Monte Carlo error, against ArviZ 0.x or 1.x."""

import numpy as np
import pytest
from scipy.signal import lfilter

from rhobar._core import kernels

pytestmark = pytest.mark.filterwarnings(r"ignore:\s*ArviZ is undergoing:FutureWarning")


def autoregressive(random, correlation, chains=4, draws=1000):
    noise = random.normal(size=(chains, draws + 2000))
    return lfilter([1], [1, -correlation], noise)[:, 2000:]


CHAINS = {
    "independent": lambda random: random.normal(size=(4, 1000)),
    "odd length": lambda random: autoregressive(random, 0.5, 3, 333),
    "two chains": lambda random: autoregressive(random, 0.8, 2, 700),
    "short": lambda random: random.normal(size=(4, 9)),
    "antithetic": lambda random: autoregressive(random, -0.7),
    "slow": lambda random: autoregressive(random, 0.997, 4, 6001),
    "random walk": lambda random: random.normal(size=(4, 1500)).cumsum(axis=1),
    "ties": lambda random: np.round(2 * autoregressive(random, 0.6)),
    "repeated draws": lambda random: np.repeat(random.normal(size=(4, 200)), 5, axis=1),
    "heavy tails": lambda random: random.standard_cauchy((4, 1000)),
    "skewed": lambda random: np.exp(3 * autoregressive(random, 0.7)),
    "one chain apart": lambda random: random.normal(size=(4, 500)) + np.c_[[0, 0, 0, 1]],
    "one chain wider": lambda random: random.normal(size=(4, 500)) * np.c_[[1, 1, 1, 4]],
    "narrow": lambda random: 0.5 + 1e-9 * autoregressive(random, 0.5),
    "many chains": lambda random: autoregressive(random, 0.3, 40, 51),
}


def diagnose(draws):
    return kernels.diagnose(draws[:, :, None], 1)[0]


@pytest.mark.parametrize("kind", CHAINS)
@pytest.mark.slow
def test_against_arviz(kind):
    arviz = pytest.importorskip("arviz")
    draws = CHAINS[kind](np.random.default_rng(1))
    expected = [
        arviz.rhat(draws, method="rank"),
        arviz.ess(draws, method="bulk"),
        arviz.ess(draws, method="tail", prob=(0.05, 0.95)),
        arviz.mcse(draws, method="mean"),
    ]
    np.testing.assert_allclose(diagnose(draws), np.hstack(expected), rtol=1e-6, equal_nan=False)


def test_effective_size_of_a_known_process():
    draws = autoregressive(np.random.default_rng(1), 0.9, 4, 50_000)
    assert diagnose(draws)[1] == pytest.approx(draws.size * 0.1 / 1.9, rel=0.1)


def test_columns_are_independent_of_each_other_and_of_threads():
    draws = np.random.default_rng(1).normal(size=(4, 301, 19)).cumsum(axis=1)
    expected = [diagnose(draws[:, :, k]) for k in range(19)]
    np.testing.assert_allclose(kernels.diagnose(draws, 1), expected, rtol=1e-12)
    np.testing.assert_array_equal(kernels.diagnose(draws, 3), kernels.diagnose(draws, 1))


@pytest.mark.parametrize("flaw", ["constant", "stuck apart", "nan", "infinite", "three draws"])
def test_useless_draws_never_look_converged(flaw):
    draws = np.random.default_rng(1).normal(size=(4, 100))
    draws = {
        "constant": np.ones_like(draws),
        "stuck apart": np.ones_like(draws).cumsum(axis=0),
        "nan": np.where(draws > 2, np.nan, draws),
        "infinite": np.where(draws > 2, np.inf, draws),
        "three draws": draws[:, :3],
    }[flaw]
    assert not diagnose(draws)[0] < 1.01
