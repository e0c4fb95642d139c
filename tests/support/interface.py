"""Lists what a program can rely on, one fact to a line. Run it as a script to pin a release."""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import tempfile
from pathlib import Path

import numpy as np

import rhobar
from rhobar.cli import main

_SHARED = ("BaseExperiment", "BasePosterior")  # They are not public, but their members are.


def _arguments(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name == "self":
            continue
        yield f"{name}({each.name})"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{name}({each.name}) comes in place {place}"
        if each.default is not each.empty:
            yield f"{name}({each.name}) is optional"


def _facts(name, value):
    yield name
    if inspect.ismodule(value):
        for each in value.__all__:
            yield from _facts(f"{name}.{each}", getattr(value, each))
    elif inspect.isfunction(value) or inspect.ismethod(value):
        yield from _arguments(name, value)
    elif inspect.isclass(value):
        shared = [base for base in value.__mro__ if base.__name__.startswith(_SHARED)]
        bases = (base for base in value.__mro__[1:-1] if base not in shared)
        yield from (f"{name} is a {base.__name__}" for base in bases)
        if dataclasses.is_dataclass(value):
            yield from _arguments(name, value)
            yield from (f"{name}.{each.name}" for each in dataclasses.fields(value))
        for each in {each for owner in (value, *shared) for each in vars(owner)}:
            if not each.startswith("_"):
                yield from _facts(f"{name}.{each}", getattr(value, each))


def python_names():
    # The closed form's results are returned, though not exported.
    results = {
        "qubit_mean": rhobar.qubit_mean(7, 3, 7, 3, 0, 10),
        "qubit_mle": rhobar.qubit_mle(7, 3, 7, 3, 0, 10),
        "qubit_laplace": rhobar.qubit_laplace(60, 40, 55, 45, 30, 70),
        "linear_inversion": rhobar.linear_inversion(rhobar.example()),
    }
    members = (
        f"rhobar.{name}().{each}"
        for name, result in results.items()
        for each in dir(result)
        if not each.startswith("_")
    )
    return {*_facts("rhobar", rhobar), *members}


def _output(*arguments):
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        main(arguments)
    return out.getvalue()


def flags():
    found = set()
    for command in ("demo", "estimate", "show", "check", "simulate", "process", "diagnose", "plan"):
        for line in re.findall(r"^  (--\S+(?:, --\S+| \S+)?)", _output(command, "--help"), re.M):
            names = re.findall(r"--[a-z-]+", line)
            found |= {f"rhobar {command} {each}" for each in names}
            for choices in re.findall(r"\{(.*)\}", line):
                found |= {f"rhobar {command} {names[0]} {each}" for each in choices.split(",")}
    return found


def _keys(place, value):
    if isinstance(value, list) and value and isinstance(value[0], dict):
        yield from _keys(f"{place}[]", value[0])
    elif isinstance(value, dict):
        for key, each in value.items():
            yield f"{place}.{key}"
            yield from _keys(f"{place}.{key}", each)


def keys():
    """Of the JSON and the table, from a run that has every released output."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.csv")
        model = ["--dark", "--noise", "excess", "--prior", "uniform", "--threads", "1"]
        found = json.loads(_output("demo", "--json", "--table", str(table), *model))
        header = table.read_text(encoding="utf-8-sig").splitlines()[0].split(",")
    shapes = {
        name: np.shape(found[name]["mean"]) for name in ("efficiencies", "pairs", "dark_rates")
    }
    return {
        *_keys("json", found),
        *(f"json.{name} has the shape {shape}" for name, shape in shapes.items()),
        *(f"table column {place} is {name}" for place, name in enumerate(header)),
    }


def interface():
    return python_names() | flags() | keys()


if __name__ == "__main__":
    print(*sorted(interface()), sep="\n")
