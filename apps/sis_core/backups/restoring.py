from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management.color import no_style
from django.db import DatabaseError, connection, transaction
from django.db.migrations.executor import MigrationExecutor

from sis_core.backups import tables
from sis_core.backups.archive import Archive, opened
from sis_core.backups.manifest import Manifest
from sis_core.database import is_outage, migrate_if_needed, migration_executor, schema_lock
from sis_core.errors import Refusal

# Everything else belongs to one of these.
ROOT_TABLES = {"sis_core_facility": "facilities", "sis_core_user": "users"}


def restore(source: Path) -> Manifest:
    """Reads a backup into an empty installation, in one transaction.

    Data from an earlier version is then upgraded as usual.
    """
    with opened(source) as archive, schema_lock():
        if archive.manifest.demo and not settings.DEMO:
            raise Refusal(f"{source} is a backup of the demo, whose passwords everyone knows. It cannot be real data.")
        if settings.DEMO and not archive.manifest.demo:
            raise Refusal(f"{source} holds real data, which has no place in the demo.")
        executor = migration_executor()
        if not set(archive.manifest.migrations) <= set(executor.loader.graph.nodes):
            raise archive.newer(archive.manifest.version)
        # Both databases can take back changes to tables too. SQLite needs its checks off before the transaction.
        with connection.constraint_checks_disabled(), transaction.atomic():
            _require_empty()
            _make_empty_tables(executor, archive.manifest.migrations)
            _load(archive, tables.models_at(executor.loader, archive.manifest.migrations))
    migrate_if_needed()
    return archive.manifest


def _require_empty() -> None:
    present = connection.introspection.table_names()
    with connection.cursor() as cursor:
        for table, noun in ROOT_TABLES.items():
            if table not in present:
                continue
            if connection.vendor == "postgresql":  # a server may be running; readers can go on
                cursor.execute(f"LOCK TABLE {table} IN EXCLUSIVE MODE")
            cursor.execute(f"SELECT 1 FROM {table} LIMIT 1")
            if cursor.fetchone():
                raise Refusal(
                    f"This installation is not empty: it has {noun}. A backup is never mixed with other data. "
                    "Set SISFOLLOW_HOME to a new folder, or DATABASE_URL to an empty database."
                )


def _make_empty_tables(executor: MigrationExecutor, migrations: list[tuple[str, str]]) -> None:
    """Leaves the database with empty tables, as they were when just these migrations had been applied."""
    loader = executor.loader
    applied = {key for key in loader.applied_migrations if key in loader.graph.nodes}
    present = list(tables.models_at(loader, applied)) if applied else []
    if {key for key in applied if key[0] not in tables.PASSING} != set(migrations):
        with connection.cursor() as cursor:
            for table in present:
                cascade = " CASCADE" if connection.vendor == "postgresql" else ""
                cursor.execute(f"DROP TABLE {connection.ops.quote_name(table)}{cascade}")
        if applied:
            executor.recorder.flush()
        _migrate_to(migrations)
        present = list(tables.models_at(loader, migrations))
    # Migrations may have made rows of their own, and the backup has those too.
    connection.ops.execute_sql_flush(connection.ops.sql_flush(no_style(), present))


def _migrate_to(migrations: list[tuple[str, str]]) -> None:
    # PostgreSQL alters no table that has checks pending from an earlier migration in the transaction.
    executor = MigrationExecutor(connection, lambda *step: connection.check_constraints())
    graph = executor.loader.graph
    targets = [*migrations, *(key for key in graph.leaf_nodes() if key[0] in tables.PASSING)]
    ordered = dict.fromkeys(step for target in targets for step in graph.forwards_plan(target))
    executor.migrate(targets, plan=[(graph.nodes[key], False) for key in ordered])


def _load(archive: Archive, models: dict[str, tables.Model]) -> None:
    entries = archive.manifest.tables
    expected = {table: set(tables.fields_of(model)) for table, model in models.items()}
    found = {table: set(entry.columns) for table, entry in entries.items()}
    if differing := sorted(table for table in expected | found if expected.get(table) != found.get(table)):
        raise Refusal(f"{archive.path} was not made by a release of sisfollow: its table {differing[0]} differs.")
    for table, entry in entries.items():
        with _refused_as(f"The table {table}"):
            tables.write_rows(models[table], entry.columns, archive.rows(table))
        if models[table]._base_manager.count() != entry.rows:
            raise Refusal(f"{archive.path} is damaged: {table} should have {entry.rows} rows. Nothing was restored.")
    # References are checked last, so the order of the tables does not matter, and cycles load.
    with _refused_as("A reference between records"):
        connection.check_constraints()
    for table, entry in entries.items():
        tables.continue_after(models[table], entry.last_id)


@contextmanager
def _refused_as(what: str) -> Iterator[None]:
    try:
        yield
    except (DatabaseError, ValidationError, ValueError, IndexError) as error:
        if is_outage(error):
            raise
        raise Refusal(f"{what} cannot be restored: {str(error)[:500]}. Nothing was restored.") from error
