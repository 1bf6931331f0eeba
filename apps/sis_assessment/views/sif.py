"""One SIF."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from sis_assessment import selectors
from sis_assessment.as_operated import Operated
from sis_assessment.charts import pfd
from sis_assessment.models import SifResult
from sis_assessment.selectors import Standing
from sis_assessment.views.rates import SIF_INDICATORS
from sis_assessment.views.shared import judged, standing_for
from sis_core.errors import Refusal
from sis_core.models import Facility
from sis_core.web.editing import record_or_404
from sis_core.web.guards import Request, facility_page
from sis_events.timeline import load_timeline
from sis_register.modelling import Loop, as_designed, in_operation, loop_of, model_file
from sis_register.models import Sif, Tag
from sis_register.selectors import Stage, devices_in, load_register
from sis_reliability.calc import compare
from sis_reliability.model import ModelError, parse_model


@dataclass
class Assessed:
    """A SIF's stored result, with the models that it came from."""

    standing: Standing
    result: SifResult

    @cached_property
    def stages(self) -> list[Stage]:
        return selectors.stages_of(self.result)

    @cached_property
    def design(self) -> Loop:
        return loop_of(self.stages, as_designed, self.result.figures["mission_years"])

    @cached_property
    def rates(self) -> dict[int, float]:
        return {int(pk): rate for pk, rate in self.result.inputs["rates"].items()}

    @cached_property
    def operational(self) -> Loop:
        return loop_of(self.stages, in_operation(self.rates), self.result.figures["mission_years"])

    @property
    def evaluated(self) -> bool:
        return self.result.design is not None and self.result.operational is not None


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
        result, figures = assessed.result, assessed.result.figures
        context |= {
            "figures": figures,
            "values": {
                name: judged(getattr(result, name), result) for name in ("design", "operational", "requirement")
            },
            "srs": [
                (heading, show(figures[name]["value"]), show(figures[name]["limit"]), figures[name]["holds"])
                for name, heading, show in SIF_INDICATORS
            ],
            "devices": [(each, assessed.rates[each.group_id]) for each in devices_in(stages)],
        }
    if assessed and assessed.evaluated:
        context["curve"] = pfd.pfd_over_time(figures, assessed.design, assessed.operational)
        context["shares"] = pfd.subsystem_shares(figures)
        context |= _as_operated(assessed)
    return render(request, "assessment/sif.html", context)


def _as_operated(assessed: Assessed) -> dict[str, Any]:
    facility = assessed.standing.facility
    if facility.all_tags_tested:
        return {"no_course": "The test records are kept elsewhere, so there are no real test dates to draw it from."}
    tag_ids = {device.tag_id for device in devices_in(assessed.stages)}
    in_service = dict(Tag.objects.filter(pk__in=tag_ids).values_list("pk", "in_service"))
    operated = Operated(assessed.stages, assessed.operational, load_timeline(facility, tag_ids), in_service)
    try:
        course = operated.course(assessed.result.assessment.as_of)
        if course is None:
            return {"no_course": "Not all of its tags are in service yet."}
        end = operated.hours(assessed.result.assessment.as_of) + 24
        design = operated.curve(parse_model(model_file(assessed.design._replace(mission_hours=end))), course.first)
    except ModelError as error:
        return {"no_course": f"It cannot be drawn: {error.reason}."}
    return {"course": course, "course_chart": pfd.as_operated(assessed.result.figures, course, design)}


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
