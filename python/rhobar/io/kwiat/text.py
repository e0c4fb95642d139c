"""Read Kwiat's text files: data, conf and eval files in each dialect, and bare rows."""

import os
from collections.abc import Sequence

from rhobar.arguments import brief
from rhobar.errors import InputError
from rhobar.experiment import Experiment
from rhobar.experiment.limits import MAX_CELLS, MAX_ROWS
from rhobar.io.kwiat.assemble import assemble
from rhobar.io.kwiat.bare_rows import is_bare_rows, parse_bare_rows
from rhobar.io.kwiat.conf import PathLike, load_conf
from rhobar.io.kwiat.rows import record_rows
from rhobar.io.kwiat.statements import has_assignments, parse_statements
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
    """Read a text file of the Kwiat library. It is parsed, never evaluated.

    Parameters
    ----------
    text : str
        The file's content.
    path : path-like
        Where the file is. A file with no settings of its own looks for a conf file beside it.
    conf : path-like, optional
        A conf file, whose settings take precedence over the file's own.
    singles_order : str or sequence of str, optional
        The detector of each column of singles, such as ``"A0,B0,A1,B1"``. The default is the
        order that the data support.
    scale : float, optional
        The factor that turns averages into total counts.

    Returns
    -------
    Experiment
        Its `notes` say how the file was understood.
    """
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
