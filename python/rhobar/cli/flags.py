"""A flag for each keyword of `read` and of `estimate`. They check the values and hold defaults."""

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Mapping, Sequence
from typing import Any

from rhobar.cli import values
from rhobar.errors import InputError
from rhobar.inference import options

Flags = Mapping[str, dict[str, Any]]


def _value(kind: Any, metavar: str, text: str, **more: Any) -> dict[str, Any]:
    return {"type": kind, "metavar": metavar, "help": text, **more}


def _choice(allowed: Sequence[str], text: str) -> dict[str, Any]:
    return {"choices": allowed, "help": text}


def _switch(text: str) -> dict[str, Any]:
    return {"action": BooleanOptionalAction, "help": text}


MODEL: Flags = {
    "efficiencies": _value(
        values.efficiencies,
        "MODE|VALUES",
        "shared (default with singles), per-setting, equal, or known values as A0,A1,B0,B1",
    ),
    "efficiency_errors": _value(values.named_numbers, "VALUES", "error bars of known efficiencies"),
    "use_singles": _switch("fit the singles too (default)"),
    "use_dark": _switch("model the dark counts (default)"),
    "source": _choice(options.SOURCES, "a free pair rate in each setting, or one in all"),
    "prior": _choice(options.PRIORS, "default uniform; scale-free suits nearly pure states"),
    "pair_prior": _choice(options.PAIR_PRIORS, "on the number of pairs; the first is the default"),
    "noise": _choice(options.NOISES, "excess widens the error bars to match a misfit"),
}
SAMPLING: Flags = {
    "sampler": _choice(options.SAMPLERS, "default auto; slice is the paper's"),
    "chains": _value(int, "N", "default 4"),
    "draws": _value(int, "N", "draws a chain; by default, as many as convergence needs"),
    "ess": _value(float, "N", "the effective sample size needed; default 1000"),
    "max_seconds": _value(float, "SECONDS", "the time limit for each file"),
    "burn_in_tolerance": _value(float, "M", "the slice sampler's burn-in rule; default 0.5"),
    "seed": _value(int, "N", "repeats a run; by default a fresh one is drawn and shown"),
    "checks": _switch("check the model's fit and the prior's influence (default)"),
    "threads": _value(int, "N", "default all cores"),
    "progress": _switch("show a bar; default in a terminal"),
}
READING: Flags = {
    "columns": _value(values.columns, "MAP", "your names or numbers, as Coinc=counts,3=ignore"),
    "encoding": _value(str, "NAME", "detected unless given"),
    "delimiter": _value(values.delimiter, "CHARACTER", "detected unless given; tab for a tab"),
    "decimal": _value(str, "MARK", "a point or a comma; detected unless given"),
    "sheet": _value(str, "SHEET", "a name, or a number from 1"),
    "circular": _value(str, "H-iV|H+iV", "the ket of R; default H-iV"),
    "bases": _value(values.basis, "LABEL=KETS", "your own label, as P=1,1i", action="append"),
    "angle_unit": _choice(("deg", "rad"), "of waveplate angles"),
    "plate_order": _choice(("quarter-half", "half-quarter"), "as the light meets the plates"),
    "bit_order": _choice(("big", "little"), "of the outcomes in JSON counts"),
    "conf": _value(str, "FILE", "the conf file of Kwiat text or JSON"),
    "singles_order": _value(str, "ORDER", "of Kwiat text, as A0,A1,B0,B1"),
    "scale": _value(float, "N", "for averages, the number of repeats"),
    "time": _value(values.named_numbers, "SECONDS", "one for all rows, one a row, or ZZ=2,ZX=1"),
    "intensity": _value(values.named_numbers, "VALUES", "the source's, relative, in each row"),
    "pairs": _value(values.named_numbers, "VALUES", "the known number emitted in each row"),
    "dark_rates": _value(values.numbers, "VALUES", "known counts a second, as A0,A1,B0,B1"),
    "window": _value(values.numbers, "SECONDS", "the full width of the coincidence window"),
    "crosstalk": _value(values.numbers, "MATRICES", "one a party, in brackets, [recorded][true]"),
}
# Where there is an estimate, its flag of this name serves.
CALIBRATION: Flags = {"efficiencies": _value(values.numbers, "VALUES", "known, as A0,A1,B0,B1")}


def add(parser: ArgumentParser, title: str, flags: Flags) -> None:
    group = parser.add_argument_group(title)
    for name, details in flags.items():
        flag = "--" + name.removeprefix("use_").replace("_", "-")
        group.add_argument(flag, dest=name, default=SUPPRESS, **details)


def keywords(given: Namespace, *groups: Flags) -> dict[str, Any]:
    """The flags of these groups that were given, as keyword arguments."""
    found = {name: getattr(given, name) for flags in groups for name in flags if name in given}
    if "bases" in found:
        found["bases"] = dict(given.bases)
        if len(found["bases"]) < len(given.bases):
            raise InputError("bases: a label is given twice")
    return found
