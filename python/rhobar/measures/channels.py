"""Functions of Choi states: (1/d) Σ |i⟩⟨j| ⊗ E(|i⟩⟨j|), of unit trace and with the input first.

Each takes a stack of them, shaped (..., d², d²).
"""

import math
from functools import lru_cache
from itertools import combinations, product
from typing import Any

import numpy as np

from rhobar.array_types import ComplexArray, FloatArray
from rhobar.experiment.arrays import kronecker
from rhobar.measures.stack import adjoint, as_matrix, map_stack

_DIGITS = 12  # Rounding makes exact what the preserved trace fixes.


def _split(states: ComplexArray) -> Any:
    """With the last axes as (input, output, input, output)."""
    return states.reshape(*states.shape[:-2], *[math.isqrt(states.shape[-1])] * 4)


def input_marginal(states: ComplexArray) -> ComplexArray:
    return np.asarray(np.einsum("...aobo->...ab", _split(states)))


def ket_of(operator: ComplexArray) -> ComplexArray:
    """The Choi state of ρ → AρA†, as a ket that is not normalised. A stack gives one for each."""
    return operator.swapaxes(-1, -2).reshape(*operator.shape[:-2], -1)


def kraus_operators(state: ComplexArray) -> ComplexArray:
    """Of one state, the weightiest first. The largest entry of each is real and positive."""
    values, vectors = np.linalg.eigh(state)
    d, kept = math.isqrt(len(state)), np.flatnonzero(values > 1e-14)[::-1]
    kets = (vectors[:, kept] * np.sqrt(d * values[kept])).T
    largest = kets[np.arange(len(kets)), np.abs(kets).argmax(axis=1)]
    return np.asarray(
        (kets * np.abs(largest)[:, None] / largest[:, None]).reshape(-1, d, d).swapaxes(1, 2)
    )


@lru_cache(maxsize=8)
def _party_basis(d: int) -> dict[str, ComplexArray]:
    """I, X, Y, Z, or for more levels Gell-Mann's matrices, all with Tr P² = d."""
    levels = np.eye(d, dtype=np.complex128)
    found = {"I": levels}
    for i, j in combinations(range(d), 2):
        upper, pair = np.outer(levels[i], levels[j]), f"{i:x}{j:x}" * (d > 2)
        found |= {f"X{pair}": upper + upper.T, f"Y{pair}": 1j * (upper.T - upper)}
    for k in range(1, d):
        found["Z" + f"{k:x}" * (d > 2)] = np.diag(levels[:k].sum(axis=0) - k * levels[k])
    return {name: each * math.sqrt(d) / np.linalg.norm(each) for name, each in found.items()}


def operator_names(dims: tuple[int, ...]) -> list[str]:
    """II, IX, IY, ..., with the first party's letter first."""
    gap = " " * (max(dims) > 2)
    return [gap.join(names) for names in product(*map(_party_basis, dims))]


def _operators(dims: tuple[int, ...]) -> ComplexArray:
    factors = product(*(_party_basis(d).values() for d in dims))
    return np.array([kronecker(each) for each in factors])


def chi_states(states: ComplexArray, dims: tuple[int, ...]) -> ComplexArray:
    """The matrices c of unit trace with E(ρ) = Σ c[m, n] P_m ρ P_n."""
    kets = ket_of(_operators(dims)) / math.sqrt(math.prod(dims))

    def of_piece(piece: ComplexArray) -> ComplexArray:
        turned = kets.conj() @ piece @ kets.T
        return np.asarray((turned + adjoint(turned)) / 2)

    return map_stack(of_piece, states)


def transfer_matrices(states: ComplexArray, dims: tuple[int, ...]) -> FloatArray:
    """R[m, n] = Tr(P_m E(P_n)) / d."""
    rows = _operators(dims).reshape(states.shape[-1], -1)

    def of_piece(piece: ComplexArray) -> FloatArray:
        by_output = _split(piece).transpose(0, 2, 4, 1, 3).reshape(piece.shape)
        return np.asarray((rows.conj() @ by_output @ rows.T).real.round(_DIGITS) + 0.0)

    return map_stack(of_piece, states)


def unitarity(states: ComplexArray) -> FloatArray:
    """Tr RᵀR / (d² − 1), for the transfer matrix R without its first row and column."""
    size = states.shape[-1]

    def of_piece(piece: ComplexArray) -> FloatArray:
        sides = input_marginal(piece), np.einsum("naoap->nop", _split(piece))
        whole, row, column = (np.sum(np.abs(each) ** 2, axis=(1, 2)) for each in (piece, *sides))
        return np.asarray((size * whole - math.isqrt(size) * (row + column) + 1) / (size - 1))

    return map_stack(of_piece, states)


def outputs(states: ComplexArray, given: ComplexArray) -> ComplexArray:
    """E(ρ) for one ket or density matrix. Its trace is the transmission against the mean one."""
    rho = as_matrix(given)
    return np.asarray(len(rho) * np.einsum("...aobp,ab->...op", _split(states), rho))


def uneven_loss(states: ComplexArray) -> FloatArray:
    """1 less the ratio of the least transmission of any input to the greatest."""
    values = np.linalg.eigvalsh(input_marginal(states))
    return np.asarray((1 - values[..., 0] / values[..., -1]).round(_DIGITS))


def is_unitary(state: ComplexArray) -> bool:
    """Of a checked target, which is a ket if it has one Kraus operator."""
    return state.ndim == 1 and bool(uneven_loss(as_matrix(state)) < 1e-6)


def average_fidelity(process_fidelity: Any, dimension: int) -> Any:
    """To a unitary, over all pure inputs (Nielsen 2002)."""
    return (dimension * process_fidelity + 1) / (dimension + 1)


def with_parties_reversed(state: ComplexArray, dims: tuple[int, ...]) -> ComplexArray:
    """A Choi ket or matrix whose parties had the dimensions `dims` backwards."""
    count, sides = len(dims), 2 * state.ndim
    axes = np.arange(sides * count).reshape(sides, count)[:, ::-1].ravel()
    return state.reshape(dims[::-1] * sides).transpose(axes).reshape(state.shape)
