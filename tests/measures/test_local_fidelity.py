"""Fidelity up to local unitaries, against cases whose maximum is known."""

from functools import reduce

import numpy as np
import pytest

from rhobar import measures
from rhobar.errors import ConvergenceWarning
from rhobar.measures import local_ascent

qi = pytest.importorskip("qiskit.quantum_info")
pytestmark = pytest.mark.filterwarnings("error::rhobar.errors.ConvergenceWarning")


def scrambled(rho, dims, seed):
    local = reduce(np.kron, [qi.random_unitary(d, seed + k).data for k, d in enumerate(dims)])
    return local @ rho @ local.conj().T


def test_closed_form_agrees_with_the_search():
    rho = [qi.random_density_matrix(4, seed=seed).data for seed in range(20)]
    searched = measures.local_fidelity(rho, [1, 0, 0, 1 + 1e-10], (2, 2))
    np.testing.assert_allclose(measures.local_fidelity(rho, "psi-", (2, 2)), searched, atol=1e-9)


@pytest.mark.parametrize("dims", [(2, 2), (2, 3), (3, 3)])
def test_pure_states_reach_the_overlap_of_their_schmidt_coefficients(dims):
    kets = np.array([qi.random_statevector(dims, seed=seed).data for seed in range(6)])
    schmidt = np.linalg.svd(kets.reshape(-1, *dims), compute_uv=False)
    found = measures.local_fidelity(np.einsum("ni,nj->nij", kets, kets.conj()), kets[0], dims)
    np.testing.assert_allclose(found, (schmidt @ schmidt[0]) ** 2, rtol=0, atol=1e-10)


@pytest.mark.parametrize(("name", "qubits"), [("ghz", 3), ("w", 3), ("ghz", 5), ("HV", 2)])
@pytest.mark.parametrize("noise", [0, 0.1, 0.9999, 1])
def test_a_depolarised_target_is_found_in_any_local_basis(name, qubits, noise):
    dims, d = (2,) * qubits, 2**qubits
    ket = measures.as_state(name, dims)
    rho = scrambled((1 - noise) * np.outer(ket, ket.conj()) + noise * np.eye(d) / d, dims, 3)
    assert measures.local_fidelity(rho, name, dims) == pytest.approx(1 - noise + noise / d, 1e-9)


@pytest.mark.parametrize(("dims", "rank"), [((2, 2), 4), ((2, 2), 2), ((2, 3), 6), ((2, 2, 2), 3)])
def test_a_mixed_target_is_found_in_any_local_basis(dims, rank):
    target = qi.random_density_matrix(np.prod(dims), rank, seed=5).data
    rho = [scrambled(target, dims, seed) for seed in (10, 20, 30)]
    assert measures.fidelity(rho, target).max() < 0.9
    np.testing.assert_allclose(measures.local_fidelity(rho, target, dims), 1, atol=1e-10)


def test_an_orthogonal_start_does_no_harm():
    assert measures.local_fidelity(np.diag([1, 0, 0, 0]), "VV", (2, 2)) == pytest.approx(1)


def test_an_unfinished_search_warns(monkeypatch):
    monkeypatch.setattr(local_ascent, "MAX_STEPS", 2)
    with pytest.warns(ConvergenceWarning, match="1 of 1 states"):
        measures.local_fidelity(qi.random_density_matrix(8, seed=1), "w", (2, 2, 2))
