"""Reports as files."""

import json
from collections.abc import Callable

from sis_assessment.calculation import Outcome
from sis_changes.models import Proposal
from sis_core.spreadsheets import XLSX_TYPE
from sis_exchange.reports.decision import decision, decisions_until
from sis_exchange.reports.document import Document
from sis_exchange.reports.follow_up import follow_up
from sis_exchange.reports.pdf import as_pdf
from sis_exchange.reports.text import as_text
from sis_exchange.reports.xlsx import as_xlsx

FORMATS = ("text", "json", "xlsx", "pdf")
CONTENT_TYPES = {
    "text": "text/plain; charset=utf-8",
    "json": "application/json",
    "xlsx": XLSX_TYPE,
    "pdf": "application/pdf",
}
WRITERS: dict[str, Callable[[Document], bytes]] = {
    "text": lambda document: as_text(document).encode(),
    "xlsx": as_xlsx,
    "pdf": as_pdf,
}


def facility_report(outcome: Outcome, kind: str) -> bytes:
    """Writes the follow-up report of an assessment. `kind` is one of `FORMATS`."""
    if kind == "json":
        return (json.dumps(outcome.report(), indent=2) + "\n").encode()
    decisions = decisions_until(outcome.facts.facility, outcome.facts.day)
    return WRITERS[kind](follow_up(outcome, [decisions]))


def decision_report(proposal: Proposal, kind: str) -> bytes:
    """Writes the report of a signed proposal. `kind` is text, xlsx or pdf."""
    return WRITERS[kind](decision(proposal))
