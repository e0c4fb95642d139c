"""Builds HTML so that text is escaped unless it was made here."""

from collections.abc import Iterable, Sequence
from html import escape


class Markup(str):
    """Finished HTML."""


def join(*children: str) -> Markup:
    text = "".join(each if isinstance(each, Markup) else escape(each) for each in children)
    # A file's name can hold bytes that are not UTF-8, and arrives with lone surrogates.
    return Markup(text.encode(errors="replace").decode().replace("\0", "\ufffd"))


def void(name: str, /, **attributes: str) -> Markup:
    """An element without content. Write ``class_`` for class and ``http_equiv`` for http-equiv."""
    pairs = (
        f' {key.rstrip("_").replace("_", "-")}="{join(value)}"' for key, value in attributes.items()
    )
    return Markup(f"<{name}{''.join(pairs)}>")


def tag(name: str, /, *children: str, **attributes: str) -> Markup:
    return Markup(f"{void(name, **attributes)}{join(*children)}</{name}>")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str) -> Markup:
    """The first cell of each row names it. A wide table scrolls, so that the page need not."""
    head = tag("thead", tag("tr", *(tag("th", cell, scope="col") for cell in header)))
    body = (
        tag("tr", tag("th", name, scope="row"), *(tag("td", cell) for cell in cells))
        for name, *cells in rows
    )
    whole = tag("table", head if header else "", tag("tbody", *body), class_=f"rhobar-{kind}")
    return tag("div", whole, class_="rhobar-scroll")


def folded(title: str, *children: str) -> Markup:
    return tag("details", tag("summary", title), *children)
