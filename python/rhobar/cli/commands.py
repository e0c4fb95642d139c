"""What each command does. Each takes the parsed arguments and returns the exit code."""

from argparse import Namespace
from typing import Any

import numpy as np

from rhobar import measures, simulation, storage
from rhobar.arguments import whole
from rhobar.cli import console, files, flags, options_file, values
from rhobar.cli.describing import describe
from rhobar.cli.results import Results
from rhobar.cli.watching import watch
from rhobar.errors import InputError
from rhobar.estimation import estimate_quietly
from rhobar.experiment import BaseExperiment, Experiment, ProcessExperiment
from rhobar.experiment.bases import DEFAULT_CIRCULAR
from rhobar.experiment.limits import MAX_PARTIES
from rhobar.io.writing import csv_text
from rhobar.messages import message_of, setting
from rhobar.options.choosing import chosen_seed
from rhobar.output_files import OutputKind, check_replaceable
from rhobar.posterior import BasePosterior, Interrupted

# Its file is a form to fill in, and measured counts there look just like simulated ones.
_SIMULATED = OutputKind("simulated counts", (), lambda _: False)


def estimate(given: Namespace) -> int:
    return _estimate_files(given, Experiment)


def process(given: Namespace) -> int:
    return _estimate_files(given, ProcessExperiment)


def _estimate_files(given: Namespace, kind: type[BaseExperiment]) -> int:
    reading = flags.keywords(given, flags.READING, flags.PREPARED)
    if given.watch:
        return watch(
            given, lambda path: files.read_counts(path, reading, kind), flags.request(given)
        )
    sources = files.expand(given.files, given.table)
    results = Results(given, sources)
    # A pattern gives a list even if it matches one file, so that a script can rely on the shape.
    if len(given.files) == 1 and sources == given.files:
        data = files.read_counts(sources[0], reading, kind)
        return results.finish_one(run_one(data, given, results))

    from rhobar.batch import run_batch

    def load(path: str) -> BaseExperiment:
        data = files.read_counts(path, reading, kind)
        results.target(data)
        return data

    try:
        run_batch(sources, load, results.receive, None, flags.request(given))
    except KeyboardInterrupt:
        results.finish_many()
        raise
    return results.finish_many()


def run_one(data: BaseExperiment, given: Namespace, results: Results) -> BasePosterior:
    """On Ctrl-C, the draws made so far are given before the command ends."""
    results.target(data)
    try:
        return estimate_quietly(data, flags.request(given))
    except Interrupted as interruption:
        console.tell("keeping the draws made so far; Ctrl-C again drops them")
        results.finish_one(interruption.posterior)
        raise


def show(given: Namespace) -> int:
    return Results(given, [given.file]).finish_one(storage.load(given.file))


def check(given: Namespace) -> int:
    code, gap = console.DONE, ""
    stated = flags.keywords(given, flags.READING, flags.PREPARED, flags.CALIBRATION)
    # A mode such as "shared" is for the estimate.
    reading = {k: v for k, v in stated.items() if k != "efficiencies" or not isinstance(v, str)}
    if given.write_options is not None:
        options_file.check_target(given.write_options, given.force)
    for path in files.expand(given.files):
        try:
            text = describe(files.read_counts(path, reading))
        except InputError as error:
            console.tell("error: " + message_of(error))
            code = console.BAD_INPUT
        else:
            console.show(gap + text)
            gap = "\n"
    if given.write_options is not None and code == console.DONE:
        options_file.write(given.write_options, stated, given.force)
        console.tell(
            f"wrote {given.write_options}; use it with " + setting("options", given.write_options)
        )
    return code


def simulate(given: Namespace) -> int:
    if given.file is not None:
        check_replaceable(given.file, _SIMULATED, given.force)
    random = np.random.default_rng(chosen_seed(given.seed))
    settings = None if given.settings is None else given.settings.replace(",", " ").split()
    state = _simulated_state(given, settings, random)
    data = simulation.simulate(state, given.pairs, given.efficiencies, random, settings=settings)
    if given.file is None:
        console.show(csv_text(data).rstrip("\n"))
    else:
        data.write(given.file, force=given.force)
    return console.DONE


def _simulated_state(
    given: Namespace, settings: list[str] | None, random: np.random.Generator
) -> Any:
    state = None if given.state is None else values.state(given.state)
    qubits = given.qubits
    if qubits is None and not isinstance(state, str | None):
        return state
    if qubits is None:
        is_product = state and state != "random" and set(state.upper()) <= set("HVDARL01+-")
        qubits = len(state) if state and is_product else len(settings[0]) if settings else 2
    qubits = whole("qubits", qubits, 1, MAX_PARTIES)
    if state is None:
        state = {1: "D", 2: "psi+"}.get(qubits, "ghz")
    if isinstance(state, str) and state == "random":
        return simulation.random_state(2**qubits, random)
    try:
        return measures.as_state(state, (2,) * qubits, circular=DEFAULT_CIRCULAR)
    except InputError as error:
        raise InputError(
            "--state" + message_of(error).with_flags.removeprefix("--target")
        ) from None
