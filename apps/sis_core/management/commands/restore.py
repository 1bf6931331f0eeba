from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils import timezone

from sis_core import backups
from sis_core.commands import DataCommand
from sis_core.models import ChangeSet
from sis_core.services.writing import log_event


class Command(DataCommand):
    help = "Read a backup into an empty installation, on either kind of database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def prepare(self) -> None:
        """Prepares nothing: the backup says which tables are needed."""

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        made = backups.restore(file.expanduser())
        origin = f"Made {timezone.localtime(made.made_at):%Y-%m-%d %H:%M} by sisfollow {made.version}"
        log_event(None, "Restored a backup", origin, topic=ChangeSet.Topic.SYSTEM)
        self.stdout.write(f"Restored {made.rows:,} rows from {file}. {origin}.")
