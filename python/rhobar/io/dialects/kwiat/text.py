"""Read Kwiat's text files: data, conf and eval files in each dialect, and bare rows."""

import os
from collections.abc import Sequence

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.io.cells.grid import check_size
from rhobar.io.dialects.kwiat.assemble import assemble
from rhobar.io.dialects.kwiat.conf import PathLike, load_conf
from rhobar.io.dialects.kwiat.rows import is_bare_rows, parse_bare_rows, record_rows
from rhobar.io.dialects.kwiat.statements import has_assignments, parse_statements
from rhobar.io.grids.delimited import text_grid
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
