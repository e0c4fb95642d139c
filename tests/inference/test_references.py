"""Real experiments, against the paper and against samplers written apart from this package."""

import json

import numpy as np
import pytest

import rhobar
from rhobar import Quantity
from support.runs import rough_run, run_uniform
from support.states import real_entries

PER_SETTING = "two_photon.csv, per-setting efficiencies, Dark row unused, target psi+"
SHARED = "two_photon.csv, shared efficiencies, Dark row unused, target psi+"
INCOMPLETE = "incomplete_zx.csv, target psi+"
SIXTEEN = "sixteen_projectors.csv, target phi+"
OPTIONS = {
    PER_SETTING: {"efficiencies": "per-setting", "use_dark": False},
    SHARED: {"use_dark": False},
}


def agrees(quantity, mean, std):
    """To 0.15 standard deviations and 10%, plus three Monte Carlo errors of this run."""
    squares = Quantity((quantity.draws - quantity.mean) ** 2)
    means = np.abs(quantity.mean - mean) < 0.15 * std + 3 * quantity.mcse
    spreads = np.abs(quantity.std - std) < 0.1 * std + 3 * squares.mcse / (2 * quantity.std)
    return np.all(means & spreads)


def state_agrees(post, entry):
    mean, std = (
        real_entries(np.array(entry[f"{name}_real"]) + 1j * np.array(entry[f"{name}_imag"]))
        for name in ("mean", "std")
    )
    return agrees(Quantity(real_entries(post.draws)), mean, std)


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["auto", "slice", "sweep", "ridge"])
@pytest.mark.parametrize("name", [PER_SETTING, SHARED, INCOMPLETE, SIXTEEN])
def test_reference(outside_data, name, sampler):
    references = json.loads((outside_data / "reference.json").read_text())
    entry, target = references[name], name.split()[-1]
    data, options = rhobar.read(outside_data / name.split(",")[0]), OPTIONS.get(name, {})
    if sampler == "auto":
        post = run_uniform(data, ess=4000, **options)
    else:
        post = rough_run(data, 1000 if sampler == "sweep" else 300, sampler=sampler, **options)
    assert state_agrees(post, entry)
    assert not state_agrees(post, references[PER_SETTING if name == SHARED else SHARED])
    assert agrees(post.fidelity(target), *entry["fidelity"])
    assert agrees(post.root_fidelity(target), *entry["root_fidelity"])
    assert agrees(post.purity(), *entry["purity"])
    assert post.trace_distance_deviation == pytest.approx(
        entry["trace_distance_deviation"], rel=0.1
    )
    if rows := entry.get("efficiencies_a0_a1_b0_b1"):
        expected = [rows[label] for label in (["all"] if "all" in rows else post.data.labels)]
        found = post.efficiencies
        allowed = 0.15 * found.std + 3 * found.mcse + 5e-5  # They are given to four decimals.
        assert np.all(np.abs(found.mean - expected) < allowed)


@pytest.mark.parametrize("pair_prior", ["scale-invariant", "flat"])
def test_papers_state_from_the_shipped_table(pair_prior):
    post = run_uniform(rhobar.example(), pair_prior=pair_prior, ess=10_000, **OPTIONS[PER_SETTING])
    # As printed, but for the signs of Re ρ₂₄ and Re ρ₃₄, which its own model makes positive.
    printed = [
        [0.01, 0.03, 0.03, -0.01j],
        [0, 0.48, 0.48 - 0.02j, 0.01 - 0.04j],
        [0, 0, 0.49, 0.01 - 0.05j],
        [0, 0, 0, 0.02],
    ]
    np.testing.assert_allclose(np.triu(post.mean).real, np.real(printed), atol=0.0053)
    np.testing.assert_allclose(np.triu(post.mean).imag, np.imag(printed), atol=0.0053)
    assert str(post.root_fidelity("psi+")) == "0.9838 ± 0.0005"
    assert post.trace_distance_deviation == pytest.approx(0.0086, abs=3e-4)


@pytest.mark.slow
def test_papers_sampler_gives_the_papers_fidelity():
    post = rough_run(rhobar.example(), 3000, sampler="sweep", pair_prior="flat", use_dark=False)
    assert agrees(post.root_fidelity("psi+"), 0.9838, 0.0005)
    assert post.trace_distance_deviation == pytest.approx(0.0063, abs=5e-4)
