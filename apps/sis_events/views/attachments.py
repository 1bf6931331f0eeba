"""Attaching a file to a test, fetching it and removing it."""

from django.contrib import messages
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from sis_core import documents
from sis_core.models import Facility, Role
from sis_core.services.writing import changing
from sis_core.web.editing import delete_record, record_or_404
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_events.forms import AttachmentForm
from sis_events.models import Attachment, AttachmentBytes, TestRecord
from sis_events.services import attaching


@facility_page(read=Role.OPERATOR)
def attach(request: Request, facility: Facility, pk: int) -> HttpResponse:
    test = record_or_404(TestRecord, facility, pk, "tag")
    form = AttachmentForm(posted(request), request.FILES or None)
    if form.is_valid():
        with errors_into(form):
            with changing(facility, request.user, "File attached") as writer:
                attachment = attaching.attach(writer, test, form.cleaned_data["file"])
            messages.success(request, f"{attachment} is attached.")
            return redirect(test)
    context = {"title": f"Attach a file to test {test}", "form": form, "back": test.get_absolute_url()}
    return render(request, "core/form.html", context | {"submit": "Attach"})


@facility_page()
def download(request: Request, facility: Facility, pk: int) -> FileResponse:
    attachment = record_or_404(Attachment, facility, pk)
    return documents.download(attachment, get_object_or_404(AttachmentBytes, attachment=attachment))


@facility_page(read=Role.OPERATOR)
def remove(request: Request, facility: Facility, pk: int) -> HttpResponse:
    attachment = record_or_404(Attachment, facility, pk, "test")
    lead = "The file will be gone. The history keeps its name and hash, and who removed it and why."
    back = attachment.test.get_absolute_url()
    return delete_record(request, facility, attachment, back=back, delete=attaching.remove_attachment, lead=lead)
