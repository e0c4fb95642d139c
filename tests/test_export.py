"""Exports, each against the real library."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rhobar
from rhobar import export


@pytest.fixture(scope="module")
def post():
    return rhobar.load(Path(__file__).parent / "fixtures" / "posterior_v1.rhobar")


@pytest.fixture(scope="module")
def qubit_and_qutrit(post):
    data = rhobar.Experiment.from_effects([[np.eye(6)]], [[1]], dims=(2, 3))
    draws = np.array([[rhobar.random_state(6, seed) for seed in range(4)]])
    return replace(post, data=data, draws=draws, apparatus={})


@pytest.mark.slow
def test_arviz_gets_named_axes_and_can_use_them(post):
    arviz = pytest.importorskip("arviz")
    exported = export.to_arviz(post, target="phi+")
    group = exported.posterior
    assert group["rho_imag"].dims == ("chain", "draw", "row", "column")
    entry = group["rho_imag"].sel(row="00", column="11")
    np.testing.assert_array_equal(entry, post.draws[:, :, 0, 3].imag)
    np.testing.assert_array_equal(group["pairs"].sel(setting="XY"), post.pairs.draws[..., 1])
    efficiency = group["efficiencies"].sel(group="all", detector="B0")
    np.testing.assert_array_equal(efficiency, post.efficiencies.draws[:, :, 0, 2])
    table = arviz.summary(exported, var_names=["fidelity"], round_to="none")
    assert float(table["mean"].iloc[0]) == pytest.approx(post.fidelity("phi+").mean)


def test_pandas_gets_a_row_a_draw_and_unique_columns(post):
    pytest.importorskip("pandas")
    repeated = replace(post, data=replace(post.data, labels=("ZZ", "XY", "ZZ")))
    frame = export.to_pandas(repeated)
    assert frame.shape == (16, 1 + 32 + 3 + 4 + 4 + 1)
    assert frame.columns.is_unique
    assert frame.loc[(1, 5), "rho_imag[01,10]"] == post.draws[1, 5, 1, 2].imag
    assert frame.loc[(0, 2), "pairs[ZZ #3]"] == post.pairs.draws[0, 2, 2]
    assert frame["efficiencies[all,A1]"].mean() == pytest.approx(post.efficiencies.mean[0, 1])


def test_qutip_keeps_the_party_order(post, qubit_and_qutrit):
    qutip = pytest.importorskip("qutip")
    state = export.to_qutip(qubit_and_qutrit)
    np.testing.assert_allclose(state.ptrace(0).full(), qubit_and_qutrit.reduced_state(0).mean)
    np.testing.assert_allclose(qubit_and_qutrit.target(state), qubit_and_qutrit.mean, atol=1e-15)
    ket = qutip.tensor(qutip.basis(2, 0), (qutip.basis(2, 0) + 1j * qutip.basis(2, 1)).unit())
    assert post.fidelity(ket).mean == pytest.approx(qutip.expect(export.to_qutip(post), ket))


def test_qiskit_counts_parties_from_the_right(post, qubit_and_qutrit):
    info = pytest.importorskip("qiskit.quantum_info")
    state = export.to_qiskit(qubit_and_qutrit)
    first_party = info.partial_trace(state, [0]).data
    np.testing.assert_allclose(first_party, qubit_and_qutrit.reduced_state(0).mean)
    np.testing.assert_allclose(qubit_and_qutrit.target(state), qubit_and_qutrit.mean, atol=1e-15)
    ket = info.random_statevector(4, seed=1)
    assert post.fidelity(ket).mean == pytest.approx(
        info.state_fidelity(export.to_qiskit(post), ket)
    )


def test_a_missing_library_is_named(post, monkeypatch):
    monkeypatch.setitem(sys.modules, "qutip", None)
    with pytest.raises(ImportError, match="pip install qutip"):
        export.to_qutip(post)
