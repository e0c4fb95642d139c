"""The measures against Qiskit, QuTiP and exact values, on complex states with no symmetry."""

import math
import tracemalloc

import numpy as np
import pytest

from rhobar import measures
from rhobar.errors import InputError

qi = pytest.importorskip("qiskit.quantum_info")


def states(d, count=6, rank=None):
    return np.array([qi.random_density_matrix(d, rank, seed=d + i).data for i in range(count)])


def close(actual, expected, tolerance=1e-12):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def projector(ket):
    return np.outer(ket, np.conj(ket)) / np.vdot(ket, ket)


@pytest.mark.parametrize("d", [2, 4, 6])
@pytest.mark.parametrize("make", [qi.random_statevector, qi.random_density_matrix])
def test_distances_match_qiskit(d, make):
    rho, target = states(d), make(d, seed=99)
    expected = [qi.state_fidelity(qi.DensityMatrix(one), target) for one in rho]
    close(measures.fidelity(rho, target), expected)
    close(measures.root_fidelity(rho, target), np.sqrt(expected))
    norms = np.linalg.norm(rho - qi.DensityMatrix(target).data, "nuc", axis=(1, 2))
    close(measures.trace_distance(rho, target), norms / 2)


def test_spectral_measures_match_qiskit():
    rho = states(6)
    close(measures.purity(rho), [qi.purity(one).real for one in rho])
    close(measures.linear_entropy(rho), [1 - qi.purity(one).real for one in rho])
    close(measures.entropy(rho), [qi.entropy(one) for one in rho])


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        (0, math.log2(3)),
        (0.5, 2 * math.log2(1 + math.sqrt(0.5))),
        (1, 1.5),
        (1 + 1e-13, 1.5),
        (1.25, -4 * math.log2(0.5**1.25 + 2 * 0.25**1.25)),
        (2, -math.log2(3 / 8)),
        (1e15, 1),
        (math.inf, 1),
    ],
)
def test_renyi_entropy_of_a_known_spectrum(order, expected):
    basis = qi.random_unitary(4, seed=1).data
    rho = basis @ np.diag([0.25, 0, 0.5, 0.25]) @ basis.conj().T
    close(measures.eigenvalues(rho), [0.5, 0.25, 0.25, 0])
    close(measures.renyi_entropy(rho, order), expected)


def test_concurrence_matches_qiskit():
    rho = states(4, 40)
    expected = np.array([qi.concurrence(qi.DensityMatrix(one)) for one in rho])
    assert expected.min() == 0 < expected.max()
    close(measures.concurrence(rho), expected, 1e-10)
    close(measures.tangle(rho), expected**2, 1e-10)


@pytest.mark.parametrize("noise", [0, 1e-12, 1e-9, 1e-6])
def test_nearly_pure_states_keep_their_digits(noise):
    local = np.kron(qi.random_unitary(2, seed=1).data, qi.random_unitary(2, seed=2).data)
    pure = projector(local @ [1, 0, 0, 1])
    rho = (1 - noise) * pure + noise * np.eye(4) / 4
    close(measures.concurrence(rho), 1 - 1.5 * noise, 1e-14)
    close(measures.fidelity(rho, pure), 1 - 0.75 * noise, 1e-14)
    close(measures.fidelity(pure, rho), 1 - 0.75 * noise, 1e-14)
    close(measures.fidelity(rho, rho), 1, 1e-14)


@pytest.mark.parametrize("parties", [[0], [1], [2], [0, 1], [1, 2]])
def test_cuts_match_qutip(parties):
    qutip = pytest.importorskip("qutip")
    dims, rho = [2, 3, 4], states(24, 1, rank=3)[0]
    peer = qutip.Qobj(rho, dims=[dims, dims])
    close(measures.reduced_state(rho, dims, parties), peer.ptrace(parties).full())
    transposed = qutip.partial_transpose(peer, [party in parties for party in range(3)])
    norm = np.abs(transposed.eigenenergies()).sum()
    close(measures.negativity(rho, dims, parties), (norm - 1) / 2)
    close(measures.log_negativity(rho, dims, parties), np.log2(norm))


def test_reduced_state_follows_the_order_given():
    a, b, c = (states(d, 1)[0] for d in (2, 3, 4))
    rho = np.kron(np.kron(a, b), c)
    close(measures.reduced_state(rho, (2, 3, 4), (2, 0)), np.kron(c, a))
    close(measures.reduced_state(rho, (2, 3, 4), 1), b)


@pytest.mark.parametrize("label", ["XYZ", "-IYX", "ZII"])
def test_expectation_matches_qiskit(label):
    rho, pauli = states(8), qi.Pauli(label)
    expected = [qi.DensityMatrix(one).expectation_value(pauli).real for one in rho]
    for form in (label, label.lower(), pauli, qi.SparsePauliOp(pauli), pauli.to_matrix()):
        close(measures.expectation(rho, form), expected)


def test_largest_chsh_of_a_pure_state_follows_from_its_concurrence():
    kets = [qi.random_statevector(4, seed=seed) for seed in range(5)]
    expected = [2 * math.hypot(1, qi.concurrence(ket)) for ket in kets]
    close(measures.largest_chsh([projector(ket.data) for ket in kets]), expected)


@pytest.mark.parametrize("rho", [*states(4, 3), np.eye(4) / 4, projector([1, 0, 0, 0])])
def test_chsh_settings_reach_the_largest_value_and_no_others_beat_it(rho):
    best = measures.chsh_settings(rho)
    directions = np.array([best.a0, best.a1, best.b0, best.b1])
    close(np.linalg.norm(directions, axis=1), 1)
    largest = measures.largest_chsh(rho)
    close(measures.expectation(rho, best.operator()), largest)
    for nudge in np.random.default_rng(1).normal(scale=0.05, size=(30, 4, 3)):
        moved = (directions + nudge) / np.linalg.norm(directions + nudge, axis=1, keepdims=True)
        assert measures.expectation(rho, measures.ChshSettings(*moved).operator()) <= largest


def test_leading_axes_and_order_survive_the_split_into_pieces():
    rho = states(64, 150).reshape(3, 50, 64, 64)[:, ::-1]
    close(measures.purity(rho), np.einsum("abij,abji->ab", rho, rho).real)
    assert measures.eigenvalues(rho).shape == (3, 50, 64)
    assert isinstance(measures.fidelity(rho[0, 0], "ghz"), float)


def test_a_large_stack_is_never_copied_whole():
    rho = np.broadcast_to(states(64, 2)[:, None], (2, 1000, 64, 64))
    tracemalloc.start()
    measures.fidelity(rho, "ghz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < rho.nbytes / 5


MIXED, UNPHYSICAL = np.eye(4) / 4, np.diag([1.1, -0.1, 0, 0])


def test_overlap_of_an_unphysical_matrix_is_not_clipped():
    close(measures.fidelity(UNPHYSICAL, "00"), 1.1)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (measures.purity, [np.ones(4)], "shape"),
        (measures.purity, [np.empty((0, 2, 2))], "at least one"),
        (measures.purity, [np.eye(2)], "trace 1, got 2"),
        (measures.purity, [[[1, 1], [0, 0]]], "Hermitian"),
        (measures.purity, [MIXED * np.nan], "finite"),
        (measures.entropy, [UNPHYSICAL], "eigenvalue -0.1"),
        (measures.fidelity, [UNPHYSICAL, MIXED], "eigenvalue -0.1"),
        (measures.renyi_entropy, [MIXED, -1], "order"),
        (measures.renyi_entropy, [MIXED, math.nan], "order"),
        (measures.concurrence, [np.eye(8) / 8], "two qubits"),
        (measures.tangle, [np.eye(2) / 2], "two qubits"),
        (measures.largest_chsh, [np.eye(3) / 3], "two qubits"),
        (measures.chsh_settings, [[MIXED, MIXED]], "one state"),
        (measures.negativity, [MIXED, (2, 3), 0], "product of 4"),
        (measures.negativity, [MIXED, (2, 2), (0, 1)], "each side"),
        (measures.reduced_state, [MIXED, (2, 2), 2], "from 0 to 1"),
        (measures.reduced_state, [MIXED, (2, 2), (0, 0)], "distinct"),
        (measures.reduced_state, [MIXED, (2, 2), "A"], "party numbers"),
        (measures.expectation, [MIXED, "X" * 99], "got 99"),
        (measures.expectation, [MIXED, "XQ"], "I, X, Y, Z"),
        (measures.expectation, [MIXED, np.eye(2)], "shape"),
        (measures.expectation, [MIXED, 1e-20 * np.tri(4)], "Hermitian"),
        (measures.local_fidelity, [MIXED, "phi+", (4,)], "two or more parties"),
    ],
)
def test_bad_input_is_refused(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)
