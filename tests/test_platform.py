"""What differs between operating systems and compilers. `.ci/platforms` runs this on several."""

import contextlib
import io
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

import rhobar
from rhobar._core import kernels
from rhobar.cli import main
from rhobar.inference.problem import Problem
from rhobar.options.table import Request
from support.runs import rough_run

STATE = rhobar.random_state(4, seed=1)
PRINTS = """
import warnings, rhobar
warnings.simplefilter("ignore")
data = rhobar.example()
post = rhobar.estimate(data, draws=20, seed=1)
print(post.summary(), post, repr(post), post.imperfections, post.purity(), post.rho, data)
print(rhobar.diagnose(data, imperfections="none"), rhobar.linear_inversion(data))
counts = 7, 3, 7, 3, 0, 10
print(rhobar.qubit_mean(*counts), rhobar.qubit_mle(*counts), rhobar.qubit_laplace(*counts))
"""


@pytest.mark.slow
@pytest.mark.parametrize(("encoding", "symbol"), [("cp1252", "Re rho"), ("utf-8", "Re ρ")])
def test_results_print_when_output_is_redirected(encoding, symbol):
    run = subprocess.run(
        [sys.executable, "-c", PRINTS],
        env=os.environ | {"PYTHONIOENCODING": encoding},
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    assert run.returncode == 0, run.stderr
    assert symbol in run.stdout.decode(encoding)


def test_a_folder_that_denies_writing_is_tried_once(tmp_path, monkeypatch):
    """As on Windows, where the folder's mode still says that it is writable."""
    rhobar.simulate(STATE, 100, seed=1).write(counts := tmp_path / "counts.csv")
    tries, real_open = [], os.open

    def denied(path, flags, *rest, **named):
        if not flags & (os.O_WRONLY | os.O_RDWR):
            return real_open(path, flags, *rest, **named)
        tries.append(path)
        assert len(tries) == 1
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "open", denied)
    with contextlib.redirect_stderr(io.StringIO()) as errors:
        code = main(["estimate", str(counts), "--save", str(tmp_path / "a.rhobar")])
    assert code == 2
    assert "cannot be written: Permission denied" in errors.getvalue()


def test_a_result_goes_through_files_with_any_name(tmp_path):
    folder = tmp_path / "Ψ⁺ é"
    folder.mkdir()
    rhobar.simulate(STATE, 1000, seed=1).write(folder / "counts.csv")
    for _ in range(2):  # The second replaces the first.
        options = ["--save", str(folder / "ρ.rhobar"), "--table", str(folder / "all.csv")]
        assert main(["estimate", str(folder / "counts.csv"), "--seed", "1", *options]) == 0
    assert np.abs(rhobar.load(folder / "ρ.rhobar").mean - STATE).max() < 0.05
    assert sorted(os.listdir(folder)) == ["all.csv", "counts.csv", "ρ.rhobar"]


@pytest.mark.parametrize("sampler", ["hmc", "slice"])
def test_any_number_of_threads_gives_the_same_result(sampler):
    data = rhobar.simulate(rhobar.random_state(8 if sampler == "hmc" else 2, seed=1), 100, seed=1)
    first, *others = (
        rough_run(data, 300, sampler=sampler, checks=True, threads=count) for count in (1, 2, 3)
    )
    for other in others:
        np.testing.assert_array_equal(first.draws, other.draws)
        assert first.fit.p_value == other.fit.p_value


@pytest.mark.slow
def test_progress_is_told_on_the_calling_thread_and_an_error_there_ends_the_run():
    core, heard = Problem(rhobar.simulate(STATE, 100, seed=1), Request()).model.core, []
    options = kernels.RunOptions(
        sampler=kernels.Sampler["auto"],
        chains=4,
        seed=1,
        threads=4,
        draws=10**6,
        ess=1,
        rhat=2,
        most_stored=2**25,
        max_seconds=600,
        max_warmup_seconds=600,
        burn_in_tolerance=1,
        may_change_prior=False,
        weighs_faults=False,
        checks=False,
    )

    def progress(*_):
        heard.append(threading.get_ident())
        if len(heard) == 8:
            raise LookupError

    with pytest.raises(LookupError):
        core.analyse(options, progress)
    assert heard == [threading.get_ident()] * 8
