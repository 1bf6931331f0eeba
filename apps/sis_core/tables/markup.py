"""Web pages and Excel 2003 XML. Maximo and SAP write these and call them .xls."""

import email
import re
from dataclasses import dataclass, field
from functools import partial
from html.parser import HTMLParser

from sis_core.tables.base import Cell, Merge, Row, Sheet, TableError, check_extent
from sis_core.tables.marks import Marks, Run, is_per_cent_format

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
    tables = [table for table in parser.tables if table.rows]
    if not tables:
        raise TableError("This is a web page or XML without a table. Expected CSV, text, xlsx, xls or ods.")
    sheets = []
    for number, table in enumerate(tables, start=1):
        title = table.title or (f"table {number}" if len(tables) > 1 else "")
        rows = partial(table.marks.apply, table.rows)
        sheets.append(Sheet(file=name, title=title, form="HTML or XML table", rows=rows, look=table.marks.look))
    return sheets


@dataclass
class _Table:
    title: str
    rows: list[Row] = field(default_factory=list)
    marks: Marks = field(default_factory=Marks)
    covered: dict[int, int] = field(default_factory=dict)  # by column: the last row that a cell above reaches


class _Tables(HTMLParser):
    """Gathers the tables of a page. It expands no entities but the standard ones, and fetches nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.open_tables: list[_Table] = []
        self._title = ""
        self._cell: list[Run] | None = None
        self._span = 0
        self._is_number = self._in_comment = self._row_is_struck = False
        self._open_fonts: set[str] = set()  # the elements within the cell that strike or raise its text
        self._style = ""
        self._percent_styles: set[str] = set()
        self._struck_styles: set[str] = set()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:").removeprefix("html:")
        values = {name.removeprefix("ss:"): value or "" for name, value in attrs}
        if tag == "worksheet":
            self._title = values.get("name", "")
        elif tag == "table":
            self._end_cell()
            self.open_tables.append(_Table(self._title))
            self.tables.append(self.open_tables[-1])
        elif tag in ("tr", "row") and self.open_tables:
            self._end_cell()
            self._start_row(self.open_tables[-1], values)
        elif tag in ("td", "th", "cell") and self.open_tables and self.open_tables[-1].rows:
            self._end_cell()
            self._start_cell(self.open_tables[-1], values)
        elif tag == "comment":
            self._in_comment = True
        elif tag == "data" and not self._in_comment:
            self._is_number = values.get("type") == "Number"
        elif tag == "br" and self._cell is not None:
            self._cell.append(Run("\n"))
        elif tag in ("s", "strike", "del", "sup") or self._is_struck(values):
            self._open_fonts.add(tag)
        elif tag == "style":
            self._style = values.get("id", "")
        elif tag == "numberformat" and is_per_cent_format(values.get("format", "")):
            self._percent_styles.add(self._style)
        elif tag == "font" and values.get("strikethrough") == "1":
            self._struck_styles.add(self._style)

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:").removeprefix("html:")
        self._open_fonts.discard(tag)
        if tag in ("td", "th", "cell", "tr", "row", "table"):
            self._end_cell()
        if tag == "table" and self.open_tables:
            self.open_tables.pop()
        elif tag == "comment":
            self._in_comment = False

    def handle_data(self, data: str) -> None:
        if self._cell is not None and not self._in_comment:
            text = data if self._title else re.sub(r"\s+", " ", data)
            self._cell.append(Run(text, bool(self._open_fonts - {"sup"}), "sup" in self._open_fonts))

    def unknown_decl(self, data: str) -> None:
        if data.startswith("CDATA["):
            self.handle_data(data.removeprefix("CDATA["))

    def _is_struck(self, values: dict[str, str]) -> bool:
        return "line-through" in values.get("style", "") or values.get("styleid") in self._struck_styles

    def _start_row(self, table: _Table, values: dict[str, str]) -> None:
        following = table.rows[-1][0] + 1 if table.rows else 1
        number = _whole(values.get("index")) or following
        table.rows.append((number, []))
        check_extent(len(table.rows), 0)
        self._row_is_struck = self._is_struck(values)
        if values.get("hidden", "0") != "0" or "display:none" in values.get("style", "").replace(" ", ""):
            table.marks.look.hidden_rows.add(number)

    def _start_cell(self, table: _Table, values: dict[str, str]) -> None:
        number, cells = table.rows[-1]
        index = _whole(values.get("index"))
        while not index and table.covered.get(len(cells), 0) >= number:
            cells.append("")
        self._span = max(_whole(values.get("colspan")) - 1, _whole(values.get("mergeacross")))
        check_extent(0, max(index, len(cells)) + self._span)
        cells.extend([""] * (index - 1 - len(cells)))
        column = len(cells)
        below = max(_whole(values.get("rowspan")) - 1, _whole(values.get("mergedown")))
        if below or self._span:
            table.marks.look.merges.append(Merge(number, column, number + below, column + self._span))
            table.covered |= dict.fromkeys(range(column, column + self._span + 1), number + below)
        if values.get("styleid") in self._percent_styles:
            table.marks.show_as_per_cent(number, column)
        self._cell = []
        self._is_number = False
        self._open_fonts = {"td"} if self._row_is_struck or self._is_struck(values) else set()

    def _end_cell(self) -> None:
        if self._cell is None:
            return
        table = self.open_tables[-1]
        number, cells = table.rows[-1]
        if any(run.is_struck or run.is_raised for run in self._cell):
            table.marks.add_runs(number, len(cells), self._cell)
        text = "".join(run.text for run in self._cell).strip()
        is_number = self._is_number and re.fullmatch(r"-?\d+(\.\d+)?([eE][-+]?\d+)?", text)
        cell: Cell = float(text) if is_number else text
        cells.extend([cell, *[""] * self._span])
        self._cell = None


def _whole(text: str | None) -> int:
    return int(text) if text and text.isdecimal() and len(text) < 10 else 0
