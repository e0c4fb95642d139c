"""A sheet of an xlsx workbook as a `Grid`. Formulas give their stored values; none is evaluated."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from rhobar.arguments import brief
from rhobar.errors import InputError, ambiguous
from rhobar.io.cells.grid import Grid, Own, Row, check_size, collect_rows, is_number
from rhobar.io.decoding.text import check_bytes
from rhobar.io.layout.header import first_data_row
from rhobar.messages import to_paste


def workbook_grid(
    content: bytes, name: str, sheet: str | int | None, columns: object, own: Own
) -> Grid:
    """The sheet that is named or numbered (from 1), or else the only one that holds a table."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_bytes(name, sum(part.file_size for part in archive.infolist()), "unpacks to more")
        with warnings.catch_warnings():
            # They concern styles and extensions, which hold no counts.
            warnings.filterwarnings("ignore", module="openpyxl")
            sheets = _read_sheets(content, name, sheet)
    except (InputError, ImportError):
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part happens to raise
        raise InputError(f"{name}: not a readable xlsx workbook: {brief(error)}") from None
    tables = [
        title for title, rows in sheets.items() if first_data_row(rows, columns, own) is not None
    ]
    if not tables:  # bare numbers, whose labels come from outside
        tables = [title for title, rows in sheets.items() if sum(_numbers(rows)) > 2]
    if len(tables) > 1:
        raise ambiguous(
            f"{name}: the sheets {brief(tables)} each hold counts; choose one with "
            + to_paste("sheet", *tables[:4])
        )
    title = tables[0] if tables else max(sheets, key=lambda title: len(sheets[title]))
    others = (row for each, rows in sheets.items() if each != title for row in rows[:1000])
    return Grid(
        f"{name}, sheet {title!r}",
        sheets[title],
        notes=[f"Read the sheet {title!r}."],
        sheet=title,
        remarks=[" ".join(row.cells) for row in others],
    )


def _numbers(rows: Sequence[Row]) -> Iterator[bool]:
    return (is_number(cell) for row in rows[:100] for cell in row.cells)


def _read_sheets(content: bytes, name: str, sheet: str | int | None) -> dict[str, list[Row]]:
    import openpyxl  # type: ignore[import-untyped, unused-ignore]

    book = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=True, keep_links=False
    )
    try:
        sheets = book.worksheets
        chosen = [each for each in sheets if sheet is None or each.title == sheet] or [
            each for number, each in enumerate(sheets, start=1) if str(number) == str(sheet)
        ]
        if not chosen:
            titles = [each.title for each in sheets]
            raise InputError(f"{name}: no sheet {brief(sheet)}; it has {brief(titles)}")
        cells = 0

        def numbered(worksheet: Any) -> Iterator[tuple[int, Sequence[Any]]]:
            nonlocal cells
            worksheet.reset_dimensions()  # some programs state a wrong extent, which cuts rows off
            for line, values in enumerate(worksheet.iter_rows(values_only=True), start=1):
                cells += max(len(values), 1)
                check_size(name, cells)
                yield line, values

        return {each.title: collect_rows(name, numbered(each)) for each in chosen}
    finally:
        book.close()
