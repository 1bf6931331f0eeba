"""A span's scorecard and records as the tables of a report."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Q, QuerySet

from sis_assessment.calculation import Facts
from sis_core import formatting
from sis_events.models import Bypass, Deferral, Demand, TestRecord
from sis_events.permits import hours_over, spell_of
from sis_events.spells import hours_down
from sis_exchange.reports.document import Column, Row, Table, figure
from sis_exchange.reports.span.days import Span
from sis_exchange.reports.span.scorecard import SpanFigures
from sis_register.models import Replacement

MOST_PRINTED = 50
METHOD = (
    "Tests on time sets those done by their due date against the due dates that passed, deferred ones too. "
    "DU failures include presumed ones, and are expected at the design rates. "
    "What belongs to several areas counts in each. A dash is what the records cannot tell."
)


def span_tables(facts: Facts, span: Span, figures: SpanFigures) -> list[Table]:
    return [
        _scorecard(figures),
        _failed_tests(facts, span),
        _demands(facts, span),
        _bypasses(facts, span),
        _deferrals(facts, span),
        _replacements(facts, span),
    ]


def one_decimal(value: float | None) -> str:
    return formatting.number(value, 1)


def _scorecard(figures: SpanFigures) -> Table:
    rows: list[Row] = []
    for each in (figures["total"], *figures["areas"]):
        rows.append({"area": each["area"], "span": "This span", **each["scores"]})
        rows.append({"area": each["area"], "span": "Year before", **each["year_before"]})
    columns = [
        Column("Area", "area", share=1),
        Column("Span", "span"),
        figure("Tests on time", "share_on_time", formatting.percent),
        figure("Done on time", "tests_on_time", printed=False),
        figure("Late", "tests_late"),
        figure("Failed tests", "failed_tests"),
        figure("DU failures", "du_failures"),
        figure("Expected", "expected_failures", one_decimal),
        figure("Demands", "demands"),
        figure("Spurious trips", "spurious_trips"),
        figure("Bypass hours", "bypass_hours", one_decimal),
        figure("Overruns", "overruns"),
        figure("Deferrals", "deferrals"),
        figure("Signed changes", "signed_changes"),
    ]
    note = f"The year before is {figures['year_before_first']} to {figures['year_before_last']}. {METHOD}"
    return Table("Scorecard", columns, rows, note)


def _rows(facts: Facts, records: QuerySet[Any], *fields: str) -> Iterator[dict[str, Any]]:
    """Yields the records' values with dates as text, and with their tag's name as it was on the day assessed."""
    for row in records.filter(facility=facts.facility).values("tag", "tag__name", *fields):
        known = facts.register.tags.get(row["tag"])
        row["tag"] = known.name if known else row["tag__name"]
        yield {name: value.isoformat() if hasattr(value, "isoformat") else value for name, value in row.items()}


def _failed_tests(facts: Facts, span: Span) -> Table:
    tests = TestRecord.objects.filter(result=TestRecord.Result.FAIL, date__range=span).order_by("date", "time", "pk")
    columns = [Column("Date", "date"), Column("Tag", "tag"), Column("Test", "kind"), Column("Note", "note", share=1)]
    rows = list(_rows(facts, tests, "date", "kind", "note"))
    return Table("Failed tests in the span", columns, rows, most_printed=MOST_PRINTED)


def _demands(facts: Facts, span: Span) -> Table:
    demands = Demand.objects.filter(facility=facts.facility, date__range=span).order_by("date", "time", "pk")
    names = {sif.pk: sif.name for sif in facts.register.sifs}
    rows = [
        {"date": day.isoformat(), "sif": names.get(pk, name), "kind": Demand.Kind(kind).label, "outcome": outcome}
        for day, pk, name, kind, outcome in demands.values_list("date", "sif", "sif__name", "kind", "outcome")
    ]
    columns = [Column("Date", "date"), Column("SIF", "sif"), Column("Kind", "kind")]
    columns.append(Column("Outcome", "outcome", share=1))
    return Table("Demands in the span", columns, rows, most_printed=MOST_PRINTED)


def _bypasses(facts: Facts, span: Span) -> Table:
    touching = Bypass.objects.filter(Q(end=None) | Q(end__gte=span.first), start__lte=span.last)
    rows: list[Row] = []
    for bypass in touching.filter(facility=facts.facility).select_related("tag").order_by("start", "pk"):
        down = spell_of(bypass, facts.facility.assumed_bypass_hours)
        tag = facts.register.tags.get(bypass.tag_id) or bypass.tag
        rows.append(
            {
                "since": bypass.start.isoformat(),
                "tag": tag.name,
                "hours": hours_down([down], span.first, span.last),
                "allowed": bypass.allowed_hours,
                "overrun": None if bypass.allowed_hours is None else hours_over(down, span.last) > 0,
                "approved_by": bypass.approved_by,
                "reason": bypass.reason,
            }
        )
    columns = [
        Column("Set on", "since"),
        Column("Tag", "tag"),
        figure("Hours in the span", "hours", one_decimal),
        figure("Allowed", "allowed"),
        Column("Overrun", "overrun"),
        Column("Approved by", "approved_by"),
        Column("Reason", "reason", share=1),
    ]
    rows.sort(key=lambda row: row["hours"], reverse=True)
    return Table("Bypasses in the span", columns, rows, "The longest first.", most_printed=MOST_PRINTED)


def _deferrals(facts: Facts, span: Span) -> Table:
    signed = Deferral.objects.filter(signed_on__range=span).order_by("signed_on", "pk")
    fields = ("kind", "due", "deferred_to", "reason", "requested_by__username", "decided_by__username")
    columns = [
        Column("Tag", "tag"),
        Column("Test", "kind"),
        Column("Was due", "due"),
        Column("Deferred to", "deferred_to"),
        Column("Asked for by", "requested_by__username"),
        Column("Signed by", "decided_by__username"),
        Column("Reason", "reason", share=1),
    ]
    return Table("Deferrals in the span", columns, list(_rows(facts, signed, *fields)), most_printed=MOST_PRINTED)


def _replacements(facts: Facts, span: Span) -> Table:
    done = Replacement.objects.filter(date__range=span).order_by("date", "pk")
    columns = [
        Column("Date", "date"),
        Column("Tag", "tag"),
        Column("Kind", "kind"),
        Column("New model", "model"),
        Column("Note", "note", share=1),
    ]
    rows = list(_rows(facts, done, "date", "kind", "model", "note"))
    return Table("Replacements in the span", columns, rows, most_printed=MOST_PRINTED)
