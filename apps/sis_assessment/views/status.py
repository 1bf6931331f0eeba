"""What is in place, what is down and what is due."""

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import urlencode

from sis_assessment.calculation.wording import IMPAIRMENTS
from sis_assessment.calculation.worklists import DUE_WITHIN_DAYS
from sis_assessment.results import DueRow
from sis_assessment.views.areas import AreaChoice
from sis_assessment.views.shared import impairment_rows, sif_listing, slowing_rows, standing_for
from sis_core import formatting
from sis_core.models import Facility, Role
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Button, Column, Filter, Listing, link_to, offer
from sis_core.web.navigation import as_of_query
from sis_core.web.tags import status
from sis_events.permits import overruns
from sis_register.areas import area_filter
from sis_register.views.lists import group_filter, new_button


@facility_page()
def barriers(request: Request, facility: Facility) -> HttpResponseBase:
    standing = standing_for(request, facility)
    area = AreaChoice(request, [standing])
    listing = sif_listing(request, [standing])
    return listing.respond("Barriers", "assessment/barriers.html", standing=standing, counts=area.status_counts())


@facility_page()
def impairments(request: Request, facility: Facility) -> HttpResponseBase:
    standing = standing_for(request, facility)
    listing = Listing(
        request,
        impairment_rows(standing),
        [
            Column("What", "what", link=lambda row: reverse(row["page"], args=[facility.code, row["record_id"]])),
            Column("Tag", "tag", link=link_to("tag", facility, "tag_id", as_of_query(request))),
            Column("SIFs", "sifs", wide=True),
            Column("Since", "since"),
            Column("Age", "days", lambda days: formatting.counted(days, "day"), numeric=True),
            Column(
                "Compensating measure",
                "compensating_measure",
                lambda text: text or status("attention", "None recorded"),
                wide=True,
            ),
        ],
        search=["what", "tag", "sifs", "compensating_measure"],
        filters=[Filter("kind", "Kind", list(IMPAIRMENTS.items())), *area_filter(facility, tag="tag_id")],
        empty="No tag is bypassed, and no dangerous failure awaits its repair.",
    )
    buttons = new_button(request, facility, "New bypass", "bypass_new", Role.OPERATOR)
    overrun = overruns([facility], standing.day)
    return listing.respond(
        "Open bypasses and failures",
        "assessment/impairments.html",
        standing=standing,
        buttons=buttons,
        overruns=overrun,
    )


@facility_page()
def bypass_cost(request: Request, facility: Facility) -> HttpResponse:
    """Gives the part of the bypass form that shows what the bypass would cost."""
    return render(request, "assessment/bypass_cost.html")


@facility_page()
def tests_due(request: Request, facility: Facility) -> HttpResponseBase:
    def when(row: DueRow) -> str:
        days = formatting.counted(abs(row["days_left"]), "day")
        if row["state"] == "deferred":
            address = reverse("deferral", args=[facility.code, row["deferral_id"]])
            return format_html('<a href="{}">{}</a>', address, status("info", f"Deferred to {row['deferred_to']}"))
        if row["state"] == "overdue":
            return status("attention", f"{days} overdue")
        if row["days_left"] > 0:
            return f"In {days}"
        if row["days_left"] < 0:
            return f"{days} into its grace"
        return "Today"

    def entry(row: DueRow) -> str:
        preset = urlencode({"tag": row["tag"], "kind": row["kind"], "next": request.get_full_path()})
        later = urlencode({"tags": row["tag"], "kind": row["kind"]})
        return format_html(
            '<a class="btn btn-sm" href="{}?{}">Enter</a> <a class="ms-2" href="{}?{}">Defer</a>',
            reverse("test_new", args=[facility.code]),
            preset,
            reverse("deferral_new", args=[facility.code]),
            later,
        )

    enter = offer(
        request, Role.OPERATOR, Button("Enter a campaign", reverse("campaign", args=[facility.code]), "clipboard-check")
    )
    standing = standing_for(request, facility)
    elsewhere = "This facility keeps its test records elsewhere, so no due dates are known here."
    listing = Listing(
        request,
        standing.rows("due"),
        [
            Column("Tag", "tag", link=link_to("tag", facility, "tag_id", as_of_query(request))),
            Column("Group", "group"),
            Column("Test", "kind", str.capitalize),
            Column("Last done", "last", lambda day: day or "Never"),
            Column("Due", "due"),
            Column("Days left", "days_left", cell=when),
            Column("Deferred to", "deferred_to", on_page=False),
            Column("SIFs", "sifs", wide=True),
            Column("Result", "tag_id", cell=entry, on_page=bool(enter), exported=False),
        ],
        search=["tag", "group", "sifs"],
        filters=[
            Filter("state", "State", [("overdue", "Overdue"), ("deferred", "Deferred"), ("due", "Coming due")]),
            *area_filter(facility, tag="tag_id"),
            group_filter(facility, "group_id"),
        ],
        empty=elsewhere if facility.all_tags_tested else f"No test is overdue or due within {DUE_WITHIN_DAYS} days.",
    )
    lead = f"Overdue, or due within {DUE_WITHIN_DAYS} days. A test is due one interval after the last."
    return listing.respond(
        "Tests due",
        "assessment/tests_due.html",
        standing=standing,
        lead=lead,
        buttons=[Button("Deferrals", reverse("deferrals", args=[facility.code]), "signature", primary=False), *enter],
        slowing=slowing_rows([standing], AreaChoice(request, [standing])),
    )
