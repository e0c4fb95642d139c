"""What a run promises: seeds, fixed draws, time limits, other threads, and Ctrl-C."""

import dataclasses
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import rhobar
from rhobar import ConvergenceWarning
from rhobar._core import kernels
from support.runs import SAMPLERS, model_of, run
from support.states import real_entries
from support.variants import variant

DATA, _ = variant("shared")
QUIET = {"threads": 1, "checks": False, "progress": False}


def short_run(**options):
    with pytest.warns(ConvergenceWarning, match="raise draws"):
        return rhobar.estimate(DATA, **QUIET | {"draws": 21, "chains": 3} | options)


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.slow
def test_a_seed_fixes_the_draws_on_any_number_of_threads(sampler):
    first = short_run(sampler=sampler, seed=5)
    assert first.draws.shape == (3, 21, 4, 4)
    assert not np.array_equal(first.draws[0], first.draws[1])
    assert not np.array_equal(first.draws, short_run(sampler=sampler, seed=5 + 2**32).draws)
    for threads in (2, 5):
        again = short_run(sampler=sampler, seed=5, threads=threads)
        np.testing.assert_array_equal(again.draws, first.draws)
        np.testing.assert_equal(again.apparatus, first.apparatus)


def test_threads_do_not_change_when_a_run_stops():
    np.testing.assert_array_equal(run(DATA).draws, run(DATA, threads=3).draws)


def test_a_fresh_seed_is_recorded_and_the_options_repeat_the_run():
    first = short_run()
    assert first.seed != short_run().seed
    np.testing.assert_array_equal(short_run(**dataclasses.asdict(first.options)).draws, first.draws)


def test_the_default_goal_is_met_on_the_state_and_the_efficiencies():
    post = rhobar.estimate(DATA, seed=1, **QUIET)
    values = np.dstack([real_entries(post.draws), post.efficiencies.draws[:, :, 0]])
    rhat, bulk, tail, _ = kernels.diagnose(values, 1).T
    found = post.diagnostics
    assert found.converged
    assert rhat.max() - 1e-9 <= found.rhat < 1.01
    assert 1000 <= found.ess_bulk <= bulk.min() + 1e-6
    assert 1000 <= found.ess_tail <= tail.min() + 1e-6


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_every_draw_is_a_state(sampler):
    draws = short_run(sampler=sampler, seed=1).draws
    np.testing.assert_array_equal(draws, draws.conj().swapaxes(-1, -2))
    np.testing.assert_allclose(np.einsum("...ii", draws), 1, atol=1e-12)
    assert np.linalg.eigvalsh(draws).min() > 0


def test_one_chain():
    assert run(DATA, chains=1).draws.shape[0] == 1


@pytest.mark.parametrize("seconds", [1e-9, 0.05])
@pytest.mark.parametrize("sampler", ["auto", *SAMPLERS])
def test_running_out_of_time_keeps_the_draws_and_warns(sampler, seconds):
    with pytest.warns(ConvergenceWarning, match=r"not converged \(.*\).*raise max_seconds"):
        post = rhobar.estimate(DATA, sampler=sampler, ess=1e5, max_seconds=seconds, seed=1, **QUIET)
    assert not post.diagnostics.converged
    assert 0.25 <= post.purity().mean <= 1
    assert np.isfinite(post.pairs.mean).all()


def test_other_threads_run_during_sampling(monkeypatch):
    """With the switch interval out of reach, only a released lock lets the other thread in."""
    ticks, during, stop, sample = [], [], threading.Event(), kernels.Model.analyse

    def tick():
        while not stop.wait(0.001):
            ticks.append(None)

    def watched(*arguments):
        before = len(ticks)
        result = sample(*arguments)
        during.append(len(ticks) - before)
        return result

    monkeypatch.setattr(kernels.Model, "analyse", watched)
    other, interval = threading.Thread(target=tick), sys.getswitchinterval()
    sys.setswitchinterval(1000)
    other.start()
    try:
        run(DATA, draws=5000)
    finally:
        stop.set()
        other.join()
        sys.setswitchinterval(interval)
    assert during[0] > 0


# The run would take minutes. The bar's hook says when sampling, as against warm-up, is under way.
INTERRUPTED_RUN = """
import signal, sys
import rhobar
from rhobar._core import kernels

signal.signal(signal.SIGINT, signal.default_int_handler)
sample = kernels.Model.analyse

def announce(warming_up, done, wanted, is_comparison):
    if not warming_up and done > 100:
        print("sampling", flush=True)

kernels.Model.analyse = lambda model, settings, bar: sample(model, settings, announce)
try:
    rhobar.estimate(rhobar.example(), sampler=sys.argv[1], draws=10**6, chains=2, threads=2, seed=1,
                    imperfections="none")
except KeyboardInterrupt as stop:
    post = stop.posterior
    found = post.diagnostics
    print(type(stop).__name__, found.interrupted, found.converged, post.draws.shape[1],
          post.fidelity("psi+").mean)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="SIGINT cannot be sent to one process")
@pytest.mark.parametrize("sampler", ["auto", "slice"])
@pytest.mark.slow
def test_ctrl_c_stops_a_run_and_keeps_its_draws(sampler):
    command = [sys.executable, "-c", INTERRUPTED_RUN, sampler]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "sampling\n"
            child.send_signal(signal.SIGINT)
            output, _ = child.communicate(timeout=60)
        finally:
            child.kill()
    name, interrupted, converged, draws, fidelity = output.splitlines()[-1].split()
    assert (name, interrupted, converged) == ("Interrupted", "True", "False")
    assert 4 <= int(draws) < 10**5
    assert float(fidelity) == pytest.approx(0.968, abs=0.005)


def sample_ridge(prior, **given):
    """The core's draws from counts that fix some directions tightly and leave the others free."""
    settings = ["ZZ", "ZX", "XZ", "XX"]
    data = rhobar.simulate(rhobar.random_state(4, seed=3), 10**6, settings=settings, seed=1)
    options = {
        "sampler": kernels.Sampler["auto"],
        "chains": 4,
        "seed": 1,
        "threads": 1,
        "draws": 0,
        "ess": 200,
        "rhat": 1.05,
        "most_stored": 2**25,
        "max_seconds": 600,
        "max_warmup_seconds": 600,
        "burn_in_tolerance": 0.5,
        "may_change_prior": False,
        "weighs_faults": False,
        "checks": False,
    }
    return model_of(data, prior=prior).analyse(kernels.RunOptions(**options | given), None).draws


@pytest.mark.slow
def test_each_attempt_is_recorded_and_a_changed_prior_gives_that_priors_draws():
    changed, direct = sample_ridge("layered", may_change_prior=True), sample_ridge("uniform")
    made = [(each.prior, each.sampler.name, each.outcome) for each in changed.attempts]
    assert made[0] == ("layered", "hmc", "stalled")
    assert made[-2:] == [("uniform", "nuts", "stalled"), ("uniform", "ridge", "finished")]
    assert changed.prior == direct.prior == "uniform"
    assert changed.attempts[-1].evaluations == direct.attempts[-1].evaluations > direct.evaluations
    np.testing.assert_array_equal(changed.states, direct.states)
