"""Repeated rows are summed only where that leaves the posterior as it is."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import rhobar
from rhobar import Quantity
from rhobar.inference import emission
from rhobar.inference.problem import Problem
from rhobar.options.table import Request
from support.runs import log_likelihood, monte_carlo_sigmas, quietly, run
from support.variants import ALL, variant

RHO = 0.9 * rhobar.random_state(4, seed=3, rank=1) + 0.1 * np.eye(4) / 4
EFFICIENCIES = [0.3, 0.7, 0.9, 0.5]
NINE = rhobar.simulate(RHO, 1, seed=1).labels
BY_ROW = ("choices", "counts", "weights", "exposure", "background", "dark_exposure")
BY_ROW_FAULTS = ("pairing", "drift", "rate_wander", "phase_wander", "wander")


def log_of(runs, pairs=100, efficiencies=EFFICIENCIES, rho=RHO):
    return rhobar.simulate(rho, pairs, efficiencies, seed=1, settings=NINE * runs)


def log_ratios(model):
    """Of the likelihood, between some random points."""
    random, start = np.random.default_rng(1), model.core.start()
    points = [
        (rhobar.random_state(model.dimension, random), start * random.uniform(0.9, 1, len(start)))
        for _ in range(4)
    ]
    return np.diff([log_likelihood(model.core, *point) for point in points])


def twice(data, options):
    """The model with every row again, at half the exposure and with other counts."""
    model = Problem(data, Request(**options)).model
    if model.delayed_patterns or any(each.name in BY_ROW_FAULTS for each in model.faults):
        return None
    again = {name: getattr(model, name) for name in (*BY_ROW, "known_efficiencies")}
    again |= {name: again[name] / 2 for name in BY_ROW[2:]}
    again["counts"] = np.random.default_rng(1).poisson(model.counts / 2)
    return replace(
        model,
        **{name: np.concatenate([getattr(model, name), each]) for name, each in again.items()},
    )


def test_sums_have_the_likelihood_of_the_rows_in_every_model():
    summed = set()
    for name in ALL:
        model = twice(*variant(name))
        if model is not None and model.groups is not None:
            assert len(model.summed.counts) <= len(model.counts) / 2, name
            np.testing.assert_allclose(
                log_ratios(model.summed), log_ratios(model), 1e-9, 1e-7, name
            )
            summed.add(name)
    assert summed >= {"known", "relative", "constant", "dark row, constant", "readout counts"}
    assert summed >= {"constant, flat pairs", "one detector", "known pairs"}
    assert not summed & {"per-setting", "window", "excess, equal", "dark row, flat pairs"}


@pytest.mark.parametrize("name", ["weights", "background", "known_efficiencies"])
def test_rows_that_differ_in_their_apparatus_stay_apart(name):
    model = twice(*variant({"background": "dark row, constant"}.get(name, "known")))
    changed = getattr(model, name).copy()
    changed[-1, 0] = 0.9 * changed[-1, 0] + 0.01
    other = replace(model, **{name: changed})
    assert len(other.summed.counts) == len(model.summed.counts) + 1
    np.testing.assert_allclose(log_ratios(other.summed), log_ratios(other), 1e-9)
    assert not np.allclose(log_ratios(model.summed), log_ratios(other), 1e-6)


@pytest.mark.slow
def test_a_long_log_gives_the_result_of_its_sums_and_keeps_its_rows(tmp_path):
    log = log_of(60)
    sums = replace(log_of(1), table=log.table.reshape(60, 9, 3, 3).sum(axis=0))
    post, other = (run(each, checks=True, imperfections="auto") for each in (log, sums))
    assert monte_carlo_sigmas(post.purity(), other.purity().mean, other.purity().mcse) < 4
    assert post.fit.ok
    assert post.fit.residuals.shape == (540, 8)
    assert " in all rows" in post.summary(full=True)
    assert callable(post.apparatus.data["pairs"])
    copy = pickle.loads(pickle.dumps(post))
    post.save(tmp_path / "log.rhobar")
    loaded = rhobar.load(tmp_path / "log.rhobar")
    assert str(loaded) == str(post)
    for each in (copy, loaded):
        np.testing.assert_array_equal(each.pairs.draws, post.pairs.draws)
    total = Quantity(post.apparatus["total_pairs"])
    assert abs(total.mean - 54_000) < 4 * total.std


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {}),
        ({}, {"source": "constant"}),
        ({}, {"use_singles": False, "efficiencies": "shared"}),
        ({"dark_rates": [0.1, 0.2, 0.1, 0.3]}, {"source": "constant"}),
    ],
    ids=["free rates", "constant", "relative", "background"],
)
@pytest.mark.slow
def test_pairs_that_are_drawn_later_are_those_of_a_short_log(changes, options, monkeypatch):
    log = replace(log_of(3, 1000), time=np.linspace(0.98, 1.02, 27), **changes)
    at_once = run(log, **options).pairs
    monkeypatch.setattr(emission, "_LONG_LOG", 9)
    monkeypatch.setattr(emission, "_BLOCK", 2**12)
    post = run(log, **options)
    later, total = post.pairs, Quantity(post.apparatus["total_pairs"])
    assert monte_carlo_sigmas(later, at_once.mean, at_once.mcse) < 4.5
    assert monte_carlo_sigmas(later, 1.01 * at_once.mean, at_once.mcse) > 4.5
    np.testing.assert_allclose(later.std, at_once.std, rtol=0.15)
    whole = Quantity(at_once.draws.sum(axis=-1))
    assert monte_carlo_sigmas(total, whole.mean, whole.mcse) < 4.5
    assert total.std == pytest.approx(whole.std, rel=0.15)


def test_the_fit_check_finds_the_one_row_that_differs():
    log = log_of(60, 1000, None)
    table = log.table.copy()
    table[300, :2, :2] = [[1000, 0], [0, 0]]
    fit = quietly(replace(log, table=table), seed=1, imperfections="none", ess=200).fit
    assert not fit.ok
    assert np.abs(fit.residuals).max(axis=1).argmax() == 300


@pytest.mark.parametrize("imperfections", ["none", "auto"])
def test_a_fault_that_only_the_sums_show_is_found(imperfections):
    log = log_of(700, 20, [0.8, 1, 1, 1])
    coincidences = log.table.copy()
    coincidences[:, -1], coincidences[:, :, -1] = np.nan, np.nan
    data = replace(log, table=coincidences)
    post = quietly(data, seed=1, imperfections=imperfections, ess=200)
    assert post.fit.ok == (imperfections == "auto")
    assert list(post.imperfections) == ["imbalance"] * (imperfections == "auto")
