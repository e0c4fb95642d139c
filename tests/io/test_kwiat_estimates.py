"""From a Kwiat file to a state: against the quantum-tomography package, and on its own files."""

import json
import warnings

import numpy as np
import pytest

import rhobar
from rhobar.errors import FitWarning

PHI_PLUS = np.array([1, 0, 0, 1]) / np.sqrt(2)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("coincidences only, equal efficiencies", {"efficiencies": "equal"}),
        ("per-setting efficiencies", {"efficiencies": "per-setting"}),
    ],
)
@pytest.mark.filterwarnings("ignore::rhobar.errors.FitWarning")
def test_bell_psi_agrees_with_the_reference(outside_data, name, options):
    references = json.loads((outside_data / "reference.json").read_text())
    reference = references[f"kwiat/bell_psi_data.txt, {name}, target psi+"]
    data = rhobar.read(outside_data / "kwiat" / "bell_psi_data.txt")
    assert "read as A0,A1,B0,B1, which the data support" in " ".join(data.notes)
    post = rhobar.estimate(data, prior="uniform", imperfections="none", ess=8000, seed=1, **options)
    compared = [
        (post.fidelity("psi+").draws, *reference["fidelity"]),
        (post.purity().draws, *reference["purity"]),
        (post.draws.real, reference["mean_real"], reference["std_real"]),
        (post.draws.imag, reference["mean_imag"], reference["std_imag"]),
    ]
    for draws, mean, std in compared:
        # The absolute tolerance is for the diagonal's imaginary parts, which are 0.
        assert np.all(np.abs(draws.mean(axis=(0, 1)) - mean) <= 0.15 * np.array(std) + 1e-12)
        np.testing.assert_allclose(draws.std(axis=(0, 1)), std, rtol=0.1, atol=1e-12)


@pytest.mark.filterwarnings("ignore::rhobar.errors.FitWarning")
def test_the_video_s_file_has_its_source_s_purity(outside_data):
    data = rhobar.read(outside_data / "kwiat" / "pythoneval_video.txt")
    rho = rhobar.maximum_likelihood(data).rho
    assert np.trace(rho @ rho).real == pytest.approx(0.91, abs=0.01)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("other/kwiat_rows_no_header.csv", {"scale": 50}),
        ("kwiat/bell_state_example.json", {}),
        ("kwiat/2n_detector_example.json", {}),
    ],
)
@pytest.mark.filterwarnings("ignore::rhobar.errors.FitWarning")
def test_the_files_of_phi_plus(outside_data, name, options):
    rho = rhobar.maximum_likelihood(rhobar.read(outside_data / name, **options)).rho
    assert (PHI_PLUS @ rho @ PHI_PLUS).real >= 0.99


def test_the_web_tool_s_files(outside_data):
    data = rhobar.read(outside_data / "kwiat" / "data_1.txt")
    assert "Settings were read from conf_1.txt." in data.notes
    assert dict(zip(data.labels, data.coincidences.ravel(), strict=True))["RL"] == 34
    assert (data.settings, data.coincidences.sum(), data.free_directions) == (36, 720, 0)


@pytest.mark.parametrize("detectors", [1, 2])
@pytest.mark.filterwarnings("ignore::DeprecationWarning:QuantumTomography")
def test_with_every_correction_the_state_is_the_package_s(tmp_path, detectors):
    package = pytest.importorskip("QuantumTomography").Tomography(2)
    rng = np.random.default_rng(0)
    ket = np.array([0.6, 0.1j, -0.3, 0.5 + 0.55j])
    truth = 0.85 * np.outer(ket, ket.conj()) / np.vdot(ket, ket) + 0.15 * np.eye(4) / 4
    conf = {
        "NDetectors": detectors,
        "Crosstalk": np.kron([[0.93, 0.02], [0.07, 0.98]], [[0.96, 0.11], [0.04, 0.89]]),
        "Efficiency": np.array([1, 0.8, 1.1, 0.6][: detectors**2]),
        "Window": np.array([2.0, 3, 4, 5][: detectors**2]),
        "DoAccidentalCorrection": 1,
    }
    package.conf.update(conf)
    rows = package.last_input = package.getTomoInputTemplate(2, detectors)
    package.intensities = rng.uniform(0.6, 1.4, len(rows))
    rows[:, 1 : 1 + 2 * detectors] = 4e6 + 3e5 * np.arange(2 * detectors)
    _, effects, _, accidentals, norms = package.filter_data(rows)
    means = 1e6 * norms * np.einsum("kij,ji->k", effects, truth).real + accidentals.ravel()
    rows[:, 1 + 2 * detectors : -4] = rng.poisson(means).reshape(len(rows), -1)
    theirs = package.StateTomography_Matrix(rows, package.intensities)[0]

    def ours(conf):
        lines = [f"tomo_input={rows.tolist()}", f"intensity={package.intensities.tolist()}"]
        lines += [f"conf.{key}={np.array(value).tolist()};" for key, value in conf.items()]
        (tmp_path / "run.txt").write_text("\n".join(lines))
        data = rhobar.read(tmp_path / "run.txt", singles_order="A0,B0,A1,B1")
        return rhobar.maximum_likelihood(data, source="constant").rho

    # Shot noise is about 5e-4; the package minimises chi-squared, which differs at second order.
    assert np.abs(ours(conf) - theirs).max() < 5e-5
    for left_out in ("Crosstalk", "DoAccidentalCorrection"):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)
            without = ours({key: value for key, value in conf.items() if key != left_out})
        assert np.abs(without - theirs).max() > 0.01
