"""One equipment group, and its observation periods."""

from typing import TypedDict

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse

from sis_assessment import comparison, stored
from sis_assessment.charts import rates
from sis_assessment.concerns import reading
from sis_assessment.forms import PeriodForm
from sis_assessment.models import GroupResult, Period, SifResult
from sis_assessment.results import GroupFigures
from sis_assessment.services import periods
from sis_assessment.views.rates import GROUP_INDICATORS, LIMIT_WORDS, ShownIndicator
from sis_assessment.views.shared import all_standings, judged, standing_for
from sis_core import formatting
from sis_core.dates import today
from sis_core.models import Facility, Role
from sis_core.web.editing import delete_record, edit_record, record_or_404
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Column, Filter, Listing, link_to
from sis_register.areas import area_filter
from sis_register.models import Element, Group
from sis_register.selectors import as_on

SHOWN = 12
LIMIT_NAMES = {
    "rate": "against the design rate",
    "failures": "against those expected",
    "pfd": "of one tag, against the budget",
    "failure_fraction": "DU found by test, per test",
    "diagnostic_coverage": "DD among the dangerous",
    "repair_hours": "known to whole days",
}


class IndicatorRow(TypedDict):
    """An indicator in the words of the group's page."""

    heading: str
    value: str
    limit: str
    about: str
    holds: bool | None
    unknown: str  # what stands in place of a verdict where `holds` is None


@facility_page()
def group_page(request: Request, facility: Facility, pk: int) -> HttpResponse:
    standing = standing_for(request, facility)
    group = as_on(record_or_404(Group, facility, pk), standing.day)
    context: dict[str, object] = {"title": group.name, "group": group, "standing": standing}
    context["interval_changes"] = group.interval_changes.select_related("tag").order_by("-effective")[:SHOWN]
    if result := GroupResult.objects.filter(assessment=standing.assessment, group=group).first():
        figures = stored.group_figures_of(result.figures)
        records = stored.group_records_of(result.records)
        shown = reading.by_code(records["concerns"])
        served = Element.objects.filter(tag__group=group).values("subsystem__sif")
        sifs = SifResult.objects.filter(assessment=standing.assessment, sif__in=served)
        sifs = sifs.defer("figures", "inputs", "reasons").select_related("sif")
        worst = sifs.order_by("meets_requirement", "probability", "rank")[:SHOWN]
        period_rows = [{**each, **kept} for each, kept in zip(figures["periods"], records["periods"], strict=True)]
        period_rows.reverse()
        failures = [each for kept in records["periods"] for each in kept["failures"]]
        failures.reverse()
        context |= {
            "figures": figures,
            "concerns": [(brief, shown[brief["code"]]) for brief in figures["concerns"]],
            "periods": period_rows,
            "failures": failures[: 2 * SHOWN],
            "indicators": [_indicator_row(figures, each) for each in GROUP_INDICATORS],
            "sifs": [(each, judged(each.operational, each), judged(each.requirement, each)) for each in worst],
            "outlier": comparison.outlier_reason(figures, comparison.fleets(all_standings(request))),
        }
        if figures["period_start"]:
            context["charts"] = [rates.rate_by_period(figures, records), rates.failures_by_period(figures)]
    return render(request, "assessment/group.html", context)


def _indicator_row(figures: GroupFigures, indicator: ShownIndicator) -> IndicatorRow:
    found = figures["indicators"][indicator.name]
    if found["limit"] is None:
        limit = formatting.MISSING
        unknown = "No requirement"
    else:
        limit = f"{LIMIT_WORDS.get(indicator.name, 'at most')} {indicator.show(found['limit'])}"
        unknown = "No data" if found["value"] is None else "Cannot tell"
    return {
        "heading": indicator.heading,
        "value": indicator.show(found["value"]),
        "limit": limit,
        "about": LIMIT_NAMES.get(indicator.name, ""),
        "holds": found["holds"],
        "unknown": unknown,
    }


@facility_page()
def left_out(request: Request, facility: Facility, pk: int) -> HttpResponseBase:
    group = record_or_404(Group, facility, pk)
    standing = standing_for(request, facility)
    result = GroupResult.objects.filter(assessment=standing.assessment, group=group).first()
    pairs = list(zip(result.figures["periods"], result.records["periods"], strict=True)) if result else []
    rows = [
        {"start": each["period_start"], "pk": tag_id, "tag": name, "days": days}
        for each, kept in reversed(pairs)
        for tag_id, name, days in kept["left_out"]
    ]
    starts = [each["period_start"] for each, _ in pairs if each["period_start"]]
    listing = Listing(
        request,
        rows,
        [
            Column("Period from", "start"),
            Column("Tag", "tag", link=link_to("tag", facility)),
            Column("Days in service, not counted", "days", numeric=True),
        ],
        search=["tag"],
        filters=[Filter("start", "Period", [(start, start) for start in starts]), *area_filter(facility, tag="pk")],
        empty="No tag was left out.",
    )
    lead = "A tag adds time only around the days on which it was tested, activated or found DU-failed in the period."
    return listing.respond(f"Tags left out of {group}", "assessment/list.html", standing=standing, lead=lead)


@facility_page(read=Role.RESPONSIBLE)
def period_edit(request: Request, facility: Facility, pk: int | None = None) -> HttpResponse:
    lead = "Start a new period when something that affects the rate has changed, such as the test interval."
    back = reverse("rates", args=[facility.code])
    return edit_record(
        request,
        facility,
        PeriodForm,
        pk,
        back=back,
        save=periods.save_period,
        initial={"start": today()},
        lead=lead,
        single=True,
    )


@facility_page(read=Role.RESPONSIBLE)
def period_merge(request: Request, facility: Facility, pk: int) -> HttpResponse:
    period = record_or_404(Period, facility, pk, "group")
    return delete_record(
        request,
        facility,
        period,
        back=period.group.get_absolute_url(),
        delete=periods.merge_with_previous,
        title=f"Merge {period} with the period before",
        lead="Their operating time and failures then count as one period. Rates overridden in this one are dropped.",
        submit="Merge",
    )
