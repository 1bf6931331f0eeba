"""Reading proposals, and the author's work on a draft's own page."""

from typing import Final

from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from sis_changes import chain, selectors, services
from sis_changes.effects import VERDICTS, rates_in_words, readable, relative_change
from sis_changes.forms import DraftForm
from sis_changes.models import Evidence, Proposal, SignedRecord, StoredDocument
from sis_changes.review.dossier import checklist_of
from sis_changes.templatetags.changes import effect_verdict, proposal_state
from sis_changes.views.hindrances import hindrances_context
from sis_changes.views.shared import effects_context, ids_by_name
from sis_core import access, documents, formatting
from sis_core.dates import today
from sis_core.errors import Refusal
from sis_core.models import Facility, Role
from sis_core.services.writing import changing
from sis_core.web.editing import record_or_404
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Button, Column, Filter, Listing, offer
from sis_register.areas import Areas
from sis_register.models import Group

State = Proposal.State
EFFECTS_SHOWN = 12
TOTALS: Final = ("tests_per_year_before", "tests_per_year", "cost_per_year_before", "cost_per_year")


@facility_page()
def proposal_list(request: Request, facility: Facility) -> HttpResponseBase:
    def by_reference(text: str) -> Q:
        number = text.upper().removeprefix("P-")
        return Q(number=int(number)) if number.isdecimal() and len(number) < 9 else Q(pk=None)

    def link(proposal: Proposal) -> str:
        return reverse("proposal", args=[facility.code, proposal.pk])

    listing = Listing(
        request,
        Proposal.objects.filter(facility=facility).select_related("author").order_by("-number"),
        [
            Column("Number", "number", lambda number: f"P-{number}", link=link),
            Column("Title", "title", link=link, wide=True),
            Column("State", "state", proposal_state),
            Column("Author", "author__username"),
            Column("Submitted", "submitted_at"),
            Column("In effect from", "effective"),
        ],
        search=["title", "rationale", by_reference],
        filters=[Filter("state", "State", State.choices), *_area_filter(facility)],
        empty="No interval has been proposed yet. Start from a group under Rates and intervals, or from the test plan.",
    )
    buttons = offer(request, Role.RESPONSIBLE, Button("New proposal", reverse("proposal_new", args=[facility.code])))
    return listing.respond("Proposals", "changes/proposals.html", buttons=buttons, head=chain.head(facility))


def _area_filter(facility: Facility) -> list[Filter]:
    """Gives the filter by area, in which a proposal belongs to the areas of the tags that it changes."""
    areas = Areas([facility])

    def among(area: str) -> list[tuple[str, QuerySet[Proposal]]]:
        of_tags = Q(intervals__tag__in=areas.tags(area))
        of_groups = Q(intervals__tag=None, intervals__group__in=areas.groups(area))
        return [("pk", Proposal.objects.filter(of_tags | of_groups))]

    return areas.filters(among)


@facility_page(write=Role.RESPONSIBLE)
def proposal_page(request: Request, facility: Facility, pk: int) -> HttpResponse:
    proposal = record_or_404(Proposal, facility, pk, "author", "dossier")
    is_author = proposal.author_id == request.user.pk and access.may(request.user, facility, Role.RESPONSIBLE)
    form = None
    may_edit = is_author and proposal.state == State.DRAFT and not facility.retired
    if request.method == "POST" or may_edit:
        form = DraftForm(posted(request), proposal, checklist_of(proposal), request.FILES or None)
        if form.is_valid():
            with errors_into(form):
                return _save(request, proposal, form)
    records = list(proposal.signed_records.all())
    contents = selectors.contents(proposal, records)
    group_ids = ids_by_name(Group, facility, (row["group"] for row in contents["groups"]))
    context = {
        "title": str(proposal),
        "proposal": proposal,
        "contents": contents,
        "records": records,
        "form": form,
        "is_author": is_author,
        "points": form.rows() if form else contents["checklist"],
        "departures": [point for point in contents["checklist"] if point["answer"] == "no"],
        "groups": [{**row, "pk": group_ids.get(row["group"])} for row in contents["groups"]],
        "totals": {key: sum(row[key] for row in contents["changes"]) for key in TOTALS},
        "evidence": proposal.evidence.defer("content").order_by("pk"),
        "behind": _is_behind(proposal, facility),
        "rates": rates_in_words(contents["groups"]),
    }
    context |= hindrances_context(proposal, contents, proposal.assessment, form)
    context |= effects_context(facility, contents["effects"], EFFECTS_SHOWN)
    return render(request, "changes/proposal.html", context)


def _is_behind(proposal: Proposal, facility: Facility) -> bool:
    """Says whether the records, the date or the rules have changed since its dossier was made."""
    dossier = proposal.dossier
    outdated = dossier.content["assessment"]["as_of"] < str(today()) or "stops" not in dossier.content
    return outdated or dossier.revision < facility.revision


def _save(request: Request, proposal: Proposal, form: DraftForm) -> HttpResponse:
    """Saves the draft, and submits it if that was asked. What was typed is saved even if it cannot be submitted."""
    given = form.cleaned_data
    with changing(request.facility, request.user, "Draft edited") as writer:
        saved = services.save_draft(writer, proposal, given, form.answers(), given["opened_version"])
        if given["document"]:
            services.attach_document(writer, saved, given["document"])
        for code in form.codes:
            evidence = given[f"evidence_{code}"]
            if document := given[f"document_{code}"]:
                evidence = services.attach_document(writer, saved, document)
            services.justify(writer, saved, code, given[f"justification_{code}"], evidence)
    if "submit" not in request.POST:
        messages.success(request, "The draft is saved.")
        return redirect(proposal)
    try:
        submitted = services.submit(request.user, saved, version=saved.version, only_justified=True)
    except Refusal as refusal:
        messages.error(request, f"The draft is saved, but not submitted. {refusal}")
        return redirect(f"{proposal.get_absolute_url()}?lacking=1")
    if submitted.dossier.content["stops"]:
        messages.warning(request, f"{proposal.reference} is submitted, but cannot be signed off while a stop stands.")
    else:
        messages.success(request, f"{proposal.reference} is submitted for sign-off.")
    return redirect(proposal)


@facility_page()
def effect_list(request: Request, facility: Facility, pk: int) -> HttpResponseBase:
    proposal = record_or_404(Proposal, facility, pk, "author", "dossier")
    contents = selectors.contents(proposal)
    columns = [
        Column("SIF", "sif"),
        Column("Measure", "judged_by"),
        Column("Before", "before", formatting.scientific, numeric=True),
        Column("After", "after", formatting.scientific, numeric=True),
        Column("Requirement", "requirement", formatting.scientific, numeric=True),
        Column("Change", "change", relative_change, numeric=True),
        Column("Rates", "rates", lambda rates: rates_in_words(contents["groups"], rates)),
        Column("Result", "verdict", effect_verdict),
    ]
    results = Filter("verdict", "Result", [(key, word) for key, (_, word, _) in VERDICTS.items()])
    effects = [dict(readable(effect)) for effect in contents["effects"]]
    listing = Listing(request, effects, columns, ["sif"], [results], empty="It touches no SIF.")
    return listing.respond(
        f"Effect of {proposal.reference} on each SIF", lead=proposal.title, buttons=[_back(proposal)]
    )


@facility_page()
def change_list(request: Request, facility: Facility, pk: int) -> HttpResponseBase:
    proposal = record_or_404(Proposal, facility, pk)
    record = get_object_or_404(SignedRecord, proposal=proposal, act=State.IMPLEMENTED)
    columns = [Column(heading, key, numeric="months" in key) for key, heading in selectors.CHANGE_LIST.items()]
    rows = [dict(row) for row in selectors.change_list(record)]
    listing = Listing(request, rows, columns, ["tag", "group"], empty="No tag is affected.")
    lead = "For the maintenance system. The due dates are those of the day it was implemented."
    return listing.respond(f"Change list of {proposal.reference}", lead=lead, buttons=[_back(proposal)])


@facility_page()
def evidence_file(request: Request, facility: Facility, pk: int) -> HttpResponseBase:
    evidence = record_or_404(Evidence, facility, pk)
    if evidence.sha256:
        return documents.download(evidence, get_object_or_404(StoredDocument, evidence=evidence))
    headers = {"Content-Disposition": f'attachment; filename="evidence-{pk}.json"'}
    return JsonResponse({name: getattr(evidence, name) for name in ("title", "summary", "content")}, headers=headers)


@facility_page()
def signed_file(request: Request, facility: Facility, pk: int) -> HttpResponse:
    """Gives the very bytes that were hashed, so that any SHA-256 tool can check them."""
    record = get_object_or_404(SignedRecord, facility=facility, pk=pk)
    headers = {"Content-Disposition": f'attachment; filename="signed-record-{record.sequence}.json"'}
    return HttpResponse(record.text, content_type="application/json", headers=headers)


def _back(proposal: Proposal) -> Button:
    return Button(f"Back to {proposal.reference}", proposal.get_absolute_url(), "arrow-left", primary=False)
