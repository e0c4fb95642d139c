"""Dimension 256, on a few settings. The benchmarks run all 6,561."""

import json

import numpy as np
import pytest

import rhobar
from rhobar.io.dialects import native
from support.runs import quietly

GHZ = rhobar.measures.as_state("ghz", [2] * 8)
RHO = 0.9 * np.outer(GHZ, GHZ) + 0.1 * np.eye(256) / 256


@pytest.mark.slow
def test_eight_qubits_from_a_file_to_a_summary(tmp_path):
    rhobar.simulate(RHO, 1000, seed=1, settings=["Z" * 8, "X" * 8]).write(tmp_path / "counts.csv")
    data = rhobar.read(tmp_path / "counts.csv")
    found = rhobar.unbiased_expectation(data, "X" * 8)
    assert abs(found.mean - 0.9) < 4 * found.std < 0.06
    post = quietly(data, chains=1, draws=4, max_seconds=2, seed=1)
    assert post.draws.shape[2:] == (256, 256)
    assert post.options.ess == 200
    assert "A ⊗ B ⊗ C ⊗ D ⊗ E ⊗ F ⊗ G ⊗ H" in post.summary(full=True)
    with pytest.raises(rhobar.InputError, match="32 GiB"):
        post.covariance  # noqa: B018


@pytest.mark.slow
def test_one_large_party_beside_a_qubit():
    counts = np.full((2, 64), 20) + 5000 * np.eye(2, 64)
    data = rhobar.Experiment.from_bases([[np.eye(2), np.eye(64)]], [counts])
    post = quietly(data, chains=1, draws=10, seed=1, checks=False)
    np.testing.assert_allclose(np.diag(post.mean).real, counts.ravel() / counts.sum(), atol=0.03)


def test_a_large_table_is_saved_without_its_empty_places(monkeypatch):
    monkeypatch.setattr(native, "MAX_ENTRIES", 50)
    data = rhobar.simulate(rhobar.random_state(4, seed=1), 100, 0.5, seed=1)
    document = json.loads(native.json_text(data))
    assert document["table"]["places"] == list(range(8))
    assert native.from_dict(document) == data
    for damage in ({"places": [0] * 8}, {"places": [9] * 8}, {"counts": [1]}, {"detectors": "x"}):
        with pytest.raises(rhobar.InputError):
            native.from_dict(document | {"table": document["table"] | damage})
