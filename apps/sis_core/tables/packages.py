"""A look inside zip files, which xlsx and ods files are, before anything is unpacked or laid out in memory."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import unescape

from sis_core.tables import limits
from sis_core.tables.base import TableError, check_extent

_ADDRESS = re.compile(rb"""\sr=["']([A-Za-z]{1,9})(\d{1,12})["']""")
_CELL = rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,7})"'
_ERROR = re.compile(_CELL + rb'[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)<')
_UNCALCULATED = re.compile(_CELL + rb'(?![^>]* t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_STYLED = re.compile(_CELL + rb' s="(\d+)"')
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*)?>")
_REPEATED = re.compile(rb'number-(?:rows|columns)-repeated="(\d{1,12})"')
UNCALCULATED = "#FORMULA!"


@dataclass
class Marks:
    """What the workbook library does not tell about a sheet's cells, by row and column."""

    errors: dict[int, dict[int, str]] = field(default_factory=dict)
    percentages: dict[int, list[int]] = field(default_factory=dict)


@contextmanager
def opened(content: bytes) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as package:
            if sum(member.file_size for member in package.infolist()) > limits.MOST_UNPACKED_BYTES:
                most = limits.MOST_UNPACKED_BYTES // limits.MEGABYTE
                raise TableError(f"Unpacked, it is larger than the limit of {most} MB. Split it, or save it as CSV.")
            if any(member.flag_bits & 1 for member in package.infolist()):
                raise TableError("It is protected by a password. Save a copy without one.")
            yield package
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OSError, KeyError):
        raise TableError("This workbook or zip file is cut off or damaged. Save or copy it again.") from None


def inspect_xlsx(package: zipfile.ZipFile) -> dict[str, Marks]:
    """Refuses a sheet past the limits. Returns the marks of each sheet by its title."""
    percent_styles = _percent_styles(package)
    marks = {}
    for title, path in _sheet_paths(package).items():
        marks[title] = found = Marks()
        rows = columns = 0
        for chunk in _chunks(package, path, b"row>"):
            if addresses := _ADDRESS.findall(chunk):
                letters, numbers = zip(*addresses, strict=True)
                rows = max(rows, *map(int, set(numbers)))
                columns = max(columns, *map(_column, set(letters)))
            else:  # cells may do without addresses, and then follow each other
                lines = chunk.split(b"row>")
                rows = max([rows + len(lines) - 1, *map(int, re.findall(rb'row r="(\d{1,12})"', chunk))])
                columns = max(columns, *(line.count(b"c>") for line in lines[:-1]), 0)
                if len(lines) > 1:
                    _check_rectangle(rows, columns)
            if columns > limits.MOST_COLUMNS or rows * columns > limits.MOST_CELLS:
                rows, columns = _filled_extent(package, path)
                _check_rectangle(rows, columns)
                break
        for chunk in _chunks(package, path, b"row>"):
            _mark(found, chunk, percent_styles)
    return marks


def inspect_ods(package: zipfile.ZipFile) -> None:
    """Refuses a sheet past the limits: a few bytes can ask for a cell to be repeated a million times."""
    row = column = repeats = widest = cells = 0
    for chunk in _chunks(package, "content.xml", b"</table:table-row>"):
        for part, attributes in _ODS_PART.findall(chunk):
            times = int(match[1]) if (match := _REPEATED.search(attributes)) else 1
            if part == b"table":
                row = repeats = widest = 0
            elif part == b"table-row":
                row = row + times
                repeats = times
                column = 0
            else:
                column += times
                if b"value" in attributes:
                    widest = max(widest, column)
                    cells = cells + times * repeats
                    _check_rectangle(row, widest, cells)


def _check_rectangle(rows: int, columns: int, cells: int = 0) -> None:
    check_extent(rows, columns)
    if max(rows * columns, cells) > limits.MOST_CELLS:
        raise TableError(f"It spans more cells than the limit of {limits.MOST_CELLS:,}. Save it as CSV.")


def _filled_extent(package: zipfile.ZipFile, path: str) -> tuple[int, int]:
    """Gives the rows and columns that a sheet's filled cells span.

    That is slower than going by addresses, but leaves out cells that have nothing but a colour.
    """
    rows = columns = 0
    for chunk in _chunks(package, path, b"row>"):
        for letters, number in re.findall(_ADDRESS.pattern + rb"[^>]*(?<!/)>", chunk):
            rows = max(rows, int(number))
            columns = max(columns, _column(letters))
        _check_rectangle(rows, columns)
    return rows, columns


def _mark(marks: Marks, chunk: bytes, percent_styles: set[bytes]) -> None:
    errors = _ERROR.findall(chunk) if b't="e"' in chunk else []
    if b"</f>" in chunk:
        errors += [(*address, UNCALCULATED.encode()) for address in _UNCALCULATED.findall(chunk)]
    for letters, number, error in errors:
        marks.errors.setdefault(int(number), {})[_column(letters) - 1] = error.decode("ascii", "replace")
    if not percent_styles:
        return
    for letters, number, style in _STYLED.findall(chunk):
        if style in percent_styles:
            marks.percentages.setdefault(int(number), []).append(_column(letters) - 1)


def _chunks(package: zipfile.ZipFile, path: str, boundary: bytes) -> Iterator[bytes]:
    with package.open(path) as member:
        rest = b""
        while block := member.read(4_000_000):
            whole, found, rest = (rest + block).rpartition(boundary)
            if len(rest) > 20_000_000:
                raise TableError("It has a row that is far longer than the limits allow.")
            yield whole + found
        yield rest


def _column(letters: bytes) -> int:
    """Gives the number of a column from its letters: 1 for A, 27 for AA."""
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number


def _elements(xml: bytes, name: str) -> list[dict[str, str]]:
    tags = re.findall(rf"<(?:\w+:)?{name}\s[^>]*>", xml.decode("utf-8", "replace"))
    return [{key: unescape(value) for key, _, value in re.findall(r"""(\w+)=(["'])(.*?)\2""", tag)} for tag in tags]


def _sheet_paths(package: zipfile.ZipFile) -> dict[str, str]:
    links = {
        link["Id"]: link["Target"] for link in _elements(package.read("xl/_rels/workbook.xml.rels"), "Relationship")
    }
    paths = {sheet["name"]: links[sheet["id"]] for sheet in _elements(package.read("xl/workbook.xml"), "sheet")}
    return {title: path[1:] if path.startswith("/") else f"xl/{path}" for title, path in paths.items()}


def _percent_styles(package: zipfile.ZipFile) -> set[bytes]:
    if "xl/styles.xml" not in package.namelist():
        return set()
    xml = package.read("xl/styles.xml")
    own = {
        style["numFmtId"]
        for style in _elements(xml, "numFmt")
        if re.search(r"[0#][\\ ]* ?%", style["formatCode"].replace("\\%", ""))
    }
    styles = _elements(xml.partition(b"cellXfs")[2].partition(b"cellXfs")[0], "xf")
    return {b"%d" % n for n, style in enumerate(styles) if style.get("numFmtId") in {"9", "10", *own}}
