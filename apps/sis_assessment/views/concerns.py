"""The lists of concerns: those against a longer interval, and those on the quality of the data."""

from django.http.response import HttpResponseBase
from django.urls import reverse

from sis_assessment.concerns import KINDS, pages
from sis_assessment.concerns.reading import FINDINGS
from sis_assessment.services.assessing import MOST_ROWS_OF_A_KIND
from sis_assessment.templatetags.concerns import concern_level
from sis_assessment.views.shared import standing_for
from sis_core.models import Facility
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Column, Filter, Listing
from sis_register.areas import area_filter
from sis_register.views.lists import group_filter


@facility_page()
def concern_list(request: Request, facility: Facility) -> HttpResponseBase:
    standing = standing_for(request, facility)
    chosen = request.GET.get("group", "")
    # A concern stands against several groups, and the filter compares one value.
    rows = []
    for row in standing.rows("concerns"):
        is_against_chosen = chosen in map(str, row["against"])
        tag_id = next((each["id"] for each in row["records"] if each["page"] == "tag"), None)
        is_about_many = "subjects" in row or not row["status"]
        rows.append({**row, "group": chosen if is_against_chosen else "", "tag_id": None if is_about_many else tag_id})
    codes = [(code, KINDS[code].title) for code in standing.summary.get("concerns", ())]
    listing = Listing(
        request,
        rows,
        [
            Column("Level", "level", concern_level),
            Column("Concern", "code", lambda code: KINDS[code].title),
            Column("About", "subject", link=lambda row: pages.address(facility.code, row["records"][0]), wide=True),
            Column("What is wrong", "text", wide=True),
            _settle_column(request, facility),
        ],
        search=["subject", "text"],
        filters=[
            Filter("level", "Level", [("stop", "Stops"), ("objection", "Objections")]),
            Filter("code", "Concern", codes),
            *area_filter(facility, sif="sif_id", tag="tag_id", group="group_id"),
            group_filter(facility),
        ],
        empty="Nothing in the records stands against a longer interval.",
    )
    lead = (
        "A stop must be settled before an interval gets longer. An objection can be signed over with a justification "
        "and a document."
    )
    return listing.respond("Concerns", "assessment/list.html", standing=standing, lead=lead)


@facility_page()
def data_quality(request: Request, facility: Facility) -> HttpResponseBase:
    standing = standing_for(request, facility)
    counts = standing.summary.get("findings", {})
    listing = Listing(
        request,
        [{**row, "tag_id": row["record_id"] if row["page"] == "tag" else None} for row in standing.rows("findings")],
        [
            Column("Finding", "kind", FINDINGS.__getitem__),
            Column("Record", "subject", link=lambda row: reverse(row["page"], args=[facility.code, row["record_id"]])),
            Column("What is wrong", "text", wide=True),
            _settle_column(request, facility),
        ],
        search=["subject", "text"],
        filters=[
            Filter("kind", "Finding", list(FINDINGS.items())),
            *area_filter(facility, sif="sif_id", tag="tag_id", group="group_id"),
            group_filter(facility, "group_id"),
        ],
        empty="No gap or contradiction was found in the records.",
    )
    kinds = [(kind, label, counts.get(kind)) for kind, label in FINDINGS.items()]
    return listing.respond(
        "Data quality", "assessment/quality.html", standing=standing, kinds=kinds, most=MOST_ROWS_OF_A_KIND
    )


def _settle_column(request: Request, facility: Facility) -> Column:
    """Builds the column of links to what settles each row. The assessments of 0.1.0 and 0.2.0 have no such links."""
    return Column(
        "What settles it",
        "settle",
        lambda link: pages.settle_link(request.user, facility, link) if link else "",
        wide=True,
        exported=False,
    )
