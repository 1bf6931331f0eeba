import io
import tempfile
from collections.abc import Iterable, Sequence
from typing import Any

from django.http import FileResponse

from sis_core import spreadsheets


def table_download(name: str, kind: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> FileResponse:
    """Gives a table as a download, of the `kind` csv or xlsx.

    It goes through a file, so that a million rows need no memory.
    """
    file = tempfile.TemporaryFile()  # noqa: SIM115  (the response closes it)
    if kind == "xlsx":
        spreadsheets.write_xlsx(file, [(name, headings, rows)])
    else:
        text = io.TextIOWrapper(file, encoding="utf-8-sig", newline="")
        spreadsheets.write_csv(text, headings, rows)
        text.detach()
    file.seek(0)
    content_type = spreadsheets.XLSX_TYPE if kind == "xlsx" else "text/csv; charset=utf-8"
    return FileResponse(file, as_attachment=True, filename=f"{name}.{kind}", content_type=content_type)
