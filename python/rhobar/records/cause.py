"""One fault, as the counts weighed it."""

from collections.abc import Iterable
from dataclasses import dataclass

from rhobar.faults import description_of, in_words
from rhobar.messages import listed

CERTAIN = 0.9  # the probability from which a cause is stated as a fact


@dataclass(frozen=True)
class Cause:
    """A fault and its probability.

    Attributes
    ----------
    name : str
        That of an imperfection, or "scatter" for excess noise.
    probability : float
        That the apparatus has it, given the counts. Faults can occur together, so these need not
        sum to 1. It is 1 for a fault that the options name.
    size : float
        The standard deviation of its errors if it is there, as a fraction or in radians.
    size_in_model : float
        The size that the error bars carry, which allows for the probability. It is 0 if the fault
        was left out.
    row : int or None
        For a wrong count, its row, counted from 0. None if no row is more probable than not.
    places : tuple of int
        For a wrong count, the suspects: row + rows × the pattern's number.
    room : float or None
        For a fault in the model, how far the best fit's largest eigenvalue lies below 1. That
        bounds any part of the fault that only positivity could show.
    """

    name: str
    probability: float
    size: float
    size_in_model: float
    row: int | None = None
    places: tuple[int, ...] = ()
    room: float | None = None


def taken(causes: Iterable[Cause]) -> list[Cause]:
    return [each for each in causes if each.size_in_model]


def set_aside(causes: Iterable[Cause]) -> list[Cause]:
    """Any single count that is all but certainly wrong."""
    return [each for each in taken(causes) if each.places and each.probability >= CERTAIN]


def in_sentences(causes: Iterable[Cause], with_sizes: bool = False) -> str:
    """What the counts call for, and then the rivals between which they cannot decide."""
    found = taken(causes)
    sure = [
        in_words(each.name, each.size) if with_sizes else description_of(each.name)
        for each in found
        if each.probability >= CERTAIN
    ]
    rivals = [
        f"{description_of(each.name)} ({each.probability:.0%})"
        for each in found
        if each.probability < CERTAIN
    ]
    sentences = [f"The counts call for {listed(sure)}."] * bool(sure)
    if rivals:
        subject = "They are also" if sure else "The counts are"
        sentences.append(f"{subject} consistent with {listed(rivals, 'or')}.")
    return " ".join(sentences)
