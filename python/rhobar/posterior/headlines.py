"""The quotes and claims that every report gives, by their keys. None stands for unmeasured."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from rhobar.array_types import ComplexArray
from rhobar.errors import InputError
from rhobar.experiment import ProcessExperiment
from rhobar.inference import claims, quotable
from rhobar.inference.quoter import Quoter
from rhobar.measures import channels
from rhobar.measures.observables import pauli_matrix
from rhobar.posterior.base import BasePosterior, mean_state
from rhobar.records.probability import Probability
from rhobar.records.quote import Quote

Quotes = dict[str, Quote | None]
_LARGEST_WITH_NEGATIVITY = 16


def quotes_of(post: BasePosterior, target: ComplexArray | None) -> Quotes:
    """The fidelities if there is a target, and then the measures that need none."""
    quoter, dims, found = post._quoter, post.data.subsystems, Quotes()
    is_process = isinstance(post.data, ProcessExperiment)
    if target is not None:
        fidelity = found["fidelity"] = _measured(quotable.overlap, quoter, target)
        if not is_process:
            found["root_fidelity"] = fidelity and fidelity**0.5
        elif channels.is_unitary(target):
            average = fidelity and channels.average_fidelity(fidelity, post.data.dimension)
            found["average_gate_fidelity"] = average
    if is_process:
        names = ["unitarity", "purity", *["uneven_loss"] * quoter.is_lossy]
        return found | {name: _measured(quotable.OF_PROCESSES[name], quoter) for name in names}
    found["purity"] = _measured(quotable.purity, quoter)
    if dims == (2, 2):
        found |= _of_two_qubits(post)
    elif dims == (2,):
        for axis in "xyz":
            found[f"bloch_{axis}"] = _measured(Quoter.linear, quoter, pauli_matrix(axis.upper()))
    elif _has_negativity(post):
        found["negativity"] = _measured(quotable.negativity, quoter)
    return found


def _of_two_qubits(post: BasePosterior) -> Quotes:
    quoter = post._quoter
    names = "concurrence", "negativity", "chsh"
    found = {name: _measured(quotable.OF_STATES[name], quoter) for name in names}
    if (value := claims.chsh_test(quoter)) is not None:
        found["measured_chsh"] = value
    for basis in ("zz", "xx", "yy"):
        found[f"visibility_{basis}"] = _measured(quotable.visibility, quoter, basis.upper())
    if bell_pair(post):
        found["bell_phase"] = quotable.bell_phase(quoter)
    return found


def bell_pair(post: BasePosterior) -> tuple[int, int] | None:
    """The two basis states of a Bell phase. Noise has a phase too, and so has a product state."""
    with suppress(InputError):
        pair, real, imag = quotable.bell_coherence(post._quoter)
        is_clear = math.hypot(real.mean, imag.mean) > 3 * math.hypot(real.std, imag.std)
        shares = mean_state(post).diagonal().real
        own, others = shares[list(pair)], np.delete(shares, pair)
        # In a product state the two pairs have one product, so neither can lead in both.
        if is_clear and own.sum() >= 0.6 and own.min() > others.max():
            return pair
    return None


def claims_of(post: BasePosterior) -> dict[str, Probability | None]:
    found: dict[str, Probability | None] = {}
    if isinstance(post.data, ProcessExperiment) or not _has_negativity(post):
        return found
    can_quote = not post._quoter.obstacle
    found["probability_entangled"] = claims.entanglement(post._quoter) if can_quote else None
    if post.data.subsystems == (2, 2):
        found["probability_chsh_violation"] = (
            claims.chsh_violation(post._quoter) if can_quote else None
        )
    return found


def uncorrected(post: BasePosterior, target: ComplexArray | None) -> Quotes:
    """The chief quotes, as they would be with no fault in the model."""
    quoter, found = post._uncorrected_quoter, Quotes()
    if target is not None:
        found["fidelity"] = _measured(quotable.overlap, quoter, target)
    if post.draws.shape[-1] == 4 and post.data.subsystems == (2, 2):
        found["concurrence"] = _measured(quotable.concurrence, quoter)
    return found or {"purity": _measured(quotable.purity, quoter)}


def _has_negativity(post: BasePosterior) -> bool:
    return len(post.data.subsystems) == 2 and post.data.dimension <= _LARGEST_WITH_NEGATIVITY


def _measured(measure: Callable[..., Quote], *arguments: object) -> Quote | None:
    try:
        return measure(*arguments)
    except InputError:
        return None
