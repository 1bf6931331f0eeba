"""Where each user lands, the manager's page, and a facility's overview."""

from collections.abc import Sequence

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render

from sis_assessment.concerns import STATUSES
from sis_assessment.concerns.advice import ADVICE, doubt_about_rate
from sis_assessment.models import SifResult
from sis_assessment.results import AgeingRow, GroupFigures
from sis_assessment.selectors import Standing
from sis_assessment.views.areas import AreaChoice
from sis_assessment.views.shared import all_standings, impairment_rows, sif_listing, slowing_rows, standing_for, why
from sis_core import access
from sis_core.models import Facility, Role
from sis_core.web.guards import Request, facility_page, user_page
from sis_dashboard.trend import trend_chart
from sis_events.permits import Overrun, overruns
from sis_events.selectors import awaiting_review
from sis_register.models import Group

SHOWN = 8


@user_page
def home(request: Request) -> HttpResponse:
    """Sends the user to the page that answers their role's question."""
    facilities = list(Facility.objects.visible_to(request.user).filter(retired=False))

    def with_role(role: Role) -> list[Facility]:
        return [each for each in facilities if access.role_in(request.user, each) == role]

    if responsible := with_role(Role.RESPONSIBLE):
        equipped = [each for each in responsible if Group.objects.filter(facility=each).exists()]
        return redirect("rates", equipped[0].code) if equipped else redirect("import", responsible[0].code)
    if operated := with_role(Role.OPERATOR):
        busiest = max(operated, key=lambda each: awaiting_review(each).count())
        return redirect("review_queue", busiest.code)
    return redirect("status")


@user_page
def status(request: Request) -> HttpResponseBase:
    standings = sorted(all_standings(request), key=_worst_first)
    area = AreaChoice(request, standings)
    open_now = area.of_tags(row for each in standings for row in impairment_rows(each))
    open_now.sort(key=lambda row: row["since"])
    return sif_listing(request, standings, across=True).respond(
        "Barrier status",
        "dashboard/status.html",
        standings=standings,
        area=area,
        overruns=_overruns(standings, area),
        counts=area.status_counts(),
        unassessed=[each.facility for each in standings if not each.summary.get("sifs")],
        open_now=open_now[:SHOWN],
        open_count=len(open_now),
        ageing=_ageing(standings, area),
        slowing=slowing_rows(standings, area),
        trend=None if area.key else trend_chart(standings),
    )


def _overruns(standings: Sequence[Standing], area: AreaChoice) -> list[Overrun]:
    found = overruns([each.facility for each in standings], standings[0].day) if standings else []
    rows = area.of_tags({"tag_id": each.bypass.tag_id, "place": place} for place, each in enumerate(found))
    return [found[row["place"]] for row in rows]


def _ageing(standings: Sequence[Standing], area: AreaChoice) -> list[tuple[Facility, AgeingRow, bool]]:
    """Gives the SIFs that ageing takes past their limits, the soonest first, and whether each is past it already."""
    rows = [
        (each.facility, row, row["misses_limit_on"] <= each.day.isoformat())
        for each in standings
        for row in area.of_sifs(each.rows("ageing"))
    ]
    return sorted(rows, key=lambda found: found[1]["misses_limit_on"])


def _worst_first(standing: Standing) -> tuple[list[int], bool]:
    """Orders facilities by their SIFs in each bad status. One with no SIFs assessed comes before a sound one."""
    counts = standing.summary.get("status", {})
    most_first = [-counts.get(name, 0) for name in STATUSES[:-1]]
    return most_first, bool(standing.summary.get("sifs"))


@facility_page()
def overview(request: Request, facility: Facility) -> HttpResponse:
    standing = standing_for(request, facility)
    results = SifResult.objects.filter(assessment=standing.assessment).exclude(status="ok").defer("figures", "inputs")
    worst = results.select_related("sif").order_by("rank")[:SHOWN]
    groups = sorted(standing.groups().items(), key=lambda item: list(ADVICE).index(item[1]["advice"]))
    context = {
        "title": "Overview",
        "standing": standing,
        "summary": standing.summary,
        "findings": sum(standing.summary.get("findings", {}).values()),
        "worst": [(each, why(request.user, facility, each)) for each in worst],
        "groups": [(pk, each) for pk, each in groups if _needs_a_look(each)],
        "overruns": overruns([facility], standing.day),
        "slowing": slowing_rows([standing]),
        "trend": trend_chart([standing]),
    }
    return render(request, "dashboard/overview.html", context)


def _needs_a_look(group: GroupFigures) -> bool:
    return group["advice"] != "keep" or group["rate_flag"] == "twice" or bool(doubt_about_rate(group["concerns"]))
