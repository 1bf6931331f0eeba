from django.contrib import messages
from django.http import HttpResponse, QueryDict
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from sis_core import access
from sis_core.errors import Conflict
from sis_core.models import Facility, Job, Role, natural_key
from sis_core.tables import limits
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Column, Filter, Listing
from sis_core.web.tags import status
from sis_exchange.findings import FindingJson
from sis_exchange.forms import StepForm, UploadForm
from sis_exchange.kinds import KINDS
from sis_exchange.models import Mapping, Upload
from sis_exchange.outcome import UnknownTag
from sis_exchange.reading.options import UploadOptions
from sis_exchange.reading.tables import ReadingJson
from sis_exchange.selectors import uploads_of
from sis_exchange.services import uploads

State = Upload.State
RECENT = 5
DATED = ("groups", "tags", "sifs", "subsystems", "sif-elements")


@facility_page(read=Role.OPERATOR)
def start(request: Request, facility: Facility) -> HttpResponse:
    form = UploadForm(posted(request), request.FILES if request.method == "POST" else None)
    if form.is_valid():
        with errors_into(form):
            options: UploadOptions = {"kind": form.cleaned_data["kind"]}
            upload = uploads.start_upload(request.user, facility, form.cleaned_data["tables"], options)
            return redirect(upload)
    context = {
        "title": "Import and export",
        "lead": "Tables from your maintenance system or spreadsheets. You see a preview before anything is written.",
        "form": form,
        "most_megabytes": limits.MOST_FILE_BYTES // limits.MEGABYTE,
        "kinds": [(kind, access.may(request.user, facility, kind.role)) for kind in KINDS.values()],
        "recent": [(upload, _state(upload)) for upload in uploads_of(facility).defer("outcome")[:RECENT]],
        "mappings": Mapping.objects.filter(facility=facility).order_by("key"),
    }
    return render(request, "exchange/start.html", context)


@facility_page(read=Role.OPERATOR)
def history(request: Request, facility: Facility) -> HttpResponseBase:
    listing = Listing(
        request,
        uploads_of(facility).defer("outcome"),
        [
            Column("Files", "title", link=Upload.get_absolute_url),
            Column("State", "state", cell=_state),
            Column("When", "created_at"),
            Column("By", "user__username"),
            Column("Result", "change_set__summary", wide=True),
        ],
        search=["title", "reason"],
        filters=[Filter("state", "State", State.choices)],
        empty="Nothing has been imported yet. Start on the import page.",
    )
    return listing.respond("Imports", lead="From the page, the command and the API. Open one to see it or to undo it.")


@facility_page(read=Role.OPERATOR)
def preview(request: Request, facility: Facility, pk: int) -> HttpResponse:
    upload = get_object_or_404(uploads_of(facility), pk=pk)
    if request.method == "POST":
        return _act(request, upload)
    working = upload.state in (State.CHECKING, State.IMPORTING)
    job_is_open = upload.job is not None and upload.job.is_open
    undo_job = upload.job if upload.job and upload.job.kind == "undo" and upload.state == State.IMPORTED else None
    outcome = upload.outcome if upload.outcome and not working else {}
    files: list[ReadingJson] = outcome.get("files", [])
    questions = tuple(each["question"]["text"] for each in files if each["question"])
    errors: list[FindingJson] = outcome.get("errors", [])
    # A question is an error too, but the page asks it.
    errors = [each for each in errors if not each["message"].startswith(questions)]
    context = {
        "title": f"Import of {upload.title}",
        "upload": upload,
        "state": _state(upload),
        "job": upload.job,
        "running": job_is_open and (working or undo_job is not None),
        "failed_undo": undo_job if undo_job and undo_job.state == Job.State.FAILED else None,
        "stopped": working and not job_is_open,
        "outcome": outcome,
        "files": [{**each, "title": KINDS[each["kind"]].title if each["kind"] else ""} for each in files],
        "has_questions": bool(questions),
        "errors": errors,
        "writes": any(tally["new"] or tally["changed"] for tally in outcome.get("tallies", [])),
        "can_be_dated": not upload.sets_up and any(each["kind"] in DATED for each in outcome.get("tallies", [])),
        "effective": StepForm(initial=upload.options)["effective"],
        "skipping": upload.options.get("skip_unknown_tags"),
        "replaced_tags": sorted(upload.options.get("tags", {}).items()),
        "has_failing_rows": Upload.objects.filter(pk=pk).exclude(failing_rows=b"").exists(),
    }
    return render(request, "exchange/preview.html", context)


def _act(request: Request, upload: Upload) -> HttpResponse:
    """Does what a button of the preview asks for."""
    form = StepForm(request.POST)
    if not form.is_valid():
        problems = [f"{field.label}: {error}" for field in form for error in field.errors]
        messages.error(request, f"Nothing was done. {' '.join(problems)}")
        return redirect(upload)
    action = form.cleaned_data["action"]
    step = form.cleaned_data["step"]
    options = _answered(upload, request.POST)
    if "effective" in request.POST:
        options["effective"] = str(form.cleaned_data["effective"] or "")
    is_redated = options.get("effective", "") != upload.options.get("effective", "")
    try:
        if action == "confirm" and is_redated:
            uploads.check_again(request.user, upload, step, options, form.cleaned_data["why"])
        elif action == "confirm":
            uploads.confirm(request.user, upload, step, form.cleaned_data["why"])
        elif action == "check":
            uploads.check_again(request.user, upload, step, options)
        else:
            uploads.discard(request.user, upload, step)
            messages.success(request, f"{upload} is discarded. Nothing was imported.")
            return redirect("import", upload.facility.code)
    except Conflict as error:
        messages.warning(request, str(error))
    return redirect(upload)


def _answered(upload: Upload, data: QueryDict) -> UploadOptions:
    """Gives the upload's options with what the user has now said. Only what the preview offered is taken."""
    options: UploadOptions = upload.options.copy()
    outcome = upload.outcome or {}
    files: list[ReadingJson] = outcome.get("files", [])
    by_source = dict(upload.options.get("by_source", {}))
    for number, reading in enumerate(files):
        earlier = by_source.get(reading["source"], {})
        by_source[reading["source"]] = earlier | _answers_for(reading, number, data)
    options["by_source"] = by_source
    if data.get("skip") in ("yes", "no"):
        options["skip_unknown_tags"] = data["skip"] == "yes"
    if "forget_tags" in data:
        options["tags"] = {}
    else:
        options["tags"] = options.get("tags", {}) | _accepted_tags(outcome.get("unknown_tags", []), data)
    return options


def _answers_for(reading: ReadingJson, number: int, data: QueryDict) -> dict[str, object]:
    """Gives what the user has said about one file or sheet, by the name of the option."""
    answers: dict[str, object] = {}
    question = reading["question"]
    answer = data.get(f"answer{number}")
    if question and answer in dict(question["choices"]):
        answers[question["option"]] = answer
    leave_out = data.get(f"leave_out{number}")
    if leave_out in ("yes", "no"):
        answers["leave_out"] = leave_out == "yes"
    row = data.get(f"header_row{number}", "")
    if row.isdecimal() and len(row) < 8:
        answers["header_row"] = int(row)
    return answers


def _accepted_tags(unknown: list[UnknownTag], data: QueryDict) -> dict[str, str]:
    """Gives the suggested tags that the user has ticked, by the key of what the files call them."""
    ticked = set(data.getlist("use"))
    accepted = [each for n, each in enumerate(unknown) if each["near"] and str(n) in ticked]
    return {natural_key(each["tag"]): each["near"] for each in accepted}


def _state(upload: Upload) -> str:
    tones = {"refused": "failed", "ready": "attention", "imported": "ok", "discarded": "unknown", "undone": "unknown"}
    if upload.state not in tones and not (upload.job and upload.job.state in Job.OPEN):
        return status("unknown", "Stopped")
    return status(tones.get(upload.state, "info"), upload.get_state_display())
