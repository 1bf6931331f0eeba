from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from sis_core import backups
from sis_core.commands import DataCommand
from sis_core.database import is_up_to_date
from sis_core.models import ChangeSet
from sis_core.services.writing import log_event


class Command(DataCommand):
    help = "Write the whole installation to a file. The server may be running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def prepare(self) -> None:
        """Prepares nothing: the data is saved as it is, without an upgrade first."""

    def handle(self, *args: Any, file: Path, **options: Any) -> None:
        made = backups.back_up(file)
        self.stdout.write(f"Wrote {made.rows:,} rows to {file}")
        if is_up_to_date():
            log_event(None, "Made a backup", f"{made.rows:,} rows", topic=ChangeSet.Topic.SYSTEM)
