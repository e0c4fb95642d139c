"""Find the conf file of a Kwiat data file, and read its settings."""

import os
from pathlib import Path

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.io.decoding.text import read_text
from rhobar.io.dialects.kwiat.literals import require_number
from rhobar.io.dialects.kwiat.statements import (
    CONF_KEYS,
    Assignment,
    Statements,
    parse_statements,
    parse_toml,
)
from rhobar.messages import Doubt, named, setting

PathLike = str | os.PathLike[str]

_ON = {"yes", "y", "true", "t", "1", "1.0"}
_OFF = {"no", "n", "false", "f", "0", "0.0"}


class Conf(Statements):
    """The settings that apply to a data file, and sentences on where they came from."""

    def place(self, key: str) -> str:
        """Where the setting was written."""
        return self.values[key].place

    def flag(self, key: str) -> bool:
        """A yes-or-no setting, off unless given."""
        if key not in self.values:
            return False
        word = str(self.values[key].value).lower()
        if word not in _ON | _OFF:
            raise InputError(
                f"{self.place(key)}: expected 'yes' or 'no' (or 1, 0, True, False), "
                f"found {brief(self.values[key].value)}"
            )
        return word in _ON

    def numbers(self, key: str) -> FloatArray | None:
        """A real number or a regular array of them; None if absent or empty."""
        if key not in self.values:
            return None
        value, place = self.values[key].value, self.place(key)
        if isinstance(value, str) and value.lower() == "none":
            return None
        parsed = require_number(value, place) if isinstance(value, str) else value
        try:
            array = np.array(parsed, dtype=complex)
        except ValueError:
            raise InputError(f"{place}: the rows of the list differ in length") from None
        if np.any(array.imag != 0):
            raise InputError(f"{place}: expected real numbers, found a complex one")
        return array.real if array.size else None


def load_conf(
    own: dict[str, Assignment], path: PathLike, given: PathLike | None, suffix: str
) -> Conf:
    """Combine a data file's `own` assignments with its conf file's, which take precedence.

    Only a data file that holds no settings looks for a conf file beside it.
    """
    conf = Conf(dict(own))
    if given is None:
        if own.keys() & CONF_KEYS:
            return conf
        given = _find_beside(Path(path), suffix, conf.notes)
        if given is None:
            return conf
    elif not isinstance(given, str | os.PathLike):
        raise InputError(
            named("conf") + f" must be the path of a Kwiat conf file, got {brief(given)}"
        )
    name = Path(given).name
    parse = parse_toml if name.lower().endswith(".toml") else parse_statements
    statements = parse(read_text(given), name)
    settings = {key: value for key, value in statements.values.items() if key in CONF_KEYS}
    if not settings and "tomoinput" in statements.values:
        raise InputError(f"{name}: expected a Kwiat conf file, found a data file")
    conf.values.update(settings)
    conf.notes += [f"Settings were read from {name}.", *statements.notes]
    return conf


def _find_beside(path: Path, suffix: str, notes: list[str]) -> Path | None:
    """Look for run_conf beside run_data or run, then for a plain conf, in any letter case."""
    stem = path.stem.lower()
    stems = []
    for word in ("conf", "config"):
        if "data" in stem:
            stems += [stem.replace("data", word), word.join(stem.rsplit("data", 1))]
        stems.append(f"{stem}_{word}")
    # The library's own export functions name the web tool's pair pythonData and Config_web.
    if stem == "pythondata":
        stems.append("config_web")
    stems += ["conf", "config"]
    try:
        beside = sorted(
            entry
            for entry in path.parent.iterdir()
            if entry.suffix.lower() == suffix and "conf" in entry.stem.lower() and entry != path
        )
    except OSError:
        beside = []
    for wanted in stems:
        for entry in beside:
            if entry.stem.lower() == wanted and entry.is_file():
                return entry
    note = "No conf file was found for this file, so the Kwiat library's defaults apply."
    if beside:
        note = Doubt(
            f"{note} To use {' or '.join(entry.name for entry in beside[:3])}, pass "
            + setting("conf", str(beside[0]))
            + "."
        )
    notes.append(note)
    return None
