import json
from argparse import ArgumentParser
from typing import Any

from sis_changes import chain
from sis_core.access import facility_by_code
from sis_core.commands import DataCommand
from sis_core.errors import Refusal
from sis_core.formatting import counted
from sis_core.models import Facility


class Command(DataCommand):
    help = "Check the hash chain of the signed records, and print the latest hash of each facility."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("--facility", metavar="CODE", help="default: all")
        add("--expect", action="append", default=[], metavar="HASH", help="a hash kept elsewhere, which must be found")
        add("--format", choices=("text", "json"), default="text")

    def handle(self, *args: Any, **given: Any) -> None:
        facilities = [facility_by_code(given["facility"])] if given["facility"] else list(Facility.objects.all())
        found = {facility.code: chain.verify(facility) for facility in facilities}
        known = {digest for each in found.values() for digest in each.digests}
        missing = [digest for digest in given["expect"] if "".join(digest.split()).lower() not in known]
        if given["format"] == "json":
            rows = {code: {"records": len(v.digests), "head": v.head, "faults": v.faults} for code, v in found.items()}
            self.stdout.write(json.dumps({"facilities": rows, "expected_but_missing": missing}, indent=2))
        else:
            for code, each in found.items():
                state = "BROKEN" if each.faults else "intact"
                latest = f", head {each.head}" if each.head else ""
                self.stdout.write(f"{code}: {counted(len(each.digests), 'signed record')}, {state}{latest}")
                for fault in each.faults:
                    self.stdout.write(f"  {fault}")
            if not found:
                self.stdout.write("There are no facilities, and so no signed records.")
        reasons = [f"The signed records of {code} have been tampered with." for code, v in found.items() if v.faults]
        reasons += [f"No signed record has the hash {digest}." for digest in missing]
        if reasons:
            raise Refusal(" ".join(reasons))
