"""A plan is tested by taking the counts that it asks for."""

import json

import numpy as np
import pytest

import channels
import rhobar
from rhobar import Experiment, InputError
from rhobar.cli import main
from support.lab_files import noisy
from support.runs import quietly, run

KET = np.array([0.9, 0.1j, 0.2, 0.7]) / np.sqrt(1.35)
TRIALS = 150


def counted(rho, labels, shots, random):
    """Poisson counts of a steady source, from `shots` emissions for each label."""
    many = 10**12
    chances = rhobar.simulate(rho, many, seed=0, settings=labels).coincidences / many
    counts = random.poisson(chances.reshape(len(labels), -1) * np.reshape(shots, (-1, 1)))
    rows = dict(zip(labels, counts if counts.shape[1] > 1 else counts[:, 0], strict=True))
    return Experiment.from_counts(rows, time=np.broadcast_to(shots, len(labels)) / 1000)


def scatter_of(rho, target, labels, shots):
    """Of the fidelity over repeated experiments, which owes nothing to any error bar."""
    random = np.random.default_rng(2)
    found = [
        rhobar.unbiased_fidelity(counted(rho, labels, shots, random), target, imperfections="none")
        for _ in range(TRIALS)
    ]
    return np.std([each.mean for each in found], ddof=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "letters"), [(np.array([1, 0, 0, 1]), "ZXY"), (KET, "ZXY"), (KET, "HVDARL")]
)
def test_counting_as_planned_gives_the_error_bar(target, letters):
    rho, labels = noisy(target, 0.85), [a + b for a in letters for b in letters]
    post = run(counted(rho, labels, 2000, np.random.default_rng(1)))
    goal = post.unbiased_fidelity(target).std / 4
    plan = rhobar.plan(post, target, error=goal)
    assert plan.factor == pytest.approx(16, rel=0.15)
    assert plan.best_factor < 0.9 * plan.factor
    assert sum(plan.shares.values()) == pytest.approx(1)
    best = np.array([plan.factors[each] for each in labels])
    assert best.min() >= 1
    assert best.mean() == pytest.approx(plan.best_factor)
    tolerance = 3.5 / np.sqrt(2 * TRIALS)
    for longer in (plan.factor, best):
        assert scatter_of(rho, target, labels, 2000 * longer) == pytest.approx(goal, rel=tolerance)
    # The control: the same time, shared the other way round, falls short.
    contrary = np.sort(best)[::-1][best.argsort().argsort()]
    assert scatter_of(rho, target, labels, 2000 * contrary) > goal * (1 + tolerance)


def test_a_bell_state_wants_its_three_stabilisers():
    post = run(rhobar.simulate(noisy([1, 0, 0, 1], 0.9), 3000, seed=1))
    plan = rhobar.plan(post, error=0.0002)
    assert sum(plan.shares[each] for each in ("ZZ", "XX", "YY")) > 0.95
    assert plan.best_factor == pytest.approx(plan.factor / 3, rel=0.05)
    # Each of the three has a visibility of 0.9, and F = (1 + their sum)/4.
    assert plan.factor == pytest.approx(3 * (1 - 0.9**2) / 16 / 3000 / 0.0002**2, rel=0.12)
    assert (plan.floor, plan.reachable) == (0, True)
    assert "That is enough" in str(rhobar.plan(post, error=0.1))


def test_repeated_rows_are_one_setting():
    nine = rhobar.simulate(KET, 1, seed=1).labels
    post = run(rhobar.simulate(noisy(KET, 0.9), 100, seed=1, settings=nine * 20))
    plan = rhobar.plan(post, KET, error=post.unbiased_fidelity(KET).std / 2)
    assert tuple(plan.shares) == nine
    assert plan.factor == pytest.approx(4, rel=0.1)


def test_systematic_errors_set_a_floor():
    rho, labels = noisy([1, 0, 0, 1], 0.85), [a + b for a in "HVDARL" for b in "HVDARL"]
    drift, random = {"imperfections": {"drift": 0.03}}, np.random.default_rng(1)
    post = run(counted(rho, labels, 2000, random), **drift)
    floor = rhobar.plan(post, "phi+", error=0.1).floor
    endless = rhobar.unbiased_fidelity(counted(rho, labels, 1e9, random), "phi+", **drift)
    assert floor == pytest.approx(endless.std, rel=0.1)
    hopeless = rhobar.plan(post, "phi+", error=floor / 2)
    assert (hopeless.reachable, hopeless.factor, hopeless.shares) == (False, np.inf, {})
    assert "out of reach: drift would leave" in " ".join(str(hopeless).split())
    near = rhobar.plan(post, "phi+", error=1.1 * floor)
    assert near.factor > 2 * (near.present_error / near.error) ** 2
    longer = counted(rho, labels, 2000 * near.factor, random)
    assert rhobar.unbiased_fidelity(longer, "phi+", **drift).std == pytest.approx(
        near.error, rel=0.1
    )


def test_a_process_is_planned_too():
    random, kraus = np.random.default_rng(1), channels.depolarising(1, 0.1)
    options = {"imperfections": "none", "seed": 1, "ess": 200, "threads": 1}
    plan = rhobar.plan(quietly(channels.measured(kraus, 2000, random), **options), error=0.002)
    longer = quietly(channels.measured(kraus, round(2000 * plan.factor), random), **options)
    assert longer.unbiased_process_fidelity("identity").std == pytest.approx(0.002, rel=0.1)


def test_a_misfit_is_a_warning_and_bad_arguments_are_refused():
    post = quietly(rhobar.example(), imperfections="none", seed=1, ess=200, threads=1)
    with pytest.warns(rhobar.FitWarning, match="promises too much"):
        rhobar.plan(post, error=0.0005)
    for error in (0, -1, np.nan, np.inf, "small", None):
        with pytest.raises(InputError, match="error"):
            rhobar.plan(post, error=error)
    with pytest.raises(InputError, match="mixed"):
        rhobar.plan(post, np.eye(4) / 4, error=0.01)
    with pytest.raises(InputError, match="post: expected"):
        rhobar.plan(post.data, error=0.01)
    with pytest.raises(InputError, match="do not span"):
        rhobar.plan(run(rhobar.simulate(KET, 99, seed=1, settings=["ZZ"])), KET, error=0.01)


def test_the_command_takes_counts_or_a_saved_result(tmp_path, capsys):
    data = rhobar.simulate(noisy([1, 0, 0, 1], 0.9), 1000, seed=1)
    post = quietly(data, seed=1, threads=1)
    data.write(tmp_path / "a.csv")
    post.save(tmp_path / "a.rhobar")
    for words in (["a.csv", "--seed", "1"], ["a.rhobar"]):
        assert (
            main(["plan", str(tmp_path / words[0]), *words[1:], "--error", "0.001", "--json"]) == 0
        )
        found = json.loads(capsys.readouterr().out)
        assert found["factor"] == pytest.approx(rhobar.plan(post, error=0.001).factor)
    assert main(["plan", str(tmp_path / "a.csv")]) == 2
    assert "--error" in capsys.readouterr().err


def test_measured_accidentals_are_counted_for_longer_too():
    def with_accidentals(longer):
        labels, random = [a + b for a in "HVDARL" for b in "HVDARL"], np.random.default_rng(1)
        pairs = counted(
            noisy([1, 0, 0, 1], 0.9), labels, 2000 * longer, random
        ).coincidences.ravel()
        stray, delayed = random.poisson(300 * longer, (2, 36))
        return Experiment.from_counts(
            dict(zip(labels, pairs + stray, strict=True)), accidentals=delayed
        )

    post = run(with_accidentals(1))
    plan = rhobar.plan(post, "phi+", error=post.unbiased_fidelity("phi+").std / 4)
    found = rhobar.unbiased_fidelity(with_accidentals(plan.factor), "phi+", imperfections="none")
    assert plan.floor == 0
    assert found.std == pytest.approx(plan.error, rel=0.1)


def test_a_pure_state_gets_a_cautious_plan_that_knows_a_goal_is_met():
    post = run(rhobar.simulate([1, 0, 0, 1], 1000, seed=3))
    present = post.unbiased_fidelity("phi+").std
    assert rhobar.plan(post, error=1.1 * present).factor <= 1
    assert "less time may well do" in " ".join(str(rhobar.plan(post, error=present / 5)).split())
