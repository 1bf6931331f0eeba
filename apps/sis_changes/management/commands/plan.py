import ctypes
import json
import os
import sys
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sis_changes.planning import Wishes
from sis_changes.planning.facility import SECONDS
from sis_changes.planning.wording import plan_text
from sis_changes.services import solve_plan
from sis_core.access import facility_by_code
from sis_core.commands import DataCommand, day_argument
from sis_core.errors import Refusal
from sis_core.formatting import one_line
from sis_core.models import natural_key


class Command(DataCommand):
    help = "The cheapest test plan with which every SIF meets its requirement at the decision rates."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("--facility", required=True, metavar="CODE")
        add("--as-of", type=day_argument, metavar="DATE", help="default: today")
        add("--format", choices=("text", "json"), default="text")
        add("--pin", action="append", default=[], type=_pin, metavar="GROUP=MONTHS", help="fix a group's interval")
        add("--tie", action="append", default=[], nargs="+", metavar="GROUP", help="give these groups one interval")
        add("--protect", action="store_true", help="no longer needed: no plan lengthens a SIF that it cannot satisfy")
        add("--time-limit", type=_positive, default=SECONDS, metavar="SECONDS", help=f"default: {SECONDS}")

    def handle(self, *args: Any, **given: Any) -> None:
        facility = facility_by_code(given["facility"])
        pins = {(natural_key(name), months) for name, months in given["pin"]}
        if len(dict(pins)) < len(pins):
            raise Refusal("A group is pinned at two different intervals.")
        if any(len(tie) < 2 for tie in given["tie"]):
            raise Refusal("A tie takes two groups or more, as in --tie ESV SOV.")
        wishes = Wishes(pins=dict(given["pin"]), ties=given["tie"], protect=given["protect"])
        with _solver_kept_quiet():
            result = solve_plan(facility, given["as_of"], wishes, seconds=given["time_limit"])
        for warning in result["warnings"]:
            self.note(one_line(f"warning: {warning}"))
        self.stdout.write(json.dumps(result, indent=2) if given["format"] == "json" else plan_text(result))


@contextmanager
def _solver_kept_quiet() -> Iterator[None]:
    """Discards standard output meanwhile. HiGHS sometimes prints a line from C, which would spoil the JSON."""
    sys.stdout.flush()
    kept = os.dup(1)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        with suppress(OSError, TypeError):  # Windows has no such handle on the C library
            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)


def _positive(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < 1e9:
            return float(text)
    raise ArgumentTypeError(f"expected a number above 0, not {text!r}")


def _pin(text: str) -> tuple[str, float]:
    name, _, months = text.rpartition("=")
    if not name.strip():
        raise ArgumentTypeError(f"expected GROUP=MONTHS, not {text!r}")
    return name.strip(), _positive(months)
