"""What differs between SQLite and PostgreSQL."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from django.conf import settings
from django.core.files import locks
from django.core.management import call_command
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone

from sis_core.errors import Refusal

MIGRATION_LOCK = 61511


@contextmanager
def consistent_read() -> Iterator[None]:
    """All queries inside see the data of one moment, and hold up no writer."""
    if connection.in_atomic_block:
        yield
        return
    connection.ensure_connection()
    mode = getattr(connection, "transaction_mode", None)
    # SQLite's IMMEDIATE mode would take the write lock.
    vars(connection)["transaction_mode"] = None
    try:
        with transaction.atomic():
            if connection.vendor == "postgresql":
                with connection.cursor() as cursor:
                    cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
    finally:
        vars(connection)["transaction_mode"] = mode


def migrate_if_needed() -> None:
    """Bring the database up to this version, one process at a time, with a copy of an SQLite file first."""
    with (settings.DATA_FOLDER / "migrate.lock").open("wb") as lock:
        locks.lock(lock, locks.LOCK_EX)
        if not _needs_migration():
            return
        with _lock_across_machines():
            if connection.vendor == "sqlite" and connection.introspection.table_names():
                _copy_sqlite()
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


def _needs_migration() -> bool:
    executor = MigrationExecutor(connection)
    known = executor.loader.graph.nodes
    unknown = [key for key in executor.loader.applied_migrations if key[0].startswith("sis_") and key not in known]
    if unknown:
        raise Refusal(f"This data was written by a newer sisfollow ({'.'.join(unknown[0])}). Upgrade to open it.")
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


@contextmanager
def _lock_across_machines() -> Iterator[None]:
    if connection.vendor != "postgresql":
        yield
        return
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
        try:
            yield
        finally:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [MIGRATION_LOCK])


def _copy_sqlite() -> None:
    target: Path = settings.DATA_FOLDER / "backups" / f"before-upgrade-{timezone.now():%Y%m%d-%H%M%S}.sqlite3"
    target.parent.mkdir(exist_ok=True)
    with closing(sqlite3.connect(target)) as copy:
        connection.connection.backup(copy)
