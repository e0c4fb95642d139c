"""A flag for each keyword of `read` and of `estimate`. They check the values and hold defaults."""

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from rhobar import arguments
from rhobar.cli import values
from rhobar.errors import InputError
from rhobar.io.meaning.prepared import SIDES
from rhobar.messages import flag_of, named
from rhobar.options import table
from rhobar.options.table import LOSSY, OPTIONS, Option, Request
from rhobar.units import takes_units

Flags = Mapping[str, dict[str, Any]]


def _value(kind: Any, metavar: str, text: str, **more: Any) -> dict[str, Any]:
    return {"type": kind, "metavar": metavar, "help": text, **more}


def _choice(allowed: Collection[str], text: str) -> dict[str, Any]:
    return {"choices": allowed, "help": text}


_PARSERS = {
    "efficiencies": values.efficiencies,
    "efficiency_errors": values.named_numbers,
    "imperfections": values.imperfections,
}


def _from_table(name: str, row: Option) -> dict[str, Any]:
    if row.check is arguments.flag:
        return {"action": BooleanOptionalAction, "help": row.help}
    if row.choices:
        return _choice(row.choices, row.help)
    kind: Any = _PARSERS.get(name, values.number)
    return _value(_of(name, kind) if takes_units(name) else kind, row.metavar, row.help)


def _of(option: str, kind: Any = values.numbers) -> Any:
    """A parser that takes the units of this option."""
    return partial(kind, option=option)


MODEL: Flags = {name: _from_table(name, row) for name, row in OPTIONS.items() if row.is_of_model}
APPARATUS: Flags = {name: MODEL[name] for name in table.APPARATUS}
OF_PROCESS: Flags = {"lossy": _from_table("lossy", LOSSY)}
SAMPLING: Flags = {
    name: _from_table(name, row) for name, row in OPTIONS.items() if name not in MODEL
}
READING: Flags = {
    "columns": _value(values.columns, "MAP", "your names or numbers, as Coinc=counts,3=ignore"),
    "labels": _value(values.labels, "LABELS", "if the file has none: HH,HV,... or letters, HVDARL"),
    "rows": _value(str, "LINES", "those to read, as 3-18,20"),
    "select": _value(values.select, "MAP", "rows by value, as state=1, or classical bits, as 0=1"),
    "key": _value(str, "PATH", "of the counts in nested data, as run/counts"),
    "encoding": _value(str, "NAME", "detected unless given"),
    "delimiter": _value(values.delimiter, "CHARACTER", "detected unless given; tab for a tab"),
    "decimal": _value(str, "MARK", "a point or a comma; detected unless given"),
    "sheet": _value(str, "SHEET", "a name, or a number from 1"),
    "circular": _value(str, "H-iV|H+iV", "the ket of R; default H-iV"),
    "bases": _value(values.bases, "LABEL=KETS", "your own, as P=1,1i or e=H,l=V", action="extend"),
    "angle_unit": _choice(("deg", "rad"), "of waveplate angles"),
    "plate_order": _choice(("quarter-half", "half-quarter"), "as the light meets the plates"),
    "retardances": _value(
        _of("retardances"), "DEGREES", "true ones, as half,quarter for each party"
    ),
    "handedness": _value(str, "H-iV|H+iV", "of the plates; by default that of --circular"),
    "bit_order": _choice(("big", "little"), "little if the last digit is the first party's"),
    "unpolarised": {"action": BooleanOptionalAction, "help": "assume that each of two photons is"},
    "passive": {
        "action": BooleanOptionalAction,
        "help": "each projector has a detector of its own",
    },
    "conf": _value(str, "FILE", "the conf file of Kwiat text or JSON"),
    "singles_order": _value(str, "ORDER", "of Kwiat text, as A0,A1,B0,B1"),
    "scale": _value(float, "N", "for averages, the number of repeats"),
    "time": _value(
        _of("time", values.named_numbers), "SECONDS", "one for all rows, one per row, or ZZ=2,ZX=1"
    ),
    "intensity": _value(values.named_numbers, "VALUES", "the source's, relative, in each row"),
    "pairs": _value(values.named_numbers, "VALUES", "the known number emitted in each row"),
    "dark_rates": _value(
        _of("dark_rates", values.named_numbers), "VALUES", "known counts per second, as A0,A1,B0,B1"
    ),
    "window": _value(_of("window"), "SECONDS", "the coincidence window's full width, as 5ns"),
    "crosstalk": _value(
        values.numbers, "MATRICES", "one per party, or one joint; [recorded][true]"
    ),
    "readout": _value(values.numbers, "MATRICES", "a calibration's raw counts, laid out likewise"),
    "accidentals": _value(values.named_numbers, "COUNTS", "measured in a delayed window, by row"),
    "dead_time": _value(
        _of("dead_time", values.named_numbers),
        "SECONDS",
        "one for all detectors, or as A0,A1,B0,B1",
    ),
}
PREPARED: Flags = {
    "prepared": _choice(SIDES, "the half of each label that is the input, if no column says"),
}
# Where there is an estimate, its flag of this name serves.
CALIBRATION: Flags = {"efficiencies": MODEL["efficiencies"]}


def add(parser: ArgumentParser, title: str, flags: Flags) -> None:
    group = parser.add_argument_group(title)
    for name, details in flags.items():
        group.add_argument(flag_of(name), dest=name, default=SUPPRESS, **details)


def keywords(given: Namespace, *groups: Flags) -> dict[str, Any]:
    """The flags of these groups that were given, as keyword arguments."""
    found = {name: getattr(given, name) for flags in groups for name in flags if name in given}
    if "bases" in found:
        found["bases"] = dict(given.bases)
        if any(found["bases"][label] != kets for label, kets in given.bases):
            raise InputError(named("bases") + ": a label is given twice")
    return found


def request(given: Namespace) -> Request:
    """The flags that are options of an estimate."""
    return Request(**keywords(given, MODEL, OF_PROCESS, SAMPLING))
