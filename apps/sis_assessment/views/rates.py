"""The lists of the SIS responsible: rates and intervals, and the indicators."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import NamedTuple

from django.http.response import HttpResponseBase
from django.utils.html import format_html

from sis_assessment.calculation.wording import RULE_NAMES
from sis_assessment.charts.rates import against_design
from sis_assessment.concerns import KINDS
from sis_assessment.concerns.advice import ADVICE, doubt_about_rate
from sis_assessment.results import GroupFigures
from sis_assessment.templatetags.concerns import advice_badge
from sis_assessment.views.shared import marked, standing_for
from sis_core import formatting
from sis_core.models import Facility
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Column, Filter, Listing, link_to
from sis_core.web.navigation import as_of_query
from sis_core.web.tags import status
from sis_register.areas import area_filter
from sis_reliability.followup import HOURS_PER_MONTH, Rule

Row = dict[str, object]  # a list's values by the names of its columns, which follow from the indicators


class ShownIndicator(NamedTuple):
    name: str  # its key in the figures
    heading: str
    show: Callable[[float | None], str]  # formats its value and its limit


NO_GROUPS = "No equipment groups are assessed yet. Import the register, or add a group by hand."
GROUP_INDICATORS = [
    ShownIndicator("rate", "Updated rate", formatting.rate),
    ShownIndicator("failures", "DU failures", formatting.number),
    ShownIndicator("pfd", "Group PFD", formatting.scientific),
    ShownIndicator("sifs", "SIFs meeting their requirement", formatting.number),
    ShownIndicator("failure_fraction", "Failure fraction", formatting.percent),
    ShownIndicator("diagnostic_coverage", "Diagnostic coverage", formatting.percent),
    ShownIndicator("repair_hours", "Mean repair time", formatting.hours),
]
SIF_INDICATORS = [
    ShownIndicator("demands_per_year", "Real demands per year", formatting.number),
    ShownIndicator("spurious_trips_per_year", "Spurious trips per year", formatting.number),
    ShownIndicator("repair_hours", "Mean repair time", formatting.hours),
]
LIMIT_WORDS = {"sifs": "of", "diagnostic_coverage": "at least"}


def _group_rows(groups: Iterable[tuple[int, GroupFigures]]) -> list[Row]:
    """Gives each group's figures with the further columns that a list filters, sorts and exports by."""
    rows = []
    for pk, figures in groups:
        row: Row = {**figures, "pk": pk}
        for name, found in figures["indicators"].items():
            for part, value in found.items():
                row[f"{name}_{part}"] = value
        row["change"] = _change(figures)
        row["outside"] = any(found["holds"] is False for found in figures["indicators"].values())
        rows.append(row)
    return rows


def _change(figures: GroupFigures) -> str:
    """Says how the method's interval compares with the current one."""
    if figures["recommended_months"] > figures["interval_months"]:
        return "longer"
    if figures["recommended_months"] < figures["interval_months"]:
        return "shorter"
    return "same"


def _name_column(request: Request, facility: Facility) -> Column:
    link = link_to("group", facility, query=as_of_query(request))
    cell = '<a href="{}">{}</a><div class="small text-secondary">{}</div>'
    return Column("Group", "group", cell=lambda row: format_html(cell, link(row), row["group"], row["equipment_type"]))


def _indicator_columns(indicators: list[ShownIndicator]) -> list[Column]:
    """Builds two columns for each indicator: its value, and for downloads its limit."""
    columns = []
    for each in indicators:
        columns.append(Column(each.heading, f"{each.name}_value", cell=partial(_indicator_cell, each), numeric=True))
        columns.append(Column(f"{each.heading}: requirement", f"{each.name}_limit", on_page=False))
    return columns


def _indicator_cell(indicator: ShownIndicator, row: Mapping[str, float | None]) -> str:
    """Shows an indicator's value, marked by whether it holds, over its limit."""
    limit = row[f"{indicator.name}_limit"]
    holds = row[f"{indicator.name}_holds"]
    shown = indicator.show(row[f"{indicator.name}_value"])
    if holds is not None:
        shown = status("ok" if holds else "attention", shown)
    cell = '{}<div class="small text-secondary text-wrap">{} <span class="text-nowrap">{}</span></div>'
    if indicator.name == "sifs" and not limit:
        return format_html(cell, formatting.MISSING, "in", "no SIF")
    if limit is None:
        return format_html(cell, shown, "no", "limit")
    return format_html(cell, shown, LIMIT_WORDS.get(indicator.name, "at most"), indicator.show(limit))


def _outside_filter() -> Filter:
    return Filter("outside", "Requirements", [(True, "Some not met"), (False, "None missed")])


@facility_page()
def rates(request: Request, facility: Facility) -> HttpResponseBase:
    def ratio(row: GroupFigures) -> str:
        text = f"{row['rate_ratio']:.2f} ×"
        if not row["rate_flag"]:
            return text
        return status("attention" if row["rate_flag"] == "twice" else "info", text)

    def failures(row: GroupFigures) -> str:
        text = f"{formatting.number(row['du_failures'])} / {formatting.number(row['expected_failures'], 1)}"
        experience = "enough experience" if row["sufficient"] else "too little experience"
        if row["presumed_failures"]:
            experience = f"{formatting.number(row['presumed_failures'])} presumed; {experience}"
        cell = '{}<div class="small text-secondary text-wrap">{}</div>'
        return format_html(cell, marked(text, row["indicators"]["failures"]["holds"]), experience)

    def advice(row: GroupFigures) -> str:
        if row["advice"] == "held":
            why = formatting.listed([KINDS[each["code"]].title for each in row["concerns"]], 2)
        elif doubt := doubt_about_rate(row["concerns"]):
            why = doubt
        elif row["advice"] == "watch":
            why = f"The method gives {formatting.months(row['recommended_months'])}"
        elif row["advised_months"] != row["recommended_months"]:
            why = "A SIF or a tied group allows no more"
        else:
            why = RULE_NAMES[Rule(row["rule"])]
        cell = '{} {}<div class="small text-secondary text-wrap">{}</div>'
        return format_html(cell, advice_badge(row["advice"]), formatting.months(row["advised_months"]), why)

    standing = standing_for(request, facility)
    most_pressing_first = sorted(standing.groups().items(), key=lambda item: list(ADVICE).index(item[1]["advice"]))
    listing = Listing(
        request,
        _group_rows(most_pressing_first),
        [
            _name_column(request, facility),
            Column("Interval", "interval_months", formatting.months, numeric=True),
            Column("Advice", "advice", cell=advice),
            Column("Advised interval", "advised_months", on_page=False),
            Column("Why", "advice_text", on_page=False),
            Column("Recommendation", "recommended_months", on_page=False),
            Column("Decided by", "rule_text", on_page=False),
            Column("Updated rate", "rate", formatting.rate, numeric=True),
            Column("Design rate", "design_rate", on_page=False),
            Column("Against design", "rate_ratio", cell=ratio, numeric=True),
            Column("DU failures / expected", "du_failures", cell=failures, numeric=True),
            Column("Expected failures", "expected_failures", on_page=False),
            Column("Operating hours", "operating_hours", on_page=False),
            Column("Exposure hours", "exposure_hours", on_page=False),
            Column("Presumed failures", "presumed_failures", on_page=False),
            Column("Decision rate", "decision_rate", on_page=False),
            Column("Enough experience", "sufficient", on_page=False),
            Column("M1 limit", "m1_hours", _limit, numeric=True),
            Column("M2 limit", "m2_hours", _limit, numeric=True),
        ],
        search=["group", "equipment_type"],
        filters=[
            *area_filter(facility, group="pk"),
            Filter("advice", "Advice", [(name, word) for name, (word, _) in ADVICE.items()]),
            Filter("change", "The method", [("longer", "Longer"), ("shorter", "Shorter"), ("same", "The same")]),
        ],
        empty=NO_GROUPS,
    )
    chart = against_design(list(listing.page)) if listing.selected else None
    return listing.respond("Rates and intervals", "assessment/rates.html", standing=standing, chart=chart)


@facility_page()
def group_indicators(request: Request, facility: Facility) -> HttpResponseBase:
    standing = standing_for(request, facility)
    columns = [_name_column(request, facility), *_indicator_columns(GROUP_INDICATORS)]
    rows = _group_rows(standing.groups().items())
    filters = [*area_filter(facility, group="pk"), _outside_filter()]
    listing = Listing(request, rows, columns, ["group", "equipment_type"], filters, empty=NO_GROUPS)
    return listing.respond("Indicators", "assessment/indicators.html", standing=standing, tab="groups")


@facility_page()
def sif_indicators(request: Request, facility: Facility) -> HttpResponseBase:
    standing = standing_for(request, facility)
    columns = [
        Column("SIF", "sif", link=link_to("sif", facility, "sif_id", as_of_query(request))),
        Column("Years in service", "years", lambda years: formatting.number(years, 1), numeric=True),
        *_indicator_columns(SIF_INDICATORS),
    ]
    rows = sorted(standing.rows("srs"), key=lambda row: (not row["outside"], row["sif"]))
    filters = [*area_filter(facility, sif="sif_id"), _outside_filter()]
    listing = Listing(request, rows, columns, ["sif"], filters, empty="No SIFs are assessed yet.")
    return listing.respond("Indicators", "assessment/indicators.html", standing=standing, tab="sifs")


def _limit(hours: float | None) -> str:
    """Shows a limit in months, like the interval beside it, and in the hours that a download holds."""
    if hours is None:
        return formatting.MISSING
    months = formatting.number(hours / HOURS_PER_MONTH, 1)
    return format_html(
        '<div class="text-wrap">{} months</div><div class="small text-secondary">{}</div>',
        months,
        formatting.hours(hours),
    )
