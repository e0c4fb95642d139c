"""CSV, TSV and space-separated text as a `Grid`."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.experiment.limits import MAX_COLUMNS
from rhobar.io.cells.grid import (
    Grid,
    Own,
    check_size,
    collect_rows,
    is_number,
    looks_like_data,
    tidy,
)
from rhobar.messages import named

# In order of preference: commas and spaces also occur inside numbers.
_DELIMITERS = "\t;,|:= "
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SAMPLE_LINES = 200
_NAME_OF_VALUE = re.compile(r"\b([^\W\d]\w{0,40})\s{0,9}=")
_LONGEST_LINE = 64 * MAX_COLUMNS
# A quoted cell, or a word with the unit that may follow it, as in: time (s)
_WORD = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^ \t]{1,12}[)\]])?)')


def text_grid(text: str, name: str, delimiter: str | None, own: Own) -> Grid:
    """Split `text` into cells, at `delimiter` or at the one that gives a table."""
    check_size(name, rows=text.count("\n"))
    lines = text.split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(f"{name}: a line is longer than the limit of {_LONGEST_LINE:,} characters")
    if declared := re.fullmatch(r'"?sep=(.)"?[,; \t]*', lines[0], re.IGNORECASE):
        lines[0] = ""
        delimiter = delimiter or declared[1]
    if (delimiter is None or declared) and (named_rows := _named_values(lines)):
        return Grid(name, collect_rows(name, named_rows), ",")
    if delimiter is None:
        delimiter = _detect(lines, own)
    chosen = _DELIMITER_NAMES.get(str(delimiter).lower(), str(delimiter))
    if len(chosen) != 1 or chosen in '"\r\n\0':
        raise InputError(
            named("delimiter")
            + f": expected one character, 'tab' or 'space', got {brief(delimiter)}"
        )
    return Grid(name, collect_rows(name, _records(lines, chosen, name, own)), chosen)


def _named_values(lines: list[str]) -> list[tuple[int, list[str]]]:
    """If most lines read "a = 1, b = 2", their values below a header of their names."""
    sample = [each[:4096] for each in lines[:_SAMPLE_LINES] if each.strip() and each[0] != "#"]
    names = Counter(tuple(name for name, _ in _pairs(each)) for each in sample).most_common(1)
    if not names or len(names[0][0]) < 2 or names[0][1] < max(len(sample) / 2, 2):
        return []
    rows: list[tuple[int, list[str]]] = []
    header, has_header = list(names[0][0]), False
    for number, line in enumerate(lines, start=1):
        pairs = _pairs(line)
        if not dict(pairs).keys() & set(header) or (len(pairs) == 1 and line.count(",") == 0):
            rows.append((number, [line.strip(",; \t")]))
            continue
        # A row that lacks a value must not pass for text.
        rows += [(number - 1, header)] * (not has_header)
        has_header = True
        is_whole = [name for name, _ in pairs] == header
        values = [value for _, value in pairs] if is_whole else map(dict(pairs).get, header)
        rows.append((number, [each or "" for each in values]))
    return rows


def _pairs(line: str) -> list[tuple[str, str]]:
    _, *parts = [""] if line.startswith("#") else _NAME_OF_VALUE.split(line)
    return [
        (name.lower(), value.strip().strip(',;"').strip())
        for name, value in zip(parts[::2], parts[1::2], strict=True)
    ]


def _detect(lines: list[str], own: Own) -> str:
    with_digits = (line for line in lines if re.search("[0-9]", line) and line[0] != "#")
    # Counts by outcome are one cell, whatever they hold.
    sample = [
        re.sub(r"\{.*?(\}|$)", "0", line[:4096])
        for line in itertools.islice(with_digits, _SAMPLE_LINES)
    ]
    scores = [
        sum(_is_table_row(line, each, own) for line in sample if each in line)
        for each in _DELIMITERS
    ]
    for delimiter, score in zip(_DELIMITERS, scores, strict=True):
        if score > max(scores) / 2:
            return delimiter
    # No line holds data. The split only serves to word the refusal.
    return next((each for each in _DELIMITERS if any(each in line for line in lines)), ",")


def _is_table_row(line: str, delimiter: str, own: Own) -> bool:
    cells = [tidy(cell) for cell in _split(line, delimiter)[:64]]
    numbers = sum(is_number(cell.removesuffix("°").removesuffix("deg")) for cell in cells)
    is_angles = delimiter not in ":=" and numbers >= max(2, sum(map(bool, cells)) / 2)
    return is_angles or looks_like_data(cells, own)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter != " ":
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    words = [quoted or bare for quoted, bare in _WORD.findall(line)]
    if words and words[0] in ("#", "%", "//"):  # keep a commented header above its columns
        return ["".join(words[:2]), *words[2:]]
    return list(itertools.takewhile(lambda word: word != "#", words))


def _records(
    lines: list[str], delimiter: str, name: str, own: Own
) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        yield from enumerate((_split(line, " ") for line in lines), start=1)
        return
    # A quotation mark in a comment must not open a cell.
    source = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    reader = csv.reader(
        (f"{line}\n" for line in source), delimiter=delimiter, skipinitialspace=True
    )
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and _swallows_rows(cells, delimiter, own):
                raise csv.Error
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {start}: a quotation mark is not closed, or a cell is far too long"
        ) from None


def _swallows_rows(cells: list[str], delimiter: str, own: Own) -> bool:
    """Whether a cell of several lines holds rows of the table, as after a stray quotation mark."""
    lines = (line for cell in cells if "\n" in cell for line in cell.split("\n"))
    return any(_is_table_row(line[:4096].replace('"', ""), delimiter, own) for line in lines)
