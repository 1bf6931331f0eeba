import io
import tempfile

from django.http import FileResponse, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from sis_core.models import Facility, Role
from sis_core.spreadsheets import XLSX_TYPE, write_xlsx
from sis_core.web.downloads import table_download
from sis_core.web.guards import Request, facility_page
from sis_exchange import exporting
from sis_exchange.kinds import KINDS, Column, Type
from sis_exchange.models import Upload
from sis_exchange.reading.cells import expectation, shown


@facility_page()
def export(request: Request, facility: Facility) -> FileResponse:
    """Sends a zip file of CSV tables, or with `?format=xlsx` a workbook."""
    return export_download(facility, as_workbook=request.GET.get("format") == "xlsx")


def export_download(facility: Facility, as_workbook: bool) -> FileResponse:
    file = tempfile.TemporaryFile()  # noqa: SIM115  (the response closes it)
    name = exporting.export_file(facility, file, as_workbook)
    file.seek(0)
    content_type = XLSX_TYPE if as_workbook else None
    return FileResponse(file, as_attachment=True, filename=name, content_type=content_type)


@facility_page(read=Role.OPERATOR)
def template(request: Request, facility: Facility) -> FileResponse:
    """Sends a blank table for `?kind=`, as xlsx or with `&format=csv`. Without a kind it has a sheet for each."""
    if kind := KINDS.get(request.GET.get("kind", "")):
        suffix = "csv" if request.GET.get("format") == "csv" else "xlsx"
        return table_download(kind.name, suffix, kind.headings, [])
    file = io.BytesIO()
    write_xlsx(file, exporting.blank_tables(KINDS.values()))
    return _workbook(file.getvalue(), "sisfollow-tables.xlsx")


@facility_page(read=Role.OPERATOR)
def failing_rows(request: Request, facility: Facility, pk: int) -> HttpResponseBase:
    upload = get_object_or_404(Upload.objects.filter(facility=facility).defer("outcome", "overwrites"), pk=pk)
    if not upload.failing_rows:
        return redirect(upload)
    return _workbook(bytes(upload.failing_rows), "failing-rows.xlsx")


@facility_page(read=Role.OPERATOR)
def columns(request: Request, facility: Facility) -> HttpResponse:
    kinds = []
    for kind in KINDS.values():
        described = [(column, expectation(column), _note(column)) for column in kind.columns]
        kinds.append((kind, described))
    lead = "Headings can stand in any order and any letter case. A column that a file lacks leaves stored values alone."
    return render(request, "exchange/columns.html", {"title": "Tables and their columns", "lead": lead, "kinds": kinds})


def _note(column: Column) -> str:
    """Gives a column's help text, and what an empty cell stands for."""
    hint = str(column.model_field.help_text)
    if column.required or column.type == Type.REFERENCE or column.model_field.model is Facility:
        return hint
    default = shown(column.empty)
    return f"{hint} Empty: {default}.".strip() if default else hint


def _workbook(content: bytes, name: str) -> FileResponse:
    return FileResponse(io.BytesIO(content), as_attachment=True, filename=name, content_type=XLSX_TYPE)
