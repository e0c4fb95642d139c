"""The three charts of the state space, against the paper and numerical Jacobians."""

import numpy as np
import pytest

from rhobar._core import kernels, packed
from support import paper
from support.runs import cartesian_state, jacobian
from support.states import random_unitary, real_entries, uniform_states

DIMENSIONS = [2, 3, 4, 5]


def random_angles(d, random):
    pairs = d * (d - 1) // 2
    return np.concatenate([random.uniform(0.3, 1.3, d - 1 + pairs), random.uniform(0.1, 6, pairs)])


def log_root_det_g(state_at, x):
    """Of the metric g = Tr(∂ρ ∂ρ)."""
    slopes = jacobian(state_at, x).reshape(len(x), -1)
    return np.log(np.linalg.svd(np.hstack([slopes.real, slopes.imag]), compute_uv=False)).sum()


def test_hyperspherical_state_has_the_papers_entries():
    random = np.random.default_rng(1)
    for _ in range(5):
        angles = random_angles(4, random)
        rho, _ = kernels.hyperspherical_state(angles, 4)
        np.testing.assert_allclose(rho, paper.two_qubit_state(angles), atol=1e-15)


def test_one_qubit_has_the_papers_bloch_vector():
    rho, _ = kernels.hyperspherical_state(np.array([0.864, 0.393, 5.18]), 2)
    z, x, y = (rho[0, 0] - rho[1, 1]).real, 2 * rho[1, 0].real, 2 * rho[1, 0].imag
    np.testing.assert_allclose([z, x, y], [-0.156, 0.414, -0.813], atol=3e-3)


@pytest.mark.parametrize("d", DIMENSIONS)
def test_hyperspherical_inverse(d):
    angles = random_angles(d, np.random.default_rng(d))
    found = kernels.angles_of(kernels.hyperspherical_state(angles, d)[0][None])[0]
    np.testing.assert_allclose(np.exp(1j * found), np.exp(1j * angles), atol=1e-8)


@pytest.mark.parametrize("d", DIMENSIONS)
def test_every_state_has_angles_in_range_even_without_full_rank(d):
    random = np.random.default_rng(d)
    states = [uniform_states(d, 1, random, rank)[0] for rank in range(1, d + 1)]
    states += [np.diag(row).astype(complex) for row in np.eye(d)] + [np.eye(d, dtype=complex) / d]
    for rho, angles in zip(states, kernels.angles_of(np.array(states)), strict=True):
        bounded = angles[: d - 1 + d * (d - 1) // 2]
        assert np.all((bounded >= 0) & (bounded <= np.pi / 2))
        np.testing.assert_allclose(kernels.hyperspherical_state(angles, d)[0], rho, atol=1e-10)


@pytest.mark.parametrize("d", DIMENSIONS)
def test_hyperspherical_measure_is_root_det_g(d):
    random = np.random.default_rng(d)
    points = [random_angles(d, random) for _ in range(4)]
    stated = [kernels.hyperspherical_state(x, d)[1] for x in points]
    numerical = [log_root_det_g(lambda x: kernels.hyperspherical_state(x, d)[0], x) for x in points]
    assert np.ptp(stated) > 0.1
    assert np.ptp(np.subtract(stated, numerical)) < 1e-6


@pytest.mark.parametrize("d", [*DIMENSIONS, 9, 17])
def test_cartesian_state_and_inverse(d):
    random = np.random.default_rng(d)
    basis, x = random_unitary(d, random), 0.4 * random.normal(size=d * d - 1)
    real, imaginary = x[d - 1 :].reshape(2, -1)
    factor = np.diag(np.exp([0, *x[: d - 1]])).astype(complex)
    factor.T[np.triu_indices(d, 1)] = real + 1j * imaginary
    expected = basis @ factor @ factor.conj().T @ basis.conj().T
    rho, _, back = cartesian_state(x, basis)
    np.testing.assert_allclose(rho, expected / expected.trace(), atol=1e-14)
    np.testing.assert_allclose(back, x, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("d", DIMENSIONS)
def test_cartesian_measure_is_root_det_g(d):
    random = np.random.default_rng(d)
    basis, points = random_unitary(d, random), 0.5 * random.normal(size=(4, d * d - 1))
    stated = [cartesian_state(x, basis)[1] for x in points]
    numerical = [log_root_det_g(lambda x: cartesian_state(x, basis)[0], x) for x in points]
    assert np.ptp(stated) > 0.1
    assert np.ptp(np.subtract(stated, numerical)) < 1e-6


@pytest.mark.parametrize("dims", [(2,), (3,), (2, 2), (2, 3), (3, 2), (2, 2, 2)], ids=str)
def test_cumulant_chart_inverts_keeps_volume_and_knows_its_wall(dims):
    d, random = np.prod(dims), np.random.default_rng(1)
    mixed = real_entries(np.eye(d) / d)
    verdicts = set()
    for spread in (0.01, 0.1, 0.3, 1, 3):
        x = mixed + spread / d * random.normal(size=d * d - 1)
        rho, positive, back = kernels.cumulant_state(x, dims)
        verdicts.add(positive)
        assert positive == (np.linalg.eigvalsh(rho)[0] > 0)
        assert rho.trace() == pytest.approx(1)
        np.testing.assert_allclose(back, x, atol=1e-12)
        slopes = jacobian(lambda x: real_entries(kernels.cumulant_state(x, dims)[0]), x)
        assert abs(np.linalg.det(slopes)) == pytest.approx(1, abs=1e-7)
    assert verdicts == {True, False}


@pytest.mark.parametrize("d", DIMENSIONS)
def test_each_packed_number_is_the_part_that_it_is_said_to_be(d):
    states = uniform_states(d, 6, np.random.default_rng(d)).reshape(2, 3, d, d)
    parts = [kernels.packed_part(place, d) for place in range(d * d)]
    expected = [(states.imag if imaginary else states.real)[..., i, j] for i, j, imaginary in parts]
    np.testing.assert_array_equal(packed(states), np.stack(expected, axis=-1))
    assert len(set(parts)) == d * d
    assert all(i > j or (i == j and not imaginary) for i, j, imaginary in parts)
