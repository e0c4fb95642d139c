"""A refusal keeps only the options under which the input then reads as possible counts."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from rhobar.advice.contents import Contents
from rhobar.advice.plausibility import could_be_counts
from rhobar.errors import InputError, OtherKindError, is_ambiguous, reworded
from rhobar.experiment import BaseExperiment
from rhobar.io.cells.grid import Options
from rhobar.io.kinds import IS_PROCESS, TO_PROCESS
from rhobar.messages import INDENT, Message, Offer, joined, message_of, named

# The trials of one refusal read no more than this, so that it takes about as long as a large file.
_MOST_BYTES, _MOST_TRIALS = 2**23, 80
_MOST_STEPS, _MOST_SHOWN = 4, 4
# Any value reads, and only the user knows the right one. These are left for a refusal of their own.
_UNKNOWABLE = ("scale", "time")
_CLAUSES = re.compile(r"^[^:]*: |\. (?=[A-Z])|; (?=[a-z])")

Reader = Callable[[Options], BaseExperiment]
_Asked = tuple[tuple[Offer, ...], ...]  # by each refusal so far


class _Way(NamedTuple):
    """Options that lead to counts, and why each but the first is needed."""

    options: dict[str, Any]
    reasons: tuple[Message, ...] = ()
    is_process: bool = False  # though a state was asked for


def advised(error: InputError, read: Reader, given: Options, contents: Contents) -> InputError:
    """The refusal with the options that work, what the input holds, and else the last resort."""
    message, trials = message_of(error), _Trials(read, given, contents)
    asked = (message.offers,)
    ways = {id(each): _best(trials.ways(each, given, asked), each) for each in message.offers}
    message = message.offering(lambda offer: [way.options for way in ways[id(offer)]])
    first = next((way for each in ways.values() for way in each), None)
    lines: list[str] = [*first.reasons] if first else []
    if first and first.is_process:
        lines.append("These are the counts of a process, so use " + TO_PROCESS + ".")
    if ways and not first:
        lines.append("No option that was tried gives counts that a state could give.")
        lines += ["One of them stopped at " + each + "." for each in trials.faults[:1]]
    if is_ambiguous(error):
        lines += [contents.found, *(() if first else contents.recipe)]
    return reworded(error, joined(INDENT, [message, *filter(None, lines)]))


class _Trials:
    """Follows each offer through the refusals after it. One that outlasts the trials is kept."""

    def __init__(self, read: Reader, given: Options, contents: Contents) -> None:
        self._read, self._given, self._numbers = read, given, contents.numbers
        self._left = min(_MOST_BYTES // max(contents.size, 1), _MOST_TRIALS)
        self.faults: list[Message] = []

    def ways(self, offer: Offer, given: Options, asked: _Asked) -> list[_Way]:
        found, is_later = [], len(asked) > 1
        for offered in offer.values:
            value = _added(offered, given.get(offer.option)) if is_later else offered
            ways = [] if value is None else self._ways_from({**given, offer.option: value}, asked)
            if ways and is_later and offer.option in _UNKNOWABLE:
                return [ways[0]._replace(options={}, reasons=())]
            for way in ways or [_Way({})] * (self._left == 0 and not is_later):
                found.append(way._replace(options={offer.option: value} | way.options))
        return found

    def _ways_from(self, options: Options, asked: _Asked) -> list[_Way]:
        if self._left == 0:
            return []
        self._left -= 1
        try:
            return [_Way({})] * self._is_sound(self._read(options), options)
        except InputError as error:
            if isinstance(error, OtherKindError) and IS_PROCESS not in options:
                ways = self._ways_from({**options, IS_PROCESS: True}, asked)
                return [way._replace(is_process=True) for way in ways]
            message, is_fault = message_of(error), not is_ambiguous(error)
        offers = [each for each in message.offers if not _selects_among_many(each)]
        if len(offers) < len(message.offers) or (is_fault and not offers):
            self.faults.append(message.offering(lambda _: []))
        if message.offers in asked or len(asked) == _MOST_STEPS:
            return []
        return [
            way._replace(reasons=(_reason(offer, message),) * bool(way.options) + way.reasons)
            for offer in offers
            for way in self.ways(offer, options, (*asked, message.offers))
        ]

    def _is_sound(self, data: BaseExperiment, options: Options) -> bool:
        """A few counts of one party fit nearly any labels, so they must be much of the file."""
        is_guess = data.parties == 1 and "labels" in options.keys() - self._given.keys()
        is_little = 4 * data.coincidences.size < self._numbers
        return not (is_guess and is_little) and could_be_counts(data)


def _selects_among_many(offer: Offer) -> bool:
    """Nearly any few rows of many can be a state's, as one bin of a histogram can."""
    return offer.option == "select" and len(offer.values) >= _MOST_SHOWN


def _best(ways: list[_Way], offer: Offer) -> list[_Way]:
    """The shortest first. Labels are a guess, so those that need more guesses give way."""
    ways = sorted(ways, key=lambda way: len(way.options))[:_MOST_SHOWN]
    is_guess = offer.option == "labels"
    return [way for way in ways if not is_guess or len(way.options) == len(ways[0].options)]


def _added(value: object, earlier: object) -> object:
    """A later answer may add to an earlier one. None if it would take that back."""
    if isinstance(value, dict) and isinstance(earlier, dict):
        return earlier | value if earlier | value == value | earlier else None
    return value if earlier is None else None


def _reason(offer: Offer, refusal: Message) -> Message:
    """From the last clause before the refusal's remedy, without the file's name."""
    place = max(len(_CLAUSES.split(refusal.partition(refusal.offers[0].text)[0])) - 2, 1)
    cause = refusal.offering(lambda _: []).changed(lambda t: _CLAUSES.split(t)[: place + 1][-1])
    if offer.option == "labels":
        cause = Message("the file has none, and counts cannot show all of their order")
    return "Check the guess for " + named(offer.option) + ": " + cause + "."
