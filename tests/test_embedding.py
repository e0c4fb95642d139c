"""rhobar as a guest in a larger program."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rhobar
from rhobar import _core

DATA = rhobar.simulate(rhobar.random_state(4, seed=1), 1000, seed=1)


def python(code, **environment):
    command = [sys.executable, "-c", code]
    env = os.environ | environment
    return subprocess.run(command, capture_output=True, text=True, timeout=120, env=env)


@pytest.mark.slow
def test_threads_that_estimate_at_once_get_what_they_would_alone():
    def draws(seed):
        return rhobar.estimate(DATA, seed=seed, threads=2, checks=False).draws

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(draws, range(8)))
    for seed, found in enumerate(together):
        np.testing.assert_array_equal(found, draws(seed))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.slow
def test_a_forked_child_can_use_threads_after_its_parent_has():
    result = python(
        "import os, signal, rhobar\n"
        "data = rhobar.simulate([1, 1j], 100, seed=1)\n"
        "mean = lambda: rhobar.estimate(data, seed=1, threads=2).mean\n"
        "before = mean()\n"
        "if os.fork() == 0:\n"
        "    signal.alarm(60)\n"
        "    os._exit(0 if (mean() == before).all() else 1)\n"
        "print(os.wait()[1], (mean() == before).all())\n"
    )
    assert result.stdout == "0 True\n", result.stderr


def test_results_pickle():
    post = rhobar.estimate(DATA, seed=1, threads=1)

    def again(value):
        return pickle.loads(pickle.dumps(value))

    assert str(again(post)) == str(post)
    assert str(again(post.purity())) == str(post.purity())
    for result in (
        rhobar.maximum_likelihood(DATA),
        rhobar.linear_inversion(DATA),
        rhobar.qubit_mean(7, 3, 7, 3, 0, 10),
    ):
        np.testing.assert_array_equal(again(result).rho, result.rho)


@pytest.mark.slow
def test_nothing_is_printed_and_no_global_state_changes():
    result = python(
        "import logging, os, random, signal, warnings, numpy as np\n"
        "state = lambda: repr([logging.root.handlers, logging.root.level, warnings.filters,\n"
        "    random.getstate(), np.random.get_state(), np.geterr(), np.get_printoptions(),\n"
        "    signal.getsignal(signal.SIGINT), dict(os.environ)])\n"
        "before = state()\n"
        "import rhobar\n"
        "str(rhobar.estimate(rhobar.simulate(np.eye(4) / 4, 1000, seed=1), seed=1))\n"
        "assert state() == before\n"
    )
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")


def test_every_public_name_exists():
    assert all(hasattr(rhobar, name) for name in rhobar.__all__)
    assert not hasattr(rhobar, "estimates")


@pytest.mark.slow
@pytest.mark.parametrize("level", _core.available_levels())
def test_the_kernel_level_can_be_chosen(level):
    result = python("from rhobar.cli import main; main(['--version'])", RHOBAR_KERNELS=level)
    assert level in result.stdout


def test_a_kernel_level_that_cannot_run_is_refused():
    result = python("import rhobar; rhobar.estimate", RHOBAR_KERNELS="neon")
    assert "RHOBAR_KERNELS is 'neon'" in result.stderr
