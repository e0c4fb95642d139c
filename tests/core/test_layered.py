"""The layered prior's chart: its gradient, its states, and its starts. Also one short run."""

import numpy as np
import pytest

import layered_prior
import rhobar
from support.runs import jacobian, model_of
from support.states import lopsided_state
from support.variants import ALL, variant

SEVEN = rhobar.simulate(lopsided_state(128), 100, seed=1, settings=["ZXYZXYZ", "XXYYZZX"])


def coordinates(dims):
    d, parties = np.prod(dims), len(dims)
    kets = 1 + (parties != 2)
    numbers = kets * d + d * d + (parties > 1) * (2 * sum(each**2 for each in dims) + parties)
    weights = 3 + kets + 4 * (parties > 1) + (d <= 64)
    return 2 * numbers + weights


def density_and_point(name):
    data, options = (SEVEN, {}) if name == "seven qubits" else variant(name)
    model = model_of(data, **options | {"prior": "layered"})
    x = 0.4 * np.random.default_rng(1).normal(size=coordinates(data.dims) + len(model.start()))
    return lambda x: model.evaluate(x, np.eye(data.dimension), np.zeros(0)), x


@pytest.mark.slow
@pytest.mark.parametrize("name", [*ALL, "seven qubits"])
def test_gradient(name):
    density, x = density_and_point(name)
    moves = np.linalg.qr(np.random.default_rng(2).normal(size=(len(x), 12)))[0]
    numerical = jacobian(lambda y: density(x + moves @ y).log_density, np.zeros(12))
    scale = np.abs(numerical).max()
    np.testing.assert_allclose(density(x).gradient @ moves, numerical, rtol=1e-6, atol=1e-7 * scale)


@pytest.mark.parametrize(
    "name",
    [
        "one qubit",
        "shared",
        "qubit and qutrit, relative",
        "three qubits",
        "four qubits",
        "seven qubits",
    ],
)
def test_a_start_gives_the_state_that_it_was_made_from(name):
    density, x = density_and_point(name)
    found = density(x)
    assert np.trace(found.state) == pytest.approx(1)
    assert np.linalg.eigvalsh(found.state)[0] > 0
    assert np.abs(found.inverse - x).max() > 0.1
    np.testing.assert_allclose(density(found.inverse).state, found.state, atol=1e-10)


@pytest.mark.parametrize("name", ["shared", "qubit and qutrit, relative"])
def test_near_a_basis_state_where_dephasing_turns_white(name):
    density, x = density_and_point(name)
    x[1 : 2 * variant(name)[0].dimension] *= 0.03
    numerical = jacobian(lambda y: density(y).log_density, x)
    found = density(x)
    np.testing.assert_allclose(found.gradient, numerical, atol=1e-6 * np.abs(numerical).max())
    np.testing.assert_allclose(density(found.inverse).state, found.state, atol=1e-10)


def test_two_qubits_agree_with_the_numpy_model():
    assert max(map(abs, layered_prior.gaps("two qubits", 40_000, seed=1).values())) < 4
