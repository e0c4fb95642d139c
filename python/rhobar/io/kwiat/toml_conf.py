"""The settings of a conf file in TOML, the form that goes with Kwiat's JSON data."""

import sys

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.io.kwiat.literals import listing_of
from rhobar.io.kwiat.statements import Assignment, Statements, setting_key

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


def parse_toml(text: str, name: str) -> Statements:
    """Read every setting of `text`, the content of the file `name`."""
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid TOML: {error}") from None
    if not document:
        raise InputError(f"{name}: expected Kwiat settings such as do_drift_correction, found none")
    found = Statements()
    for written, value in document.items():
        place = f"{name}, key {brief(written)}"
        if (key := setting_key(written, place)) is None:
            _refuse_settings_within(value, place)
            continue
        given = listing_of(value, place) if isinstance(value, list) else str(value).strip()
        found.add(key, written, Assignment(given, place))
    return found


def _refuse_settings_within(value: object, place: str) -> None:
    """A line below a table's header belongs to that table, where the Kwiat library misses it."""
    for written in value if isinstance(value, dict) else ():
        if written.lower() in ("do_accidental_correction", "do_drift_correction"):
            raise InputError(f"{place}: {written} has no effect in this table; move it to the top")
