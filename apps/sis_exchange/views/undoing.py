from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from sis_core import access
from sis_core.models import Facility, Role
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_exchange.forms import UndoForm
from sis_exchange.selectors import uploads_of
from sis_exchange.services import undoing


@facility_page(read=Role.OPERATOR)
def undo(request: Request, facility: Facility, pk: int) -> HttpResponse:
    upload = get_object_or_404(uploads_of(facility), pk=pk)
    form = UndoForm(posted(request), initial={"step": upload.step})
    if form.is_valid():
        data = form.cleaned_data
        with errors_into(form):
            undoing.request_undo(request.user, upload, data["step"], data["why"], data["remove_failures"])
            return redirect(upload)
    preview = undoing.preview_undo(upload)
    role = Role(preview["role"])
    context = {
        "title": f"Undo the import of {upload}",
        "lead": "All of it is taken back, or nothing. What was there before gets its earlier values.",
        "upload": upload,
        "preview": preview,
        "form": form,
        "lacking_role": None if access.may(request.user, facility, role) else role,
    }
    return render(request, "exchange/undo.html", context)
