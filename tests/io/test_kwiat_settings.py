"""Each Kwiat setting keeps its meaning: checked against the quantum-tomography package."""

import itertools
from functools import reduce

import numpy as np
import pytest

from rhobar.errors import InputError
from rhobar.io.dialects.kwiat import read_kwiat_text

KETS = np.array([[1, 0], [1, 1], [1, 1j], [0, 1], [1, -1], [1, -1j]])
LEAKY = np.array([[0.93, 0.02], [0.07, 0.98]]), np.array([[0.96, 0.11], [0.04, 0.89]])
NO_PRODUCT = np.kron(*LEAKY) + 0.05 * np.fliplr(np.eye(4))
PACKAGE_ORDER = {2: "A0,B0,A1,B1", 3: "B0,C0,B1,C1,A0,A1", 4: "C0,D0,C1,D1,B0,B1,A0,A1"}


def state(qubits):
    """Complex, of full rank, and with no symmetry between the qubits."""
    rng = np.random.default_rng(qubits)
    ket = rng.normal(size=2**qubits) + 1j * rng.normal(size=2**qubits)
    return 0.9 * np.outer(ket, ket.conj()) / np.vdot(ket, ket) + 0.1 * np.eye(2**qubits) / 2**qubits


def simulate_rows(rho, detectors, pairs=1e6, efficiencies=(0.2, 0.3, 0.4, 0.25), seed=0):
    """tomo_input from a lossy source, with singles as A0, A1, B0, B1."""
    rng = np.random.default_rng(seed)
    qubits = len(rho).bit_length() - 1
    efficiency = np.resize(efficiencies, (qubits, 2))[:, :detectors]
    rows = []
    for kets in itertools.product(KETS[: 6 // detectors], repeat=qubits):
        ports = [
            np.array([[a, b], [-b.conj(), a.conj()]]) / np.hypot(a, abs(b))
            for a, b in ((ket[0].real, ket[1]) for ket in kets)
        ]
        joint = reduce(np.kron, ports)
        born = np.einsum("ki,ij,kj->k", joint.conj(), rho, joint).real.reshape([2] * qubits)
        marginals = [np.moveaxis(born, q, 0).reshape(2, -1).sum(1) for q in range(qubits)]
        singles = rng.poisson(pairs * efficiency * np.array(marginals)[:, :detectors])
        seen = born[(slice(detectors),) * qubits].ravel() * reduce(np.kron, efficiency)
        rows.append([1, *singles.ravel(), *rng.poisson(pairs * seen), *np.ravel(kets)])
    return np.array(rows, dtype=complex)


@pytest.fixture
def read(tmp_path):
    def read(rows, conf=(), intensity=None, **options):
        lines = [f"tomo_input = {rows.tolist()}"]
        lines += [f"conf[{k!r}] = {np.array(v).tolist()!r}" for k, v in dict(conf).items()]
        if intensity is not None:
            lines.append(f"intensity = {intensity.tolist()}")
        return read_kwiat_text("\n".join(lines), tmp_path / "run.txt", **options)

    return read


def our_means(data, rho):
    """The state's part of each coincidence count, and the accidentals, by Experiment's docs."""
    signal, accidentals = [], np.zeros(data.coincidences.shape)
    for s, choices in enumerate(data.choices):
        local = [effects[choice] for effects, choice in zip(data.effects, choices, strict=True)]
        if data.crosstalk is not None:
            local = list(map(np.tensordot, data.crosstalk, local, [1] * data.parties))
        watched = [each[:n] for each, n in zip(local, data.detectors, strict=True)]
        born = [np.trace(reduce(np.kron, each) @ rho).real for each in itertools.product(*watched)]
        weights = 1 if data.pair_efficiencies is None else data.pair_efficiencies[s].ravel()
        signal.append(np.array(born) * weights * data.time[s] * data.intensity[s])
        if data.window is not None:
            product = reduce(np.multiply.outer, data.singles[s].reshape(data.parties, -1))
            accidentals[s] = product * (data.window / data.time[s]) ** (data.parties - 1)
    return np.ravel(signal) / np.sum(signal), accidentals.ravel()


def package(rows, qubits, detectors, conf=(), intensity=None):
    tomography = pytest.importorskip("QuantumTomography").Tomography(qubits)
    tomography.conf.update({"NDetectors": detectors, "Efficiency": np.ones(detectors**qubits)})
    tomography.conf.update(dict(conf))
    tomography.intensities = np.ones(len(rows)) if intensity is None else intensity
    tomography.last_input = rows
    return tomography


def package_means(rows, rho, detectors, conf=(), intensity=None):
    tomography = package(rows, len(rho).bit_length() - 1, detectors, conf, intensity)
    _, effects, _, accidentals, norms = tomography.filter_data(rows)
    signal = norms * np.einsum("kij,ji->k", effects, rho).real
    return signal / signal.sum(), accidentals.ravel()


def without_singles(rows, columns):
    return np.where(np.isin(np.arange(rows.shape[1]), range(1, 1 + columns)), 0, rows)


EFFICIENCY = {"Efficiency": np.array([1.0, 0.8, 1.1, 0.6])}
SETTINGS = {
    "efficiency": (2, EFFICIENCY),
    "crosstalk": (2, {"Crosstalk": np.kron(*LEAKY)}),
    "crosstalk that loses light": (2, {"Crosstalk": np.kron(LEAKY[0] * [1, 0.8], LEAKY[1])}),
    "crosstalk and efficiency": (2, {"Crosstalk": np.kron(*LEAKY)} | EFFICIENCY),
    "crosstalk, one detector": (1, {"Crosstalk": np.kron(*LEAKY)}),
    "no product": (2, {"Crosstalk": NO_PRODUCT} | EFFICIENCY),
    "no product, one detector": (1, {"Crosstalk": NO_PRODUCT}),
    "both ports favour H": (2, {"Crosstalk": np.kron([[0.9, 0.1], [0.6, 0.4]], LEAKY[1])}),
}


@pytest.mark.parametrize(("detectors", "conf"), SETTINGS.values(), ids=SETTINGS)
def test_settings_predict_the_package_s_counts(read, detectors, conf):
    rho = state(2)
    rows = without_singles(simulate_rows(rho, detectors), 2 * detectors)
    theirs, _ = package_means(rows, rho, detectors, conf)
    assert our_means(read(rows, conf), rho)[0] == pytest.approx(theirs, rel=1e-9)
    assert our_means(read(rows), rho)[0] != pytest.approx(theirs, rel=1e-2)


@pytest.mark.parametrize("detectors", [1, 2])
@pytest.mark.parametrize("flag", ["yes", "no"])
def test_intensity_weights_rows_whatever_the_drift_flag(read, detectors, flag):
    rho, conf = state(2), {"DoDriftCorrection": flag}
    rows = simulate_rows(rho, detectors)
    intensity = np.linspace(0.7, 1.4, len(rows))
    theirs, _ = package_means(rows, rho, detectors, conf, intensity)
    assert our_means(read(rows, conf, intensity), rho)[0] == pytest.approx(theirs, rel=1e-9)


@pytest.mark.parametrize(("qubits", "detectors"), [(2, 2), (3, 2), (4, 2)])
def test_accidentals_are_the_package_s(read, qubits, detectors):
    rho = state(qubits)
    rows = simulate_rows(rho, detectors)
    names = sorted(PACKAGE_ORDER[qubits].split(","))
    columns = [1 + names.index(name) for name in PACKAGE_ORDER[qubits].split(",")]
    rows[:, 1 : 1 + 2 * qubits] = rows[:, columns]
    rows[:, 0] = 2.5
    conf = {"DoAccidentalCorrection": "yes", "Window": np.linspace(2, 5, detectors**qubits)}
    data = read(rows, conf)
    assert (data.dims, data.detectors) == ((2,) * qubits, (2,) * qubits)
    assert f"read as {PACKAGE_ORDER[qubits]}, which the data support" in " ".join(data.notes)
    theirs = package_means(rows, rho, detectors, conf)
    assert theirs[1].min() > 0
    np.testing.assert_allclose(our_means(data, rho), theirs, rtol=1e-9)


def test_accidentals_with_one_detector_are_the_package_s(read):
    rho, conf = state(2), {"DoAccidentalCorrection": "yes", "Window": [3.0]}
    rows = simulate_rows(rho, 1)
    rows[:, 0] = 2.5
    theirs = package_means(rows, rho, 1, conf)
    assert theirs[1].min() > 1
    np.testing.assert_allclose(our_means(read(rows, conf), rho), theirs, rtol=1e-9)


def test_a_window_alone_corrects_nothing(read):
    rows = simulate_rows(state(2), 1)
    data = read(rows, {"Window": [3.0]})
    assert data.window is None
    assert "window is unused" in " ".join(data.notes)
    assert not package_means(rows, state(2), 1, {"Window": [3.0]})[1].any()


def test_settings_that_say_nothing_leave_the_singles_to_infer_efficiencies(read):
    rows = simulate_rows(state(2), 2)
    for conf in ({"Efficiency": [0.5] * 4}, {"Efficiency": 0}, {"Crosstalk": np.kron(*LEAKY)}):
        data = read(rows, conf)
        assert data.pair_efficiencies is None
        assert data.has_all_orders
    np.testing.assert_allclose(data.crosstalk, LEAKY)


def test_crosstalk_that_is_no_product_cannot_go_with_accidentals(read):
    conf = {"Crosstalk": NO_PRODUCT, "DoAccidentalCorrection": 1, "Window": 3}
    with pytest.raises(InputError, match=r"line 2: .* Kronecker product"):
        read(simulate_rows(state(2), 2), conf)


def test_a_row_integrated_twice_as_long_weighs_twice_and_only_twice(read):
    rows = simulate_rows(state(2), 1)
    plain = our_means(read(rows), state(2))[0]
    rows[4, :4] *= 2
    for intensity in (None, 3 * rows[:, 0].real):
        ratio = our_means(read(rows, intensity=intensity), state(2))[0] / plain
        assert ratio / ratio[0] == pytest.approx(rows[:, 0].real)


BELL = np.outer([0, 1, 1, 0], [0, 1, 1, 0]) / 2


@pytest.mark.parametrize(
    ("rho", "verdict"),
    [(state(2), "support"), (BELL, "favour, though not decisively")],
    ids=["polarised", "bell"],
)
@pytest.mark.parametrize("order", ["A0,A1,B0,B1", "A0,B0,A1,B1"])
def test_the_data_show_the_order_of_the_singles(read, rho, verdict, order):
    for seed in range(5):
        rows = simulate_rows(rho, 2, pairs=3e4, seed=seed)
        singles = rows[:, 1:5].real.copy()
        if order == "A0,B0,A1,B1":
            rows[:, [2, 3]] = rows[:, [3, 2]]
        data = read(rows)
        np.testing.assert_array_equal(data.singles, singles)
        notes = " ".join(data.notes)
        assert f"read as {order}, which the data {verdict}" in notes
        assert ("singles_order" in notes) == (verdict != "support")


@pytest.mark.parametrize(
    ("rho", "right", "wrong"), [(state(2), 30, 0), (BELL, 0, 1)], ids=["polarised", "bell"]
)
def test_the_order_under_heavy_background(read, rho, right, wrong):
    """With unpolarised qubits, background can by chance make the wrong order fit."""
    rng = np.random.default_rng(0)
    verdicts = []
    for seed in range(30):
        rows = simulate_rows(rho, 2, efficiencies=rng.uniform(0.1, 0.2, 4), seed=seed)
        rows[:, 1:5] += rng.poisson(rng.uniform(3e4, 1e5, 4), (9, 4))
        if (singles := read(rows).singles) is not None:
            verdicts.append(np.array_equal(singles, rows[:, 1:5].real))
    assert verdicts.count(True) >= right
    assert verdicts.count(False) <= wrong


@pytest.mark.slow
def test_a_wrong_order_is_never_taken_in_silence(read):
    rng = np.random.default_rng(0)
    wrong = 0
    for seed in range(200):
        rows = simulate_rows(BELL, 2, efficiencies=rng.uniform(0.1, 0.2, 4), seed=seed)
        rows[:, 1:5] += rng.poisson(rng.uniform(3e4, 1e5, 4), (9, 4))
        data = read(rows)
        if not np.array_equal(data.singles, rows[:, 1:5].real):
            wrong += data.singles is not None
            assert "singles_order" in " ".join(data.notes)
    assert wrong > 0  # Else these data would not put the note to the test.


def test_a_given_order_wins_and_the_notes_dissent(read):
    rows = simulate_rows(BELL, 2)
    data = read(rows, singles_order="a0 b0 a1 b1")
    np.testing.assert_array_equal(data.singles, rows[:, [1, 3, 2, 4]].real)
    assert "but A0,A1,B0,B1 is what the data favour" in " ".join(data.notes)
    with pytest.raises(InputError, match="must name each of A0,A1,B0,B1 once"):
        read(rows, singles_order="A0,A0,B0,B1")


def test_an_order_that_the_data_leave_open_is_not_guessed(read):
    rows = simulate_rows(BELL, 2, pairs=100)
    rows[:, 1:5] = [100_000, 104_000, 96_000, 100_000]
    data = read(rows)
    assert data.singles is None
    assert "singles_order" in " ".join(data.notes)
    with pytest.raises(InputError, match="singles_order"):
        read(rows, {"DoAccidentalCorrection": 1, "Window": 3})
    rows[:, 1:5] = 100_000
    data = read(rows)
    assert data.singles is not None
    assert "singles_order" in " ".join(data.notes)


def test_singles_below_their_coincidences_are_left_out_unless_needed(read):
    rows = simulate_rows(state(2), 1)
    rows[2, 1] = 0
    assert read(rows).singles is None
    with pytest.raises(InputError, match=r"row 3: a detector's singles must be at least"):
        read(rows, {"DoAccidentalCorrection": 1, "Window": 3})


@pytest.mark.parametrize(("qubits", "detectors"), [(1, 1), (1, 2), (2, 1), (2, 2)])
@pytest.mark.parametrize("export", ["exportToEval", "exportToData_web"])
def test_the_package_s_own_exports_are_read(read, tmp_path, qubits, detectors, export):
    rows = simulate_rows(state(qubits), detectors)
    conf = {"Crosstalk": reduce(np.kron, LEAKY[:qubits])}
    tomography = package(rows, qubits, detectors, conf)
    path = tmp_path / "exported" / "pythonData.txt"
    path.parent.mkdir()
    getattr(tomography, export)(path)
    tomography.exportToConf_web(path.with_name("Config_web.txt"))
    data = read_kwiat_text(path.read_text(), path)
    assert data == read(rows, conf)
    assert data.crosstalk is not None
