"""Every form in which a target state can be given."""

import numpy as np
import pytest

from rhobar.errors import InputError
from rhobar.measures import as_state

KET = np.array([1, 2j, -3, 1 + 1j]) / 4


@pytest.mark.parametrize(
    ("target", "dims", "expected"),
    [
        ("phi+", (2, 2), [1, 0, 0, 1]),
        ("Φ⁻", (2, 2), [1, 0, 0, -1]),
        ("|ϕ+⟩", (4,), [1, 0, 0, 1]),
        (" PSI_plus", (2, 2), [0, 1, 1, 0]),
        ("ψ−", (2, 2), [0, 1, -1, 0]),
        ("GHZ", (2, 2, 2), [1, 0, 0, 0, 0, 0, 0, 1]),
        ("ghz", (3, 3), [1, 0, 0, 0, 1, 0, 0, 0, 1]),
        ("W", (2, 2, 2), [0, 1, 1, 0, 1, 0, 0, 0]),
        ("HV", (2, 2), [0, 1, 0, 0]),
        ("da", (2, 2), [1, -1, 1, -1]),
        ("-+", (4,), [1, 1, -1, -1]),
        ("02", (2, 3), [0, 0, 1, 0, 0, 0]),
        ("2", (4,), [0, 0, 1, 0]),
        (7 * KET, (2, 2), KET),
        (1e200 * KET[:, None], (2, 2), KET),
        (1e-200 * KET[None, :], (2, 2), KET),
    ],
)
def test_kets(target, dims, expected):
    np.testing.assert_allclose(as_state(target, dims), expected / np.linalg.norm(expected))


@pytest.mark.parametrize(("circular", "r"), [("H-iV", -1j), ("H+iV", 1j), ("H − iV", -1j)])
def test_circular_labels_follow_the_stated_convention(circular, r):
    expected = np.kron([1, r], [1, -r]) / 2
    np.testing.assert_allclose(as_state("RL", (2, 2), circular=circular), expected)


def test_qutip_objects():
    qutip = pytest.importorskip("qutip")
    ket = qutip.Qobj(KET, dims=[[2, 2], [1, 1]])
    np.testing.assert_allclose(as_state(ket, (2, 2)), KET)
    np.testing.assert_allclose(as_state(ket.dag(), (2, 2)), KET)
    np.testing.assert_allclose(as_state(ket.proj(), (2, 2)), np.outer(KET, KET.conj()))
    with pytest.raises(InputError, match=r"\(2, 3\), got \(3, 2\)"):
        as_state(qutip.basis([3, 2], [0, 1]), (2, 3))


def test_qiskit_objects():
    qi = pytest.importorskip("qiskit.quantum_info")
    np.testing.assert_allclose(as_state(qi.Statevector(KET), (2, 2)), KET)
    np.testing.assert_allclose(as_state(qi.DensityMatrix(KET), (2, 2)), np.outer(KET, KET.conj()))
    qubit_then_qutrit = qi.Statevector([0, 1]).tensor(qi.Statevector([1, 0, 0]))
    np.testing.assert_allclose(as_state(qubit_then_qutrit, (2, 3)), as_state("10", (2, 3)))
    with pytest.raises(InputError, match="dimensions"):
        as_state(qubit_then_qutrit, (3, 2))


@pytest.mark.parametrize(
    ("target", "dims", "message"),
    [
        ("bell", (2, 2), "expected phi"),
        ("", (2, 2), "expected phi"),
        ("psi+", (2, 2, 2), "two qubits"),
        ("ghz", (2, 3), "equal dimension"),
        ("w", (2,), "two or more qubits"),
        ("HVH", (2, 2), "2 parties, got 3"),
        ("HR", (2, 2), "circular="),
        ("02", (2, 2), "from 0 to 1"),
        ("HH", (2, 3), "dimension 3"),
        ([1, 0, 0], (2, 2), r"4 entries.*\(3,\)"),
        ([0, 0], (2,), "non-zero"),
        ([np.nan, 1], (2,), "finite"),
        ([[1, 0], [0]], (2,), "regular array"),
        (["1", "0"], (2,), "numbers"),
        (None, (2,), "numbers"),
        (np.eye(2), (2,), "trace 1, got 2"),
        ([[0.5, 0.5j], [0.5j, 0.5]], (2,), "Hermitian"),
        (np.diag([1.2, -0.2]), (2,), "eigenvalue -0.2"),
        ("H", 2, "dims"),
    ],
)
def test_what_is_not_a_state_is_refused(target, dims, message):
    with pytest.raises(InputError, match=message):
        as_state(target, dims)
