import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from sis_assessment.services.assessing import outcome_of
from sis_core.access import facility_by_code
from sis_core.commands import DataCommand, day_argument
from sis_core.errors import Refusal
from sis_exchange.reports.writing import FORMATS, facility_report


class Command(DataCommand):
    help = "The assessment of a facility: status, rates, indicators and recommended intervals."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("--facility", required=True, metavar="CODE")
        add("--as-of", type=day_argument, metavar="DATE", help="default: today")
        add("--from", type=day_argument, metavar="DATE", help="adds a scorecard and the records from this day")
        add("--format", choices=FORMATS, help="default: from the name of the output file, else text")
        add("--output", type=Path, metavar="FILE", help="default: standard output")

    def handle(self, *args: Any, **given: Any) -> None:
        facility = facility_by_code(given["facility"])
        output = given["output"]
        kind = given["format"] or _format_of(output)
        binary = kind not in ("text", "json")
        if binary and not output and sys.stdout.isatty():
            raise Refusal(f"A terminal cannot show {kind}. Name a file with --output.")
        content = facility_report(outcome_of(facility, given["as_of"]), kind, given["from"])
        if output:
            output.write_bytes(content)
            self.note(f"Wrote {output}.")
        elif binary:
            sys.stdout.buffer.write(content)
        else:
            self.stdout.write(content.decode())


def _format_of(output: Path | None) -> str:
    """Gives the format that a file's name ends in, and else text."""
    suffix = output.suffix.lower().removeprefix(".") if output else ""
    return suffix if suffix in FORMATS else "text"
