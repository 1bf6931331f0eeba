"""The sheets of xlsx, xls and ods files."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from functools import partial
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from sis_core.tables import limits
from sis_core.tables.base import Cell, Merge, Row, Sheet, TableError, check_extent, shorten
from sis_core.tables.marks import Marks

UNSEEN_FORMATS = "Its formats cannot be read, so error cells, per cent and struck rows are not seen. Save it as xlsx."


def workbook_sheets(name: str, content: bytes, form: str, marks: dict[str, Marks] | None) -> list[Sheet]:
    """Gives a workbook's sheets. `marks` are by title, or None if its formats could not be read."""
    with _library_errors():
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    found = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if len(found) > limits.MOST_FILES:
        raise TableError(f"It has more sheets than the limit of {limits.MOST_FILES}.")
    sheets = []
    for sheet in found:
        own = (marks or {}).get(sheet.name, Marks())
        sheets.append(
            Sheet(
                name,
                shorten(sheet.name, 100),
                f"{form} workbook",
                partial(_rows, book, sheet.name, own),
                hidden=sheet.visible != SheetVisibleEnum.Visible,
                warnings=[UNSEEN_FORMATS] if marks is None else [],
                look=own.look,
            )
        )
    return sheets


@contextmanager
def _library_errors() -> Iterator[None]:
    try:
        yield
    except PasswordError:
        raise TableError("The workbook is protected by a password. Save a copy without one.") from None
    except BaseException as error:
        # A panic in the library's Rust code is not an Exception.
        if isinstance(error, TableError) or not (isinstance(error, Exception) or "Panic" in type(error).__name__):
            raise
        raise TableError("This is not a workbook, or it is cut off or damaged. Save or copy it again.") from None


def _rows(book: CalamineWorkbook, title: str, marks: Marks) -> Iterator[Row]:
    with _library_errors():
        sheet = book.get_sheet_by_name(title)
        if sheet.start is None or sheet.end is None:
            return
        check_extent(sheet.end[0] + 1, sheet.end[1] + 1)
        if merges := sheet.merged_cell_ranges:
            marks.look.merges = [Merge(top + 1, left, bottom + 1, right) for (top, left), (bottom, right) in merges]
        yield from marks.apply(_values(sheet, first_column=sheet.start[1]))


def _values(sheet: CalamineSheet, first_column: int) -> Iterator[Row]:
    # The library starts at the first row, but at the first column that holds anything.
    margin: list[Cell] = [""] * first_column
    for number, values in enumerate(sheet.iter_rows(), start=1):
        yield number, margin + [value.strip() if type(value) is str else _cell(value) for value in values]


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime) and value.time() == time():
        return value.date()
    return value if isinstance(value, date) else str(value)
