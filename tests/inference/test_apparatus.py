"""Each feature of a real apparatus: modelling it recovers the state, and ignoring it does not."""

from itertools import product

import numpy as np
import pytest

import rhobar
from rhobar import Experiment
from support import lab, states
from support.runs import assert_only_model_recovers, posterior_sigmas, rough_run, run, state_miss
from support.variants import LEAKS, PAULI

RHO = states.lopsided_state(4)
UNEVEN = np.array([0.3, 0.7, 0.8, 0.45])
PAIRS = 30_000


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["auto", "slice", "sweep", "ridge"])
@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_complex_asymmetric_states(qubits, sampler):
    rho, settings = states.lopsided_state(2**qubits, seed=2), states.pauli_settings(qubits)
    counts = lab.coincidences_of(lab.draw_patterns(rho, settings, 3000))
    labels = map("".join, product("ZXY", repeat=qubits))
    data = Experiment.from_counts(dict(zip(labels, counts, strict=True)))
    slow = qubits == 3 and sampler != "auto"
    post = rough_run(data, 400, sampler=sampler) if slow else run(data, sampler=sampler)
    assert state_miss(post, rho) < 1
    assert state_miss(post, rho.conj()) > 5
    if qubits > 1:
        backwards = [*range(qubits)][::-1]
        swapped = rho.reshape([2] * 2 * qubits).transpose(*backwards, *np.add(backwards, qubits))
        assert state_miss(post, swapped.reshape(rho.shape)) > 5


@pytest.mark.parametrize("known", [("time",), ("intensity",), ("time", "intensity")], ids="+".join)
def test_one_detector_with_unequal_exposure(known):
    settings, random = states.projector_settings(2), np.random.default_rng(1)
    given = {name: random.uniform(0.6, 1.6, 16) for name in known}
    pairs = PAIRS * np.prod(list(given.values()), axis=0)
    patterns = lab.draw_patterns(RHO, settings, pairs)
    data = lab.record_coincidences(settings, patterns, **given)
    post = assert_only_model_recovers(
        RHO, (data, {}), (lab.record_coincidences(settings, patterns), {})
    )
    assert posterior_sigmas(post.pairs, patterns.sum(axis=(1, 2))) < 4


def test_thirty_six_projectors_are_nine_settings_with_one_rate():
    patterns = lab.draw_patterns(RHO, PAULI, PAIRS)
    names = [
        a + b
        for first, second in product(["HV", "DA", "LR"], repeat=2)
        for a in first
        for b in second
    ]
    counts = dict(zip(names, lab.coincidences_of(patterns).ravel(), strict=True))
    data, mirrored = Experiment.from_counts(counts), Experiment.from_counts(counts, circular="H+iV")
    assert_only_model_recovers(RHO, (data, {}), (mirrored, {}))
    grouped = rhobar.maximum_likelihood(lab.record_coincidences(PAULI, patterns), source="constant")
    np.testing.assert_allclose(rhobar.maximum_likelihood(data).rho, grouped.rho, atol=1e-6)


def test_a_constant_source_tells_what_free_rates_cannot():
    """Alice has one detector, so her outcome shows only in the size of each setting's total."""
    settings = [
        (ket, basis)
        for (ket,) in states.projector_settings(1)
        for basis in states.PAULI_BASES.values()
    ]
    data = lab.record_coincidences(settings, lab.draw_patterns(RHO, settings, PAIRS))
    constant, free = run(data, source="constant"), run(data, source="per-setting", ess=100)
    assert state_miss(constant, RHO) < 1
    assert constant.free_directions == 0
    assert constant.reduced_state(0)[0, 0].std.real < free.reduced_state(0)[0, 0].std.real / 3


def test_a_drifting_source_needs_free_rates():
    patterns = lab.draw_patterns(RHO, PAULI, PAIRS * np.linspace(0.5, 2, 9), UNEVEN)
    data, pairs = lab.record(PAULI, patterns), patterns.sum(axis=(1, 2))
    free, constant = run(data), run(data, source="constant")
    assert state_miss(free, RHO) < 1
    assert posterior_sigmas(free.pairs, pairs) < 4
    assert posterior_sigmas(constant.pairs, pairs) > 10


def test_unknown_efficiencies_and_pair_numbers():
    patterns = lab.draw_patterns(RHO, PAULI, PAIRS, UNEVEN)
    data = lab.record(PAULI, patterns)
    post = assert_only_model_recovers(RHO, (data, {}), (data, {"efficiencies": "equal"}))
    assert post.efficiencies.draws.shape[2:] == (1, 4)
    assert not post.relative_efficiencies
    assert posterior_sigmas(post.efficiencies, UNEVEN) < 4
    assert posterior_sigmas(post.pairs, patterns.sum(axis=(1, 2))) < 4
    np.testing.assert_allclose(rhobar.maximum_likelihood(data).efficiencies[0], UNEVEN, atol=0.01)


def test_efficiencies_that_change_with_the_setting():
    values = np.random.default_rng(1).uniform(0.2, 0.9, (9, 4))
    data = lab.record(PAULI, lab.draw_patterns(RHO, PAULI, PAIRS, values))
    post = assert_only_model_recovers(RHO, (data, {"efficiencies": "per-setting"}), (data, {}))
    assert posterior_sigmas(post.efficiencies, values) < 4.5
    known = run(data, efficiencies=values)
    assert state_miss(known, RHO) < 1
    np.testing.assert_allclose(known.efficiencies.mean, values)


@pytest.mark.slow
@pytest.mark.parametrize("record", [lab.record, lab.record_coincidences])
@pytest.mark.parametrize("given", ["in the data", "as a list", "by name"])
def test_known_detector_efficiencies(given, record):
    patterns = lab.draw_patterns(RHO, PAULI, PAIRS, UNEVEN)
    bare, by_name = record(PAULI, patterns), {"B1": 0.45, "A0": 0.3, "B0": 0.8, "A1": 0.7}
    modelled = {
        "in the data": (record(PAULI, patterns, efficiencies=UNEVEN), {}),
        "as a list": (bare, {"efficiencies": list(UNEVEN)}),
        "by name": (bare, {"efficiencies": by_name}),
    }[given]
    post = assert_only_model_recovers(RHO, modelled, (bare, {"efficiencies": "equal"}))
    assert posterior_sigmas(post.pairs, patterns.sum(axis=(1, 2))) < 4


def test_known_pair_efficiencies():
    channels = np.array([0.9, 0.5, 0.6, 1.0])  # No efficiencies of single detectors give these.
    counts = lab.coincidences_of(lab.draw_patterns(RHO, PAULI, PAIRS))
    counts = np.random.default_rng(1).binomial(counts, channels)
    data = Experiment.from_bases(PAULI, counts, pair_efficiencies=channels)
    bare = Experiment.from_bases(PAULI, counts)
    post = assert_only_model_recovers(RHO, (data, {}), (bare, {"efficiencies": "shared"}))
    assert posterior_sigmas(post.pairs, PAIRS) < 4


@pytest.mark.parametrize("record", [lab.record, lab.record_coincidences])
def test_efficiencies_known_within_an_error(record):
    data = record(PAULI, lab.draw_patterns(RHO, PAULI, 10 * PAIRS, UNEVEN))
    stated = {"efficiencies": UNEVEN + np.array([0.03, -0.03, -0.03, 0.03])}
    post = assert_only_model_recovers(
        RHO, (data, stated | {"efficiency_errors": 0.03}), (data, stated)
    )
    assert not post.relative_efficiencies
    assert posterior_sigmas(post.efficiencies, UNEVEN) < 4


def test_relative_efficiencies_from_coincidences_alone():
    data = lab.record_coincidences(PAULI, lab.draw_patterns(RHO, PAULI, PAIRS, UNEVEN))
    post = assert_only_model_recovers(RHO, (data, {"efficiencies": "shared"}), (data, {}))
    assert post.relative_efficiencies
    np.testing.assert_array_equal(post.efficiencies.mean[0, 1:3], 1)
    assert posterior_sigmas(post.efficiencies[0, [0, 3]], [0.3 / 0.7, 0.45 / 0.8]) < 4
    assert posterior_sigmas(post.pairs, PAIRS * 0.7 * 0.8) < 4


@pytest.mark.parametrize("layout", ["singles", "coincidences", "one detector"])
@pytest.mark.slow
def test_crosstalk(layout):
    settings = states.projector_settings(2) if layout == "one detector" else PAULI
    record = lab.record if layout == "singles" else lab.record_coincidences
    efficiencies = UNEVEN if layout == "singles" else 1
    patterns = lab.draw_patterns(RHO, settings, 3 * PAIRS, efficiencies, crosstalk=LEAKS)
    modelled = record(settings, patterns, crosstalk=LEAKS), {}
    assert_only_model_recovers(RHO, modelled, (record(settings, patterns), {}))
    assert state_miss(run(record(settings, patterns, crosstalk=LEAKS[::-1])), RHO) > 5


def test_one_detector_with_singles_gives_its_efficiencies():
    settings = states.projector_settings(2)
    data = lab.record(settings, lab.draw_patterns(RHO, settings, PAIRS, [0.3, 0.6]))
    post = run(data, efficiencies="shared")
    assert state_miss(post, RHO) < 1
    assert posterior_sigmas(post.efficiencies, [0.3, 0.6]) < 4
    assert posterior_sigmas(post.pairs, PAIRS) < 4


@pytest.mark.parametrize("qubits", [1, 2])
def test_a_known_pair_number_gives_absolute_efficiencies(qubits):
    rho, settings = states.lopsided_state(2**qubits), states.pauli_settings(qubits)
    values = UNEVEN[: 2 * qubits]
    patterns = lab.draw_patterns(rho, settings, PAIRS, values)
    pairs = patterns.reshape(len(settings), -1).sum(axis=1)
    data = lab.record(settings, patterns, pairs=pairs)
    post = assert_only_model_recovers(
        rho, (data, {"efficiencies": "shared"}), (data, {"efficiencies": "equal"})
    )
    assert posterior_sigmas(post.efficiencies, values) < 4
    np.testing.assert_array_equal(post.pairs.mean, pairs)
