"""The probabilities of entanglement and of a CHSH violation, in words."""

from typing import NamedTuple

from rhobar.posterior import BasePosterior
from rhobar.posterior.headlines import claims_of
from rhobar.records.probability import Probability

CLAIMS = {
    "probability_entangled": "Probability of entanglement",
    "probability_chsh_violation": "Probability of a CHSH violation",
}


class Claim(NamedTuple):
    """`probability` is None if what was measured cannot decide."""

    key: str
    probability: Probability | None

    @property
    def label(self) -> str:
        return CLAIMS[self.key]

    @property
    def text(self) -> str:
        return "undecided" if self.probability is None else str(self.probability)


def claims(post: BasePosterior) -> dict[str, Claim]:
    return {key: Claim(key, each) for key, each in claims_of(post).items()}
