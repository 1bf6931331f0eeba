"""For tests that import tables."""

from pathlib import Path

import pytest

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
