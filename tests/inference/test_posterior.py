"""Each method of `Posterior` gives its own measure of each draw."""

import numpy as np
import pytest
from scipy.linalg import sqrtm

import rhobar
from rhobar import Experiment, InputError, measures
from rhobar.posterior import parameters
from support import lab, paper, states
from support.runs import run
from support.variants import KNOWN, PAULI, variant

KET = np.array([1, 2j, -1 + 1j, 0.5]) / np.sqrt(7.25)
MIXED = states.lopsided_state(4, seed=3)
X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@pytest.fixture(scope="module")
def post():
    patterns = lab.draw_patterns(states.lopsided_state(4, seed=4, noise=0.1), PAULI, 3000, KNOWN)
    return run(lab.record(PAULI, patterns), ess=100)


def concurrence(rho):
    flipped = np.kron(Y, Y) @ rho.conj() @ np.kron(Y, Y)
    roots = np.sort(np.sqrt(np.linalg.eigvals(rho @ flipped).real))
    return max(0, roots[3] - roots[:3].sum())


def negativity(rho):
    values = np.linalg.eigvalsh(rho.reshape(2, 2, 2, 2).swapaxes(0, 2).reshape(4, 4))
    return -values[values < 0].sum()


def chsh(rho):
    correlations = [[np.trace(rho @ np.kron(a, b)).real for b in (X, Y, Z)] for a in (X, Y, Z)]
    return 2 * np.hypot(*np.linalg.svd(correlations, compute_uv=False)[:2])


def entropy(rho):
    values = np.linalg.eigvalsh(rho)
    return -values @ np.log2(values)


MEASURES = [
    ("fidelity", [KET], lambda rho: np.vdot(KET, rho @ KET).real),
    ("fidelity", ["psi-"], lambda rho: (rho[1, 1] + rho[2, 2] - 2 * rho[1, 2]).real / 2),
    ("fidelity", ["HV"], lambda rho: rho[1, 1].real),
    ("fidelity", [MIXED], lambda rho: sqrtm(rho @ MIXED).trace().real ** 2),
    ("root_fidelity", [KET], lambda rho: np.vdot(KET, rho @ KET).real ** 0.5),
    ("local_fidelity", ["phi+"], lambda rho: measures.local_fidelity(rho, "phi+", (2, 2))),
    ("trace_distance", [MIXED], lambda rho: states.trace_distance(rho, MIXED)),
    ("purity", [], states.purity),
    ("eigenvalues", [], lambda rho: np.linalg.eigvalsh(rho)[::-1]),
    ("entropy", [], entropy),
    ("entropy", [2], lambda rho: -np.log2(states.purity(rho))),
    ("linear_entropy", [], lambda rho: 1 - states.purity(rho)),
    ("concurrence", [], concurrence),
    ("tangle", [], lambda rho: concurrence(rho) ** 2),
    ("negativity", [], negativity),
    ("chsh", [], chsh),
    ("expectation", ["YZ"], lambda rho: np.trace(rho @ np.kron(Y, Z)).real),
    ("expectation", [MIXED], lambda rho: np.trace(rho @ MIXED).real),
    ("reduced_state", [0], lambda rho: np.einsum("ikjk->ij", rho.reshape(2, 2, 2, 2))),
    ("reduced_state", [1], lambda rho: np.einsum("kikj->ij", rho.reshape(2, 2, 2, 2))),
    ("quantity", [lambda rho: rho[0, 1:]], lambda rho: rho[0, 1:]),
]


@pytest.mark.parametrize(("method", "arguments", "direct"), MEASURES, ids=[m[0] for m in MEASURES])
def test_measure(post, method, arguments, direct):
    found = getattr(post, method)(*arguments)
    assert found.draws.shape[:2] == post.draws.shape[:2]
    assert np.all(np.abs(found.std) > 0)
    for place in [(0, 0), (1, 7), (3, -1)]:
        np.testing.assert_allclose(found.draws[place], direct(post.draws[place]), atol=1e-7)


def test_chsh_settings_are_those_of_the_mean(post):
    np.testing.assert_equal(vars(post.chsh_settings()), vars(measures.chsh_settings(post.mean)))


def test_mean_and_trace_distance_deviation(post):
    np.testing.assert_allclose(post.mean, post.draws.reshape(-1, 4, 4).mean(axis=0))
    expected = states.trace_distance(post.draws, post.mean).mean()
    assert post.trace_distance_deviation == pytest.approx(expected)


def test_callers_cannot_spoil_the_result(post):
    draws, mean = post.draws.copy(), post.mean.copy()
    post.mean[:] = 0
    post.quantity(lambda rho: rho.fill(0) or 1)
    np.testing.assert_array_equal(post.draws, draws)
    np.testing.assert_array_equal(post.mean, mean)


@pytest.mark.parametrize(
    "function", ["purity", lambda rho: None, lambda rho: "x", lambda rho: [1, [2]]]
)
def test_quantity_needs_a_function_of_numbers(post, function):
    with pytest.raises(InputError, match=r"^function: "):
        post.quantity(function)


def test_covariance_is_of_the_papers_angles_and_the_efficiencies(post):
    draws = post.draws.reshape(-1, 4, 4)
    angles = parameters.angles(draws)
    np.testing.assert_allclose(paper.two_qubit_state(angles[5]), draws[5], atol=1e-12)
    columns = np.hstack([angles, post.efficiencies.draws.reshape(-1, 4)])
    np.testing.assert_allclose(post.covariance, np.cov(columns.T))
    names = post.parameter_names
    assert len(names) == 19
    assert names[2:6] == ["u[3]", "theta[2,1]", "theta[3,1]", "theta[3,2]"]
    assert names[14:] == ["phi[4,3]", "A0", "A1", "B0", "B1"]


def test_covariance_names_per_setting_efficiencies():
    post = run(rhobar.example(), efficiencies="per-setting", ess=100)
    row = post.parameter_names.index("B0[XZ]")
    expected = post.efficiencies[post.data.labels.index("XZ"), 2].std
    assert np.sqrt(post.covariance[row, row]) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("counts", [[900, 100], [100, 900]], ids=["φ = 0", "φ = π"])
def test_a_phase_at_the_seam_keeps_its_small_variance(counts):
    post = run(Experiment.from_counts({"Z": [500, 500], "X": counts, "Y": [500, 500]}))
    assert np.sqrt(post.covariance[2, 2]) == pytest.approx(1000**-0.5 / 0.8, rel=0.15)


def test_what_was_not_inferred_is_none():
    data, _ = variant("equal")
    post = run(data, ess=100)
    assert (post.efficiencies, post.dark_rates, post.scatter, post.fit) == (None,) * 4
    assert post.covariance.shape == (15, 15)
    np.testing.assert_array_equal(post.pairs.mean, data.coincidences.sum(axis=(1, 2)))


def test_measures_follow_the_subsystems():
    post = run(variant("qubit and qutrit, relative")[0], ess=100)
    assert post.reduced_state(1).mean.shape == (3, 3)
    for method in (post.concurrence, post.tangle, post.chsh, post.chsh_settings):
        with pytest.raises(InputError, match=r"expected two qubits, got \(2, 3\)"):
            method()
    with pytest.raises(InputError):
        post.fidelity(KET)


@pytest.mark.parametrize("circular", ["H-iV", "H+iV"])
def test_a_named_target_follows_the_datas_convention(circular):
    counts = {"H": 500, "V": 500, "D": 500, "R": 1000, "L": 0}
    assert run(Experiment.from_counts(counts, circular=circular)).fidelity("R").mean > 0.99


def test_changing_a_statistic_in_place_leaves_the_posterior_as_it_was():
    post = run(rhobar.simulate([1, 1j], 100, seed=1))
    mean, text = post.draws.mean(axis=(0, 1)), str(post)
    post.rho.mean[0, 0] = 5
    post.rho.mean *= 2
    post.rho.std[:] = 0
    post.mean[1, 1] = 7
    np.testing.assert_array_equal(post.mean, mean)
    np.testing.assert_array_equal(post.rho.mean, mean)
    assert str(post) == text
