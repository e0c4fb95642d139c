"""Summaries, plots, reports, files, batches and the command line, for a process."""

import csv
import json
import pickle
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

import channels
import rhobar
from rhobar import plot
from rhobar.cli import main
from support.gates import fit_in_full

PHASE = np.diag([1, 1j])
KRAUS = channels.then(PHASE[np.newaxis], channels.damping(1, 0.05))
DATA = channels.counted(KRAUS, 2000, np.random.default_rng(1))
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def result():
    return fit_in_full(DATA)


@pytest.fixture
def run(capsys):
    DATA.write("gate.csv")
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_the_summary_names_the_gate_and_what_counts_against_it(result):
    text = " ".join(result.summary(full=True).split())
    for phrase in (
        f"Process fidelity F to S (nearest) {result.quote('process_fidelity', 'S')}",
        f"Average gate fidelity to S (nearest) {result.unbiased_average_gate_fidelity('S')}",
        f"Unitarity {result.quote('unitarity')}",
        "Errors of preparation and measurement that are not modelled count against the process.",
        "none of the 12 directions of the process",
    ):
        assert phrase in text
    assert "Verdict: ok" in result._repr_html_()


@pytest.mark.slow
def test_figures_and_the_page_show_its_matrices(result):
    np.testing.assert_array_equal(
        plot.transfer_map(result).axes[0].images[0].get_array(), result.ptm.mean
    )
    np.testing.assert_allclose(
        plot.state_map(result).axes[1].images[0].get_array(), result.chi.mean.imag / 2
    )
    result.report("page.html", PHASE)
    page = Path("page.html").read_text(encoding="utf-8")
    assert (page.count("<img"), "<h1>Process estimate</h1>" in page) == (4, True)
    for draw, given in ((plot.bloch, result), (plot.transfer_map, DATA)):
        with pytest.raises(rhobar.InputError, match="expected"):
            draw(given)


def test_it_is_saved_whole_and_its_options_repeat_it(result):
    result.save("gate.rhobar")
    again = rhobar.estimate_process(result.data, **asdict(result.options))
    for other in (rhobar.load("gate.rhobar"), pickle.loads(pickle.dumps(result))):
        assert (other.data, other.options, other.summary()) == (
            DATA,
            result.options,
            result.summary(),
        )
    np.testing.assert_array_equal(again.draws, result.draws)
    frame = result.to_pandas()
    assert frame["choi_imag[00,11]"].mean() == pytest.approx(result.mean[0, 3].imag)


def test_the_first_saved_formats_open():
    saved = rhobar.load(FIXTURES / "process_posterior_v1.rhobar")
    assert saved.data == rhobar.read_process(FIXTURES / "process_v1.json")
    assert saved.options.lossy
    assert saved.process_fidelity("S").mean == pytest.approx(0.95, abs=0.01)


def test_a_batch_takes_processes_and_their_files():
    DATA.write("gate.csv")
    with pytest.warns(rhobar.RhobarWarning, match="data set 2 .*lossy is for a process"):
        found = rhobar.estimate_many(
            [DATA, "gate.csv", rhobar.example()], lossy=True, seed=3, ess=100
        )
    alone = rhobar.estimate_process(DATA, lossy=True, seed=4, ess=100)
    np.testing.assert_array_equal(found[1].draws, alone.draws)


def test_the_command(run):
    code, out, err = run("process gate.csv --target 1,0;0,1i --seed 1 --json --save a.rhobar")
    found, saved = json.loads(out), rhobar.load("a.rhobar")
    assert (code, err) == (0, "")
    assert found["fidelity"]["mean"] == pytest.approx(saved.process_fidelity("S").mean)
    assert found["quoted_average_gate_fidelity"]["mean"] == pytest.approx(
        (2 * found["quoted_fidelity"]["mean"] + 1) / 3
    )
    np.testing.assert_allclose(found["chi"]["mean_imag"], saved.chi.mean.imag)
    assert "0.95 with R and L exchanged" in run("show a.rhobar --target Sdg")[1]
    assert "Prepared      A: H, V, D, A, R, L" in run("check gate.csv")[1]
    assert "Fidelities are to S (nearest)" in " ".join(run("diagnose gate.csv --lossy")[1].split())


def test_the_command_on_several_files(run):
    rhobar.example().write("state.csv")
    code, out, err = run("process gate.csv state.csv --lossy --seed 1 --table all.csv")
    with open("all.csv", newline="", encoding="utf-8-sig") as file:
        first, second = csv.DictReader(file)
    assert (code, "Unitarity" in out, "use 'rhobar estimate'" in err) == (2, True, True)
    assert float(first["unitarity"]) == pytest.approx(0.87, abs=0.02)
    assert second["error"]


def test_estimate_points_to_process(run):
    code, _, err = run("estimate gate.csv")
    assert (code, "use 'rhobar process'" in err) == (2, True)
    assert "--target 'psi+': expected identity" in run("process gate.csv --target psi+")[2]
