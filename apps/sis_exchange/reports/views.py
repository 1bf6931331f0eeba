import io

from django import forms
from django.http import FileResponse, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from sis_changes.models import Proposal
from sis_core.dates import today
from sis_core.errors import Refusal
from sis_core.models import Facility, Job, Role
from sis_core.web.editing import record_or_404
from sis_core.web.forms import DayField, not_in_future, posted
from sis_core.web.guards import Request, facility_page
from sis_exchange.reports import jobs
from sis_exchange.reports.export_job import request_export
from sis_exchange.reports.follow_up import facility_notices
from sis_exchange.reports.span.tables import METHOD
from sis_exchange.reports.writing import CONTENT_TYPES

KINDS = [
    ("pdf", "PDF, to read and to file"),
    ("xlsx", "Excel, with every table in full"),
    (jobs.PAGE, "The span's scorecard, on the screen"),
    ("json", "JSON, for programs"),
]


class ReportForm(forms.Form):
    as_of = DayField(label="As of", validators=[not_in_future], help_text="With the register as it was on that day.")
    first = DayField(
        label="Span from", required=False, help_text="Adds a scorecard by area, such as for a year, up to that day."
    )
    kind = forms.ChoiceField(label="Format", choices=KINDS)

    def clean(self) -> None:
        data = self.cleaned_data
        if data.get("first") and data.get("as_of") and data["first"] > data["as_of"]:
            self.add_error("first", f"Expected {data['as_of']} or an earlier date.")
        elif data.get("kind") == jobs.PAGE and data.get("first", True) is None:
            self.add_error("first", "Expected the span's first day, since the scorecard is of a span.")


# A viewer may order a report: it changes no record.
@facility_page(write=Role.VIEWER)
def order(request: Request, facility: Facility) -> HttpResponse:
    form = ReportForm(posted(request), initial={"as_of": request.GET.get("as_of") or today()})
    if form.is_valid():
        data = form.cleaned_data
        job = jobs.request_report(request.user, facility, data["kind"], as_of=data["as_of"], first=data["first"])
        return redirect("report_job", facility.code, job.pk)
    lead = "Status, indicators, rates, recommendations and signed decisions, with their assumptions and inputs."
    context = {"title": "Follow-up report", "lead": lead, "form": form, "submit": "Write the report"}
    return render(request, "core/form.html", context)


@facility_page(write=Role.VIEWER)
@require_POST
def order_decision(request: Request, facility: Facility, pk: int) -> HttpResponse:
    proposal = record_or_404(Proposal, facility, pk)
    kind = request.POST.get("kind", "")
    if kind not in ("pdf", "xlsx"):
        raise Refusal("A decision is written as pdf or xlsx.")
    job = jobs.request_report(request.user, facility, kind, proposal=proposal)
    return redirect("report_job", facility.code, job.pk)


@facility_page(write=Role.VIEWER)
@require_POST
def order_export(request: Request, facility: Facility) -> HttpResponse:
    job = request_export(request.user, facility, as_workbook=request.POST.get("format") == "xlsx")
    return redirect("report_job", facility.code, job.pk)


@facility_page()
def progress(request: Request, facility: Facility, pk: int) -> HttpResponse:
    job = get_object_or_404(Job.objects.defer("result"), facility=facility, kind__in=jobs.KINDS, pk=pk)
    if job.state == Job.State.DONE and job.arguments["kind"] == jobs.PAGE:
        notices = facility_notices(made_up=False, all_tags_tested=facility.all_tags_tested)
        context = {"title": "Scorecard", "job": job, "span": job.result, "method": METHOD, "notices": notices}
        return render(request, "exchange/scorecard.html", context)
    return render(request, "exchange/report.html", {"title": job.title, "job": job})


@facility_page()
def download(request: Request, facility: Facility, pk: int) -> HttpResponseBase:
    job = get_object_or_404(
        Job.objects.exclude(arguments__kind=jobs.PAGE),
        facility=facility,
        kind__in=jobs.KINDS,
        pk=pk,
        state=Job.State.DONE,
    )
    name, content = jobs.file_of(job)
    content_type = {**CONTENT_TYPES, "zip": "application/zip"}[job.arguments["kind"]]
    return FileResponse(io.BytesIO(content), as_attachment=True, filename=name, content_type=content_type)
