"""What titles, comments and footers say about the counts: the kets, the bit order, or rates."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rhobar.arguments import brief
from rhobar.errors import ambiguous
from rhobar.experiment.bases import DEFAULT_CIRCULAR, circular_convention
from rhobar.io.cells.grid import Grid, Options, is_number
from rhobar.io.layout.table import Column, Table
from rhobar.messages import Doubt, the_option, to_paste

_RATES = re.compile(r"\b(rates|k?cps|k?hz|per second)\b|counts ?/ ?s", re.IGNORECASE)
_HAND = r"\b(?P<hand>r|l|rcp|lcp|rhc|lhc|right|left|circular)\b(?:[ -](?:hand\w*|circ\w*|pol\w*))*"
_DEFINES = r"[\W_]{0,3}(?:=|:|≡|\bis\b|\bmeans\b)"
# Between the two amplitudes stands i, perhaps with a norm, and with its sign before it.
_NORM = r"(?:1 ?/ ?)?(?:sqrt|√)[ ({]*2[ )}]*|0?[.,]70?7\d*"
_FIRST = r"(?:[h0][^a-z=+-]{0,4}?(?P<sign>[+-])|1[ ,;]+(?P<entry>[+-]?))"
_KET = r"[^a-z=]{0,12}?" + _FIRST + r" ?1? ?\*? ?[ij](?![a-uw-z])"
_STATEMENT = re.compile(_HAND + _DEFINES + _KET)
_MENTION = re.compile(_HAND + _DEFINES + r".{0,40}?(?<![a-z])[ij][ *|]*[hv]?(?![a-z])")
_DIAGONAL = re.compile(
    r"\b(?P<name>[da])" + _DEFINES + r"[^a-z=]{0,12}h[^a-z=+-]{0,4}(?P<sign>[+-])\W{0,3}v"
)
_BIT_ORDER = re.compile(r"(?i)little.?endian|(bit.?order|endian\w*)\W{1,5}little")
_LONGEST = 2000


def without_statements(grid: Grid) -> tuple[Grid, list[str]]:
    """The grid without rows that only define R, and all text that may define it."""
    texts, rows = [*grid.remarks, *grid.titles], []
    for row in grid.rows:
        text = " ".join(row.cells)[:_LONGEST]
        if _BIT_ORDER.search(text):
            texts.append(text.strip())
        elif ("=" in text or "i" in text or "j" in text) and _is_definition(_plain(text)):
            texts.append(text.strip())
            if sum(map(is_number, row.cells)) <= (grid.delimiter == " ") * 2:
                continue
        rows.append(row)
    return replace(grid, rows=rows), texts


def _is_definition(plain: str) -> bool:
    return bool(_MENTION.search(plain) or _DIAGONAL.search(plain))


def _plain(text: str) -> str:
    lowered = re.sub(r"\\(?:ket|rangle|frac|left|right)|np\.|\$", "", text[:_LONGEST].lower())
    return re.sub(_NORM, " ", lowered.replace("−", "-")).replace("/", " ").replace("  ", " ")


def stated_circular(texts: Iterable[str], options: Options, name: str, notes: list[str]) -> str:
    """The convention for R: the file's own, the option's, or the default."""
    found: dict[str, str] = {}
    unclear = None
    for text in texts:
        _check_diagonal(text, options.get("bases", {}), name)
        matches = list(_STATEMENT.finditer(_plain(text)))
        for match in matches:
            is_minus = "-" in (match["sign"], match["entry"])
            found.setdefault("H-iV" if is_minus != (match["hand"][0] == "l") else "H+iV", text)
        if not matches and _MENTION.search(_plain(text)):
            unclear = unclear or text
    given = circular_convention(options["circular"]) if "circular" in options else None
    if given is None and len(found) > 1:
        raise ambiguous(
            f"{name}: {' and '.join(map(brief, found.values()))} define R in opposite ways; "
            "choose with " + to_paste("circular", *found)
        )
    if given and found and given not in found:
        ((stated, text),) = found.items()
        cause = f"says {brief(text)}, but " + the_option("circular") + f" says R = {given}"
        if "rows" not in options:
            raise ambiguous(
                f"{name}: the file "
                + cause
                + "; use "
                + to_paste("circular", stated)
                + ", or choose the lines to which that does not apply with "
                + the_option("rows")
            )
        notes.append(Doubt("The file " + cause + ", which was used."))
    elif found and not given:
        ((given, text),) = found.items()
        notes.append(f"R is taken as the file defines it: {brief(text)}.")
    elif unclear and not given:
        notes.append(
            Doubt(
                f"The file says {brief(unclear)}, which was not understood, so R is "
                f"{DEFAULT_CIRCULAR}. State it with " + to_paste("circular", "H-iV", "H+iV") + "."
            )
        )
    return given or DEFAULT_CIRCULAR


def _check_diagonal(text: str, own: Mapping[str, Any], name: str) -> None:
    is_turned = any(each[0] + each[1] in ("d-", "a+") for each in _DIAGONAL.findall(_plain(text)))
    if is_turned and not own.keys() & {"D", "A", "d", "a"}:
        raise ambiguous(
            f"{name}: the file says {brief(text)}, but D is otherwise (H + V)/√2. To go by the "
            "file, use " + to_paste("bases", {**own, "D": "A", "A": "D"})
        )


def doubt_of_bit_order(
    texts: Iterable[str], options: Options, detectors: Sequence[int]
) -> list[str]:
    """A file that calls its bits little-endian may or may not write its labels that way too."""
    said = next(filter(_BIT_ORDER.search, texts), None)
    if said is None or options.get("bit_order") or len(detectors) < 2 or max(detectors) < 2:
        return []
    return [
        Doubt(
            f"The file says {brief(said)}, but the first digit was given to a label's first "
            "letter. Say whether that letter goes with the last digit with "
            + to_paste("bit_order", "little", "big")
            + "."
        )
    ]


def check_titles(table: Table, counts: Sequence[Column]) -> None:
    """Refuse to take as counts what a title such as "Rates in Hz" says are rates."""
    if any((each.is_stated and each.is_own) or each.name.per_second for each in counts):
        return
    grid, header, first = table.grid, table.header, table.rows[0]
    above = itertools.takewhile(lambda row: row.line < first.line and not row.file, grid.rows)
    titles = {
        " ".join(row.cells): grid.where(row)
        for row in above
        if not header or row.line != header.line
    }
    for text, where in (titles | dict.fromkeys(grid.titles, grid.name)).items():
        # With a number in it, as in "Repetition rate 80 MHz", the row speaks of something else.
        if _RATES.search(text) and not re.search("[0-9]", text):
            raise ambiguous(
                f"{where}: {brief(text.strip())} suggests rates, and error bars need "
                "counts; give each row's seconds, or 1 if these are counts, with "
                + to_paste("scale", 1)
            )
