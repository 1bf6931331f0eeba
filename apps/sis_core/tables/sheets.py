"""From a file's bytes to its sheets. The content decides how, never the name."""

from pathlib import Path, PurePosixPath

from sis_core.tables import decoding, limits, markup, packages
from sis_core.tables.base import IsHeading, Sheet, TableError, check_size, shorten
from sis_core.tables.delimited import text_sheet
from sis_core.tables.ods_marks import ods_marks
from sis_core.tables.workbooks import workbook_sheets
from sis_core.tables.xls_marks import xls_marks
from sis_core.tables.xlsx_marks import xlsx_marks

ZIP = b"PK\x03\x04"
OFFICE_97 = b"\xd0\xcf\x11\xe0"
NOT_TABLES = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF8": "a picture",
    b"{\\rtf": "a text document",
    b"\x1f\x8b": "a gzip archive",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"PK\x05\x06": "an empty zip file",
    b"SQLite format": "a database",
}
EXPECTED = "Expected a table as CSV, text, xlsx, xls or ods."
# In a folder or zip file these may lie beside the tables.
OTHER_SUFFIXES = {".md", ".pdf", ".json", ".png", ".jpg", ".jpeg", ".doc", ".docx", ".pptx", ".log", ".bak", ".py"}


def read_file(path: Path) -> bytes:
    """Gives a file's content, and refuses one past the limit without reading it."""
    check_size(path.stat().st_size)
    with path.open("rb") as file:
        return file.read(limits.MOST_FILE_BYTES + 1)


def is_system_file(path: str) -> bool:
    """Says whether a file is one that operating systems and open spreadsheets leave in folders."""
    parts = PurePosixPath(path).parts
    return any(part.startswith((".", "~$", "__MACOSX")) or part in ("Thumbs.db", "desktop.ini") for part in parts)


def is_other_document(name: str) -> bool:
    path = PurePosixPath(name.lower())
    return path.suffix in OTHER_SUFFIXES or path.stem == "readme"


def unpack(name: str, content: bytes) -> list[tuple[str, bytes]]:
    """Gives the name and content of each file in a zip file that is not a workbook, and else of the file itself."""
    check_size(len(content))
    if not content.startswith(ZIP):
        return [(name, content)]
    content = packages.with_forward_slashes(content)
    with packages.opened(content) as package:
        if {"[Content_Types].xml", "mimetype", "xl/workbook.xml"} & set(package.namelist()):
            return [(name, content)]
        members = [each for each in package.infolist() if not each.is_dir() and not is_system_file(each.filename)]
        if not 0 < len(members) <= limits.MOST_FILES:
            raise TableError(f"Expected from 1 to {limits.MOST_FILES} files in a zip file, not {len(members):,}.")
        check_size(max(member.file_size for member in members))
        return [(f"{name}/{member.filename}", package.read(member)) for member in members]


def read_sheets(name: str, content: bytes, is_heading: IsHeading, encoding: str = "") -> list[Sheet]:
    """Gives the sheets of a file in any format that we read.

    `is_heading` knows the headings that the caller looks for, which helps to find a text file's separator.
    """
    check_size(len(content))
    if content.startswith(ZIP):
        return _packaged(name, packages.with_forward_slashes(content))
    if content.startswith(OFFICE_97):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise TableError("The workbook is protected by a password. Save a copy without one.")
        return workbook_sheets(name, content, "xls", xls_marks(content))
    for start, what in NOT_TABLES.items():
        if content.startswith(start):
            raise TableError(f"This is {what}. {EXPECTED}")
    text, encoding_used = decoding.decode(markup.page_in_archive(content) or content, encoding)
    if not text or text.isspace():
        raise TableError(f"The file is empty. {EXPECTED}")
    if text[:200].lstrip()[:1] in "{[" and text[-200:].rstrip()[-1:] in "]}" and '":' in text[:2000]:
        raise TableError(f"This is JSON. {EXPECTED}")
    if markup.is_markup(text):
        sheets = markup.markup_sheets(name, text)
    else:
        sheets = [text_sheet(name, text, encoding_used, is_heading)]
    if encoding_used == decoding.WESTERN and (word := decoding.garbled_word(text)):
        sheets[0].warnings.append(
            f"Read as {encoding_used} it has “{shorten(word)}”. If that is garbled, save it as UTF-8 or use --encoding."
        )
    return sheets


def _packaged(name: str, content: bytes) -> list[Sheet]:
    with packages.opened(content) as package:
        members = package.namelist()
        if "xl/workbook.xml" in members:
            form = "xlsx"
            packages.inspect_xlsx(package)
            marks = xlsx_marks(package)
        elif "mimetype" in members and b"spreadsheet" in package.read("mimetype"):
            packages.inspect_ods(package)
            form = "ods"
            marks = ods_marks(package)
        elif "xl/workbook.bin" in members:
            raise TableError("This is a binary workbook (xlsb). Save it as xlsx.")
        else:
            raise TableError(f"This is a document or an archive, not a workbook. {EXPECTED}")
    return workbook_sheets(name, content, form, marks)
