"""Small seeded runs of the statistical studies in bench/, each beside a control that must fail."""

import numpy as np
import pytest
from scipy import stats

import calibration
import excess_noise
import families
import interval_coverage
import laboratory
import paper_study
import peer_bootstraps
import rhobar
from study import column

SEED = 1
RARE = 0.001


def coverage(records, fit):
    """Each floor below lies three standard errors under the figure in docs/measured/."""
    return column(records, fit, "fidelity", "covered").mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "sets", "control_sets"),
    [("lossless", 100, 80), ("lossy", 50, 25), ("one-detector", 50, 25), ("dark-row", 30, 20)],
)
def test_ranks_are_uniform_unless_the_likelihood_is_wrong(model, sets, control_sets):
    right = [calibration.rank_trial(model, False, SEED, i) for i in range(sets)]
    wrong = [calibration.rank_trial(model, True, SEED, i) for i in range(control_sets)]
    assert calibration.is_calibrated(right), calibration.p_values(right)
    assert not calibration.is_calibrated(wrong), calibration.p_values(wrong)


@pytest.mark.slow
def test_the_fit_check_seldom_fires_on_the_model_s_own_data():
    records = [
        calibration.alarm_trial(*case, SEED, i)
        for case in calibration.ALARM_CASES
        for i in range(3)
    ]
    assert column(records, "alarm").sum() <= stats.binom.isf(RARE, len(records), 0.02)


@pytest.mark.filterwarnings("ignore::rhobar.errors.PriorWarning")
def test_the_fit_check_fires_on_scattered_counts():
    random = np.random.default_rng(SEED)
    data = excess_noise.measure(rhobar.random_state(4, random), "two-detector", "scatter", random)
    with pytest.warns(rhobar.FitWarning):
        assert not rhobar.estimate(data, seed=SEED, imperfections="none").fit.ok


@pytest.mark.slow
def test_on_noisy_kets_the_default_covers_and_the_uniform_prior_does_not():
    def covered(key, records):
        return column(records, key, "covered").sum()

    cases = [(3, 1000, family, SEED, i) for family in families.NOISY_KETS for i in range(8)]
    records = [interval_coverage.trial(*case) for case in cases]
    for key, share in (("fidelity", 0.8), ("purity", 0.8)):
        assert covered(key, records) >= stats.binom.ppf(RARE, len(cases), share), key
    assert column(records, "sensitive").sum() <= stats.binom.isf(RARE, len(cases), 0.01)
    assert column(records, "distance").mean() < column(records, "best_distance").mean()
    control = [interval_coverage.trial(*case, prior="uniform") for case in cases[::3]]
    assert covered("fidelity", control) < stats.binom.ppf(RARE, len(control), 0.8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "trials", "floor"), [("scatter-any-state", 90, 0.8), ("scatter", 150, 0.63)]
)
def test_with_scattered_counts_excess_noise_covers_and_shot_noise_does_not(fault, trials, floor):
    fits = ["shot", "excess"]
    records = [excess_noise.trial("two-detector", fault, fits, SEED, i) for i in range(trials)]
    assert coverage(records, "shot") < floor <= coverage(records, "excess")


def test_on_clean_counts_excess_noise_keeps_the_error_bars():
    fits = ["shot", "excess"]
    records = [excess_noise.trial("two-detector", "clean", fits, SEED, i) for i in range(12)]
    assert np.median(excess_noise.widening(records)) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("letter", laboratory.KETS)
def test_the_waveplates_transmit_the_ket_of_their_label(letter):
    transmitted = excess_noise.analyser(letter, (0, 0))[0]
    assert abs(np.vdot(transmitted, laboratory.KETS[letter])) == pytest.approx(1)


def test_with_few_pairs_the_mean_beats_maximum_likelihood_and_all_improve_with_more():
    few = [paper_study.trial(10, SEED, i) for i in range(6)]
    many = [paper_study.trial(100_000, SEED, i) for i in range(2)]
    assert paper_study.verdict({"10": few}, "uniform", "traditional").startswith("**holds**")
    assert "does not hold" in paper_study.verdict({"10": few}, "traditional", "uniform")
    for name in paper_study.NAMES:
        # A ten-thousandfold count shrinks shot noise a hundredfold; the prior bounds the start.
        assert column(many, name, "distance").max() < column(few, name, "distance").mean() / 10


@pytest.mark.slow
@pytest.mark.parametrize("qubits", [2, 3, 4])
def test_the_batched_bootstrap_is_qiskits(qubits):
    pytest.importorskip("qiskit_experiments")
    rho, ket = laboratory.noisy_ghz(qubits, "dephasing", np.random.default_rng(SEED))
    data = rhobar.simulate(rho, 1000, seed=SEED)
    theirs = peer_bootstraps.qiskit(data, ket, 3, SEED)()[1]
    ours = peer_bootstraps.qiskit_batched(data, ket, 3, SEED)
    assert ours == pytest.approx((theirs.nominal_value, theirs.std_dev), abs=1e-9)
