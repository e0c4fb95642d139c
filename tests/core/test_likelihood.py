"""The likelihood, against the paper's formula, NumPy, SciPy and long decimals."""

from decimal import Context, Decimal, localcontext
from functools import reduce

import numpy as np
import pytest
from scipy import special, stats

import rhobar
from rhobar import Experiment
from support import lab, paper, states
from support.runs import jacobian, log_likelihood, log_posterior, model_of, predicted
from support.variants import KNOWN, LEAKS, PAULI

RHO = states.lopsided_state(4)


def signal(model, rho, apparatus=()):
    return predicted(model, rho, apparatus).shares[0]


def poisson_less_saturated(counts, means):
    return (stats.poisson.logpmf(counts, means) - stats.poisson.logpmf(counts, counts)).sum()


@pytest.mark.parametrize("efficiencies", ["shared", "per-setting"])
@pytest.mark.parametrize("pair_number", ["flat", "scale-invariant", "known"])
def test_papers_formula_on_the_papers_table(efficiencies, pair_number):
    example, random = rhobar.example(), np.random.default_rng(1)
    coincidences, singles = example.coincidences.reshape(9, 4), example.singles
    pairs = 600_000 if pair_number == "known" else None
    counts = dict(zip(example.labels, coincidences, strict=True))
    data = Experiment.from_counts(counts, singles=singles, pairs=pairs)
    flat = pair_number == "flat"
    model = model_of(data, efficiencies, pair_prior="flat" if flat else "scale-invariant")
    effects = states.joint_effects([[states.PAULI_BASES[c] for c in row] for row in data.labels])
    gaps = []
    for rho in states.uniform_states(4, 5, random):
        values = random.uniform(0.05, 0.95, (1 if efficiencies == "shared" else 9, 4))
        each = np.broadcast_to(values, (9, 4))
        rows = zip(states.born(rho, effects), each, coincidences, singles, strict=True)
        expected = sum(paper.log_likelihood(*row, pair_power=flat, pairs=pairs) for row in rows)
        gaps.append(log_likelihood(model, rho, values.T) - expected)
    assert np.ptp(gaps) < 1e-7  # of values near 10⁶


def _layouts():
    random = np.random.default_rng(1)
    for dims in [(2,), (5,), (2, 2), (2, 3), (3, 2), (3, 3), (2, 2, 2), (2, 3, 2), (2, 2, 2, 2)]:
        grid = states.grid_settings(dims, 3 if len(dims) < 3 else 2, random)
        yield pytest.param(grid, id=f"{dims} grid")
        picked = [grid[i] for i in random.integers(len(grid), size=13)]
        yield pytest.param(picked, id=f"{dims} shuffled with repeats")
        yield pytest.param(states.scattered_settings(dims, 5, random), id=f"{dims} scattered")
    yield pytest.param(states.pauli_settings(3), id="Pauli")
    yield pytest.param(states.projector_settings(2), id="one detector")
    yield pytest.param([(a[:1], b) for a, b in PAULI], id="one detector and two")


LAYOUTS = list(_layouts())


def state_for(settings):
    return states.lopsided_state(np.prod([kets.shape[1] for kets in settings[0]]))


@pytest.mark.parametrize("settings", LAYOUTS)
def test_product_and_dense_kernels_give_borns_rule(settings):
    rho, effects = state_for(settings), states.joint_effects(settings)
    expected = states.born(rho, effects)
    counts = np.random.default_rng(2).poisson(100 * expected)
    bases = [[kets if len(kets) > 1 else kets[0] for kets in setting] for setting in settings]
    models = [
        model_of(Experiment.from_bases(bases, counts), source="constant"),
        model_of(Experiment.from_effects(effects, counts), source="constant"),
    ]
    x, basis = np.random.default_rng(3).normal(size=rho.size - 1), np.eye(len(rho), dtype=complex)
    for model in models:
        np.testing.assert_allclose(signal(model, rho), expected, atol=1e-14)
    product, dense = (log_posterior(model, x, basis) for model in models)
    assert product[0] == pytest.approx(dense[0], abs=1e-8)
    np.testing.assert_allclose(product[1], dense[1], atol=1e-8)


@pytest.mark.parametrize("qubits", [5, 6])
def test_halves_of_three_parties_give_borns_rule_and_its_gradient(qubits):
    """Their tables are split in two stages. The settings are shuffled, and some are left out."""
    random, d = np.random.default_rng(1), 2**qubits
    grid = states.grid_settings([2] * qubits, 3, random)
    settings = [grid[k] for k in random.permutation(len(grid))[:-20]]
    kets, rho = np.array([reduce(np.kron, each) for each in settings]), states.lopsided_state(d)
    expected = np.einsum("soi,soi->so", kets.conj() @ rho, kets).real
    model = model_of(Experiment.from_bases(settings, random.poisson(100 * expected)))
    np.testing.assert_allclose(signal(model, rho), expected, atol=1e-14)
    (x, move), basis = random.normal(size=(2, d * d - 1)) / d, np.eye(d, dtype=complex)
    numerical = jacobian(lambda t: log_posterior(model, x + t * move, basis)[0], np.zeros(1))
    assert log_posterior(model, x, basis)[1] @ move == pytest.approx(numerical[0], rel=1e-6)


@pytest.mark.parametrize("source", ["per-setting", "constant"])
@pytest.mark.parametrize("settings", [p for p in LAYOUTS if len(p.values[0][0]) > 1][::2])
def test_loss_patterns_are_poisson_at_the_best_rate(settings, source):
    rho, random = state_for(settings), np.random.default_rng(2)
    values = random.uniform(0.2, 0.9, (len(settings), sum(map(len, settings[0]))))
    time = random.uniform(1, 3, len(settings))
    chances = lab.pattern_probabilities(rho, settings, values)
    patterns = random.poisson(500 * chances)
    counts = patterns.reshape(len(settings), -1)[:, :-1]
    means = time[:, None] * chances.reshape(len(settings), -1)[:, :-1]
    axis = None if source == "constant" else 1
    means *= counts.sum(axis, keepdims=True) / means.sum(axis, keepdims=True)
    expected = pytest.approx(poisson_less_saturated(counts, means), abs=1e-7)
    data = lab.record(settings, patterns, time=time)
    assert log_likelihood(model_of(data, "per-setting", source=source), rho, values.T) == expected
    if not data.one_detector:
        assert log_likelihood(model_of(data, values, source=source), rho) == expected


def test_crosstalk_acts_before_the_efficiencies():
    data = lab.record(PAULI, lab.draw_patterns(RHO, PAULI, 100, KNOWN), crosstalk=LEAKS)
    expected = lab.pattern_probabilities(RHO, PAULI, KNOWN, LEAKS).reshape(9, 9)
    found = signal(model_of(data), RHO, KNOWN)
    np.testing.assert_allclose(found[:, :-1], expected[:, :-1], atol=1e-15)


def test_a_calibration_is_a_gaussian_measurement():
    data, errors = (
        lab.record(PAULI, lab.draw_patterns(RHO, PAULI, 100, KNOWN)),
        [0.1, 0.2, 0.3, 0.4],
    )
    values = np.array([0.6, 0.5, 0.9, 0.2])
    calibrated = log_likelihood(model_of(data, KNOWN, errors), RHO, values)
    expected = -0.5 * np.sum(((values - KNOWN) / errors) ** 2)
    assert calibrated - log_likelihood(model_of(data), RHO, values) == pytest.approx(expected)


@pytest.mark.parametrize("measured", [False, True], ids=["known rates", "Dark row"])
def test_dark_counts_add_to_the_means_of_lone_clicks(measured):
    time, rates = np.linspace(1, 3, 9), np.array([3.0, 5, 2, 4])
    lone = np.zeros((3, 3))
    lone[:2, 2], lone[2, :2] = rates[:2], rates[2:]
    source = 80 * lab.pattern_probabilities(RHO, PAULI, KNOWN).reshape(9, 9) * time[:, None]
    means = source + np.outer(time, lone)
    counts = np.random.default_rng(1).poisson(means)
    expected = poisson_less_saturated(counts[:, :-1], means[:, :-1])
    apparatus = [*KNOWN, *np.log(source[:, :-1].sum(axis=1))]
    if measured:
        dark = np.random.default_rng(2).poisson(5 * lone)
        data = lab.record(PAULI, counts.reshape(9, 3, 3), dark_patterns=dark, time=[*time, 5])
        apparatus += list(np.log(5 * rates))
        expected += poisson_less_saturated(dark, 5 * lone)
    else:
        data = lab.record(PAULI, counts.reshape(9, 3, 3), dark_rates=rates, time=time)
    assert log_likelihood(model_of(data), RHO, apparatus) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("pairs", [3, 100, 100_000])
@pytest.mark.parametrize("scatter", [1e-9, 0.003, 0.05, 0.4, 0.95])
def test_excess_noise_is_negative_binomial(scatter, pairs):
    means = pairs * states.born(RHO, states.joint_effects(PAULI))
    patterns = lab.draw_patterns(RHO, PAULI, 1.03 * pairs)
    counts = lab.coincidences_of(patterns)
    if scatter < 1e-6:  # SciPy has no digits left here, and the limit is Poisson.
        expected = poisson_less_saturated(counts, means)
    else:
        shape = scatter**-2
        expected = stats.nbinom.logpmf(counts, shape, shape / (shape + means)).sum()
        expected -= stats.poisson.logpmf(counts, counts).sum()
    model = model_of(lab.record_coincidences(PAULI, patterns), noise="excess")
    found = log_likelihood(model, RHO, [*[np.log(pairs)] * 9, special.logit(scatter)])
    assert found == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("pairs", "efficiencies", "tolerance"),
    [(1e12, KNOWN, 1.5e-3), (1e16, np.multiply(KNOWN, 1e-12), 1e-8)],
    ids=["10¹² counts", "10⁻¹² efficiencies"],
)
def test_extremes_keep_their_precision(pairs, efficiencies, tolerance):
    """Unshifted, 10¹³ counts would sum to 10¹³ nats, and 1 − g would keep four digits."""
    chances = lab.pattern_probabilities(RHO, PAULI, efficiencies).reshape(9, 9)
    chances[:, -1] = 0
    counts = np.random.default_rng(1).poisson(pairs * chances)
    with localcontext(Context(prec=50)):
        expected = Decimal(0)
        for row, shares in zip(counts.tolist(), chances.tolist(), strict=True):
            rate = sum(row) / sum(map(Decimal, shares))
            terms = zip(row, map(Decimal, shares), strict=True)
            expected += sum(count * (rate * share / count).ln() for count, share in terms if count)
    model = model_of(lab.record(PAULI, counts.reshape(9, 3, 3)))
    assert log_likelihood(model, RHO, efficiencies) == pytest.approx(float(expected), abs=tolerance)
