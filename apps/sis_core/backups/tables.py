"""Any model's rows as JSON values and back, exactly, on either database."""

import base64
from collections.abc import Callable, Iterable, Iterator
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

from django.db import connection, models
from django.db.migrations.loader import MigrationLoader
from django.db.models.functions import Cast
from django.utils.duration import duration_iso_string

from sis_core.database import insert_values

Model = type[models.Model]
Field = models.Field[Any, Any]

# Open sessions and lockout counters: a copy of them would be a way in, and they are worth nothing later.
PASSING = ("sessions", "axes")
AS_THEY_ARE = (models.IntegerField, models.FloatField, models.BooleanField, models.CharField, models.TextField)


def models_at(loader: MigrationLoader, migrations: Iterable[tuple[str, str]]) -> dict[str, Model]:
    """Gives the models as they were when just these migrations had been applied, by table."""
    every = loader.project_state(list(migrations)).apps.get_models(include_auto_created=True)
    return {model._meta.db_table: model for model in every if model._meta.managed and not model._meta.proxy}


def fields_of(model: Model) -> dict[str, Field]:
    """Gives the model's stored fields, by column."""
    return {str(field.column): field for field in model._meta.local_concrete_fields if not field.generated}


def read_rows(model: Model) -> Iterator[tuple[Any, ...]]:
    fields = fields_of(model).values()
    # JSON goes as its text, which keeps NULL apart from null, and the order of keys.
    columns = [Cast(f.attname, models.TextField()) if isinstance(f, models.JSONField) else f.attname for f in fields]
    # Such a value can be megabytes.
    at_once = min({"BinaryField": 4, "JSONField": 50}.get(field.get_internal_type(), 5000) for field in fields)
    return model._base_manager.order_by("pk").values_list(*columns).iterator(chunk_size=at_once)


def as_text(value: Any) -> str:
    """Gives a value that JSON has no type for as text."""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    if isinstance(value, timedelta):
        return duration_iso_string(value)
    if isinstance(value, Decimal | UUID):
        return str(value)
    raise TypeError(f"A backup cannot hold a {type(value).__name__}")


def write_rows(model: Model, columns: list[str], rows: Iterable[list[Any]]) -> None:
    fields = fields_of(model)
    readers = [(index, reader) for index, name in enumerate(columns) if (reader := _reader(fields[name]))]

    def converted() -> Iterator[list[Any]]:
        for row in rows:
            for index, reader in readers:
                if row[index] is not None:
                    row[index] = reader(row[index])
            yield row

    insert_values(model._meta.db_table, columns, converted())


def _reader(field: Field) -> Callable[[Any], Any] | None:
    """Gives the function that turns a field's JSON value into the database's, or None if it needs none."""
    while isinstance(field, models.ForeignKey):
        field = field.target_field
    if isinstance(field, AS_THEY_ARE) or field.get_internal_type() in ("DateField", "JSONField"):
        return None
    if isinstance(field, models.BinaryField):
        return base64.b64decode
    return lambda text: field.get_db_prep_save(field.to_python(text), connection)


def last_id(model: Model) -> int | None:
    """Gives the highest id that the table has ever given out.

    The history names deleted records by id, so a restored installation must not give those out again.
    """
    if model._meta.auto_field is None:
        return None
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, %s)::regclass)", _sequence(model))
        else:
            cursor.execute("SELECT seq FROM sqlite_sequence WHERE name = %s", [model._meta.db_table])
        row = cursor.fetchone()
        return row[0] if row else None


def continue_after(model: Model, last: int | None) -> None:
    """Makes the table's next id higher than `last`, and than any that it has given out."""
    if model._meta.auto_field is None:
        return
    highest_stored = model._base_manager.aggregate(top=models.Max("pk"))["top"]
    last = max(last or 0, highest_stored or 0, last_id(model) or 0)
    if not last:
        return
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT setval(pg_get_serial_sequence(%s, %s), %s)", [*_sequence(model), last])
        else:
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [model._meta.db_table])
            cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [model._meta.db_table, last])


def _sequence(model: Model) -> list[str]:
    return [connection.ops.quote_name(model._meta.db_table), str(model._meta.pk.column)]
