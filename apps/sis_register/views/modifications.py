"""What the register held before the plant was modified."""

from datetime import timedelta

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.urls import reverse
from django.utils.html import format_html
from django.utils.text import capfirst

from sis_core import formatting
from sis_core.models import Facility, Role
from sis_core.web.editing import delete_record, record_or_404
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Button, Column, Listing, offer
from sis_register.areas import area_filter
from sis_register.dating.modifying import label_of, make_correction
from sis_register.models import Modification
from sis_register.models.modifications import ADDED, STRUCTURE
from sis_register.views.lists import by_name


@facility_page()
def modification_list(request: Request, facility: Facility) -> HttpResponseBase:
    def subject_link(row: Modification) -> str:
        return reverse(row.subject.page, args=[facility.code, row.subject.pk])

    def before(row: Modification) -> str:
        if row.column == STRUCTURE:
            day = row.modified_from - timedelta(1)
            return format_html('<a href="{}?as_of={}">See it as it was</a>', subject_link(row), day)
        if row.column == ADDED:
            return "Not in the register"
        return str(row.group) if row.column == "group" else row.value_before[:140] or formatting.MISSING

    def correct(row: Modification) -> str:
        address = reverse("modification_delete", args=[facility.code, row.pk])
        return format_html('<a class="btn btn-sm" href="{}">Make it a correction…</a>', address)

    rows = Modification.objects.filter(facility=facility, element=0).select_related("group", "tag", "sif", "created_in")
    may_correct = bool(offer(request, Role.RESPONSIBLE, Button("", "")))
    listing = Listing(
        request,
        rows.order_by("-modified_from", "-pk"),
        [
            Column("From", "modified_from"),
            Column("Of", "pk", cell=lambda row: str(row.subject), link=subject_link, exported=False),
            Column("SIF", "sif__name", on_page=False),
            Column("Tag", "tag__name", on_page=False),
            Column("Group", "group__name", on_page=False),
            Column("What", "column", cell=lambda row: capfirst(label_of(row.subject.page, row.column))),
            Column("Before", "value_before", cell=before, wide=True),
            Column("Reason", "created_in__reason", wide=True),
            Column("", "version", cell=correct, on_page=may_correct, exported=False),
        ],
        search=[lambda text: by_name(text, "sif__") | by_name(text, "tag__") | by_name(text, "group__")],
        filters=area_filter(facility, sif="sif", tag="tag", group="group"),
        date_field="modified_from",
        empty="None. To record one, edit a group, a tag or a SIF and give the day from which it was modified.",
    )
    return listing.respond("Modifications", lead="Results as of earlier dates use what the register held before.")


@facility_page(read=Role.RESPONSIBLE)
def correction(request: Request, facility: Facility, pk: int) -> HttpResponse:
    modification = record_or_404(Modification, facility, pk)
    return delete_record(
        request,
        facility,
        modification,
        back=reverse("modifications", args=[facility.code]),
        delete=make_correction,
        title=f"Make the modification of {modification} a correction",
        lead="All that was changed in it on that day will then hold for earlier dates too, and their results change.",
        submit="Make it a correction",
    )
