"""The summary that ``print(post)`` and the command line show."""

import math
import textwrap
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from rhobar.posterior import BasePosterior, Quantity
from rhobar.posterior.shown import Shown, shown
from rhobar.report import content
from rhobar.report.apparatus import lines_of, listed_outputs
from rhobar.report.claims import claims
from rhobar.report.command import how_to_repeat
from rhobar.report.figures import measure_rows, quoted
from rhobar.report.findings import findings
from rhobar.report.methods import latex_lines, methods
from rhobar.report.targets import Target, chosen_target
from rhobar.terminal import printable
from rhobar.threads import serial_blas

_WIDTH = 100
_LARGEST_MATRIX = 4
_LISTED_ENTRIES = 12
_MARKS = {True: "ok", False: "WARNING", None: "unknown"}


@serial_blas()
def summary(
    post: BasePosterior, target: object = None, *, reword: Callable[[str], str] = str
) -> str:
    """The fidelity to quote and the measures, then the verdicts, the state and the apparatus.

    Parameters
    ----------
    post : Posterior or ProcessPosterior
    target : optional
        By default the nearest named state or gate, if one is near.
    reword : callable
        Applied to remedies and notes, which name options as Python spells them.
    """
    chosen, matrix = chosen_target(post, target), shown(post)
    heading = f"{post.data.name or 'Posterior'}: {content.extent(post)}"
    verdicts = content.verdicts(post, chosen)
    marked = [(f"{each.name:<14}{_MARKS[each.ok]}", reword(each.text)) for each in verdicts]
    closing = [(title, reword(text)) for title, text in content.conventions(post)]
    closing += [row for row in content.provenance(post) if row[0] != "Options"]
    sections = [
        [printable(heading)],
        _answer(post, chosen, content.caution(verdicts)),
        paragraphs(marked, 23),
        (_matrices if len(matrix.labels) <= _LARGEST_MATRIX else _largest_entries)(matrix),
        paragraphs(findings(post, chosen and chosen.state), 16),
        paragraphs(_apparatus(post), 14),
        # The command stays on one line, so that it can be pasted.
        [*paragraphs(closing, 14), f"{'To repeat':<14}{reword(how_to_repeat(post, chosen))}"],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def for_a_paper(post: BasePosterior, target: Target | None) -> str:
    """The methods paragraph, and then LaTeX."""
    chosen = chosen_target(post, target)
    sections = [["Methods"], paragraphs([("", methods(post, chosen))], 0)]
    sections += [["LaTeX"], lines] if (lines := latex_lines(post, chosen)) else []
    return "\n\n".join(map("\n".join, sections))


def columns(rows: Sequence[Sequence[str]], justify: Callable[..., str] = str.ljust) -> list[str]:
    """Rows of equal length, as lines in which the cells align."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["   ".join(map(justify, row, widths)).rstrip() for row in cells]


def paragraphs(rows: Iterable[tuple[str, str]], indent: int) -> list[str]:
    return [
        textwrap.fill(
            printable(text).replace(" ± ", "\0±\0"),  # A figure stays on one line.
            _WIDTH,
            initial_indent=title.ljust(indent),
            subsequent_indent=" " * indent,
            break_on_hyphens=False,
            break_long_words=False,
        ).replace("\0", " ")
        for title, text in rows
    ]


def _matrices(matrix: Shown) -> list[str]:
    labels, rho, parts = (
        matrix.labels,
        matrix.values,
        (f"Re {matrix.symbol}", f"Im {matrix.symbol}"),
    )
    errors = np.stack([rho.std.real, rho.std.imag])
    # One precision keeps the columns aligned; it is that of the smallest error bar.
    decimals = -math.floor(math.log10(errors[errors > 1e-14].min(initial=0.1) / 2.95))

    def cell(mean: float, std: float) -> str:
        return f"{round(mean, decimals) + 0.0:.{decimals}f} ± {std:.{decimals}f}"

    rows = []
    for title, means, stds in zip(parts, (rho.mean.real, rho.mean.imag), errors, strict=True):
        rows.append([title, *labels])
        for i, label in enumerate(labels):
            rows.append([label, *map(cell, means[i], stds[i])])
            if title == parts[1]:
                rows[-1][i + 1] = "0"
    return [f"{matrix.title} ± one standard deviation", *columns(rows, str.rjust)]


def _largest_entries(matrix: Shown) -> list[str]:
    labels = matrix.labels
    upper = np.triu_indices(len(labels))
    largest = np.argsort(-np.abs(matrix.values.mean[upper]), kind="stable")[:_LISTED_ENTRIES]
    rows = [["Row", "Column", f"Re {matrix.symbol}", f"Im {matrix.symbol}"]]
    for i, j in np.transpose(upper)[largest]:
        entry = matrix.values.draws[:, :, i, j]
        imaginary = "0" if i == j else str(Quantity(entry.imag))
        rows.append([labels[i], labels[j], str(Quantity(entry.real)), imaginary])
    title = (
        f"{matrix.title} ± one standard deviation: the largest entries on and above the diagonal"
    )
    return [title, *columns(rows, str.rjust)]


def _answer(post: BasePosterior, chosen: Target | None, caution: str) -> list[str]:
    found = measure_rows(post, chosen)
    quote = quoted(post, chosen, found)
    rows = [[each.label, str(each.value), str(each.other or "")] for each in found]
    if quote and quote.unbiased:
        rows.insert(quote.place, [f"Unbiased {quote.name} F", str(quote.unbiased), ""])
    rows += [[each.label, each.text, ""] for each in claims(post, found)]
    if post.prior_check is not None and found[0].other is not None:
        rough = "short run" if post.prior_check.settled else "short run, not settled"
        other = f"{post.prior_check.prior} prior ({rough})"
        rows.insert(0, ["", f"{post.options.prior} prior", other])
    deviation = content.trace_distance_deviation(post)
    lines = columns([*rows, ["Trace distance deviation ΔD", f"{deviation:#.2g}", ""]])
    opening = [quote.headline, quote.reason] if quote else []
    sentences = paragraphs((("", each) for each in (*opening, caution) if each), 0)
    return [*sentences, "", *lines] if sentences else lines


def _apparatus(post: BasePosterior) -> list[tuple[str, str]]:
    return [
        ("" if k else printable(output.title) + " ", line)
        for output in listed_outputs(post)
        for k, line in enumerate(lines_of(post, output))
    ]
