"""The marks of an xlsx workbook. Libraries that model every cell take minutes for what a scan finds in a second."""

import re
import zipfile
from html import unescape

from sis_core.tables.marks import UNCALCULATED, Marks, Run, is_per_cent_format
from sis_core.tables.packages import chunks, column_number, elements, sheet_paths

_CELL = rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,7})"'
_ERROR = re.compile(_CELL + rb'[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)<')
_UNCALCULATED = re.compile(_CELL + rb'(?![^>]* t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_STYLED = re.compile(_CELL + rb'(?: t="\w+")? s="(\d+)"')
_SHARED = re.compile(_CELL + rb'[^>]* t="s"[^>]*><v>(\d+)<')
_HIDDEN = re.compile(rb'<(?:\w+:)?row r="(\d{1,7})"[^>]* (?:hidden="(?:1|true)"|ht="0")')
_STRIKE = re.compile(rb'<(?:\w+:)?strike(?! val="(?:0|false)")')
_SHARED_STRINGS = "xl/sharedStrings.xml"


def xlsx_marks(package: zipfile.ZipFile) -> dict[str, Marks]:
    """Gives the marks of each sheet by its title."""
    percent_styles, struck_styles = _styles(package)
    rich_texts = _rich_shared_texts(package)
    settings = elements(package.read("xl/workbook.xml"), "workbookPr")
    found = {}
    for title, path in sheet_paths(package).items():
        found[title] = marks = Marks()
        marks.look.is_1904 = any(each.get("date1904") in ("1", "true") for each in settings)
        for chunk in chunks(package, path, b"row>"):
            _mark_styles(marks, chunk, percent_styles, struck_styles)
            _mark_rich_texts(marks, chunk, rich_texts)
            _mark_errors(marks, chunk)
            if b'hidden="1' in chunk or b'hidden="t' in chunk or b' ht="0"' in chunk:
                marks.look.hidden_rows.update(map(int, _HIDDEN.findall(chunk)))
    return found


def _mark_errors(marks: Marks, chunk: bytes) -> None:
    errors = _ERROR.findall(chunk) if b't="e"' in chunk else []
    if b"</f>" in chunk:
        errors += [(*address, UNCALCULATED.encode()) for address in _UNCALCULATED.findall(chunk)]
    for letters, number, error in errors:
        marks.replace(int(number), column_number(letters) - 1, error.decode("ascii", "replace"))


def _mark_styles(marks: Marks, chunk: bytes, percent_styles: set[bytes], struck_styles: set[bytes]) -> None:
    if not percent_styles and not struck_styles:
        return
    for letters, number, style in _STYLED.findall(chunk):
        if style in percent_styles:
            marks.show_as_per_cent(int(number), column_number(letters) - 1)
        if style in struck_styles:
            marks.strike(int(number), column_number(letters) - 1)


def _mark_rich_texts(marks: Marks, chunk: bytes, shared: dict[bytes, bytes]) -> None:
    cells = [(*at, shared[index]) for *at, index in _SHARED.findall(chunk) if index in shared] if shared else []
    if b"<r>" in chunk:
        inline = ((re.search(_CELL + rb"[^>]*><is>", cell), cell) for cell in chunk.split(b"</c>") if b"<r>" in cell)
        cells += [(start[1], start[2], cell) for start, cell in inline if start]
    for letters, number, xml in cells:
        row = int(number)
        column = column_number(letters) - 1
        marks.add_runs(row, column, _runs(xml, column in marks.look.struck.get(row, ())))


def _runs(xml: bytes, cell_is_struck: bool) -> list[Run]:
    """Gives the parts of a rich text. One that names no font has its cell's."""
    runs = []
    for part in xml.split(b"<r>")[1:]:
        text = re.search(rb"<t(?: [^>]*)?>([^<]*)<", part)
        is_struck = bool(_STRIKE.search(part)) if b"<rPr" in part else cell_is_struck
        runs.append(
            Run(unescape(text[1].decode("utf-8", "replace")) if text else "", is_struck, b"superscript" in part)
        )
    return runs


def _rich_shared_texts(package: zipfile.ZipFile) -> dict[bytes, bytes]:
    """Gives the XML of each shared text that has several fonts, by its number."""
    if _SHARED_STRINGS not in package.namelist():
        return {}
    found: dict[bytes, bytes] = {}
    count = 0
    for chunk in chunks(package, _SHARED_STRINGS, b"</si>"):
        texts = chunk.replace(b"<si/>", b"<si></si>").split(b"</si>")[:-1]
        if b"<r>" in chunk:
            found |= {b"%d" % number: text for number, text in enumerate(texts, start=count) if b"<r>" in text}
        count += len(texts)
    return found


def _styles(package: zipfile.ZipFile) -> tuple[set[bytes], set[bytes]]:
    """Gives the numbers of the styles that show per cent, and of those that strike through."""
    if "xl/styles.xml" not in package.namelist():
        return set(), set()
    xml = package.read("xl/styles.xml")
    own = {style["numFmtId"] for style in elements(xml, "numFmt") if is_per_cent_format(style["formatCode"])}
    fonts = re.split(rb"<(?:\w+:)?font[ />]", _within(xml, b"fonts"))[1:]
    struck_fonts = {str(number) for number, font in enumerate(fonts) if _STRIKE.search(font)}
    styles = {b"%d" % number: style for number, style in enumerate(elements(_within(xml, b"cellXfs"), "xf"))}
    return (
        {number for number, style in styles.items() if style.get("numFmtId") in {"9", "10", *own}},
        {number for number, style in styles.items() if style.get("fontId") in struck_fonts},
    )


def _within(xml: bytes, name: bytes) -> bytes:
    return xml.partition(name)[2].partition(name + b">")[0]
