"""The base of the commands that use the database."""

from argparse import ArgumentTypeError
from datetime import date
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand

from sis_core.database import migrate_if_needed
from sis_core.dates import parse_day
from sis_core.services import accounts


class DataCommand(BaseCommand):
    requires_system_checks: list[str] = []
    suppressed_base_arguments = {
        "--version",
        "--verbosity",
        "--settings",
        "--pythonpath",
        "--traceback",
        "--no-color",
        "--force-color",
    }

    def execute(self, *args: Any, **options: Any) -> Any:
        self.prepare()
        return super().execute(*args, **options)

    def prepare(self) -> None:
        migrate_if_needed()
        if settings.DEMO:
            accounts.refuse_real_data()

    def note(self, message: str) -> None:
        """Writes progress or a warning to standard error."""
        self.stderr.write(message, style_func=str)


def day_argument(text: str) -> date:
    try:
        return parse_day(text)
    except ValidationError as error:
        raise ArgumentTypeError(error.messages[0]) from error
