from collections.abc import Callable

from django.db.models import Count, Q
from django.db.models.functions import Coalesce
from django.http import HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.urls import reverse

from sis_core import formatting
from sis_core.dates import today
from sis_core.models import Facility, Role, natural_key
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Button, Column, Filter, Listing, link_to, offer
from sis_register.areas import area_filter
from sis_register.models import Group, Modification, Sif, Tag
from sis_register.selectors import in_service, not_retired

SUGGESTIONS = 15


def new_button(request: Request, facility: Facility, label: str, page: str, role: Role) -> list[Button]:
    return offer(request, role, Button(label, reverse(page, args=[facility.code])))


def modifications_button(facility: Facility) -> list[Button]:
    """Gives the way to the facility's modifications, if it has any."""
    if not Modification.objects.filter(facility=facility).exists():
        return []
    return [Button("Modifications", reverse("modifications", args=[facility.code]), "history", primary=False)]


def group_filter(facility: Facility, field: str = "group") -> Filter:
    groups = Group.objects.filter(facility=facility).order_by("key").values_list("pk", "name")
    return Filter("group", "Group", list(groups), field)


def by_name(text: str, through: str = "") -> Q:
    return Q(**{f"{through}key__contains": natural_key(text)})


def by_tag(facility: Facility) -> Callable[[str], Q]:
    """Builds the search of events by their tag's name.

    Searching the tags first is far quicker than joining them to a million events.
    """
    return lambda text: Q(tag__in=Tag.objects.filter(by_name(text), facility=facility))


def _state_filter(in_use: Q, yes: str = "In use", no: str = "Retired") -> Filter:
    return Filter("state", "State", [("in", yes), ("out", no)], conditions={"in": in_use, "out": ~in_use})


def _edit_url(request: Request, facility: Facility, page: str) -> str:
    """Gives the address that edits several records, or nothing if the user may not."""
    return next((button.url for button in new_button(request, facility, "", page, Role.RESPONSIBLE)), "")


def group_listing(request: Request, facility: Facility) -> Listing:
    groups = Group.objects.filter(facility=facility).annotate(
        tag_count=Count("tags"), months=Coalesce("interval_months", "design_interval_months")
    )
    return Listing(
        request,
        groups.order_by("key"),
        [
            Column("Group", "name", link=link_to("group", facility)),
            Column("Equipment type", "equipment_type"),
            Column("Tags", "tag_count", numeric=True),
            Column("Design rate", "design_rate", formatting.rate, numeric=True),
            Column("Design interval", "design_interval_months", formatting.months, numeric=True),
            Column("Interval", "months", formatting.months, numeric=True),
            Column("PFD budget", "pfd_budget", formatting.scientific, numeric=True),
            Column("Retired", "retired_on"),
        ],
        search=[by_name, "equipment_type", "description"],
        filters=[*area_filter(facility, group="pk"), _state_filter(not_retired(today()))],
        empty="No equipment groups yet. Import the groups table, or add the first one by hand.",
        edit_url=_edit_url(request, facility, "group_edit_many"),
    )


@facility_page()
def group_list(request: Request, facility: Facility) -> HttpResponseBase:
    listing = group_listing(request, facility)
    buttons = modifications_button(facility) + new_button(request, facility, "New group", "group_new", Role.RESPONSIBLE)
    return listing.respond("Equipment groups", buttons=buttons, lead="Tags that are alike share one failure rate.")


def tag_listing(request: Request, facility: Facility) -> Listing:
    return Listing(
        request,
        Tag.objects.filter(facility=facility).select_related("group").order_by("key"),
        [
            Column("Tag", "name", link=link_to("tag", facility), sort_by="key"),
            Column("Group", "group__name", link=link_to("group", facility, "group_id")),
            Column("Description", "description", wide=True),
            Column("In service", "in_service"),
            Column("Out of service", "out_of_service"),
            Column("Own interval", "interval_months", formatting.months, numeric=True),
            Column("Area", "area", on_page=False),
            Column("Manufacturer", "manufacturer", on_page=False),
            Column("Model", "model", on_page=False),
            Column("Serial number", "serial", on_page=False),
        ],
        search=[by_name, "description", "manufacturer", "model", "serial"],
        filters=[
            *area_filter(facility, tag="pk"),
            group_filter(facility),
            _state_filter(in_service(today()), "In service", "Not in service"),
        ],
        empty="No tags yet. Import the tags table, or add the first one by hand.",
        edit_url=_edit_url(request, facility, "tag_edit_many"),
    )


@facility_page()
def tag_list(request: Request, facility: Facility) -> HttpResponseBase:
    listing = tag_listing(request, facility)
    buttons = modifications_button(facility) + new_button(request, facility, "New tag", "tag_new", Role.RESPONSIBLE)
    return listing.respond("Tags", buttons=buttons)


def sif_listing(request: Request, facility: Facility) -> Listing:
    return Listing(
        request,
        Sif.objects.filter(facility=facility).order_by("key"),
        [
            Column("SIF", "name", link=link_to("sif", facility), sort_by="key"),
            Column("Description", "description", wide=True),
            Column("Required", "sil", formatting.sil),
            Column("Demand mode", "demand_mode", lambda mode: Sif.DemandMode(mode).label),
            Column("Requirement", "pfd_requirement", cell=_requirement, numeric=True),
            Column("PFH requirement", "pfh_requirement", on_page=False),
            Column("Safe state", "safe_state", wide=True),
            Column("Retired", "retired_on"),
            Column("Area", "area", on_page=False),
        ],
        search=[by_name, "description"],
        filters=[
            *area_filter(facility, sif="pk"),
            Filter("sil", "SIL", [(level, f"SIL {level}") for level in range(1, 5)]),
            _state_filter(not_retired(today())),
        ],
        empty="No SIFs yet. Import the sifs and sif-elements tables, or add the first one by hand.",
        edit_url=_edit_url(request, facility, "sif_edit_many"),
    )


@facility_page()
def sif_list(request: Request, facility: Facility) -> HttpResponseBase:
    listing = sif_listing(request, facility)
    buttons = modifications_button(facility) + new_button(request, facility, "New SIF", "sif_new", Role.RESPONSIBLE)
    return listing.respond("SIFs", buttons=buttons)


def _requirement(sif: Sif) -> str:
    if sif.judged_by_pfh:
        return formatting.rate(sif.requirement)
    return formatting.scientific(sif.requirement)


@facility_page()
def names(request: Request, facility: Facility, model: type[Tag] | type[Sif]) -> HttpResponse:
    """Suggests names for one being typed; with `several`, for the last of a list with commas."""
    text = request.GET.get("q", "")
    before = ""
    if "several" in request.GET and "," in text:
        done, _, text = text.rpartition(",")
        before = f"{done}, "
    found = model.objects.filter(by_name(text), facility=facility).order_by("key").values_list("name", "description")
    return JsonResponse({"names": [(before + name, about[:80]) for name, about in found[:SUGGESTIONS]]})
