"""Read Kwiat's text files: data, conf and eval files in each dialect, and bare rows."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.experiment.limits import MAX_PARTIES
from rhobar.io.cells import numbers
from rhobar.io.cells.grid import Grid, Row, check_size
from rhobar.io.dialects.kwiat.assemble import assemble
from rhobar.io.dialects.kwiat.conf import Conf, PathLike, load_conf
from rhobar.io.dialects.kwiat.literals import Listing, parse_number, require_number
from rhobar.io.dialects.kwiat.record import Record, normalise
from rhobar.io.dialects.kwiat.statements import has_assignments, parse_statements
from rhobar.io.grids.delimited import text_grid
from rhobar.messages import message_of, the_option

_SAMPLE_LENGTH, _SAMPLE_ROWS = 2**16, 100
# Amplitudes are written normalised or as 1, 1. Larger ones are another table's angles or counts.
_LARGEST_AMPLITUDE = 2
_REAL_PART = re.compile(r"[0-9](?:[0-9.,' ]*[0-9])?")


def is_kwiat_text(text: str) -> bool:
    """Whether `text` is a Kwiat data, conf or eval file, or Kwiat rows with no header."""
    return has_assignments(text) or is_bare_rows(text)


def read_kwiat_text(
    text: str,
    path: PathLike,
    *,
    conf: PathLike | None = None,
    singles_order: str | Sequence[str] | None = None,
    scale: float | None = None,
    decimal: str | None = None,
) -> Experiment:
    """`path` is where the file is. One with no settings looks for a conf file beside it."""
    name = os.path.basename(path)
    # Counting separators is far quicker than parsing.
    check_size(name, max(map(text.count, ",;\t")), max(map(text.count, "\n[")))
    if not has_assignments(text):
        rows, notes = parse_bare_rows(text_grid(text, name, None, None), decimal)
        own = {}
    else:
        statements = parse_statements(text, name)
        own, notes = statements.values, statements.notes
        if "tomoinput" not in own:
            raise InputError(
                f"{name}: this is a Kwiat conf file, with settings but no tomo_input; read the "
                "data file, which finds its conf file beside it or takes it from "
                + the_option("conf")
            )
        data = own["tomoinput"]
        if isinstance(data.value, str):
            raise InputError(
                f"{data.place}: expected tomo_input to be a list of rows, found "
                f"{brief(data.value)}. The file is not run as code"
            )
        rows = data.value
    record = record_rows(rows, load_conf(own, path, conf, ".txt"), name)
    record.notes += notes
    return assemble(record, singles_order=singles_order, scale=scale)


def _width(parties: int, detectors: int) -> int:
    return int(1 + parties * detectors + detectors**parties + 2 * parties)


# No two layouts have the same width, so a row tells its qubits and detectors.
LAYOUTS = {
    _width(parties, detectors): (parties, detectors)
    for parties in range(1, MAX_PARTIES + 1)
    for detectors in (1, 2)
}


def record_rows(rows: Listing, conf: Conf, name: str) -> Record:
    """Split the rows of the file `name` into their columns."""
    places = _places(rows, name)
    table = np.array(rows, dtype=complex)
    parties, detectors = _layout(table.shape[1], conf, places[0])
    first_count, first_ket = 1 + parties * detectors, table.shape[1] - 2 * parties
    kets = table[:, first_ket:].reshape(len(table), parties, 2)
    record = Record(
        name=name,
        places=places,
        kets=normalise(kets, places),
        counts=table[:, first_count:first_ket].real,
        singles=table[:, 1:first_count].real,
        time=table[:, 0].real,
        intensity=_intensity(conf, len(table)),
        conf=conf,
    )
    imaginary = table[:, :first_ket].imag
    record.refuse(imaginary != 0, imaginary, "a time or a count must have the imaginary part 0")
    return record


def _places(rows: Listing, name: str) -> list[str]:
    """Check that `rows` is a table of numbers, and say where each row stands."""
    if not rows:
        raise InputError(f"{name}, line {rows.line}: tomo_input has no rows")
    places, width = [], 0
    for number, row in enumerate(rows, start=1):
        if not isinstance(row, Listing) or any(isinstance(cell, Listing) for cell in row):
            raise InputError(
                f"{name}, line {rows.line}: expected tomo_input to be a list of rows of numbers, "
                f"as in [[1, 0, 0, 50, 1, 0, 1, 0], ...], but entry {number} is not such a row"
            )
        places.append(f"{name}, line {row.line}, row {number}")
        width = width if number > 1 else len(row)
        if len(row) != width:
            raise InputError(
                f"{places[-1]}: expected {width} numbers, as in the first row, found {len(row)}"
            )
    return places


def _layout(width: int, conf: Conf, place: str) -> tuple[int, int]:
    if width not in LAYOUTS:
        raise InputError(
            f"{place}: a row holds the time, the singles (0 if not recorded), the coincidences "
            "and each qubit's two amplitudes. That makes 5, 8, 11, ... numbers with one detector a "
            f"qubit and 7, 13, 21, ... with two, up to {MAX_PARTIES} qubits; found {width}"
        )
    parties, detectors = LAYOUTS[width]
    for key, actual in (("NQubits", parties), ("NDetectors", detectors)):
        stated = conf.numbers(key.lower())
        if stated is not None and stated.ravel().tolist() != [actual]:
            raise InputError(
                f"{conf.place(key.lower())}: {key} is {stated.flat[0]:g}, but the {width} numbers "
                f"of {place} mean {key} = {actual}; correct it, or name the right file with "
                + the_option("conf")
            )
    return parties, detectors


def _intensity(conf: Conf, rows: int) -> FloatArray:
    values = conf.numbers("intensity")
    # The library takes a lone number, -1 by default, for a steady source.
    if values is None or values.ndim == 0:
        return np.ones(rows)
    if values.shape != (rows,):
        raise InputError(
            f"{conf.place('intensity')}: expected a list of {rows} intensities, one for each row "
            f"of tomo_input, found shape {values.shape}"
        )
    return values


def is_bare_rows(text: str) -> bool:
    """Whether most rows at the start of `text` are laid out as Kwiat's, under no header."""
    with suppress(InputError):
        sample = "\n".join(text[:_SAMPLE_LENGTH].split("\n")[:_SAMPLE_ROWS])
        data = [row.cells for row in _titles_and_data(text_grid(sample, "", None, None))[1]]
        if data and any(_either_way(cell) is not None for cell in data[0]):
            return sum(map(_is_kwiat_row, data)) >= 0.8 * len(data) or _is_misshapen(data)
    return False


def parse_bare_rows(grid: Grid, decimal: object) -> tuple[Listing, list[str]]:
    """The rows as numbers, and notes on how they were read."""
    titles, data = _titles_and_data(grid)
    notes = ["The rows have no header, and were read as the Kwiat library's tomo_input."]
    notes += [f"The text down to line {row.line} was taken as a title." for row in titles[-1:]]
    parts = {part for row in data for cell in row.cells for part in _REAL_PART.findall(cell)}
    mark = numbers.given_mark(decimal) or numbers.decimal_mark([], list(parts), grid.delimiter)
    table = Listing(1)
    for row in data:
        table.append(listing := Listing(row.line))
        for column, cell in enumerate(row.cells, start=1):
            place = f"{grid.where(row)}, column {column}"
            try:
                plain = _plain(cell, mark)
            except InputError as error:
                raise InputError(f"{place}: " + message_of(error)) from None
            listing.append(require_number(plain, place))
    return table, notes


def _titles_and_data(grid: Grid) -> tuple[list[Row], list[Row]]:
    """Without comments and empty columns. A row as wide as the data is a header, and no title."""
    rows = [row for row in grid.rows if not (row.is_comment or row.cells[0].startswith("```"))]
    filled = ([k for k, cell in enumerate(row.cells) if cell] for row in rows)
    used = {k for each in filled if len(each) > 1 for k in each}
    rows = [Row(r.line, [c for k, c in enumerate(r.cells) if k in used or c]) for r in rows]
    for row in rows:
        while not row.cells[-1]:
            row.cells.pop()
    for start, (_, cells, *_) in enumerate(rows):
        found = sum(_either_way(cell) is not None for cell in cells[: max(LAYOUTS)])
        if 2 * found > len(cells) or len(cells) == len(rows[len(rows) // 2].cells):
            return rows[:start], rows[start:]
    return rows, []


def _is_misshapen(data: list[list[str]]) -> bool:
    """Whether rows have a column too many or too few, but are Kwiat's by their complex numbers."""
    if any(len(cells) in LAYOUTS or not 4 <= len(cells) <= max(LAYOUTS) for cells in data):
        return False
    values = [_either_way(cell) for cells in data for cell in cells if len(cell) > 1]
    return None not in values and any(value and value.imag for value in values)


def _is_kwiat_row(cells: list[str]) -> bool:
    if len(cells) not in LAYOUTS:
        return False
    values = [value for cell in cells if (value := _either_way(cell)) is not None]
    if len(values) < len(cells) or values[0].real <= 0:
        return False
    parties, _ = LAYOUTS[len(cells)]
    sizes = [max(abs(value.real), abs(value.imag)) for value in values[-2 * parties :]]
    kets = zip(sizes[::2], sizes[1::2], strict=True)
    return all(0 < max(ket) <= _LARGEST_AMPLITUDE for ket in kets)


def _plain(cell: str, mark: str | None) -> str:
    """A cell with no thousands separators, and with a decimal point."""
    return _REAL_PART.sub(lambda part: f"{numbers.parse(part[0], mark):f}", cell)


def _either_way(cell: str) -> complex | None:
    for mark in ".,":
        with suppress(InputError):
            return parse_number(_plain(cell, mark))
    return None
