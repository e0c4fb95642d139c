"""Counts as Qiskit and Cirq give them, of complex states with no symmetry."""

import itertools
import json
from functools import reduce

import numpy as np
import pytest

import rhobar
from rhobar import Experiment, InputError, InputWarning
from support.lab_files import BY_BASIS, SHOTS, basis_counts, strictly
from support.runs import quietly
from support.states import PAULI_BASES, lopsided_state, trace_distance

LABELS = list(map("".join, itertools.product("ZXY", repeat=3)))
SHOTS_EACH = 2000
# Linear inversion of 27 settings misses a three-qubit state by about 0.04 in trace distance.
NEAR, FAR = 0.08, 0.3


def distance(data, state):
    return trace_distance(rhobar.linear_inversion(data).rho, state)


def keyed(keys):
    return {label: dict(zip(keys, row, strict=True)) for label, row in SHOTS.items()}


@pytest.mark.parametrize(
    "keys",
    [
        range(4),
        list("0123"),
        ["0x0", "0x1", "0x2", "0x3"],
        ["0b0", "0b1", "0b10", "0b11"],
        [(1, 1), (1, -1), (-1, 1), (-1, -1)],
        ["+1+1", "+1-1", "-1+1", "-1-1"],
        ["(1, 1)", "(1, -1)", "(-1, 1)", "(-1, -1)"],
    ],
)
def test_keys(keys, saved):
    turned = [keys[k] for k in (0, 2, 1, 3)]
    assert Experiment.from_counts(keyed(keys), bit_order="big") == BY_BASIS
    assert Experiment.from_counts(keyed(turned), bit_order="little") == BY_BASIS
    text = json.dumps(
        {label: {str(k): n for k, n in row.items()} for label, row in keyed(turned).items()}
    )
    assert rhobar.read(saved(text), bit_order="little") == BY_BASIS
    if "-" not in str(keys):
        with pytest.raises(InputError, match="bit_order='big' or bit_order='little'"):
            Experiment.from_counts(keyed(keys))


def test_shots_in_each_form():
    expected = Experiment.from_counts({"ZX": [0, 2, 3, 0]})
    bits = np.array([[0, 1]] * 2 + [[1, 0]] * 3)
    for shots in (
        bits,
        bits.tolist(),
        bits.astype(bool),
        1 - 2 * bits,
        ["01"] * 2 + ["10"] * 3,
        bits @ [2, 1],
    ):
        assert Experiment.from_counts({"ZX": shots}, bit_order="big") == expected
        assert Experiment.from_bases(["ZX"], [shots], bit_order="little").coincidences[0, 0, 1] == 3
    assert Experiment.from_counts({"Y": [1, 0, 1]}) == Experiment.from_counts({"Y": [1, 2]})
    assert Experiment.from_counts({"ZX": [[0, 1], [1, 0]]}).coincidences.sum() == 2  # counts


@pytest.fixture(scope="module")
def qiskit():
    return pytest.importorskip("qiskit")


def prepared(qiskit, qubits=3):
    circuit = qiskit.QuantumCircuit(qubits)
    for qubit in range(qubits):
        circuit.u(0.4 + 0.9 * qubit, 1.1 * qubit + 0.7, 0.3, qubit)
    for qubit in range(1, qubits):
        circuit.cry(1.3, qubit - 1, qubit)
    return circuit


@pytest.fixture(scope="module")
def bit_arrays(qiskit):
    """By labels whose first letter is qubit 0's."""
    from qiskit.primitives import StatevectorSampler

    circuits = [prepared(qiskit) for _ in LABELS]
    for circuit, label in zip(circuits, LABELS, strict=True):
        for qubit, letter in enumerate(label):
            if letter == "Y":
                circuit.sdg(qubit)
            if letter != "Z":
                circuit.h(qubit)
        circuit.measure_all()
    results = (
        StatevectorSampler(seed=np.random.default_rng(1)).run(circuits, shots=SHOTS_EACH).result()
    )
    return {label: each.data.meas for label, each in zip(LABELS, results, strict=True)}


@pytest.mark.parametrize(
    "form",
    [
        lambda bits: bits,
        lambda bits: bits.get_counts(),
        lambda bits: bits.get_int_counts(),
        lambda bits: {hex(key): n for key, n in bits.get_int_counts().items()},
        lambda bits: bits.get_bitstrings(),
        lambda bits: bits.to_bool_array(),
    ],
    ids=["BitArray", "counts", "integers", "hexadecimal", "memory", "array"],
)
@pytest.mark.slow
def test_qiskits_sampler(qiskit, bit_arrays, form):
    state = qiskit.quantum_info.DensityMatrix(prepared(qiskit))
    counts = {label: form(each) for label, each in bit_arrays.items()}
    data = Experiment.from_counts(counts, bit_order="little")
    assert distance(data, state.reverse_qargs().data) < NEAR < FAR < distance(data, state.data)
    as_paulis = {label[::-1]: each for label, each in counts.items()}
    assert distance(Experiment.from_counts(as_paulis, bit_order="big"), state.data) < NEAR


def test_a_bit_array_needs_its_order(bit_arrays):
    with pytest.raises(InputError, match=r"BitArray.*bit_order"):
        Experiment.from_counts(bit_arrays)
    with pytest.raises(InputError, match="2 bits for 3 parties"):
        Experiment.from_counts({"ZZZ": bit_arrays["ZZZ"].slice_bits([0, 1])}, bit_order="big")


def test_qiskits_states_follow_the_bit_order(qiskit, bit_arrays, tmp_path):
    target = qiskit.quantum_info.Statevector(prepared(qiskit))
    data = Experiment.from_counts(bit_arrays, bit_order="little")
    quietly(data, seed=1, threads=1, ess=200, imperfections="none", checks=False).save(
        tmp_path / "run"
    )
    post = rhobar.load(tmp_path / "run")
    assert strictly(post.fidelity, target).mean > 0.99 > 0.8 > post.fidelity(target.data).mean
    assert rhobar.unbiased_fidelity(data, target).mean > 0.99
    assert qiskit.quantum_info.state_fidelity(post.to_qiskit(), target) > 0.99
    operator = qiskit.quantum_info.SparsePauliOp("ZIX")
    truth = target.expectation_value(operator).real
    assert (
        abs(post.expectation(operator).mean - truth)
        < 0.05
        < abs(post.expectation("ZIX").mean - truth)
    )
    assert abs(rhobar.unbiased_expectation(data, operator).mean - truth) < 0.05
    with pytest.warns(rhobar.RhobarWarning, match="write a .json file"):
        data.write(tmp_path / "counts.csv")
    with pytest.warns(InputWarning, match="if you reversed its qubits yourself"):
        post.fidelity(target.reverse_qargs())


@pytest.fixture(scope="module")
def cirq_run():
    cirq = pytest.importorskip("cirq")
    a, b, c = qubits = cirq.LineQubit.range(3)
    source = cirq.Circuit(
        cirq.ry(0.5)(a),
        cirq.rx(1.4)(b),
        cirq.ry(2.4)(c),
        cirq.CNOT(a, b) ** 0.6,
        cirq.T(a),
        cirq.CZ(b, c) ** 0.3,
    )
    turns = {"Z": [], "I": [], "X": [cirq.H], "Y": [cirq.S**-1, cirq.H]}
    simulator = cirq.Simulator(seed=1)

    def run(label):
        gates = [
            gate(qubit)
            for letter, qubit in zip(label, qubits, strict=True)
            for gate in turns[letter]
        ]
        read = [qubit for letter, qubit in zip(label, qubits, strict=True) if letter != "I"]
        return simulator.run(
            cirq.Circuit(source, gates, cirq.measure(*read, key="m")), repetitions=SHOTS_EACH
        )

    return run, cirq.final_density_matrix(source)


@pytest.mark.slow
def test_cirq(cirq_run):
    run, state = cirq_run
    results = {label: run(label) for label in LABELS}
    data = Experiment.from_counts(results)
    assert distance(data, state) < NEAR < FAR < distance(data, state.conj())
    for form in (
        lambda r: r.measurements["m"],
        lambda r: r.histogram(key="m"),
        lambda r: r.records["m"],
        lambda r: r.data,
        lambda r: r.data["m"].value_counts(),
    ):
        counts = {label: form(each) for label, each in results.items()}
        assert Experiment.from_counts(counts, bit_order="big") == data
    assert distance(Experiment.from_counts(counts, bit_order="little"), state) > FAR


def test_cirq_measures_only_the_qubits_of_a_pauli_string(cirq_run):
    run, state = cirq_run
    labels = list(map("".join, itertools.product("IZXY", repeat=3)))[1:]
    data = strictly(Experiment.from_counts, {label: run(label) for label in labels})
    assert distance(data, state) < NEAR


def test_the_bit_of_a_party_marked_i_is_summed_out(saved):
    state = lopsided_state(4, seed=3, noise=0.1)
    partial = basis_counts(state, ["XZ", "ZY"], seed=9)
    counts = SHOTS | {"XI": partial["XZ"], "IY": partial["ZY"]}
    data = strictly(Experiment.from_counts, counts)
    short = {
        "XI": np.reshape(partial["XZ"], (2, 2)).sum(1),
        "IY": np.reshape(partial["ZY"], (2, 2)).sum(0),
    }
    assert Experiment.from_counts(SHOTS | short) == data
    assert (
        Experiment.from_counts(SHOTS | {k: {"1": v[1], "0": v[0]} for k, v in short.items()})
        == data
    )
    data.write(path := saved(""))
    assert rhobar.read(path) == data
    post = quietly(data, seed=1, threads=1)
    assert post.fit.ok
    assert not post.imperfections
    assert post.fit.degrees_of_freedom == 9 * 3 + 2 - 15
    pauli = np.array([[0, -1j], [1j, 0]])
    found = post.expectation("IY")
    assert (
        abs(found.mean - np.trace(state @ reduce(np.kron, [np.eye(2), pauli])).real) < 4 * found.std
    )


def test_doubts_about_labels_with_i():
    with pytest.warns(InputWarning, match="same shots stand twice"):
        Experiment.from_counts(SHOTS | {"XI": SHOTS["XZ"]})
    with pytest.raises(InputError, match="may or may not have a bit"):
        Experiment.from_counts({"ZI": {0: 5, 1: 6}}, bit_order="big")
    with pytest.raises(InputError, match="cannot act on a party marked I"):
        Experiment.from_counts({"ZI": [1, 2, 3, 4]}, crosstalk=[np.eye(2)] * 2)


def test_selection_on_classical_bits(saved):
    def with_bit(row):
        return {f"{k:02b} {bit}": n if bit else 7 for k, n in enumerate(row) for bit in (0, 1)}

    counts = {label: with_bit(row) for label, row in SHOTS.items()}
    assert Experiment.from_counts(counts, select={0: 1}) == BY_BASIS
    assert rhobar.read(saved(json.dumps(counts)), select={"0": "1"}) == BY_BASIS
    numbers = {
        label: {int(k.replace(" ", ""), 2): n for k, n in row.items()}
        for label, row in counts.items()
    }
    assert Experiment.from_counts(numbers, select={0: 1}, bit_order="big") == BY_BASIS
    for select, message in (
        (None, r"select=\{0: 0\}"),
        ({3: 1}, "no classical bit 3"),
        ({0: 2}, "expected classical"),
    ):
        with pytest.raises(InputError, match=message):
            Experiment.from_counts(counts, select=select)


def shots_by_key(rho, keys):
    """Cirq's results, with the two qubits' keys in the order that `keys` gives for each label."""
    cirq = pytest.importorskip("cirq")
    results, random = {}, np.random.default_rng(1)
    for label in map("".join, itertools.product("ZXY", repeat=2)):
        kets = np.kron(*[PAULI_BASES[k] for k in label])
        chances = np.einsum("oi,ij,oj->o", kets.conj(), rho, kets).real
        bits = np.divmod(random.choice(4, (SHOTS_EACH, 1), p=chances), 2)
        results[label] = cirq.ResultDict(measurements={name: bits[k] for name, k in keys(label)})
    return results


@pytest.mark.parametrize("form", [lambda r: r.data, lambda r: r.data.value_counts()])
@pytest.mark.parametrize("names", [("a", "b"), ("q(2)", "q(10)")])
def test_the_order_of_cirqs_columns(form, names):
    rho, right = lopsided_state(4, noise=0), list(zip(names, (0, 1), strict=True))

    def counts(keys):
        return {label: form(each) for label, each in shots_by_key(rho, keys).items()}

    data = strictly(Experiment.from_counts, counts(lambda _: right))
    assert distance(data, rho) < NEAR
    varying = counts(lambda label: right[::-1] if label[1] == "Z" != label[0] else right)
    assert strictly(Experiment.from_counts, varying) == data
    with pytest.warns(InputWarning, match="not in the order of their names"):
        assert distance(Experiment.from_counts(counts(lambda _: right[::-1])), rho) > FAR


@pytest.mark.parametrize(
    "keys",
    [
        (1.0, -1.0),
        np.array([1.0, -1.0]),
        np.float32([1, -1]),
        ("1.0", "-1.0"),
        (0.9999999999999998, -1.0000000000000002),
    ],
)
def test_pennylanes_eigenvalues(keys, saved):
    counts = {"Z": [70, 30], "X": [100, 0], "Y": [0, 100]}
    keyed = {
        label: {key: n for key, n in zip(keys, row, strict=True) if n}
        for label, row in counts.items()
    }
    assert Experiment.from_counts(keyed) == Experiment.from_counts(counts)
    assert Experiment.from_counts({"X": keyed["X"]}).coincidences.tolist() == [[100, 0]]
    text = json.dumps({k: {str(key): n for key, n in row.items()} for k, row in keyed.items()})
    assert rhobar.read(saved(text)) == Experiment.from_counts(counts)
    pair = Experiment.from_counts({"ZX": {(keys[0], keys[1]): 5, (keys[0], keys[0]): 2}})
    assert pair.coincidences.ravel().tolist() == [2, 5, 0, 0]


def test_a_calibration_by_prepared_and_recorded_is_transposed(saved):
    by_row = np.array([[[1960, 40], [180, 1820]], [[1900, 100], [300, 1700]]])
    expected = Experiment.from_counts(SHOTS, readout=by_row.swapaxes(1, 2))
    data = strictly(rhobar.read, saved(json.dumps({"counts": SHOTS, "readout": by_row.tolist()})))
    assert data == expected
    assert data.crosstalk[0][0, 1] == 0.09
    assert sum("read as [prepared, recorded]" in note for note in data.notes) == 2
    joint = Experiment.from_counts(SHOTS, readout=np.kron(*by_row))
    np.testing.assert_allclose(joint.crosstalk[0], np.kron(*expected.crosstalk))
    with pytest.warns(InputWarning, match="party A has nearly equal totals.*transpose it"):
        Experiment.from_counts(
            SHOTS, readout=[[[1960, 40], [150, 1820]] * np.array(9), by_row[1].T]
        )
    unequal = strictly(Experiment.from_counts, SHOTS, readout=[[[1960, 90], [40, 910]]] * 2)
    assert unequal.crosstalk[0][0, 1] == 0.09
