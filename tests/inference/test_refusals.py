"""Options that are invalid, that cannot describe the data, or that ask for too much."""

import tracemalloc

import numpy as np
import pytest

import rhobar
from rhobar import Experiment, InputError
from rhobar.inference.problem import Problem
from rhobar.options.table import Request
from support import lab, states
from support.runs import run
from support.variants import KNOWN, PAULI, variant

DATA, _ = variant("shared")
SHARED_OPTIONS = {
    "efficiencies": [
        *["Shared", 1.5, -0.1, np.nan, 0.5j, [0.5] * 3, [[0.5] * 4] * 2, {"A0": 0.5}],
        *[[0.5, "high", 0.5, 0.5], [0.5, [0.5], 0.5, 0.5], [0.5, None, 0.5, 0.5], True],
    ],
    "efficiency_errors": [0.1, "small"],
    "use_singles": ["yes", 1],
    "use_dark": [None],
    "source": ["steady", 3],
    "max_seconds": [0, -1, np.nan, "60"],
}
SAMPLING_OPTIONS = {
    "prior": ["jeffreys", 0],
    "pair_prior": ["uniform"],
    "noise": [0.02],
    "sampler": ["gibbs", ["nuts"]],
    "chains": [0, 2.5, True, 10**6],
    "draws": [0, 3, -1, 100.5, 10**30],
    "ess": [0, np.inf, np.nan],
    "burn_in_tolerance": [0],
    "seed": [-1, 2**64, 1.5, "one"],
    "checks": ["no"],
    "threads": [0, -1, 1.5],
    "progress": ["yes"],
}
FITTING_OPTIONS = {"likelihood": ["gaussian"], "optimizer": ["newton"], "max_iterations": [0, 1.5]}


def cases(options):
    return [(name, value) for name, values in options.items() for value in values]


@pytest.mark.parametrize(("name", "value"), cases(SHARED_OPTIONS | SAMPLING_OPTIONS), ids=repr)
def test_estimate_names_a_bad_option(name, value):
    with pytest.raises(InputError, match=f"^{name}: "):
        rhobar.estimate(DATA, **{name: value})


@pytest.mark.parametrize(("name", "value"), cases(SHARED_OPTIONS | FITTING_OPTIONS), ids=repr)
def test_maximum_likelihood_names_a_bad_option(name, value):
    with pytest.raises(InputError, match=f"^{name}: "):
        rhobar.maximum_likelihood(DATA, **{name: value})


@pytest.mark.parametrize("function", [rhobar.estimate, rhobar.maximum_likelihood])
def test_data_must_be_an_experiment(function):
    with pytest.raises(InputError, match=r"expected an Experiment, got str.*rhobar\.read"):
        function("counts.csv")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("one detector", {"source": "per-setting"}, "source='constant'"),
        ("one detector", {"efficiencies": "shared"}, "needs singles"),
        ("shared", {"efficiencies": [0, 1, 1, 1]}, "row 1 .*no state can give"),
        ("shared", {"efficiencies": 1}, "row 1 .*alone.*use_singles=False"),
        ("shared", {"efficiencies": KNOWN, "efficiency_errors": 0}, "leave the argument out"),
        ("shared", {"efficiencies": [KNOWN] * 9, "efficiency_errors": 0.1}, "one known efficiency"),
        ("three qubits", {"efficiencies": "per-setting", "sampler": "ridge"}, "use sampler='auto'"),
    ],
)
def test_options_that_cannot_describe_the_data(name, options, message):
    with pytest.raises(InputError, match=message):
        rhobar.estimate(variant(name)[0], **options)


def with_coincidences(count):
    patterns = np.zeros((9, 3, 3), dtype=int)
    patterns[:, 2, :2] = patterns[:, :2, 2] = 1
    patterns[:count, 0, 1] = 1
    return lab.record(PAULI, patterns)


def test_the_flat_pair_prior_is_refused_where_it_is_improper():
    with pytest.raises(InputError, match=r"improper.*need 6 .*have 5.*scale-invariant"):
        rhobar.estimate(with_coincidences(5), pair_prior="flat")
    assert run(with_coincidences(6), pair_prior="flat").efficiencies.mean.min() > 0.01
    assert run(with_coincidences(0)).efficiencies.mean.min() > 0.01


@pytest.mark.parametrize("options", [{"efficiencies": "per-setting"}, {"source": "constant"}])
def test_the_flat_pair_prior_needs_no_coincidence_with_one_rate_to_a_set_of_efficiencies(options):
    assert Problem(
        with_coincidences(0), Request(pair_prior="flat", **options)
    ).model.flat_pair_prior


def test_all_counts_zero_leave_every_prior_as_it_is():
    post = run(lab.record(PAULI, np.zeros((9, 3, 3))), prior="uniform", ess=1000)
    assert abs(post.purity().mean - 8 / 17) < 4 * post.purity().mcse
    assert np.all(np.abs(post.efficiencies.mean - 0.5) < 4 * post.efficiencies.mcse)
    np.testing.assert_allclose(post.efficiencies.std, 12**-0.5, rtol=0.06)


def wide_experiment():
    """Small itself, but its joint effects would not be."""
    settings = states.scattered_settings((2, 8, 8), 70, np.random.default_rng(1))
    return Experiment.from_bases(settings, np.zeros((70, 128)))


@pytest.mark.parametrize(
    ("make", "options"),
    [(lambda: DATA, {"draws": 10**9}), (lambda: DATA, {"ess": 1e9}), (wide_experiment, {})],
    ids=["draws", "ess", "effects"],
)
def test_a_huge_request_is_refused_before_anything_large_is_made(make, options):
    data = make()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="the limit is"):
            rhobar.estimate(data, **options)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()
