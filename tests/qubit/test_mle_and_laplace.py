"""The single-qubit maximum likelihood, and the Gaussian about it."""

import numpy as np
import pytest
from scipy import special

from qubit.references import as_arguments
from qubit.sweep import hard_counts
from rhobar.errors import InputError, RhobarWarning
from rhobar.qubit import qubit_laplace, qubit_mean, qubit_mle

PAPER = (7, 3, 7, 3, 0, 10)
INSIDE = (7000, 3000, 2000, 4000, 3000, 5000)


def from_angles(angles):
    u, theta, phi = angles
    across = np.sin(2 * u) * np.cos(theta)
    return np.array([across * np.cos(phi), across * np.sin(phi), np.cos(2 * u)])


def log_likelihood(counts, bloch):
    x, y, z = bloch
    return special.xlogy(counts, (1 + np.array([z, -z, x, -x, y, -y])) / 2).sum()


def test_the_papers_maximum_is_on_the_sphere():
    result = qubit_mle(*PAPER)
    np.testing.assert_allclose(result.bloch, [0.263, -0.928, 0.263], atol=5e-4)
    np.testing.assert_allclose(np.linalg.eigvalsh(result.rho), [0, 1], atol=1e-15)
    assert result.on_sphere
    assert result.log_likelihood == pytest.approx(log_likelihood(PAPER, result.bloch))


def test_inside_the_ball_the_maximum_is_the_frequencies():
    result = qubit_mle(*INSIDE)
    np.testing.assert_allclose(result.bloch, [-1 / 3, -0.25, 0.4])
    assert result.unique
    assert not result.on_sphere


def test_no_physical_state_is_more_likely():
    # By concavity, log L can gain at most |g| − g·r anywhere in the ball, with g its gradient.
    rng = np.random.default_rng(0)
    for _ in range(100):
        counts = hard_counts(rng, 5)
        bloch = qubit_mle(*as_arguments(counts)).bloch
        room = np.where(counts > 0, 1 + np.outer(bloch, [1, -1]), 1)
        gradient = (counts / room) @ [1, -1]
        assert bloch @ bloch < 1 + 1e-14
        assert np.linalg.norm(gradient) - gradient @ bloch < 1e-5, counts


def test_one_count_against_a_billion_still_tilts_the_state():
    assert qubit_mle(10**9, 0, 1, 0, 0, 0).bloch[0] == pytest.approx(2e-9, rel=1e-6, abs=0)


def test_an_empty_basis_is_reported():
    assert "Not unique" in str(qubit_mle(5, 3, 0, 0, 2, 1))
    assert qubit_mle(5, 0, 0, 0, 2, 1).unique


def test_laplace_approaches_the_exact_posterior():
    laplace, exact = qubit_laplace(*INSIDE), qubit_mean(*INSIDE)
    assert laplace.valid
    assert laplace.angles_valid
    np.testing.assert_allclose(laplace.rho, exact.rho, atol=1e-4)
    np.testing.assert_allclose(laplace.covariance, exact.covariance, rtol=1e-3, atol=1e-15)
    assert laplace.log_evidence == pytest.approx(exact.log_evidence, abs=1e-3)
    np.testing.assert_allclose(
        laplace.angle_covariance @ laplace.angle_precision, np.eye(3), 0, 1e-9
    )


@pytest.mark.filterwarnings("ignore::rhobar.errors.RhobarWarning")
@pytest.mark.parametrize("counts", [INSIDE, PAPER, (1, 9, 0, 7, 8, 2)])
def test_angle_precision_matches_finite_differences(counts):
    laplace, step = qubit_laplace(*counts), 1e-4
    np.testing.assert_allclose(from_angles(laplace.angles), laplace.bloch, atol=1e-14)

    def second_difference(first, second):
        corners = np.array([first + second, first - second, second - first, -first - second])
        values = [log_likelihood(counts, from_angles(laplace.angles + step * c)) for c in corners]
        return np.dot(values, [1, -1, -1, 1]) / (4 * step**2)

    hessian = np.array([[second_difference(i, j) for j in np.eye(3)] for i in np.eye(3)])
    np.testing.assert_allclose(laplace.angle_precision, -hessian, atol=1e-6 * abs(hessian).max())


def test_both_densities_are_normalised():
    laplace = qubit_laplace(7000, 3000, 8000, 2000, 5000, 5000)  # φ = 0, where the angle wraps
    for density, centre, covariance in [
        (laplace.density, laplace.bloch, laplace.covariance),
        (
            laplace.angle_density,
            laplace.angles + np.array([0, 0, 2 * np.pi]),
            laplace.angle_covariance,
        ),
    ]:
        spacing = np.sqrt(np.diag(covariance)) / 3
        axes = (centre + np.arange(-21, 22)[:, None] * spacing).T
        assert density(*np.ix_(*axes)).sum() * spacing.prod() == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        (PAPER, "on the Bloch sphere"),
        ((9, 0, 0, 0, 0, 0), "on the Bloch sphere"),
        ((500, 400, 0, 0, 300, 300), "no counts"),
        ((998, 2, 500, 500, 510, 490), "within 3 standard deviations"),
    ],
)
def test_an_invalid_approximation_says_why(counts, cause):
    with pytest.warns(RhobarWarning, match=f"{cause}.*qubit_mean"):
        laplace = qubit_laplace(*counts)
    assert not laplace.valid
    assert not laplace.angles_valid


def test_on_the_sphere_there_is_no_density():
    with pytest.warns(RhobarWarning):
        laplace = qubit_laplace(*PAPER)
    with pytest.raises(InputError, match="sphere"):
        laplace.density(0, 0, 0)


def test_on_the_z_axis_only_the_angles_fail():
    laplace = qubit_laplace(700, 300, 500, 500, 500, 500)
    assert laplace.valid
    assert "too near the z axis" in str(laplace)
    with pytest.raises(InputError, match="z axis"):
        laplace.angle_density(0, 0, 0)
