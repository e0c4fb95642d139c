"""A posterior as one self-contained page, and as a compact view for notebooks."""

import base64
import io
import os
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

from rhobar import plot
from rhobar.experiment.process import subject_of
from rhobar.output_files import OutputKind, as_path, check_suffix, start_of, write_output
from rhobar.posterior import BasePosterior, Posterior, ProcessPosterior
from rhobar.posterior.shown import shown
from rhobar.report import content, html_tables
from rhobar.report.command import how_to_repeat
from rhobar.report.html_markup import Markup, folded, join, table, tag, void
from rhobar.report.methods import latex_lines, methods
from rhobar.report.targets import Target, chosen_target

_DPI = 170
_LARGEST_AS_BARS = 16
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def html_page(
    post: BasePosterior, target: object = None, reword: Callable[[str], str] = str
) -> str:
    """The whole report. It has no scripts and loads nothing; without matplotlib, no figures.

    Parameters
    ----------
    post : Posterior or ProcessPosterior
    target : optional
        What to compare with. By default the nearest named state or gate, if one is near.
    reword : callable
        Applied to remedies and notes, which name options as Python spells them.
    """
    chosen = chosen_target(post, target)
    figures, subject = _Figures(), subject_of(post.data).capitalize()
    sections: dict[str, list[str]] = {
        "Result": [html_tables.answer(post, chosen, reword)],
        "Error budget": [html_tables.budget(post, chosen)],
        "From a plain fit to the quotes": [html_tables.corrections(post, chosen)],
        "Checks": [html_tables.verdicts(post, chosen, reword)],
        subject: _state(post, chosen, figures),
        "Imperfections": [html_tables.imperfections(post)],
        "Apparatus": _apparatus(post, figures),
        "Residuals and chains": _checks(post, figures),
        "Conventions": [table((), [(a, reword(b)) for a, b in content.conventions(post)], "facts")],
        "For a paper": [
            tag("p", methods(post, chosen)),
            tag("pre", "\n".join(latex_lines(post, chosen))),
        ],
        "To repeat this run": [
            tag("pre", reword(how_to_repeat(post, chosen))),
            table((), content.provenance(post), "facts"),
        ],
    }
    if figures.failure:
        sections[subject].insert(0, tag("p", f"This page has no figures. {figures.failure}"))
    title = f"{subject} estimate" + f": {post.data.name}" * bool(post.data.name)
    head = join(
        void("meta", charset="utf-8"),
        void("meta", name="viewport", content="width=device-width, initial-scale=1"),
        void("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("title", title),
        _style("html_shared.css", "html_page.css"),
    )
    body = tag(
        "main",
        tag("h1", title),
        tag("p", _extent(post)),
        *(
            tag("section", tag("h2", name), *parts)
            for name, parts in sections.items()
            if any(parts)
        ),
        class_="rhobar",
    )
    return f"<!DOCTYPE html>\n{tag('html', tag('head', head), tag('body', body), lang='en')}\n"


def _is_page(path: Path) -> bool:
    start = start_of(path, 2**16)
    return (
        start.startswith(b'<!DOCTYPE html>\n<html lang="en"><head>')
        and b'<main class="rhobar">' in start
    )


PAGE = OutputKind("a report", (".html", ".htm"), _is_page)


def write_report(
    post: BasePosterior,
    path: str | os.PathLike[str],
    target: object = None,
    reword: Callable[[str], str] = str,
    force: bool = False,
) -> None:
    """Write `html_page` to a file in one step, so that a failure leaves an old one as it was."""
    check_suffix("report", as_path(path), PAGE.suffixes)
    write_output(path, PAGE, lambda: html_page(post, target, reword).encode(), force)


def html_fragment(post: BasePosterior) -> str:
    """The verdict and the quotes, with the rest folded away, in the colours of the page around."""
    rows = content.conventions(post) + content.provenance(post)
    target = chosen_target(post)
    view = tag(
        "div",
        _style("html_shared.css"),
        tag("p", tag("b", post.data.name or "Posterior"), " · ", _extent(post)),
        html_tables.answer(post, target),
        folded("Error budget", html_tables.budget(post, target)),
        folded("Checks", html_tables.verdicts(post, target), html_tables.imperfections(post)),
        folded(subject_of(post.data).capitalize(), html_tables.state(post, in_full=False)),
        folded("Apparatus", html_tables.apparatus(post)),
        folded("Conventions, seed and versions", table((), rows, "facts")),
        # MathJax 2 and 3 would otherwise typeset a label that holds dollar signs.
        class_="rhobar tex2jax_ignore mathjax_ignore",
    )
    return str(view)


class _Figures:
    """Draws plots into the page, and remembers why if it cannot."""

    failure = ""

    def __call__(self, caption: str, draw: Callable[..., Any], *args: Any, **options: Any) -> str:
        try:
            figure = draw(*args, **options)
        except ImportError as error:
            self.failure = str(error)
            return ""
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=_DPI, metadata={"Software": None})
        source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
        image = void("img", src=source, alt=caption, width=f"{116 * figure.get_figwidth():.0f}")
        return tag("figure", image, tag("figcaption", caption))


def _state(post: BasePosterior, target: Target | None, figure: _Figures) -> list[str]:
    parts, dimension, title = [], post.draws.shape[-1], f"The {shown(post).title.lower()}"
    if dimension <= _LARGEST_AS_BARS:
        caption = title + (f", against {target.label}." if target else ".")
        parts.append(figure(caption, plot.state_bars, post, target=target and target.matrix))
    if isinstance(post, Posterior) and dimension == 2:
        parts.append(figure("The draws in the Bloch ball.", plot.bloch, post))
    if dimension > 4:
        parts.append(figure(f"{title} and its uncertainty.", plot.state_map, post))
    if isinstance(post, ProcessPosterior):
        parts.append(figure("The Pauli transfer matrix.", plot.transfer_map, post))
    return [*parts, html_tables.state(post, in_full=True)]


def _apparatus(post: BasePosterior, figure: _Figures) -> list[str]:
    parts: list[str] = [html_tables.apparatus(post)]
    if post.efficiencies is not None and post.efficiencies.std.any():
        parts.append(figure("Efficiencies ± one standard deviation.", plot.efficiencies, post))
    return parts


def _checks(post: BasePosterior, figure: _Figures) -> list[str]:
    parts: list[str] = []
    if post.fit is not None:
        caption = "Each count against the model. Nearly all lie in the grey band if it fits."
        parts += [figure(caption, plot.residuals, post), html_tables.worst_counts(post)]
    caption = "Each chain has its own colour. Converged chains overlap and look like noise."
    return [*parts, figure(caption, plot.traces, post)]


def _extent(post: BasePosterior) -> str:
    return f"{content.extent(post).capitalize()}."


def _style(*names: str) -> Markup:
    folder = resources.files("rhobar.report")
    return tag("style", Markup("".join((folder / name).read_text("utf-8") for name in names)))
