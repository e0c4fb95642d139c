"""The summary that ``print(post)`` and the command line show."""

from collections.abc import Callable

from rhobar.messages import Message
from rhobar.posterior import BasePosterior
from rhobar.report import content, steps
from rhobar.report.apparatus import lines_of, listed_outputs
from rhobar.report.claims import claims
from rhobar.report.command import how_to_repeat
from rhobar.report.figures import Figure, budget_tables, budget_text, chief, figures, untested_text
from rhobar.report.findings import fault_sentences, findings
from rhobar.report.lines import columns, paragraphs
from rhobar.report.methods import latex_lines, methods
from rhobar.report.state_text import state_lines
from rhobar.report.targets import Target, chosen_target
from rhobar.report.verdict import opening
from rhobar.terminal import printable
from rhobar.threads import serial_blas

_MOST_LINES = 35  # Notes take what room the rest leaves.
_MARKS = {True: "ok", False: "WARNING", None: "unknown"}
_FULL = Message("summary(full=True)", "--full")
# The claims, and the measures beside which they stand, the best first.
_BESIDE = {
    "probability_entangled": ("concurrence", "negativity"),
    "probability_chsh_violation": ("measured_chsh", "chsh"),
}


@serial_blas()
def summary(
    post: BasePosterior,
    target: object = None,
    *,
    full: bool = False,
    reword: Callable[[str], str] = str,
) -> str:
    """The verdict, the quotes, the state, and the corrections in force.

    Parameters
    ----------
    post : Posterior or ProcessPosterior
    target : optional
        By default the nearest named state or gate, if one is near.
    full : bool
        Adds every check and error budget, the apparatus, the conventions and the provenance.
    reword : callable
        Applied to remedies and notes, which name options as Python spells them.
    """
    chosen = chosen_target(post, target)
    found, checks = figures(post, chosen), content.verdicts(post, chosen)
    word, text, warnings = opening(post, chosen, found, checks)
    verdict = [("", f"Verdict: {word}. {reword(text)}")]
    verdict += [("", f"WARNING: {reword(each)}") for each in warnings]
    heading = printable(f"{post.data.name or 'Posterior'}: {content.extent(post)}")
    sections = [paragraphs(verdict, 0), [heading, *(_all if full else _brief)(post, found)]]
    closing = [(title, reword(text)) for title, text in content.conventions(post)]
    if not full:
        sections.append(_remarks(found, closing))
        sections.insert(-1, state_lines(post, _room(sections) - 2))
        sections[-1] += _notes(post, closing, _room(sections), reword)
        return _text_of(sections)
    marked = [(f"{each.name:<14}{_MARKS[each.ok]}", reword(each.text)) for each in checks]
    closing += [row for row in content.provenance(post) if row[0] != "Options"]
    sections += [
        *(columns(table) for table in budget_tables(found)),
        paragraphs(marked, 23),
        state_lines(post),
        paragraphs(findings(post), 16),
        paragraphs(_apparatus(post), 14),
        # The command stays on one line, so that it can be pasted.
        [*paragraphs(closing, 14), f"{'To repeat':<14}{reword(how_to_repeat(post, chosen))}"],
    ]
    return _text_of(sections)


@serial_blas()
def for_a_paper(post: BasePosterior, target: Target | None) -> str:
    """The methods paragraph, the table of corrections, and then LaTeX."""
    chosen = chosen_target(post, target)
    sections = [["Methods"], paragraphs([("", methods(post, chosen))], 0)]
    if table := steps.step_table(post, chosen, figures(post, chosen)):
        sections += [["Corrections"], columns(table), paragraphs([("", steps.CAPTION)], 0)]
    sections += [["LaTeX"], latex_lines(post, chosen)]
    return _text_of(sections)


def _text_of(sections: list[list[str]]) -> str:
    return "\n\n".join("\n".join(lines) for lines in sections if lines)


def _room(sections: list[list[str]]) -> int:
    return _MOST_LINES - len(_text_of(sections).splitlines())


def _all(post: BasePosterior, found: dict[str, Figure]) -> list[str]:
    rows = [[each.label, each.text] for each in found.values()]
    rows += [[each.label, each.text] for each in claims(post).values()]
    deviation = content.trace_distance_deviation(post)
    return columns([*rows, ["Trace distance deviation ΔD", f"{deviation:#.2g}"]])


def _brief(post: BasePosterior, found: dict[str, Figure]) -> list[str]:
    """Without what follows from the rest. A claim stands beside its measure."""
    left_out = ["root_fidelity", *["negativity"] * ("concurrence" in found)]
    rows = {key: [each.label, each.text, ""] for key, each in found.items() if key not in left_out}
    for key, claim in claims(post).items():
        beside = next(each for each in _BESIDE[key] if each in rows)
        rows[beside][2] = f"{claim.label[0].lower()}{claim.label[1:]} {claim.text}"
    visibilities = [rows.pop(key) for key in list(rows) if key.startswith("visibility")]
    if not visibilities:
        return columns(list(rows.values()))
    label = "Visibility in " + ", ".join(each[0].split()[-1] for each in visibilities)
    *lines, last = columns([*rows.values(), [label, "|", ""]])
    return [*lines, last[:-1] + ", ".join(each[1] for each in visibilities)]


def _remarks(found: dict[str, Figure], closing: list[tuple[str, str]]) -> list[str]:
    rows = [each for each in closing if each[0] == "Corrections"]
    for first in chief(found)[:1]:
        rows += [("Error bar", budget_text(first)), ("Untested", untested_text(first))]
    return paragraphs((each for each in rows if each[1]), 14)


def _notes(
    post: BasePosterior, closing: list[tuple[str, str]], room: int, reword: Callable[[str], str]
) -> list[str]:
    """Those that there is room for, and then a line that points to the rest."""
    notes = [each for each in closing if each[0] in ("Note", "Circular", "Other errors")]
    lines: list[str] = []
    left_out = 0
    for row in [*notes, *_efficiencies(post), *fault_sentences(post)]:
        more = lines + paragraphs([row], 14)
        if len("\n".join(more).splitlines()) < room:
            lines = more
        else:
            left_out += row in notes
    rest = f"{left_out} more note{'s' * (left_out > 1)}, " * bool(left_out)
    text = f"{post.seed}. " + _FULL + f" gives {rest}the checks and the apparatus."
    return [*lines, *paragraphs([("Seed", reword(text))], 14)]


def _efficiencies(post: BasePosterior) -> list[tuple[str, str]]:
    found = (each for each in listed_outputs(post) if each.name == "efficiencies")
    return [(each.title, "; ".join(lines_of(post, each)).replace("  ", " ")) for each in found]


def _apparatus(post: BasePosterior) -> list[tuple[str, str]]:
    return [
        ("" if k else printable(output.title), line)
        for output in listed_outputs(post)
        for k, line in enumerate(lines_of(post, output))
    ]
