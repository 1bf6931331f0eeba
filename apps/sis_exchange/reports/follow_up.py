"""The follow-up report of a facility."""

from collections.abc import Sequence

from django.utils import timezone

from sis_assessment.calculation import Outcome
from sis_assessment.calculation.wording import IMPAIRMENTS
from sis_assessment.results import GroupFigures, SifFigures, Summary
from sis_core import formatting
from sis_core.web.tags import TONES
from sis_exchange.reports import figures, group_tables, sif_tables
from sis_exchange.reports.document import Block, Column, Document, Facts, Figure, Prose, Row, Table
from sis_reliability.version import __version__

MOST_CHARTED = 30
ASSUMPTIONS = [
    "Rates follow SINTEF report 2023:00107, with stricter rules of our own. Each group's rate is a gamma distribution, "
    "updated period by period from the design rate with its DU failures and its exposure. Experience is enough when "
    "the input rate times the exposure is above 1.",
    "Exposure is the time that a tag's tests, demands and failures vouch for, times its proof test coverage. A failed "
    "test that nothing explains, and an unreviewed notification with a dangerous undetected mode, are presumed to be "
    "DU failures. Notifications of one failure event count once.",
    "The tags of a group are taken to be alike, with a constant rate. Tests take no time, and find what their "
    "coverage says.",
    "A SIF's PFD is the exact time average of its model, with the updated mean rates and the intervals in effect on "
    "the date of this report. Its mission time is that of the SRS, or else the fewest whole test cycles that cover 20 "
    "years.",
    "PFD as operated is the mean over the facility's look-back time, with the real tests, bypasses and down times.",
    "Recommendations use the decision rate: the 70 % upper value of the rate, and never less than its mean. They are "
    "not decisions: an interval changes by a signed proposal. A month is 730 hours.",
]


def facility_notices(made_up: bool, all_tags_tested: bool) -> list[str]:
    """Gives what no reader of a report on this facility may miss."""
    notices = []
    if made_up:
        notices.append("The data in this report is made up.")
    if all_tags_tested:
        notices.append(
            "The facility has declared that all tags are tested on time. The figures rest on that, not on records."
        )
    return notices


def footer() -> str:
    return f"Written {timezone.localtime():%Y-%m-%d %H:%M %Z} by sisfollow {__version__}"


def follow_up(outcome: Outcome, decisions: Sequence[Block] = ()) -> Document:
    """Builds the report of an assessment. `decisions` are put after the recommendations and concerns."""
    facility = outcome.facts.facility
    summary = outcome.summary
    groups = sorted(outcome.groups.values(), key=lambda group: group["group"])
    sifs = sif_tables.worst_first(outcome.sifs.values())
    blocks: list[Block] = [_summary(summary)]
    if sifs:
        blocks.append(Figure("SIFs by status", figures.status_bar(summary["status"])))
    blocks += [*_pfd_figure(sifs), sif_tables.status(sifs), _impairments(outcome), _overdue(outcome)]
    if groups:
        blocks.append(_rates_figure(groups))
    blocks += [
        group_tables.rates(groups),
        group_tables.indicators(groups),
        sif_tables.against_srs(sifs),
        *sif_tables.ageing(sifs),
        *_slowing(outcome),
        group_tables.recommendations(groups),
        group_tables.concerns(groups),
        *decisions,
        Prose("Methods and assumptions", ASSUMPTIONS),
        group_tables.inputs(groups),
        group_tables.periods(groups),
        group_tables.failures(_failures(outcome)),
        sif_tables.structure(outcome),
    ]
    return Document(
        title=f"SIS follow-up report: {facility.name}",
        subtitle=f"Facility {facility.code}, as of {outcome.facts.day}",
        footer=footer(),
        notices=facility_notices(facility.made_up, facility.all_tags_tested),
        blocks=blocks,
    )


def _summary(summary: Summary) -> Facts:
    return Facts(
        "Summary",
        [
            ("SIFs", summary["sifs"]),
            ("Equipment groups", summary["groups"]),
            ("Tags in service", summary["tags_in_service"]),
            *((f"SIFs with status {TONES[name][0]}", count) for name, count in summary["status"].items()),
            ("SIFs outside their requirement", summary["missing_requirement"]),
            ("Open bypasses", summary["open_bypasses"]),
            ("Unrepaired dangerous failures", summary["open_failures"]),
            ("Overdue tests", summary["overdue_tests"]),
            ("Deferred tests", summary["deferred_tests"]),
            ("Unreviewed notifications", summary["unreviewed"]),
            ("Bad actors", summary["bad_actors"]),
            ("Intervals that should be shorter", summary["should_be_shorter"]),
            ("Intervals that may be longer", summary["may_be_longer"]),
        ],
        across=3,
    )


def _rates_figure(groups: list[GroupFigures]) -> Figure:
    shown = sorted(groups, key=lambda group: -group["rate_ratio"])[:MOST_CHARTED]
    note = f"The {len(shown)} groups highest against design." if len(shown) < len(groups) else ""
    return Figure("Updated rates against design", figures.rates(shown), note)


def _pfd_figure(sifs: list[SifFigures]) -> list[Figure]:
    """Gives the chart of the SIFs that use most of their requirement, or no chart if none has a PFD."""
    known = [sif for sif in sifs if sif["judged_by"] == "PFD" and sif["pfd_operational"]]
    if not known:
        return []
    shown = sorted(known, key=_share_of_requirement, reverse=True)[:MOST_CHARTED]
    note = ""
    if len(shown) < len(known):
        note = f"The {len(shown)} of {len(known):,} SIFs that use most of their requirement."
    drawing = figures.pfd(shown, ("Design", "pfd_design"), ("Operational", "pfd_operational"))
    return [Figure("PFD against requirement", drawing, note)]


def _share_of_requirement(sif: SifFigures) -> float:
    return (sif["pfd_operational"] or 0) / sif["requirement"]


def _impairments(outcome: Outcome) -> Table:
    columns = [
        Column("Tag", "tag"),
        Column("What", "kind", IMPAIRMENTS.__getitem__),
        Column("Presumed", "presumed"),
        Column("Notification", "notification"),
        Column("Since", "since"),
        Column("Days", "days", numeric=True),
        Column("SIFs", "sifs", share=1),
        Column("Compensating measure", "compensating_measure", share=2),
    ]
    return Table("Open bypasses and failures", columns, outcome.lists["impairments"])


def _overdue(outcome: Outcome) -> Table:
    rows = [{**row, "late": max(-row["days_left"], 0)} for row in outcome.lists["due"] if row["state"] != "due"]
    columns = [
        Column("Tag", "tag"),
        Column("Group", "group"),
        Column("Test", "kind"),
        Column("Last done", "last"),
        Column("Due", "due"),
        Column("Days late", "late", formatting.number, numeric=True),
        Column("Deferred to", "deferred_to", printed=any(row["deferred_to"] for row in rows)),
        Column("SIFs", "sifs", share=1),
    ]
    return Table("Overdue tests", columns, rows, most_printed=50)


def _slowing(outcome: Outcome) -> list[Table]:
    columns = [
        Column("Tag", "tag"),
        Column("Last travel time (s)", "seconds", numeric=True),
        Column("Limit (s)", "limit_seconds", numeric=True),
        Column("Passes it on", "passes_on"),
        Column("SIFs", "sifs", share=1),
    ]
    rows = outcome.lists["slowing"]
    return [Table("Slowing valves", columns, rows, most_printed=50)] if rows else []


def _failures(outcome: Outcome) -> list[Row]:
    """Lists the counted failures of all groups and periods, the latest first."""
    rows: list[Row] = []
    for pk, records in outcome.group_records.items():
        group = outcome.groups[pk]["group"]
        for period in records["periods"]:
            rows += [{**failure, "group": group} for failure in period["failures"]]
    return sorted(rows, key=lambda row: (row["date"], row["name"]), reverse=True)
