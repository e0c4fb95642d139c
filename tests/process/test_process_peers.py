"""Conventions, targets, exports and whole runs, against Qiskit and QuTiP."""

import json
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import qutip
from qiskit import QuantumCircuit
from qiskit import quantum_info as info
from qiskit.circuit import library
from qiskit_aer import noise
from qiskit_experiments.framework import ExperimentEncoder
from qiskit_experiments.library import tomography

import channels
import processes
import rhobar
from rhobar import InputError, InputWarning, ProcessExperiment
from rhobar.measures.gates import named_gate
from support.aer import run_on_aer
from support.gates import fit, lopsided
from support.states import PAULI_BASES


@pytest.fixture(scope="module", params=[1, 2])
def estimated(request):
    gate, kraus = lopsided(request.param)
    data = channels.measured(kraus, 20_000, np.random.default_rng(1))
    return gate, kraus, fit(data, ess=100)


@pytest.fixture(scope="module")
def cnot():
    kraus = channels.then(np.eye(4)[np.newaxis, [0, 1, 3, 2]], channels.damping(2, 0.05))
    return fit(channels.measured(kraus, 200, np.random.default_rng(1)), ess=50)


@pytest.mark.slow
def test_matrices_and_measures_are_qiskit_s(estimated):
    gate, kraus, result = estimated
    d, theirs = len(gate), info.Choi(result.choi.draws[1, 5])
    np.testing.assert_allclose(
        channels.choi(kraus), info.Choi(info.Kraus(list(kraus))).data, atol=1e-14
    )
    assert np.abs(result.mean - channels.choi(kraus)).max() < 0.015
    assert theirs.is_cptp()
    rho, other = rhobar.random_state(d, 1), info.Kraus(list(lopsided(d // 2, error=0.2)[1]))
    ptm = info.PTM(theirs).data.real
    pairs = [
        (result.ptm, ptm),
        (result.chi, info.Chi(theirs).data),
        (result.process_fidelity(gate), info.process_fidelity(theirs, info.Operator(gate))),
        (result.process_fidelity(other), info.process_fidelity(theirs, other)),
        (
            result.average_gate_fidelity(gate),
            info.average_gate_fidelity(theirs, info.Operator(gate)),
        ),
        (result.output(rho), info.DensityMatrix(rho).evolve(theirs).data),
        (result.unitarity(), np.sum(ptm[1:, 1:] ** 2) / (d * d - 1)),
        (result.transmission(rho), 1),
    ]
    for ours, expected in pairs:
        np.testing.assert_allclose(ours.draws[1, 5], expected, atol=1e-7)
    assert result.operator_names == info.pauli_basis(d // 2).to_labels()
    assert np.abs(ptm[1:, 0]).max() > 0.05 < np.abs(ptm - ptm.T).max()


def test_many_counts_give_qiskit_s_own_fit(estimated):
    gate, _, result = estimated
    theirs = processes.qiskit_analysis(result.data, gate, 0)()
    assert np.abs(result.mean - theirs["state"].data).max() < 0.015 < np.abs(result.mean.imag).max()
    # Making its linear inversion positive costs Qiskit's fidelity about a percent at two qubits.
    fidelity = result.process_fidelity(gate).mean
    assert fidelity == pytest.approx(theirs["process_fidelity"], abs=0.001 * len(gate) ** 2)


def test_exports_and_kraus_operators_act_as_the_mean_does(estimated):
    gate, _, result = estimated
    rho, dims = rhobar.random_state(len(gate), 2), [list(result.data.subsystems)] * 2
    kraus = result.kraus()
    for found in (
        info.DensityMatrix(rho).evolve(result.to_qiskit()).data,
        result.to_qutip()(qutip.Qobj(rho, dims=dims)).full(),
        np.sum(kraus @ rho @ kraus.conj().swapaxes(1, 2), axis=0),
    ):
        np.testing.assert_allclose(found, result.output(rho).mean, atol=1e-10)
    assert abs(np.vdot(gate, kraus[0])) > 0.9 * len(gate)


def test_every_form_of_a_target_means_the_same(estimated):
    gate, kraus, result = estimated
    dims = [list(result.data.subsystems)] * 2
    unitary = [
        3j * gate,
        gate.round(3),
        info.Operator(gate),
        library.UnitaryGate(gate),
        qutip.Qobj(gate, dims=dims),
    ]
    theirs, objects = info.Kraus(list(kraus)), [qutip.Qobj(each, dims=dims) for each in kraus]
    noisy = [kraus, objects, channels.choi(kraus), info.PTM(theirs), qutip.kraus_to_super(objects)]
    for forms, expected in (
        (unitary, channels.choi(gate[np.newaxis])),
        (noisy, channels.choi(kraus)),
    ):
        for form in forms:
            np.testing.assert_allclose(result.target(form), expected, atol=1e-3)


GATES = {
    (2,): {
        "X": "X",
        "y": "Y",
        "Z": "Z",
        "hadamard": "H",
        "S": "S",
        "S†": "Sdg",
        "T": "T",
        "Tdg": "Tdg",
        "SX": "SX",
        "SXdg": "SXdg",
    },
    (2, 2): {"CNOT_BA": "CX", "CY_BA": "CY", "CZ": "CZ", "SWAP": "Swap", "iSWAP": "iSwap"},
    (2, 2, 2): {"ccx_CBA": "CCX", "CCZ": "CCZ", "Fredkin_CBA": "CSwap"},
}


def test_named_gates_are_qiskit_s_with_the_first_party_on_the_left():
    for dims, names in GATES.items():
        for ours, theirs in names.items():
            np.testing.assert_allclose(
                named_gate(ours, dims), getattr(library, theirs + "Gate")().to_matrix(), atol=1e-15
            )
    circuit = QuantumCircuit(3)
    circuit.cx(0, 2)
    for name, matrix in (
        ("CNOT_CA", info.Operator(circuit).data),
        ("X⊗I⊗Y", info.Pauli("XIY").to_matrix()),
    ):
        np.testing.assert_allclose(named_gate(name, (2, 2, 2)), matrix)
    root = named_gate("sqrtSWAP", (2, 2))
    np.testing.assert_allclose(root @ root, named_gate("swap", (2, 2)))


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("CNOTT", "expected identity, one of"),
        ("H", "as in H_A"),
        ("CZ_AA", "needs 2 of the parties A, B"),
        (np.eye(2), "4 × 4 matrix"),
        (np.diag([1, 1, 1, 0.5]), "not unitary.*lossy=True"),
        (np.zeros((4, 4)), "not all zero"),
        (np.eye(16), "read as a Choi matrix.*trace 4 or 1, got 16"),
        (info.Statevector.from_label("01"), "got the state"),
        (library.HGate(), "dimensions"),
        (QuantumCircuit(30), "30 qubits"),
        (None, "array of numbers"),
    ],
)
def test_a_faulty_target_is_refused(cnot, target, message):
    with pytest.raises(InputError, match="^target.*" + message):
        cnot.process_fidelity(target)


def test_a_target_in_the_other_party_order_is_pointed_out(cnot):
    assert cnot.process_fidelity("CNOT").mean > 0.9
    with pytest.warns(InputWarning, match="with the parties in the other order"):
        assert cnot.process_fidelity(library.CXGate()).mean < 0.1
    assert "WARNING: The fidelity to this target" in cnot.summary("CNOT_BA")
    turned = replace(cnot, data=replace(cnot.data, bit_order="little"))
    assert turned.process_fidelity(library.CXGate()).mean > 0.9
    assert info.process_fidelity(turned.to_qiskit(), library.CXGate()) > 0.9


def lopsided_circuit(qubits):
    circuit = QuantumCircuit(qubits)
    circuit.u(0.7, 0.4, 1.9, 0)
    if qubits > 1:
        circuit.cx(0, 1)
        circuit.rx(0.5, 1)
    return circuit


def run(experiment, shots, **noisy):
    return run_on_aer(experiment, shots, analysis=None, **noisy).block_for_results()


def saved_forms(found):
    for document in (found.data(), found):
        Path("run.json").write_text(json.dumps(document, cls=ExperimentEncoder))
        yield rhobar.read_process("run.json")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("qubits", "options"),
    [(2, {}), (1, {"preparation_basis": tomography.basis.Pauli6PreparationBasis()})],
)
def test_a_run_gives_its_circuit(qubits, options):
    circuit = lopsided_circuit(qubits)
    found = run(tomography.ProcessTomography(circuit, **options), 3000)
    data = ProcessExperiment.from_qiskit(found)
    assert fit(data, ess=50).process_fidelity(circuit).mean > 0.99
    for saved in saved_forms(found):
        assert saved.labels == data.labels
        np.testing.assert_allclose(saved.preparations, data.preparations, atol=1e-12)
    with pytest.raises(InputError, match="counts of a process, and not of a state"):
        rhobar.Experiment.from_qiskit(found)


@pytest.mark.slow
def test_a_run_s_own_preparations_are_used():
    turns = [
        library.UGate(*angles) for angles in ((0.2, 0, 0), (2, 0.3, 0), (2, 2.4, 0), (2, 4.4, 0))
    ]
    basis, circuit = tomography.basis.LocalPreparationBasis("own", turns), lopsided_circuit(1)
    found = run(tomography.ProcessTomography(circuit, preparation_basis=basis), 20_000)
    assert fit(ProcessExperiment.from_qiskit(found)).process_fidelity(circuit).mean > 0.995


@pytest.mark.slow
def test_a_mitigated_run_carries_its_calibration():
    model, circuit = noise.NoiseModel(), lopsided_circuit(1)
    model.add_all_qubit_readout_error(noise.ReadoutError([[0.97, 0.03], [0.12, 0.88]]))
    found = run(tomography.MitigatedProcessTomography(circuit), 4000, noise_model=model)
    data = ProcessExperiment.from_qiskit(found)
    bare = replace(data, crosstalk=None, crosstalk_shots=None)
    mitigated, plain = (fit(each).unbiased_process_fidelity(circuit) for each in (data, bare))
    assert abs(mitigated.mean - 1) < 3 * mitigated.std < 10 * plain.std < 1 - plain.mean
    assert all(np.array_equal(each.crosstalk, data.crosstalk) for each in saved_forms(found))


@pytest.mark.slow
def test_a_saved_run_takes_the_preparations_that_only_its_analysis_had():
    states = np.array(
        [
            [
                0.9 * info.DensityMatrix.from_label(k).evolve(turn).data + 0.05 * np.eye(2)
                for k in "01+r"
            ]
            for turn in (library.RYGate(0.2), library.RXGate(0.3))
        ]
    )
    experiment = tomography.ProcessTomography(lopsided_circuit(2))
    by_qubit = {(qubit,): list(each) for qubit, each in enumerate(states)}
    basis = tomography.basis.LocalPreparationBasis("own", None, list(states[0]), by_qubit)
    experiment.analysis.set_options(preparation_basis=basis)
    found = run(experiment, 10)
    live = ProcessExperiment.from_qiskit(found)
    saved = json.loads(json.dumps(found, cls=ExperimentEncoder))
    assumed = ProcessExperiment.from_qiskit(saved)
    assert "taken as the ideal 0, 1, +, +i" in assumed.notes[-1]
    assert "bases=" in assumed.notes[-1]
    assert np.abs(np.subtract(assumed.preparations, live.preparations)).max() > 0.1
    given = ProcessExperiment.from_qiskit(saved, bases={f"p{k}": states[:, k] for k in range(4)})
    np.testing.assert_allclose(given.preparations, live.preparations, atol=1e-12)
    np.testing.assert_array_equal(given.prepared, live.prepared)
    with pytest.raises(InputError, match="bases: expected the state of each p_idx"):
        ProcessExperiment.from_qiskit(saved, bases={"p0": [1, 0]})


@pytest.mark.slow
@pytest.mark.parametrize("kind", [info.Statevector, info.DensityMatrix])
def test_qiskit_s_preparations_and_kraus_operators_follow_the_bit_order(kind):
    gate, rows, random = info.Operator(lopsided_circuit(2)), [], np.random.default_rng(1)
    turns = {letter: kets.conj() for letter, kets in PAULI_BASES.items()}
    for prepared, label in product(product("01+r", repeat=2), product("ZXY", repeat=2)):
        state = kind.from_label("".join(prepared))
        # The label starts at qubit 0, which is Qiskit's right factor.
        after = state.evolve(gate).evolve(np.kron(turns[label[1]], turns[label[0]]))
        rows.append((state, "".join(label), random.multinomial(2000, after.probabilities())))
    data = ProcessExperiment.from_bases(*zip(*rows, strict=True), bit_order="little")

    def fidelity(target):
        return rhobar.quote(data, "fidelity", target, imperfections="none").mean

    halves = [gate * np.sqrt(0.5)] * 2
    assert min(fidelity(gate), fidelity([gate]), fidelity(halves)) > 0.99
    assert fidelity([gate.data]) < 0.5
    with pytest.raises(InputError, match="in the same form"):
        fidelity([halves[0], halves[1].data])
