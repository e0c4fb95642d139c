"""Entries of qiskit-experiments, made by hand and by a StateTomography run on Aer."""

import json
from functools import reduce
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rhobar.errors import InputError, RhobarWarning
from rhobar.experiment import Experiment
from rhobar.io.dialects.qiskit.run import is_qiskit_entries
from support.aer import run_on_aer


def entry(counts, m_idx=(0, 2), clbits=(1, 2), **metadata):
    return {"counts": counts, "metadata": {"m_idx": list(m_idx), "clbits": list(clbits)} | metadata}


COUNTS = {"00 0": 1, "00 1": 2, "01 0": 30, "10 1": 400}
EXPECTED = Experiment.from_counts({"YZ": [3, 30, 400, 0]})


@pytest.mark.parametrize(
    "entries",
    [
        [entry(COUNTS)],
        {"data": [entry(COUNTS)]},
        [entry({"0x0": 1, "0x1": 2, "0x2": 30, "0x5": 400})],
        [entry({0: 3, 2: np.int64(30), 5: 400.0})],
        [entry({"000": 3, "010": 10}), entry({"010": 20, "100": 400})],
        [entry({"0100": 3, "0001": 30, "1110": 400}, clbits=(0, 3))],
        [{"counts": {"00": 3, "01": 30, "10": 400}, "metadata": {"m_idx": [0, 2]}}],
    ],
)
def test_qubit_0_is_rightmost_and_other_clbits_are_summed_out(entries):
    assert is_qiskit_entries(entries)
    assert Experiment.from_qiskit(entries) == EXPECTED


def test_conditioning_clbits_are_not_dropped_in_silence():
    with pytest.warns(RhobarWarning, match="average of Qiskit's conditional states"):
        assert Experiment.from_qiskit([entry(COUNTS, cond_clbits=[0])]) == EXPECTED


@pytest.mark.parametrize("other", [{"XX": {"01": 3}}, [], [[1]], {"data": [{"basis": []}]}, None])
def test_other_json_is_not_claimed(other):
    assert not is_qiskit_entries(other)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (entry(COUNTS, p_idx=[0, 1]), "p_idx differs in length"),
        (entry(COUNTS, composite_metadata=[]), "composite experiment"),
        (entry(COUNTS, m_idx=(0, 3)), r"m_idx must hold 0 \(Z\)"),
        (entry(COUNTS, m_idx=[0], clbits=[1]), "expected 2 measured qubits"),
        (entry(COUNTS, clbits=(1, 1)), "2 different bit positions"),
        (entry(COUNTS, clbits=(1, 3)), "has no clbit 3"),
        (entry({"000": 1, "0000": 1}), "differs in length"),
        (entry({"002": 1}), "expected an outcome"),
        (entry({"000": 0.25}), "probabilities and mitigated counts"),
        (entry({"000": -1}), "whole count"),
        (entry(None), "meas_level=2"),
        ({"counts": COUNTS, "metadata": {"m_idx": [0, 2]}}, "no clbits to say which"),
        ({"counts": COUNTS, "metadata": {}}, "no m_idx"),
        (3, "expected 'counts' and 'metadata'"),
    ],
)
def test_faults_are_named(second, message):
    with pytest.raises(InputError, match=f"entry 2: .*{message}"):
        Experiment.from_qiskit([entry(COUNTS), second])


ATOMS = st.none() | st.booleans() | st.integers() | st.floats() | st.text("01x ", max_size=4)
VALUES = st.recursive(
    ATOMS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(ATOMS, inner), max_leaves=4
)


@settings(max_examples=100)
@given(st.sampled_from(["all", "counts", "metadata", "m_idx", "clbits"]), VALUES)
def test_mangled_entries_give_a_result_or_an_input_error(key, value):
    entries = [entry(COUNTS), entry(COUNTS, m_idx=(1, 1))]
    (entries[1] if key in entries[1] else entries[1]["metadata"])[key] = value
    try:
        outcome = Experiment.from_qiskit(value if key == "all" else entries)
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, Experiment) or outcome.startswith(("Qiskit entry", "expected the"))


@pytest.fixture(scope="module")
def qiskit():
    return SimpleNamespace(
        core=pytest.importorskip("qiskit"),
        info=pytest.importorskip("qiskit.quantum_info"),
        aer=pytest.importorskip("qiskit_aer"),
        tomography=pytest.importorskip("qiskit_experiments.library.tomography"),
    )


def run(experiment):
    experiment.analysis.set_options(fitter="linear_inversion", rescale_positive=False)
    return run_on_aer(experiment, 2000)


def invert(data):
    """The least-squares state of an experiment's effects and frequencies, in plain NumPy."""
    rows = []
    for choices in data.choices:
        local = [effects[choice] for effects, choice in zip(data.effects, choices, strict=True)]
        rows += [reduce(np.kron, each).T.ravel() for each in product(*local)]
    counts = data.coincidences.reshape(data.settings, -1)
    frequencies = (counts / counts.sum(axis=1, keepdims=True)).ravel()
    return np.linalg.lstsq(np.array(rows), frequencies, rcond=None)[0].reshape(data.dimension, -1)


def lopsided_circuit(qiskit, qubits):
    circuit = qiskit.core.QuantumCircuit(qubits)
    for qubit in range(qubits):
        circuit.u(0.4 + 0.5 * qubit, 1.1 * qubit + 0.7, 0.3, qubit)
    for qubit in range(1, qubits):
        circuit.cry(1.3, qubit - 1, qubit)
    return circuit


@pytest.mark.slow
@pytest.mark.parametrize(("qubits", "measured"), [(3, None), (3, [2, 0]), (4, [3, 0, 1])])
def test_a_run_on_aer_gives_qiskit_s_own_matrix(qiskit, qubits, measured):
    circuit = lopsided_circuit(qiskit, qubits)
    if measured:
        (other,) = set(range(qubits)) - set(measured)
        circuit.add_register(qiskit.core.ClassicalRegister(2, "extra"))
        circuit.measure(other, 1)
    result = run(qiskit.tomography.StateTomography(circuit, measurement_indices=measured))
    data = Experiment.from_qiskit(result)
    theirs = result.analysis_results("state", dataframe=True).iloc[0].value
    ours = invert(data)
    np.testing.assert_allclose(ours, theirs.data, atol=1e-10)
    for wrong in (theirs.data.conj(), theirs.reverse_qargs().data):
        assert np.abs(ours - wrong).max() > 0.1
    assert Experiment.from_qiskit(json.loads(json.dumps(result.data(), default=str))) == data


@pytest.mark.slow
def test_another_measurement_basis_is_refused(qiskit):
    rotations = [qiskit.core.QuantumCircuit(1) for _ in range(3)]
    rotations[1].rx(np.pi / 2, 0)
    rotations[2].h(0)
    basis = qiskit.tomography.basis.LocalMeasurementBasis("ZYX", rotations)
    experiment = qiskit.tomography.StateTomography(
        lopsided_circuit(qiskit, 1), measurement_basis=basis
    )
    with pytest.raises(InputError, match="basis 'ZYX', which is not the ideal Z, X, Y"):
        Experiment.from_qiskit(run(experiment))


def test_the_child_of_a_batch_is_read(qiskit):
    from qiskit_experiments.framework import BatchExperiment

    parts = [qiskit.tomography.StateTomography(lopsided_circuit(qiskit, n)) for n in (1, 2)]
    batch = BatchExperiment(parts, flatten_results=False)
    result = run_on_aer(batch, 100)
    with pytest.raises(InputError, match="child_data"):
        Experiment.from_qiskit(result)
    assert Experiment.from_qiskit(result.child_data(1)).coincidences.sum() == 900


def test_a_mitigated_run_brings_its_readout_errors(qiskit):
    noise = qiskit.aer.noise.NoiseModel()
    for qubit, flip in enumerate([0.03, 0.08, 0.15]):
        noise.add_readout_error([[1 - flip, flip], [2 * flip, 1 - 2 * flip]], [qubit])
    experiment = qiskit.tomography.MitigatedStateTomography(
        lopsided_circuit(qiskit, 3), measurement_indices=[2, 0]
    )
    result = run_on_aer(experiment, noise_model=noise)
    data = Experiment.from_qiskit(result)
    mitigator = result.analysis_results("Local Readout Mitigator", dataframe=True).iloc[0].value
    assert data.settings == 9
    np.testing.assert_allclose(data.crosstalk, [mitigator.assignment_matrix(q) for q in (0, 2)])
    assert data.crosstalk[1][0, 1] == pytest.approx(0.3, abs=0.05)


def encoded(result):
    from qiskit_experiments.framework import ExperimentEncoder

    return json.dumps(result.block_for_results(), cls=ExperimentEncoder)


def turned_basis(qiskit, angle):
    rotations = [qiskit.core.QuantumCircuit(1) for _ in range(3)]
    rotations[1].ry(angle - np.pi / 2, 0)
    rotations[2].rx(np.pi / 2, 0)
    return qiskit.tomography.basis.LocalMeasurementBasis("own", rotations)


@pytest.mark.parametrize("angle", [0, 0.5, np.pi])
@pytest.mark.slow
def test_the_child_of_a_batch_with_a_basis_of_its_own(qiskit, angle):
    from qiskit_experiments.framework import BatchExperiment

    part = qiskit.tomography.StateTomography(
        lopsided_circuit(qiskit, 2), measurement_basis=turned_basis(qiskit, angle)
    )
    batch = BatchExperiment([part], flatten_results=False)
    child = run_on_aer(batch, 2000).block_for_results().child_data(0)
    if angle:
        with pytest.raises(InputError, match="not the ideal Z, X, Y"):
            Experiment.from_qiskit(child)
    else:
        assert not Experiment.from_qiskit(child).doubts


def test_a_run_saved_by_qiskits_encoder(qiskit, read_content):
    circuit = lopsided_circuit(qiskit, 2)
    result = run(qiskit.tomography.StateTomography(circuit))
    assert read_content(encoded(result)) == Experiment.from_qiskit(result)
    own = qiskit.tomography.StateTomography(circuit, measurement_basis=turned_basis(qiskit, 1))
    with pytest.raises(InputError, match="basis 'own'"):
        read_content(encoded(run(own)))


@pytest.mark.parametrize("measured", [None, [2, 0]])
@pytest.mark.slow
def test_a_saved_mitigated_run(qiskit, read_content, measured):
    noise = qiskit.aer.noise.NoiseModel()
    for qubit, flip in enumerate([0.03, 0.08, 0.15]):
        noise.add_readout_error([[1 - flip, flip], [2 * flip, 1 - 2 * flip]], [qubit])
    experiment = qiskit.tomography.MitigatedStateTomography(
        lopsided_circuit(qiskit, 3), measurement_indices=measured
    )
    result = run_on_aer(experiment, noise_model=noise)
    expected = Experiment.from_qiskit(result)
    assert expected.crosstalk_shots is not None
    assert read_content(encoded(result)) == expected
    entries = json.dumps(result.data(), default=str)
    if measured:
        with pytest.raises(InputError, match=r"which 2 of the 3.*ExperimentEncoder"):
            read_content(entries)
    else:
        with pytest.warns(RhobarWarning, match="in their order"):
            assert read_content(entries) == expected


def test_conditional_tomography(qiskit, read_content):
    circuit = lopsided_circuit(qiskit, 3)
    circuit.add_register(qiskit.core.ClassicalRegister(1, "herald"))
    circuit.measure(1, 0)
    experiment = qiskit.tomography.StateTomography(
        circuit, measurement_indices=[0, 2], conditional_circuit_clbits=True
    )
    result = run(experiment).block_for_results()
    theirs = result.analysis_results("state", dataframe=True)
    states = {row.conditional_circuit_outcome: row.value.data for row in theirs.itertuples()}
    for bit in (0, 1):
        data = Experiment.from_qiskit(result, select={0: bit})
        # Qiskit weights the settings otherwise, so the two differ by shot noise.
        assert (
            np.abs(invert(data) - states[bit]).max()
            < 0.05
            < 0.2
            < np.abs(invert(data) - states[1 - bit]).max()
        )
        assert read_content(json.dumps(result.data(), default=str), select={0: bit}) == data
    with pytest.raises(InputError, match="clbit 1 is one of the tomography's own"):
        Experiment.from_qiskit(result, select={1: 0})


@pytest.mark.slow
def test_each_experiment_of_a_flattened_parallel_run_is_read(qiskit, read_content):
    from qiskit_experiments.framework import BatchExperiment, ParallelExperiment

    kinds, circuits = qiskit.tomography, [lopsided_circuit(qiskit, n) for n in (1, 2)]
    turned = kinds.StateTomography(circuits[0], None, [3], turned_basis(qiskit, 1))
    parts = [
        kinds.MitigatedStateTomography(circuits[0], physical_qubits=[2]),
        kinds.StateTomography(circuits[1], physical_qubits=[1, 0]),
        BatchExperiment([turned, kinds.StateTomography(circuits[0], physical_qubits=[3])]),
    ]
    result = run_on_aer(ParallelExperiment(parts), 4000, analysis=None)
    with pytest.raises(InputError, match=r"holds 3 experiments.*select=\{'component': 0\}"):
        Experiment.from_qiskit(result)
    for component, circuit in ((0, circuits[0]), (1, circuits[1]), ("2.1", circuits[0])):
        data = Experiment.from_qiskit(result, select={"component": component})
        state = qiskit.info.DensityMatrix(circuit).data
        assert np.abs(invert(data) - state).max() < 0.04 < np.abs(invert(data) - state.T).max()
        assert (data.crosstalk is not None) == (component == 0)
        assert not data.doubts
        assert read_content(encoded(result), select={"component": str(component)}) == data
    for given_ in (result, json.loads(encoded(result))):
        for component, message in (("2.0", "basis 'own'"), (2, "'2.0'"), ("1.0", "no component")):
            with pytest.raises(InputError, match=message):
                Experiment.from_qiskit(given_, select={"component": component})


def test_a_parallel_run_of_one_experiment_needs_no_choice():
    inner = entry({f"{key}1": count for key, count in COUNTS.items()})
    outer = {"composite_index": [0], "composite_clbits": [[1, 2, 3]]}
    inner["metadata"] = outer | {"composite_metadata": [inner["metadata"]]}
    assert Experiment.from_qiskit([inner]) == EXPECTED
