"""The bootstraps of qiskit-experiments and quantum-tomography, on an experiment's coincidences.

Each function prepares the package's input and returns the call that does its work, so that
neither imports nor conversions are timed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

import laboratory
from rhobar import Experiment
from rhobar._types import ComplexArray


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
