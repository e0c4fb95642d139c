"""The charts of a process: gradients, the preserved trace, starts, and the likelihood."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import channels
import layered_model
import rhobar
from rhobar import ProcessExperiment
from rhobar._core import kernels
from rhobar.inference.problem import Problem
from rhobar.options.table import Request
from support.gates import fit, lopsided
from support.runs import jacobian, monte_carlo_sigmas

RANDOM = np.random.default_rng(1)
ONE = channels.measured(lopsided()[1], 50, RANDOM)
TWO = channels.measured(lopsided(2)[1], 20, RANDOM)
WITH_SINGLES = ProcessExperiment.from_counts(
    {
        tuple(label.split("→")): row.ravel()
        for label, row in zip(TWO.labels, TWO.coincidences, strict=True)
    },
    singles=RANDOM.integers(60, 90, (144, 4)),
    dark_rates=2,
)
QUTRIT = ProcessExperiment.from_bases(
    RANDOM.normal(size=(5, 3)) + 1j * RANDOM.normal(size=(5, 3)),
    [[channels.haar_unitary(3, RANDOM)] for _ in range(5)],
    RANDOM.integers(5, 30, (5, 3)),
)
UNEQUAL = ProcessExperiment.from_bases(
    [[channels.haar_unitary(d, RANDOM)[0] for d in (2, 3)] for _ in range(5)],
    [[channels.haar_unitary(2, RANDOM), channels.haar_unitary(3, RANDOM)] for _ in range(5)],
    RANDOM.integers(5, 30, (5, 6)),
)
MODELS = {
    "a qubit and a qutrit": (UNEQUAL, {}),
    "a qubit": (ONE, {}),
    "a qutrit": (QUTRIT, {"imperfections": "misalignment"}),
    "lossy": (ONE, {"lossy": True, "efficiencies": "shared", "imperfections": "brightness"}),
    "readout": (replace(ONE, crosstalk=[[[0.9, 0.2], [0.1, 0.8]]], crosstalk_shots=[[50, 60]]), {}),
    "singles": (
        WITH_SINGLES,
        {"imperfections": ["unpaired", "misalignment", "throughput", "pairing"]},
    ),
}


def density_and_point(name, prior):
    data, options = MODELS[name]
    model = Problem(data, Request(**options | {"prior": prior})).model
    dims, size = [each.shape[-1] for each in model.effects], model.dimension
    kets = 1 + (len(dims) != 2)
    depolarised = len(dims) > 2
    numbers = kets * size + sum(d * d for d in dims) + (1 + depolarised) * len(dims) + size**2
    layered = 2 * numbers + kets + 2 * depolarised + 8
    length = (layered if prior == "layered" else size**2 - 1) + len(model.core.start())
    x = 0.3 * np.random.default_rng(2).normal(size=length)
    return lambda x: model.core.evaluate(x, np.eye(size), np.zeros(0)), x


@pytest.mark.slow
@pytest.mark.parametrize("prior", ["layered", "uniform"])
@pytest.mark.parametrize("name", MODELS)
def test_gradient(name, prior):
    density, x = density_and_point(name, prior)
    moves = np.linalg.qr(np.random.default_rng(3).normal(size=(len(x), 10)))[0]
    numerical = jacobian(lambda y: density(x + moves @ y).log_density, np.zeros(10))
    scale = np.abs(numerical).max()
    np.testing.assert_allclose(density(x).gradient @ moves, numerical, rtol=1e-5, atol=1e-6 * scale)


@pytest.mark.parametrize("name", ["a qubit", "a qutrit", "a qubit and a qutrit", "singles"])
def test_the_chart_gives_channels_and_a_start_gives_its_own(name):
    density, x = density_and_point(name, "layered")
    found, d = density(x), MODELS[name][0].dimension
    marginal = np.einsum("aobo->ab", found.state.reshape([d] * 4))
    np.testing.assert_allclose(marginal, np.eye(d) / d, atol=1e-12)
    assert np.linalg.eigvalsh(found.state)[0] > 0
    np.testing.assert_allclose(density(found.inverse).state, found.state, atol=1e-9)


@pytest.mark.parametrize("d", [2, 3, 4])
def test_the_step_that_preserves_the_trace_is_numpy_s(d):
    states = np.array([rhobar.random_state(d * d, seed) for seed in range(3)])
    expected = layered_model.trace_preserving(states)
    np.testing.assert_allclose(kernels.trace_preserving(states), expected, atol=1e-13)
    assert np.abs(expected - states).max() > 1e-3


def test_the_model_s_probabilities_are_those_of_the_kraus_operators():
    kraus = lopsided(2)[1]
    model = Problem(TWO, Request()).model.core
    expected = np.array(list(channels.chances(kraus).values()))
    for state, agrees in ((channels.choi(kraus) / 4, True), (channels.choi(kraus).T / 4, False)):
        shares = model.predict(state[np.newaxis], np.zeros((1, 0)), True, 1).shares[0]
        assert np.allclose(shares, expected, atol=1e-12) == agrees


@pytest.mark.slow
def test_with_no_counts_two_qubits_have_the_numpy_model_s_noise():
    """The control is the prior of a state, which has no depolarising layers."""

    def shape(states):
        values = rhobar.measures.eigenvalues(states)
        return values[..., 2:9] / values[..., 1:8]

    drawn = fit(replace(TWO, table=0 * TWO.table), prior="layered", lossy=True, ess=500).draws
    found = rhobar.Quantity(shape(drawn))

    def sigmas(inputs):
        expected = shape(layered_model.draw([2] * 4, 2500, np.random.default_rng(1), inputs))
        return monte_carlo_sigmas(found, expected.mean(axis=0), expected.std(axis=0) / 50)

    assert sigmas(inputs=2) < 4 < sigmas(inputs=0)


def test_with_no_counts_the_draws_follow_the_prior_as_stated():
    empty = replace(ONE, table=0 * ONE.table)
    drawn = fit(empty, prior="layered", ess=1500).draws
    thinned = drawn[:, :: drawn.shape[1] // 150].reshape(-1, 4, 4)
    exact = layered_model.draw_channels([2], 4000, np.random.default_rng(1))
    # The control mixes in a ket that is no unitary.
    other = layered_model.trace_preserving(
        layered_model.draw([2, 2], 4000, np.random.default_rng(1))
    )

    def agreement(states):
        figures = (
            rhobar.measures.purity,
            lambda each: rhobar.measures.fidelity(each, [1, 0, 0, 1j]),
        )
        return min(stats.ks_2samp(figure(thinned), figure(states)).pvalue for figure in figures)

    assert agreement(exact) > 0.002 > agreement(other)
