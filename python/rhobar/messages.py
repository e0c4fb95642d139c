"""Sentences that name options, worded both for Python and for the command line, and figures."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

INDENT = "\n    "
"""Starts a further line of a message."""

# Within double quotes. Other backslashes, as in a path on Windows, stand for themselves.
_ESCAPED = re.compile(r'["$`]|\\(?=\\*(?:["$`]|\Z))')


class Offer(NamedTuple):
    """Values of an option that a message offers, and the words in which it does."""

    option: str
    values: tuple[object, ...]
    text: str
    with_flags: str


class Message(str):
    """Reads as Python spells its options. Join with +, since an f-string keeps that wording alone.

    Attributes
    ----------
    with_flags : str
        The same as the command line spells it.
    option : str or None
        The first option that it names.
    offers : tuple of Offer
    """

    with_flags: str
    option: str | None
    offers: tuple[Offer, ...]

    def __new__(cls, text: str, flags: str | None = None, option: str | None = None) -> "Message":
        message = super().__new__(cls, text)
        known = text if isinstance(text, Message) else None
        message.with_flags = flags or (known.with_flags if known else str(text))
        message.option = option or (known.option if known else None)
        message.offers = known.offers if known else ()
        return message

    def __add__(self, other: str) -> "Message":
        return joined("", [self, other])

    def __radd__(self, other: str) -> "Message":
        return joined("", [other, self])

    def changed(self, change: Callable[[str], str]) -> "Message":
        """With the same change made to both wordings."""
        message = Message(change(str(self)), change(self.with_flags), self.option)
        message.offers = self.offers
        return message

    def offering(self, choices: Callable[[Offer], Sequence[Mapping[str, object]]]) -> "Message":
        """With other sets of options in place of each offer. One with none loses its clause."""
        text, flags = str(self), self.with_flags
        for offer in self.offers:
            if kept := choices(offer):
                new = _choices(offer.option, kept)
                text = text.replace(offer.text, new, 1)
                flags = flags.replace(offer.with_flags, new.with_flags, 1)
            else:
                bare = the_option(offer.option)
                text = _without_clause(text, offer.text, bare)
                flags = _without_clause(flags, offer.with_flags, bare.with_flags)
        return Message(text, flags, self.option)


def _without_clause(text: str, part: str, instead: str) -> str:
    """The first clause gives the cause, and so stays."""
    first, *rest = re.split(r"(?=[.;] |, or )", text.replace(part, "\0", 1))
    return first.replace("\0", instead) + "".join(each for each in rest if "\0" not in each)


class Doubt(Message):
    """A note on the input that must be heard: it becomes a warning and a failed verdict."""


def joined(separator: str, parts: Iterable[str]) -> Message:
    messages = [Message(each) for each in parts]
    whole = Message(
        separator.join(messages),
        separator.join(each.with_flags for each in messages),
        next((each.option for each in messages if each.option), None),
    )
    whole.offers = tuple(offer for each in messages for offer in each.offers)
    return whole


def flag_of(option: str) -> str:
    return "--" + option.removeprefix("use_").replace("_", "-")


def named(option: str) -> Message:
    """``max_seconds``, or ``--max-seconds``."""
    return Message(option, flag_of(option), option)


def the_option(option: str) -> Message:
    """For a name that is also a plain word: ``the scale option``, or ``--scale``."""
    return Message(f"the {option} option", flag_of(option), option)


def setting(option: str, value: object) -> Message:
    """``noise='excess'``, or ``--noise excess``."""
    return Message(f"{option}={value!r}", command_line(flag_words(option, value)), option)


def flag_words(option: str, value: object) -> list[str]:
    flag = flag_of(option)
    if isinstance(value, bool):
        return [flag if value else f"--no{flag[1:]}"]
    text = as_typed(value)
    if isinstance(value, list | tuple) and value and option != "rows":
        is_nested = isinstance(value[0], list | tuple)
        text = (
            f"[{text}]"
            if is_nested or (len(value) == 1 and not isinstance(value[0], str))
            else text
        )
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def command_line(words: Iterable[str]) -> str:
    """Double quotes serve in every shell."""
    return " ".join(
        word if re.fullmatch(r"[\w+=:,./-]+", word) else '"' + _ESCAPED.sub(r"\\\g<0>", word) + '"'
        for word in words
    )


def to_paste(option: str, *values: object) -> Message:
    """``the sheet option, as sheet='a' or sheet='b'``, or ``--sheet a or --sheet b``."""
    message = _choices(option, [{option: each} for each in values])
    message.offers = (Offer(option, values, str(message), message.with_flags),)
    return message


def _choices(option: str, choices: Sequence[Mapping[str, object]]) -> Message:
    parts = [[setting(name, value) for name, value in each.items()] for each in choices]
    text = " or ".join(" with ".join(each) for each in parts)
    flags = " or ".join(" ".join(part.with_flags for part in each) for each in parts)
    return Message(f"the {option} option, as {text}", flags, option)


def as_typed(value: object) -> str:
    """A value as its flag takes it."""
    if isinstance(value, Mapping):
        return ",".join(
            f"{name}={_item(each)}"
            if isinstance(each, list | tuple)
            else _item(name if each is None else f"{name}={as_typed(each)}")
            for name, each in value.items()
        )
    if isinstance(value, complex):
        return f"{value.real!r}{value.imag:+}i"
    if not isinstance(value, list | tuple):
        return str(value)
    return ",".join(map(_item, value))


def _item(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{as_typed(value)}]"
    text = as_typed(value)
    return '"' + text.replace('"', '""') + '"' if re.search('[,"]', text) else text


def either_way(option: str) -> str:
    """For notes, which are saved as plain text: ``scale= (--scale)``."""
    return f"{option}= ({flag_of(option)})"


def message_of(problem: BaseException) -> Message:
    """What an exception or a warning says, in both wordings."""
    said = problem.args[0] if len(problem.args) == 1 else None
    return said if isinstance(said, Message) else Message(str(problem))


def with_flags(text: str) -> str:
    return Message(text).with_flags


def format_with_error(mean: float, std: float) -> str:
    """The error to one digit, or two if it starts with 1 or 2, and the mean to match."""
    if not (math.isfinite(mean) and math.isfinite(std)):
        return f"{mean} ± {std}"
    size = max(abs(mean), std)
    if std <= 1e-14 * size or size < 1e-300:
        return f"{mean + 0.0:.12g} ± 0"
    if size < 1e-9:
        power = math.floor(math.log10(size))
        scaled = format_with_error(mean / 10.0**power, std / 10.0**power)
        return " ± ".join(f"{each}e{power}" for each in scaled.split(" ± "))
    decimals = max(-math.floor(math.log10(std / 2.95)), 0)
    return f"{round(mean, decimals) + 0.0:.{decimals}f} ± {std:.{decimals}f}"


def concise(mean: float, std: float) -> str:
    """As in 0.95(2)."""
    value, error = format_with_error(mean, std).split(" ± ")
    value, mark, power = value.partition("e")
    digits = re.sub(r"^[0.]+", "", error.partition("e")[0]).replace(".", "")
    return value + f"({digits})" * bool(digits) + mark + power


def listed(words: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
