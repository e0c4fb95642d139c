"""Noisy gates with no symmetry, and quick estimates of them."""

import numpy as np

import channels
import rhobar


def lopsided(qubits=1, seed=1, error=0.08):
    """A complex unitary, and the Kraus operators of it followed by damping, which is not unital."""
    gate = channels.haar_unitary(2**qubits, np.random.default_rng(seed))
    return gate, channels.then(gate[np.newaxis], channels.damping(qubits, error))


def fit(data, **options):
    """The model as named, on one thread and without the checks."""
    defaults = {"seed": 1, "threads": 1, "checks": False, "ess": 300, "imperfections": "none"}
    return rhobar.estimate_process(data, progress=False, **defaults | options)


def fit_in_full(data, **options):
    """The default model, with its checks."""
    return fit(data, **{"checks": True, "imperfections": "auto"} | options)


def miss(result, kraus):
    """The worst entry of the Choi matrix, in its own error bars."""
    gap, std = result.choi.mean - channels.choi(kraus), result.choi.std
    sizes = [np.abs(part(gap)) / np.maximum(part(std), 1e-9) for part in (np.real, np.imag)]
    return float(np.max(sizes))
