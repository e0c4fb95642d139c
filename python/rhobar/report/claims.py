"""The probabilities of entanglement and of a CHSH violation, and whether counts bear them out.

Almost every state near a pure product state is slightly entangled, so a posterior can be sure of
entanglement that no count shows. A claim therefore also needs a witness that uses no prior.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rhobar.array_types import ComplexArray
from rhobar.errors import InputError
from rhobar.measures.observables import pauli_matrix
from rhobar.posterior import BasePosterior, Posterior
from rhobar.posterior.probability import Probability
from rhobar.report.figures import Measure

CLAIMS = {
    "probability_entangled": "Probability of entanglement",
    "probability_chsh_violation": "Probability of a CHSH violation",
}
# In error bars. The witness is chosen with the same counts, which flatters it.
_SHOWN = 4
_ROUNDING = 1e-12


class Claim(NamedTuple):
    key: str
    probability: Probability
    rests_on_prior: bool

    @property
    def label(self) -> str:
        return CLAIMS[self.key]

    @property
    def text(self) -> str:
        return f"{self.probability}{', but this rests on the prior' * self.rests_on_prior}"


def claims(post: BasePosterior, rows: list[Measure]) -> list[Claim]:
    """Of two parties, from their `measure_rows`."""
    if not isinstance(post, Posterior):
        return []
    values, found = {each.key: each.value for each in rows}, []

    def add(key: str, probability: Probability, witnesses: Iterable[ComplexArray]) -> None:
        found.append(Claim(key, probability, probability > 0.5 and not _shows(post, witnesses)))

    if (measure := values.get("concurrence", values.get("negativity"))) is not None:
        probability = measure.probability(above=_ROUNDING)
        # Above 2 × 3, a state with no negativity may still be entangled.
        if post.data.dimension <= 6 or probability > 0.5:
            add("probability_entangled", probability, _entanglement_witnesses(post))
    if "chsh" in values:
        probability = values["chsh"].probability(above=2)
        add("probability_chsh_violation", probability, _chsh_witnesses(post))
    return found


def _shows(post: Posterior, witnesses: Iterable[ComplexArray]) -> bool:
    """Each witness is positive only if the claim is true. The first that was measured decides."""
    for witness in witnesses:
        with suppress(InputError):
            found = post.unbiased_expectation(witness)
            return found.mean > _SHOWN * found.std
    return False


def _visibility_sums(post: Posterior, count: int) -> list[ComplexArray]:
    """For incomplete counts: sums of so many of |ZZ|, |XX| and |YY|, with the largest first."""
    if post.data.subsystems != (2, 2):
        return []
    matrices = map(pauli_matrix, ("ZZ", "XX", "YY"))
    signed = [np.copysign(1, np.vdot(each, post.mean).real) * each for each in matrices]
    sums = [np.sum(each, axis=0) for each in combinations(signed, count)]
    return sorted(sums, key=lambda each: -np.vdot(each, post.mean).real)


def _entanglement_witnesses(post: Posterior) -> Iterator[ComplexArray]:
    def transposed(matrix: ComplexArray) -> ComplexArray:
        return matrix.reshape(post.data.subsystems * 2).swapaxes(0, 2).reshape(matrix.shape)

    lowest = np.linalg.eigh(transposed(post.mean))[1][:, 0]
    yield -transposed(np.outer(lowest, lowest.conj()))
    for count in (3, 2):
        yield from (each - np.eye(4) for each in _visibility_sums(post, count))


def _chsh_witnesses(post: Posterior) -> Iterator[ComplexArray]:
    yield post.chsh_settings().operator() - 2 * np.eye(4)
    yield from (np.sqrt(2) * each - 2 * np.eye(4) for each in _visibility_sums(post, 2))
