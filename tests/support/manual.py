"""Runs the Python examples of a page of Markdown."""

import io
import re
import sys

EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_examples(text, name):
    """Returns (shown, printed) for each `print` whose line ends with a comment."""
    pairs, lines = [], []

    def record(*values, **options):
        printed = io.StringIO()
        print(*values, **options, file=printed)
        shown = lines[sys._getframe(1).f_lineno - 1].partition("  # ")[2]
        if shown:
            pairs.append((shown, printed.getvalue().strip()))

    namespace = {"__name__": "example", "print": record}
    for block in EXAMPLE.findall(text):
        lines[:] = block.splitlines()
        exec(compile(block, name, "exec"), namespace)
    assert "rhobar" in namespace or "plot" in namespace
    return pairs
