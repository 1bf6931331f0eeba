from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from sis_core.access import facility_by_code
from sis_core.commands import DataCommand
from sis_exchange.exporting import export_folder


class Command(DataCommand):
    help = "Write a facility as CSV tables that import into an identical facility."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("folder", type=Path, metavar="FOLDER", help="made if it is not there")
        parser.add_argument("--facility", required=True, metavar="CODE")
        parser.add_argument("--force", action="store_true", help="also replace tables that no export wrote")

    def handle(self, *args: Any, **given: Any) -> None:
        for path in export_folder(facility_by_code(given["facility"]), given["folder"], given["force"]):
            self.stdout.write(str(path))
