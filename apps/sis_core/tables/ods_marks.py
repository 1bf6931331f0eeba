"""The marks of an ods workbook."""

import re
import zipfile
from xml.parsers import expat

from sis_core.tables.base import Merge
from sis_core.tables.marks import UNCALCULATED, Marks, Run
from sis_core.tables.packages import chunks

_TELLING = (b"spanned", b"percentage", b"line-through", b"visibility", b"text-position", b"1904-01-01", b"formula=")
_CELLS = ("table:table-cell", "table:covered-table-cell")
Attributes = dict[str, str]


def ods_marks(package: zipfile.ZipFile) -> dict[str, Marks]:
    """Gives the marks of each sheet by its title. Raises ValueError for XML that is damaged."""
    texts = chunks(package, "content.xml", b"</table:table-row>")
    if not any(word in text for text in texts for word in (*_TELLING, b'"error"')):
        return {}
    walker = _Walker()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = walker.start
    parser.EndElementHandler = walker.end
    parser.CharacterDataHandler = walker.text
    parser.EntityDeclHandler = _refuse_entity
    with package.open("content.xml") as content:
        try:
            parser.ParseFile(content)
        except expat.ExpatError as error:
            raise ValueError(error) from None
    return walker.sheets


def _refuse_entity(*declaration: object) -> None:
    raise ValueError("no workbook declares entities")


def _count(attributes: Attributes, name: str) -> int:
    return int(attributes.get(f"table:number-{name}", 1))


class _Walker:
    """Follows the XML of a workbook's content."""

    def __init__(self) -> None:
        self.sheets: dict[str, Marks] = {}
        self._marks = Marks()
        self._is_1904 = False
        self._fonts: dict[str, Run] = {}  # by the name of their style
        self._style = ""
        self._rows = range(1, 1)  # those that the present row element stands for
        self._column = 0
        self._is_hidden = False
        self._cell: Attributes = {}
        self._open_fonts: list[Run] = []  # the cell's, and those of the spans within it
        self._runs: list[Run] = []
        self._in_paragraph = False
        self._in_comment = False

    def start(self, name: str, attributes: Attributes) -> None:
        if name in _CELLS:
            self._cell = attributes
            self._runs = []
            self._open_fonts = [self._fonts.get(attributes.get("table:style-name", ""), Run(""))]
        elif name == "text:p":
            self._in_paragraph = True
            self.text("\n" if self._runs else "")
        elif name == "text:s":
            self.text(" ")
        elif name == "text:span" and self._open_fonts:
            self._open_fonts.append(self._fonts.get(attributes.get("text:style-name", ""), self._open_fonts[-1]))
        elif name == "office:annotation":
            self._in_comment = True
        elif name == "table:table-row":
            self._rows = range(self._rows.stop, self._rows.stop + _count(attributes, "rows-repeated"))
            self._column = 0
            self._is_hidden = attributes.get("table:visibility") in ("collapse", "filter")
        elif name == "table:table":
            self._marks = self.sheets[attributes.get("table:name", "")] = Marks()
            self._marks.look.is_1904 = self._is_1904
            self._rows = range(1, 1)
        elif name == "table:null-date":
            self._is_1904 = attributes.get("table:date-value", "").startswith("1904")
        elif name == "style:style":
            self._style = attributes.get("style:name", "")
        elif name == "style:text-properties":
            self._note_font(attributes)

    def end(self, name: str) -> None:
        if name in _CELLS:
            columns = range(self._column, self._column + _count(self._cell, "columns-repeated"))
            self._column = columns.stop
            is_filled = "office:value-type" in self._cell or "calcext:value-type" in self._cell
            if is_filled:  # and so among those that `inspect_ods` has counted
                for row in self._rows:
                    for column in columns:
                        self._mark(row, column)
            self._open_fonts = []
        elif name == "text:p":
            self._in_paragraph = False
        elif name == "text:span" and len(self._open_fonts) > 1:
            self._open_fonts.pop()
        elif name == "office:annotation":
            self._in_comment = False

    def text(self, text: str) -> None:
        if text and self._in_paragraph and self._open_fonts and not self._in_comment:
            self._runs.append(self._open_fonts[-1]._replace(text=text))

    def _note_font(self, attributes: Attributes) -> None:
        stroke = attributes.get("style:text-line-through-style")
        is_raised = bool(re.match(r"super|[1-9]", attributes.get("style:text-position", "")))
        if stroke or is_raised:
            self._fonts[self._style] = Run("", stroke not in (None, "none"), is_raised)

    def _mark(self, row: int, column: int) -> None:
        cell = self._cell
        marks = self._marks
        shown = "".join(run.text for run in self._runs)
        if self._is_hidden:
            marks.look.hidden_rows.add(row)
        last_row = row + _count(cell, "rows-spanned") - 1
        last_column = column + _count(cell, "columns-spanned") - 1
        if (last_row, last_column) != (row, column):
            marks.look.merges.append(Merge(row, column, last_row, last_column))
        if cell.get("office:value-type") == "percentage":
            marks.show_as_per_cent(row, column)
        if self._open_fonts[0].is_struck:
            marks.strike(row, column)
        if cell.get("office:value-type") == "string":
            marks.add_runs(row, column, self._runs)
        if cell.get("calcext:value-type") == "error" or ("table:formula" in cell and re.match(r"#[^#]|Err:", shown)):
            marks.replace(row, column, shown if re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", shown) else UNCALCULATED)
