"""Writing tables so that users' text stays text when a spreadsheet opens them."""

import csv
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import IO, Any

import xlsxwriter
from django.utils import timezone

from sis_core.errors import Refusal

Sheet = tuple[str, Sequence[str], Iterable[Sequence[Any]]]  # name, headings, rows

XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
XLSX_MOST_ROWS = 1_048_576
# Apostrophes before the sign are included, so that `unprotect` can tell ours from the user's.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def protect(text: str) -> str:
    """Puts an apostrophe before a CSV cell that a spreadsheet would run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unprotect(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(file: IO[str], headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Writes a table as CSV. Open the file as `utf-8-sig` with `newline=""`: Excel needs the mark to read UTF-8."""
    writer = csv.writer(file)
    writer.writerow([protect(heading) for heading in headings])
    writer.writerows([_csv_cell(value) for value in row] for row in rows)


def write_xlsx(file: IO[bytes], sheets: Iterable[Sheet]) -> None:
    with xlsxwriter.Workbook(file, {"constant_memory": True, "nan_inf_to_errors": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
        for name, headings, rows in sheets:
            sheet = book.add_worksheet(re.sub(r"[\[\]:*?/\\']", " ", name)[:31].strip() or None)
            sheet.freeze_panes(1, 0)
            widths = [len(heading) for heading in headings]
            for column, heading in enumerate(headings):
                sheet.write_string(0, column, heading, bold)
            for index, row in enumerate(rows, start=1):
                if index >= XLSX_MOST_ROWS:
                    raise Refusal(f"{name} has more rows than a sheet can hold. Filter the list, or take CSV.")
                for column, value in enumerate(row):
                    if isinstance(value, datetime):
                        sheet.write_datetime(index, column, _local(value), moment)
                    elif isinstance(value, date):
                        sheet.write_datetime(index, column, value, day)
                    elif type(value) is not bool and isinstance(value, int | float):
                        sheet.write_number(index, column, value)
                    elif text := _text(value):
                        sheet.write_string(index, column, text)
                        widths[column] = max(widths[column], len(text))
            for column, width in enumerate(widths):
                sheet.set_column(column, column, min(max(width + 2, 16), 70))


def _local(moment: datetime) -> datetime:
    return timezone.make_naive(moment) if timezone.is_aware(moment) else moment


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return "; ".join(map(str, value))
    return "" if value is None else str(value)


def _csv_cell(value: Any) -> str:
    if isinstance(value, datetime):
        return f"{_local(value):%Y-%m-%d %H:%M:%S}"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return str(value) if type(value) is int else protect(_text(value))
