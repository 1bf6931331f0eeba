"""Reassessing beta after common cause failures."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from sis_core.formatting import counted
from sis_core.models import Facility, Role
from sis_core.services.writing import changing
from sis_core.web.editing import record_or_404
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_events.selectors import shared_failure_events
from sis_register import betas
from sis_register.forms import BetaForm
from sis_register.models import Group
from sis_register.services import reassess_beta


@facility_page(write=Role.RESPONSIBLE)
def group_beta(request: Request, facility: Facility, pk: int) -> HttpResponse:
    group = record_or_404(Group, facility, pk)
    subsystems = betas.redundant_subsystems(group)
    preselected = [each for each in subsystems if str(each.sif_id) == request.GET.get("sif")]
    form = BetaForm(posted(request), subsystems, preselected)
    if form.is_valid():
        data = form.cleaned_data
        with errors_into(form):
            with changing(facility, request.user, data["finding"]) as writer:
                reassess_beta(writer, data["subsystems"], data["beta"], data["finding"])
            messages.success(request, f"Beta is reassessed for {counted(len(data['subsystems']), 'subsystem')}.")
            return redirect(request.path)
    ticked = set(form["subsystems"].value() or ())
    rows = [
        {"subsystem": each, "beta": betas.beta_in_use(each, facility), "choice": choice, "ticked": choice in ticked}
        for choice, each in form.offered.items()
    ]
    rows.sort(key=lambda row: not row["ticked"])
    events = shared_failure_events(group)
    context = {"title": f"Beta of {group}", "group": group, "rows": rows, "form": form, "events": events}
    return render(request, "events/beta.html", context)
