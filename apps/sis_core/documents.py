"""Which files may be attached to a record, and how they are handed back."""

import hashlib
import io
import re
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.core.files import File
from django.http import FileResponse

from sis_core.models.documents import Attached, DocumentBytes
from sis_core.tables import decoding, markup, packages
from sis_core.tables.base import TableError
from sis_core.tables.limits import MEGABYTE
from sis_core.tables.sheets import NOT_TABLES, OFFICE_97, ZIP

MOST_BYTES = 10 * MEGABYTE
LONGEST_NAME = 150
KINDS_IN_WORDS = "PDF, PNG, JPEG, xlsx, xls, ods or CSV"
LIMIT_IN_WORDS = f"at most {MOST_BYTES // MEGABYTE} MB"
TOO_LARGE = f"The document is too large. Expected {LIMIT_IN_WORDS}."
# A download has this type whatever it holds, so that no browser shows or runs it.
CONTENT_TYPE = "application/octet-stream"


class Kind(NamedTuple):
    noun: str
    recognises: Callable[[bytes], bool]


def _is_pdf(content: bytes) -> bool:
    return content.startswith(b"%PDF-") and b"%%EOF" in content


def _is_png(content: bytes) -> bool:
    return content.startswith(b"\x89PNG\r\n\x1a\n") and b"IEND" in content


def _is_jpeg(content: bytes) -> bool:
    return content.startswith(b"\xff\xd8\xff") and b"\xff\xd9" in content


def _is_xlsx(content: bytes) -> bool:
    with packages.opened(content) as package:
        return "xl/workbook.xml" in package.namelist()


def _is_ods(content: bytes) -> bool:
    with packages.opened(content) as package, package.open("mimetype") as declared:
        return declared.read(100).strip() == b"application/vnd.oasis.opendocument.spreadsheet"


def _is_xls(content: bytes) -> bool:
    # Word files have the same container. A workbook's stream has one of these names.
    streams = (name.encode("utf-16-le") for name in ("Workbook\0", "Book\0"))
    return content.startswith(OFFICE_97) and any(stream in content for stream in streams)


def _is_csv(content: bytes) -> bool:
    if content.startswith((ZIP, OFFICE_97, *NOT_TABLES)):
        return False
    text, _ = decoding.decode(content)
    return bool(text.strip()) and not markup.is_markup(text)


KINDS = {
    ".pdf": Kind("a PDF document", _is_pdf),
    ".png": Kind("a PNG image", _is_png),
    ".jpg": Kind("a JPEG image", _is_jpeg),
    ".jpeg": Kind("a JPEG image", _is_jpeg),
    ".xlsx": Kind("an Excel workbook", _is_xlsx),
    ".xls": Kind("an Excel 97 workbook", _is_xls),
    ".ods": Kind("an OpenDocument spreadsheet", _is_ods),
    ".csv": Kind("a table as text", _is_csv),
}


class Document(NamedTuple):
    """A file that `read_document` has checked."""

    name: str
    content: bytes

    def describe_in(self, record: Attached) -> None:
        """Gives a record that is to hold this file its name, size and hash."""
        record.file_name = self.name
        record.size = len(self.content)
        record.sha256 = hashlib.sha256(self.content).hexdigest()


def read_document(file: "File[Any]") -> Document:
    """Gives the file with a safe name, or says why it cannot be attached. One past the limit is not read."""
    name = safe_name(file.name or "")
    kind = KINDS.get(PurePosixPath(name).suffix.lower())
    if kind is None:
        raise ValidationError(f"“{name}” cannot be attached. Expected {KINDS_IN_WORDS}.")
    if file.size > MOST_BYTES:
        raise ValidationError(TOO_LARGE)
    content = file.read()
    if not content:
        raise ValidationError(f"“{name}” is empty.")
    try:
        recognised = kind.recognises(content)
    except TableError as error:
        if kind.recognises is _is_csv:  # the reason names the line
            raise ValidationError(f"“{name}” is not {kind.noun}. {error}") from None
        recognised = False
    if not recognised:
        raise ValidationError(f"“{name}” is not {kind.noun}, as its name says, or it is damaged. Save it again.")
    return Document(name, content)


def safe_name(name: str) -> str:
    """Gives the name without folders, and without signs that mean something in a header or to a file system."""
    last = re.split(r"[/\\]", name)[-1]
    path = PurePosixPath(re.sub(r"[^\w .,()+&-]", "_", last).strip(" ."))
    suffix = path.suffix[:10]
    return path.stem[: LONGEST_NAME - len(suffix)] + suffix


def download(record: Attached, stored: DocumentBytes) -> FileResponse:
    """Gives the attached file as a download, byte for byte."""
    content = io.BytesIO(stored.content)
    response = FileResponse(content, as_attachment=True, filename=record.file_name, content_type=CONTENT_TYPE)
    response["X-Content-Type-Options"] = "nosniff"
    return response
