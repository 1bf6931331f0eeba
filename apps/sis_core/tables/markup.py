"""Web pages and Excel 2003 XML. Maximo and SAP write these and call them .xls."""

import email
import re
from html.parser import HTMLParser

from sis_core.tables.base import Cell, Row, Sheet, TableError, check_extent

_START = re.compile(r"\s*<(?:\?xml|!doctype|!--|html|head|meta|body|style|table|div|workbook)", re.IGNORECASE)


def is_markup(text: str) -> bool:
    return bool(_START.match(text))


def page_in_archive(content: bytes) -> bytes | None:
    """Gives the web page with a table inside an MHTML file, or None."""
    if not content[:200].lstrip().lower().startswith(b"mime-version:"):
        return None
    parts = (part.get_payload(decode=True) for part in email.message_from_bytes(content).walk())
    return next((part for part in parts if isinstance(part, bytes) and b"<table" in part.lower()), None)


def markup_sheets(name: str, text: str) -> list[Sheet]:
    parser = _Tables()
    try:
        parser.feed(text)
    except AssertionError:  # how the standard parser refuses a malformed declaration
        raise TableError("This web page is damaged. Export it again.") from None
    if parser.open_tables:
        raise TableError("Its table has no end, so the file is cut off. Export it again.")
    tables = [(title, rows) for title, rows in parser.tables if rows]
    if not tables:
        raise TableError("This is a web page or XML without a table. Expected CSV, text, xlsx, xls or ods.")
    sheets = []
    for number, (title, rows) in enumerate(tables, start=1):
        if not title and len(tables) > 1:
            title = f"table {number}"
        sheets.append(Sheet(file=name, title=title, form="HTML or XML table", rows=rows.__iter__))
    return sheets


class _Tables(HTMLParser):
    """Gathers the tables of a page. It expands no entities but the standard ones, and fetches nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[tuple[str, list[Row]]] = []
        self.open_tables: list[list[Row]] = []
        self._title = ""
        self._cell: list[str] | None = None
        self._span = 0
        self._is_number = self._in_comment = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        values = {name.removeprefix("ss:"): value or "" for name, value in attrs}
        if tag == "worksheet":
            self._title = values.get("name", "")
        elif tag == "table":
            self._end_cell()
            self.open_tables.append([])
            self.tables.append((self._title, self.open_tables[-1]))
        elif tag in ("tr", "row") and self.open_tables:
            self._end_cell()
            rows = self.open_tables[-1]
            following = rows[-1][0] + 1 if rows else 1
            rows.append((_whole(values.get("index")) or following, []))
            check_extent(len(rows), 0)
        elif tag in ("td", "th", "cell") and self.open_tables and self.open_tables[-1]:
            self._end_cell()
            cells = self.open_tables[-1][-1][1]
            index = _whole(values.get("index"))
            self._span = max(_whole(values.get("colspan")) - 1, _whole(values.get("mergeacross")))
            check_extent(0, max(index, len(cells)) + self._span)
            cells.extend([""] * (index - 1 - len(cells)))
            self._cell = []
            self._is_number = False
        elif tag == "comment":
            self._in_comment = True
        elif tag == "data" and not self._in_comment:
            self._is_number = values.get("type") == "Number"
        elif tag == "br" and self._cell is not None:
            self._cell.append("\n")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        if tag in ("td", "th", "cell", "tr", "row", "table"):
            self._end_cell()
        if tag == "table" and self.open_tables:
            self.open_tables.pop()
        elif tag == "comment":
            self._in_comment = False

    def handle_data(self, data: str) -> None:
        if self._cell is not None and not self._in_comment:
            self._cell.append(data if self._title else re.sub(r"\s+", " ", data))

    def unknown_decl(self, data: str) -> None:
        if data.startswith("CDATA["):
            self.handle_data(data.removeprefix("CDATA["))

    def _end_cell(self) -> None:
        if self._cell is not None:
            text = "".join(self._cell).strip()
            is_number = self._is_number and re.fullmatch(r"-?\d+(\.\d+)?([eE][-+]?\d+)?", text)
            cell: Cell = float(text) if is_number else text
            self.open_tables[-1][-1][1].extend([cell, *[""] * self._span])
            self._cell = None


def _whole(text: str | None) -> int:
    return int(text) if text and text.isdecimal() and len(text) < 10 else 0
