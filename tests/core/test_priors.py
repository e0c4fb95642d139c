"""Each prior's density, against its formula."""

import numpy as np
import pytest

from rhobar import Experiment
from rhobar._core import kernels
from support.runs import cartesian_state, log_posterior, model_of
from support.states import random_unitary


def spectral(alpha, beta):
    def log_density(rho):
        values = np.linalg.eigvalsh(rho)
        sums = np.add.outer(values, values)[np.triu_indices(len(rho), 1)]
        return (alpha - 1) * np.log(values).sum() - beta * np.log(sums).sum()

    return log_density


def flat_angles(rho):
    return -kernels.hyperspherical_state(kernels.angles_of(rho[None])[0], len(rho))[1]


def flat_diagonal(rho):
    # Under the uniform prior the diagonal is Dirichlet(d, ..., d).
    return (1 - len(rho)) * np.log(np.diag(rho).real).sum()


AGAINST_UNIFORM = {
    "uniform": spectral(1, 0),
    "bures": spectral(0.5, 1),
    "scale-free": spectral(1, 2),
    "flat-angles": flat_angles,
    "flat-diagonal": flat_diagonal,
}


@pytest.mark.parametrize("prior", AGAINST_UNIFORM)
@pytest.mark.parametrize("d", [2, 3, 4, 5, 8, 16])
def test_density_without_data(prior, d):
    random = np.random.default_rng(d)
    model = model_of(Experiment.from_bases([[np.eye(d)]], [[0] * d]), prior=prior)
    basis = random_unitary(d, random)
    gaps = []
    for x in 0.4 * random.normal(size=(4, d * d - 1)):
        rho, log_measure, _ = cartesian_state(x, basis)
        expected = log_measure + AGAINST_UNIFORM[prior](rho)
        gaps.append(log_posterior(model, x, basis)[0] - expected)
    assert np.ptp(gaps) < 1e-7


def spectra(d):
    """Spread, clustered, and partly repeated, which each try an eigensolver differently."""
    return [np.geomspace(1e-6, 1, d), 1 + 1e-9 * np.arange(d), np.resize([1.0, 1, 3], d)]


@pytest.mark.parametrize("prior", ["bures", "scale-free"])
@pytest.mark.parametrize("d", [2, 3, 7, 32])
def test_the_density_at_awkward_spectra(prior, d):
    random = np.random.default_rng(d)
    model = model_of(Experiment.from_bases([[np.eye(d)]], [[0] * d]), prior=prior)
    basis, gaps = random_unitary(d, random), []
    for values in spectra(d):
        # The chart's first coordinates are the logarithms of its factor's diagonal.
        x = np.pad(0.5 * np.log(values[1:] / values[0]), (0, d * d - d))
        rho, log_measure, _ = cartesian_state(x, basis)
        np.testing.assert_allclose(
            np.linalg.eigvalsh(rho), np.sort(values) / values.sum(), rtol=1e-7
        )
        gaps.append(log_posterior(model, x, basis)[0] - log_measure - AGAINST_UNIFORM[prior](rho))
    assert np.ptp(gaps) < 1e-6
