"""The settings of a conf file in TOML, the form that goes with Kwiat's JSON data."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.io.kwiat.literals import listing_of
from rhobar.io.kwiat.statements import (
    CONF_KEYS,
    Assignment,
    Statements,
    is_unrelated,
    normalised,
    parse_statements,
    setting_key,
)
from rhobar.io.text import toml_tree


def parse_toml(text: str, name: str) -> Statements:
    """Read every setting of `text`, the content of the file `name`."""
    try:
        document = toml_tree(text)
    except (ValueError, RecursionError) as error:
        with suppress(InputError):  # People write True, or leave a word unquoted.
            return parse_statements(text, name)
        raise InputError(f"{name}: not valid TOML: {error}") from None
    if not document:
        raise InputError(f"{name}: expected Kwiat settings such as do_drift_correction, found none")
    found = Statements()
    for written, value in _settings(document):
        place = f"{name}, key {brief(written)}"
        if is_unrelated(written):
            found.notes.append(
                f"The key {brief(written)} of {name} is no Kwiat setting, and was ignored."
            )
        elif (key := setting_key(written, place)) is not None:
            given = listing_of(value, place) if isinstance(value, list) else str(value).strip()
            found.add(key, written, Assignment(given, place))
    return found


def _settings(document: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """A line added at the end of a file falls into its last table, and is still meant."""
    for written, value in document.items():
        if written == "conf" and isinstance(value, dict):
            yield from value.items()
            continue
        yield written, value
        if isinstance(value, dict):
            yield from (each for each in value.items() if normalised(each[0]) in CONF_KEYS)
