"""Every report opens with one verdict, and gives the quote for each measure."""

import csv
import io
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import rhobar
from flawed_lab import SIXTEEN, Lab
from rhobar import measures
from rhobar.cli import overview
from rhobar.report.html import html_fragment
from rhobar.report.record import record
from rhobar.report.table import table_bytes
from rhobar.report.text import for_a_paper
from support import lab
from support.lab_files import noisy
from support.runs import quietly
from support.variants import SMALL, variant

BELL = noisy([1, 0, 0, 1], 0.9)
SIX = Lab("HVDARL", 3e4, 1, singles=False)


def quick(data, **options):
    return quietly(data, **{"seed": 1, "threads": 1, "ess": 200} | options)


def said(post, target=None):
    return " ".join(post.summary(target).split())


@pytest.fixture(scope="module")
def drifting():
    return quick(replace(SIX, drift=0.04).measure(BELL, np.random.default_rng(2)))


@pytest.fixture(scope="module")
def biased():
    return quick(rhobar.simulate([1, 0, 0, 1], 300, seed=1), prior="uniform")


def test_the_quote_is_the_same_with_no_chains_and_after_loading(drifting, tmp_path):
    drifting.save(tmp_path / "a.rhobar")
    for arguments in (["concurrence"], ["fidelity", "phi+"]):
        found = drifting.quote(*arguments)
        assert found == rhobar.load(tmp_path / "a.rhobar").quote(*arguments)
        alone = rhobar.quote(drifting.data, *arguments)
        assert (found.mean, found.std) == pytest.approx((alone.mean, alone.std), rel=1e-6)


def test_every_report_gives_the_quote_and_not_a_biased_posterior(biased):
    quote, found = biased.quote("purity"), record(biased)
    with pytest.warns(rhobar.PriorWarning, match=r"use post\.quote\('purity'\)"):
        own = biased.purity()
    reports = (
        biased.summary(full=True),
        str(biased),
        for_a_paper(biased, None),
        html_fragment(biased).replace("&gt;", ">").replace("\xa0", " "),
        " ".join(overview.fresh_line(found)),
        "\n".join(overview.table_lines([found])),
    )
    for text in (" ".join(each.split()) for each in reports):
        assert str(quote) in text
        assert str(own) not in text
    (row,) = csv.DictReader(io.StringIO(table_bytes([found]).decode("utf-8-sig")))
    assert (float(row["purity"]), row["verdict"]) == (quote.mean, "ok")
    assert float(row["fidelity"]) == float(row["quoted_fidelity"]) <= 1
    assert (found["purity"]["mean"], found["quotes"]["purity"]["mean"]) == (own.mean, quote.mean)


def test_a_posterior_that_agrees_with_its_quote_does_not_warn(drifting):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert drifting.purity().mean == pytest.approx(measures.purity(BELL), abs=0.05)


def test_a_corrected_result_names_the_fault_its_effect_and_the_freedom_left(drifting):
    moved = re.search(r"moved the fidelity by (\S+) and the concurrence by", said(drifting))
    ideal = rhobar.unbiased_fidelity(drifting.data, "phi+", imperfections="none")
    quote = drifting.quote("fidelity", "phi+")
    assert float(moved[1]) == pytest.approx(quote.mean - ideal.mean, abs=quote.std / 5)
    assert said(drifting).startswith("Verdict: corrected. The counts call for drift of the source.")
    assert f"for {drifting.fit.degrees_of_freedom} degree" in said(drifting)
    assert "from drift of the source" in said(drifting)
    assert "leakage could also fit, and make the figures too low" in said(drifting)


def test_a_count_that_was_set_aside_is_no_misfit_and_hides_no_other_slip():
    ket = np.array([1, 0.3j, 0.2, 0.8 + 0.4j])
    clean = rhobar.simulate(noisy(ket, 0.9), 5000, seed=1)
    counts = clean.coincidences.reshape(9, 4).copy()
    counts[4, 1] += 3000
    post = quick(rhobar.Experiment.from_bases(clean.labels, counts))
    assert post.verdict == "corrected"
    assert f"One count in row 5 ({clean.labels[4]}) contradicted the others" in post.methods()
    assert "The model fits" in post.methods()
    assert "do not fit" not in post.methods()
    both = replace(post, fit=replace(post.fit, slips=("two columns are swapped", *post.fit.slips)))
    assert both.verdict == "unreliable"
    assert "do not fit" in both.methods()


def test_incomplete_settings_leave_what_was_measured_standing():
    post = quick(rhobar.simulate(BELL, 500, seed=1, settings=["ZZ", "ZX", "XZ", "XX"]))
    words = "The figures that were measured do not rest on those directions. The model fits"
    assert words in said(post)
    assert "do not rest on" not in said(replace(post, fit=replace(post.fit, p_value=0)))


def test_each_grave_doubt_makes_a_result_unreliable_and_has_its_remedy(drifting):
    for post, words in (
        (replace(drifting, diagnostics=replace(drifting.diagnostics, converged=False)), "raise"),
        (replace(drifting, fit=replace(drifting.fit, p_value=0)), "run rhobar.diagnose"),
        (replace(drifting, fit=replace(drifting.fit, too_good=True)), "give raw counts"),
        (quick(rhobar.simulate(BELL, 3, seed=1)), "take more counts"),
        (quick(rhobar.simulate(BELL, 500, seed=1, settings=["ZZ", "XX"])), "more bases"),
    ):
        assert post.verdict == "unreliable"
        assert words in said(post).partition("Posterior: ")[0]


def test_a_result_with_a_part_that_this_build_lacks_is_not_quoted_without_it(drifting):
    post = replace(
        drifting, apparatus=drifting.apparatus | {"fading": drifting.draws[..., 0, 0].real}
    )
    with pytest.raises(rhobar.InputError, match="inferred 'fading', which this build"):
        post.quote("purity")
    assert "WARNING: This run inferred 'fading'" in said(post)
    assert post.purity().mean == drifting.purity().mean


def test_an_untestable_fit_says_so():
    post = quick(replace(SIX, rows=SIXTEEN, pairs=3000).measure(BELL, np.random.default_rng(1)))
    assert said(post).startswith("Verdict: ok. The fit is not testable")


def test_a_quote_with_no_chains_warns_of_a_misfit(drifting):
    with pytest.warns(rhobar.FitWarning, match="do not fit"):
        rhobar.quote(drifting.data, "purity", imperfections="none")


@pytest.mark.slow
def test_the_summary_of_two_qubits_fits_35_lines(drifting, biased):
    paper = (
        quick(rhobar.example(), **each) for each in ({}, {"imperfections": "none", "draws": 9})
    )
    for post in (drifting, biased, *paper):
        lines = str(post).splitlines()
        assert len(lines) <= 35 < len(post.summary(full=True).splitlines())
        assert max(map(len, lines)) <= 100
        assert any("Re ρ" in each for each in lines)
        assert any(each.startswith("Corrections") for each in lines)


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_every_model_has_a_budget_that_adds_up_and_a_table_of_corrections(name):
    data, options = variant(name)
    post = quick(data, **options | {"draws": 4, "chains": 1, "checks": False})
    found = post.quote("purity")
    assert next(iter(found.budget)) == "counts"
    assert np.linalg.norm(list(found.budget.values())) == pytest.approx(found.std)
    assert "\nPlain maximum likelihood " in for_a_paper(post, None)


@pytest.mark.slow
def test_a_chsh_test_gives_the_measured_value_and_leaves_the_rest_unmeasured():
    def basis(degrees):
        angle = np.radians(degrees)
        return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    settings = [[basis(a), basis(b)] for a in (0, 45) for b in (22.5, 67.5)]
    data = lab.record_coincidences(settings, lab.draw_patterns(BELL, settings, 5000, seed=1))
    counts = data.coincidences.reshape(4, 4)
    correlations = counts @ [1, -1, -1, 1] / counts.sum(axis=1)
    post = quick(data)
    found = post.quote("measured_chsh")
    assert found.mean == pytest.approx(correlations @ [1, -1, 1, 1], abs=found.std / 5)
    assert found.std == pytest.approx(np.sqrt(np.sum((1 - correlations**2) / 5000)), rel=0.05)
    assert f"Measured CHSH value S {found} probability of a CHSH violation > 0.9999" in said(post)
    assert "Purity unmeasured" in said(post)
    assert record(post)["quotes"]["purity"]["mean"] is None


@pytest.mark.slow
def test_the_table_for_a_referee_goes_from_the_plain_fit_to_the_quotes():
    post = quick(rhobar.example(), imperfections=["unpaired"])
    lines = for_a_paper(post, None).partition("\n\nCorrections\n\n")[2].partition("\n\n")[0]
    rows = {name: cells for name, *cells in (re.split(" {3,}", e) for e in lines.splitlines()[1:])}
    assert list(rows) == [
        "Plain maximum likelihood",
        "+ detector efficiencies and singles",
        "+ dark counts",
        "+ unpaired light",
        "Quoted",
    ]
    plain = rhobar.maximum_likelihood(post.data, likelihood="traditional", efficiencies="equal").rho
    expected = measures.fidelity(plain, "psi+"), measures.concurrence(plain)
    assert list(map(float, rows["Plain maximum likelihood"][:2])) == pytest.approx(
        expected, abs=6e-4
    )
    assert float(rows["+ unpaired light"][2]) == pytest.approx(post.fit.deviance, abs=2)
    assert rows["Quoted"] == [str(post.quote("fidelity", "psi+")), str(post.quote("concurrence"))]
