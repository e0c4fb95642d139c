"""Dicts as Python prints them, and JSON with an object on each line. Nothing is evaluated."""

import json
import re
from typing import Any

from rhobar.errors import InputError
from rhobar.io.decoding.text import parse_json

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
