"""Read Kwiat's text files: data, conf and eval files in each dialect, and bare rows."""

import os
from collections.abc import Sequence

import numpy as np

from rhobar.arguments import brief
from rhobar.array_types import FloatArray
from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.experiment.limits import MAX_CELLS, MAX_PARTIES, MAX_ROWS
from rhobar.io.dialects.kwiat.assemble import assemble
from rhobar.io.dialects.kwiat.bare_rows import is_bare_rows, parse_bare_rows
from rhobar.io.dialects.kwiat.conf import Conf, PathLike, load_conf
from rhobar.io.dialects.kwiat.literals import Listing
from rhobar.io.dialects.kwiat.record import Record, normalise
from rhobar.io.dialects.kwiat.statements import has_assignments, parse_statements
from rhobar.messages import the_option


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
) -> Experiment:
    """`path` is where the file is. One with no settings looks for a conf file beside it."""
    name = os.path.basename(path)
    _check_size(text, name)
    if not has_assignments(text):
        rows, notes = parse_bare_rows(text, name)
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


def _check_size(text: str, name: str) -> None:
    """Refuse by counting separators, which is far quicker than parsing."""
    for marks, limit, what in (("\n[", MAX_ROWS, "rows"), (",;\t", MAX_CELLS, "numbers")):
        if (found := max(map(text.count, marks))) > limit:
            raise InputError(f"{name}: it has about {found:,} {what}; the limit is {limit:,}")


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
