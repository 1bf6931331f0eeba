"""What differs between SQLite and PostgreSQL."""

import json
import logging
import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import time
from itertools import islice
from operator import itemgetter
from pathlib import Path
from time import sleep
from typing import Any

from django.conf import settings
from django.core.files import locks
from django.core.management import call_command
from django.db import InterfaceError, OperationalError, connection, models, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.models.functions import Collate
from django.db.models.lookups import IContains
from django.utils import timezone

from sis_core.errors import Refusal
from sis_core.files import whole_or_nothing

sqlite3.register_adapter(time, time.isoformat)  # for `insert_rows`, as Django has done for dates
log = logging.getLogger(__name__)

MIGRATION_LOCK = 61511
ROWS_AT_ONCE = 5000


def is_outage(error: BaseException | None) -> bool:
    """Says whether the database is away or busy, so that trying again later may succeed."""
    if connection.vendor == "sqlite":  # which has the same class of error for faulty SQL
        passing = ("locked", "disk is full", "disk I/O", "unable to open")
        return isinstance(error, OperationalError) and any(words in str(error) for words in passing)
    return isinstance(error, OperationalError | InterfaceError)


@contextmanager
def consistent_read() -> Iterator[None]:
    """Lets all queries inside see the data of one moment, without holding up any writer."""
    if connection.in_atomic_block:
        yield
        return
    connection.ensure_connection()
    own: Any = transaction.get_connection()
    # SQLite's IMMEDIATE mode would take the write lock.
    mode = getattr(own, "transaction_mode", None)
    own.transaction_mode = None
    try:
        with transaction.atomic():
            if connection.vendor == "postgresql":
                with connection.cursor() as cursor:
                    cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
    finally:
        own.transaction_mode = mode


def contains(field: str, text: str) -> models.Q:
    """Gives the condition that a field contains the text, whatever the letter case.

    Where ASCII's rules are enough, PostgreSQL applies them several times faster.
    """
    if connection.vendor == "postgresql" and text.isascii():
        return models.Q(IContains(Collate(field, "C"), text))
    return models.Q(**{f"{field}__icontains": text})


def insert_rows(model: type[models.Model], rows: Iterable[Mapping[str, object]], unsent: Collection[str] = ()) -> None:
    """Inserts rows many times faster than `bulk_create` does.

    Each row has a checked value for every field but the id, by `attname`. The database fills in the fields `unsent`.
    """
    rest = iter(rows)
    while columns := as_columns(model, islice(rest, ROWS_AT_ONCE), unsent):
        insert_columns(model, columns)


def insert_columns(model: type[models.Model], columns: Mapping[str, Iterable[Any]]) -> None:
    """Inserts what `as_columns` gave."""
    insert_values(model._meta.db_table, list(columns), zip(*columns.values(), strict=True))


def as_columns(
    model: type[models.Model], rows: Iterable[Mapping[str, object]], unsent: Collection[str] = ()
) -> dict[str, list[Any]]:
    """Gives rows such as `insert_rows` takes by column, in the form that is quickest to insert."""
    fields = [field for field in model._meta.fields if not field.primary_key and field.name not in unsent]
    by_field = zip(*map(itemgetter(*(field.attname for field in fields)), rows), strict=True)
    columns = {}
    for field, values in zip(fields, by_field, strict=False):  # without rows there are no columns
        if isinstance(field, models.JSONField):
            columns[str(field.column)] = list(map((field.encoder or json.JSONEncoder)().encode, values))
        elif field.has_db_default() or values.count(None) < len(values):
            columns[str(field.column)] = _adapted(field, values)
    return columns


def _adapted(field: models.Field[Any, Any], values: Sequence[Any]) -> list[Any]:
    """Converts each day, time and truth value once. SQLite's driver would do it for every row, and slowly."""
    if connection.vendor != "sqlite" or field.get_internal_type() not in ("DateField", "TimeField", "BooleanField"):
        return list(values)
    plain = int if isinstance(field, models.BooleanField) else str
    adapted = {value: plain(value) for value in set(values) if value is not None}
    return list(map(adapted.get, values))


def update_rows(model: type[models.Model], changes: Mapping[int, Mapping[str, object]]) -> None:
    """Sets checked values, given by the row's id, with one statement for all rows that change the same fields."""
    own = transaction.get_connection()
    quote = own.ops.quote_name

    def stored(field: Any, value: object) -> object:
        return field.get_db_prep_save(value.pk if isinstance(value, models.Model) else value, own)

    alike: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for pk, values in changes.items():
        alike[tuple(values)].append(pk)
    with own.cursor() as cursor:
        for names, ids in alike.items():
            fields: dict[str, Any] = {name: model._meta.get_field(name) for name in names}
            assignments = ", ".join(f"{quote(field.column)} = %s" for field in fields.values())
            rows = [[*(stored(field, changes[pk][name]) for name, field in fields.items()), pk] for pk in ids]
            cursor.executemany(f"UPDATE {quote(model._meta.db_table)} SET {assignments} WHERE id = %s", rows)


def insert_values(table: str, columns: Sequence[str], values: Iterable[Sequence[Any]]) -> None:
    """Streams rows of values, as the database takes them, into the table."""
    quote = connection.ops.quote_name
    target = f"{quote(table)} ({', '.join(map(quote, columns))})"
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in values:
                    copy.write_row(row)
        else:
            placeholders = ", ".join(["%s"] * len(columns))
            statement = f"INSERT INTO {target} VALUES ({placeholders})"
            rest = iter(values)
            while batch := list(islice(rest, 2000)):  # Django would keep a whole stream in memory
                cursor.executemany(statement, batch)


def copy_rows(rows: models.QuerySet[Any], **changed: int) -> int:
    """Inserts copies of the rows with these fields changed, without fetching them. Returns how many."""
    quote = connection.ops.quote_name
    meta = rows.model._meta
    fields = [field for field in meta.fields if not field.primary_key]
    columns = ", ".join(quote(str(field.column)) for field in fields)
    values = [models.Value(changed[f.attname]) if f.attname in changed else models.F(f.attname) for f in fields]
    select, parameters = rows.values_list(*values).query.sql_with_params()
    with connection.cursor() as cursor:
        cursor.execute(f"INSERT INTO {quote(meta.db_table)} ({columns}) {select}", parameters)
        return int(cursor.rowcount)


def refresh_statistics(tables: Iterable[str]) -> None:
    """Updates the planner's statistics, or after a large import it would still take these tables for nearly empty."""
    # PostgreSQL answers from an index alone only where a vacuum has marked the rows as settled.
    command = "VACUUM (ANALYZE, SKIP_LOCKED)" if connection.vendor == "postgresql" else "ANALYZE"
    with connection.cursor() as cursor:
        for table in tables:
            cursor.execute(f"{command} {connection.ops.quote_name(table)}")


def migrate_if_needed() -> None:
    """Brings the database up to this version, one process at a time, with a copy of an SQLite file first."""
    with schema_lock():
        if is_up_to_date():
            return
        if connection.vendor == "sqlite" and connection.introspection.table_names():
            _copy_sqlite()
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


def is_up_to_date() -> bool:
    executor = migration_executor()
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


def migration_executor() -> MigrationExecutor:
    executor = MigrationExecutor(connection)
    known = executor.loader.graph.nodes
    unknown = [key for key in executor.loader.applied_migrations if key[0].startswith("sis_") and key not in known]
    if unknown:
        raise Refusal(f"This data was written by a newer sisfollow ({'.'.join(unknown[0])}). Upgrade to open it.")
    return executor


@contextmanager
def schema_lock() -> Iterator[None]:
    """Holds the lock under which tables are made or replaced. Every process takes it once as it starts."""
    with (settings.DATA_FOLDER / "migrate.lock").open("wb") as lock:
        locks.lock(lock, locks.LOCK_EX)
        with _lock_across_machines():
            yield


@contextmanager
def _lock_across_machines() -> Iterator[None]:
    if connection.vendor != "postgresql":
        yield
        return
    # A transaction on a connection of its own holds the lock, since a pool keeps only a transaction on one session.
    with closing(connection.copy()) as holder:
        holder.set_autocommit(False)
        with holder.cursor() as cursor:
            while not cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [MIGRATION_LOCK]).fetchone()[0]:
                holder.rollback()  # those who wait must leave the pool's sessions to the one who migrates
                sleep(0.2)
            cursor.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
        try:
            yield
        finally:
            with suppress(OperationalError, InterfaceError):  # a lost connection has no lock left
                holder.rollback()


def _copy_sqlite() -> None:
    target: Path = settings.DATA_FOLDER / "backups" / f"before-upgrade-{timezone.now():%Y%m%d-%H%M%S}.sqlite3"
    target.parent.mkdir(exist_ok=True, mode=0o700)
    with whole_or_nothing(target) as draft, closing(sqlite3.connect(draft)) as copy:
        connection.connection.backup(copy)
    log.warning("Upgrading the database. A copy from before is in %s", target)
