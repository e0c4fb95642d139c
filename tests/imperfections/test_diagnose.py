"""`diagnose`, and the warnings that a clerical slip raises."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rhobar
from flawed_lab import Lab
from imperfections import PROJECTORS, source_state
from rhobar import Experiment, measures
from rhobar.cli import main
from support.runs import quietly

RHO, TARGET = source_state(2, np.random.default_rng(3))
CLEAN = Lab(imbalance=0.2).measure(RHO, np.random.default_rng(1))
LABELS, COUNTS, SINGLES = CLEAN.labels, CLEAN.coincidences.reshape(9, 4), CLEAN.singles


def table(labels=LABELS, counts=COUNTS, singles=SINGLES):
    return Experiment.from_counts(list(zip(labels, counts, strict=True)), singles=singles)


def other_handedness():
    data = Lab(PROJECTORS, 1e6, singles=False).measure(RHO, np.random.default_rng(1))
    labels = [each[0] + each[1].translate(str.maketrans("RL", "LR")) for each in data.labels]
    return table(labels, data.coincidences.ravel(), None)


SLIPS = {
    "the columns c01 and c10 are swapped": lambda: table(counts=COUNTS[:, [0, 2, 1, 3]]),
    "the columns c10 and c11 are swapped": lambda: table(counts=COUNTS[:, [0, 1, 3, 2]]),
    "the singles give the parties in the other order": lambda: table(
        singles=SINGLES[:, [2, 3, 0, 1]]
    ),
    "the labels give the parties in the other order from the counts": lambda: table(
        [each[::-1] for each in LABELS]
    ),
    "R and L are exchanged in party B": other_handedness,
}


@pytest.mark.parametrize("slip", SLIPS)
@pytest.mark.slow
def test_a_slip_is_named_and_not_mended(slip):
    data = SLIPS[slip]()
    found = rhobar.diagnose(data, TARGET)
    assert slip in found.slips
    assert len(found.slips) <= 2
    assert slip in " ".join(str(found).split())
    assert not found.chosen.slip
    mended = next(each for each in found.candidates if each.slip == slip)
    assert measures.purity(mended.rho) == pytest.approx(measures.purity(RHO), abs=0.02)
    assert data == SLIPS[slip]()


@pytest.mark.parametrize("slip", SLIPS)
@pytest.mark.slow
def test_a_slip_is_a_fit_warning_by_default(slip):
    post = quietly(SLIPS[slip](), draws=100, chains=2, seed=1)
    assert not post.fit.ok
    assert slip in str(next(each for each in post.doubts if isinstance(each, rhobar.FitWarning)))


def test_scatter_that_hides_swapped_columns_is_too_large_to_be_real():
    data = SLIPS["the columns c10 and c11 are swapped"]()
    with pytest.warns(rhobar.FitWarning, match="a scatter of .* too large to be real.*diagnose"):
        post = rhobar.estimate(data, noise="excess", ess=100, seed=1)
    assert post.fit.p_value > 0.005
    with pytest.warns(rhobar.FitWarning, match="too large to be real"):
        rhobar.unbiased_fidelity(other_handedness(), TARGET)


def test_a_fault_is_not_taken_for_a_slip():
    found = rhobar.diagnose(Lab(unpaired=1).measure(RHO, np.random.default_rng(1)), TARGET)
    assert (found.slips, found.chosen.name) == ((), "unpaired")
    ideal = found.candidates[0]
    assert (ideal.name, ideal.fits, ideal.evidence) == ("ideal", False, 0)
    assert 44 <= ideal.degrees_of_freedom <= 48  # 72 counts, 28 unknowns, up to 2 eigenvalues 0
    assert found.chosen.fits
    assert {"misalignment", "throughput", "pairing"} < {each.name for each in found.candidates}
    assert found.chosen.fidelity == pytest.approx(measures.fidelity(RHO, TARGET), abs=0.02)


def test_its_ideal_fit_is_the_maximum_of_the_likelihood():
    for data in (CLEAN, rhobar.example(), other_handedness()):
        best = rhobar.maximum_likelihood(data)
        ideal = rhobar.diagnose(data).candidates[0]
        assert ideal.deviance == pytest.approx(-2 * best.log_likelihood, abs=1, rel=0.01)
        assert measures.trace_distance(ideal.rho, best.rho) < 2e-3


@pytest.mark.slow
def test_its_chosen_model_is_the_one_that_estimate_samples():
    found, post = rhobar.diagnose(rhobar.example()), quietly(rhobar.example(), draws=20, seed=1)
    assert found.chosen.sizes.keys() == {each.name for each in post.causes if each.size_in_model}
    assert found.chosen.deviance == pytest.approx(post.fit.deviance, abs=0.5)
    assert found.chosen.degrees_of_freedom == post.fit.degrees_of_freedom
    assert found.candidates[0].deviance == pytest.approx(post.ideal.deviance, abs=0.5)


def test_conclusions_where_nothing_is_found_or_can_be():
    assert "call for no imperfection" in rhobar.diagnose(CLEAN).conclusion
    qubit = Experiment.from_counts({"Z": [70, 30], "X": [70, 30], "Y": [40, 60]})
    assert "cannot be tested" in rhobar.diagnose(qubit).conclusion


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("a.csv", {}, "expected an Experiment"),
        (CLEAN, {"seed": 1}, "not an option of diagnose"),
        (Experiment.from_counts({"Z": [0, 0]}), {}, "no counts"),
        (rhobar.simulate(np.eye(64) / 64, 10, seed=1, settings=["ZZZZZZ"]), {}, "too large"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(rhobar.InputError, match=message):
        rhobar.diagnose(data, **options)


def test_the_plot_has_a_row_for_each_candidate():
    found = rhobar.diagnose(replace(other_handedness(), name="$x^$"))
    axes = found.plot().axes
    assert len(axes[0].get_yticklabels()) == len(found.candidates)
    assert sum(len(line.get_xdata()) for line in axes[2].lines) == len(found.candidates)


def test_the_command(capsys):
    other_handedness().write("a.csv")
    assert main(["diagnose", "a.csv", "--target", "phi+", "--json", "--plot", "a.png"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["slips"] == [f"R and L are exchanged in party {each}" for each in "AB"]
    assert sum(each["chosen"] for each in found["candidates"]) == 1
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert main(["diagnose", "a.csv", "--plot", "a.csv"]) == 2
