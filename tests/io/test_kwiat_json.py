"""Kwiat's JSON data files and their TOML conf files."""

import copy
import itertools
import json
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rhobar
from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.io.dialects.kwiat import is_kwiat_json, read_kwiat_json

STATES = {"H": [1, 0], "V": [0, 1], "D": [1, 1], "A": [1, -1], "R": [1, "1j"], "L": [1, "-1j"]}
PORTS = {"Z": "HV", "X": "DA", "Y": "RL"}
BY_DETECTORS = np.array([[0, 2, 0, 3], [2, 0, 4, 0], [0, 4, 0, 5], [3, 0, 5, 0]])
CROSSTALK = [[[0.9, 0.1], [0.1, 0.9]], [[0.97, 0.03], [0.03, 0.97]]]


def make(qubits=2, detectors=2):
    """A document, and its counts and singles by basis."""
    rng = np.random.default_rng(0)
    entries, counts, singles = [], {}, {}
    for bases in map("".join, itertools.product(PORTS, repeat=qubits)):
        counts[bases] = rng.integers(10, 500, 2**qubits).tolist()
        singles[bases] = rng.integers(50_000, 90_000, 2 * qubits).tolist()
        outcomes = itertools.product((0, 1), repeat=qubits)
        for ports, count in zip(outcomes, counts[bases], strict=True):
            entry = {
                "basis": [PORTS[basis][port] for basis, port in zip(bases, ports, strict=True)],
                "counts": [singles[bases][2 * q + port] for q, port in enumerate(ports)] + [count],
                "integration_time": 2,
                "detectors_used": [q + qubits * port for q, port in enumerate(ports)],
            }
            entries.append(entry)
    layout = {"n_qubits": qubits, "n_detectors_per_qubit": detectors, "n_measurements_per_qubit": 6}
    return layout | {"measurement_states": dict(STATES), "data": entries}, counts, singles


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("json")
    (folder / "on.toml").write_text("do_accidental_correction = true")

    def read(document, accidentals=False):
        conf = folder / "on.toml" if accidentals else None
        return read_kwiat_json(document, folder / "run.json", conf=conf)

    return read


def by_label(data, values):
    return dict(zip(data.labels, values.reshape(data.settings, -1).tolist(), strict=True))


@pytest.mark.parametrize("qubits", [2, 3, 4])
def test_two_detectors_in_any_order(read, qubits):
    document, counts, singles = make(qubits)
    assert is_kwiat_json(document)
    assert read(document) == Experiment.from_counts(counts, singles=singles, time=2)
    random.Random(0).shuffle(document["data"])
    data = read(document)
    assert (by_label(data, data.coincidences), by_label(data, data.singles)) == (counts, singles)


@pytest.mark.parametrize("has_detectors", [True, False])
def test_a_group_listed_hh_hv_vv_vh(read, has_detectors):
    document, _, _ = make()
    clean, entries = read(document), document["data"]
    entries[2], entries[3] = entries[3], entries[2]
    assert ["".join(entry["basis"]) for entry in entries[:4]] == ["HH", "HV", "VV", "VH"]
    if not has_detectors:
        for entry in entries:
            del entry["detectors_used"]
    assert read(document) == clean


def test_kets_decide_and_not_their_names_or_phases(read):
    document, _, _ = make()
    clean = read(document)
    document["measurement_states"] |= {"R": ["-1j", 1], "other L": ["0.5 + 0.5j", "0.5 - 0.5j"]}
    document["data"][-1]["basis"] = ["other L", "L"]
    assert read(document) == clean


def test_repeats_and_swapped_ports_are_settings_of_their_own(read):
    document, counts, _ = make()
    again, swapped = copy.deepcopy(document["data"][:4]), copy.deepcopy(document["data"][:4])
    for entry in swapped:
        entry["detectors_used"][0] = 2 - entry["detectors_used"][0]
    document["data"] += again + swapped
    data = read(document)
    assert data.labels[-2:] == ("ZZ", "VH")
    assert data.coincidences[-2].ravel().tolist() == counts["ZZ"]
    assert data.coincidences[-1, ::-1].ravel().tolist() == counts["ZZ"]


def test_singles_left_out(read):
    document, counts, _ = make()
    for entry in document["data"]:
        del entry["counts"][:2]
    assert read(document) == Experiment.from_counts(counts, time=2)


def test_three_qubits_with_every_order_of_coincidence(read):
    document, _, _ = make(3, detectors=1)
    clean = read(document)
    for entry in document["data"]:
        entry["counts"][3:3] = [700, 800, 900]
    assert read(document) == clean


def test_entries_not_counted_together_become_projectors(read):
    document, _, _ = make()
    document["data"][1]["integration_time"] = 4
    document["relative_efficiency"] = BY_DETECTORS.tolist()
    data = read(document)
    assert data.one_detector
    assert data.time[:3].tolist() == [2, 4, 2]
    assert data.pair_efficiencies.ravel().tolist() == [2, 3, 4, 5] * 9
    assert "entry 2: its time or intensity differs" in " ".join(data.notes)
    with pytest.raises(InputError, match=r"entry 2: .* With crosstalk"):
        read(document | {"crosstalk": CROSSTALK})


def test_an_absent_outcome_is_not_a_zero(read):
    document, _, _ = make()
    del document["data"][1]
    data = read(document)
    assert (data.settings, data.one_detector) == (35, True)
    assert "3 of 4 outcomes" in " ".join(data.notes)


@pytest.mark.parametrize("detectors", [1, 2])
def test_settings_are_those_that_the_package_reads(tmp_path, detectors):
    package = pytest.importorskip("QuantumTomography").Tomography()
    document, _, _ = make(detectors=detectors)
    document["crosstalk"] = CROSSTALK
    document["relative_efficiency"] = (BY_DETECTORS / 4).tolist()
    document["coincidence_window"] = (BY_DETECTORS + 1).tolist() if detectors == 2 else [3]
    if detectors == 1:
        for row, entry in enumerate(document["data"]):
            entry["relative_intensity"] = 1 + row / 50
    (tmp_path / "run.json").write_text(json.dumps(document))
    (tmp_path / "conf.toml").write_text(
        'do_accidental_correction = true  # on\nmethod = "MLE"\ndo_error_estimation = false\n'
        "[minimizer_kwargs]\nftol = 1e-9\n"
    )
    package.import_conf(tmp_path / "conf.toml")
    package.import_data(tmp_path / "run.json")
    counts, _, _, accidentals, norms = package.filter_data(package.tomo_input)

    data = read_kwiat_json(document, tmp_path / "run.json")
    weights = data.intensity if detectors == 1 else data.pair_efficiencies
    first, second = np.split(data.singles, 2, axis=1)
    ours = data.window * first[:, :, None] * second[:, None, :] / data.time[:, None, None]
    np.testing.assert_array_equal(data.coincidences.ravel(), counts.ravel())
    np.testing.assert_allclose(weights.ravel(), norms)
    np.testing.assert_allclose(ours.ravel(), accidentals.ravel())
    np.testing.assert_allclose(np.kron(*data.crosstalk), package.conf["Crosstalk"])


def test_read_takes_a_named_conf_file_over_the_one_beside(tmp_path):
    path, conf = tmp_path / "run.json", tmp_path / "night.toml"
    path.write_text(json.dumps(make()[0] | {"coincidence_window": BY_DETECTORS.tolist()}))
    (tmp_path / "conf.toml").write_text("do_accidental_correction = false")
    conf.write_text("do_accidental_correction = true")
    assert rhobar.read(path).window is None
    data = rhobar.read(path, conf=conf)
    np.testing.assert_allclose(np.unique(data.window), [2e-9, 3e-9, 4e-9, 5e-9])
    assert "Settings were read from night.toml." in data.notes
    with pytest.raises(InputError, match=r"absent\.toml"):
        rhobar.read(path, conf=tmp_path / "absent.toml")


def changed(document, path, value):
    document = copy.deepcopy(document)
    parent = document
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = value
    return document


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["n_qubits"], 3, "entry 1: expected a list of 3 names"),
        (["n_detectors_per_qubit"], 3, "1 or 2, found 3"),
        (["data"], [], "expected 'data' to list"),
        (["data", 4, "basis", 0], "Q", "entry 5: 'Q' is not among"),
        (["data", 4, "counts"], [1, 2], "entry 5: expected a list of 1 or 3 counts"),
        (["data", 4, "counts", 2], None, "entry 5, counts: expected a number, found None"),
        (["data", 4, "counts", 2], 2.5, "entry 5 .*: expected whole counts"),
        (["data", 5, "counts", 2], -2, "entry 5 or another of its basis: .* negative, found -2"),
        (["data", 4, "relative_intensity"], 2, "entry 1: relative_intensity is missing"),
        (["data", 4, "detectors_used"], [1, 0], "entry 5: detectors_used must give each qubit"),
        (["measurement_states", "D"], [0, 0], "state 'D': a ket is zero"),
        (["relative_efficiency"], [[1, 2], [2, 1]], r"has no element \[0, 3\]"),
        (["relative_efficiency"], np.eye(4).tolist(), r"element \[0, 1\] must be above 0"),
    ],
)
def test_faults_are_named(read, path, value, message):
    with pytest.raises(InputError, match=message):
        read(changed(make()[0], path, value))


@pytest.mark.parametrize("other", [{"XX": {"01": 3}}, [], {"data": [{"metadata": {}}]}, 3])
def test_other_json_is_not_claimed(other):
    assert not is_kwiat_json(other)


def paths(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield [key]
            yield from ([key, *rest] for rest in paths(value[key]))


SMALL = make()[0] | {"crosstalk": CROSSTALK, "coincidence_window": BY_DETECTORS.tolist()}
SMALL |= {"data": SMALL["data"][:8], "relative_efficiency": BY_DETECTORS.tolist()}
ATOMS = st.none() | st.booleans() | st.integers(-1, 4) | st.floats() | st.sampled_from("HVi1 ")


@settings(max_examples=200)
@given(
    st.sampled_from(list(paths(SMALL))),
    st.recursive(ATOMS, lambda inner: st.lists(inner, max_size=3) | st.just({}), max_leaves=4),
    st.booleans(),
)
@pytest.mark.filterwarnings("error")
def test_a_mangled_file_gives_a_result_or_an_input_error(read, path, value, accidentals):
    try:
        outcome = read(changed(SMALL, path, value), accidentals)
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, Experiment) or outcome.startswith(("run.json", "on.toml"))


def read_with_conf(tmp_path, name, text):
    path = tmp_path / "run.json"
    path.write_text(json.dumps(make()[0] | {"coincidence_window": BY_DETECTORS.tolist()}))
    (tmp_path / name).write_text(text)
    return rhobar.read(path, conf=tmp_path / name)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("c.toml", '"do_accidental_correction" = true\nmethod = """MLE # 50%\n"""'),
        ("c.toml", "do_accidental_correction = true\nminimizer_kwargs = { ftol = 1e-9, own = 2 }"),
        ("c.toml", "do_accidental_correction = True"),
        ("c.toml", "method = MLE\nDoAccidentalCorrection = True\n[minimizer_kwargs]"),
        ("c.toml", "beta = 0\n[minimizer_kwargs]\nDoAccidentalCorrection = true"),
        ("c.toml", "conf.DoAccidentalCorrection = 1"),
        ("c.txt", "do_accidental_correction = true\n[minimizer_kwargs]\nftol = 1e-9"),
    ],
)
def test_a_conf_file_is_read_in_either_dialect(tmp_path, name, text):
    assert read_with_conf(tmp_path, name, text).window is not None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("do_accidental_correction = true\n[oops", "not valid TOML"),
        ("do_acidental_correction = true", "not a Kwiat setting"),
        ("# nothing", "found none"),
        ("window = " + "[" * 5000, "not valid TOML"),
    ],
    ids=["syntax", "misspelt", "empty", "deep"],
)
def test_a_faulty_toml_file_names_its_fault(tmp_path, text, message):
    with pytest.raises(InputError, match=f"c.toml.*{message}"):
        read_with_conf(tmp_path, "c.toml", text)
