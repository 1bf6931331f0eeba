"""A facility's report in each format."""

import json

from sis_assessment.calculation import Outcome
from sis_exchange.reports.follow_up import follow_up
from sis_exchange.reports.text import as_text

FORMATS = ("text", "json")


def facility_report(outcome: Outcome, kind: str) -> bytes:
    if kind == "json":
        return (json.dumps(outcome.report(), indent=2) + "\n").encode()
    return as_text(follow_up(outcome)).encode()
