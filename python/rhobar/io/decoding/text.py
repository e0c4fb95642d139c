"""Bytes as text, and text as the tree of JSON, TOML or a printed dict. Nothing is evaluated."""

import codecs
import json
import os
import re
import stat
import sys
from typing import Any

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.experiment.limits import MAX_FILE_BYTES, MAX_JSON_DEPTH
from rhobar.messages import named, the_option

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The closing quote is optional, so that an unclosed string is scanned once and not from each quote.
_JSON_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?', re.DOTALL)
_MOST_TITLE = 2000  # characters above the first dict
_START = re.compile(
    r"^[ \t]*(?:\w{1,40} ?= ?)?(?=\[?\s*(?:\w{1,20}\()?\{\s*"
    r"(?:'[^'\n]{1,60}'|\"[^\"\n]{1,60}\"|[0-9]+) ?:)",
    re.MULTILINE,
)
_TOKEN = re.compile(
    r"""(?P<json>"(?:[^"\\\n]|\\.)*")|'(?P<text>[^'\\\n]*)'|(?<![\w.])(?P<key>[0-9]+)(?= ?:)"""
    r"|(?:Counter|Counts|(?:np\.)?(?:array|u?int[0-9]+|float[0-9]+|str_))\(|(?P<comma>,)(?=\s{0,200}[]}])"
    r"|(?P<word>True|False|None)|(?P<bracket>[][{}()])"
)
# A comment may come first. JSON forbids it, and its parser is the one to say so.
_JSON_START = re.compile(r"\s*(?:(?://|#|```)[^\n]*\n\s*){0,20}(\{|\[\s*\{)")
_WORDS = {"True": "true", "False": "false", "None": "null"}


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """A file's text, with no byte-order mark and with every line ended by a line feed."""
    return decode(read_bytes(path), os.path.basename(path), encoding)


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    chosen = encoding or encoding_of(content)
    try:
        text = content.decode(chosen, "strict" if encoding or chosen != "cp1252" else "replace")
    except UnicodeError as error:
        raise InputError(
            f"{name}: not valid {chosen} at byte {getattr(error, 'start', 0)}; "
            "name the right one with " + the_option("encoding")
        ) from None
    except (LookupError, TypeError, ValueError):
        raise InputError(
            named("encoding") + f": {brief(encoding)} is not a known text encoding"
        ) from None
    if "\0" in text:
        raise InputError(
            f"{name}: not a text file (it holds zero bytes); if it is, use "
            + the_option("encoding")
        )
    # Old DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(content: bytes) -> str:
    """By a byte-order mark, or UTF-8, or else Windows-1252.

    Counts and labels are ASCII, which the legacy code pages share, so the last guess can garble
    only titles and a lab's own column names.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each ASCII character.
    even, odd = content[:4096:2], content[1:4096:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return "utf-8" if content.decode(errors="ignore").encode() == content else "cp1252"


def parse_json(text: str, name: str) -> Any:
    """Parse JSON, refusing deep nesting and repeated keys, of which all but one would be lost."""
    depth = 0
    for bracket in re.sub(r"[^\[\]{}]+", "", _JSON_STRING.sub("", text)):
        depth += 1 if bracket in "[{" else -1
        if depth > MAX_JSON_DEPTH:
            raise InputError(f"{name}: nested deeper than the limit of {MAX_JSON_DEPTH} levels")
        if depth < 0:
            break  # the parser names the place

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if key in result:
                raise InputError(f"{name}: the key {brief(key)} appears twice in one object")
            result[key] = value
        return result

    def whole(digits: str) -> int:
        if len(digits) > 100:  # conversion takes quadratic time
            raise InputError(f"{name}: a number has {len(digits)} digits; the limit is 100")
        return int(digits)

    try:
        return json.loads(text, object_pairs_hook=unique, parse_int=whole)
    except json.JSONDecodeError as error:
        cause, rest = error.msg, text[error.pos :]
        if rest.startswith(("//", "/*", "#", "```")):
            cause = "remove the comment or code fence"
        elif rest.startswith(("}", "]")) and text[: error.pos].rstrip().endswith(","):
            cause = "remove the trailing comma before this bracket"
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno}: not valid JSON: {cause}"
        ) from None


def toml_tree(text: str) -> dict[str, Any]:
    """Raises `ValueError` for bad TOML, and `RecursionError` for too deep a nesting."""
    return tomllib.loads(text)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A file's content, if it is within the size limit."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, got {brief(path)}")
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise InputError("it is a folder")
        content = b""
        if status.st_size <= MAX_FILE_BYTES:
            with open(path, "rb") as file:
                # A pipe reports no size.
                content = file.read((status.st_size or MAX_FILE_BYTES) + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{os.fspath(path)}: cannot be read: {cause}") from None
    check_bytes(os.fspath(path), max(status.st_size, len(content)))
    return content


def check_bytes(name: str, size: int, cause: str = "larger") -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{name}: {cause} than the limit of {MAX_FILE_BYTES >> 20} MiB")


def text_tree(text: str, name: str) -> Any:
    """JSON, or what `printed_tree` finds."""
    starts_as_json = _JSON_START.match(text)
    try:
        if starts_as_json or re.match(r"\s*\[", text):
            return parse_json(text, name)
    except InputError:
        # Faults of a file that is JSON by its quotes are named as JSON's.
        tree = printed_tree(text, name)
        is_json = '{"' in "".join(text[:200].split())
        if starts_as_json and (tree is None or (is_json and not isinstance(tree, list))):
            raise
        return tree
    return printed_tree(text, name)


def printed_tree(text: str, name: str) -> Any:
    """The one value in `text`, or a list of those that follow each other. None if it has none."""
    start = _START.search(text[:_MOST_TITLE])
    if start is None:
        return None
    closers: list[str] = []

    def translated(token: re.Match[str]) -> str:
        if (quoted := token["key"] or token["text"]) is not None:
            return json.dumps(quoted)
        if token["json"] or token["word"] or token["comma"]:
            return token["json"] or _WORDS.get(token[0], "")
        if token[0][-1] in "[{(":
            opening = token[0].replace("(", "[") if token["bracket"] else ""
            closers.append({"[": "]", "{": "}", "": ""}[opening])
            return opening
        return (closers.pop() if closers else token[0]) + "," * (not closers)

    # Blank lines stand for the title, so that an error names the right line.
    body = "\n" * text.count("\n", 0, start.end()) + _TOKEN.sub(translated, text[start.end() :])
    try:
        values = parse_json(f"[{body.rstrip().removesuffix(',')}]", name)
    except InputError:
        return None
    title = text[: start.start()].split("\n")
    tree = values[0] if len(values) == 1 else values
    return {"title": title, "counts": tree} if any(title) else tree
