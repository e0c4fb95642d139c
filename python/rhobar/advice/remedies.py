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

Reader = Callable[[Options], BaseExperiment]


class _Way(NamedTuple):
    """Options that lead to counts, and why each but the first is needed."""

    options: dict[str, Any]
    reasons: tuple[Message, ...] = ()
    is_process: bool = False  # though a state was asked for


def advised(error: InputError, read: Reader, given: Options, contents: Contents) -> InputError:
    """The refusal with the options that work, what the input holds, and else the last resort."""
    message, trials = message_of(error), _Trials(read, contents.size)
    ways = {
        id(each): trials.ways(each, given, (_cause(message),))[:_MOST_SHOWN]
        for each in message.offers
    }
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
    """Follows each offer through the refusals after it. One that is not tried is kept."""

    def __init__(self, read: Reader, size: int) -> None:
        self._read, self._left = read, min(_MOST_BYTES // max(size, 1), _MOST_TRIALS)
        self.faults: list[Message] = []

    def ways(self, offer: Offer, given: Options, asked: tuple[Message, ...]) -> list[_Way]:
        found = []
        for offered in offer.values:
            value = offered if len(asked) == 1 else _added(offered, given.get(offer.option))
            if value is None:
                continue
            for way in self._ways_from({**given, offer.option: value}, asked):
                if len(asked) > 1 and offer.option in _UNKNOWABLE:
                    return [way._replace(options={}, reasons=())]
                found.append(way._replace(options={offer.option: value} | way.options))
        return found

    def _ways_from(self, options: Options, asked: tuple[Message, ...]) -> list[_Way]:
        if self._left == 0:
            return [_Way({})] * (len(asked) == 1)
        self._left -= 1
        try:
            return [_Way({})] * could_be_counts(self._read(options))
        except InputError as error:
            if isinstance(error, OtherKindError) and IS_PROCESS not in options:
                ways = self._ways_from({**options, IS_PROCESS: True}, asked)
                return [way._replace(is_process=True) for way in ways]
            message = message_of(error)
            self.faults += [message] * (not message.offers and not is_ambiguous(error))
        if (cause := _cause(message)) in asked or len(asked) == _MOST_STEPS:
            return []
        return [
            way._replace(reasons=(_reason(offer, cause),) * bool(way.options) + way.reasons)
            for offer in message.offers
            for way in self.ways(offer, options, (*asked, cause))
        ]


def _added(value: object, earlier: object) -> object:
    """A later answer may add to an earlier one. None if it would take that back."""
    if isinstance(value, dict) and isinstance(earlier, dict):
        return earlier | value if earlier | value == value | earlier else None
    return value if earlier is None else None


def _cause(message: Message) -> Message:
    """The last sentence that offers nothing, without the file's name."""
    plain = message.offering(lambda _: [])
    return plain.changed(lambda text: re.split(r"^[^:]*: |\. (?=[A-Z])", text)[-1])


def _reason(offer: Offer, cause: Message) -> Message:
    return "Check the guess for " + named(offer.option) + ": " + cause + "."
