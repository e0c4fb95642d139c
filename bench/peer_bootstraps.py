"""The bootstraps of qiskit-experiments and quantum-tomography, on an experiment's coincidences.

Each function prepares the package's input and returns the call that does its work, so that
neither imports nor conversions are timed.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

import laboratory
from rhobar import Experiment
from rhobar.array_types import ComplexArray


def qiskit(
    data: Experiment, target: ComplexArray, resamples: int, seed: int
) -> Callable[[], tuple[ComplexArray, Any]]:
    """Linear inversion, made positive. The call gives the state, and the fidelity ± its error."""
    from qiskit.quantum_info import Statevector
    from qiskit_experiments.framework import ExperimentData
    from qiskit_experiments.library.tomography import StateTomographyAnalysis

    qubits = list(range(data.parties))
    entries = [
        {
            "counts": {f"{k:0{data.parties}b}": int(n) for k, n in enumerate(row.ravel()) if n},
            "shots": int(row.sum()),
            # Qubit 0 is the rightmost party.
            "metadata": {
                "m_idx": ["ZXY".index(letter) for letter in reversed(label)],
                "clbits": qubits,
                "cond_clbits": None,
            },
        }
        for label, row in zip(data.labels, data.coincidences, strict=True)
    ]
    container = ExperimentData()
    container.add_data(entries)
    analysis = StateTomographyAnalysis()
    analysis.set_options(
        measurement_qubits=qubits,
        target=Statevector(target),
        target_bootstrap_samples=resamples,
        target_bootstrap_seed=seed,
    )

    def run() -> tuple[ComplexArray, Any]:
        # What `analysis.run` hands to its thread pool, without the bookkeeping around it.
        values = {each.name: each.value for each in analysis._run_analysis(container)[0]}
        return values["state"].data, values["state_fidelity"]

    return run


@cache
def _inversion(labels: tuple[str, ...]) -> ComplexArray:
    """Frequencies times this are the least-squares ρ, flattened."""
    names = [name for label in labels for name in laboratory.projectors_of(label)]
    kets = np.array([laboratory.ket_of(name) for name in names])
    return np.linalg.pinv(np.einsum("ki,kj->kij", kets.conj(), kets).reshape(len(kets), -1)).T


def qiskit_batched(
    data: Experiment, target: ComplexArray, resamples: int, seed: int
) -> tuple[float, float]:
    """The fidelity and error that `qiskit` gives, with all resamples fitted at once.

    Its own loop takes a minute a data set at four qubits. A test holds the two equal.
    """
    counts = data.coincidences.reshape(data.settings, -1)
    shots, random = counts.sum(axis=1, keepdims=True), np.random.default_rng(seed)
    drawn = [random.multinomial(shots[:, 0].astype(int), counts / shots) for _ in range(resamples)]
    frequencies = (np.array([counts, *drawn]) / shots).reshape(resamples + 1, -1)
    d = data.dimension
    values, vectors = np.linalg.eigh((frequencies @ _inversion(data.labels)).reshape(-1, d, d))
    # The nearest state lowers every eigenvalue by one amount and clips at zero.
    lowering = (np.cumsum(values[:, ::-1], axis=1) - 1) / np.arange(1, d + 1)
    values = np.maximum(values - lowering.max(axis=1, keepdims=True), 0)
    fidelities = (values * np.abs(target.conj() @ vectors) ** 2).sum(axis=1)
    return float(fidelities[0]), float(fidelities[1:].std())


def kwiat(data: Experiment, seed: int) -> tuple[Callable[[], ComplexArray], Callable[[], object]]:
    """Maximum likelihood on two qubits. One call fits the state, and the other one resample."""
    from QuantumTomography import Tomography

    rows = np.zeros((data.settings, 13), dtype=complex)
    rows[:, 0] = 1
    rows[:, 5:9] = data.coincidences.reshape(-1, 4)
    for row, label in zip(rows, data.labels, strict=True):
        row[9:] = np.concatenate([laboratory.KETS[k] for k in laboratory.projectors_of(label)[0]])

    np.random.seed(seed)  # noqa: NPY002 (the package draws from the global generator)
    package = Tomography(2)
    package.conf.update({"NDetectors": 2, "Efficiency": np.ones(4), "Crosstalk": np.eye(4)})
    return (
        lambda: package.StateTomography_Matrix(rows)[0],
        lambda: package.tomography_states_generator(1),
    )
