"""The tables that the page and the notebook's view share."""

import itertools
from collections.abc import Callable

import numpy as np

from rhobar.experiment.axes import ALL_SETTINGS, BY_SETTING
from rhobar.messages import format_with_error
from rhobar.posterior import BasePosterior, Quantity
from rhobar.posterior.shown import shown
from rhobar.records.outputs import Output
from rhobar.report import content, steps
from rhobar.report.apparatus import labels_of, lines_of, listed_outputs
from rhobar.report.claims import claims
from rhobar.report.figures import budget_tables, figures, interval_text
from rhobar.report.findings import findings, in_findings
from rhobar.report.html_markup import Markup, folded, join, table, tag
from rhobar.report.targets import Target
from rhobar.report.verdict import opening

_STATES = {True: ("passed", "✓ Passed"), False: ("doubt", "✗ Doubt"), None: ("open", "? Unknown")}
_MOST_ROWS = 12  # before a table is folded away
_LARGEST_IN_VIEW = 4
_LARGEST_IN_FULL = 64


def verdicts(
    post: BasePosterior, target: Target | None, reword: Callable[[str], str] = str
) -> Markup:
    items = []
    for verdict in content.verdicts(post, target):
        kind, word = _STATES[verdict.ok]
        parts = tag("b", verdict.name), " ", tag("b", word), " ", tag("span", reword(verdict.text))
        items.append(tag("div", *parts, class_=f"rhobar-verdict rhobar-{kind}"))
    return join(*items)


def answer(
    post: BasePosterior, target: Target | None, reword: Callable[[str], str] = str
) -> Markup:
    """The verdict, any other warning, and the quotes."""
    found = figures(post, target)
    word, text, warnings = opening(post, target, found, content.verdicts(post, target))
    rows = [
        [
            each.label,
            _minus(each.text).replace("± ", "±\xa0"),
            _minus(interval_text(each.value)) if each.value else "",
        ]
        for each in found.values()
    ]
    rows += [[each.label, each.text, ""] for each in claims(post).values()]
    rows.append(
        ["Trace distance deviation ΔD", f"{content.trace_distance_deviation(post):.2g}", ""]
    )
    kind = "doubt" if word == "unreliable" else "passed"
    return join(
        tag(
            "div",
            tag("b", f"Verdict: {word}"),
            " ",
            tag("span", reword(text)),
            class_=f"rhobar-opening rhobar-{kind}",
        ),
        *(tag("p", "Warning: ", reword(each), class_="rhobar-caution") for each in warnings),
        table(["", "Quote", "90% interval"], rows, "numbers"),
    )


def budget(post: BasePosterior, target: Target | None) -> Markup:
    return join(
        *(table(head, rows, "numbers") for head, *rows in budget_tables(figures(post, target)))
    )


def corrections(post: BasePosterior, target: Target | None) -> Markup:
    if not (rows := steps.step_table(post, target, figures(post, target))):
        return Markup()
    return join(table(rows[0], rows[1:], "numbers"), tag("p", steps.CAPTION))


def state(post: BasePosterior, *, in_full: bool) -> Markup:
    """A small matrix whole. Of a large one the largest entries, and on request the rest."""
    _, symbol, names, values = shown(post)
    mean, std = values.mean, values.std

    def whole() -> Markup:
        parts = {f"Re\xa0{symbol}": (mean.real, std.real), f"Im\xa0{symbol}": (mean.imag, std.imag)}
        tables = []
        for title, part in parts.items():
            rows = zip(names, *part, strict=True)
            cells = ([name, *map(_number, means, stds)] for name, means, stds in rows)
            tables.append(table([title, *names], cells, "numbers"))
        return join(*tables)

    if len(mean) <= _LARGEST_IN_VIEW:
        return whole()
    upper = np.transpose(np.triu_indices(len(mean)))
    largest = upper[np.argsort(-np.abs(mean[tuple(upper.T)]), kind="stable")[:8]]
    rows = [
        [
            f"{symbol}[{names[i]},\xa0{names[j]}]",
            _number(mean[i, j].real, std[i, j].real),
            _number(mean[i, j].imag, std[i, j].imag),
        ]
        for i, j in largest
    ]
    rest = folded("Every entry", whole()) if in_full and len(mean) <= _LARGEST_IN_FULL else ""
    return join(table(["Largest entries", "Real", "Imaginary"], rows, "numbers"), rest)


def apparatus(post: BasePosterior) -> Markup:
    """Every named output."""
    equal = tag("p", "The model takes the efficiencies as equal.")
    parts = (_output(post, each) for each in listed_outputs(post))
    return join(equal if post.efficiencies is None else "", *parts)


def imperfections(post: BasePosterior) -> Markup:
    """The findings in words, and then every error of each term, folded away."""
    rows = findings(post)
    parts = [table((), rows, "facts")] if rows else []
    names = in_findings(post)
    for output in (each for each in post.outputs if each.name in names and len(each.axes) == 1):
        errors = Quantity(post.apparatus[output.name])
        cells = zip(*labels_of(post, output), map(_number, errors.mean, errors.std), strict=True)
        header = [output.axes[0].capitalize(), ", ".join(filter(None, (output.unit, output.note)))]
        parts.append(folded(output.title, table(header, cells, "numbers")))
    return join(*parts)


def _output(post: BasePosterior, output: Output) -> Markup:
    """A table whose columns are the last axis, or else a sentence."""
    if not output.axes or output.axes[-1] in BY_SETTING:
        return tag("p", f"{output.title}: {'; '.join(lines_of(post, output))}.")
    *leading, header = labels_of(post, output)
    names = [" ".join(each) for each in itertools.product(*leading)]
    if names in ([""], [ALL_SETTINGS]):
        names = ["All settings"]
    found = Quantity(post.apparatus[output.name].reshape(*post.draws.shape[:2], -1, len(header)))
    rows = zip(names, found.mean, found.std, strict=True)
    cells = ([name, *map(_number, means, stds)] for name, means, stds in rows)
    title = ", ".join(filter(None, (output.title, output.unit, output.note)))
    whole = table([title, *header], cells, "numbers")
    return (
        whole
        if len(names) <= _MOST_ROWS
        else folded(f"{output.title}: all {len(names)} rows", whole)
    )


def worst_counts(post: BasePosterior) -> Markup:
    if (fit := post.fit) is None:
        return Markup()
    rows = []
    for index in np.argsort(-np.abs(fit.residuals), axis=None)[:5]:
        at = divmod(int(index), len(fit.patterns))
        numbers = f"{fit.counts[at]:.0f}", f"{fit.expected[at]:.1f}", f"{fit.residuals[at]:+.1f}σ"
        rows.append([post.data.labels[at[0]], fit.patterns[at[1]], *map(_minus, numbers)])
    return table(["Worst counts", "Pattern", "Counted", "Expected", "Residual"], rows, "numbers")


def _minus(text: str) -> str:
    return text.replace("-", "−")


def _number(mean: float, std: float) -> str:
    """On a narrow screen it can break before the ±, and nowhere else."""
    return _minus(format_with_error(mean, std).removesuffix(" ± 0").replace("± ", "±\xa0"))
