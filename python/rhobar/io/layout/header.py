"""Find the header and the data among titles, comments and footers."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rhobar.arguments import brief
from rhobar.errors import InputError, ambiguous
from rhobar.experiment.labels import IDLE, eigenstate_bases, how_to_name
from rhobar.io.cells.grid import Grid, Own, Row, is_number, label_names, looks_like_data, tidy
from rhobar.io.cells.headings import ANGLE_ROLES, is_unit, understand
from rhobar.messages import the_option, to_paste

USUAL_LABELS = ("HVDARL", "HVDR", "ZXY")
_SEARCH_CELLS = 20_000  # the data must start within this many cells
_ANGLE = re.compile(
    r"(?i)angle|theta|alpha|beta|[θαβ°]|(?<![a-z])(deg|rad|pol|analy[sz]er)|^[XY]$|^[hq]_?[12ab]$"
)
_SEARCH_ROWS = 1_000
_WORD = re.compile(r"[^\s_()\[\]]+")


class Layout(NamedTuple):
    header: Row | None
    body: list[Row]
    above: list[Row]


def find_layout(grid: Grid, columns: object, own: Own) -> Layout:
    """Split the rows. Whatever follows the header, bar comments and rules, is in the body."""
    rows = table_rows(grid, own)
    first = first_data_row(rows, columns, own)
    if first is None:
        has_numbers = sum(is_number(cell) for row in rows[:9] for cell in row.cells) > 3
        raise (ambiguous if has_numbers else InputError)(_why_no_data(grid, rows, own))
    at = _header_index(rows[:first], rows[first], columns, own)
    start = first if at is None else at + 1
    comments = [row for i, row in enumerate(rows) if row.is_comment and i != at]
    if comments:
        grid.notes.append(f"Comment rows skipped: {line_numbers(comments)}.")
    header = None if at is None else uncommented(rows[at])
    is_short = header and len(header.cells) == len(rows[first].cells) - 1 > 2
    if header and is_short and all(label_names(each, own) for each in header.cells):
        header = header._replace(cells=["", *header.cells])  # a grid with nothing in its corner
    return Layout(
        header,
        [row for row in rows[start:] if not row.is_comment],
        [row for row in rows[: first if at is None else at] if not row.is_comment],
    )


def table_rows(grid: Grid, own: Own) -> list[Row]:
    """The rows without ruled lines, and with any units joined to the header."""
    return _with_units([row for row in grid.rows if not _is_rule(row)], own)


def first_data_row(rows: Sequence[Row], columns: object, own: Own) -> int | None:
    """The first row with a label and a number, or with numbers below labels or plates' names."""
    has_angles = any(understand(name).role in ANGLE_ROLES for name in _mentioned(columns))
    needs_header = has_angles and isinstance(columns, Mapping) and not _by_number(columns)
    seen = 0
    for index, row in enumerate(rows):
        if (seen := seen + sum(map(bool, row.cells))) > _SEARCH_CELLS:
            break
        if not row.is_comment and not names_outcomes(row):
            numbers = sum(is_number(_without_degrees(cell)) for cell in row.cells)
            is_angles = has_angles and not needs_header and numbers >= max(2, _filled(row) / 2)
            if is_angles or (looks_like_data(row.cells, own) and not _is_heading(rows, index)):
                return index
            if index and _labels_above(rows[index - 1], row, own):
                return index
        if _filled(row) > 1:
            has_angles |= any(understand(cell).role in ANGLE_ROLES for cell in row.cells)
            needs_header &= not _uses_own_names(row, columns)
    return None


def _without_degrees(cell: str) -> str:
    return cell.removesuffix("°").removesuffix("deg").rstrip()


def _labels_above(header: Row, data: Row, own: Own) -> bool:
    """Whether three or more columns of numbers are headed by labels."""
    cells = enumerate(uncommented(header).cells)
    return sum(is_number(data.cell(k)) and bool(label_names(cell, own)) for k, cell in cells) > 2


def is_prose(row: Row, own: Own) -> bool:
    """Whether a row has a word that is not a label."""
    words = (word for cell in row.cells for word in re.findall(r"[^\W\d_]{3,}", cell))
    return any(label_names(word, own) is None for word in words)


def line_numbers(rows: Sequence[Row]) -> str:
    """The first few rows' numbers, for a note."""
    more = f" and {len(rows) - 8} more" if len(rows) > 8 else ""
    return f"line{'s' * (len(rows) > 1)} " + ", ".join(str(row.line) for row in rows[:8]) + more


def _with_units(rows: list[Row], own: Own) -> list[Row]:
    """Join a row of units to the header above it: they can turn counts into rates."""
    for index, (header, units) in enumerate(itertools.pairwise(rows[:_SEARCH_ROWS])):
        is_lone_label = _filled(units) == 1 and "-" in units.cells
        if is_lone_label and index + 2 < len(rows):
            is_lone_label = not is_number(rows[index + 2].cell(units.cells.index("-")))
        if not is_lone_label and all(map(is_unit, units.cells)) and _filled(header) > 1:
            if looks_like_data(header.cells, own) and not names_outcomes(header):
                break
            joined = [
                f"{name} ({unit})"
                if unit not in ("", "-", "counts", "cts", *_WORD.findall(name)[1:])
                else name
                for name, cell in itertools.zip_longest(header.cells, units.cells, fillvalue="")
                for unit in [cell.strip("()[] ")]
            ]
            return [*rows[:index], Row(header.line, joined), *rows[index + 2 :]]
    return rows


def _header_index(rows: Sequence[Row], data: Row, columns: object, own: Own) -> int | None:
    """The nearest row above the data that names a column, or else a row of words right above."""
    width = _filled(data)
    if rows and not any(map(is_number, rows[-1].cells)) and _labels_above(rows[-1], data, own):
        return len(rows) - 1
    for comments in (False, True):
        for index in reversed(range(len(rows))):
            row = rows[index]
            if row.is_comment != comments or not _names_columns(row, columns, own):
                continue
            if _lacks_its_counts(row, data, own) and not _uses_own_names(row, columns):
                continue
            # A title may use a column's name. A true header that does not fit is refused later.
            named = sum(bool(understand(cell).role) for cell in uncommented(row).cells)
            fits = width <= len(row.cells) and _filled(row) <= len(data.cells)
            if fits or (2 * named >= _filled(row) and named > 1) or _uses_own_names(row, columns):
                return index
    for index in reversed(range(len(rows))):
        row = rows[index]
        if not row.is_comment:
            is_words = is_prose(row, own) and not any(map(is_number, row.cells))
            is_short = _filled(row) <= width + 2 and width - 1 <= _filled(row) > 1
            above = [row.cell(k) for k, cell in enumerate(data.cells) if is_number(cell)]
            is_words |= len(above) > 1 and all(cell[:1].isalpha() for cell in above)
            return index if is_words and is_short and not _starts_with_label(row, own) else None
    return None


def _lacks_its_counts(row: Row, data: Row, own: Own) -> bool:
    """Whether a row such as "H,H,NaN" is laid out as the data are, though H can name a column."""
    labelled = [k for k, cell in enumerate(data.cells) if label_names(cell, own)]
    others = (cell for k, cell in enumerate(row.cells) if k not in labelled)
    return (
        len(labelled) > 1
        and all(label_names(row.cell(k), own) for k in labelled)
        and not any(understand(cell).role for cell in others)
    )


def _names_columns(row: Row, columns: object, own: Own) -> bool:
    if names_outcomes(row) or _uses_own_names(row, columns):
        return True
    cells = uncommented(row).cells
    roles = [understand(cell).role for cell in cells if cell and not is_number(cell)]
    if any(map(is_number, cells)):  # a column that is only numbered, among those with names
        is_named = ("label" in roles or roles.count("party") > 1) and bool(
            {"counts", "outcome"} & set(roles)
        )
        return is_named and not looks_like_data(cells, own)
    named = [
        role for role in roles if role not in ("", "party", "derived", "accidentals", "repeat")
    ]
    if _starts_with_label(row, own):  # such as "HH," with its count missing
        return bool({"counts", *ANGLE_ROLES} & set(named)) or named.count("outcome") > 1
    return bool(named) and (len(roles) > 1 or not row.cells[0])


def _starts_with_label(row: Row, own: Own) -> bool:
    return label_names(next(cell for cell in row.cells if cell), own) not in (None, [IDLE])


def names_outcomes(row: Row) -> bool:
    """Whether a row's numbers are outcomes: 00, 01, ..., or 0, 1, 10, 11 beside a column's name."""
    digits = [cell for cell in row.cells if is_number(cell)]
    if len(digits) < 2 or len(set(digits)) < len(digits):
        return False
    if set(digits) in ({"+1", "-1"}, {"1", "-1"}) and _filled(row) < 4:
        return not looks_like_data(row.cells, None)
    if not all(map(str.isdigit, digits)):
        return False
    words = [understand(cell).role for cell in row.cells if cell and not is_number(cell)]
    if "label" in words:
        return not looks_like_data(row.cells, None)
    width = max(map(len, digits))
    if width > 1 and {"0" * width, "1".zfill(width)} <= set(digits):
        return True
    if width > 7 or {int(cell) for cell in digits} != {int(f"{i:b}") for i in range(2**width)}:
        return False
    return not looks_like_data(row.cells, None) and not all(map(is_number, row.cells))


def _is_heading(rows: Sequence[Row], index: int) -> bool:
    """Whether a row such as "Run 3, sample A" is a title: only text parts it from a header."""
    if any(_names_columns(row, None, None) for row in rows[max(index - 3, 0) : index]):
        return False
    for above, row in itertools.pairwise(rows[index : index + 20]):
        if not (above.is_comment or is_prose(above, None)):
            break
        if not row.is_comment and _names_columns(row, None, None):
            return True
    return False


def _mentioned(columns: object) -> list[str]:
    if isinstance(columns, Mapping):
        columns = [*columns, *columns.values()]
    return [tidy(name) for name in columns] if isinstance(columns, list | tuple) else []


def _by_number(columns: Mapping[Any, Any]) -> bool:
    return all(str(key).isdigit() for key in columns)


def _uses_own_names(row: Row, columns: object) -> bool:
    if not isinstance(columns, Mapping) or _by_number(columns) or _filled(row) < 2:
        return False
    cells = {cell.lower() for cell in uncommented(row).cells}
    return all(cells & {tidy(name).lower() for name in pair} for pair in columns.items())


def uncommented(row: Row) -> Row:
    first = next(column for column, cell in enumerate(row.cells) if cell)
    cells = list(row.cells)
    cells[first] = cells[first].lstrip("#%/ ") or cells[first]
    return Row(row.line, cells)


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_rule(row: Row) -> bool:
    """Whether a row only draws a line. One short run of dashes could be a label."""
    if row.cells[0].startswith("```"):  # as pasted from a web page
        return True
    if any(cell and (len(cell) < 3 or cell.strip("-=_:+* ")) for cell in row.cells):
        return False
    return _filled(row) > 1 or max(map(len, row.cells)) > 7


def _why_no_data(grid: Grid, rows: Sequence[Row], own: Own) -> str:
    if not rows:
        return f"{grid.name}: it is empty"
    shown = next((row for row in rows[1:50] if any(map(is_number, row.cells))), rows[:2][-1])
    remedy = (
        "If the file has no labels, give them in the order of its counts, or as letters that stand "
        "for every combination with the first party slowest, with "
        + to_paste("labels", *[grid.labels_beside] if grid.labels_beside else USUAL_LABELS)
    )
    words = [row.cells[0] for row in rows[:_SEARCH_ROWS] if any(map(is_number, row.cells[1:]))]
    if len(words) > 2 and all(word.isalpha() and len(word) == len(words[0]) < 9 for word in words):
        remedy = how_to_name(dict.fromkeys("".join(words)), own)
    elif states := eigenstate_bases((cell for row in rows[:50] for cell in row.cells), own):
        remedy = states
    elif turned := [
        cell
        for row in rows[:20]
        for cell in row.cells
        if _ANGLE.search(cell[:40]) and cell[0].isalpha() and _filled(row) > 2
    ]:
        choices = (
            {cell: f"{kind}_{p}" for cell, p in zip(turned, "AB", strict=False)}
            for kind in ("polariser", "hwp")
        )
        remedy = f"Say what turns in {', '.join(turned[:4])} with " + to_paste("columns", *choices)
    elif not any(map(is_number, shown.cells)):
        remedy = "Another separator of cells is given with " + the_option("delimiter")
    return (
        f"{grid.name}: found no row of counts. Expected a label (one letter per party, from "
        "Z X Y or H V D A R L + -) or angles in columns named hwp_A, qwp_A, ..., and a number"
        + f"; line {shown.line} holds {brief(shown.cells)}" * (not any(map(is_number, shown.cells)))
        + ". "
        + remedy
    )
