"""How a quote prints and combines, against exact values."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy import stats

import rhobar
from rhobar import Experiment, InputError, Quote
from support.lab_files import noisy
from support.runs import run

DATA = rhobar.simulate(noisy([1, 0, 0, 1], 0.9), 5000, seed=1)


@pytest.fixture(scope="module")
def post():
    return run(DATA, ess=100)


@pytest.mark.parametrize(
    ("mean", "std", "text", "latex"),
    [
        (0.881, 0.006, "0.881 ± 0.006", r"0.881 \pm 0.006"),
        (1.003, 0.004, "> 0.993 (95%)", r"> 0.993\ (95\%)"),
        (0.999, 0.004, "> 0.992 (95%)", r"> 0.992\ (95\%)"),
        (-0.3, 0.02, "< 0.033 (95%)", r"< 0.033\ (95\%)"),
        (1.63, 2, "1.0 ± 2.0", r"1.0 \pm 2.0"),
        (1, 0, "1 ± 0", "1"),
    ],
)
def test_what_is_shown_is_a_possible_value(mean, std, text, latex):
    found = Quote(mean, std, (0, 1))
    assert (str(found), found.latex()) == (text, latex)
    assert 0 <= float(f"{found:.3f}".split()[0]) <= 1


def test_a_quote_still_serves_as_a_plain_record():
    found = rhobar.unbiased_fidelity(DATA, "phi+")
    assert asdict(found) == {"mean": found.mean, "std": found.std, "bounds": (0, 1)}
    assert np.array([found], float).tolist() == [found.mean]
    assert (2 * replace(found, std=0.01)).std == pytest.approx(0.02)


def test_a_probability_is_normal_within_the_bounds():
    found = Quote(0.5, 0.1, (0, 1))
    assert found.probability(above=0.6) == pytest.approx(stats.norm.sf(1))
    assert found.probability(above=0.4, below=0.6) == pytest.approx(1 - 2 * stats.norm.sf(1))
    assert (str(found.probability(above=-1)), str(found.probability(above=1))) == (
        "> 0.9999",
        "< 0.0001",
    )
    with pytest.raises(InputError, match="to compare two"):
        found.probability(above=found)


def test_a_separable_state_has_no_concurrence_and_a_negative_estimate():
    found = rhobar.quote(rhobar.simulate(np.eye(4) / 4, 5000, seed=1), "concurrence")
    assert found.mean == 0
    assert found.unclipped == pytest.approx(-0.5, abs=4 * found.std)
    assert found.probability(above=0) < 0.001
    assert (found**2).probability(above=0) < 0.001


def test_quotes_of_one_run_keep_their_correlation(post):
    xx, yy, zz = (post.quote("expectation", each) for each in ("XX", "YY", "ZZ"))
    fidelity = post.quote("fidelity", "phi+")
    # All that is left is each one's allowance for one more count.
    assert ((1 + xx - yy + zz) / 4 - fidelity).std < 0.1 * fidelity.std
    assert ((1 + xx - yy + zz) / 4).mean == pytest.approx(fidelity.mean)
    assert (post.quote("purity") + post.quote("linear_entropy")).std < 1e-12
    assert (rhobar.quote(DATA, "fidelity", "phi+") - fidelity).std < 1e-9


def test_quotes_of_two_runs_are_independent(post):
    a = post.quote("purity")
    b = rhobar.quote(rhobar.simulate(noisy([1, 0, 0, 1], 0.8), 5000, seed=1), "purity")
    assert (a - b).mean == a.mean - b.mean
    assert (a - b).std == pytest.approx(np.hypot(a.std, b.std))
    assert (a / b).std == pytest.approx(
        a.mean / b.mean * np.hypot(a.std / a.mean, b.std / b.mean), rel=1e-3
    )
    assert (a - b).budget == {"counts": pytest.approx((a - b).std)}
    assert (1 - a).untested == pytest.approx(a.untested)


def test_functions_carry_the_bounds_and_stay_finite_at_them():
    edge = Quote(0.0, 0.02, (0, 1))
    assert (1 - edge).bounds == (0, 1)
    for function in (np.sqrt, np.square):
        assert function(edge).interval() == pytest.approx(function(edge.interval()))
    assert np.cos(Quote(0.0, 0.1, (-1, 1))).std > 0.005


def test_a_vector_of_quotes(post):
    found = post.quote("visibilities")
    assert found.mean == pytest.approx([0.9] * 3, abs=4 * found.std.max())
    assert found[1] == next(iter(found[1:]))
    assert found[1].std == pytest.approx(post.quote("expectation", "XX").std)
    assert (found - found[1]).std[1] < 1e-12 < (found - found[1]).std[0]
    assert str(found) == f"[{found[0]}, {found[1]}, {found[2]}]"
    assert sum(post.quote("eigenvalues")).mean == pytest.approx(1, abs=1e-6)
    with pytest.raises(InputError, match="do not match"):
        found + post.quote("eigenvalues")


def test_quotes_and_their_posterior_can_be_pickled_and_shared_by_threads(post):
    found = post.quote("concurrence")
    again = pickle.loads(pickle.dumps(found))
    assert (again, again.budget, again.untested) == (found, found.budget, found.untested)
    fresh = pickle.loads(pickle.dumps(post))
    names = ["concurrence", "chsh", "purity", "entropy"] * 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(fresh.quote, names)) == list(map(post.quote, names))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["concurence"], "measure: expected one of fidelity, "),
        ([None], "measure: expected one of"),
        (["fidelity"], "fidelity: expected target, got nothing"),
        (["purity", "phi+"], "purity: expected nothing more, got 'phi\\+'"),
        (["bloch_vector"], "expected one qubit"),
        (["negativity", [0, 1]], "a party on each side"),
        (["entropy", 0], "give one above 0"),
        (["measured_chsh"], "two bases for each party"),
    ],
)
def test_refusals(post, arguments, message):
    for call in (post.quote, lambda *each: rhobar.quote(DATA, *each)):
        with pytest.raises(InputError, match=message):
            call(*arguments)


def test_a_measure_that_the_settings_leave_open_is_unmeasured():
    """The tangent of the purity lies among the measured directions here."""
    data = Experiment.from_counts({"ZZ": [480, 20, 20, 480]})
    assert rhobar.quote(data, "expectation", "ZZ").mean == pytest.approx(0.92)
    for arguments in (["purity"], ["concurrence"], ["fidelity", "phi+"]):
        with pytest.raises(InputError, match=f"^{arguments[0]}: it is unmeasured"):
            rhobar.quote(data, *arguments)
