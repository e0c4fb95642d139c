"""The estimates that need no prior, against exact values, a dense solution and simulation."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import rhobar
from rhobar import Experiment, InputError, unbiased_expectation, unbiased_fidelity
from rhobar.measures.observables import PAULI as SIGMA
from support import lab, states
from support.runs import jacobian, run
from support.variants import KNOWN, PAULI, SMALL, variant

RHO = states.lopsided_state(4, noise=0.1)
KET = np.linalg.eigh(RHO)[1][:, -1]
TRUTH = 0.925
RARE = 1e-3


def is_calibrated(estimates, truth):
    """Whether the errors are centred on zero, and as large as their error bars say."""
    z = np.array([(each.mean - truth) / each.std for each in estimates])
    low, high = stats.chi2.ppf([RARE, 1 - RARE], len(z))
    return abs(z.mean()) < stats.norm.isf(RARE) / np.sqrt(len(z)) and low < z @ z < high


def test_one_basis_gives_the_binomial_mean_and_error():
    found = unbiased_expectation(Experiment.from_counts({"Y": [7000, 3000]}), "Y")
    assert found.mean == pytest.approx(0.4, abs=1e-9)
    assert found.std == pytest.approx(2 * np.sqrt(0.21 / 10_000), rel=1e-3)
    assert found.interval(0.9) == pytest.approx(stats.norm(found.mean, found.std).interval(0.9))
    assert (str(found), f"{found:.2f}", float(found)) == (
        "0.400 ± 0.009",
        "0.40 ± 0.01",
        found.mean,
    )


def test_three_settings_span_a_bell_state_and_two_do_not():
    counts = {"XX": [480, 20, 30, 470], "YY": [35, 470, 470, 25], "ZZ": [490, 5, 15, 490]}
    found = unbiased_fidelity(Experiment.from_counts(counts), "phi+")
    assert found.mean == pytest.approx((1 + 0.9 + 0.88 + 0.96) / 4, abs=1e-5)
    variance = sum(1 - each**2 for each in (0.9, 0.88, 0.96)) / 16_000
    assert found.std == pytest.approx(np.sqrt(variance), rel=0.02)
    for lacking in ({"XX": counts["XX"], "ZZ": counts["ZZ"]}, counts | {"YY": [0] * 4}):
        with pytest.raises(InputError, match=r"^target: the measurements .* do not span it"):
            unbiased_fidelity(Experiment.from_counts(lacking), "phi+")
    with pytest.raises(InputError, match="do not span it"):
        unbiased_fidelity(Experiment.from_counts(counts), [1, 0.02, 0, 1])


def test_unknown_efficiencies_give_the_cramer_rao_bound():
    """The Fisher information is made densely, from the plain NumPy model."""
    paulis = [np.kron(a, b) for a in SIGMA for b in SIGMA][1:]

    def means(x):
        rho = RHO + np.tensordot(x[:15], paulis, 1)
        chances = lab.pattern_probabilities(rho, PAULI, KNOWN + x[15:19]).reshape(9, -1)[:, :-1]
        return (1e8 * (1 + x[19:, None]) * chances).ravel()

    slopes = jacobian(means, np.zeros(28))
    gradient = np.pad([np.vdot(KET, each @ KET).real for each in paulis], (0, 13))
    bound = np.sqrt(gradient @ np.linalg.solve(slopes / means(np.zeros(28)) @ slopes.T, gradient))
    data = lab.record(PAULI, lab.draw_patterns(RHO, PAULI, 1e8, KNOWN))
    assert unbiased_fidelity(data, KET).std == pytest.approx(bound, rel=0.003)
    assert unbiased_fidelity(data, KET, efficiencies=KNOWN).std < 0.99 * bound


def lossy(seed):
    return lab.record(PAULI, lab.draw_patterns(RHO, PAULI, 3000, KNOWN, seed=seed))


def dark(seed):
    random, extra = np.random.default_rng(seed), np.array([[0, 0, 300], [0, 0, 90], [200, 400, 0]])
    patterns = lab.draw_patterns(RHO, PAULI, 3000, KNOWN, seed=random)
    noise = random.poisson(extra, (10, 3, 3))
    return lab.record(PAULI, patterns + noise[:9], dark_patterns=noise[9])


def scattered(seed):
    random = np.random.default_rng(seed)
    means = 1e5 * lab.coincidences_of(lab.pattern_probabilities(RHO, PAULI))
    return Experiment.from_bases(PAULI, random.poisson(means * random.normal(1, 0.04, means.shape)))


def projectors(seed):
    settings, time = states.projector_settings(2), np.linspace(1, 1.5, 16)
    patterns = lab.draw_patterns(RHO, settings, 10_000 * time, seed=seed)
    return lab.record_coincidences(settings, patterns, time=time)


@pytest.mark.parametrize(
    ("make", "right", "wrong"),
    [
        (lossy, {}, {"efficiencies": "equal"}),
        (lossy, {"efficiencies": "per-setting"}, {"efficiencies": "equal"}),
        (lossy, {"efficiencies": "shared", "use_singles": False}, {"efficiencies": "equal"}),
        (dark, {}, {"use_dark": False}),
        (scattered, {"noise": "excess"}, {}),
    ],
)
@pytest.mark.slow
def test_the_error_bar_is_right_under_the_right_model(make, right, wrong):
    sets = [make(seed) for seed in range(100)]
    assert is_calibrated([unbiased_fidelity(each, KET, **right) for each in sets], TRUTH)
    mistaken = [unbiased_fidelity(each, KET, imperfections="none", **wrong) for each in sets[:40]]
    assert not is_calibrated(mistaken, TRUTH)


@pytest.mark.slow
def test_it_is_unbiased_with_one_detector_and_with_few_counts_of_a_large_state():
    assert is_calibrated([unbiased_fidelity(projectors(k), KET) for k in range(100)], TRUTH)
    rho = states.lopsided_state(16, noise=0.1)
    ket, sets = np.linalg.eigh(rho)[1][:, -1], [rhobar.simulate(rho, 30, seed=k) for k in range(60)]
    found, truth = [unbiased_fidelity(each, ket) for each in sets], 0.9 + 0.1 / 16
    assert is_calibrated(found, truth)
    best = [
        rhobar.measures.fidelity(rhobar.maximum_likelihood(each).rho, ket) for each in sets[:20]
    ]
    assert not is_calibrated([replace(found[0], mean=each) for each in best], truth)


# These models do not describe how their counts were made.
MISTAKEN = {"equal", "crosstalk", "dark coincidences", "window, equal", "excess, equal"}


@pytest.mark.parametrize(
    "name",
    [each for each in SMALL if each not in MISTAKEN and "prior" not in str(variant(each)[1])],
)
def test_every_apparatus_gives_the_truth_within_the_error_bar(name):
    data, options = variant(name)
    values, vectors = np.linalg.eigh(states.lopsided_state(data.dimension))
    found = unbiased_fidelity(data, vectors[:, -1], **options)
    assert abs(found.mean - values[-1]) < 4 * found.std
    assert found.std < 0.5


def test_a_posterior_gives_the_experiments_figure_also_when_saved_or_pickled(tmp_path):
    data = lossy(1)
    post, expected = (
        run(data, efficiencies="per-setting"),
        unbiased_fidelity(data, KET, efficiencies="per-setting"),
    )
    assert post.unbiased_fidelity(KET) == expected
    post.save(tmp_path / "run.rhobar")
    for copy in (rhobar.load(tmp_path / "run.rhobar"), pickle.loads(pickle.dumps(post))):
        assert copy.unbiased_fidelity(KET) == expected
    as_matrix = post.unbiased_expectation(np.outer(KET, KET.conj()))
    assert (as_matrix.mean, as_matrix.std) == pytest.approx((expected.mean, expected.std))


def test_a_posterior_carries_its_excess_noise():
    data = scattered(1)
    found = run(data, noise="excess").unbiased_fidelity(KET)
    assert found.std == pytest.approx(unbiased_fidelity(data, KET, noise="excess").std, rel=0.3)
    assert found.std > 3 * unbiased_fidelity(data, KET, imperfections="none").std


def test_the_mean_may_pass_a_bound_but_the_interval_does_not():
    data = Experiment.from_counts({"Z": [100, 0], "X": [100, 0], "Y": [50, 50]})
    found = unbiased_fidelity(data, [np.cos(np.pi / 8), np.sin(np.pi / 8)], imperfections="none")
    assert found.mean == pytest.approx((1 + np.sqrt(2)) / 2, abs=1e-3)
    assert 0.9 < found.interval()[0] < found.interval()[1] == 1
    low, high = unbiased_expectation(data, "-Z", imperfections="none").interval(0.99)
    assert low == -1 < high
    with pytest.warns(rhobar.FitWarning, match="too large to be real"):
        unbiased_expectation(data, "-Z")


@pytest.mark.parametrize("scale", [0, 1e-200, 1e200])
def test_the_identity_has_no_error_and_any_scale_serves(scale):
    data = rhobar.simulate(RHO, 100, seed=1)
    found = unbiased_expectation(data, scale * np.eye(4))
    assert (found.mean, found.std) == (pytest.approx(scale, abs=0, rel=1e-15), 0)
    scaled, plain = (
        unbiased_expectation(data, each * np.diag([1, 0, 2, 0])) for each in (scale, 1)
    )
    assert scaled.std == pytest.approx(scale * plain.std, abs=0, rel=1e-6)


@pytest.mark.parametrize("qubits", [2, 4])
def test_a_billion_counts_of_a_pure_state(qubits):
    rho = rhobar.random_state(2**qubits, seed=1, rank=1)
    found = unbiased_fidelity(rhobar.simulate(rho, 10**9, seed=1), rho)
    assert abs(found.mean - 1) < 4 * found.std < 1e-4


@pytest.mark.slow
def test_equations_with_very_uneven_weights_are_solved():
    """Six qubits are too many for a factorisation, and the means span seven decades."""
    ket = rhobar.measures.as_state("ghz", [2] * 6)
    rho = 0.9999 * np.outer(ket, ket) + 1e-4 * rhobar.random_state(64, seed=1)
    target = states.random_unitary(64, np.random.default_rng(1))[0]
    found = unbiased_fidelity(rhobar.simulate(rho, 10**7, seed=1), target, imperfections="none")
    assert abs(found.mean - rhobar.measures.fidelity(rho, target)) < 4 * found.std < 1e-4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: unbiased_fidelity(lossy(1), RHO), "target: the fidelity to a mixed state"),
        (lambda: unbiased_fidelity(lossy(1), "ghz", prior="bures"), "prior: not an option"),
        (lambda: unbiased_fidelity("counts.csv", "ghz"), "data: expected an Experiment"),
        (lambda: unbiased_expectation(lossy(1), "XYZ"), "a letter for each qubit"),
        (lambda: unbiased_fidelity(projectors(1), KET, noise="excess"), "too few to measure"),
        (lambda: unbiased_fidelity(rhobar.simulate(RHO, 0), KET), "no counts"),
        (lambda: unbiased_fidelity(lossy(1), KET).interval(90), "between 0 and 1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
