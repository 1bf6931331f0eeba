from collections.abc import Sequence

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from sis_core import selectors
from sis_core.models import ChangeSet, Facility
from sis_core.web.guards import Request, facility_page, installation_page
from sis_core.web.listing import Column, Filter, Listing, link_to


def log_listing(request: Request, rows: QuerySet[ChangeSet], *what: Column, filters: Sequence[Filter] = ()) -> Listing:
    columns = [Column("When", "at"), Column("Who", "actor"), *what, Column("Why", "reason", wide=True)]
    return Listing(request, rows, columns, ["actor", "summary", "reason"], filters, date_field="at__date")


@installation_page
def installation_log(request: Request) -> HttpResponseBase:
    def link(act: ChangeSet) -> str | None:
        return reverse("change_set", args=[act.facility.code, act.pk]) if act.facility else None

    listing = log_listing(
        request,
        ChangeSet.objects.prefetch_related("facility"),
        Column("Facility", "facility__code"),
        Column("What", "summary", link=link, wide=True),
        filters=[
            Filter("topic", "Topic", ChangeSet.Topic.choices),
            Filter("facility", "Facility", list(Facility.objects.values_list("pk", "name"))),
        ],
    )
    lead = "Sign-ins, failed attempts, accounts, and every change in every facility."
    return listing.respond("Audit log", "accounts/list.html", lead=lead)


@facility_page()
def audit_log(request: Request, facility: Facility) -> HttpResponseBase:
    what = Column("What", "summary", link=link_to("change_set", facility), wide=True)
    listing = log_listing(request, ChangeSet.objects.filter(facility=facility), what)
    return listing.respond("Audit log", lead="Every change to this facility: who, when, what and why.")


@facility_page()
def change_set(request: Request, facility: Facility, pk: int) -> HttpResponse:
    act = get_object_or_404(ChangeSet, facility=facility, pk=pk)
    page = Paginator(act.changes.order_by("pk"), 100).get_page(request.GET.get("page"))
    entries = [selectors.entry_of(change) for change in page]
    return render(request, "core/change_set.html", {"title": act.summary, "act": act, "entries": entries, "page": page})
