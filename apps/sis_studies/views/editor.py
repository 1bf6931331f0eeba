"""The editor: a study's page, and what answers its edits."""

from django.contrib import messages
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.template.loader import render_to_string
from django.urls import reverse
from django.views.decorators.http import require_POST

from sis_core.errors import Refusal
from sis_core.models import Facility, Job, Role
from sis_core.services.writing import changing
from sis_core.web.editing import record_or_404
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_register.models import Sif
from sis_studies import selectors, starters
from sis_studies.calculations import EXPLORATIONS, QUESTIONS
from sis_studies.cases import MOST_FILE_BYTES, read_model_file
from sis_studies.editing import Draft
from sis_studies.forms import ModelFileForm, StudyForm
from sis_studies.models import Study
from sis_studies.presenting.diagram import diagram_of
from sis_studies.presenting.live import LIVE_SECONDS, VIEWS, Preview
from sis_studies.presenting.sheet import Sheet
from sis_studies.services import previews, studies
from sis_studies.starters import Start

_MOST_EDITS = 50


@facility_page()
def study_page(request: Request, facility: Facility, pk: int) -> HttpResponse:
    study = record_or_404(Study, facility, pk, "contents")
    if request.method == "POST":
        return _save(request, facility, study)
    shown = request.GET.get("case", "")
    case = int(shown) if shown.isdecimal() and len(shown) < 3 else 0
    draft = Draft(cases=study.cases, target=study.target, origin=study.origin, case=case)
    form = StudyForm(initial={"name": study.name, "notes": study.notes, "opened_version": study.version})
    return _editor(request, facility, draft, form, study)


@facility_page()
def new_study(request: Request, facility: Facility) -> HttpResponse:
    """Opens `?template=`, `?sif=` or several `?study=` without saving anything; a POST saves."""
    if request.method == "POST":
        return _save(request, facility, None)
    if key := request.GET.get("template"):
        if key not in starters.STARTERS:
            raise Http404
        return _unsaved(request, facility, starters.STARTERS[key]())
    if "sif" in request.GET:
        sif = record_or_404(Sif, facility, _id(request.GET["sif"]))
        return _unsaved(request, facility, selectors.start_from_sif(sif))
    if "study" in request.GET or "compare" in request.GET:
        chosen = [record_or_404(Study, facility, _id(pk), "contents") for pk in request.GET.getlist("study")[:40]]
        return _unsaved(request, facility, selectors.start_from_studies(chosen), "cases")
    return _unsaved(request, facility, starters.from_scratch())


@facility_page(write=Role.VIEWER)
def open_model_file(request: Request, facility: Facility) -> HttpResponse:
    form = ModelFileForm(posted(request), request.FILES or None)
    if form.is_valid():
        file = form.cleaned_data["file"]
        try:
            cases = read_model_file(file.read(MOST_FILE_BYTES + 1))
        except Refusal as error:
            form.add_error("file", str(error))
        else:
            start = Start(name=file.name.removesuffix(".json")[:100], cases=cases, origin=f"File {file.name}")
            return _unsaved(request, facility, start)
    context = {
        "title": "Open a model file",
        "form": form,
        "submit": "Open",
        "back": reverse("study_start", args=[facility.code]),
    }
    return render(request, "core/form.html", context)


@facility_page(write=Role.VIEWER)
@require_POST
def edit_draft(request: Request, facility: Facility) -> HttpResponse:
    """Applies `edits` to the page's draft, and answers with the new draft, form and results. It saves nothing."""
    draft = Draft.unsealed(request.POST.get("draft", ""))
    refused = {}
    for control, text in _edits(request):
        if why := draft.edit(control, text):
            refused[control] = why
    form, problem = draft.form(refused)
    view = request.POST.get("view", "")
    if view not in VIEWS:
        view = "time"
    context = {"problem": problem} if problem else _results(request, facility, draft, view)
    return JsonResponse(
        {
            "draft": draft.sealed(),
            "fingerprint": draft.fingerprint,
            "case": draft.case,
            "form": render_to_string("studies/parts/section.html", {"section": form}),
            "results": render_to_string("studies/parts/live.html", context, request),
            "waiting": "job" in context,
        }
    )


def _id(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 18):
        raise Http404
    return int(text)


def _edits(request: Request) -> list[tuple[str, str]]:
    controls = request.POST.getlist("control")
    texts = request.POST.getlist("text")
    if len(controls) != len(texts) or len(controls) > _MOST_EDITS:
        raise Refusal(f"Expected at most {_MOST_EDITS} edits, each with a control and a text.")
    return [(control, text.replace("\0", "")) for control, text in zip(controls, texts, strict=True)]


def _results(request: Request, facility: Facility, draft: Draft, view: str) -> dict[str, object]:
    """Gives the context of the results beside the form: a sheet, or the state of the job that makes a large one."""
    assert not isinstance(draft.target, str)
    preview = Preview(
        cases=draft.cases,
        target=draft.target,
        view=view,
        case=draft.case,
        subsystem=draft.subsystem,
        channel=draft.channel,
        device=draft.device,
    )
    diagram = None if view == "cases" else diagram_of(preview.model)
    return {"diagram": diagram, **_sheet_or_job(request, facility, preview)}


def _sheet_or_job(request: Request, facility: Facility, preview: Preview) -> dict[str, object]:
    if preview.seconds() <= LIVE_SECONDS:
        return {"sheet": preview.sheet()}
    try:
        if request.POST.get("background") == "start":
            previews.request_preview(facility, request.user, preview)
        elif request.POST.get("background") == "cancel":
            previews.cancel_previews(facility, request.user)
    except Refusal as error:
        return {"too_large": True, "failure": str(error)}
    job = previews.preview_job(facility, request.user, preview)
    if job and job.state == Job.State.DONE:
        return {"sheet": Sheet.from_json(job.result)}
    if job and job.is_open:
        return {"job": job}
    return {"too_large": True, "failure": job.message if job and job.state == Job.State.FAILED else ""}


def _unsaved(request: Request, facility: Facility, start: Start, view: str = "time") -> HttpResponse:
    form = StudyForm(initial={"name": start.name, "notes": start.notes})
    draft = Draft(cases=start.cases, target=start.target, origin=start.origin)
    return _editor(request, facility, draft, form, study=None, view=view)


def _editor(
    request: Request, facility: Facility, draft: Draft, form: StudyForm, study: Study | None, view: str = "time"
) -> HttpResponse:
    context = {
        "title": study.name if study else form["name"].value() or "New study",
        "study": study,
        "form": form,
        "section": draft.form()[0],
        "draft": draft,
        "saved_fingerprint": (Draft(study.cases, study.target) if study else draft).fingerprint,
        "views": VIEWS.items(),
        "view": view,
        "kinds": [("Ask a question", QUESTIONS), ("Explore", EXPLORATIONS)],
        "states": selectors.calculations_of(study) if study else [],
        "action": study.get_absolute_url() if study else reverse("study_new", args=[facility.code]),
    }
    return render(request, "studies/study.html", context)


def _save(request: Request, facility: Facility, study: Study | None) -> HttpResponse:
    draft = Draft.unsealed(request.POST.get("draft", ""))
    form = StudyForm(request.POST)
    if form.is_valid():
        with errors_into(form):
            _, problem = draft.form()
            if problem:
                raise Refusal(f"Nothing was saved. {problem}")
            version = form.cleaned_data.pop("opened_version") or 0
            values = form.cleaned_data.copy()
            values.update(target=draft.target, cases=draft.cases)
            with changing(facility, request.user, "Saved in the editor") as writer:
                if study is None:
                    saved = studies.create_study(writer, Start(**values, origin=draft.origin))
                elif "as_copy" in request.POST:
                    saved = studies.copy_study(writer, study, **values)
                else:
                    saved = studies.update_study(writer, study, values, version=version)
            messages.success(request, f"Study {saved} is saved.")
            if "simulate" in request.POST:
                address = reverse("study_calculate", args=[facility.code, saved.pk])
                return redirect(f"{address}?kind=simulation&case={draft.case}")
            return redirect(saved.get_absolute_url() + (f"?case={draft.case}" if draft.case else ""))
    return _editor(request, facility, draft, form, study)
