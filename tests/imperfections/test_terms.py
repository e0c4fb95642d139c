"""Each term's mean counts against plain NumPy, its ranks, and the option that names it."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

import calibration
import imperfection_ranks
import rhobar
from rhobar._core import kernels, packed
from rhobar.experiment.patterns import inclusive_counts, pattern_orders
from rhobar.inference.model import Term
from rhobar.inference.problem import Problem
from rhobar.options.table import Request
from support import lab, states
from support.runs import quietly, run
from support.variants import KNOWN, variant

DIMS = [(2, 2), (2, 3), (2, 2, 2)]


def set_up(dims):
    """A state, settings, known efficiencies, and the model of counts that record every order."""
    random = np.random.default_rng(1)
    settings, rho = states.grid_settings(dims, 3, random), states.lopsided_state(np.prod(dims))
    known = np.resize(KNOWN, sum(dims))
    data = lab.record(settings, lab.draw_patterns(rho, settings, 100, known))
    model = Problem(data, Request(efficiencies=known, prior="uniform")).model
    return rho, settings, known, model, random


def with_errors(model, flaw, rho, errors):
    """The patterns' probabilities, with one unknown for each error."""
    core = replace(model, terms=(Term("term", flaw, 1, 0, np.zeros((0, 0))),)).core
    shares = kernels.Response(core).means(rho[None], np.array([errors]))[0][0]
    return shares.reshape(-1, *[count + 1 for count in model.detectors])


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
    found = with_errors(model, "turn", rho, errors)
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
    still = with_errors(model, "turn", mixed + 0j, 0 * errors)
    np.testing.assert_allclose(with_errors(model, "turn", mixed + 0j, errors), still, atol=1e-14)
    assert with_errors(model, "turn", pure, errors).min() >= 0


@pytest.mark.parametrize("dims", DIMS)
def test_throughput_scales_each_detector_behind_each_analyser(dims):
    rho, settings, known, model, random = set_up(dims)
    gains = [0.1 * random.normal(size=(3, d)) for d in dims]
    by_row = np.hstack([own[chosen] for own, chosen in zip(gains, model.choices.T, strict=True)])
    expected = lab.pattern_probabilities(rho, settings, known * np.exp(by_row))
    found = with_errors(model, "throughput", rho, np.concatenate([each.ravel() for each in gains]))
    np.testing.assert_allclose(recorded(found), recorded(expected), atol=1e-14)


@pytest.mark.parametrize("dims", DIMS)
@pytest.mark.parametrize(("flaw", "least_order"), [("drift", 1), ("pairing", 2)])
def test_a_rows_factor_reaches_the_counters_that_it_should(dims, flaw, least_order):
    rho, settings, known, model, random = set_up(dims)
    errors = 0.1 * random.normal(size=len(settings))
    ideal = inclusive_counts(lab.pattern_probabilities(rho, settings, known), len(dims))
    expected = ideal * lab.per_setting(np.exp(errors), ideal) ** (
        pattern_orders(dims) >= least_order
    )
    found = inclusive_counts(with_errors(model, flaw, rho, errors), len(dims))
    np.testing.assert_allclose(recorded(found), recorded(expected), atol=1e-14)


@pytest.mark.parametrize("dims", DIMS)
def test_unpaired_light_reaches_the_singles_alone(dims):
    rho, settings, known, model, _ = set_up(dims)
    lights = [0.3 * states.lopsided_state(d, seed=k) for k, d in enumerate(dims)]
    expected = lab.pattern_probabilities(rho, settings, known)
    for party, (light, own) in enumerate(
        zip(lights, np.split(known, np.cumsum(dims)[:-1]), strict=True)
    ):
        alone = lab.pattern_probabilities(light, [[each[party]] for each in settings], own)
        others_lost = [slice(-1) if k == party else -1 for k in range(len(dims))]
        expected[(slice(None), *others_lost)] += alone[:, :-1]
    found = with_errors(model, "unpaired", rho, np.concatenate([packed(each) for each in lights]))
    np.testing.assert_allclose(recorded(found), recorded(expected), atol=1e-14)


def test_an_empty_count_does_not_reward_a_negative_mean():
    data = rhobar.simulate([1, 0, 0, 0], 10_000, KNOWN, seed=1)
    post = run(data, imperfections={"unpaired": 0.3})
    assert post.fidelity("HH").mean > 0.99
    assert np.abs(post.efficiencies.mean[0, 0] - KNOWN[0]) < 0.03


def test_a_size_that_the_sampler_infers_has_students_prior():
    data, _ = variant("shared")
    model = Problem(data, Request(imperfections="pairing", prior="uniform")).model
    response, student = kernels.Response(model.core), stats.multivariate_t(np.zeros(9), df=3)
    points = [np.concatenate([KNOWN, scale * np.arange(9.0)]) for scale in (0.1, 0.7)]
    first, second = (response.log_prior(x)[0] - student.logpdf(x[4:]) for x in points)
    assert first == pytest.approx(second)


@pytest.mark.parametrize("case", [each for each in imperfection_ranks.CASES if "known" in each])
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
        ("shared", {"angle_error": 1}, "not given by plate angles"),
        ("plate errors", {"retardance_error": -1}, "degrees, from 0 to 10"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(rhobar.InputError, match=message):
        rhobar.estimate(variant(name)[0], **options)
