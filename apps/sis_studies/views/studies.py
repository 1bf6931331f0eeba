"""Lists of studies and fits, and what is done with a whole study."""

import io
from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.db.models import Count
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from sis_changes.models import Proposal
from sis_core import formatting, spreadsheets
from sis_core.models import Facility, Record, Role
from sis_core.services.writing import changing
from sis_core.web.editing import delete_record, record_or_404
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Button, Column, Listing, link_to
from sis_register.models import Sif
from sis_studies import selectors
from sis_studies.cases import labels, model_file, numbers_in, place_in_words
from sis_studies.forms import AttachForm
from sis_studies.models import Study
from sis_studies.presenting.remarks import remarks_tables
from sis_studies.presenting.sheet import Table
from sis_studies.services import evidence, studies
from sis_studies.starters import EXAMPLES, TEMPLATES


@facility_page()
def study_list(request: Request, facility: Facility) -> HttpResponseBase:
    rows = Study.objects.filter(facility=facility).select_related("created_in").annotate(count=Count("calculations"))
    listing = Listing(
        request,
        rows.order_by("-pk"),
        [
            Column("Study", "name", link=link_to("study", facility), wide=True),
            Column("Started from", "origin", wide=True),
            Column("Target PFD", "target", formatting.scientific, numeric=True),
            Column("Calculations", "count", numeric=True),
            Column("Made by", "created_in__actor"),
            Column("Made", "created_in__at"),
            Column("Notes", "notes", on_page=False),
        ],
        search=["name", "origin", "notes"],
        empty="No study is saved yet. Press “New study” to start from a SIF, a published case or a model file.",
    )
    buttons = [
        Button("Compare", reverse("study_compare", args=[facility.code]), "chart-dots", primary=False),
        Button("New study", reverse("study_start", args=[facility.code])),
    ]
    lead = "What if it ages, tests wear it, or repairs must wait? A study changes nothing in the register."
    return listing.respond("Studies", "studies/list.html", lead=lead, buttons=buttons, tab="studies")


@facility_page()
def study_start(request: Request, facility: Facility) -> HttpResponseBase:
    sifs = Sif.objects.filter(facility=facility, retired_on=None).order_by("key").values_list("pk", "name")
    examples = [(key, start()) for key, start in EXAMPLES.items()]
    context = {"title": "New study", "sifs": sifs, "templates": TEMPLATES.items(), "examples": examples}
    return render(request, "studies/start.html", context)


@facility_page()
def study_compare(request: Request, facility: Facility) -> HttpResponseBase:
    choices = Study.objects.filter(facility=facility).order_by("key").values_list("pk", "name")
    return render(request, "studies/compare.html", {"title": "Compare studies", "choices": choices})


@facility_page()
def study_export(request: Request, facility: Facility, pk: int) -> HttpResponseBase:
    """Sends the model file, or with `?format=xlsx` a workbook of results and parameters."""
    study = record_or_404(Study, facility, pk, "contents")
    if request.GET.get("format") != "xlsx":
        return _download(model_file(study.cases).encode(), "application/json", study, "json")
    parameters = [
        [name, place_in_words(place), value]
        for name, case in zip(labels(study.cases), study.cases, strict=True)
        for place, value in numbers_in(case)
    ]
    about: list[list[Any]] = [
        ["Study", study.name],
        ["Started from", study.origin],
        ["Notes", study.notes],
        ["Target PFD", study.target],
    ]
    for state in selectors.calculations_of(study):
        if state.outcome:
            remark = " (on an earlier model)" if state.outdated else ""
            about.append([state.calculation.title + remark, state.outcome.answer])
    columns = [("Case", "text"), ("Parameter", "text"), ("Value (times in h, rates per h)", "text")]
    tables = [selectors.averages(study), Table("About", [("What", "text"), ("Value", "text")], about)]
    return workbook(
        study, [*tables, Table("Parameters", columns, parameters), *remarks_tables(selectors.remarks(study))]
    )


def workbook(record: Record, tables: list[Table]) -> HttpResponse:
    file = io.BytesIO()
    spreadsheets.write_xlsx(file, [(table.title, table.headings, table.rows) for table in tables])
    return _download(file.getvalue(), spreadsheets.XLSX_TYPE, record, "xlsx")


def _download(content: bytes, content_type: str, record: Record, ending: str) -> HttpResponse:
    disposition = content_disposition_header(True, f"{slugify(str(record))[:80] or 'study'}.{ending}")
    return HttpResponse(content, content_type, headers={"Content-Disposition": disposition})


@facility_page(read=Role.OPERATOR)
def study_delete(request: Request, facility: Facility, pk: int) -> HttpResponseBase:
    study = record_or_404(Study, facility, pk)
    back = reverse("studies", args=[facility.code])
    lead = "Its calculations go with it. Evidence that was attached to a proposal stays."
    return delete_record(request, facility, study, back=back, delete=studies.delete_study, lead=lead)


@facility_page(read=Role.RESPONSIBLE)
def study_attach(request: Request, facility: Facility, pk: int) -> HttpResponseBase:
    study = record_or_404(Study, facility, pk, "contents")
    return attach_page(request, facility, study, lambda: evidence.snapshot_of_study(study))


def attach_page(
    request: Request, facility: Facility, record: Record, freeze: Callable[[], evidence.Snapshot]
) -> HttpResponse:
    """Shows the choice of a draft proposal, and on a POST attaches the snapshot that `freeze` makes."""
    drafts = Proposal.objects.filter(facility=facility, state=Proposal.State.DRAFT, author=request.user).order_by("-pk")
    form = AttachForm(posted(request), drafts)
    if form.is_valid():
        with errors_into(form):
            proposal = form.cleaned_data["proposal"]
            snapshot = freeze()
            with changing(facility, request.user, "Attached as evidence") as writer:
                evidence.attach(writer, proposal, snapshot)
            messages.success(request, f"A copy of {record} is now evidence in {proposal}.")
            return redirect(record.get_absolute_url())
    lead = "The proposal gets a frozen copy of what is saved, with its results. Later changes here do not reach it."
    context = {
        "title": f"Attach {record}",
        "lead": lead,
        "form": form,
        "submit": "Attach",
        "back": record.get_absolute_url(),
        "drafts": drafts,
    }
    return render(request, "studies/attach.html", context)
