"""A file that is being read, in each of the forms that a format may ask for."""

import os
import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from rhobar.io.files import read_bytes
from rhobar.io.text import decode, parse_json

# A comment may come first. JSON forbids it, and its parser is the one to say so.
_JSON_START = re.compile(r"\s*(?:(?://|#|```)[^\n]*\n\s*){0,20}(\{|\[\s*\{)")


class Source:
    """`options` are those of `rhobar.read` that were given."""

    def __init__(self, path: str | os.PathLike[str], options: Mapping[str, Any]) -> None:
        self.content = read_bytes(path)
        self.path, self.name, self.options = path, os.path.basename(path), options

    @cached_property
    def text(self) -> str:
        return decode(self.content, self.name, self.options.get("encoding"))

    @cached_property
    def json(self) -> Any:
        """The parsed object or list, or None if the text does not start as one."""
        return parse_json(self.text, self.name) if _JSON_START.match(self.text) else None

    def given(self, *names: str) -> dict[str, Any]:
        """Those of these options that were given."""
        return {name: self.options[name] for name in names if name in self.options}
