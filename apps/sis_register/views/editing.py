from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from sis_core.dates import today
from sis_core.errors import Conflict
from sis_core.models import Facility, Role
from sis_core.services.writing import changing
from sis_core.web.editing import Save, edit_record, record_or_404, save_plainly
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_register import forms, services
from sis_register.models import Group, Sif, Tag
from sis_register.selectors import sifs_of

RETIRING: dict[type[Any], tuple[str, Save, str]] = {
    Group: ("retired_on", services.save_group, "Retire its tags first. From that day it is left out of assessments."),
    Tag: ("out_of_service", services.save_tag, "From that day it adds no operating time and needs no tests."),
    Sif: ("retired_on", save_plainly, "From that day it is left out of assessments."),
}


def _back(facility: Facility, page: str, pk: int | None) -> str:
    return reverse(f"{page}s", args=[facility.code]) if pk is None else reverse(page, args=[facility.code, pk])


@facility_page(read=Role.RESPONSIBLE)
def group_edit(request: Request, facility: Facility, pk: int | None = None) -> HttpResponse:
    back = _back(facility, "group", pk)
    return edit_record(request, facility, forms.GroupForm, pk, back=back, save=services.save_group)


@facility_page(read=Role.RESPONSIBLE)
def tag_edit(request: Request, facility: Facility, pk: int | None = None) -> HttpResponse:
    return edit_record(request, facility, forms.TagForm, pk, back=_back(facility, "tag", pk), save=services.save_tag)


@facility_page(read=Role.RESPONSIBLE)
def sif_edit(request: Request, facility: Facility, pk: int | None = None) -> HttpResponse:
    lead = "Subsystems, voting and channels are edited from the SIF's page."
    return edit_record(request, facility, forms.SifForm, pk, back=_back(facility, "sif", pk), lead=lead)


@facility_page(read=Role.RESPONSIBLE)
def retire(request: Request, facility: Facility, model: type[Any], pk: int) -> HttpResponse:
    record = record_or_404(model, facility, pk)
    field, save, lead = RETIRING[model]
    form = forms.RetireForm(posted(request), initial={"day": today(), "opened_version": record.version})
    if form.is_valid():
        data = form.cleaned_data
        with errors_into(form):
            with changing(facility, request.user, data["why"]) as writer:
                save(writer, record, {field: data["day"]}, data["opened_version"])
            messages.success(request, f"{record} is retired from {data['day']}.")
            return redirect(record)
    lead += " Its records and history stay."
    if model is Tag and (sifs := ", ".join(map(str, sifs_of(record)))):
        lead += f" It stands in {sifs}, which will need attention until it is replaced there."
    back = record.get_absolute_url()
    context = {"title": f"Retire {record}", "lead": lead, "form": form, "submit": "Retire", "back": back}
    return render(request, "core/form.html", context)


@facility_page(read=Role.RESPONSIBLE)
def structure(request: Request, facility: Facility, pk: int) -> HttpResponse:
    sif = record_or_404(Sif, facility, pk)
    drafts = services.structure_of(sif)
    form = forms.StructureForm(posted(request), initial={"opened_structure": services.describe(drafts)})
    initial = [forms.SubsystemForm.initial_of(draft) for draft in drafts]
    subsystems = forms.SubsystemFormSet(posted(request), initial=initial, form_kwargs={"facility": facility})
    if form.is_valid() and subsystems.is_valid():
        kept = [each.draft() for each in subsystems if each.cleaned_data and not each.cleaned_data["DELETE"]]
        with errors_into(form):
            data = form.cleaned_data
            with changing(facility, request.user, data["why"], effective=data["effective"]) as writer:
                now = services.describe(services.structure_of(sif))
                if now != data["opened_structure"]:
                    raise Conflict(f"Someone changed the structure after you opened it. It is now: {now}.")
                services.save_structure(writer, sif, kept)
            messages.success(request, f"The structure of {sif} is saved.")
            return redirect(sif)
    context = {"title": f"Structure of {sif}", "sif": sif, "form": form, "subsystems": subsystems}
    context["votings"] = forms.USUAL_VOTINGS
    return render(request, "register/structure.html", context)
