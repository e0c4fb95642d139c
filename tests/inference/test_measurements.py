"""Any parties in any bases: qudits, waveplates, POVMs, and repeated or missing settings."""

from itertools import product

import numpy as np
import pytest

import rhobar
from rhobar import Experiment, Quantity
from support import lab, states
from support.runs import (
    assert_only_model_recovers,
    monte_carlo_sigmas,
    posterior_sigmas,
    run,
    state_miss,
)
from support.variants import PAULI

RHO = states.lopsided_state(4)
THREE = states.pauli_settings(3)
SIX_EFFICIENCIES = np.array([0.3, 0.6, 0.7, 0.4, 0.35, 0.65])


def test_three_lossy_photons_with_their_efficiencies():
    rho = states.lopsided_state(8)
    patterns = lab.draw_patterns(rho, THREE, 30_000, SIX_EFFICIENCIES)
    data = lab.record(THREE, patterns)
    post = assert_only_model_recovers(rho, (data, {}), (data, {"efficiencies": "equal"}))
    assert post.notes == ()
    assert posterior_sigmas(post.efficiencies, SIX_EFFICIENCIES) < 4
    assert posterior_sigmas(post.pairs, patterns.sum(axis=(1, 2, 3))) < 4.5


@pytest.mark.slow
def test_lower_orders_sharpen_the_state_of_two_of_three_photons():
    rho = states.lopsided_state(8)
    patterns = lab.draw_patterns(rho, THREE, 30_000, 0.15)
    spreads = []
    for orders in ([1, 2, 3], [3]):
        post = run(lab.record(THREE, patterns, orders=orders), efficiencies=0.15)
        spreads.append(np.abs(post.reduced_state([0, 1]).std).mean())
    assert spreads[0] < spreads[1] / 2


def test_singles_and_triples_alone_use_the_triples_and_say_so():
    patterns = lab.draw_patterns(states.lopsided_state(8), THREE, 30_000, 0.5)
    post = run(lab.record(THREE, patterns, orders=[1, 3]))
    np.testing.assert_array_equal(post.draws, run(lab.record_coincidences(THREE, patterns)).draws)
    assert "Only 3-fold coincidences" in " ".join(post.notes)


@pytest.mark.slow
@pytest.mark.parametrize("dims", [(3, 3), (2, 3)], ids=str)
def test_qudits_with_their_efficiencies(dims):
    rho, values = states.lopsided_state(np.prod(dims)), SIX_EFFICIENCIES[: sum(dims)]
    settings = states.grid_settings(dims, 6, np.random.default_rng(1))
    data = lab.record(settings, lab.draw_patterns(rho, settings, 100_000, values))
    post = assert_only_model_recovers(rho, (data, {}), (data, {"efficiencies": "equal"}))
    assert posterior_sigmas(post.efficiencies, values) < 4


def test_unitaries_and_unnormalised_kets():
    random = np.random.default_rng(1)
    unitaries = states.scattered_settings((2, 2), 12, random)
    chances = [np.diag(np.kron(a, b) @ RHO @ np.kron(a, b).conj().T).real for a, b in unitaries]
    counts = random.poisson(20_000 * np.array(chances))
    bases = [[rhobar.unitary_basis(each) for each in pair] for pair in unitaries]
    data = Experiment.from_bases(bases, counts)
    assert_only_model_recovers(RHO, (data, {}), (Experiment.from_bases(unitaries, counts), {}))
    scaled = Experiment.from_bases(bases * states.complex_normal(random, 12, 2, 2, 1), counts)
    fits = [rhobar.maximum_likelihood(each).rho for each in (data, scaled)]
    np.testing.assert_allclose(*fits, atol=1e-6)


def jones(degrees, slow_phase):
    fast = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    return slow_phase * np.eye(2) + (1 - slow_phase) * np.outer(fast, fast)


def test_waveplates_in_their_stated_order():
    angles = list(product([(0, 0), (22.5, 45), (22.5, 0), (10, 70)], repeat=2))
    # The quarter-wave plate's sign is that for which 0° and then 22.5° transmit H − iV.
    plates = [np.kron(*[jones(h, -1) @ jones(q, 1j) for h, q in pair]) for pair in angles]
    chances = np.array([np.diag(each @ RHO @ each.conj().T).real for each in plates])
    counts = np.random.default_rng(1).poisson(20_000 * chances)

    def data(order):
        def basis(half, quarter):
            return rhobar.waveplate_basis(half=half, quarter=quarter, unit="deg", order=order)

        return Experiment.from_bases([[basis(*each) for each in pair] for pair in angles], counts)

    assert_only_model_recovers(RHO, (data("quarter-half"), {}), (data("half-quarter"), {}))


@pytest.mark.parametrize("watched", [7, 5])
def test_a_general_povm(watched):
    random = np.random.default_rng(1)
    effects = states.random_povms(4, 8, 7, random)[:, :watched]
    counts = random.poisson(100_000 * states.born(RHO, effects))
    data, wrong = (Experiment.from_effects(each, counts) for each in (effects, effects.conj()))
    post = assert_only_model_recovers(RHO, (data, {}), (wrong, {}))
    if watched < 7:
        assert posterior_sigmas(post.pairs, 100_000) < 4
    else:
        np.testing.assert_array_equal(post.pairs.mean, counts.sum(axis=1))


@pytest.mark.slow
def test_repeated_settings_count_as_their_sum():
    first, second = (lab.draw_patterns(RHO, PAULI, 2000 * k, 0.5, seed=k) for k in (1, 3))
    repeated = run(lab.record(PAULI * 2, np.concatenate([first, second])), ess=1000)
    summed = run(lab.record(PAULI, first + second), ess=1000)
    found, expected = (Quantity(states.real_entries(each.draws)) for each in (repeated, summed))
    assert monte_carlo_sigmas(found, expected.mean, expected.mcse) < 4.5
    np.testing.assert_allclose(found.std, expected.std, rtol=0.15)
    assert state_miss(repeated, RHO) < 1
    # Keeping only one of each would show in the error bars.
    assert run(lab.record(PAULI, first)).purity().std > 1.5 * repeated.purity().std


@pytest.mark.slow
def test_an_incomplete_set_is_wide_where_nothing_was_measured():
    settings = states.pauli_settings(2, "ZX")
    post = run(lab.record_coincidences(settings, lab.draw_patterns(RHO, settings, 10_000)))
    assert post.free_directions == 7
    paulis = {
        name: kets.T @ np.diag([1, -1]) @ kets.conj() for name, kets in states.PAULI_BASES.items()
    }
    for a, b in product("ZXY", repeat=2):
        found = post.expectation(a + b)
        assert posterior_sigmas(found, np.trace(RHO @ np.kron(paulis[a], paulis[b])).real) < 4
        assert found.std > 0.1 if "Y" in a + b else found.std < 0.012


@pytest.mark.parametrize("singles", [False, True])
def test_an_empty_setting_changes_nothing(singles):
    patterns = lab.draw_patterns(RHO, PAULI, 300, 0.6)
    patterns[4] = 0
    record = lab.record if singles else lab.record_coincidences
    with_it = run(record(PAULI, patterns))
    without = run(record(PAULI[:4] + PAULI[5:], np.delete(patterns, 4, axis=0)))
    found, expected = (Quantity(states.real_entries(each.draws)) for each in (with_it, without))
    assert monte_carlo_sigmas(found, expected.mean, expected.mcse) < 4.5
    assert with_it.pairs.mean[4] == 0
