"""Quotes against the truth, in simulation. Plain maximum likelihood is the control."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import channels
import rhobar
from families import AT_AN_EDGE, FAMILIES, SEPARABLE
from flawed_lab import SIXTEEN, Lab
from rhobar import measures
from rhobar.inference import claims
from rhobar.inference.prior_free import quoter_for
from rhobar.inference.quotable import quoted
from support.lab_files import noisy
from support.runs import quietly

pytestmark = pytest.mark.filterwarnings("ignore::rhobar.FitWarning")
RARE = 1e-3
BELL = noisy([1, 0, 0, 1], 0.95)
TRUTHS = {
    "purity": measures.purity,
    "concurrence": measures.concurrence,
    "negativity": lambda rho: measures.negativity(rho, (2, 2), 0),
    "chsh": measures.largest_chsh,
}


def holds(value, truth):
    low, high = value.interval(0.9)
    return low - 1e-7 <= truth <= high + 1e-7


def covers(hits):
    return sum(hits) >= stats.binom.ppf(RARE, len(hits), 0.9)


def moved_to(quote, mean):
    return rhobar.Quote(float(mean), quote.std, quote.bounds)


@pytest.mark.slow
@pytest.mark.parametrize("rows", ["", SIXTEEN], ids=["36", "16"])
def test_every_measure_of_two_qubits_covers_at_the_edges(rows):
    lab = Lab("HVDARL", 1000, efficiency=1, singles=False, rows=rows)
    random, hits, plain = np.random.default_rng(1), {name: [] for name in TRUTHS}, []
    for family in list(AT_AN_EDGE.values()) * 24:
        data = lab.measure(rho := family(2, random)[0], random)
        quoter = quoter_for(data, {})
        for name, truth in TRUTHS.items():
            hits[name].append(holds(quoted(quoter, name), truth(rho)))
        own = measures.negativity(rhobar.linear_inversion(data).rho, (2, 2), 0)
        plain.append(holds(moved_to(quoted(quoter, "negativity"), own), TRUTHS["negativity"](rho)))
    assert all(map(covers, hits.values()))
    assert not covers(plain)


@pytest.mark.slow
def test_the_purity_of_a_large_mixed_state_is_unbiased():
    random, found, plain = np.random.default_rng(1), [], []
    for _ in range(40):
        data = rhobar.simulate(rho := FAMILIES["Uniformly drawn"](4, random)[0], 100, seed=random)
        own = rhobar.quote(data, "purity", imperfections="none")
        found.append((own.unclipped - measures.purity(rho)) / own.std)
        plain.append(
            (measures.purity(rhobar.linear_inversion(data).rho) - measures.purity(rho)) / own.std
        )
    assert abs(np.mean(found)) < stats.norm.isf(RARE) / np.sqrt(40) < np.mean(plain)
    assert np.std(found) > 0.6


@pytest.mark.slow
def test_separable_states_are_not_called_entangled():
    random, made, plain = np.random.default_rng(1), [], []
    for family in list(SEPARABLE.values()) * 40:
        data = rhobar.simulate(family(2, random)[0], 1000, seed=random)
        quoter = quoter_for(data, {})
        own = quoted(quoter, "concurrence")
        made.append(max(claims.entanglement(quoter), own.probability(above=0)) > 0.99)
        plain.append(measures.concurrence(rhobar.maximum_likelihood(data).rho) > 0)
    assert sum(made) <= stats.binom.isf(RARE, len(made), 0.01) < sum(plain)


@pytest.mark.slow
def test_uniform_loss_is_not_called_uneven():
    random, gate = np.random.default_rng(1), np.sqrt(0.98) * channels.damping(1, 0.02)
    sets = [channels.counted(gate, 2000, random) for _ in range(40)]
    found = [rhobar.quote(each, "uneven_loss", lossy=True) for each in sets]
    assert covers([holds(each, 0) for each in found])
    post = quietly(sets[0], lossy=True, seed=1, threads=1, ess=100)
    assert not holds(post.quantity(lambda choi: rhobar.measures.channels.uneven_loss(choi)), 0)
    polarised = channels.counted(gate @ np.diag([1, np.sqrt(0.8)]), 20_000, random)
    uneven = rhobar.quote(polarised, "uneven_loss", lossy=True)
    assert abs(uneven.mean - 0.2) < 4 * uneven.std < 0.04
    passed = rhobar.quote(polarised, "transmission", "V", lossy=True)
    assert abs(passed.mean - 0.8 / 0.9) < 4 * passed.std < 0.03


def test_the_measures_of_a_gate():
    data = channels.measured(channels.depolarising(1, 0.03), 40_000, np.random.default_rng(1))
    for truth, *arguments in (
        (0.97, "process_fidelity", "identity"),
        (0.98, "average_gate_fidelity", "identity"),
        (0.96**2, "unitarity"),
    ):
        found = rhobar.quote(data, *arguments)
        assert abs(found.mean - truth) < 4 * found.std < 0.02


@pytest.mark.slow
def test_a_stated_tolerance_covers_plates_that_are_off_and_untested_says_by_how_much():
    lab, random = Lab("HVDARL", 1e5, 1, singles=False, offset=1), np.random.default_rng(1)
    sets, truth = [lab.measure(BELL, random) for _ in range(40)], measures.fidelity(BELL, "phi+")
    stated, plain = (
        [rhobar.quote(each, "fidelity", "phi+", angle_error=error) for each in sets]
        for error in (1, 0)
    )
    assert covers([holds(each, truth) for each in stated])
    assert not covers([holds(each, truth) for each in plain])
    assert "plates" in stated[0].budget
    assert "plate_zeros" not in stated[0].untested
    miss = np.sqrt(np.mean([(each.mean - truth) ** 2 for each in plain]))
    assert 0.5 < np.median([each.untested["plate_zeros"] for each in plain]) / miss < 2


def test_a_shared_turn_moves_the_fidelity_and_not_the_concurrence():
    data = rhobar.simulate(BELL, 10**6, seed=1)
    tilted, frame = [1, 0.3, -0.3, 1], {"angle_error": 0.1, "imperfections": "none"}
    fidelity, concurrence = (
        rhobar.quote(data, *each, **frame) for each in (("fidelity", tilted), ("concurrence",))
    )
    assert fidelity.budget["plates"] > 5 * fidelity.budget["counts"]
    assert concurrence.budget["plates"] < fidelity.budget["plates"] / 3


def test_leakage_is_untested_by_its_exact_effect_unless_it_was_calibrated():
    data = rhobar.simulate(BELL, 10**5, seed=1)
    found = rhobar.quote(data, "expectation", "ZZ")
    assert found.untested["leakage"] == pytest.approx((1 - 0.99**2) * found.mean, rel=0.01)
    known = replace(data, crosstalk=[[[0.99, 0.01], [0.01, 0.99]]] * 2)
    assert "leakage" not in rhobar.quote(known, "expectation", "ZZ").untested


def test_drift_is_untested_only_where_the_layout_cannot_show_it():
    lab, random = Lab("HVDARL", 1e6, 1, singles=False), np.random.default_rng(1)
    few, many = (
        rhobar.quote(replace(lab, rows=rows).measure(BELL, random), "fidelity", "phi+")
        for rows in (SIXTEEN, "")
    )
    assert few.untested["drift"] > few.std
    assert "drift" not in many.untested


@pytest.mark.slow
def test_the_budget_has_each_causes_own_scatter():
    lab, random = Lab("HVDARL", 1e4, 1, singles=False, drift=0.04), np.random.default_rng(1)

    def quotes(drift):
        sets = (replace(lab, drift=drift).measure(BELL, random) for _ in range(80))
        return [rhobar.quote(e, "expectation", "ZI", imperfections={"drift": 0.04}) for e in sets]

    steady, drifting = quotes(0), quotes(0.04)
    budget, tolerance = drifting[0].budget, stats.norm.isf(RARE) / np.sqrt(160)
    assert list(budget) == ["counts", "drift"]
    assert np.hypot(*budget.values()) == pytest.approx(drifting[0].std)
    assert np.std([each.mean for each in steady]) == pytest.approx(budget["counts"], rel=tolerance)
    spread = np.std([each.mean for each in drifting])
    assert spread == pytest.approx(drifting[0].std, rel=tolerance)
    assert spread != pytest.approx(budget["counts"], rel=tolerance)


@pytest.mark.parametrize("shots", [1, 10**9])
@pytest.mark.parametrize("state", [[1, 0, 0, 0], [1, 0, 0, 1], np.eye(4) / 4])
def test_any_number_of_counts_gives_possible_values_near_the_truth(state, shots):
    rho = measures.as_state(state, (2, 2))
    rho = rho if rho.ndim == 2 else np.outer(rho, rho.conj())
    quoter = quoter_for(rhobar.simulate(rho, shots, seed=1), {})
    for name, truth in (TRUTHS | {"entropy": measures.entropy}).items():
        found = quoted(quoter, name)
        assert found.bounds[0] <= found.mean <= found.bounds[1]
        assert abs(found.mean - truth(rho)) < 4 * found.std < (20 if shots == 1 else 0.01)
