"""The text summary, the record behind --json, and the content that reports share."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import rhobar
from rhobar.report import content
from rhobar.report.record import record
from rhobar.report.targets import chosen_target
from rhobar.terminal import encodable
from support.runs import quietly


def quick(data, **options):
    return quietly(data, **({"seed": 1, "threads": 1, "ess": 200} | options))


@pytest.fixture(scope="module")
def paper():
    return quick(rhobar.example(), efficiencies="per-setting", prior="uniform")


def line(text, start):
    return next(each for each in text.splitlines() if each.startswith(start))


def oks(post):
    return {each.name: each.ok for each in content.verdicts(post)}


def around(post, ket, spread=0.05, draws=40):
    """`post` with draws of any size scattered about a ket, and no sampling."""
    ket = np.asarray(ket) / np.linalg.norm(ket)
    size, random = len(ket), np.random.default_rng(0)
    noise = [rhobar.random_state(size, random) for _ in range(draws)]
    states = (1 - spread) * np.outer(ket, ket.conj()) + spread * np.array(noise)
    data = rhobar.simulate(ket, 10, seed=0, settings=["Z" * (size.bit_length() - 1)])
    apparatus = {"pairs": np.full((2, draws // 2, 1), 10.0)}
    states = states.reshape(2, -1, size, size)
    return replace(post, data=data, draws=states, apparatus=apparatus, fit=None, prior_check=None)


def test_the_full_summary_holds_the_quotes_and_the_apparatus(paper):
    text = paper.summary(full=True)
    assert line(text, "Fidelity F to psi+ (nearest)").endswith(str(paper.quote("fidelity", "psi+")))
    assert line(text, "Root fidelity").endswith(str(paper.quote("root_fidelity", "psi+")))
    assert line(text, "Purity").endswith(str(paper.quote("purity")))
    assert line(text, "Concurrence").endswith(str(paper.quote("concurrence")))
    assert float(line(text, "Trace").split()[-1]) == pytest.approx(
        paper.trace_distance_deviation, abs=5e-5
    )
    assert str(paper.dark_rates[0]) in line(text, "Dark rates")
    best = paper.efficiencies.mean[:, 0].argmax()
    assert f"to {paper.efficiencies[best, 0]} ({paper.data.labels[best]})" in text
    assert line(text, "Seed").split() == ["Seed", "1"]
    assert max(map(len, text.splitlines())) <= 100


def test_the_printed_matrix_reads_back_as_the_mean_and_its_errors(paper):
    lines = paper.summary(full=True).splitlines()
    for title, part in (("Re ρ", np.real), ("Im ρ", np.imag)):
        start = lines.index(line("\n".join(lines), title)) + 1
        rows = [re.split(r" {3,}", each.strip())[1:] for each in lines[start : start + 4]]
        cells = [[[*cell.split(" ± "), 0][:2] for cell in row] for row in rows]
        expected = np.dstack([part(paper.mean), part(paper.rho.std)])
        np.testing.assert_allclose(np.array(cells, float), expected, atol=5.1e-5)


def test_a_chosen_target_is_not_called_nearest(paper):
    ket = [0, 1, 0.5j, 0]
    assert line(paper.summary(ket), "Fidelity F to the target").endswith(
        str(paper.quote("fidelity", ket))
    )
    assert "nearest" not in paper.summary("phi-")
    with pytest.raises(rhobar.InputError, match="target"):
        paper.summary("nonsense")


@pytest.mark.parametrize(
    ("ket", "name"),
    [
        ([1, 0, 0, -1], "phi-"),
        ([0, 1, -1, 0], "psi-"),
        ([1, 0, 0, 0], None),
        ([1, 0, 0, 1j], None),
        ([1, 1j], None),
        ([1, 0, 0, 0, 0, 0, 0, 1], "ghz"),
        ([0, 1, 1, 0, 1, 0, 0, 0], "w"),
    ],
)
def test_the_default_target_is_named_only_if_it_is_near(paper, ket, name):
    post = around(paper, ket)
    target = chosen_target(post)
    assert (target and target.name) == name
    assert ("Fidelity F" in str(post)) == (name is not None)


def test_verdicts_pass_fail_or_abstain(paper):
    assert oks(paper) == {
        "Convergence": True,
        "Model fit": False,
        "Prior": True,
        "Completeness": True,
    }
    data = rhobar.simulate([1, 0, 0, 1], 100, seed=1, settings=["ZZ", "XX"])
    post = quick(data, draws=10, checks=False)
    assert list(oks(post).values()) == [False, None, None, False]
    assert "leave 9 of the 15 directions" in str(post)
    unsettled = replace(paper.prior_check, settled=False)
    assert oks(replace(paper, prior_check=unsettled))["Prior"] is None


def test_a_posterior_that_leans_on_its_prior_leaves_the_quotes_alone(paper):
    post = quick(rhobar.simulate([1, 0, 0, 1], 200, seed=2), prior="uniform")
    assert post.prior_sensitive
    other = rhobar.Quantity(rhobar.measures.fidelity(post.prior_check.draws, "phi+"))
    assert line(str(post), "Fidelity F").endswith(str(rhobar.quote(post.data, "fidelity", "phi+")))
    assert str(post).startswith("Verdict: ok.")
    assert line(str(post), "WARNING").startswith("WARNING: The layered prior moves")
    assert record(post)["prior_check"]["fidelity"]["mean"] == pytest.approx(other.mean)
    assert "short run" not in str(paper)


def test_six_qubits_give_the_largest_entries_and_a_close_deviation(paper):
    ket = np.zeros(64, complex)
    ket[[0, 62]] = 1, 1j
    post = around(paper, ket, draws=512)
    text = str(post)
    assert len(text.splitlines()) < 50
    assert re.search(r"000000 +111110 +\S+ ± \S+ +-0\.475", text)
    exact = post.trace_distance_deviation
    assert content.trace_distance_deviation(post) == pytest.approx(exact, rel=0.005)


def test_a_files_text_cannot_steer_the_terminal(paper):
    evil = "\x1b[2J\r\x9b\u202e"
    data = replace(paper.data, labels=[evil + each for each in paper.data.labels])
    text = str(replace(paper, data=replace(data, name=evil, notes=(evil,))))
    assert text.replace("\n", "").isprintable()
    assert r"\x1b[2J" in text


def test_symbols_are_spelt_out_only_where_they_must_be():
    assert encodable("ρ ± é 光", "ascii") == r"rho +/- \xe9 \u5149"
    assert encodable("ρ ± é", "cp1252") == "rho ± é"
    assert encodable("ρ ± é", "utf-8") == "ρ ± é"


def test_the_record_is_strict_json_with_the_same_keys_always(paper):
    stuck = replace(paper.diagnostics, rhat=float("nan"), converged=False)
    found = record(replace(around(paper, [1, 1j]), diagnostics=stuck))
    assert json.loads(json.dumps(found, allow_nan=False))["diagnostics"]["rhat"] is None
    assert found.keys() == record(paper).keys()
    assert found["fidelity"] is found["prior_sensitive"] is None
