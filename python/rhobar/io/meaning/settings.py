"""Find a table's rows of data, and the columns that say what each of them measured."""

from rhobar.arguments import brief
from rhobar.errors import ambiguous
from rhobar.io.cells.grid import Grid, Options, Own, is_number, label_names
from rhobar.io.cells.headings import Name, understand
from rhobar.io.kinds import IS_PROCESS
from rhobar.io.layout import reshape
from rhobar.io.layout.bare_numbers import Labels, bare_layout, disagreement
from rhobar.io.layout.data_rows import check_widths, data_rows, select_rows
from rhobar.io.layout.header import USUAL_LABELS, Layout, find_layout
from rhobar.io.layout.table import COLUMNS_HINT, Column, Table, describe_columns
from rhobar.io.meaning import angles, prepared
from rhobar.io.meaning.labels import label_columns
from rhobar.messages import the_option, to_paste


def labelled_table(grid: Grid, options: Options) -> tuple[Table, list[Column]]:
    """The table, and its columns of labels in the parties' order. Without any, it has angles."""
    grid, options = prepared.without_arrows(grid, options)
    table, labels = _labelled_table(grid, options, may_turn=True)
    if IS_PROCESS in options and not table.prepared:
        return table, prepared.split_labels(table, labels, options)
    return table, labels


def _labelled_table(grid: Grid, options: Options, may_turn: bool) -> tuple[Table, list[Column]]:
    own, names = options.get("bases"), options.get("columns")
    if "labels" in options:
        return _with_outside_labels(grid, options)
    layout = find_layout(grid, names, own)
    if may_turn and layout.header and _has_named_rows(layout, own):
        return _labelled_table(reshape.transposed(grid, layout), options, may_turn=False)
    table = _table(grid, layout, options)
    (prepared.take_columns if IS_PROCESS in options else prepared.refuse_process)(table, options)
    labels = label_columns(table)
    headed = reshape.label_headings(table.columns, labels, own)
    keys = labels or headed or angles.angle_columns(table.columns)
    if not keys:
        raise table.refusal(
            "no column holds labels or angles; " + COLUMNS_HINT + ", and labels that the file "
            "lacks are given with " + to_paste("labels", *USUAL_LABELS)
        )
    table.rows = data_rows(grid, layout._replace(body=table.rows), keys, own)
    is_keyed = labels or table.prepared or "rows" in options
    if headed and not is_keyed and len(table.rows) > 1:
        raise table.refusal(
            f"the labels head the columns, and {len(table.rows)} rows of counts follow. Choose "
            "one, or all if they are repeats, with "
            + to_paste("rows", str(table.rows[0].line), f"{table.rows[0].line}-")
        )
    return table, reshape.melt_grid(
        table, headed, labels, IS_PROCESS in options
    ) if headed else labels


def _has_named_rows(layout: Layout, own: Own) -> bool:
    """Whether labels head the columns, and each row starts with a name such as "counts"."""
    assert layout.header is not None
    names = [row.cells[0] for row in layout.body if any(map(is_number, row.cells))]
    headings = list(filter(None, layout.header.cells[1:]))
    if len(headings) < 3 or not all(label_names(each, own) for each in headings):
        return False
    are_words = all(len(n) > 1 and n[0].isalpha() and not label_names(n, own) for n in names)
    return (
        are_words
        and len(set(names)) == len(names) > 1
        and understand(layout.header.cells[0]).role != "which"
    )


def _table(grid: Grid, layout: Layout, options: Options) -> Table:
    names, own = options.get("columns"), options.get("bases")
    table = Table(grid, layout.header, describe_columns(grid, layout, names, own), layout.body)
    if "select" in options:
        select_rows(table, options["select"])
        # What a column holds is judged by the rows that are left.
        chosen = {each.index: each for each in table.columns if each.is_selected}
        described = describe_columns(grid, layout._replace(body=table.rows), names, own)
        table.columns = [chosen.get(each.index, each) for each in described]
    return table


def _with_outside_labels(grid: Grid, options: Options) -> tuple[Table, list[Column]]:
    own = options.get("bases")
    given = Labels(options["labels"], own)
    layout = bare_layout(grid, None, own)
    is_described = options.keys() & {"columns", "select"}
    if not is_described or (
        "select" not in options and given.parties_for(len(layout.body)) is None
    ):
        layout = bare_layout(grid, given, own)
    table = _table(grid, layout, options)
    first, last = table.rows[0], table.rows[-1]
    labels = given.listed(
        len(table.rows),
        f"{grid.name}: lines {first.line} to {last.line} hold {len(table.rows)} rows such as "
        + brief(first.cells),
        [row.line for row in table.rows],
    )
    for column in table.columns:
        is_whole = column.holds_labels and len(column.labels[0]) == len(
            label_names(labels[0], own) or ()
        )
        if is_whole and not column.is_ignored:
            cells = table.cells(column)
            if (row := disagreement(labels, cells, own)) is not None:
                raise ambiguous(
                    f"{grid.where(table.rows[row])}: the file's label is {brief(cells[row])}, but "
                    + the_option("labels")
                    + f" gives {brief(labels[row])}. Leave that option out, "
                    "or overrule the file with " + table.naming({column: "ignore"})
                )
            column.name = Name("ignore")
    check_widths(table, [each for each in table.columns if each.holds_numbers] or table.columns)
    grid.notes.append(f"The labels were given from outside: {', '.join(labels[:4])}, ...")
    return table, [reshape.add_column(table, "label", Name("label"), labels)]
