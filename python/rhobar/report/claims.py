"""The probabilities of entanglement and of a CHSH violation, in words."""

from typing import NamedTuple

from rhobar.posterior import BasePosterior
from rhobar.posterior.headlines import claims_of
from rhobar.records.probability import Probability

CLAIMS = {
    "probability_entangled": "Probability of entanglement",
    "probability_chsh_violation": "Probability of a CHSH violation",
}
_PROOF = 0.99


class Claim(NamedTuple):
    """`probability` is None if what was measured cannot decide."""

    key: str
    probability: Probability | None

    @property
    def label(self) -> str:
        return CLAIMS[self.key]

    @property
    def is_unproven(self) -> bool:
        """A state at the very edge gets more than even odds in half of all runs."""
        return self.probability is None or 0.5 < self.probability < _PROOF

    @property
    def text(self) -> str:
        if self.probability is None:
            return "undecided"
        return str(self.probability) + ", which is no proof" * self.is_unproven


def claims(post: BasePosterior) -> dict[str, Claim]:
    return {key: Claim(key, each) for key, each in claims_of(post).items()}
