"""The probabilities of entanglement and of a CHSH violation, and whether counts bear them out.

Almost every state near a pure product state is slightly entangled, so a posterior can be sure of
entanglement that no count shows. A claim therefore also needs a witness that uses no prior.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rhobar.array_types import ComplexArray
from rhobar.errors import InputError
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

    def add(key: str, probability: Probability, witness: Callable[[], ComplexArray]) -> None:
        found.append(Claim(key, probability, probability > 0.5 and not _shows(post, witness())))

    if (measure := values.get("concurrence", values.get("negativity"))) is not None:
        probability = measure.probability(above=_ROUNDING)
        # Above 2 × 3, a state with no negativity may still be entangled.
        if post.data.dimension <= 6 or probability > 0.5:
            add("probability_entangled", probability, lambda: _entanglement_witness(post))
    if "chsh" in values:
        probability = values["chsh"].probability(above=2)
        add("probability_chsh_violation", probability, lambda: _chsh_witness(post))
    return found


def _shows(post: Posterior, witness: ComplexArray) -> bool:
    """The witness is positive only if the claim is true."""
    try:
        found = post.unbiased_expectation(witness)
    except InputError:
        # Incomplete counts can still bound it, and then the posterior is far from the border.
        drawn = post.expectation(witness)
        return bool(drawn.mean > max(_SHOWN * drawn.std, 0.1))
    return found.mean > _SHOWN * found.std


def _entanglement_witness(post: Posterior) -> ComplexArray:
    def transposed(matrix: ComplexArray) -> ComplexArray:
        return matrix.reshape(post.data.subsystems * 2).swapaxes(0, 2).reshape(matrix.shape)

    lowest = np.linalg.eigh(transposed(post.mean))[1][:, 0]
    return -transposed(np.outer(lowest, lowest.conj()))


def _chsh_witness(post: Posterior) -> ComplexArray:
    return np.asarray(post.chsh_settings().operator() - 2 * np.eye(4))
