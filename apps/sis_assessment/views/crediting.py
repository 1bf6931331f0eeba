"""The page on which an activation is credited as a proof test."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from sis_assessment import selectors
from sis_assessment.charts.crediting import postponement
from sis_assessment.services import crediting
from sis_core.formatting import counted
from sis_core.models import Facility, Role
from sis_core.services.writing import changing
from sis_core.web.editing import record_or_404
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_events.models import Demand
from sis_register.modelling import in_operation, loop_of, structure_problem


class CreditForm(forms.Form):
    tags = forms.TypedMultipleChoiceField(coerce=int, required=False)
    equivalent = forms.BooleanField(label="It gave the same information as a proof test", required=False)
    complete = forms.BooleanField(
        label="It proved the whole function of each ticked tag, such as closing time and tightness", required=False
    )
    why = forms.CharField(
        label="What shows this", max_length=2000, help_text="Such as the event log. Kept with each test."
    )


@facility_page(read=Role.OPERATOR)
def credit(request: Request, facility: Facility, pk: int) -> HttpResponse:
    demand = record_or_404(Demand, facility, pk, "sif")
    register, candidates = crediting.candidates(demand)
    form = CreditForm(posted(request))
    form.fields["tags"] = forms.TypedMultipleChoiceField(
        coerce=int, required=False, choices=[(each.tag.id, each.tag.name) for each in candidates]
    )
    if form.is_valid():
        data = form.cleaned_data
        with errors_into(form):
            with changing(facility, request.user, data["why"]) as writer:
                count = crediting.credit(
                    writer, demand, data["tags"], equivalent=data["equivalent"], complete=data["complete"]
                )
            messages.success(request, f"The activation is credited as a proof test of {counted(count, 'tag')}.")
            return redirect(demand.sif)
    possible = any(not each.obstacle for each in candidates)
    context: dict[str, object] = {
        "title": "Credit as a proof test",
        "demand": demand,
        "form": form,
        "possible": possible,
        "candidates": candidates,
        "ticked": [int(pk) for pk in form.cleaned_data.get("tags", [])] if form.is_bound else [],
    }
    sif = demand.sif
    stages = register.stages[sif.pk]
    if possible and not structure_problem(stages):
        rates = {pk: group.design_rate for pk, group in register.groups.items()}
        rates |= {pk: figures["rate"] for pk, figures in selectors.standing(facility).groups().items()}
        loop = loop_of(stages, in_operation(rates), sif.mission_years)
        requirement = None if sif.judged_by_pfh else sif.requirement
        context["chart"], context["cases"] = postponement(stages, loop, candidates, demand.date, requirement)
    return render(request, "assessment/credit.html", context)
