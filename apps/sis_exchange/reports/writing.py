"""Reports as files."""

import json
from collections.abc import Callable
from datetime import date

from sis_assessment.calculation import Outcome
from sis_assessment.results import Report
from sis_changes.models import Proposal
from sis_core.spreadsheets import XLSX_TYPE
from sis_exchange.reports.decision import decision, decisions_until
from sis_exchange.reports.document import Document
from sis_exchange.reports.follow_up import follow_up
from sis_exchange.reports.pdf import as_pdf
from sis_exchange.reports.span.days import Span
from sis_exchange.reports.span.scorecard import SpanFigures, span_figures
from sis_exchange.reports.span.tables import span_tables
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


class SpanReport(Report):
    span: SpanFigures


def report_data(outcome: Outcome, first: date | None = None) -> Report | SpanReport:
    """Gives the report as JSON data. With `first` it has the scorecard for the span from that day."""
    if first is None:
        return outcome.report()
    with_span: SpanReport = {
        **outcome.report(),
        "span": span_figures(outcome.facts, Span.checked(first, outcome.facts.day)),
    }
    return with_span


def facility_report(outcome: Outcome, kind: str, first: date | None = None) -> bytes:
    """Writes the follow-up report of an assessment, led by the span from `first`. `kind` is one of `FORMATS`."""
    if kind == "json":
        return (json.dumps(report_data(outcome, first), indent=2) + "\n").encode()
    facts = outcome.facts
    document = follow_up(outcome, [decisions_until(facts.facility, facts.day)])
    if first:
        span = Span.checked(first, facts.day)
        document.subtitle = f"Facility {facts.facility.code}, {span}. Status and rates are as of the last day."
        document.blocks[:0] = span_tables(facts, span, span_figures(facts, span))
    return WRITERS[kind](document)


def decision_report(proposal: Proposal, kind: str) -> bytes:
    """Writes the report of a signed proposal. `kind` is text, xlsx or pdf."""
    return WRITERS[kind](decision(proposal))
