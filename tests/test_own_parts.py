"""An effect, a fault, a prior and a reader, each added from one file with no other change."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

import rhobar
from rhobar.cli import main
from rhobar.io import formats
from rhobar.report.html import html_page
from support.runs import monte_carlo_sigmas, posterior_sigmas

ROOT = Path(__file__).parents[1]
FADING, FLICKER = 0.3, 0.06

# The extended inner loop stands in for the installed one, and all else is as installed.
SCRIPT = """
import importlib.util, json, sys
spec = importlib.util.spec_from_file_location("rhobar._core._baseline", sys.argv[1])
sys.modules[spec.name] = importlib.util.module_from_spec(spec)

import numpy as np
import rhobar
from rhobar.cli import main
from support.runs import jacobian, log_posterior, model_of, quietly

data, empty = rhobar.read("fading.csv"), rhobar.Experiment.from_counts({"X": [0, 0]})
for sampler in ("nuts", "slice", "ridge"):
    quietly(data, source="constant", sampler=sampler, seed=1, threads=1).save(f"{sampler}.rhobar")
    quietly(empty, prior="whitened", sampler=sampler, seed=1, threads=1).save(f"{sampler}.prior")
model, x = model_of(data, source="constant", prior="whitened"), np.array([0.1, 0.2, -0.3, 0.4, 0.5])
density = lambda x: log_posterior(model, x, np.eye(2))
np.testing.assert_allclose(density(x)[1], jacobian(lambda x: density(x)[0], x), rtol=1e-6)
assert [each.name for each in model.blocks()] == ["fading", "white_share"]
assert rhobar.maximum_likelihood(data, source="constant").converged
quietly(rhobar.read("flicker.csv"), source="constant", seed=1, threads=1).save("flicker.rhobar")
main(["estimate", "fading.csv", "--source", "constant", "--prior", "whitened", "--json"])
"""


def fading_counts(flicker=0):
    random, rows = np.random.default_rng(1), []
    for row, label in enumerate("ZXY" * 4):
        up = {"Z": 0.7, "X": 0.6, "Y": 0.2}[label]
        rows.append(
            (
                label,
                random.poisson(
                    4000
                    * (1 - FADING * row / 11)
                    * (1 + flicker * (-1) ** row)
                    * np.array([up, 1 - up])
                ),
            )
        )
    return rhobar.Experiment.from_counts(rows)


def compile_extended(folder):
    compiler = shlex.split(os.environ.get("CXX", "c++"))
    eigen = Path(sysconfig.get_path("purelib"), "cmeel.prefix", "include", "eigen3")
    if sys.platform != "linux" or not shutil.which(compiler[0]):
        pytest.skip("it needs a C++ compiler on Linux")
    files = [ROOT / "cpp/bindings/level.cpp", *sorted(ROOT.glob("examples/own_parts/*.hpp"))]
    (folder / "level.cpp").write_text("".join(f'#include "{each}"\n' for each in files))
    includes = [
        f"-I{each}" for each in (ROOT / "cpp/include", eigen, sysconfig.get_path("include"))
    ]
    flags = ["-std=c++20", "-O1", "-DNDEBUG", "-shared", "-fPIC", "-fvisibility=hidden"]
    command = [*compiler, *flags, *includes, "-DRHOBAR_MODULE=_baseline", "level.cpp", "-olevel.so"]
    subprocess.run(command, cwd=folder, check=True)
    return folder / "level.so"


@pytest.mark.slow
def test_an_effect_a_fault_and_a_prior_from_one_file_each(tmp_path):
    """One test, so that the inner loop is compiled once however the tests are shared out."""
    fading_counts().write(tmp_path / "fading.csv")
    fading_counts(FLICKER).write(tmp_path / "flicker.csv")
    environment = os.environ | {"RHOBAR_KERNELS": "baseline", "PYTHONPATH": str(ROOT / "tests")}
    command = [sys.executable, "-c", SCRIPT, compile_extended(tmp_path)]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert abs(found["fading"]["mean"] - FADING) < 4 * found["fading"]["std"] < 0.05
    assert (len(found["light"]["mean"]), found["options"]["prior"]) == (12, "whitened")
    # This process has neither part, and must still open the files whole.
    for sampler in ("nuts", "slice", "ridge"):
        check_the_effect(rhobar.load(tmp_path / f"{sampler}.rhobar"))
        check_the_prior(rhobar.load(tmp_path / f"{sampler}.prior"))
    check_the_fault(rhobar.load(tmp_path / "flicker.rhobar"))
    assert "flicker" not in found["imperfections"]


def check_the_fault(post):
    assert post.causes[0].name == "flicker"
    assert post.causes[0].probability > 0.9
    assert post.fit.ok
    errors = rhobar.Quantity(post.apparatus["flicker_errors"])
    assert posterior_sigmas(errors[0], 100 * FLICKER) < 4 < posterior_sigmas(errors[0], 0)
    assert "The counts call for flicker" in post.summary(full=True)


def check_the_effect(post):
    fading = rhobar.Quantity(post.apparatus["fading"])
    assert post.diagnostics.converged
    assert post.fit.ok
    assert posterior_sigmas(fading, FADING) < 4 < 10 < posterior_sigmas(fading, 0)
    assert f"Fading        {fading} of the light is gone by the last row" in post.summary(full=True)
    assert "(Y) to 1 (Z) of the first row's" in post.summary(full=True)
    np.testing.assert_allclose(post.to_pandas()["light[Y #12]"], 1 - fading.draws.ravel())
    assert post.to_arviz().posterior["light"].dims == ("chain", "draw", "setting")
    assert f"Fading: {fading} of the light" in html_page(post)
    assert "Fading" in [axes.get_ylabel() for axes in rhobar.plot.traces(post).axes]


def check_the_prior(post):
    """Without counts w is uniform, and the squared Bloch radius averages 3/5 × 1/3."""
    assert monte_carlo_sigmas(rhobar.Quantity(post.apparatus["white_share"]), 0.5) < 4
    assert monte_carlo_sigmas(post.purity(), 0.6) < 4 < monte_carlo_sigmas(post.purity(), 0.8)
    assert "White noise" in post.summary(full=True)


def test_a_reader_is_one_row_of_the_table(tmp_path, capsys):
    def read(file):
        rows = (line.split() for line in file.text.splitlines()[1:])
        counts = {label: list(map(int, numbers)) for label, *numbers in rows}
        return rhobar.Experiment.from_counts(counts, **file.given("time"))

    toy = formats.Format(
        "a toy log", "toy logs", lambda file: file.content[:3] == b"TOY", read, {"time"}
    )
    path = tmp_path / "run.log"
    path.write_text("TOY\nZ 7 3\nX 5 5\n")
    formats.FORMATS.insert(0, toy)
    try:
        assert rhobar.read(path, time=2) == rhobar.Experiment.from_counts(
            {"Z": [7, 3], "X": [5, 5]}, time=2
        )
        assert main(["check", str(path), "--sheet", "1"]) == 2
        assert "run.log: --sheet does not apply to a toy log" in capsys.readouterr().err
    finally:
        formats.FORMATS.remove(toy)
