"""One SIF."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from sis_assessment import selectors, stored
from sis_assessment.as_operated import Course, Operated
from sis_assessment.calculation.facts import load_facts_of_tags
from sis_assessment.calculation.operated import look_back_start, operated_events, staggers
from sis_assessment.charts import pfd
from sis_assessment.models import SifResult
from sis_assessment.results import SifFigures
from sis_assessment.selectors import Standing
from sis_assessment.views.rates import SIF_INDICATORS
from sis_assessment.views.shared import judged, standing_for
from sis_core.errors import Refusal
from sis_core.models import Facility
from sis_core.web.editing import record_or_404
from sis_core.web.guards import Request, facility_page
from sis_events.timeline import Timeline
from sis_register.modelling import Loop, as_designed, in_operation, loop_of, model_file
from sis_register.models import Sif
from sis_register.selectors import Stage, devices_in, load_register
from sis_reliability.calc import compare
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
        return loop_of(self.stages, as_designed, self.figures["mission_years"])

    @cached_property
    def rates(self) -> dict[int, float]:
        return stored.rates_in(self.result.inputs)

    @cached_property
    def operational(self) -> Loop:
        return loop_of(self.operating_stages, in_operation(self.rates), self.figures["mission_years"])

    @property
    def evaluated(self) -> bool:
        return self.result.design is not None and self.figures["mission_hours"] is not None


def _assessed(standing: Standing, sif: Sif) -> Assessed | None:
    result = SifResult.objects.filter(assessment=standing.assessment, sif=sif).select_related("sif").first()
    return Assessed(standing, result) if result else None


def evaluated_or_refused(standing: Standing, sif: Sif) -> Assessed:
    assessed = _assessed(standing, sif)
    if assessed is None or not assessed.evaluated:
        raise Refusal(f"{sif} has no model yet. Its page says what is missing.")
    return assessed


@facility_page()
def sif_page(request: Request, facility: Facility, pk: int) -> HttpResponse:
    sif = record_or_404(Sif, facility, pk)
    standing = standing_for(request, facility)
    assessed = _assessed(standing, sif)
    stages = assessed.stages if assessed else load_register(facility, standing.day, sif=sif).stages[pk]
    parts = assessed.result.figures["subsystems"] if assessed else [{}] * len(stages)
    context: dict[str, Any] = {"title": sif.name, "sif": sif, "standing": standing}
    context |= {"stages": list(zip(stages, parts, strict=True)), "demands": sif.demands.order_by("-date")[:5]}
    if assessed:
        result, figures = assessed.result, assessed.figures
        srs = figures["demands_per_year"], figures["spurious_trips_per_year"], figures["repair_hours"]
        codes = {reason.get("code") for reason in figures["reasons"]}
        context |= {
            "figures": figures,
            "reasons": result.reasons or figures["reasons"],
            "misses_in_practice": figures["status"] in ("failed", "degraded") or "as-operated" in codes,
            "values": {
                name: judged(getattr(result, name), result) for name in ("design", "operational", "requirement")
            },
            "srs": [
                (heading, show(found["value"]), show(found["limit"]), found["holds"])
                for (_, heading, show), found in zip(SIF_INDICATORS, srs, strict=True)
            ],
            "devices": [(each, assessed.rates[each.group_id]) for each in devices_in(assessed.operating_stages)],
        }
    if assessed and assessed.evaluated:
        context["curve"] = pfd.pfd_over_time(figures, assessed.design, assessed.operational)
        context["shares"] = pfd.subsystem_shares(figures)
        context |= _as_operated(assessed)
    return render(request, "assessment/sif.html", context)


def _as_operated(assessed: Assessed) -> dict[str, Any]:
    if assessed.figures["pfd_as_operated"] is None:
        return {"no_course": "It is not known yet. That takes a tag in service, and a current assessment."}
    facility, day = assessed.standing.facility, assessed.result.assessment.as_of
    # Channels that are out of service did serve until then.
    pairs = zip(assessed.operating_stages, assessed.stages, strict=True)
    stages = [now if now.voting == registered.voting else registered for now, registered in pairs]
    facts = load_facts_of_tags(facility, day, {device.tag_id for device in devices_in(stages)})
    tags, shifts = facts.register.tags, staggers(stages)
    timeline = Timeline({pk: operated_events(facts, tag, shifts.get(pk, 0)) for pk, tag in tags.items()}, {})
    loop = loop_of(stages, in_operation(assessed.rates), assessed.figures["mission_years"])
    operated = Operated(stages, loop, timeline, {pk: tag.in_service for pk, tag in tags.items()})
    first, end = max(operated.origin, look_back_start(facts)), operated.hours(day) + 24
    if first > day:
        return {"no_course": "None of its tags is in service yet."}
    try:
        course = Course(first, *operated.curve(operated.model(end), first), assessed.figures["pfd_as_operated"])
        design = operated.curve(parse_model(model_file(assessed.design._replace(mission_hours=end))), first)
    except ModelError as error:
        return {"no_course": f"It cannot be drawn: {error.reason}."}
    return {"course": course, "course_chart": pfd.as_operated(assessed.figures, course, design)}


@facility_page()
def sif_model(request: Request, facility: Facility, pk: int) -> HttpResponse:
    """The model file that gives the PFD on the page; with `?basis=design`, the design PFD."""
    sif = record_or_404(Sif, facility, pk)
    assessed = evaluated_or_refused(standing_for(request, facility), sif)
    basis = "design" if request.GET.get("basis") == "design" else "operational"
    content = json.dumps(model_file(getattr(assessed, basis), f"{sif}, {basis}"), indent=1, ensure_ascii=False)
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
