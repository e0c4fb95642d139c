"""Another group's workbook, against an independent fit and against its source's figures."""

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import rhobar

KETS = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "R": [1, -1j]}


@pytest.fixture
def path(outside_data):
    return outside_data / "other" / "labels_and_counts.xlsx"


def test_workbook_gives_the_poisson_optimum(path):
    optimize = pytest.importorskip("scipy.optimize")
    _, *rows = openpyxl.load_workbook(path).active.values
    kets = np.array([np.kron(KETS[a], KETS[b]) for (a, b), _ in rows])
    kets /= np.linalg.norm(kets, axis=1, keepdims=True)
    counts = np.array([count for _, count in rows])

    def unnormalised(x):
        factor = (x[:16] + 1j * x[16:]).reshape(4, 4)
        return counts.mean() * factor @ factor.conj().T

    def half_deviance(x):
        means = np.einsum("si,ij,sj->s", kets.conj(), unnormalised(x), kets).real
        return np.sum(means - counts - counts * np.log(means / counts))

    best = unnormalised(
        optimize.minimize(half_deviance, np.random.default_rng(0).normal(size=32)).x
    )
    assert_allclose(
        rhobar.maximum_likelihood(rhobar.read(path)).rho, best / best.trace(), atol=1e-5
    )


def test_workbook_agrees_with_its_source_within_the_error_bars(path):
    # The source minimises another cost, Σ (mean − count)² / √mean, so only statistical agreement
    # can be asked for. The tolerances are two posterior standard deviations.
    rho = rhobar.maximum_likelihood(rhobar.read(path)).rho
    assert np.trace(rho @ rho).real == pytest.approx(0.976, abs=0.024)
    assert rho[1, 2].real == pytest.approx(-0.3955, abs=0.013)
    assert rho[1, 2].imag == pytest.approx(-0.2910, abs=0.022)
    other = rhobar.maximum_likelihood(rhobar.read(path, circular="H+iV")).rho
    assert_allclose(other, rho.conj(), atol=1e-5)
