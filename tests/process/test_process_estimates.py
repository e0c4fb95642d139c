"""Estimates of processes against their truth: loss, qudits, the apparatus, ranks and coverage."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import calibration
import channels
import processes
import rhobar
from rhobar import FitWarning, PriorWarning, ProcessExperiment
from study import column
from support.gates import fit, fit_in_full, lopsided, miss

GATE, KRAUS = lopsided()
FILTER = np.array([[[1, 0.1j], [-0.1j, 0.7]]])


def generator(seed=1):
    return np.random.default_rng(seed)


def counts_of(chances, photons, factors=1):
    random = generator()
    return {key: random.poisson(photons * factors * each) for key, each in chances.items()}


@pytest.mark.slow
@pytest.mark.parametrize("model", ["one qubit", "one qubit, lossy"])
def test_ranks_are_uniform_unless_the_error_bars_are_too_small(model):
    right, wrong = (
        [processes.rank_trial(model, is_wrong, 2, k) for k in range(sets)]
        for is_wrong, sets in ((False, 50), (True, 25))
    )
    assert calibration.is_calibrated(right)
    assert not calibration.is_calibrated(wrong)


@pytest.mark.slow
def test_the_fidelity_to_quote_covers_the_truth():
    cases = product(processes.NOISES, processes.ERRORS, range(6))
    records = [processes.coverage_trial(1, noise, error, 2, k) for noise, error, k in cases]
    # Three standard errors below 90%.
    assert column(records, "quoted", "covered").mean() > 0.78


@pytest.mark.slow
@pytest.mark.parametrize("side", ["before", "after"])
def test_thermal_qubits_neither_stall_nor_bias_a_cz_gate(side):
    gate, noise = np.diag([1, 1, 1, -1 + 0j]), channels.thermal(2, 0.01)
    kraus = gate @ noise if side == "before" else noise @ gate
    data, truth = (
        channels.measured(kraus, 1000, generator()),
        channels.process_fidelity(kraus, gate),
    )
    result, flat = fit(data, ess=100), fit(data, ess=50, prior="uniform")
    assert result.diagnostics.converged
    assert not result.diagnostics.prior_changed
    found, control = result.process_fidelity(gate), flat.process_fidelity(gate)
    assert abs(found.mean - truth) < 3 * found.std
    assert abs(control.mean - truth) > 3 * control.std
    # Only a prior that can give this noise with few unknowns is much surer than the counts alone.
    assert found.std < 0.5 * result.unbiased_process_fidelity(gate).std


def test_loss_that_is_the_same_for_every_input_is_no_warning():
    result = fit_in_full(channels.counted(np.sqrt(0.98) * KRAUS, 5000, generator()), ess=100)
    assert not result.imperfections


@pytest.mark.slow
def test_the_unbiased_error_bar_is_the_scatter_of_the_estimate():
    random, truth = generator(), channels.process_fidelity(KRAUS, GATE)
    result = fit(channels.measured(KRAUS, 500, random))
    runs = [replace(result, data=channels.measured(KRAUS, 500, random)) for _ in range(150)]
    found = [each.unbiased_process_fidelity(GATE) for each in runs]
    scores = np.array([(each.mean - truth) / each.std for each in found])
    assert abs(scores.mean()) < 3 / np.sqrt(150)
    assert abs(scores.std() - 1) < 3 / np.sqrt(300)
    average = runs[0].unbiased_average_gate_fidelity(GATE)
    assert (average.mean, average.std) == pytest.approx(
        ((2 * found[0].mean + 1) / 3, found[0].std / 1.5)
    )


@pytest.mark.parametrize(
    "options",
    [{"prior": "uniform"}, {"sampler": "nuts"}, {"sampler": "slice"}, {"sampler": "ridge"}],
)
def test_every_sampler_takes_a_process(options):
    result = fit(channels.measured(KRAUS, 300, generator()), ess=100, **options)
    assert miss(result, KRAUS) < 4 < miss(result, KRAUS.conj())
    np.testing.assert_allclose(result.ptm.mean[0], [1, 0, 0, 0], atol=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("analysers", ["ZXY", "HVDARL"])
def test_a_lossy_process_is_found_or_warned_of(analysers):
    kraus = channels.then(FILTER, KRAUS)
    data = channels.counted(kraus, 5000, generator(), analysers=analysers)
    result = fit_in_full(data, lossy=True)
    assert miss(result, kraus) < 4
    assert result.process_fidelity(GATE @ FILTER[0]).mean > 0.9
    passed, expected = result.transmission("V"), 2 * 0.5 / np.sum(np.abs(FILTER) ** 2)
    assert abs(passed.mean - expected) < 3 * passed.std < 0.03
    assert np.trace(result.output("V").mean) == pytest.approx(1)
    np.testing.assert_allclose(result.output("-i").mean, result.output([1, -1j]).mean)
    with pytest.warns(FitWarning, match=r"pass 5\d% less of one input.*lossy=True"):
        fit_in_full(data, ess=100)


def test_loss_shows_in_the_output_states_when_every_setting_runs_to_one_total():
    kraus = channels.then(FILTER, GATE[np.newaxis])
    data = channels.measured(kraus, 3000, generator(), "HVDARL")
    result = fit(data, lossy=True)
    assert miss(result, kraus) < 4 < miss(fit(data, lossy=True, source="constant"), kraus)
    with pytest.warns(FitWarning, match="lossy=True"):
        fit_in_full(data, ess=100)
    assert "less of one input" in rhobar.diagnose(data).conclusion


def test_a_source_that_is_brighter_for_some_preparations():
    chances = channels.chances(KRAUS, "HVDARL", "HVDARL")
    brightness = dict(zip("HVDARL", (1.2, 1.15, 0.9, 0.85, 1.0, 1.05), strict=True))
    counts = counts_of({key: each * brightness[key[0]] for key, each in chances.items()}, 5000)
    data = ProcessExperiment.from_counts(counts)
    result = fit_in_full(data)
    assert list(result.imperfections) == ["brightness"]
    assert miss(result, KRAUS) < 4
    assert "With the state that row" in result.summary(full=True)
    with pytest.warns(FitWarning):
        fit(data, checks=True)


def test_a_qutrit_with_general_measurements():
    random = generator()
    gate = channels.haar_unitary(3, random)
    kraus = np.array([np.diag([1, 1, 0.8]), 0.6 * np.eye(3, k=2)]) @ gate
    kets = [channels.haar_unitary(3, random)[0] for _ in range(12)]
    bases = [channels.haar_unitary(3, random) for _ in range(5)]
    rows = list(product(kets, bases))
    counts = [
        random.multinomial(2000, (np.abs(kraus @ k @ b.conj().T) ** 2).sum(0)) for k, b in rows
    ]
    effects = [np.einsum("oi,oj->oij", basis, basis.conj()) for _, basis in rows]
    result = fit(ProcessExperiment.from_effects([k for k, _ in rows], effects, counts), ess=100)
    assert miss(result, kraus) < 4.5 < miss(result, kraus.conj())
    assert result.operator_names[:3] == ["I", "X01", "Y01"]
    assert np.trace(result.chi.mean) == pytest.approx(3)
    assert np.sum(result.ptm.draws[0, 0, 1:, 1:] ** 2) / 8 == pytest.approx(
        result.unitarity().draws[0, 0]
    )


def test_efficiencies_backgrounds_and_crosstalk_are_taken_off_the_process():
    chances, mixing = channels.chances(KRAUS, "HVDARL"), np.array([[0.95, 0.1], [0.05, 0.9]])
    uneven = counts_of(chances, 20_000, np.array([1, 0.7]))
    noisy = counts_of({key: each + 0.04 for key, each in chances.items()}, 20_000)
    mixed = counts_of({key: mixing @ each for key, each in chances.items()}, 20_000)
    for counts, known, options in (
        (uneven, {}, {"efficiencies": "shared"}),
        (uneven, {"efficiencies": [0.5, 0.35]}, {}),
        (noisy, {"dark_rates": 800}, {}),
        (mixed, {"crosstalk": [mixing]}, {}),
    ):
        modelled = fit(ProcessExperiment.from_counts(counts, **known), ess=100, **options)
        ignored = fit(ProcessExperiment.from_counts(counts), ess=100)
        assert miss(modelled, KRAUS) < 4 < miss(ignored, KRAUS) / 2


@pytest.mark.slow
def test_singles_give_the_efficiencies_of_a_two_qubit_gate():
    random, efficiencies, kraus = generator(), np.array([0.6, 0.4, 0.3, 0.5]), lopsided(2)[1]
    first, second = (np.vstack([np.diag(each), 1 - each]) for each in efficiencies.reshape(2, 2))
    counts, singles = {}, {}
    for key, each in channels.chances(kraus).items():
        table = random.poisson(2000 * first @ each.reshape(2, 2) @ second.T)
        counts[key], singles[key] = table[:2, :2].ravel(), [*table[:2].sum(1), *table[:, :2].sum(0)]
    result = fit_in_full(ProcessExperiment.from_counts(counts, singles=singles), ess=100)
    assert np.abs((result.efficiencies.mean - efficiencies) / result.efficiencies.std).max() < 3.5
    assert result.efficiencies.std.max() < 0.003
    assert miss(result, kraus) < 4.5


def test_a_preparation_that_is_off_is_found_and_named():
    chances, turn = channels.chances(KRAUS, "HVDARL"), np.diag([1, np.exp(0.12j)])[np.newaxis]
    off = channels.chances(channels.then(turn, KRAUS), "D")
    data = ProcessExperiment.from_counts(counts_of(chances | off, 100_000))
    result = fit_in_full(data)
    assert result.imperfections.sentences["misalignment"].startswith("A's prepared D state is")
    truth = np.sum(np.abs(channels.choi(KRAUS)) ** 2) / 4
    purity = result.quantity(lambda choi: np.sum(np.abs(choi) ** 2) / 4)
    assert abs(purity.mean - truth) < 3 * purity.std
    with pytest.warns(FitWarning, match="do not fit"):
        fit(data, checks=True)


@pytest.mark.slow
def test_circular_labels_that_disagree_are_named_as_a_slip():
    chances = channels.chances(lopsided(error=0.02)[1], "HVDARL", "HVDARL")
    swapped = {
        (p.translate(str.maketrans("RL", "LR")), m): each for (p, m), each in chances.items()
    }
    data = ProcessExperiment.from_counts(counts_of(swapped, 2000))
    with pytest.warns(rhobar.RhobarWarning) as heard:
        fit_in_full(data, ess=50, max_seconds=20)
    assert any("R and L mean the opposite" in str(each.message) for each in heard)
    assert "R and L mean the opposite" in rhobar.diagnose(data).conclusion


def test_too_few_preparations_are_reported():
    with pytest.warns(PriorWarning, match="directions of the process free"):
        result = fit_in_full(channels.measured(KRAUS, 200, generator(), "HVD"), ess=100)
    assert result.free_directions == 3
    assert "leave 3 of the 12 directions of the process free; prepare" in result.summary()
    with pytest.raises(rhobar.InputError, match="do not span it"):
        result.unbiased_process_fidelity(GATE)


@pytest.mark.slow
@pytest.mark.parametrize(
    "kraus",
    [
        np.eye(2)[None],
        np.array([np.diag([1, 0]), np.eye(2, k=1)]),
        channels.depolarising(1, 0.75),
        np.array([np.diag([1, 0]), np.diag([0, 1])]),
    ],
)
def test_channels_at_the_extremes_converge(kraus):
    result = fit(channels.measured(kraus + 0j, 2000, generator()), ess=100, imperfections="auto")
    assert not result.imperfections
    assert np.abs(result.mean - channels.choi(kraus)).max() < 0.04
