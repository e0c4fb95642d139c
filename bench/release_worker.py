"""Times one run for each line of its input. It runs under any release."""

import inspect
import os
import sys
import time
import warnings
from typing import Any

import numpy as np

import rhobar

PAPER = {"efficiencies": "per-setting", "use_dark": False}
# The qubits (0 for the paper's table), whether photons are lost, and the options.
PROBLEMS: dict[str, tuple[int, bool, dict[str, Any]]] = {
    "The paper's table": (0, True, PAPER),
    "The same, Dark row, excess noise": (
        0,
        True,
        {"noise": "excess", "sampler": "nuts", "draws": 500},
    ),
    "1 qubit": (1, False, {}),
    "2 qubits": (2, False, {}),
    "2 qubits, scale-free": (2, False, {"prior": "scale-free"}),
    "2 qubits, relative efficiencies": (2, False, {"efficiencies": "shared"}),
    "2 qubits, lossy": (2, True, {}),
    "2 qubits, lossy, slice sampler": (2, True, {"sampler": "slice", "draws": 500}),
    "2 qubits, lossy, ridge sampler": (2, True, {"sampler": "ridge", "draws": 300}),
    "3 qubits": (3, False, {}),
    "3 qubits, lossy": (3, True, {}),
    "4 qubits": (4, False, {}),
    "5 qubits": (5, False, {"draws": 100}),
}


def noisy_ghz_counts(qubits: int, lossy: bool) -> rhobar.Experiment:
    d = 2**qubits
    rho = 0.05 * np.eye(d) / d
    rho[np.ix_([0, -1], [0, -1])] += 0.95 / 2
    return rhobar.simulate(rho, 1000 * d**lossy, 0.5 if lossy else None, seed=1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rhobar.RhobarWarning)
    if hasattr(os, "sched_setaffinity"):  # Cores can differ in speed, so all workers take one.
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    for line in sys.stdin:
        seed, name = line.strip().split(" ", 1)
        qubits, lossy, options = PROBLEMS[name]
        data = noisy_ghz_counts(qubits, lossy) if qubits else rhobar.example()
        options = {"prior": "uniform", "checks": False, "threads": 1} | options
        if "imperfections" in inspect.signature(rhobar.estimate).parameters:
            options["imperfections"] = "none"
        start = time.perf_counter()
        found = rhobar.estimate(data, seed=int(seed), **options).diagnostics
        print(found.ess_bulk, found.sampling_seconds, time.perf_counter() - start, flush=True)
