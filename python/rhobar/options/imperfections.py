"""The option `imperfections`, which names faults and may give their sizes."""

from collections.abc import Mapping
from typing import Any

from rhobar.arguments import choice, positive, refusal
from rhobar.faults import NAMEABLE

AUTO, NONE = "auto", "none"
_SMALLEST_SIZE, _LARGEST_SIZE = 1e-12, 1.0


def checked_imperfections(option: str, value: Any) -> str | list[str] | dict[str, float | None]:
    """One of "auto" and "none", a list of names, or a mapping to sizes and None."""
    if isinstance(value, str):
        return value if choice(option, value, (AUTO, NONE, *NAMEABLE)) not in NAMEABLE else [value]
    if not isinstance(value, Mapping | list | tuple | set | frozenset):
        raise refusal(option, "'auto', 'none', a list of names, or a mapping to sizes", value)
    given = {choice(option, name, NAMEABLE) for name in value}
    names = [name for name in NAMEABLE if name in given]
    if not isinstance(value, Mapping):
        return names
    return {name: None if value[name] is None else _size(option, value[name]) for name in names}


def _size(option: str, value: Any) -> float:
    size = positive(option, value)
    if not _SMALLEST_SIZE <= size <= _LARGEST_SIZE:
        raise refusal(option, "a size from 1e-12 to 1, as a fraction or in radians", value)
    return size


def named_sizes(option: Any) -> dict[str, float | None]:
    """The terms that a checked option names, with None for a size that is to be inferred."""
    if isinstance(option, str):
        return {}
    return dict(option) if isinstance(option, Mapping) else dict.fromkeys(option)
