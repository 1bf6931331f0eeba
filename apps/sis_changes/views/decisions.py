from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from sis_assessment.selectors import standing
from sis_changes import selectors, services
from sis_changes.contents import AnsweredPoint, Contents
from sis_changes.forms import ImplementForm, SignForm
from sis_changes.identity import confirm_password
from sis_changes.models import Proposal
from sis_changes.review.case import Case, targets_of
from sis_changes.review.dossier import standing_of
from sis_changes.services.deciding import self_approval_problem
from sis_changes.views.hindrances import hindrances_context
from sis_changes.views.shared import effects_context
from sis_core.dates import today
from sis_core.errors import Refusal
from sis_core.models import Facility, Role
from sis_core.web.editing import delete_record, record_or_404
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page

State = Proposal.State
EFFECTS_SHOWN = 8


@facility_page(read=Role.RESPONSIBLE)
def sign(request: Request, facility: Facility, pk: int) -> HttpResponse:
    proposal = record_or_404(Proposal, facility, pk, "author", "dossier")
    if proposal.state != State.SUBMITTED:
        return _too_late(request, proposal)
    form = SignForm(posted(request), initial={"opened_version": proposal.version})
    if form.is_valid():
        with errors_into(form):
            given = form.cleaned_data
            signer = confirm_password(request, request.user, given["password"])
            comment = given["comment"]
            version = given["opened_version"]
            if "reject" in request.POST:
                record = services.reject(signer, proposal, comment, version=version)
            else:
                record = services.approve(signer, proposal, comment, version=version, accepted=given["accepted"])
            messages.success(request, f"{proposal.reference} is {record.act}, and the record is signed.")
            return redirect(proposal)
    contents = selectors.contents(proposal, [])
    context = {
        "title": f"Sign off {proposal.reference}",
        "proposal": proposal,
        "form": form,
        "contents": contents,
        "own_problem": self_approval_problem(request.user, proposal, facility),
    }
    return render(request, "changes/sign.html", context | _as_it_stands(facility, proposal, contents))


def _as_it_stands(facility: Facility, proposal: Proposal, contents: Contents) -> dict[str, object]:
    """Gives the context that shows the signer what will be signed.

    The records and other decisions may have moved that since it was submitted.
    """
    found = standing(facility)
    if found.stale or found.assessment is None:
        as_submitted = hindrances_context(proposal, contents, proposal.assessment)
        return as_submitted | {"standing": found, "departures": _departures(contents["checklist"])}
    case = Case(found.assessment, targets_of(proposal), proposal)
    try:
        now = standing_of(proposal, case, shown=EFFECTS_SHOWN)
    except Refusal as refusal:
        return {"obstacles": [str(refusal)], "barred": True}
    current: Contents = {
        **contents,
        "stops": now.stops,
        "objections": now.objections,
        "counted": now.counted,
        "settled": now.settled,
        "obstacles": now.obstacles,
    }
    return {
        "checked": True,
        "counted": now.counted,
        "departures": _departures(now.checklist),
        **hindrances_context(proposal, current, found.assessment),
        **effects_context(facility, now.effects, EFFECTS_SHOWN, now.also_met),
    }


def _departures(points: list[AnsweredPoint]) -> list[AnsweredPoint]:
    """Gives the points that are not met, apart from those that the page shows as a stop or an objection."""
    return [each for each in points if each["answer"] == "no" and not (each.get("stops") or each.get("objections"))]


@facility_page(read=Role.RESPONSIBLE)
def implement(request: Request, facility: Facility, pk: int) -> HttpResponse:
    proposal = record_or_404(Proposal, facility, pk)
    if proposal.state != State.APPROVED:
        return _too_late(request, proposal)
    form = ImplementForm(posted(request), initial={"opened_version": proposal.version, "effective": today()})
    if form.is_valid():
        with errors_into(form):
            given = form.cleaned_data
            services.implement(
                request.user, proposal, given["effective"], given["comment"], version=given["opened_version"]
            )
            done = f"{proposal.reference} is in effect from {given['effective']}."
            messages.success(request, f"{done} Give the change list to the maintenance system.")
            return redirect(proposal)
    lead = (
        f"{proposal.title}. From the date that you give, due dates follow the new intervals, and each group that "
        "changes as a whole starts a new observation period. Reports as of earlier dates keep the old intervals. "
        "A test is due one interval after the last, so a shorter interval can make tests overdue at once."
    )
    context = {"title": f"Implement {proposal.reference}", "lead": lead, "form": form, "submit": "Implement"}
    return render(request, "core/form.html", context | {"back": proposal.get_absolute_url()})


@facility_page(read=Role.RESPONSIBLE)
def withdraw(request: Request, facility: Facility, pk: int) -> HttpResponse:
    proposal = record_or_404(Proposal, facility, pk)
    if proposal.state not in Proposal.OPEN:
        return _too_late(request, proposal)
    return delete_record(
        request,
        facility,
        proposal,
        back=proposal.get_absolute_url(),
        delete=services.withdraw,
        title=f"Withdraw {proposal.reference}",
        lead="It stays on record, with any signature that it has, and can no longer be taken further.",
        submit="Withdraw",
    )


def _too_late(request: Request, proposal: Proposal) -> HttpResponse:
    messages.warning(request, f"Nothing was done: {proposal.reference} has the state “{proposal.state}”.")
    return redirect(proposal)
