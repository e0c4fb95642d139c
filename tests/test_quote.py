"""Which fidelity the reports say to quote."""

import csv
import io
import re
from dataclasses import replace

import numpy as np
import pytest

import rhobar
from rhobar.report.html import html_fragment
from rhobar.report.record import record
from rhobar.report.table import table_bytes
from support.runs import quietly

BELL = np.array([1, 0, 0, 1]) / np.sqrt(2)
WERNER = 0.8 * np.outer(BELL, BELL) + 0.05 * np.eye(4)


def quick(data, **options):
    return quietly(data, seed=1, threads=1, ess=400, **options)


@pytest.fixture(scope="module")
def post():
    return quick(rhobar.simulate(WERNER, 10_000, seed=1))


def said(post, target=None):
    return " ".join(post.summary(target).split())


def test_the_posteriors_is_quoted_where_the_two_agree(post):
    assert f"posterior fidelity to phi+ (nearest), F = {post.fidelity('phi+')}. An est" in said(
        post
    )
    assert f"Unbiased fidelity F {post.unbiased_fidelity('phi+')}" in said(post)


def test_a_biased_posterior_gives_way_in_every_report():
    post = quick(rhobar.simulate([1, 0, 0, 0, 0, 0, 0, 1], 300, seed=1), prior="uniform")
    unbiased, found = post.unbiased_fidelity("ghz"), record(post)
    sentence = f"Quote the unbiased fidelity to ghz (nearest), F = {unbiased}."
    assert sentence in said(post)
    assert sentence in html_fragment(post)
    assert "error bars below it" in found["quoted_fidelity"]["reason"]
    assert found["quoted_fidelity"]["mean"] == found["unbiased_fidelity"]["mean"] == unbiased.mean
    assert found["fidelity"]["mean"] == post.fidelity("ghz").mean
    (row,) = csv.DictReader(io.StringIO(table_bytes([found]).decode("utf-8-sig")))
    assert (float(row["quoted_fidelity"]), row["quoted_kind"]) == (unbiased.mean, "unbiased")
    assert row["prior"] == "uniform"


@pytest.mark.parametrize("factor", [0.5, 2])
def test_so_does_one_of_the_wrong_width(post, factor):
    changed = replace(post, draws=post.mean + factor * (post.draws - post.mean))
    assert "Quote the unbiased fidelity" in said(changed)
    assert "times as wide" in said(changed)


def test_where_there_is_no_unbiased_estimate_the_reason_is_given(post):
    assert "mixed target has no unbiased estimate" in said(post, WERNER)
    assert record(post, WERNER)["unbiased_fidelity"] is None
    partial = quick(rhobar.simulate(WERNER, 100, seed=1, settings=["ZZ", "XX"]))
    assert "It rests on the prior" in said(partial, "phi+")


def test_a_figure_above_one_comes_with_its_interval(post):
    counts = {"Z": [88, 12], "X": [86, 14], "Y": [50, 50]}
    text = said(
        quick(rhobar.Experiment.from_counts(counts)), [np.cos(np.pi / 8), np.sin(np.pi / 8)]
    )
    assert re.search(r"F = 1\.02 ± 0\.03\. .* 90% interval too: 0\.9\d to 1\.00\.", text)
    assert "90% interval" not in said(post)


def test_a_misfit_is_repeated_beside_the_figure(post):
    assert "misfit" not in said(post)
    assert "misfit makes both error bars too small" in said(
        replace(post, fit=replace(post.fit, p_value=0))
    )
