"""Split a Kwiat data, conf or eval file into its assignments, in every dialect.

`conf['Window'] = 3`, the web tool's `conf.window=3;` and a bare `window = 3` differ only in
spelling.
"""

import difflib
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.io.decoding.text import toml_tree
from rhobar.io.dialects.kwiat.literals import Listing, listing_of, parse_list

DATA_KEYS = frozenset({"tomoinput", "intensity"})
CONF_KEYS = frozenset(
    {"nqubits", "ndetectors", "crosstalk", "efficiency", "window"}
    | {"doaccidentalcorrection", "dodriftcorrection"}
)
# These steer the Kwiat library's optimiser and report, and say nothing about the experiment.
_UNUSED_KEYS = frozenset(
    {"bellstate", "getbellsettings", "doerrorestimation", "usederivative", "nmeasurementsperqubit"}
    | {"rhostart", "startingmatrix", "method", "beta"}
    | {"minimizerkwargs", "ftol", "xtol", "gtol", "maxfev"}
)
_ALIASES = {"ctalk": "crosstalk", "intensities": "intensity"}

_GAP = r"[^\S\n]{0,80}"
_QUOTES = "'\"‘’“”"
_TARGET = (
    rf"conf{_GAP}\[{_GAP}[{_QUOTES}]{_GAP}(\w{{1,60}}){_GAP}[{_QUOTES}]{_GAP}\]"
    r"|conf\.(\w{1,60})"
)
_ASSIGNMENT = re.compile(
    rf"(?:{_TARGET}|[{_QUOTES}]?(\w{{1,60}})[{_QUOTES}]?){_GAP}=[^\S\n]*", re.IGNORECASE
)
_SIGNATURE = re.compile(
    rf"^{_GAP}(?:{_TARGET}|tomo_input|do_(?:accidental|drift)_correction){_GAP}=",
    re.IGNORECASE | re.MULTILINE,
)
_COMMENT = re.compile(r"(?:#|%|//|```)[^\n]*")
_SEPARATORS = re.compile(r"[\s;]*")
_TABLE_HEADER = re.compile(r"\[minimizer_kwargs\]")  # Also in files that are not quite TOML.
_LIST_START = re.compile(r"((?:np\.|numpy\.)?(?:as)?array\s*\()?\s*(?=\[)", re.IGNORECASE)
_WRAPPER_END = re.compile(r"\s*(?:,\s*dtype\s*=\s*[\w.'\"]+\s*)?\)")
_SCALAR = re.compile(r"[^;\n]*")
_STATEMENT_END = re.compile(r"[^\S\n]*(?:,[^\S\n]*)?(?:[;\n]|\Z)")
_TRAILING_COMMA = re.compile(r"[^\S\n]*,")
_NESTING = re.compile(r"[\[\]{}();\n]")


@dataclass(frozen=True)
class Assignment:
    """A value, either a list or the bare text of a scalar, and where it was written."""

    value: Listing | str
    place: str


@dataclass
class Statements:
    """The assignments that describe the experiment, by lower-case key without underscores."""

    values: dict[str, Assignment] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, key: str, written: str, given: Assignment) -> None:
        """Record a setting, unless another spelling of it already has another value."""
        if key in self.values and self.values[key].value != given.value:
            raise InputError(
                f"{given.place}: {written} was given another value at {self.values[key].place}; "
                "keep one"
            )
        self.values[key] = given


def has_assignments(text: str) -> bool:
    """Whether some line assigns to a name that only a Kwiat file uses."""
    return _SIGNATURE.search(text) is not None


def parse_statements(text: str, name: str) -> Statements:
    """Read every assignment of `text`, the content of the file `name`."""
    text = _COMMENT.sub("", text)
    found = Statements()
    position, line, started, title_lines = 0, 1, False, 0
    while True:
        start = _end_of(_SEPARATORS, text, position)
        line += text.count("\n", position, start)
        if start == len(text):
            break
        place = f"{name}, line {line}"
        if assignment := _ASSIGNMENT.match(text, start):
            started = True
            position = _read_assignment(assignment, found, name, line)
        elif header := _TABLE_HEADER.match(text, start):
            position = header.end()
        else:
            position = _end_of(_SCALAR, text, start)
            stray = text[start:position]
            if started or "=" in stray:
                raise InputError(
                    f"{place}: expected an assignment such as tomo_input = [...] or "
                    f"conf['Window'] = 3, found {brief(stray)}. The file is not run as code; "
                    "start a comment with #"
                )
            title_lines = line
        line += text.count("\n", start, position)
    if not started:
        raise InputError(f"{name}: expected Kwiat settings such as conf['Window'] = 3, found none")
    if title_lines:
        found.notes.append(f"The text down to line {title_lines} of {name} was taken as a title.")
    return found


def normalised(written: str) -> str:
    key = written.lower().replace("_", "")
    return _ALIASES.get(key, key)


def is_unrelated(written: str) -> bool:
    """Whether a name is no setting, and no misspelling of one that describes the experiment."""
    key = normalised(written)
    is_near = difflib.get_close_matches(key, DATA_KEYS | CONF_KEYS, cutoff=0.75)
    return key not in _UNUSED_KEYS and not is_near


def setting_key(written: str, place: str) -> str | None:
    """A setting's `normalised` name, or None if it is of no use."""
    key = normalised(written)
    if key in _UNUSED_KEYS:
        return None
    if key not in DATA_KEYS | CONF_KEYS:
        raise InputError(
            f"{place}: {written!r} is not a Kwiat setting. Those that describe the experiment are "
            "tomo_input, intensity, NQubits, NDetectors, Crosstalk, Efficiency, Window, "
            "DoAccidentalCorrection and DoDriftCorrection; start a comment with #"
        )
    return key


def _end_of(pattern: re.Pattern[str], text: str, start: int) -> int:
    match = pattern.match(text, start)
    return match.end() if match else start


def _read_assignment(match: re.Match[str], found: Statements, name: str, line: int) -> int:
    """Record the assignment whose target is `match`, and return where it ends."""
    text, place = match.string, f"{name}, line {line}"
    written = match[1] or match[2] or match[3]
    if (key := setting_key(written, place)) is None:
        return _skip_value(text, match.end(), place)
    value, end = _read_value(text, match.end(), name, line)
    found.add(key, written, Assignment(value, place))
    return end


def _read_value(text: str, start: int, name: str, line: int) -> tuple[Listing | str, int]:
    opening = _LIST_START.match(text, start)
    if opening is None:
        end = _end_of(_SCALAR, text, start)
        return text[start:end].strip().removesuffix(",").strip().strip(_QUOTES).strip(), end
    first_line = line + text.count("\n", start, opening.end())
    value, end = parse_list(text, opening.end(), name, first_line)
    if opening[1]:
        end = _end_of(_WRAPPER_END, text, end)
    if not _STATEMENT_END.match(text, end):
        last_line = line + text.count("\n", start, end)
        rest = text[end : _end_of(_SCALAR, text, end)]
        raise InputError(
            f"{name}, line {last_line}: expected the line to end after the list, found "
            f"{brief(rest)}. The file is not run as code; write plain numbers"
        )
    return value, _end_of(_TRAILING_COMMA, text, end)


def _skip_value(text: str, start: int, place: str) -> int:
    """Pass over a value unread: the web tool writes an empty starting matrix as a lone `]`."""
    depth = 0
    for mark in _NESTING.finditer(text, start):
        if mark[0] in "[{(":
            depth += 1
        elif mark[0] in "]})":
            depth -= 1
        elif depth <= 0:
            return mark.start()
        elif _SIGNATURE.match(text, mark.end()):
            break
    if depth > 0:
        raise InputError(f"{place}: the bracket that opens here is never closed")
    return len(text)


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
