"""Setting up a calculation or a fit, following it, and using its result."""

from django.contrib import messages
from django.http import Http404, HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.template.loader import render_to_string
from django.urls import reverse

from sis_core.dates import today
from sis_core.errors import Refusal
from sis_core.models import Facility, Role
from sis_core.services.writing import changing
from sis_core.tables.base import Ambiguous, TableError
from sis_core.web.editing import delete_record, record_or_404
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Button, Column, Listing, link_to, offer
from sis_studies import fit_inputs, selectors
from sis_studies.calculations import STUDY_KINDS, StudyKind
from sis_studies.calculations.fits import Fit
from sis_studies.cases import labels
from sis_studies.forms import FitForm, FourStateForm
from sis_studies.models import Calculation, Study
from sis_studies.presenting.sheet import Table
from sis_studies.services import calculations, evidence, fits, studies
from sis_studies.views.studies import attach_page, workbook


@facility_page(read=Role.OPERATOR)
def new_calculation(request: Request, facility: Facility, pk: int) -> HttpResponse:
    study = record_or_404(Study, facility, pk, "contents")
    kind = STUDY_KINDS.get(request.GET.get("kind", "sweep"))
    cases_by_text = {str(number): number for number in range(len(study.cases))}
    case = cases_by_text.get(request.GET.get("case", "0"))
    if kind is None or case is None:
        raise Http404
    form = kind.options(posted(request), case=study.cases[case], target=study.target)
    if form.is_valid():
        with errors_into(form):
            prepared = calculations.prepare(study, kind.key, request.POST, case)
            with changing(facility, request.user, "Started from the study") as writer:
                return redirect(calculations.start_calculation(writer, prepared, study))
    context = {
        "title": kind.name,
        "kind": kind,
        "study": study,
        "form": form,
        "case": case,
        "cases": labels(study.cases),
    }
    return render(request, "studies/calculation_form.html", context)


@facility_page()
def calculation_page(request: Request, facility: Facility, pk: int) -> HttpResponse:
    calculation = record_or_404(Calculation, facility, pk, "inputs", "study__contents")
    if request.method == "POST":
        return _act(request, facility, calculation)
    state = selectors.state_of(calculation)
    context = {"title": calculation.title, "calculation": calculation, "state": state, "study": calculation.study}
    if state.outcome and isinstance(state.kind, StudyKind):
        context["gives_case"] = state.kind.as_case(state.outcome.result) is not None
    if state.outcome and isinstance(state.kind, Fit):
        try:
            context["gives_study"] = bool(state.kind.cases(state.outcome.result))
        except Refusal as error:
            context["no_study"] = str(error)
    return render(request, "studies/calculation.html", context)


def _act(request: Request, facility: Facility, calculation: Calculation) -> HttpResponse:
    action = request.POST.get("action")
    state = selectors.state_of(calculation)
    with changing(facility, request.user, f"From {calculation}") as writer:
        if action == "cancel":
            calculations.cancel_calculation(writer, calculation)
        elif action == "resume":
            calculations.resume_calculation(writer, calculation)
        elif action == "study":
            return redirect(fits.study_from_fit(writer, calculation))
        elif action == "case" and calculation.study and state.outcome and isinstance(state.kind, StudyKind):
            case = state.kind.as_case(state.outcome.result)
            if case is None:
                raise Refusal("This result gives no case.")
            study = studies.add_case(writer, calculation.study, case)
            messages.success(request, f"The study now has the case {case['name']}.")
            return redirect(f"{study.get_absolute_url()}?case={study.cases.index(case)}")
        else:
            raise Refusal("That cannot be done with this calculation.")
    return redirect(calculation)


@facility_page()
def calculation_progress(request: Request, facility: Facility, pk: int) -> HttpResponse:
    state = selectors.state_of(record_or_404(Calculation, facility, pk))
    sheet = state.sheet if state.is_open and state.kind.converges else None
    return JsonResponse(
        {
            "open": state.is_open,
            "progress": state.progress,
            "message": state.message,
            "results": render_to_string("studies/parts/sheet.html", {"sheet": sheet}) if sheet else "",
        }
    )


@facility_page()
def calculation_export(request: Request, facility: Facility, pk: int) -> HttpResponse:
    calculation = record_or_404(Calculation, facility, pk, "inputs")
    sheet = selectors.state_of(calculation).sheet
    if sheet is None:
        raise Refusal(f"{calculation} has no result yet.")
    rows = [[calculation.title, sheet.answer]]
    rows += [[tile.label, tile.value] for tile in sheet.tiles]
    rows += [["Warning", warning] for warning in sheet.warnings]
    rows += [["Note", note] for note in sheet.notes]
    tables = [Table("Answer", [("What", "text"), ("Value", "text")], rows), *sheet.tables]
    for chart in sheet.charts:
        lines = [trace for trace in chart.data if "z" not in trace]
        titles = [(chart.layout[key]["title"]["text"] or "Name", "text") for key in ("xaxis", "yaxis")]
        points = [[trace["name"], *point] for trace in lines for point in zip(trace["x"], trace["y"], strict=True)]
        if points:
            tables.append(Table("Chart", [("Series", "text"), *titles], points))
    return workbook(calculation, tables)


@facility_page(read=Role.OPERATOR)
def calculation_delete(request: Request, facility: Facility, pk: int) -> HttpResponse:
    calculation = record_or_404(Calculation, facility, pk, "study")
    back = calculation.study.get_absolute_url() if calculation.study else reverse("fits", args=[facility.code])
    lead = "Evidence that was attached to a proposal stays."
    return delete_record(request, facility, calculation, back=back, delete=calculations.delete_calculation, lead=lead)


@facility_page(read=Role.RESPONSIBLE)
def calculation_attach(request: Request, facility: Facility, pk: int) -> HttpResponse:
    calculation = record_or_404(Calculation, facility, pk, "inputs")
    return attach_page(request, facility, calculation, lambda: evidence.snapshot_of_calculation(calculation))


@facility_page()
def fit_list(request: Request, facility: Facility) -> HttpResponseBase:
    def answer(fit: Calculation) -> str:
        state = selectors.state_of(fit)
        return state.outcome.answer if state.outcome else state.message

    listing = Listing(
        request,
        selectors.with_states(
            Calculation.objects.filter(facility=facility, study=None).select_related("created_in").order_by("-pk")
        ),
        [
            Column("Fit", "title", link=link_to("study_calculation", facility), wide=True),
            Column("Result", "outcome__answer", cell=answer, wide=True),
            Column("Made by", "created_in__actor"),
            Column("Made", "created_in__at"),
        ],
        search=["title"],
        empty="Nothing is fitted yet. “Fit lifetimes” shows whether a group's failure rate rises with age.",
    )
    new = reverse("fit_new", args=[facility.code])
    four_state = Button("Fit the four-state model", f"{new}?model=four-state", primary=False)
    buttons = offer(request, Role.OPERATOR, four_state, Button("Fit lifetimes", new))
    lead = "Parameters estimated from a group's own records, or from a table."
    return listing.respond("Fits", "studies/list.html", lead=lead, buttons=buttons, tab="fits")


@facility_page(read=Role.OPERATOR)
def new_fit(request: Request, facility: Facility) -> HttpResponse:
    is_four_state = request.GET.get("model") == "four-state"
    form_class = FourStateForm if is_four_state else FitForm
    initial = {"group": request.GET.get("group")}
    form = form_class(posted(request), request.FILES or None, facility=facility, initial=initial)
    if form.is_valid():
        with errors_into(form):
            try:
                prepared = _prepared_fit(form)
            except Ambiguous as error:
                form.add_error("decimal" if error.option == "decimal" else "file", error.question)
            except TableError as error:
                form.add_error("file", str(error).split("\n")[:10])
            else:
                with changing(facility, request.user, "Started a fit") as writer:
                    return redirect(calculations.start_calculation(writer, prepared))
    title = "Fit the four-state model" if is_four_state else "Fit lifetimes"
    return render(request, "studies/fit_form.html", {"title": title, "form": form, "is_four_state": is_four_state})


def _prepared_fit(form: FitForm) -> Fit:
    group = form.cleaned_data["group"]
    file = form.cleaned_data["file"]
    unit = form.cleaned_data["unit"]
    decimal = form.cleaned_data["decimal"]
    content = file.read(fit_inputs.MOST_FILE_BYTES + 1) if file else b""
    if not isinstance(form, FourStateForm):
        if group:
            return fit_inputs.lifetimes_of_group(group, today())
        return fit_inputs.lifetimes_of_table(file.name, content, unit, decimal)
    repaired_to = form.cleaned_data["repaired_to"]
    fixed = form.fixed()
    if group:
        return fit_inputs.histories_of_group(group, today(), repaired_to, fixed)
    return fit_inputs.histories_of_table(file.name, content, repaired_to, fixed, unit, decimal)
