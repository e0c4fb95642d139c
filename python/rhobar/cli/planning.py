"""The ``plan`` command."""

import math
from argparse import Namespace
from dataclasses import asdict

from rhobar import storage
from rhobar.cli import console, files, flags
from rhobar.cli.results import TargetFlag, json_text
from rhobar.errors import InputError
from rhobar.estimation import estimate_quietly
from rhobar.messages import flag_of, message_of
from rhobar.options.chosen import is_lossy
from rhobar.planning import checked_goal, plan_quietly
from rhobar.posterior import BasePosterior


def plan(given: Namespace) -> int:
    if given.error is None:
        raise InputError("--error: give the error bar that you want, as in --error 0.002")
    goal, target = checked_goal(given.error), TargetFlag(given)
    post = _posterior(given, target)
    found = plan_quietly(post, target.of(post.data, is_lossy(post.options)), goal)
    for doubt in (*post.data.doubts, *map(message_of, post.doubts)):
        console.tell("warning: " + doubt)
    record = {name: None if each == math.inf else each for name, each in asdict(found).items()}
    console.show(json_text(record | {"reachable": found.reachable}) if given.json else str(found))
    return console.DONE if post.diagnostics.converged else console.NOT_CONVERGED


def _posterior(given: Namespace, target: TargetFlag) -> BasePosterior:
    reading = flags.keywords(given, flags.READING, flags.PREPARED)
    options = flags.keywords(given, flags.MODEL, flags.OF_PROCESS, flags.SAMPLING)
    if storage.SAVED.is_at(given.file):
        for name in (*reading, *options) if given.options is None else ():
            raise InputError(f"{flag_of(name)} does not apply to a saved posterior")
        saved: BasePosterior = storage.load(given.file)
        return saved
    data = files.read_counts(given.file, reading)
    target.of(data)
    return estimate_quietly(data, flags.request(given))
