"""What ``imperfections="auto"`` adds, what it leaves alone, and how it says so."""

import json
import pickle
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import imperfections as study
import real_counts
import rhobar
from flawed_lab import Lab
from rhobar import measures
from rhobar.cli import main
from rhobar.inference.imperfections import fitting, search
from rhobar.inference.imperfections.evidence import Gaussian
from rhobar.report.html import html_page
from rhobar.report.record import record
from support.runs import posterior_sigmas, quietly, run
from support.states import trace_distance

RARE = 0.001
RHO, TARGET = study.source_state(2, np.random.default_rng(3))
SIX = {"letters": study.PROJECTORS, "pairs": 1e6, "singles": False}


def measured(seed=1, rho=RHO, **faults):
    return Lab(**faults).measure(rho, np.random.default_rng(seed))


@cache
def with_stray_light():
    return run(measured(unpaired=0.5), imperfections="auto", checks=True)


def test_the_evidence_is_the_marginal_likelihood_of_a_linear_model():
    random = np.random.default_rng(1)
    design, data = random.normal(size=(12, 5)), 3 * random.normal(size=12)
    places = {"a": np.arange(2), "b": np.arange(2, 5)}
    gaussian = Gaussian(design.T @ design, design.T @ data, places)

    def evidence(a, b):
        spread = (design * np.repeat([a, b], [2, 3]) ** 2) @ design.T + np.eye(12)
        return stats.multivariate_normal(cov=spread).logpdf(data) - stats.norm.logpdf(data).sum()

    assert gaussian.tuned({"a": 0.5, "b": 2}, ()).evidence == pytest.approx(evidence(0.5, 2))
    sizes = np.sqrt(3 / stats.chi2.ppf((np.arange(400) + 0.5) / 400, 3))
    weights = np.exp([evidence(0.5, size) for size in sizes])
    tuned = gaussian.tuned({"a": 0.5, "b": 1}, ["b"])
    assert tuned.evidence == pytest.approx(np.log(weights.mean()), abs=0.01)
    assert tuned.sizes["b"] == pytest.approx(weights @ sizes / weights.sum(), rel=0.01)


@pytest.mark.parametrize(
    ("faults", "term"),
    [
        ({"unpaired": 0.2}, "unpaired"),
        ({**SIX, "drift": 0.03}, "drift"),
        ({**SIX, "backlash": 1}, "misalignment"),
        ({"singles": False, "imbalance": 0.2}, "throughput"),
    ],
)
def test_it_finds_the_fault_and_the_maximum_takes_it_too(faults, term):
    data = measured(**faults)
    best, ideal = (rhobar.maximum_likelihood(data, imperfections=each) for each in ("auto", "none"))
    assert best.converged
    assert list(best.imperfections) == [term]
    assert not ideal.imperfections
    assert best.log_likelihood > ideal.log_likelihood + 20
    named = rhobar.maximum_likelihood(data, imperfections=[term])
    assert trace_distance(named.rho, best.rho) < 1e-3


@pytest.mark.parametrize(
    ("name", "columns"), [("unpaired-20", 5), ("drift", 5), ("backlash", 3), ("offset-stated", 5)]
)
def test_the_default_covers_and_the_ideal_model_does_not(name, columns):
    records = [study.fault_trial(name, 2, i) for i in range(20)]
    default, ideal = (
        np.sum([each[key] for each in records], axis=0)[:columns] for key in ("default", "ideal")
    )
    least = stats.binom.ppf(RARE, len(records), 0.85)
    assert default.min() >= least > ideal.min()


def test_clean_counts_seldom_get_a_term():
    labs = [Lab(), Lab(pairs=1e3), Lab(singles=False), Lab(**SIX)]
    pure = np.outer(TARGET, TARGET.conj())
    sets = [
        lab.measure(rho, np.random.default_rng(k))
        for lab in labs
        for rho in (RHO, pure)
        for k in range(25)
    ]
    added = sum(
        bool(rhobar.maximum_likelihood(each, imperfections="auto").imperfections) for each in sets
    )
    assert added <= stats.binom.isf(RARE, len(sets), 0.025)


def test_with_nothing_to_add_the_draws_are_the_ideal_models():
    data = measured()
    post = run(data, imperfections="auto", checks=True)
    np.testing.assert_array_equal(post.draws, run(data).draws)
    assert (post.imperfections, post.ideal, post.scatter) == ({}, None, None)
    assert "No imperfection was added" in str(post)


def test_a_term_is_added_on_its_own_evidence_where_the_fit_check_passes():
    sets = [measured(seed, unpaired=0.03) for seed in range(12)]
    passed = [each for each in sets if run(each, checks=True).fit.p_value > 0.02]
    assert any("unpaired" in quietly(each, draws=4).imperfections for each in passed)


@pytest.mark.parametrize(
    "options",
    [
        {"efficiencies": "per-setting"},
        {"noise": "excess"},
        {"sampler": "slice"},
        {"sampler": "ridge"},
        {"imperfections": "none"},
        {"imperfections": []},
    ],
)
def test_it_adds_nothing_where_the_caller_chose_a_model(options):
    post = quietly(measured(unpaired=0.5), draws=4, checks=False, max_seconds=1, seed=1, **options)
    assert not post.imperfections
    assert (post.scatter is not None) == ("noise" in options)


def test_excess_noise_comes_last_also_where_the_search_is_too_large(monkeypatch):
    random, clean = np.random.default_rng(1), rhobar.simulate(np.eye(8) / 8, 10**5, seed=1)
    counts = random.poisson(clean.coincidences * random.normal(1, 0.05, clean.coincidences.shape))
    data = rhobar.Experiment.from_bases(clean.labels, counts.reshape(27, 8))
    for most in (fitting._MOST_SLOPES, 100):
        monkeypatch.setattr(fitting, "_MOST_SLOPES", most)
        post = run(data, imperfections="auto", checks=True)
        assert post.fit.ok
        assert posterior_sigmas(post.scatter, 0.05) < 4
        assert "excess noise" in post.summary()
        assert (search.UNSEARCHED_NOTE in post.notes) == (most == 100)
        assert run(clean, imperfections="auto").scatter is None


def test_a_model_too_large_to_fit_infers_a_named_size_as_it_samples(monkeypatch):
    monkeypatch.setattr(fitting, "_MOST_SLOPES", 100)
    post = run(measured(**SIX, drift=0.08), imperfections=["drift"], checks=True, ess=100)
    assert post.imperfections["drift"].mean == pytest.approx(0.08, rel=0.4)
    assert post.fit.ok


def test_a_search_that_runs_out_of_time_says_so():
    post = quietly(measured(unpaired=0.5), max_seconds=1e-6, seed=1)
    assert search.CUT_SHORT_NOTE in post.notes


def test_the_result_is_right_and_every_report_says_what_was_added_and_what_that_moved():
    post, truth = with_stray_light(), measures.fidelity(RHO, TARGET)
    ideal = rhobar.Quantity(measures.fidelity(post.ideal.draws, TARGET))
    assert posterior_sigmas(post.fidelity(TARGET), truth) < 4 < posterior_sigmas(ideal, truth)
    assert posterior_sigmas(post.unbiased_fidelity(TARGET), truth) < 4
    assert posterior_sigmas(rhobar.unbiased_fidelity(post.data, TARGET), truth) < 4
    assert post.fit.ok
    assert 0 < post.apparatus["unpaired_errors"].mean() < 100 * 0.5 / 1.5
    for text in (" ".join(post.summary(TARGET).split()), html_page(post, TARGET)):
        assert "The counts call for unpaired light" in text
        assert "singles have no partner" in text
        assert f"a fidelity of {ideal}" in text
    found = json.loads(json.dumps(record(post, TARGET)))
    assert found["imperfections"]["unpaired"]["text"] in str(post.imperfections)
    assert found["ideal"]["fidelity"]["mean"] == pytest.approx(ideal.mean)
    assert found["ideal"]["deviance"] > 5 * found["fit"]["deviance"]


def test_it_is_kept_and_repeated():
    post = with_stray_light()
    post.save("run.rhobar")
    for copy in (rhobar.load("run.rhobar"), pickle.loads(pickle.dumps(post))):
        assert copy.summary(TARGET) == post.summary(TARGET)
    np.testing.assert_array_equal(quietly(post.data, **asdict(post.options)).draws, post.draws)
    assert "unpaired_errors[B]" in post.to_pandas()
    assert str(pickle.loads(pickle.dumps(post.imperfections))) == str(post.imperfections)


def test_one_turned_analyser_is_named_with_its_angle():
    nominal = measured(**SIX)
    effects = [np.array(each) for each in nominal.effects]
    turn = np.array([[np.cos(0.05), -np.sin(0.05)], [np.sin(0.05), np.cos(0.05)]])
    effects[1][2] = turn @ effects[1][2] @ turn.T
    seen = [each[chosen, 0] for each, chosen in zip(effects, nominal.choices.T, strict=True)]
    means = 4e5 * np.einsum("ijkl,ski,slj->s", RHO.reshape(2, 2, 2, 2), *seen).real
    data = rhobar.Experiment.from_counts(
        dict(zip(nominal.labels, np.random.default_rng(1).poisson(means), strict=True))
    )
    post = run(data, imperfections={"misalignment": 0.03}, ess=100)
    # A turn of all of B's analysers cannot be seen, so D keeps three quarters of its 5.7°, and
    # H, V and A, which lie in the same plane, take a quarter each.
    errors = rhobar.Quantity(post.apparatus["misalignment_errors"])
    expected = np.degrees(0.1) * np.array([0.25, 0.25, 0.75, 0.25])
    assert (np.abs(errors.mean[6:10] - expected) < errors.std[6:10]).all()
    assert errors.mean[8] > np.delete(errors.mean, 8).max() + 3 * errors.std[8]
    assert str(post.imperfections).startswith("misalignment: B's D analyser is 4.")


def test_the_demo_gives_the_papers_figure_and_then_the_fuller_models(capsys):
    assert main(["demo", "--threads", "1"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert text.index("0.9838 ± 0.0005") < text.index("here it finds unpaired light, misalignment")


def test_the_flag_takes_names_and_sizes(capsys):
    replace(with_stray_light().data, name="").write("a.csv")
    main(
        [
            "estimate",
            "a.csv",
            "--imperfections",
            "unpaired,pairing=0.01",
            "--draws",
            "20",
            "--json",
            "--table",
            "t.csv",
        ]
    )
    assert json.loads(capsys.readouterr().out)["options"]["imperfections"] == {
        "unpaired": None,
        "pairing": 0.01,
    }
    assert "unpaired pairing" in Path("t.csv").read_text("utf-8-sig")


@pytest.mark.parametrize(
    ("name", "options", "terms"),
    [
        ("bell_psi", {}, {"unpaired", "misalignment"}),
        ("bell_36_a", {}, {"misalignment"}),
        ("bell_36_b", {"efficiencies": "shared"}, {"drift", "misalignment"}),
    ],
)
def test_real_counts_fit_by_default(outside_data, name, options, terms):
    post = run(real_counts.load(outside_data, name), imperfections="auto", checks=True, **options)
    assert terms <= post.imperfections.keys()
    assert post.fit.ok
    assert post.ideal.deviance > 10 * post.fit.deviance


def test_a_real_pure_state_is_the_same_with_and_without_its_singles(outside_data):
    data = real_counts.load(outside_data, "pure_36")
    without, with_singles = (
        run(data, imperfections="auto", efficiencies=each, checks=True)
        for each in ("equal", "shared")
    )
    spread = without.trace_distance_deviation
    assert trace_distance(without.mean, with_singles.mean) < spread
    assert trace_distance(without.mean, with_singles.ideal.draws.mean(axis=(0, 1))) > 2 * spread
