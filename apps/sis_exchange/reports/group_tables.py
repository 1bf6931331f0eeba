"""Tables of equipment groups, from their figures in an assessment."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sis_assessment.concerns import KINDS
from sis_assessment.concerns.advice import ADVICE
from sis_assessment.results import GroupFigures, Indicator
from sis_core.formatting import MISSING, number, percent, scientific
from sis_exchange.reports.document import Column, Row, Table, figure

GROUP = Column("Group", "group")
ADVICE_TONES = {"shorten": "attention", "lengthen": "ok"}
INDICATORS: list[tuple[str, str, Callable[[Any], str]]] = [
    ("rate", "Rate (/h)", scientific),
    ("failures", "DU failures", number),
    ("pfd", "Group PFD", scientific),
    ("sifs", "SIFs within requirement", number),
    ("failure_fraction", "Failure fraction", percent),
    ("diagnostic_coverage", "Diagnostic coverage", percent),
    ("repair_hours", "Repair time (h)", number),
]


def rates(groups: Sequence[GroupFigures]) -> Table:
    columns = [
        GROUP,
        Column("Equipment type", "equipment_type", share=1),
        Column("Period from", "period_start"),
        figure("Operating time (h)", "operating_hours", printed=False),
        figure("Exposure (h)", "exposure_hours", lambda hours: number(hours, 0)),
        figure("DU failures", "du_failures"),
        figure("Of them presumed", "presumed_failures"),
        figure("Expected", "expected_failures"),
        figure("Design rate (/h)", "design_rate", scientific),
        figure("Updated rate (/h)", "rate", scientific),
        figure("5 % value (/h)", "rate_05", printed=False),
        figure("70 % value (/h)", "rate_70", printed=False),
        figure("Decision rate (/h)", "decision_rate", scientific),
        figure("90 % value (/h)", "rate_90", printed=False),
        figure("95 % value (/h)", "rate_95", printed=False),
        Column("Enough experience", "sufficient"),
    ]
    return Table("Failure rates", columns, groups, "For the observation period that holds the date.")


def indicator_columns(name: str, heading: str, show: Callable[[Any], str]) -> list[Column]:
    """Builds an indicator's columns: one for a reader, and value, limit and verdict apart for a spreadsheet.

    Their rows come from `spread`.
    """

    def both(found: Indicator) -> str:
        if found["value"] is None:
            return MISSING
        limit = "" if found["limit"] is None else f" [{show(found['limit'])}]"
        verdict = " not met" if found["holds"] is False else ""
        return f"{show(found['value'])}{limit}{verdict}"

    def tone(row: Row) -> str | None:
        return {True: "ok", False: "attention", None: None}[row[name]["holds"]]

    return [
        Column(heading, name, both, share=1, tone=tone, in_sheet=False),
        figure(heading, f"{name} value", printed=False),
        figure(f"{heading}: limit", f"{name} limit", printed=False),
        Column(f"{heading}: met", f"{name} holds", printed=False),
    ]


def spread(indicators: Mapping[str, Indicator]) -> Row:
    """Gives a row with each indicator whole, and with each of its parts under a key such as "rate limit"."""
    parts = {f"{name} {part}": value for name, found in indicators.items() for part, value in found.items()}
    return {**indicators, **parts}


def indicators(groups: Sequence[GroupFigures]) -> Table:
    columns = [GROUP]
    for name, heading, show in INDICATORS:
        columns += indicator_columns(name, heading, show)
    rows = [{"group": group["group"], **spread(group["indicators"])} for group in groups]
    note = "The requirement stands in brackets. A dash means that there is no data, which is never a pass."
    return Table("Indicators of groups", columns, rows, note)


def recommendations(groups: Sequence[GroupFigures]) -> Table:
    columns = [
        GROUP,
        figure("Interval (months)", "interval_months"),
        figure("M1 limit (h)", "m1_hours", lambda hours: number(hours, 0)),
        figure("M2 limit (h)", "m2_hours", lambda hours: number(hours, 0)),
        figure("Recommended (months)", "recommended_months"),
        Column("Advice", "advice", lambda advice: ADVICE[advice][0], tone=lambda row: ADVICE_TONES.get(row["advice"])),
        figure("Advised (months)", "advised_months"),
        Column("Why", "why", share=2),
        Column("Warnings", "warnings", share=1),
    ]
    rows = [
        {**group, "why": f"{group['advice_text']} {group['rule_text']}", "warnings": " ".join(group["warnings"])}
        for group in groups
    ]
    return Table("Recommended intervals", columns, rows)


def concerns(groups: Sequence[GroupFigures]) -> Table:
    columns = [
        GROUP,
        Column(
            "Level", "level", str.capitalize, tone=lambda row: "degraded" if row["level"] == "stop" else "attention"
        ),
        Column("Concern", "code", lambda code: KINDS[code].title),
        Column("What is wrong", "text", share=1),
    ]
    rows = [{"group": group["group"], **each} for group in groups for each in group["concerns"]]
    note = "A stop must be settled first. An objection can be signed over with a justification and a document."
    return Table("What stands against a longer interval", columns, rows, note, empty="Nothing.", most_printed=100)


def inputs(groups: Sequence[GroupFigures]) -> Table:
    columns = [
        GROUP,
        Column("Equipment type", "equipment_type", share=1),
        figure("Tags in service", "tags_in_service"),
        figure("Design rate (/h)", "design_rate", scientific),
        figure("Design interval (months)", "design_interval_months"),
        figure("Longest interval (months)", "max_interval_months"),
        figure("PFD budget", "pfd_budget", scientific),
        figure("Proof tests in period", "proof_tests"),
        figure("Unreviewed", "unreviewed"),
    ]
    return Table("Inputs: groups", columns, groups)


def periods(groups: Sequence[GroupFigures]) -> Table:
    columns = [
        GROUP,
        Column("From", "period_start"),
        Column("To", "period_end"),
        figure("Tags counted", "tags_counted"),
        figure("Left out", "tags_left_out"),
        figure("Operating time (h)", "operating_hours"),
        figure("Exposure (h)", "exposure_hours", lambda hours: number(hours, 0)),
        figure("DU failures", "du_failures"),
        figure("Input rate (/h)", "input_rate", scientific),
        figure("Cautious (/h)", "cautious_rate", scientific),
        figure("Updated (/h)", "rate", scientific),
        Column("Override", "override_reason", share=1),
    ]
    rows = [{**period, "group": group["group"]} for group in groups for period in group["periods"]]
    return Table("Inputs: observation periods", columns, rows)


def failures(rows: Sequence[Row]) -> Table:
    columns = [
        Column("Notification", "name"),
        Column("Date", "date"),
        GROUP,
        Column("Tag", "tag"),
        figure("Correction factor", "correction_factor"),
        figure("Counts as", "weight"),
        Column("Presumed", "presumed"),
        Column("Counted with", "counted_in"),
        Column("Failure event", "failure_event", share=1),
    ]
    return Table("Inputs: DU failures", columns, rows, "The latest first.", most_printed=200)
