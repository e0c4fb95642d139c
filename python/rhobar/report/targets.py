"""What a report compares with: the user's target, or else the nearest named state or gate."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rhobar import measures
from rhobar.array_types import ComplexArray
from rhobar.errors import InputError
from rhobar.experiment import BaseExperiment, ProcessExperiment
from rhobar.measures.gates import GATES
from rhobar.measures.stack import as_matrix
from rhobar.options.chosen import is_lossy
from rhobar.posterior import BasePosterior
from rhobar.posterior.base import mean_state
from rhobar.targets import process_for, state_for

_NAMED_STATES = ("phi+", "phi-", "psi+", "psi-", "ghz", "w")
_NAMED_GATES = ("identity", *GATES, "CNOT_BA", "Toffoli_CBA", "Fredkin_CBA")
_NEAR = 0.7  # in fidelity; no product state comes this near to any of the states


class Target(NamedTuple):
    """A state, or a process's Choi state. `nearest` says that the report chose it.

    `typed` is the value of --target that gives it, if there is one of a fair length.
    """

    name: str
    state: ComplexArray
    nearest: bool = False
    typed: object = None

    @property
    def label(self) -> str:
        return f"{self.name} (nearest)" if self.nearest else self.name

    @property
    def matrix(self) -> ComplexArray:
        return as_matrix(self.state)


def chosen_target(post: BasePosterior, target: object = None) -> Target | None:
    return target_for(post.data, mean_state(post), target, is_lossy(post.options))


def target_for(
    data: BaseExperiment, state: ComplexArray, target: object, lossy: bool
) -> Target | None:
    """A user's target, checked and named, or else the named one nearest to `state`, if near."""
    is_process = isinstance(data, ProcessExperiment)

    def resolved(given: object) -> ComplexArray:
        return process_for(data, given, lossy) if is_process else state_for(data, given, state)

    if isinstance(target, Target):
        return target
    if isinstance(target, str):
        return Target(target.strip(), resolved(target), typed=target.strip())
    if target is not None:
        found = resolved(target)
        typed = found
        if is_process:  # Its Choi state would not be read as a gate.
            typed = np.array(target if isinstance(target, list | tuple | np.ndarray) else [])
        is_typable = 0 < typed.size <= 64 and typed.dtype.kind in "iufc"
        return Target("the target", found, typed=typed.tolist() if is_typable else None)
    states = _NAMED_STATES[:4] if data.subsystems == (2, 2) else _NAMED_STATES[4:]
    candidates = []
    for name in _NAMED_GATES if is_process else states:
        with suppress(InputError):  # Nothing of these dimensions has that name.
            ket = resolved(name)
            candidates.append((float(measures.fidelity(state, ket)), Target(name, ket, True)))
    fidelity, nearest = max(candidates, key=lambda each: each[0], default=(0.0, None))
    return nearest if fidelity >= _NEAR else None
