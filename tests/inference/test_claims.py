"""Arithmetic on quantities, and probabilities that claim no more than the draws show."""

import pickle

import numpy as np
import pytest
from scipy import stats

import rhobar
from rhobar import InputError, Quantity
from rhobar.report.record import record
from support.lab_files import noisy
from support.runs import quietly, run

BELL = noisy([1, 0, 0, 1], 0.9)
DATA = rhobar.simulate(BELL, 2000, seed=1)


@pytest.fixture(scope="module")
def post():
    return run(DATA, ess=1000)


def normal(*shape, seed=0):
    return Quantity(np.random.default_rng(seed).normal(size=(4, 1000, *shape)))


def test_within_one_posterior_draws_are_paired(post):
    np.testing.assert_allclose((post.purity() + post.linear_entropy()).draws, 1)
    np.testing.assert_allclose((post.concurrence() ** 2).draws, post.tangle().draws)
    np.testing.assert_allclose(
        np.sqrt(post.fidelity("phi+")).draws, post.root_fidelity("phi+").draws
    )
    np.testing.assert_allclose(sum(post.eigenvalues()).draws, 1)
    own = post.quantity(lambda rho: abs(rho[0, 3]))
    assert (abs(post.rho[0, 3]) - own).std < 1e-15


def test_a_saved_or_pickled_posterior_is_still_the_same_one(tmp_path):
    post = run(DATA, seed=987)
    post.save(tmp_path / "a.rhobar")
    for again in (rhobar.load(tmp_path / "a.rhobar"), pickle.loads(pickle.dumps(post))):
        assert (again.purity() - post.purity()).std == 0


@pytest.mark.parametrize("shots", [2000, 2001])
def test_two_posteriors_are_independent_even_under_one_seed(shots):
    data = DATA, rhobar.simulate(BELL, shots, seed=1)
    a, b = (run(each, prior="uniform", draws=1000).purity() for each in data)
    expected, tolerance = np.hypot(a.std, b.std), 4 / np.sqrt(2 * a.draws.size)
    assert (a - b).std == pytest.approx(expected, rel=tolerance)
    assert (a - b).mean == pytest.approx(a.mean - b.mean, abs=1e-12)
    # The control: by position, the seed ties two runs on the same counts together.
    assert np.array_equal(a.draws, b.draws) == (shots == 2000)


def test_pairing_survives_mixing_in_any_order(post):
    other, third = run(DATA, draws=700, seed=2), run(DATA, draws=900, chains=3, seed=3)
    purities = post.purity() - other.purity() + third.purity()
    entropies = third.linear_entropy() - other.linear_entropy() + post.linear_entropy()
    np.testing.assert_allclose((purities + entropies).draws, 1)
    assert purities.std > 1.5 * post.purity().std


def test_a_measure_on_fewer_draws_pairs_with_its_own():
    data = rhobar.simulate(noisy([1, 0, 0, 0, 0, 0, 0, 1], 0.9), 300, seed=1)
    post, other = (run(data, seed=seed, prior="uniform", draws=700) for seed in (1, 2))
    local, plain = post.local_fidelity("ghz"), post.fidelity("ghz")
    assert local.draws.size < plain.draws.size
    for gain in (local - plain, (local + other.purity()) - (plain + other.purity())):
        assert gain.draws.min() > -1e-9
        assert gain.std < 0.3 * plain.std


def test_values_broadcast_behind_the_draws():
    one, vector = normal(), normal(4, seed=1)
    np.testing.assert_array_equal((one * vector).draws, one.draws[..., None] * vector.draws)
    np.testing.assert_array_equal((np.arange(4) - one).draws, np.arange(4) - one.draws[..., None])
    np.testing.assert_array_equal((1 / one).draws, 1 / one.draws)
    np.testing.assert_array_equal((2**-one).draws, 2**-one.draws)
    assert (np.float64(2) * one).std == pytest.approx(2 * one.std)


def test_what_cannot_be_combined_is_refused(post):
    with pytest.raises(InputError, match="do not match"):
        normal(3) + normal(4)
    with pytest.raises(InputError, match="same chains and draws"):
        Quantity(np.ones((1, 7))) + post.purity()
    for other in ("1", None, post.unbiased_fidelity("phi+")):
        with pytest.raises(TypeError):
            post.purity() - other
    with pytest.raises(TypeError):
        np.greater(post.purity(), 0.5)


def test_a_probability_is_the_share_of_the_draws():
    tolerance = 4 * 0.5 / np.sqrt(4000)
    assert normal().probability(above=1) == pytest.approx(stats.norm.sf(1), abs=tolerance)
    assert normal().probability(below=1) == pytest.approx(stats.norm.cdf(1), abs=tolerance)
    between = normal(2).probability(above=-1, below=1)
    np.testing.assert_allclose(between, [0.6827] * 2, atol=tolerance)


def test_it_claims_no_more_than_the_effective_draws_show():
    sure, never = normal().probability(above=-50), normal().probability(above=50)
    assert 0.998 < sure <= 1 - 3 / 4000
    assert never == pytest.approx(1 - sure)
    assert str(sure).startswith("> 0.999")
    assert float(str(sure)[2:]) <= sure
    assert float(str(never).removeprefix("< ")) >= never
    assert str(pickle.loads(pickle.dumps(sure))) == str(sure)
    sticky = Quantity(np.repeat(normal().draws[:, :25], 40, axis=1))
    assert 0.9 < sticky.probability(above=-50) < 0.985
    assert "too few" in str(Quantity([[1.0, 2.0]]).probability(above=0))


def test_shuffling_does_not_make_poor_chains_look_good(post):
    poor = quietly(DATA, sampler="sweep", draws=60, seed=1, checks=False, threads=1)
    assert poor.diagnostics.ess_bulk < 100
    difference = post.purity() - poor.purity()
    assert difference.probability(above=-1) < 0.97
    assert difference.mcse > 0.1 * difference.std


@pytest.mark.parametrize(
    "ends",
    [
        {},
        {"above": "2"},
        {"above": np.nan},
        {"above": 1, "below": 0},
        {"below": normal()},
        {"above": 1j},
    ],
)
def test_bad_bounds_are_refused(ends):
    with pytest.raises(InputError):
        normal().probability(**ends)


def claims_of(state, shots, seed):
    found = record(quietly(rhobar.simulate(state, shots, seed=seed), seed=1, ess=200, threads=1))
    return found["probability_entangled"], found["probability_chsh_violation"]


def is_made(claim):
    return claim["value"] > 0.5 and not claim["rests_on_prior"]


@pytest.mark.parametrize(("weight", "expected"), [(0.2, [0, 0]), (0.55, [1, 0]), (0.9, [1, 1])])
def test_werner_states_are_entangled_above_a_third_and_violate_above_a_root_half(weight, expected):
    assert list(map(is_made, claims_of(noisy([1, 0, 0, 1], weight), 2000, 1))) == expected


@pytest.mark.slow
def test_a_product_state_is_never_claimed_to_be_entangled():
    states = [np.kron([1, 0.3j * k], [1, 0.5]) for k in range(8)]
    found = [claims_of(state, 1000, k) for k, state in enumerate(states)]
    assert not any(is_made(claim) for both in found for claim in both)
    # The control: the posterior alone would often make the claim.
    posts = (run(rhobar.simulate(state, 1000, seed=k), ess=200) for k, state in enumerate(states))
    assert sum(each.concurrence().probability(above=1e-12) > 0.9 for each in posts) >= 4


@pytest.mark.slow
@pytest.mark.parametrize(("state", "expected"), [(np.diag([0.5, 0, 0, 0.5]), False), (BELL, True)])
def test_three_visibilities_decide_a_claim_and_give_no_phase(state, expected):
    data = rhobar.simulate(state, 10_000, seed=3, settings=["ZZ", "XX", "YY"])
    found = record(quietly(data, seed=1, ess=200, threads=1))
    assert is_made(found["probability_entangled"]) == expected
    assert is_made(found["probability_chsh_violation"]) == expected
    assert found["bell_phase"] is None


def test_numpy_functions_that_would_misread_a_quantity_refuse_it(post):
    for call in (
        np.linalg.norm,
        np.cumsum,
        np.mean,
        lambda q: np.dot(q, q),
        lambda q: np.kron(q, q),
    ):
        with pytest.raises(TypeError, match="does not take a Quantity"):
            call(post.rho)
    np.testing.assert_allclose(
        (np.angle(post.rho[3, 0], deg=True) - post.bell_phase()).draws, 0, atol=1e-9
    )
    assert np.ndim(post.purity()) == 0
    assert np.array([post.purity()], float)[0] == post.purity().mean
