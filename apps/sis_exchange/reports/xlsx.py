"""A document as a workbook: one sheet for all that is said in words, and one for each table."""

import io
import re
from collections.abc import Iterator
from datetime import date
from typing import Any

from sis_core.spreadsheets import Sheet, write_xlsx
from sis_exchange.reports.document import Document, Facts, Prose, Table

DAY_KEYS = {
    "period_start",
    "period_end",
    "since",
    "last",
    "due",
    "date",
    "due_before",
    "last_test",
    "effective",
    "deferred_to",
}


def as_xlsx(document: Document) -> bytes:
    file = io.BytesIO()
    tables = [_sheet(block) for block in document.blocks if isinstance(block, Table)]
    write_xlsx(file, [("Summary", [document.title, ""], _summary(document)), *tables])
    return file.getvalue()


def _summary(document: Document) -> Iterator[list[Any]]:
    """Yields the rows of the first sheet. An empty row and a title stand before each block."""
    for line in (document.subtitle, document.footer, *document.notices):
        yield [line]
    for block in document.blocks:
        if isinstance(block, Facts):
            rows = [[label, value] for label, value in block.pairs]
        elif isinstance(block, Prose):
            rows = [[paragraph] for paragraph in block.paragraphs]
        else:
            continue
        yield []
        yield [block.title.upper()]
        yield from rows


def _sheet(table: Table) -> Sheet:
    columns = [column for column in table.columns if column.in_sheet]
    rows = ([_cell(column.key, row[column.key]) for column in columns] for row in table.rows)
    title = re.sub(r":\s*", " - ", table.title)  # a sheet's name cannot hold a colon
    return title, [column.heading for column in columns], rows


def _cell(key: str, value: Any) -> Any:
    return date.fromisoformat(value) if value and key in DAY_KEYS else value
