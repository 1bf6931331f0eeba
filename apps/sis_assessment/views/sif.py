"""One SIF."""

import json
from dataclasses import dataclass
from functools import cached_property, partial

from django.http import HttpResponse
from django.shortcuts import render
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from sis_assessment import selectors, stored
from sis_assessment.as_operated import Course
from sis_assessment.calculation.facts import load_facts_of_tags
from sis_assessment.calculation.forecast import FORECAST_YEARS, forecast_of, remedies
from sis_assessment.calculation.operated import look_back_start, operated_model
from sis_assessment.calculation.srs import calculated_trips
from sis_assessment.charts import pfd
from sis_assessment.diagram import diagram_of
from sis_assessment.models import SifResult
from sis_assessment.results import SifFigures
from sis_assessment.selectors import Standing
from sis_assessment.views.rates import SIF_INDICATORS
from sis_assessment.views.shared import judged, standing_for
from sis_core.errors import Refusal
from sis_core.models import Facility
from sis_core.web.editing import record_or_404
from sis_core.web.guards import Request, facility_page
from sis_register.modelling import Loop, as_designed, in_operation, loop_of, model_file, structure_problem
from sis_register.models import Sif
from sis_register.selectors import Stage, as_on, devices_in, load_register
from sis_register.stages import when_new, with_devices
from sis_register.wording import particulars
from sis_reliability.calc import compare
from sis_reliability.followup import HOURS_PER_DAY
from sis_reliability.model import ModelError, parse_model


@dataclass
class Assessed:
    """A SIF's stored result, with the models that it came from."""

    standing: Standing
    result: SifResult

    @cached_property
    def figures(self) -> SifFigures:
        return stored.sif_figures_of(self.result.figures)

    @cached_property
    def operating_stages(self) -> list[Stage]:
        return stored.stages_in(self.result.inputs, operating=True)

    @cached_property
    def stages(self) -> list[Stage]:
        return selectors.stages_of(self.result)

    @cached_property
    def design(self) -> Loop:
        return loop_of(when_new(self.stages), as_designed, self.figures["mission_years"])

    @cached_property
    def rates(self) -> dict[int, float]:
        return stored.rates_in(self.result.inputs)

    @cached_property
    def operational(self) -> Loop:
        return loop_of(self.operating_stages, in_operation(self.rates), self.figures["mission_years"])

    @property
    def evaluated(self) -> bool:
        """Says whether the SIF has a model, both as designed and in operation."""
        return self.result.design is not None and self.figures["mission_hours"] is not None


def _assessed(standing: Standing, sif: Sif) -> Assessed | None:
    result = SifResult.objects.filter(assessment=standing.assessment, sif=sif).select_related("sif").first()
    return Assessed(standing, result) if result else None


def evaluated_or_refused(standing: Standing, sif: Sif) -> Assessed:
    """Gives the SIF's stored result, or refuses if it has no exact figures."""
    assessed = modelled_or_refused(standing, sif)
    if not assessed.evaluated:
        raise Refusal(f"{sif} has no exact figures. Its page says why.")
    return assessed


def modelled_or_refused(standing: Standing, sif: Sif) -> Assessed:
    """Gives the SIF's stored result, or refuses if it has no model. The model may be too large for the exact method."""
    assessed = _assessed(standing, sif)
    if assessed is None or structure_problem(assessed.stages) or structure_problem(assessed.operating_stages):
        raise Refusal(f"{sif} has no model yet. Its page says what is missing.")
    return assessed


@facility_page()
def sif_page(request: Request, facility: Facility, pk: int) -> HttpResponse:
    standing = standing_for(request, facility)
    sif = as_on(record_or_404(Sif, facility, pk), standing.day)
    assessed = _assessed(standing, sif)
    stages = assessed.stages if assessed else load_register(facility, standing.day, sif=sif).stages[pk]
    context: dict[str, object] = {
        "title": sif.name,
        "sif": sif,
        "standing": standing,
        "diagram": diagram_of(stages, assessed.figures["subsystems"] if assessed else []),
        "demands": sif.demands.order_by("-date")[:5],
    }
    if assessed:
        context |= _results(assessed)
    if assessed and assessed.evaluated:
        context["curve"] = pfd.pfd_over_time(assessed.figures, assessed.design, assessed.operational)
        context["shares"] = pfd.subsystem_shares(assessed.figures)
        context |= _as_operated(assessed)
        context |= _coming_years(assessed)
    return render(request, "assessment/sif.html", context)


def _results(assessed: Assessed) -> dict[str, object]:
    """Gives the part of the page's context that shows the stored result."""
    result = assessed.result
    figures = assessed.figures
    srs = [figures["demands_per_year"], figures["spurious_trips_per_year"], figures["repair_hours"]]
    codes = {reason.get("code") for reason in figures["reasons"]}
    devices = {each.tag_id: each for each in devices_in(assessed.operating_stages)}
    expected_trips = calculated_trips(figures)
    return {
        "figures": figures,
        "reasons": result.reasons or figures["reasons"],
        "misses_in_practice": figures["status"] in ("failed", "degraded") or "as-operated" in codes,
        "values": {
            "design": judged(result.design, result),
            "operational": judged(result.operational, result),
            "requirement": judged(result.requirement, result),
        },
        "srs": [
            (shown.heading, shown.show(found["value"]), shown.show(found["limit"]), found["holds"])
            for shown, found in zip(SIF_INDICATORS, srs, strict=True)
        ],
        "devices": [(each, assessed.rates[each.group_id], particulars(each)) for each in devices.values()],
        "expected_trips": expected_trips["value"],
        "trips_hold": expected_trips["holds"],
    }


def _coming_years(assessed: Assessed) -> dict[str, object]:
    """Gives the part of the page's context that shows an ageing SIF's forecast, and what would improve it."""
    figures = assessed.figures
    day = assessed.result.assessment.as_of
    forecast = partial(forecast_of, limit=figures["requirement"], by_pfh=figures["judged_by"] == "PFH", day=day)
    planned = forecast(assessed.operational)
    if planned is None:
        return {}
    allowed = assessed.standing.facility.allowed_intervals
    basis = in_operation(assessed.rates)
    others = list(remedies(assessed.operating_stages, basis, figures["mission_years"], allowed, forecast))
    return {
        "forecast": planned,
        "forecast_years": FORECAST_YEARS,
        "misses_already": planned.misses_on == day,
        "remedies": [(text, each, judged(each.figures[0], assessed.result)) for text, each in others],
        "forecast_chart": pfd.coming_years(figures, planned, others),
    }


def _as_operated(assessed: Assessed) -> dict[str, object]:
    """Gives the part of the page's context that draws the PFD as operated, or says why it cannot."""
    if assessed.figures["pfd_as_operated"] is None:
        return {"no_course": "It is not known yet. That takes a tag in service, and a current assessment."}
    facility = assessed.standing.facility
    day = assessed.result.assessment.as_of
    # Channels that are out of service did serve until then.
    operating = {device.tag_id: device for device in devices_in(assessed.operating_stages)}
    stages = with_devices(assessed.stages, lambda device: operating.get(device.tag_id, device))
    facts = load_facts_of_tags(facility, day, {device.tag_id for device in devices_in(stages)})
    if any(device.tag_id not in facts.register.tags for device in devices_in(stages)):
        return {"no_course": "The import of some of its tags has been undone. That takes a current assessment."}
    loop = loop_of(stages, in_operation(assessed.rates), assessed.figures["mission_years"])
    operated = operated_model(facts, stages, loop)
    first = max(operated.origin, look_back_start(facts))
    end = operated.hours(day) + HOURS_PER_DAY
    if first > day:
        return {"no_course": "None of its tags is in service yet."}
    try:
        moments, values = operated.curve(operated.model(end), first)
        design_model = parse_model(model_file(assessed.design._replace(mission_hours=end)))
        design = operated.curve(design_model, first)
    except ModelError as error:
        return {"no_course": f"It cannot be drawn: {error.reason}."}
    course = Course(first, moments, values, average=assessed.figures["pfd_as_operated"])
    return {"course": course, "course_chart": pfd.as_operated(assessed.figures, course, design)}


@facility_page()
def sif_model(request: Request, facility: Facility, pk: int) -> HttpResponse:
    """Downloads the model file that gives the PFD on the page; with `?basis=design`, the design PFD."""
    sif = record_or_404(Sif, facility, pk)
    assessed = modelled_or_refused(standing_for(request, facility), sif)
    basis = "design" if request.GET.get("basis") == "design" else "operational"
    loop = assessed.design if basis == "design" else assessed.operational
    content = json.dumps(model_file(loop, f"{sif}, {basis}"), indent=1, ensure_ascii=False)
    disposition = content_disposition_header(True, f"{slugify(sif.name) or 'sif'}-{basis}.json")
    return HttpResponse(content, "application/json", headers={"Content-Disposition": disposition})


@facility_page()
def sif_methods(request: Request, facility: Facility, pk: int) -> HttpResponse:
    sif = record_or_404(Sif, facility, pk)
    standing = standing_for(request, facility)
    assessed = evaluated_or_refused(standing, sif)
    methods = compare(parse_model(model_file(assessed.operational)), include_refused=True)
    for method in methods:
        if "refused" in method:  # without the model file's field path, which means nothing here
            method["refused"] = method["refused"].split(": ", 1)[-1].removesuffix("; use `exact`")
        method["deviation_text"] = f"{100 * method['deviation']:+.1f} %" if method.get("deviation") is not None else ""
    context = {"title": f"{sif} by other methods", "sif": sif, "standing": standing, "methods": methods}
    return render(request, "assessment/sif_methods.html", context)
