"""The measures that can be quoted, by name. Each takes a `Quoter`, and then its own arguments."""

import inspect
import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np

from rhobar.arguments import brief, refusal
from rhobar.errors import InputError, UnmeasuredError
from rhobar.experiment import ProcessExperiment
from rhobar.experiment.bloch_axes import measured_axes
from rhobar.inference.quoter import Quoter
from rhobar.measures import channels
from rhobar.measures.entanglement import as_cut
from rhobar.measures.observables import PAULI, pauli_matrix
from rhobar.measures.spectrum import as_order
from rhobar.measures.stack import as_matrix
from rhobar.records.quote import Quote, vector_of, within
from rhobar.targets import input_for, observable_for, process_for, state_for, unitary_for

_MOST_CHSH = 2 * math.sqrt(2)
# Each of these keeps a call within a minute or so.
_MOST_SEARCH_WORK, _MOST_EIGENVALUES = 2**16, 64


def _require(quoter: Quoter, dims: tuple[int, ...], measure: str) -> None:
    if quoter.data.subsystems != dims:
        wanted = "one qubit" if dims == (2,) else "two qubits"
        raise InputError(f"{measure}: expected {wanted}, got {quoter.data.subsystems}")


def overlap(quoter: Quoter, state: Any) -> Quote:
    """The fidelity to a checked ket or density matrix."""
    return quoter.of("fidelity", as_matrix(state))


def fidelity(quoter: Quoter, target: object) -> Quote:
    return overlap(quoter, state_for(quoter.data, target))


def root_fidelity(quoter: Quoter, target: object) -> Quote:
    return fidelity(quoter, target) ** 0.5


def local_fidelity(quoter: Quoter, target: object) -> Quote:
    state, dims = as_matrix(state_for(quoter.data, target)), quoter.data.subsystems
    if len(dims) < 2:
        raise InputError(f"local_fidelity: local unitaries need two or more parties, got {dims}")
    if len(state) ** 2 * np.linalg.matrix_rank(state, 1e-13) > _MOST_SEARCH_WORK:
        raise InputError("local_fidelity: the search takes too long for so large a mixed target")
    return quoter.of("local_fidelity", state, dims, is_invariant=True)


def trace_distance(quoter: Quoter, target: object) -> Quote:
    return quoter.of("trace_distance", as_matrix(state_for(quoter.data, target)))


def purity(quoter: Quoter) -> Quote:
    d = quoter.model.dimension
    return quoter.of("purity", d, bounds=(1 / d, 1.0), is_invariant=True)


def linear_entropy(quoter: Quoter) -> Quote:
    return 1 - purity(quoter)


def entropy(quoter: Quoter, order: float = 1) -> Quote:
    d = quoter.model.dimension
    if as_order(order) == 0:
        raise InputError("order: no count can show that an eigenvalue is zero; give one above 0")
    return quoter.of("entropy", d, float(order), bounds=(0.0, math.log2(d)), is_invariant=True)


def eigenvalues(quoter: Quoter) -> Quote:
    d = quoter.model.dimension
    if d > _MOST_EIGENVALUES:
        raise InputError(
            f"eigenvalues: expected at most {_MOST_EIGENVALUES}, got {d}; quote the purity"
        )
    bounds = [(1 / d, 1.0), *((0.0, 1 / k) for k in range(2, d + 1))]
    found = [quoter.of("eigenvalue", d, k, is_invariant=True) for k in range(d)]
    # Once their repulsion is taken out, two that are nearly equal may have changed places.
    found.sort(key=lambda each: -each.unclipped)
    return vector_of([within(each, *ends) for each, ends in zip(found, bounds, strict=True)])


def concurrence(quoter: Quoter) -> Quote:
    _require(quoter, (2, 2), "concurrence")
    return quoter.of("concurrence", is_invariant=True)


def tangle(quoter: Quoter) -> Quote:
    _require(quoter, (2, 2), "tangle")
    return concurrence(quoter) ** 2


def negativity(quoter: Quoter, parties: int | Sequence[int] = 0) -> Quote:
    dims = quoter.data.subsystems
    side = as_cut(parties, dims)
    own = math.prod(dims[each] for each in side)
    most = (min(own, quoter.data.dimension // own) - 1) / 2
    return quoter.of("negativity", dims, side, bounds=(0.0, most), is_invariant=True)


def log_negativity(quoter: Quoter, parties: int | Sequence[int] = 0) -> Any:
    return np.log2(1 + 2 * negativity(quoter, parties))


def chsh(quoter: Quoter) -> Quote:
    _require(quoter, (2, 2), "chsh")
    return quoter.of("chsh", bounds=(0.0, _MOST_CHSH), is_invariant=True)


def measured_chsh(quoter: Quoter) -> Quote:
    """With the signs that make it largest."""
    _require(quoter, (2, 2), "measured_chsh")
    sides = measured_axes(quoter.data)
    if [len(each) for each in sides] != [2, 2]:
        raise InputError(
            "measured_chsh: expected a CHSH test, which has two bases for each party; for the "
            "value at the best settings, quote 'chsh'"
        )
    terms = np.array([np.kron(a, b) for a, b in product(*np.tensordot(sides, PAULI[1:], 1))])
    signs = np.vstack([1 - 2 * np.eye(4), 2 * np.eye(4) - 1])
    best = signs[np.argmax(signs @ [quoter.linear(each).unclipped for each in terms])]
    return quoter.linear(np.tensordot(best, terms, 1), (0.0, _MOST_CHSH))


def expectation(quoter: Quoter, observable: object) -> Quote:
    return quoter.linear(observable_for(quoter.data, observable))


def visibility(quoter: Quoter, basis: str) -> Quote:
    """Of "ZZ", "XX" or "YY", with the sign that makes it positive."""
    found = quoter.linear(pauli_matrix(basis))
    return within(found * math.copysign(1, found.mean), 0.0, 1.0)


def visibilities(quoter: Quoter) -> Quote:
    _require(quoter, (2, 2), "visibilities")
    return vector_of([visibility(quoter, each) for each in ("ZZ", "XX", "YY")])


def bell_coherence(quoter: Quoter) -> tuple[tuple[int, int], Quote, Quote]:
    """The pair of basis states with the larger coherence, and that's real and imaginary parts."""
    found = []
    for first, second in ((0, 3), (1, 2)):
        entry = np.outer(np.eye(4)[first], np.eye(4)[second]) + 0j
        found.append(((first, second), quoter.linear(entry), quoter.linear(-1j * entry)))
    return max(found, key=lambda each: math.hypot(each[1].mean, each[2].mean))


def bell_phase(quoter: Quoter) -> Any:
    """It lies from −135° to 225°, so that none of the usual states is near the jump."""
    _require(quoter, (2, 2), "bell_phase")
    _, real, imag = bell_coherence(quoter)
    angle = math.atan2(imag.mean, real.mean)
    cosine, sine = math.cos(angle), math.sin(angle)
    turned: Any = cosine * imag - sine * real, cosine * real + sine * imag
    return (math.degrees(angle) + 135) % 360 - 135 + np.degrees(np.arctan2(*turned))


def bloch_vector(quoter: Quoter) -> Quote:
    _require(quoter, (2,), "bloch_vector")
    return vector_of([quoter.linear(pauli_matrix(each)) for each in "XYZ"])


def process_fidelity(quoter: Quoter, target: object) -> Quote:
    return overlap(quoter, process_for(quoter.data, target, quoter.is_lossy))


def average_gate_fidelity(quoter: Quoter, target: object) -> Quote:
    found = overlap(quoter, unitary_for(quoter.data, target, quoter.is_lossy))
    average: Quote = channels.average_fidelity(found, quoter.data.dimension)
    return average


def unitarity(quoter: Quoter) -> Quote:
    return quoter.of("unitarity", quoter.data.dimension, is_invariant=True)


def uneven_loss(quoter: Quoter) -> Quote:
    if not quoter.is_lossy:
        raise InputError("uneven_loss: the process was taken to preserve the trace; use lossy=True")
    return quoter.of("uneven_loss", quoter.data.dimension, is_invariant=True)


def transmission(quoter: Quoter, state: object) -> Quote:
    d = quoter.data.dimension
    return quoter.linear(d * np.kron(as_matrix(input_for(quoter.data, state)).T, np.eye(d)))


def _by_name(*measures: Callable[..., Quote]) -> dict[str, Callable[..., Quote]]:
    return {each.__name__: each for each in measures}


OF_STATES = _by_name(
    *(fidelity, root_fidelity, local_fidelity, trace_distance),
    *(purity, linear_entropy, entropy, eigenvalues),
    *(concurrence, tangle, negativity, log_negativity, chsh, measured_chsh),
    *(expectation, visibilities, bell_phase, bloch_vector),
)
OF_PROCESSES = {"fidelity": process_fidelity} | _by_name(
    process_fidelity, average_gate_fidelity, unitarity, purity, uneven_loss, transmission
)


def measure_named(data: object, name: object) -> Callable[..., Quote]:
    known = OF_PROCESSES if isinstance(data, ProcessExperiment) else OF_STATES
    if not isinstance(name, str) or name not in known:
        raise refusal("measure", f"one of {', '.join(known)}", name)
    return known[name]


def own_arguments(measure: Callable[..., Quote]) -> inspect.Signature:
    whole = inspect.signature(measure)
    return whole.replace(parameters=list(whole.parameters.values())[1:])


def quoted(quoter: Quoter, name: str, *arguments: Any, **named: Any) -> Quote:
    """Raises `UnmeasuredError` where the settings do not determine the measure."""
    measure = measure_named(quoter.data, name)
    try:
        own_arguments(measure).bind(*arguments, **named)
    except TypeError:
        wanted = ", ".join(own_arguments(measure).parameters) or "nothing more"
        given = ", ".join([*map(brief, arguments), *named]) or "nothing"
        raise InputError(f"{name}: expected {wanted}, got {given}") from None
    try:
        return measure(quoter, *arguments, **named)
    except UnmeasuredError:
        raise UnmeasuredError(
            f"{name}: it is unmeasured, since the measurements that have counts do not span it; "
            "take counts in more settings. A posterior's own value then rests on the prior"
        ) from None
