from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from sis_core import access
from sis_core.models import Facility, Role
from sis_core.web.editing import delete_record, record_or_404
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_exchange.forms import MappingForm
from sis_exchange.kinds import KINDS
from sis_exchange.models import Mapping, Upload
from sis_exchange.questions import key_of
from sis_exchange.reading.options import UploadOptions
from sis_exchange.reading.tables import ReadingJson
from sis_exchange.selectors import uploads_of
from sis_exchange.services import uploads
from sis_exchange.services.mappings import delete_mapping, save_mapping


@facility_page(read=Role.OPERATOR)
def edit(request: Request, facility: Facility, pk: int) -> HttpResponse:
    """Shows and saves the mapping for one file or sheet of an upload. `?file=` is its number, from 0."""
    upload = get_object_or_404(uploads_of(facility), pk=pk)
    number = request.GET.get("file", "0")
    files: list[ReadingJson] = (upload.outcome or {}).get("files", [])
    reading = next((each for n, each in enumerate(files) if str(n) == number and each["columns"]), None)
    if reading is None or upload.is_closed:
        messages.info(request, "There are no columns to map here.")
        return redirect(upload)
    kinds = [kind for kind in KINDS.values() if access.may(request.user, facility, kind.role)]
    wanted = request.GET.get("kind") or reading["kind"]
    kind = next((kind for kind in kinds if kind.name == wanted), KINDS["notifications"])
    used = Mapping.objects.filter(facility=facility, name=reading["mapping"]).first()
    form = MappingForm(posted(request), kind, reading, used, upload.step)
    if form.is_valid():
        with errors_into(form):
            with transaction.atomic():
                mapping = save_mapping(request.user, facility, form.values(), used)
                options = _options_after(upload, reading["source"], form)
                uploads.check_again(request.user, upload, form.cleaned_data["step"], options)
            messages.success(request, f"The mapping “{mapping}” is saved. Files with these headings will use it.")
            return redirect(upload)
    context = {
        "title": f"Columns and codes of {reading['source']}",
        "upload": upload,
        "reading": reading,
        "form": form,
        "kind": kind,
        "kinds": kinds,
        "number": number,
    }
    return render(request, "exchange/mapping.html", context)


def _options_after(upload: Upload, source: str, form: MappingForm) -> UploadOptions:
    """Gives the upload's options once the mapping decides, in place of answers given for this file alone."""
    by_source = dict(upload.options.get("by_source", {}))
    answers = by_source.get(source, {})
    own = {name: value for name, value in answers.items() if not form.cleaned_data.get(name)}
    own["kind"] = form.kind.name
    own["leave_out"] = False
    by_source[source] = own
    decided = [name for name in ("date_order", "decimal") if form.cleaned_data[name]]
    keys = {key_of("format", name, source) for name in ("kind", *decided)}
    kept = {key: answer for key, answer in upload.options.get("answers", {}).items() if key not in keys}
    return upload.options | {"by_source": by_source, "answers": kept}


@facility_page(read=Role.OPERATOR)
def delete(request: Request, facility: Facility, pk: int) -> HttpResponse:
    return delete_record(
        request,
        facility,
        record_or_404(Mapping, facility, pk),
        back=reverse("import", args=[facility.code]),
        delete=delete_mapping,
        lead="Later files are read without it. What it has brought in stays.",
    )
