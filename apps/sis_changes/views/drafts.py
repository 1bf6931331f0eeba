from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from sis_changes import services
from sis_changes.forms import IntervalsForm, NewProposalForm
from sis_changes.models import Evidence, Proposal
from sis_changes.review.case import targets_of
from sis_core.errors import Refusal
from sis_core.models import Facility, Role
from sis_core.services.writing import changing
from sis_core.web.editing import record_or_404
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_register.models import Group


@facility_page(read=Role.RESPONSIBLE)
def new(request: Request, facility: Facility) -> HttpResponse:
    form = NewProposalForm(posted(request), facility=facility, initial=request.GET.dict())
    if form.is_valid():
        with errors_into(form):
            rationale = form.cleaned_data["rationale"]
            proposal = services.create_proposal(request.user, facility, form.targets(), rationale=rationale)
            return to_draft(request, proposal)
    lead = "Nothing changes until it is signed off and implemented. For many groups at once, start from the test plan."
    context = {"title": "New proposal", "lead": lead, "form": form, "submit": "Draft it"}
    return render(request, "core/form.html", context | {"back": reverse("proposals", args=[facility.code])})


@facility_page(write=Role.RESPONSIBLE)
@require_POST
def from_combination(request: Request, facility: Facility) -> HttpResponse:
    groups = {str(group.pk): group for group in Group.objects.filter(facility=facility)}
    try:
        pairs = (pair.split("=") for pair in request.POST["intervals"].split(","))
        targets = [services.Target(groups[pk], float(months)) for pk, months in pairs]
        return to_draft(request, services.create_proposal(request.user, facility, targets))
    except (KeyError, ValueError, ValidationError) as error:
        raise Refusal("These are not intervals for groups of this facility. Load the page again.") from error


def to_draft(request: Request, proposal: Proposal) -> HttpResponse:
    """Sends the author to their new draft, with a message that says what to do next."""
    found = proposal.dossier.content
    first = "See what stands against it, answer" if found["stops"] or found["objections"] else "Answer"
    messages.success(request, f"{proposal.reference} is drafted. {first} the checklist, then submit it.")
    return redirect(proposal)


@facility_page(read=Role.RESPONSIBLE)
def intervals(request: Request, facility: Facility, pk: int) -> HttpResponse:
    proposal = record_or_404(Proposal, facility, pk)
    initial = {"opened_version": proposal.version}
    targets = targets_of(proposal)
    targets += _tied(proposal, targets)
    form = IntervalsForm(posted(request), facility=facility, targets=targets, initial=initial)
    if form.is_valid():
        with errors_into(form):
            services.refresh_draft(request.user, proposal, form.targets(), version=form.cleaned_data["opened_version"])
            messages.success(request, "The intervals are changed. Check that your answers still hold.")
            return redirect(proposal)
    context = {"title": f"Intervals in {proposal.reference}", "form": form, "back": proposal.get_absolute_url()}
    return render(request, "core/form.html", context)


def _tied(proposal: Proposal, targets: list[services.Target]) -> list[services.Target]:
    """Gives the groups that are tested with the proposal's and are not in it, so that they can be taken in."""
    whole = {target.group.name for target in targets if target.tag is None}
    groups = [figures for figures in proposal.dossier.content["groups"] if figures["group"] in whole]
    names = {name for figures in groups for name in figures.get("tested_with", [])} - whole
    tied = Group.objects.filter(facility=proposal.facility_id, name__in=names).order_by("key")
    return [services.Target(group, None) for group in tied]


@facility_page(write=Role.RESPONSIBLE)
@require_POST
def refresh(request: Request, facility: Facility, pk: int) -> HttpResponse:
    proposal = services.refresh_draft(request.user, record_or_404(Proposal, facility, pk))
    messages.success(request, "The draft now rests on today's records.")
    return redirect(proposal)


@facility_page(write=Role.RESPONSIBLE)
@require_POST
def reopen(request: Request, facility: Facility, pk: int) -> HttpResponse:
    proposal = record_or_404(Proposal, facility, pk)
    with changing(facility, request.user, "Taken back to draft") as writer:
        services.reopen(writer, proposal)
    services.refresh_draft(request.user, proposal)
    messages.success(request, f"{proposal.reference} is a draft again, and rests on today's records.")
    return redirect(proposal)


@facility_page(write=Role.RESPONSIBLE)
@require_POST
def remove_evidence(request: Request, facility: Facility, pk: int) -> HttpResponse:
    evidence = record_or_404(Evidence, facility, pk, "proposal")
    with changing(facility, request.user, "Evidence removed") as writer:
        services.remove_evidence(writer, evidence)
    return redirect(evidence.proposal)
