"""Each term's mean counts against plain NumPy, its ranks, and the option that names it."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

import calibration
import imperfection_ranks
import rhobar
from rhobar import measures
from rhobar._core import packed
from rhobar.experiment.patterns import inclusive_counts, pattern_orders
from rhobar.inference.model import Fault
from rhobar.inference.problem import Problem
from rhobar.options.table import Request
from support import lab, states
from support.runs import jacobian, log_likelihood, predicted, quietly, run
from support.variants import ALL, KNOWN, variant

DIMS = [(2, 2), (2, 3), (2, 2, 2)]


def set_up(dims):
    """A state, settings, known efficiencies, and the model of counts that record every order."""
    random = np.random.default_rng(1)
    settings, rho = states.grid_settings(dims, 3, random), states.lopsided_state(np.prod(dims))
    known = np.resize(KNOWN, sum(dims))
    data = lab.record(settings, lab.draw_patterns(rho, settings, 100, known))
    model = Problem(data, Request(efficiencies=known, prior="uniform")).model
    return rho, settings, known, model, random


def patterns_with(model, rho, unknowns, **parts):
    """The patterns' probabilities, and the last fault's errors as factors."""
    core = replace(model, **parts).core
    shares = predicted(core, rho, unknowns).shares[0]
    factors = [1 + each.values()[0] / 100 for each in core.outputs(np.array([unknowns]))]
    return shares.reshape(-1, *[count + 1 for count in model.detectors]), *factors[-1:]


def with_turns(model, rho, errors):
    """With one unknown for each packed entry of each analyser's generator."""
    return patterns_with(model, rho, errors, plates=(np.eye(len(errors)), np.zeros((0, 0))))[0]


def with_fault(model, rho, fault, random):
    """At random unknowns, which come first."""
    model = replace(model, faults=(fault,), constant_source=True)
    unknowns = random.normal(size=len(model.core.start()))
    return unknowns, *patterns_with(model, rho, unknowns)


def gell_mann(d):
    """Halved, in the core's order: the diagonal ones, and then row by row."""
    unit = np.eye(d)
    found = [
        np.diag([1] * j + [-j] + [0] * (d - 1 - j)) / np.sqrt(2 * j * (j + 1)) for j in range(1, d)
    ]
    for i, j in (each for each in np.ndindex(d, d) if each[0] != each[1]):
        half = np.outer(unit[i], unit[j]) * (0.5 if i > j else -0.5j)
        found.append(half + half.conj().T)
    return np.array(found)


def recorded(patterns):
    return patterns.reshape(len(patterns), -1)[:, :-1]


def hermitian(size, random):
    matrix = states.complex_normal(random, size, size)
    return matrix + matrix.conj().T


@pytest.mark.parametrize("dims", DIMS)
def test_each_analyser_is_turned_by_its_own_unitary(dims):
    rho, settings, known, model, random = set_up(dims)
    turns = [[1e-4 * hermitian(d, random) for _ in range(3)] for d in dims]
    errors = np.concatenate([packed(np.array(each)).ravel() for each in turns])
    turned = [
        [kets @ expm(-1j * own[k]).T for kets, own, k in zip(setting, turns, choices, strict=True)]
        for setting, choices in zip(settings, model.choices, strict=True)
    ]
    ideal, expected = (lab.pattern_probabilities(rho, each, known) for each in (settings, turned))
    found = with_turns(model, rho, errors)
    assert (
        np.abs(recorded(found - expected)).max() < 2e-3 * np.abs(recorded(ideal - expected)).max()
    )


@pytest.mark.parametrize("dims", DIMS)
def test_a_large_turn_is_still_unitary(dims):
    *_, model, random = set_up(dims)
    errors = 3 * random.normal(size=3 * sum(d * d for d in dims))
    pure, mixed = (
        states.lopsided_state(np.prod(dims), noise=0),
        np.eye(np.prod(dims)) / np.prod(dims),
    )
    still = with_turns(model, mixed + 0j, 0 * errors)
    np.testing.assert_allclose(with_turns(model, mixed + 0j, errors), still, atol=1e-14)
    assert with_turns(model, pure, errors).min() >= 0


@pytest.mark.parametrize("dims", DIMS)
def test_throughput_scales_each_detector_behind_each_analyser(dims):
    rho, settings, known, model, random = set_up(dims)
    _, found, factors = with_fault(model, rho, Fault("throughput", 0.1), random)
    gains = [each.reshape(3, -1) for each in np.split(factors, 3 * np.cumsum(dims)[:-1])]
    by_row = np.hstack([own[chosen] for own, chosen in zip(gains, model.choices.T, strict=True)])
    expected = lab.pattern_probabilities(rho, settings, known * by_row)
    assert np.ptp(factors) > 0.1
    np.testing.assert_allclose(recorded(found), recorded(expected), atol=1e-14)


@pytest.mark.parametrize("dims", DIMS)
@pytest.mark.parametrize(
    ("name", "least_order"), [("drift", 1), ("rate_wander", 1), ("pairing", 2)]
)
def test_a_rows_factor_reaches_the_counters_that_it_should(dims, name, least_order):
    rho, settings, known, model, random = set_up(dims)
    _, found, factors = with_fault(model, rho, Fault(name, 0.03), random)
    assert np.ptp(factors) > 0.03
    ideal = inclusive_counts(lab.pattern_probabilities(rho, settings, known), len(dims))
    expected = ideal * lab.per_setting(factors, ideal) ** (pattern_orders(dims) >= least_order)
    found = inclusive_counts(found, len(dims))
    np.testing.assert_allclose(recorded(found), recorded(expected), atol=1e-14)


@pytest.mark.parametrize("dims", DIMS)
def test_unpaired_light_reaches_the_singles_alone(dims):
    rho, settings, known, model, random = set_up(dims)
    unknowns, found = with_fault(model, rho, Fault("unpaired", 0.01), random)
    lights = [
        0.01 * np.tensordot(own, [*gell_mann(d), np.eye(d) / d], 1)
        for own, d in zip(np.split(unknowns, np.cumsum(np.square(dims))[:-1]), dims, strict=True)
    ]
    expected = lab.pattern_probabilities(rho, settings, known)
    for party, (light, own) in enumerate(
        zip(lights, np.split(known, np.cumsum(dims)[:-1]), strict=True)
    ):
        kets = np.array([each[party] for each in settings])
        alone = own * np.einsum("soi,ij,soj->so", kets.conj(), light, kets).real
        others_lost = [slice(-1) if k == party else -1 for k in range(len(dims))]
        expected[(slice(None), *others_lost)] += alone
    np.testing.assert_allclose(recorded(found), recorded(expected), atol=1e-14)


@pytest.mark.parametrize("dims", DIMS)
def test_a_wrong_count_changes_one_number_of_the_table(dims):
    rho, settings, known, model, random = set_up(dims)
    ideal = inclusive_counts(lab.pattern_probabilities(rho, settings, known), len(dims))
    for pattern in range(model.counts.shape[1] - 1):
        fault = Fault("wrong_count", 0.01, (4 + pattern * len(settings),))
        _, found, (factor,) = with_fault(model, rho, fault, random)
        expected = recorded(ideal).copy()
        expected[4, pattern] *= factor
        assert factor != 1
        np.testing.assert_allclose(
            recorded(inclusive_counts(found, len(dims))), expected, atol=1e-14
        )


@pytest.mark.parametrize("dims", DIMS[:2])
@pytest.mark.parametrize("name", ["wander", "phase_wander"])
def test_a_wandering_state_is_turned_row_by_row_and_reported_as_its_mean(dims, name):
    rho, settings, known, model, random = set_up(dims)
    rows, fault = len(settings), Fault(name, 0.02)
    unknowns, found, _ = with_fault(model, rho, fault, random)
    paces = np.pi * np.arange(1, rows) / rows
    modes = np.cos(np.outer(np.arange(rows) + 0.5, paces)) / np.sin(paces / 2)
    modes /= np.sqrt(np.sum(modes**2) / rows)
    steps = np.eye(rows).cumsum(axis=0)
    steps -= steps.mean(axis=0)
    walk = steps @ steps.T  # The modes are those of a random walk about its mean.
    np.testing.assert_allclose(modes @ modes.T, walk * rows / walk.trace(), atol=1e-12)
    bases = [gell_mann(d)[: d * d - 1 if name == "wander" else d - 1] for d in dims]
    parts = np.split(unknowns, [len(bases[0]) * (rows - 1)])
    turns = [
        expm(1j * fault.size * np.tensordot(modes @ own.reshape(rows - 1, -1), basis, 1))
        for own, basis in zip(parts, bases, strict=True)
    ]
    turned = [each @ rho @ each.conj().T for each in map(np.kron, *turns)]
    ideal = lab.pattern_probabilities(rho, settings, known)
    expected = np.concatenate(
        [lab.pattern_probabilities(a, [b], known) for a, b in zip(turned, settings, strict=True)]
    )
    assert np.abs(recorded(found - expected)).max() < 0.05 * np.abs(ideal - expected).max()
    mean, reported = (
        np.mean(turned, axis=0),
        replace(model, faults=(fault,)).core.reported(rho, unknowns),
    )
    if name == "phase_wander":  # Turns about several axes agree only to first order.
        assert np.abs(reported - mean).max() < 0.01 * np.abs(rho - mean).max()
    assert measures.purity(rho) - measures.purity(reported) == pytest.approx(
        measures.purity(rho) - measures.purity(mean), rel=0.03
    )


@pytest.mark.parametrize("name", [*ALL, "wrong counts"])
def test_the_slopes_of_every_mean_are_those_of_finite_differences(name):
    data, options = variant("dark row" if name == "wrong counts" else name)
    model = Problem(data, Request.of(options | {"prior": "uniform"})).model
    if name == "wrong counts":
        model = replace(model, faults=(Fault("wrong_count", 0.05, (3, 21, 22, 30, 66)),))
    rho, start = states.lopsided_state(data.dimension, noise=0.5), model.core.start()
    unknowns = start + 0.05 * np.random.default_rng(1).uniform(size=len(start))
    is_fitted = np.ones(len(start), dtype=bool)
    for block in ("log_signal", "logit_scatter"):
        is_fitted[model.places.get(block, slice(0))] = False

    def means(values):
        found = predicted(model.core, rho, values)
        return (found.shares + (0 if found.backgrounds is None else found.backgrounds))[0].T.ravel()

    slopes = model.core.mean_slopes(rho, unknowns)
    assert slopes.shape == (model.counts.size, is_fitted.sum())
    if slopes.size:
        np.testing.assert_allclose(slopes.T, jacobian(means, unknowns)[is_fitted], 1e-6, 1e-8)


@pytest.mark.slow
def test_an_empty_count_does_not_reward_a_negative_mean():
    data = rhobar.simulate([1, 0, 0, 0], 10_000, KNOWN, seed=1)
    post = run(data, imperfections={"unpaired": 0.3})
    assert post.fidelity("HH").mean > 0.99
    assert np.abs(post.efficiencies.mean[0, 0] - KNOWN[0]) < 0.03


def test_a_size_that_the_sampler_infers_has_students_prior():
    data, _ = variant("shared")
    model = Problem(data, Request(imperfections="pairing", prior="uniform")).model
    known, student = (
        replace(model, faults=(Fault("pairing", 0.01),)),
        stats.multivariate_t(np.zeros(9), df=3),
    )
    first, second = (
        log_likelihood(model.core, np.eye(4) / 4, x)
        - log_likelihood(known.core, np.eye(4) / 4, x)
        - student.logpdf(x[4:])
        + stats.norm.logpdf(x[4:]).sum()
        for x in (np.concatenate([KNOWN, scale * np.arange(9.0)]) for scale in (0.1, 0.7))
    )
    assert first == pytest.approx(second)


@pytest.mark.parametrize("case", [each for each in imperfection_ranks.CASES if "known" in each])
@pytest.mark.slow
def test_ranks_are_uniform_unless_the_size_is_understated(case):
    right = [imperfection_ranks.trial(case, False, 1, i) for i in range(40)]
    wrong = [imperfection_ranks.trial(case, True, 1, i) for i in range(60)]
    assert calibration.is_calibrated(right), calibration.p_values(right)
    assert not calibration.is_calibrated(wrong), calibration.p_values(wrong)


def test_named_terms_bring_the_model_that_they_need_and_the_options_repeat_the_run():
    data, _ = variant("one detector, singles")
    post = quietly(data, imperfections={"drift": 0.02, "unpaired": None}, draws=20, seed=1)
    assert (post.options.efficiencies, post.options.source) == ("shared", "constant")
    assert list(post.imperfections) == ["unpaired", "drift"]
    assert post.imperfections["drift"].mean == pytest.approx(0.02)
    assert post.imperfections["unpaired"].std > 0
    np.testing.assert_array_equal(quietly(data, **asdict(post.options)).draws, post.draws)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("equal", {"imperfections": "unpaired"}, "needs the singles and coincidences"),
        ("shared", {"imperfections": ["pairing"], "use_singles": False}, "does not fit"),
        ("shared", {"imperfections": ["drift"], "source": "per-setting"}, "source='constant'"),
        ("shared", {"imperfections": ["drfit"]}, "expected one of 'unpaired'"),
        ("shared", {"imperfections": {"drift": 3}}, "as a fraction or in radians, got 3"),
        ("shared", {"imperfections": {"drift": float("nan")}}, "positive number"),
        ("shared", {"imperfections": True}, "a list of names"),
        ("one qutrit", {"angle_error": 1}, "waveplates act on qubits"),
        ("plate errors", {"retardance_error": -1}, "degrees, from 0 to 10"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(rhobar.InputError, match=message):
        rhobar.estimate(variant(name)[0], **options)
