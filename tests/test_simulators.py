"""Each fault of the simulators in bench/ does what its name says, at the size that was asked."""

from dataclasses import replace

import numpy as np
import pytest

import channels
import imperfections
import laboratory
import mishaps
from fault_cases import CASES
from flawed_lab import SIXTEEN, Lab

BELL = np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2
MIXED = np.eye(4) / 4
BRIGHT = Lab(pairs=1e14)  # so that shot noise is a part in a million
SIX = Lab("HVDARL", 1e14)
GATE = channels.then(
    channels.haar_unitary(2, np.random.default_rng(1))[None], channels.damping(1, 0.1)
)


def ran(apparatus, source=BELL, seed=1, **faults):
    return replace(apparatus, **faults).run(source, np.random.default_rng(seed))


def rows_of(run):
    return run.data.coincidences.reshape(run.data.settings, -1)


def log_changes(apparatus, source=MIXED, seed=1, **faults):
    return np.log(rows_of(ran(apparatus, source, seed, **faults)) / rows_of(ran(apparatus, source)))


@pytest.mark.parametrize("form", mishaps.FORMS)
def test_a_wander_is_slow_and_has_its_size(form):
    path = mishaps.path(form, 0.1, 200, np.random.default_rng(1), 3)
    np.testing.assert_allclose(path.mean(axis=0), 0, atol=1e-12)
    assert path.std() == pytest.approx(0.1)
    assert np.diff(path, axis=0).std() < 0.04


@pytest.mark.parametrize("form", mishaps.FORMS)
def test_a_wandering_phase_dephases_the_mean_state(form):
    truth = ran(SIX, phase_wander=0.1, form=form).truth
    np.testing.assert_allclose(truth.diagonal(), BELL.diagonal(), atol=1e-12)
    assert 1 - 2 * abs(truth[0, 3]) == pytest.approx(0.1**2 / 2, rel=0.01)


def test_a_wandering_polarisation_costs_the_fidelity_of_three_axes():
    one = np.diag([1.0, 0, 0, 0])
    lost = [1 - ran(BRIGHT, one, seed, wander=0.05).truth[0, 0].real for seed in range(20)]
    assert np.mean(lost) == pytest.approx(0.05**2, rel=0.2)


def test_growing_noise_leaves_the_first_row_and_gives_half_to_the_mean():
    run = ran(BRIGHT, noise_growth=0.2)
    np.testing.assert_allclose(run.truth, 0.9 * BELL + 0.1 * MIXED, atol=1e-12)
    assert rows_of(run)[0, 1] == 0


@pytest.mark.parametrize("qubits", [2, 3])
def test_pairing_scales_a_row_and_keeps_its_singles(qubits):
    rho = np.eye(2**qubits) / 2**qubits
    changes = log_changes(BRIGHT, rho, pairing=0.05)
    assert np.ptp(changes, axis=1).max() < 1e-4
    assert changes.std() == pytest.approx(0.05, rel=0.5)
    np.testing.assert_allclose(ran(BRIGHT, rho, pairing=0.05).data.singles, 1e13, rtol=1e-5)


def test_throughput_is_a_factor_for_each_analyser():
    changes = log_changes(SIX, throughput=0.05).reshape(6, 6)
    np.testing.assert_allclose(changes, changes[:, :1] + changes[:1] - changes[0, 0], atol=1e-4)
    assert changes.std() == pytest.approx(0.05 * 2**0.5, rel=0.5)


def test_the_rate_wanders_and_counts_scatter_by_their_sizes():
    assert log_changes(SIX, rate_wander=0.05).std() == pytest.approx(0.05, rel=1e-3)
    changes = np.vstack([log_changes(BRIGHT, seed=seed, scatter=0.05) for seed in range(20)])
    assert changes.var(axis=1, ddof=1).mean() ** 0.5 == pytest.approx(0.05, rel=0.1)


@pytest.mark.parametrize(("fault", "share"), [("misalignment", 0.1**2 / 2), ("leakage", 0.1)])
def test_light_reaches_the_dark_port(fault, share):
    lab, upright = Lab("Z", 1e12, 1, singles=False), np.diag([1.0, 0])
    dark = [rows_of(ran(lab, upright, seed, **{fault: 0.1}))[0, 1] for seed in range(150)]
    assert np.mean(dark) / 1e12 == pytest.approx(share, rel=0.25)


def test_sixteen_projectors_follow_born_s_rule_in_their_order():
    rho = imperfections.source_state(2, np.random.default_rng(1))[0]
    kets = np.array([laboratory.ket_of(each) for each in SIXTEEN.split()])
    counts = rows_of(ran(SIX, rho, rows=SIXTEEN))[:, 0]
    np.testing.assert_allclose(counts / 4e12, laboratory.born(rho, kets), atol=1e-5)


@pytest.mark.parametrize("how", [*mishaps.TYPOS, 1.5])
@pytest.mark.parametrize(("apparatus", "source"), [(Lab(), BELL), (channels.Rig(), GATE)])
def test_one_count_is_wrong_and_its_place_is_given(apparatus, source, how):
    right, run = rows_of(ran(apparatus, source)), ran(apparatus, source, wrong_count=how)
    row, column, counted, written = run.wrong
    assert np.argwhere(rows_of(run) != right).tolist() == [[row, column]]
    assert (right[row, column], rows_of(run)[row, column]) == (counted, written)


def test_the_typos():
    def written(how):
        return {mishaps.mistyped(4721, how, np.random.default_rng(k)) for k in range(60)}

    assert written("digit") == set(range(1721, 9722, 1000)) - {4721}
    assert written("swap") == {7421}
    assert written("drop") == {721, 421, 471, 472}


@pytest.mark.parametrize("analysers", ["ZXY", "HVDARL"])
def test_a_faultless_rig_gives_the_channel_s_chances(analysers):
    gate = channels.haar_unitary(4, np.random.default_rng(1))[None]
    run = ran(channels.Rig("HVDL", analysers, 1e14), gate)
    expected = list(channels.chances(gate, "HVDL", analysers).values())
    np.testing.assert_allclose(rows_of(run) / 1e14, expected, atol=1e-6)
    np.testing.assert_allclose(channels.choi(run.truth), channels.choi(gate), atol=1e-12)


def test_a_rig_s_faults_have_their_sizes():
    rig, idle = channels.Rig(photons=1e14), np.eye(2)[None]
    truth = ran(rig, idle, phase_wander=0.1).truth
    assert 1 - channels.process_fidelity(truth, idle[0]) == pytest.approx(0.1**2 / 4, rel=0.01)
    changes = np.array([log_changes(rig, GATE, k, brightness=0.1).reshape(6, 6) for k in range(9)])
    assert np.ptp(changes, axis=2).max() < 1e-4
    assert changes.std() == pytest.approx(0.1, rel=0.3)
    for fault in ("preparation_error", "analyser_error"):
        rig = channels.Rig("H", "Z", 1e14, **{fault: 0.1})
        dark = [rows_of(ran(rig, idle, seed))[0, 1] for seed in range(150)]
        assert np.mean(dark) / 1e14 == pytest.approx(0.1**2 / 2, rel=0.25)


@pytest.mark.parametrize("singles", [False, True])
@pytest.mark.parametrize(
    ("lab", "qubits"), [(replace(SIX, rows=SIXTEEN), 2), (SIX, 2), (BRIGHT, 2), (BRIGHT, 3)]
)
def test_every_layout_takes_all_the_faults_at_once(lab, qubits, singles):
    rho = imperfections.source_state(qubits, np.random.default_rng(1))[0]
    faults = {name: 0.02 for name, value in vars(Lab()).items() if value == 0}
    run = ran(lab, rho, singles=singles, wrong_count="digit", **faults)
    assert run.truth.trace() == pytest.approx(1)
    assert np.linalg.eigvalsh(run.truth).min() > 0


@pytest.mark.slow
def test_every_case_of_the_study_can_be_simulated():
    for name, case in CASES.items():
        run, _ = imperfections.simulated(name, 1, 1)
        assert (run.wrong is not None) == ("wrong_count" in case.causes)
