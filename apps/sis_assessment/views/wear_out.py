"""Adopting the wear-out that a group's own records show."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from sis_assessment.wear_out import WearOut, fitted_wear_out
from sis_core.dates import today
from sis_core.errors import Conflict, Refusal
from sis_core.formatting import counted
from sis_core.models import Facility, Role
from sis_core.services.writing import changing
from sis_core.web.editing import ReasonForm, record_or_404
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_register.models import Group
from sis_register.services import save_group


class AdoptionForm(ReasonForm):
    seen = forms.CharField(widget=forms.HiddenInput)


@facility_page(read=Role.RESPONSIBLE)
def adopt_wear_out(request: Request, facility: Facility, pk: int) -> HttpResponse:
    group = record_or_404(Group, facility, pk)
    context: dict[str, object] = {"title": f"Wear-out of {group}", "group": group, "back": group.get_absolute_url()}
    try:
        found = fitted_wear_out(group, today())
    except Refusal as refusal:
        return render(request, "assessment/wear_out.html", context | {"obstacle": str(refusal)})
    form = AdoptionForm(posted(request), initial={"opened_version": group.version, "seen": _in_words(found)})
    if form.is_valid():
        with errors_into(form):
            if form.cleaned_data["seen"] != _in_words(found):
                raise Conflict("The records have changed after you opened the page. Open it again to see the new fit.")
            reason = f"{form.cleaned_data['why']} (Adopted from {_in_words(found)}.)"
            values = {"ageing_shape": found.shape, "ageing_scale_years": found.scale_years}
            with changing(facility, request.user, reason) as writer:
                save_group(writer, group, values, form.cleaned_data["opened_version"])
            messages.success(request, f"{group} now ages as its records show. Each of its SIFs shows the coming years.")
            return redirect(group)
    return render(request, "assessment/wear_out.html", context | {"form": form, "found": found})


def _in_words(found: WearOut) -> str:
    failures = counted(found.fit.failures, "DU failure")
    return f"a fit to {failures}: shape {found.shape:g}, scale {found.scale_years:g} years"
