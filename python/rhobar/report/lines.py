"""Columns and paragraphs of plain text."""

import textwrap
from collections.abc import Callable, Iterable, Sequence

from rhobar.terminal import printable

_WIDTH = 100


def columns(
    rows: Sequence[Sequence[str]], justify: Callable[..., str] = str.ljust, gap: int = 3
) -> list[str]:
    """Rows of equal length, as lines in which the cells align."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [(" " * gap).join(map(justify, row, widths)).rstrip() for row in cells]


def paragraphs(rows: Iterable[tuple[str, str]], indent: int) -> list[str]:
    return [
        textwrap.fill(
            printable(text).replace(" ± ", "\0±\0"),  # A figure stays on one line.
            _WIDTH,
            initial_indent=f"{title} ".ljust(indent) if title else " " * indent,
            subsequent_indent=" " * indent,
            break_on_hyphens=False,
            break_long_words=False,
        ).replace("\0", " ")
        for title, text in rows
    ]
