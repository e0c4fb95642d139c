"""The one command that repeats a run."""

from contextlib import suppress
from dataclasses import asdict
from typing import Any

from rhobar.errors import InputError
from rhobar.experiment.reading_record import EXAMPLE, recorded_reading
from rhobar.messages import Message, command_line, flag_words
from rhobar.options.choosing import choose
from rhobar.options.table import Request
from rhobar.posterior import BasePosterior, ProcessPosterior
from rhobar.report.targets import chosen_target
from rhobar.terminal import printable

_STAND_IN = "counts.json"
_ALWAYS = ("prior", "seed")
_OF_DEMO = ("efficiencies", "use_dark")  # The demo has defaults of its own for these.


def command(post: BasePosterior, target: object = None) -> str:
    reading = recorded_reading(post.data) or (_STAND_IN,)
    words = ["process" if isinstance(post, ProcessPosterior) else "estimate", *reading]
    if reading == EXAMPLE:
        words = list(EXAMPLE)
    if (chosen := chosen_target(post, target)) and not chosen.nearest and chosen.typed:
        words += flag_words("target", chosen.typed)
    always = _ALWAYS + _OF_DEMO * (reading == EXAMPLE)
    always += ("efficiencies",) * (post.data.efficiencies is not None)
    for name, value in _stated(post, always).items():
        is_whole = isinstance(value, float) and value.is_integer()
        words += flag_words(
            name, "none" if value in ([], {}) else int(value) if is_whole else value
        )
    return printable(command_line(["rhobar", *words]))


def how_to_repeat(post: BasePosterior, target: object = None) -> str:
    """The command, after any step that must come before it."""
    if recorded_reading(post.data):
        return command(post, target)
    call = f'.data.write("{_STAND_IN}")'
    writing = Message(f"post{call}", f"rhobar.load(FILE){call} in Python")
    return "Write the counts with " + writing + ", and run: " + command(post, target)


def _stated(post: BasePosterior, always: tuple[str, ...]) -> dict[str, Any]:
    """The options, less each that would be chosen anyway."""
    stated = {name: value for name, value in asdict(post.options).items() if value is not None}
    for name in [each for each in stated if each not in always]:
        without = {key: value for key, value in stated.items() if key != name}
        with suppress(InputError):
            if choose(post.data, Request(**without)) == post.options:
                stated = without
    return stated
