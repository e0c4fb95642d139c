"""Functions of a density matrix, vectorised over stacks of shape (..., d, d).

``dims`` is a tuple of subsystem dimensions, and the first party is the left Kronecker factor.
"""

from rhobar.measures.chsh import ChshSettings, chsh_settings, largest_chsh
from rhobar.measures.distances import fidelity, root_fidelity, trace_distance
from rhobar.measures.entanglement import (
    concurrence,
    log_negativity,
    negativity,
    reduced_state,
    tangle,
)
from rhobar.measures.local_unitaries import local_fidelity
from rhobar.measures.observables import expectation
from rhobar.measures.spectrum import eigenvalues, entropy, linear_entropy, purity, renyi_entropy
from rhobar.measures.targets import as_state

__all__ = [
    "ChshSettings",
    "as_state",
    "chsh_settings",
    "concurrence",
    "eigenvalues",
    "entropy",
    "expectation",
    "fidelity",
    "largest_chsh",
    "linear_entropy",
    "local_fidelity",
    "log_negativity",
    "negativity",
    "purity",
    "reduced_state",
    "renyi_entropy",
    "root_fidelity",
    "tangle",
    "trace_distance",
]
