"""What ``imperfections="auto"`` weighs and adds, what it leaves alone, and how it says so."""

import itertools
import json
import pickle
import re
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, stats

import imperfections as study
import real_counts
import rhobar
from flawed_lab import Lab
from rhobar import measures
from rhobar.cli import main
from rhobar.inference.faults import NOTES
from rhobar.inference.problem import Problem
from rhobar.options.table import Request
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


@pytest.mark.slow
def test_the_evidence_is_the_marginal_likelihood_of_a_linear_model():
    """One qubit's projectors, each several times, under a drift of a log-normal size."""
    random, labels = np.random.default_rng(1), list("HVDARL" * 3)
    axes = np.tile(np.kron(np.eye(3), [[1], [-1]]), (3, 1))
    design = 1e5 * np.column_stack([np.ones(18), axes])
    means = design @ [1, 0.3, 0.2, -0.1]
    counts = random.poisson(means * random.normal(1, 0.005, 18))
    found = rhobar.diagnose(rhobar.Experiment.from_counts(list(zip(labels, counts, strict=True))))
    spare = linalg.null_space(design.T)

    def evidence(size):
        spread = spare.T * (means + (size * means) ** 2) @ spare
        return stats.multivariate_normal(cov=spread).logpdf(counts @ spare)

    sizes = 0.015 * np.exp(0.8 * stats.norm.ppf((np.arange(1000) + 0.5) / 1000))
    weights = np.exp([evidence(size) - evidence(0) for size in sizes])
    drift = next(each for each in found.candidates if each.name == "drift")
    assert drift.evidence == pytest.approx(np.log(weights.mean()), abs=0.15)
    assert drift.sizes["drift"] == pytest.approx(
        np.exp(weights @ np.log(sizes) / weights.sum()), rel=0.1
    )


def test_the_evidence_for_a_scatter_is_the_restricted_likelihood():
    """One qubit's bases, each several times. A row shows only the ratio of its two counts."""
    random, labels = np.random.default_rng(1), list("ZXY" * 5)
    shares = np.tile([0.7, 0.6, 0.2], 5)
    means = 1e5 * np.column_stack([shares, 1 - shares])
    counts = random.poisson(means * random.normal(1, 0.01, means.shape))
    found = rhobar.diagnose(rhobar.Experiment.from_counts(list(zip(labels, counts, strict=True))))
    spare, logits = linalg.null_space(np.tile(np.eye(3), 5)), np.log(counts[:, 0] / counts[:, 1])

    def evidence(size):
        spread = spare.T * np.sum(1 / means + size**2, axis=1) @ spare
        return stats.multivariate_normal(cov=spread).logpdf(logits @ spare)

    sizes = 0.02 * np.exp(0.8 * stats.norm.ppf((np.arange(1000) + 0.5) / 1000))
    expected = np.log(np.mean(np.exp([evidence(size) - evidence(0) for size in sizes])))
    scatter = next(each for each in found.candidates if each.name == "scatter")
    assert scatter.evidence == pytest.approx(expected, rel=0.01, abs=0.2)


def test_a_fault_that_the_counts_cannot_show_keeps_its_prior_probability():
    counts = {"Z": [7000, 3000], "X": [6000, 4000], "Y": [4000, 6001]}
    causes = rhobar.diagnose(rhobar.Experiment.from_counts(counts)).causes
    chances = {each.name: each.probability for each in causes}
    assert chances["misalignment"] == pytest.approx(0.04, abs=0.01)
    assert chances["wander"] + chances["phase_wander"] == pytest.approx(0.04, abs=0.01)
    assert not any(each.size_in_model for each in causes)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        "phase.36",
        "wander.36",
        "misalignment.36",
        "rate.36",
        "drift.36",
        "wrong.singles",
        "phase.gate",
        "brightness.gate-36",
    ],
)
def test_the_true_cause_is_named(case):
    records = [study.cause_trial(case, 7, 0, k) for k in range(12)]
    assert sum(each["named"] for each in records) >= stats.binom.ppf(RARE, 12, 0.9)
    assert sum(each.get("row", True) for each in records) >= stats.binom.ppf(RARE, 12, 0.85)


@pytest.mark.slow
def test_a_wandering_phase_is_not_corrected_into_a_higher_concurrence():
    bell = 0.97 * np.outer(*[measures.as_state("phi+", (2, 2))] * 2) + 0.03 * np.eye(4) / 4
    for seed in (3, 5):
        found = Lab(**SIX, phase_wander=0.25).run(bell, np.random.default_rng(seed))
        truth = measures.concurrence(found.truth)
        post = quietly(found.data, draws=300, chains=2, seed=1, threads=1, checks=False)
        assert post.causes[0].name == "phase_wander"
        assert "the mean over the run" in " ".join(str(post).split())
        assert posterior_sigmas(post.concurrence(), truth) < 4
        wrong = run(found.data, imperfections=["misalignment"], ess=100)
        assert wrong.concurrence().mean > truth + 4 * wrong.concurrence().std


def test_a_wrong_count_is_named_by_its_row_and_set_aside():
    clean = measured()
    table = clean.table.copy()
    table[4, 0, 1] += 3000
    with pytest.warns(
        rhobar.FitWarning, match=rf"one count in row 5 \({clean.labels[4]}\) is wrong"
    ):
        post = run(replace(clean, table=table), imperfections="auto", checks=True)
    assert (post.causes[0].name, post.causes[0].row) == ("wrong_count", 4)
    assert trace_distance(post.mean, run(clean).mean) < post.trace_distance_deviation
    assert (
        trace_distance(post.mean, post.ideal.draws.mean(axis=(0, 1)))
        > 3 * post.trace_distance_deviation
    )
    post.save("run.rhobar")
    assert rhobar.load("run.rhobar").causes == post.causes
    assert str(rhobar.load("run.rhobar")) == str(post)
    with pytest.warns(rhobar.FitWarning, match="row 5"):
        assert (
            posterior_sigmas(
                rhobar.unbiased_fidelity(post.data, TARGET), measures.fidelity(RHO, TARGET)
            )
            < 4
        )


@pytest.mark.parametrize(("column", "factor"), [(0, 2), (0, 10), (1, 0)])
def test_a_wrong_count_widens_the_error_bar_as_far_as_its_rivals_differ(column, factor):
    """Without singles, too many of one outcome look like too few of its opposite."""
    werner = 0.9 * np.outer(*[measures.as_state("phi+", (2, 2))] * 2) + 0.1 * np.eye(4) / 4
    clean = rhobar.simulate(werner, 10**5, seed=1)
    counts = clean.coincidences.reshape(9, 4).copy()
    counts[clean.labels.index("XX"), column] *= factor
    post = quietly(rhobar.Experiment.from_bases(clean.labels, counts), draws=50, seed=1)
    found = post.unbiased_fidelity("phi+")
    assert abs(found.mean - 0.925) < 3 * found.std < 0.075
    assert "too small" not in str(post)


def test_clean_product_states_of_three_qubits_get_no_misalignment_and_tilted_ones_do():
    def taken(data):
        return [each.name for each in Problem(data, Request()).weigh().faults]

    found = []
    for k in range(20):
        random = np.random.default_rng(k)
        a, b, c = (rhobar.random_state(2, random, rank=1) for _ in "ABC")
        rho = 0.999 * np.kron(np.kron(a, b), c) + 0.001 * np.eye(8) / 8
        found.append(bool(taken(rhobar.simulate(rho, 1000, seed=k))))
    assert sum(found) <= stats.binom.isf(RARE, 20, 0.01)
    assert taken(measured(rho=rho, pairs=1e8, singles=False, misalignment=0.05, throughput=0.03))


def test_a_result_with_a_scatter_has_a_plan():
    post = quietly(measured(singles=False), noise="excess", draws=50, seed=1)
    present = post.unbiased_fidelity(TARGET).std
    assert rhobar.plan(post, TARGET, error=0.9 * present).factor > 1


def test_positivity_reveals_a_fault_but_does_not_correct_it_away():
    """The Bloch vector has a length of 1.036, so the linear estimate of ⟨X⟩ is just its count."""
    data = rhobar.Experiment.from_counts({"Z": [9000, 1000], "X": [8300, 1700], "Y": [5000, 5000]})
    post = quietly(data, seed=1, ess=200)
    plain = rhobar.unbiased_expectation(data, "X", imperfections="none")
    weighed = post.unbiased_expectation("X")
    assert post.expectation("X").mean < plain.mean == pytest.approx(0.66, abs=1e-3)
    assert weighed.mean == pytest.approx(plain.mean, abs=0.1 * plain.std)
    assert weighed.std > 2 * plain.std


def test_rivals_are_worded_by_their_probability():
    data = rhobar.Experiment.from_counts({"Z": [9000, 1000], "X": [8300, 1700], "Y": [5000, 5000]})
    post = quietly(data, seed=1, ess=200)
    rivals = [each for each in post.causes if each.size_in_model]
    text = " ".join(str(post).split())
    assert len(rivals) > 1
    assert "The counts are consistent with" in text
    assert "call for" not in text
    assert "off on the Bloch sphere" not in text
    for each in rivals:
        assert f"({each.probability:.0%})" in text
        assert each.size_in_model > 0.3 * each.size


@pytest.mark.parametrize(
    ("faults", "term"),
    [
        ({"unpaired": 0.2}, "unpaired"),
        ({**SIX, "drift": 0.03}, "drift"),
        ({**SIX, "backlash": 1}, "misalignment"),
        ({"singles": False, "imbalance": 0.2}, "imbalance"),
    ],
)
def test_it_finds_the_fault_and_the_maximum_takes_it_too(faults, term):
    data = measured(**faults)
    best, ideal = (rhobar.maximum_likelihood(data, imperfections=each) for each in ("auto", "none"))
    assert best.converged
    assert term in best.imperfections
    assert not ideal.imperfections
    assert best.log_likelihood > ideal.log_likelihood + 20
    rivals = {name: size for name, size in best.imperfections.items() if name != term}
    named = rhobar.maximum_likelihood(data, imperfections=rivals | {term: None})
    assert trace_distance(named.rho, best.rho) < 1e-3


@pytest.mark.parametrize(
    ("name", "columns"), [("unpaired-20", 5), ("drift", 5), ("backlash", 3), ("offset-stated", 5)]
)
@pytest.mark.slow
def test_the_default_covers_and_the_ideal_model_does_not(name, columns):
    records = [study.fault_trial(name, 2, i) for i in range(20)]
    default, ideal = (
        np.sum([each[key] for each in records], axis=0)[:columns] for key in ("default", "ideal")
    )
    least = stats.binom.ppf(RARE, len(records), 0.85)
    assert default.min() >= least > ideal.min()


@pytest.mark.slow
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
    assert "No imperfection was added" in post.summary(full=True)


@pytest.mark.slow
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


@pytest.mark.parametrize(("qubits", "settings"), [(3, None), (6, 200)])
@pytest.mark.slow
def test_excess_noise_is_found_also_where_the_model_is_too_large_to_weigh(qubits, settings):
    random, d = np.random.default_rng(1), 2**qubits
    labels = ["".join(each) for each in itertools.product("ZXY", repeat=qubits)][:settings]
    clean = rhobar.simulate(np.eye(d) / d, 10**5, seed=1, settings=labels)
    counts = random.poisson(10**5 / d * random.normal(1, 0.05, clean.coincidences.shape))
    noisy = rhobar.Experiment.from_bases(labels, counts.reshape(-1, d))
    found, none = (Problem(each, Request()).weigh() for each in (noisy, clean))
    assert found.scatter == pytest.approx(0.05, rel=4 / np.sqrt(counts.size))
    assert found.reach.name == ("whole" if qubits == 3 else "too_large")
    assert none.scatter == 0
    asked = Problem(noisy, Request(noise="excess")).weigh()
    assert asked.causes[0].size_taken == pytest.approx(found.scatter, rel=0.05)


def test_a_scatter_is_reported_as_it_was_weighed():
    post = run(measured(scatter=0.05), imperfections="auto", checks=True)
    assert post.causes[0].name == "scatter"
    assert post.scatter.mean == pytest.approx(post.causes[0].size, rel=0.05)
    assert posterior_sigmas(post.scatter, 0.05) < 4
    assert post.fit.ok
    assert "excess noise" in post.summary()


@pytest.mark.slow
def test_a_model_too_large_to_fit_infers_a_named_size_as_it_samples():
    random, labels = np.random.default_rng(1), list("HVDARL" * 250)
    counts = random.poisson(1000 * np.exp(0.08 * random.normal(size=len(labels))))
    data = rhobar.Experiment.from_counts(list(zip(labels, counts, strict=True)))
    post = quietly(data, imperfections=["drift"], draws=60, chains=2, seed=1)
    assert not post.causes
    assert post.imperfections["drift"].mean == pytest.approx(0.08, rel=0.15)
    assert post.fit.ok


def test_a_search_that_runs_out_of_time_says_so():
    post = quietly(measured(unpaired=0.5), max_seconds=1e-6, seed=1)
    assert NOTES["cut_short"] in post.notes


@pytest.mark.slow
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
        moved = float(re.search(r"moved the fidelity by (\S+) ", text)[1])
        assert moved == pytest.approx(truth - ideal.mean, abs=4 * ideal.std)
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


@pytest.mark.slow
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


@pytest.mark.slow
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
@pytest.mark.slow
def test_real_counts_fit_by_default(outside_data, name, options, terms):
    post = run(real_counts.load(outside_data, name), imperfections="auto", checks=True, **options)
    assert terms <= post.imperfections.keys()
    assert post.fit.ok
    assert post.ideal.deviance > 10 * post.fit.deviance


@pytest.mark.slow
def test_a_real_pure_state_is_the_same_with_and_without_its_singles(outside_data):
    data = real_counts.load(outside_data, "pure_36")
    without, with_singles = (
        run(data, imperfections="auto", efficiencies=each, checks=True)
        for each in ("equal", "shared")
    )
    spread = without.trace_distance_deviation
    assert trace_distance(without.mean, with_singles.mean) < spread
    assert trace_distance(without.mean, with_singles.ideal.draws.mean(axis=(0, 1))) > 2 * spread
