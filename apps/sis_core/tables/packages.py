"""A look inside zip files, which xlsx and ods files are, before anything is unpacked or laid out in memory."""

import io
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from html import unescape

from sis_core.tables import limits
from sis_core.tables.base import TableError, check_extent

_ADDRESS = re.compile(rb"""\sr=["']([A-Za-z]{1,9})(\d{1,12})["']""")
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*)?>")
_REPEATED = re.compile(rb'number-(?:rows|columns)-repeated="(\d{1,12})"')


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


def with_forward_slashes(content: bytes) -> bytes:
    """Gives a zip file with / in its members' names, where some Windows programs write a backslash."""
    with opened(content) as package:
        if not any("\\" in name for name in package.namelist()):
            return content
        repacked = io.BytesIO()
        with zipfile.ZipFile(repacked, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
            for name in dict.fromkeys(package.namelist()):
                with package.open(name) as member, target.open(name.replace("\\", "/"), "w") as copy:
                    shutil.copyfileobj(member, copy)
    return repacked.getvalue()


def inspect_xlsx(package: zipfile.ZipFile) -> None:
    """Refuses a sheet past the limits."""
    for path in sheet_paths(package).values():
        rows = columns = 0
        for chunk in chunks(package, path, b"row>"):
            if addresses := _ADDRESS.findall(chunk):
                letters, numbers = zip(*addresses, strict=True)
                rows = max(rows, *map(int, set(numbers)))
                columns = max(columns, *map(column_number, set(letters)))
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


def inspect_ods(package: zipfile.ZipFile) -> None:
    """Refuses a sheet past the limits: a few bytes can ask for a cell to be repeated a million times."""
    row = column = repeats = widest = cells = 0
    for chunk in chunks(package, "content.xml", b"</table:table-row>"):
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
    for chunk in chunks(package, path, b"row>"):
        for letters, number in re.findall(_ADDRESS.pattern + rb"[^>]*(?<!/)>", chunk):
            rows = max(rows, int(number))
            columns = max(columns, column_number(letters))
        _check_rectangle(rows, columns)
    return rows, columns


def chunks(package: zipfile.ZipFile, path: str, boundary: bytes) -> Iterator[bytes]:
    """Yields a member in pieces that end at a boundary."""
    with package.open(path) as member:
        rest = b""
        while block := member.read(4_000_000):
            whole, found, rest = (rest + block).rpartition(boundary)
            if len(rest) > 20_000_000:
                raise TableError("It has a row that is far longer than the limits allow.")
            yield whole + found
        yield rest


def column_number(letters: bytes) -> int:
    """Gives the number of a column from its letters: 1 for A, 27 for AA."""
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number


def elements(xml: bytes, name: str) -> list[dict[str, str]]:
    """Gives the attributes of each element with that name."""
    tags = re.findall(rf"<(?:\w+:)?{name}\s[^>]*>", xml.decode("utf-8", "replace"))
    return [{key: unescape(value) for key, _, value in re.findall(r"""(\w+)=(["'])(.*?)\2""", tag)} for tag in tags]


def sheet_paths(package: zipfile.ZipFile) -> dict[str, str]:
    """Gives the member that holds each sheet of an xlsx workbook, by its title."""
    links = {
        link["Id"]: link["Target"] for link in elements(package.read("xl/_rels/workbook.xml.rels"), "Relationship")
    }
    paths = {sheet["name"]: links[sheet["id"]] for sheet in elements(package.read("xl/workbook.xml"), "sheet")}
    return {title: path[1:] if path.startswith("/") else f"xl/{path}" for title, path in paths.items()}
