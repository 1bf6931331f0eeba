from django.contrib import messages
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.html import format_html

from sis_assessment.views.shared import standing_for
from sis_core import access
from sis_core.errors import Forbidden, Refusal
from sis_core.models import Facility, Job, Role
from sis_core.tables import limits
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Column, Filter, Listing
from sis_core.web.tags import status
from sis_exchange.forms import MoreFilesForm, StepForm, UploadForm
from sis_exchange.kinds import KINDS
from sis_exchange.models import Mapping, Upload
from sis_exchange.outcome import TallyJson
from sis_exchange.reading.options import UploadOptions
from sis_exchange.reading.tables import ReadingJson
from sis_exchange.selectors import uploads_of
from sis_exchange.services import uploads
from sis_exchange.services.importing import SIGN_OFF
from sis_exchange.setting_up import is_set_up, progress_of
from sis_exchange.views.answers import answered, plain_errors, questions_of

State = Upload.State
RECENT = 5
ON_CONFIRM_FORM = ("effective", "answers", "tags")  # a change to one brings a new preview, not the import
ONWARD = "onward"  # in the address of a set-up that has been confirmed, until its status is there
DATED = ("groups", "tags", "sifs", "subsystems", "sif-elements")


@facility_page(read=Role.OPERATOR)
def start(request: Request, facility: Facility) -> HttpResponse:
    form = UploadForm(posted(request), request.FILES if request.method == "POST" else None)
    if form.is_valid():
        with errors_into(form):
            options: UploadOptions = {"kind": form.cleaned_data["kind"]}
            upload = uploads.start_upload(request.user, facility, form.cleaned_data["tables"], options)
            return redirect(upload)
    context: dict[str, object] = {
        "title": "Import and export",
        "lead": "Tables from your maintenance system or spreadsheets. You see a preview before anything is written.",
        "form": form,
        "most_megabytes": limits.MOST_FILE_BYTES // limits.MEGABYTE,
        "kinds": [(kind, access.may(request.user, facility, kind.role)) for kind in KINDS.values()],
        "recent": [(upload, _state(upload)) for upload in uploads_of(facility).defer("outcome")[:RECENT]],
        "mappings": Mapping.objects.filter(facility=facility).order_by("key"),
    }
    if not is_set_up(facility) and not facility.retired and access.may(request.user, facility, Role.RESPONSIBLE):
        progress = progress_of(facility)
        context |= {
            "title": f"Set up {facility}",
            "lead": "Drop in the spreadsheets that you have, as they are. Nothing is written until you confirm.",
            "set_up_step": 1,
            "progress": progress,
            "is_empty": not any(each.stored for each in progress),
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
    job = upload.job
    if upload.state == State.IMPORTED and ONWARD in request.GET:
        standing = standing_for(request, facility)
        if not (standing.job and standing.job.is_open):
            return _onward(request, upload)
        job = standing.job
    working = upload.state in (State.CHECKING, State.IMPORTING)
    running = job is not None and job.is_open and (working or job.kind != "import")
    is_failed_undo = job is not None and (job.kind, job.state) == ("undo", Job.State.FAILED)
    context: dict[str, object] = {
        "title": f"Set up {facility}" if upload.sets_up and not upload.is_closed else f"Import of {upload.title}",
        "upload": upload,
        "state": _state(upload),
        "job": job,
        "running": running,
        "stopped": working and not running,
        "failed_undo": job if is_failed_undo else None,
        "set_up_step": _set_up_step(upload) if not upload.is_closed or ONWARD in request.GET else None,
    }
    if upload.outcome and not working:
        context |= _findings(upload)
    return render(request, "exchange/preview.html", context)


def _findings(upload: Upload) -> dict[str, object]:
    """Gives the part of the page's context that shows what the check, or the import, came to."""
    outcome = upload.outcome or {}
    files: list[ReadingJson] = outcome["files"]
    tallies: list[TallyJson] = outcome["tallies"]
    asked = questions_of(upload)
    errors = plain_errors(upload)
    # A question is an error or a warning too, but the page asks it.
    warnings = [each for each in outcome["warnings"] if upload.is_closed or not each.get("question")]
    open_questions = [] if upload.is_closed else [each for each in asked if each.is_open]
    progress = progress_of(upload.facility, tallies) if upload.sets_up and not upload.is_closed else []
    writes = any(tally["new"] or tally["changed"] for tally in tallies)
    awaits_answers = any(each.question["required"] or each.given for each in open_questions)
    only_asks = upload.state == State.REFUSED and not errors
    return {
        "state": status("attention", "Needs answers") if only_asks else _state(upload),
        "outcome": outcome,
        "awaits_answers": awaits_answers,
        # An answer that is changed beside the button that confirms must not be lost.
        "answer_form": "confirm" if upload.state == State.READY and writes else "",
        "files": [{**each, "title": KINDS[each["kind"]].title if each["kind"] else ""} for each in files],
        "questions": open_questions,
        "answers": [each for each in asked if not each.is_open],
        "errors": errors,
        "error_count": sum(each["count"] for each in errors),
        "warnings": warnings,
        "writes": writes,
        "progress": progress,
        "missing": [each.need for each in progress if not each.stored and not each.in_files],
        "can_be_dated": not upload.sets_up and any(each["kind"] in DATED for each in tallies),
        "effective": StepForm(initial=upload.options)["effective"],
        "more_files": MoreFilesForm()["tables"],
        "skipping": upload.options.get("skip_unknown_tags"),
        "replaced_tags": sorted(upload.options.get("tags", {}).items()),
        "has_failing_rows": Upload.objects.filter(pk=upload.pk).exclude(failing_rows=b"").exists(),
    }


def _set_up_step(upload: Upload) -> int | None:
    """Gives the number of the step that a set-up has come to."""
    steps = {State.CHECKING: 2, State.REFUSED: 2, State.READY: 3}
    return steps.get(State(upload.state), 4) if upload.sets_up else None


def _onward(request: Request, upload: Upload) -> HttpResponse:
    """Sends the user on from a set-up: to the status, or back for what is still missing."""
    summary = f" {upload.change_set.summary}." if upload.change_set else ""
    link = format_html('<a href="{}">See what was read, or undo it</a>', upload.get_absolute_url())
    messages.success(request, format_html("<strong>Imported.</strong>{} {}.", summary, link))
    for warning in (upload.outcome or {}).get("warnings", []):
        if warning["source"] == SIGN_OFF:
            messages.warning(request, warning["message"])
    return redirect("barriers" if is_set_up(upload.facility) else "import", upload.facility.code)


def _act(request: Request, upload: Upload) -> HttpResponse:
    """Does what a button of the preview asks for."""
    form = StepForm(request.POST)
    if not form.is_valid():
        problems = [f"{field.label}: {error}" for field in form for error in field.errors]
        messages.error(request, f"Nothing was done. {' '.join(problems)}")
        return redirect(upload)
    action = form.cleaned_data["action"]
    step = form.cleaned_data["step"]
    options = answered(upload, request.POST)
    if "effective" in request.POST:
        options["effective"] = str(form.cleaned_data["effective"] or "")
    is_as_previewed = all((options.get(name) or None) == (upload.options.get(name) or None) for name in ON_CONFIRM_FORM)
    try:
        if action == "confirm" and is_as_previewed:
            uploads.confirm(request.user, upload, step, form.cleaned_data["why"])
            if upload.sets_up:
                return redirect(f"{upload.get_absolute_url()}?{ONWARD}")
        elif action == "add":
            uploads.add_files(request.user, upload, step, request.FILES.getlist("tables"))
        elif action in ("confirm", "check"):
            uploads.check_again(request.user, upload, step, options, form.cleaned_data["why"])
        else:
            uploads.discard(request.user, upload, step)
            messages.success(request, f"{upload} is discarded. Nothing was imported.")
            return redirect("import", upload.facility.code)
    except Forbidden:
        raise
    except Refusal as error:
        messages.warning(request, str(error))
    return redirect(upload)


def _state(upload: Upload) -> str:
    tones = {"refused": "failed", "ready": "attention", "imported": "ok", "discarded": "unknown", "undone": "unknown"}
    if upload.state not in tones and not (upload.job and upload.job.state in Job.OPEN):
        return status("unknown", "Stopped")
    return status(tones.get(upload.state, "info"), upload.get_state_display())
