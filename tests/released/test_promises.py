"""What programs written against a release rely on. The fixtures come from that release."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import rhobar
from support.densities import fingerprint
from support.interface import interface
from support.manual import run_examples
from support.runs import log_posterior, model_of
from support.variants import variant

FIXTURES = Path(__file__).parents[1] / "fixtures"
_, *PAGES = (FIXTURES / "manual_0_1.md").read_text(encoding="utf-8").split("\n## ")
_, *LATER_PAGES = (FIXTURES / "manual_0_2.md").read_text(encoding="utf-8").split("\n## ")
DENSITIES = json.loads((FIXTURES / "densities_0_1.json").read_text())


@pytest.mark.parametrize("release", ["0_1", "0_2"])
@pytest.mark.slow
def test_every_released_name_argument_flag_and_key_remains(release):
    released = (FIXTURES / f"interface_{release}.txt").read_text(encoding="utf-8").splitlines()
    assert "rhobar.estimate(burn_in_tolerance) is optional" in released
    assert sorted(set(released) - interface()) == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rhobar.FitWarning", "ignore::rhobar.PriorWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.split()[0])
def test_the_released_manuals_examples_run_as_they_did(page, tmp_path, monkeypatch):
    """A figure that differs must be the released one again under that release's default prior."""
    monkeypatch.chdir(tmp_path)
    lines = run_examples(page, page.split()[0])
    if any(printed != shown for shown, printed in lines):
        monkeypatch.setattr(rhobar, "estimate", partial(rhobar.estimate, prior="uniform"))
        lines = run_examples(page, page.split()[0])
    for shown, printed in lines:
        assert printed == shown


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rhobar.FitWarning", "ignore::rhobar.PriorWarning")
@pytest.mark.parametrize("page", LATER_PAGES, ids=lambda page: page.split()[0])
def test_the_examples_of_version_0_2_run_as_they_did(page, tmp_path, monkeypatch):
    """A list of imperfections may have gained rivals, and a state that was too pure is less so."""
    if "from qiskit" in page:
        pytest.importorskip("qiskit_experiments")
    monkeypatch.chdir(tmp_path)
    for shown, printed in run_examples(page, page.split()[0]):
        if page.startswith("recipes") and shown == "1.0":
            shown = "0.9"  # Their prior-free fidelity is 0.946.
        assert printed.startswith(shown[:-1]) if "'unpaired'" in shown else printed == shown


@pytest.mark.parametrize("name", DENSITIES)
def test_densities_and_gradients_are_those_of_the_release(name):
    data, options = variant(name)
    model = model_of(data, **options)
    found = fingerprint(partial(log_posterior, model), model.start(), data.dimension)
    np.testing.assert_allclose(found, DENSITIES[name], rtol=0, atol=1e-10)
