"""Tables that are not text: xlsx workbooks, pandas frames and plain arrays."""

import contextlib
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhobar.errors import InputError
from rhobar.experiment import Experiment

HEADER = ["basis", "time", "c00", "c01", "c10", "c11"]
ROWS = [["ZX", 1.125, 5, 6, 7, 8], ["YZ", 2, 9, 0, 11, 12]]
EXPECTED = Experiment.from_counts({row[0]: row[2:] for row in ROWS}, time=[1.125, 2])


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def repacked(content, change):
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, change(part) if name.endswith("sheet2.xml") else part)
    return buffer.getvalue()


BOOK = workbook(data=[HEADER, *ROWS])


def test_the_sheet_with_counts_is_found(read_content):
    offset = [[None, *row] for row in [["Run 5"], [], ["basis", "time", 0, 1, 10, 11], *ROWS]]
    assert read_content(workbook(notes=[["Aligned at noon"]], data=offset)) == EXPECTED


def test_several_sheets_need_a_choice(read_content):
    content = workbook(first=[["HH", 5]], second=[HEADER, *ROWS])
    with pytest.raises(InputError, match=r"'first', 'second'.*sheet option"):
        read_content(content)
    with pytest.raises(InputError, match="no sheet 'third'"):
        read_content(content, sheet="third")
    assert read_content(content, sheet="second") == read_content(content, sheet=3) == EXPECTED


@pytest.mark.parametrize(
    ("cell", "cause"), [(None, "empty"), ("=2+3", "empty"), (True, "'True'"), (7.302, "whole")]
)
def test_cells_that_are_not_counts(read_content, cell, cause):
    with pytest.raises(InputError, match=f"sheet 'data', row 3, column 'counts'.*{cause}"):
        read_content(workbook(data=[["label", "counts"], ["HH", 5], ["HV", cell]]))


def test_a_wrong_stated_extent_loses_no_rows(read_content):
    assert b"A1:F3" in zipfile.ZipFile(io.BytesIO(BOOK)).read("xl/worksheets/sheet2.xml")
    assert read_content(repacked(BOOK, lambda part: part.replace(b"A1:F3", b"A1:F2"))) == EXPECTED


def test_a_workbook_that_unpacks_too_far_is_refused(read_content):
    with pytest.raises(InputError, match="unpacks to more than"):
        read_content(repacked(BOOK, lambda part: bytes(2**27)))


@given(st.integers(0, 9999), st.binary(min_size=1, max_size=3), st.booleans())
def test_a_mangled_workbook_gives_a_result_or_an_input_error(read_content, place, piece, inside):
    def mangle(content):
        at = place % len(content)
        return content[:at] + piece + content[at + 1 :]

    with contextlib.suppress(InputError):
        assert read_content(repacked(BOOK, mangle) if inside else mangle(BOOK)).settings <= 2


def test_plain_arrays():
    columns = dict(zip(HEADER, map(np.array, zip(*ROWS, strict=True)), strict=True))
    for table in (
        [HEADER, *ROWS],
        np.array([HEADER, *ROWS]),
        columns,
        np.rec.fromarrays(list(columns.values()), names=HEADER),
        [dict(zip(HEADER, row, strict=True)) for row in ROWS],
    ):
        assert Experiment.from_frame(table) == EXPECTED
    assert Experiment.from_frame(np.array(ROWS, dtype=object), columns=HEADER) == EXPECTED
    counts = np.array([row[2:] for row in ROWS])
    assert Experiment.from_bases(np.array(["ZX", "YZ"]), counts, time=[1.125, 2]) == EXPECTED


def test_pandas():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(ROWS, columns=HEADER)
    for table in (frame, frame.set_index("basis"), frame.convert_dtypes(), frame.set_axis([7, 3])):
        assert Experiment.from_frame(table) == EXPECTED
    assert Experiment.from_frame(pandas.DataFrame(ROWS), columns=HEADER) == EXPECTED
    series = pandas.Series({"HH": 5, "HR": 6})
    expected = Experiment.from_counts({"HH": 5, "HR": 6}, circular="H+iV")
    assert Experiment.from_frame(series, circular="H+iV") == expected
    assert Experiment.from_counts(series, circular="H+iV") == expected
    with pytest.raises(InputError, match=r"row 2, column 'c01'.*not a zero"):
        Experiment.from_frame(frame.replace(0, np.nan))
