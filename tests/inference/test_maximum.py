"""`maximum_likelihood`, against the paper and optimality conditions worked out in NumPy."""

import numpy as np
import pytest
from scipy import special

import rhobar
from rhobar import ConvergenceWarning, Experiment, InputError
from support import lab, paper, states
from support.variants import KNOWN, PAULI, variant

OPTIMIZERS = ["quasi-newton", "gradient"]


def bloch_zxy(rho):
    return (rho[0, 0] - rho[1, 1]).real, 2 * rho[1, 0].real, 2 * rho[1, 0].imag


def violation(rho, effects, counts):
    """ρ maximises Σ c log Tr ρE exactly if Σ (c / Tr ρE) E has no eigenvalue above Σ c."""
    ratios = np.divide(counts, states.born(rho, effects), out=0.0 * counts, where=counts > 0)
    return np.linalg.eigvalsh(np.tensordot(ratios, effects))[-1] / counts.sum() - 1


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
@pytest.mark.parametrize(
    ("y", "expected"), [([0, 10], [0.263, 0.263, -0.928]), ([2, 8], [0.4, 0.4, -0.6])]
)
def test_one_qubit_on_the_sphere_as_in_the_paper_and_inside_it(optimizer, y, expected):
    data = Experiment.from_counts({"Z": [7, 3], "X": [7, 3], "Y": y})
    fit = rhobar.maximum_likelihood(data, optimizer=optimizer)
    np.testing.assert_allclose(bloch_zxy(fit.rho), expected, atol=6e-4)
    assert fit.efficiencies is None


@pytest.mark.parametrize("pairs", [10, 1000, 10**6])
@pytest.mark.parametrize(("qubits", "rank"), [(2, 1), (3, 1), (3, 3)])
def test_the_optimum_of_a_rank_deficient_state(qubits, rank, pairs):
    settings = states.pauli_settings(qubits)
    rho = states.uniform_states(2**qubits, 1, np.random.default_rng(rank), rank)[0]
    counts = lab.coincidences_of(lab.draw_patterns(rho, settings, pairs, seed=1))
    effects = states.joint_effects(settings)
    fit = rhobar.maximum_likelihood(Experiment.from_bases(settings, counts))
    assert -1e-12 < np.linalg.eigvalsh(fit.rho)[0] < 1e-7
    assert fit.rho.trace() == pytest.approx(1)
    assert violation(fit.rho, effects, counts) < 1e-6
    assert fit.optimality == pytest.approx(violation(fit.rho, effects, counts), abs=1e-10)
    assert violation(rho, effects, counts) > 1e-5
    means = counts.sum(axis=1, keepdims=True) * states.born(fit.rho, effects)
    deviance = 2 * special.kl_div(counts, np.maximum(means, 0)).sum()
    assert -2 * fit.log_likelihood == pytest.approx(deviance, abs=1e-5)


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_perfect_counts_with_zeros_give_the_pure_state(optimizer):
    ket = np.array([0, 1, 1j, 0]) / np.sqrt(2)
    rho = np.outer(ket, ket.conj())
    counts = np.round(400 * states.born(rho, states.joint_effects(PAULI)))
    fit = rhobar.maximum_likelihood(Experiment.from_bases(PAULI, counts), optimizer=optimizer)
    assert states.trace_distance(fit.rho, rho) < (1e-5 if optimizer == "quasi-newton" else 3e-3)


@pytest.mark.parametrize("efficiencies", [KNOWN, [1, 1, 0.7, 0.4]], ids=["inside", "on a bound"])
def test_the_optimum_with_unknown_efficiencies(efficiencies):
    rho, effects = states.lopsided_state(4, noise=0), states.joint_effects(PAULI)
    data = lab.record(PAULI, lab.draw_patterns(rho, PAULI, 2000, efficiencies))
    fit = rhobar.maximum_likelihood(data)
    rows = list(zip(data.coincidences.reshape(9, 4), data.singles, strict=True))

    def slopes(p, row):
        def value(x):
            return paper.log_likelihood(x[:4], x[4:], *row, pair_power=0)

        # A complex step stays on the bound, where a real one would cross it.
        point = np.concatenate([p, fit.efficiencies[0] * (1 - 1e-13)])
        return [value(point + 1e-40j * move).imag / 1e-40 for move in np.eye(8)]

    found = np.array(list(map(slopes, states.born(fit.rho, effects), rows))) / data.singles.sum()
    state_slope, efficiency_slope = np.tensordot(found[:, :4], effects), found[:, 4:].sum(axis=0)
    assert np.linalg.eigvalsh(state_slope)[-1] - np.trace(state_slope @ fit.rho).real < 1e-6
    at_one = fit.efficiencies[0] > 1 - 1e-7
    np.testing.assert_array_equal(at_one, np.equal(efficiencies, 1))
    assert np.all(np.where(at_one, -efficiency_slope, np.abs(efficiency_slope)) < 1e-5)


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_the_traditional_likelihood_corrects_the_counts(optimizer):
    data, effects = variant("dark row")[0], states.joint_effects(PAULI)
    a, b = np.reshape(KNOWN, (2, 2))
    corrected = (a.min() * b.min() / np.outer(a, b) * data.coincidences).reshape(9, 4)
    options = {"likelihood": "traditional", "efficiencies": KNOWN, "optimizer": optimizer}
    fit = rhobar.maximum_likelihood(data, **options)
    assert violation(fit.rho, effects, corrected) < (1e-6 if optimizer == "quasi-newton" else 1e-4)
    means = corrected.sum(axis=1, keepdims=True) * states.born(fit.rho, effects)
    assert -fit.log_likelihood == pytest.approx(special.kl_div(corrected, means).sum())
    other = rhobar.maximum_likelihood(data, efficiencies=KNOWN, use_singles=False)
    assert violation(other.rho, effects, corrected) > 1e-3


def test_the_traditional_likelihood_corrects_each_basis_by_its_own_efficiencies():
    data, values = variant("shared")[0], np.random.default_rng(1).uniform(0.2, 0.9, (9, 4))
    channels = np.einsum("si,sj->sij", values[:, :2], values[:, 2:]).reshape(9, 4)
    corrected = channels.min(axis=1, keepdims=True) / channels * data.coincidences.reshape(9, 4)
    fit = rhobar.maximum_likelihood(data, likelihood="traditional", efficiencies=values)
    assert violation(fit.rho, states.joint_effects(PAULI), corrected) < 1e-6


def test_the_traditional_likelihood_has_no_use_for_a_known_pair_number():
    data = Experiment.from_counts({"Z": [30, 10], "X": [20, 20], "Y": [10, 20]}, pairs=200)
    fit = rhobar.maximum_likelihood(data, likelihood="traditional", efficiencies=[0.8, 0.4])
    np.testing.assert_allclose(bloch_zxy(fit.rho), [0.2, -1 / 3, -0.6], atol=1e-5)


@pytest.mark.parametrize(
    "options",
    [{"efficiencies": "shared"}, {"efficiencies": KNOWN, "efficiency_errors": 0.1}],
    ids=["unknown", "uncertain"],
)
def test_the_traditional_likelihood_needs_exact_efficiencies(options):
    with pytest.raises(InputError, match="needs exact values"):
        rhobar.maximum_likelihood(variant("shared")[0], likelihood="traditional", **options)


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
@pytest.mark.parametrize("limit", [{"max_iterations": 2}, {"max_seconds": 1e-9}], ids=str)
def test_stopping_short_warns(optimizer, limit):
    with pytest.warns(ConvergenceWarning, match="not reached.*raise max_iterations"):
        fit = rhobar.maximum_likelihood(variant("shared")[0], optimizer=optimizer, **limit)
    assert not fit.converged
    assert fit.optimality > 1e-3


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_no_counts_still_give_a_state(optimizer):
    fit = rhobar.maximum_likelihood(lab.record(PAULI, np.zeros((9, 3, 3))), optimizer=optimizer)
    assert fit.log_likelihood == 0
    assert fit.rho.trace() == pytest.approx(1)
    assert np.linalg.eigvalsh(fit.rho)[0] > 0
