"""A flag for each keyword of `read` and of `estimate`. They check the values and hold defaults."""

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Collection, Mapping
from typing import Any

from rhobar import arguments
from rhobar.cli import values
from rhobar.errors import InputError
from rhobar.inference import options
from rhobar.inference.options import OPTIONS, Option
from rhobar.messages import flag_of, named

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
    return _value(_PARSERS.get(name, values.number), row.metavar, row.help)


MODEL: Flags = {name: _from_table(name, row) for name, row in OPTIONS.items() if row.is_of_model}
APPARATUS: Flags = {name: MODEL[name] for name in options.APPARATUS}
SAMPLING: Flags = {
    name: _from_table(name, row) for name, row in OPTIONS.items() if name not in MODEL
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
    "retardances": _value(values.numbers, "DEGREES", "true ones, as half,quarter for each party"),
    "bit_order": _choice(("big", "little"), "of the outcomes in JSON counts"),
    "conf": _value(str, "FILE", "the conf file of Kwiat text or JSON"),
    "singles_order": _value(str, "ORDER", "of Kwiat text, as A0,A1,B0,B1"),
    "scale": _value(float, "N", "for averages, the number of repeats"),
    "time": _value(values.named_numbers, "SECONDS", "one for all rows, one a row, or ZZ=2,ZX=1"),
    "intensity": _value(values.named_numbers, "VALUES", "the source's, relative, in each row"),
    "pairs": _value(values.named_numbers, "VALUES", "the known number emitted in each row"),
    "dark_rates": _value(values.numbers, "VALUES", "known counts a second, as A0,A1,B0,B1"),
    "window": _value(values.numbers, "SECONDS", "the full width of the coincidence window"),
    "crosstalk": _value(values.numbers, "MATRICES", "one a party, or one joint; [recorded][true]"),
    "readout": _value(values.numbers, "MATRICES", "a calibration's raw counts, laid out likewise"),
    "accidentals": _value(values.named_numbers, "COUNTS", "measured in a delayed window, by row"),
    "dead_time": _value(values.numbers, "SECONDS", "one for all detectors, or as A0,A1,B0,B1"),
}
# Where there is an estimate, its flag of this name serves.
CALIBRATION: Flags = {"efficiencies": _value(values.numbers, "VALUES", "known, as A0,A1,B0,B1")}


def add(parser: ArgumentParser, title: str, flags: Flags) -> None:
    group = parser.add_argument_group(title)
    for name, details in flags.items():
        group.add_argument(flag_of(name), dest=name, default=SUPPRESS, **details)


def keywords(given: Namespace, *groups: Flags) -> dict[str, Any]:
    """The flags of these groups that were given, as keyword arguments."""
    found = {name: getattr(given, name) for flags in groups for name in flags if name in given}
    if "bases" in found:
        found["bases"] = dict(given.bases)
        if len(found["bases"]) < len(given.bases):
            raise InputError(named("bases") + ": a label is given twice")
    return found
