"""For tests that import tables."""

import csv
import io
import zipfile
from datetime import date
from html import escape
from pathlib import Path

import pytest

from sis_core.spreadsheets import write_xlsx
from sis_exchange.kinds import KINDS
from sis_exchange.outcome import ImportRefused
from sis_exchange.reading import Options
from sis_exchange.services import import_files, import_paths
from sis_register.models import Subsystem

DATA = Path(__file__).parents[1] / "data"
REFERENCE = DATA / "facility"


def reference_facility(code="REF"):
    return import_paths(None, code, [REFERENCE]).facility


def load(facility, *tables, user=None, dry_run=False, **options):
    """Each table is text, bytes, or a name with either."""
    named = [each if isinstance(each, tuple) else (f"table{n}.csv", each) for n, each in enumerate(tables, start=1)]
    files = [(name, content.encode() if isinstance(content, str) else content) for name, content in named]
    return import_files(user, facility, files, options=Options(**options), dry_run=dry_run)


def errors(facility, *tables, **options):
    """The errors of an import that must be refused, a line each."""
    with pytest.raises(ImportRefused) as refusal:
        load(facility, *tables, **options)
    return refusal.value.outcome.errors.lines(1000)


def warnings(outcome):
    return "\n".join(outcome.warnings.lines(1000))


def contents(facility):
    """All that tables can say of a facility's records, read without the exporter."""
    found = {}
    for model in {Subsystem, *(kind.model for kind in KINDS.values() if kind.key)}:
        fields = [field for field in model._meta.fields if field.editable and not field.primary_key]
        names = [f"{field.name}__name" if field.is_relation else field.name for field in fields]
        names = [name for name in names if not name.startswith(("reviewed_", "source_"))]
        names += ["subsystem__sif__name"] * ("subsystem__name" in names)
        found[model.__name__] = sorted(model.objects.filter(facility=facility).values_list(*names), key=repr)
    return found


def as_csv(rows, separator=",", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **options).writerows(rows)
    return text.getvalue()


def as_xlsx(**sheets):
    file = io.BytesIO()
    write_xlsx(file, [(name, rows[0], rows[1:]) for name, rows in sheets.items()])
    return file.getvalue()


def as_zip(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def as_ods(rows, more=""):
    def cell(value):
        if isinstance(value, date):
            return f'<table:table-cell office:value-type="date" office:date-value="{value}"/>'
        if isinstance(value, float):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    table = f'<table:table table:name="Sheet1">{body}{more}</table:table>'
    return as_zip(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest></manifest:manifest>",
            "content.xml": f"<office:document-content><office:spreadsheet>{table}</office:spreadsheet>"
            "</office:document-content>",
        }
    )
