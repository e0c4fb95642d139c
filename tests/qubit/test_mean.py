"""The closed-form qubit mean: exact sums, quadrature and marginals."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy import special, stats

from qubit.references import as_arguments, one_large_basis
from qubit.sweep import REFERENCES, compare, counts_for
from rhobar.errors import InputError
from rhobar.qubit import qubit_mean

PAPER = (7, 3, 7, 3, 0, 10)
BILLION = 10**9


def test_the_papers_example_as_fractions():
    result = qubit_mean(*PAPER)
    x = Fraction(9800483078, 43637981313)
    assert result.method == "exact"
    assert result.exact.bloch == (x, Fraction(-10629187865, 14545993771), x)
    assert "y = -0.73 ± 0.17" in str(result)


def test_no_counts_give_the_prior():
    exact = qubit_mean(0, 0, 0, 0, 0, 0).exact
    assert exact.evidence == 1
    assert exact.bloch == (0, 0, 0)
    assert (np.array(exact.covariance) == np.eye(3, dtype=object) * Fraction(1, 5)).all()


@pytest.mark.parametrize(
    ("counts", "bloch"),
    [
        ((1, 0, 0, 0, 0, 0), (0, 0, 0.2)),
        ((100, 0, 50, 50, 50, 50), (0, 0, 0.973899163111)),
        ((70, 30, 70, 30, 0, 100), (0.258793854817, -0.904705670893, 0.258793854817)),
        ((300, 0, 300, 0, 0, 300), (0.574328414522, -0.574328414522, 0.574328414522)),
    ],
)
@pytest.mark.parametrize("method", ["auto", "quadrature"])
def test_known_means(counts, bloch, method):
    np.testing.assert_allclose(qubit_mean(*counts, method=method).bloch, bloch, rtol=0, atol=1e-12)


def test_one_more_count_multiplies_the_evidence_by_its_born_probability():
    counts = np.array([4, 1, 2, 6, 5, 0])
    before = qubit_mean(*counts)
    kets = np.array([[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j], [1, -1j]])
    for extra, ket in zip(np.eye(6, dtype=int), kets, strict=True):
        born = (ket.conj() @ before.rho @ ket / np.vdot(ket, ket)).real
        assert qubit_mean(*counts + extra).evidence / before.evidence == pytest.approx(born, 1e-12)


@pytest.mark.parametrize("counts", [PAPER, (90, 0, 0, 80, 70, 1), (0, 0, 5, 60, 0, 0)])
def test_both_methods_give_one_evidence(counts):
    exact, numeric = (qubit_mean(*counts, method=method) for method in ("exact", "quadrature"))
    assert numeric.exact is None
    assert numeric.log_evidence == pytest.approx(exact.log_evidence, abs=1e-11)
    assert numeric.evidence / exact.evidence == pytest.approx(1, abs=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("reference", REFERENCES)
def test_quadrature_on_hard_counts(reference):
    rng = np.random.default_rng(0)
    for _ in range(8):
        counts, mean, covariance = reference(rng)
        mean_error, covariance_error, _ = compare(counts, mean, covariance)
        assert mean_error < 1e-12, counts
        assert covariance_error < 1e-7, counts


@pytest.mark.parametrize("small", [(0, 0), (1, 0), (0, 15)])
@pytest.mark.parametrize("large", [(BILLION, 0), (1, 10**12), (BILLION, BILLION)])
def test_extreme_bases(small, large):
    counts = np.array([small, (0, 0), large])
    mean_error, covariance_error, _ = compare(counts, *one_large_basis(counts))
    assert mean_error < 1e-12
    assert covariance_error < 1e-7


def test_far_inside_the_ball_the_bases_are_independent():
    counts = counts_for([1e9, 1e6, 3e4], [0.5, -0.3, 0.1])
    result, law = qubit_mean(*as_arguments(counts)), stats.beta(*(counts.T + 1.0))
    np.testing.assert_allclose(result.bloch, 2 * law.mean() - 1, rtol=0, atol=1e-13)
    np.testing.assert_allclose(np.diag(result.covariance), 4 * law.var(), rtol=1e-9)
    expected = special.betaln(*(counts.T + 1)).sum() + math.log(6 / math.pi)
    assert result.log_evidence == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("totals", "frequencies"),
    [([1e9, 1e9, 0], [0.6, 0.8, 0]), ([1e9, 1e3, 1e7], [-0.6, 0.01, 0.8])],
)
@pytest.mark.slow
def test_unequal_bases_on_the_sphere_match_rejection_sampling(totals, frequencies):
    counts = counts_for(totals, frequencies)
    draws = 2 * np.random.default_rng(0).beta(*(counts.T + 1), size=(1_000_000, 3)) - 1
    kept = draws[(draws**2).sum(axis=1) < 1]
    error = kept.std(axis=0) / math.sqrt(len(kept))
    mean = qubit_mean(*as_arguments(counts)).bloch
    assert (np.abs(mean - kept.mean(axis=0)) < 4 * error).all()
    assert (np.abs(mean - draws.mean(axis=0)) > 4 * error).any(), "control: the ball is ignored"


@pytest.mark.parametrize("plane", ["xz", "yz", "xy", "ZX"])
def test_marginals_match_direct_integration(plane):
    result = qubit_mean(5, 1, 2, 4, 0, 7)
    i, j = map("xyz".index, plane.lower())
    nodes, weights = np.polynomial.legendre.leggauss(12)
    half_chord = math.sqrt(1 - 0.3**2 - 0.6**2)
    point = [half_chord * nodes] * 3
    point[i], point[j] = 0.3, -0.6
    x, y, z = point
    likelihood = (1 + z) ** 5 * (1 - z) * (1 + x) ** 2 * (1 - x) ** 4 * (1 - y) ** 7 / 2**19
    expected = half_chord * weights @ likelihood * 3 / (4 * math.pi) / result.evidence
    assert result.marginal(plane, 0.3, -0.6) == pytest.approx(expected, rel=1e-10)
    assert (result.marginal(plane, [0.8, 1, -3], [0.8, 0, 0]) == 0).all()


def test_a_marginal_far_outside_the_ball_is_normalised():
    result = qubit_mean(BILLION, 0, 0, BILLION, BILLION, 0)
    std = np.sqrt(np.diag(result.covariance))
    x, _, z = (result.bloch + np.linspace(-8, 8, 81)[:, None] * std).T
    mass = result.marginal("xz", x[:, None], z) * (x[1] - x[0]) * (z[1] - z[0])
    assert mass.sum() == pytest.approx(1, abs=1e-9)
    assert mass.sum(axis=1) @ x == pytest.approx(result.bloch[0], abs=1e-9)


def test_results_pickle():
    result = qubit_mean(*PAPER)
    density = result.marginal("xz", 0, 0)
    assert pickle.loads(pickle.dumps(result)).marginal("xz", 0, 0) == density


@pytest.mark.parametrize("count", [-1, 0.5, math.nan, math.inf, "3", None, True, [1], 1j, 10**13])
def test_bad_counts_are_refused_by_name(count):
    with pytest.raises(InputError, match="count a: expected a whole number"):
        qubit_mean(1, 1, 1, count, 1, 1)


def test_whole_floats_and_numpy_integers_are_counts():
    assert qubit_mean(7.0, np.uint8(3), np.float32(7), 3, 0, 10).exact == qubit_mean(*PAPER).exact


def test_bad_options_are_refused():
    with pytest.raises(InputError, match="method"):
        qubit_mean(*PAPER, method="fast")
    with pytest.raises(InputError, match="at most 1000"):
        qubit_mean(BILLION, 0, 0, 0, 0, 0, method="exact")
    for arguments, message in [
        (("xx", 0, 0), "plane"),
        (("xyz", 0, 0), "plane"),
        (("xz", [0, 0], [0, 0, 0]), "broadcast"),
        (("xz", math.nan, 0), "finite"),
    ]:
        with pytest.raises(InputError, match=message):
            qubit_mean(*PAPER).marginal(*arguments)
