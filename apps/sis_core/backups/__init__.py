"""The whole installation in one file, the same for SQLite and PostgreSQL.

A backup is a zip archive: `tables/<table>.jsonl` with one JSON array for each row, and `manifest.json` with the
format, the version, the migrations applied, and each table's columns, row count and SHA-256. Tables are described by
the migrations and not by today's models, so a later version reads a backup by migrating to where it was made.
"""

from sis_core.backups.restoring import restore
from sis_core.backups.saving import back_up

__all__ = ["back_up", "restore"]
