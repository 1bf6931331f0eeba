from django.http import HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from sis_assessment.selectors import standing
from sis_changes import selectors, services
from sis_changes.charts import cost_chart
from sis_changes.forms import WishesForm
from sis_changes.models import Plan
from sis_changes.planning import Wishes
from sis_changes.planning.results import PlannedGroup, PlanResult
from sis_changes.planning.wording import held_by, objections_to
from sis_changes.views.drafts import to_draft
from sis_changes.views.shared import ids_by_name
from sis_core.models import Facility, Role
from sis_core.web.downloads import table_download
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_register.models import Sif

EXPORTED = {
    "group": "Group",
    "tags_in_service": "Tags in service",
    "rate_70": "70 % rate (per hour)",
    "m1_hours": "M1 limit (hours)",
    "m2_hours": "M2 limit (hours)",
    "months_before": "Interval now (months)",
    "months": "Interval in the plan (months)",
    "tests_per_year_before": "Tests a year now",
    "tests_per_year": "Tests a year in the plan",
    "cost_per_year_before": "Cost a year now",
    "cost_per_year": "Cost a year in the plan",
    "limited_by": "Limited by",
    "binding_sifs": "Binding SIFs",
    "decision_rate": "Decision rate (per hour)",
    "advice": "Advice",
    "objections": "Objections",
}
MOST_SHORTFALLS = 50


@facility_page(write=Role.RESPONSIBLE)
def plan_page(request: Request, facility: Facility) -> HttpResponseBase:
    mine = "mine" in request.GET
    found = selectors.plan_standing(facility, request.user if mine else None)
    plan = found.plan
    groups = standing(facility).groups()
    kind = request.GET.get("export")
    if plan and kind == "json":
        return JsonResponse(plan.result, headers={"Content-Disposition": 'attachment; filename="test-plan.json"'})
    if plan and kind in ("csv", "xlsx"):
        rows = (_exported(row) for row in plan.result["groups"])
        return table_download("test-plan", kind, list(EXPORTED.values()), rows)
    wishes = Wishes(**plan.wishes) if plan else Wishes()
    form = WishesForm(posted(request), facility, groups, wishes)
    if form.is_valid():
        with errors_into(form):
            services.request_plan(facility, request.user, form.wishes())
            return redirect(request.path + ("?mine=1" if form.wishes() else ""))
    context = {"title": "Test plan", "found": found, "form": form, "mine": mine, "has_groups": bool(groups)}
    context["has_own"] = not mine and Plan.objects.filter(facility=facility, user=request.user).exists()
    if plan:
        context |= _shown(facility, plan.result, form)
    return render(request, "changes/plan.html", context)


def _exported(row: PlannedGroup) -> list[object]:
    """Gives a group's cells in the order of EXPORTED. Those that an older plan lacks are empty."""
    cells = {**row, "objections": [each["text"] for each in objections_to(row)]}
    return [cells.get(key) for key in EXPORTED]


def _shown(facility: Facility, result: PlanResult, form: WishesForm) -> dict[str, object]:
    """Gives the context that shows a solved plan."""
    groups = result["groups"]
    group_ids = {name: pk for pk, name in form.names.items()}
    shortfalls = result["infeasible"][:MOST_SHORTFALLS]
    linked = [row["binding_sifs"][0] for row in groups if row["binding_sifs"]]
    linked += [row["sif"] for row in shortfalls]
    sif_ids = ids_by_name(Sif, facility, linked)
    rows = []
    for row in groups:
        pk = group_ids.get(row["group"])
        binding = row["binding_sifs"]
        shown = {
            **row,
            "pk": pk,
            "sif_pk": sif_ids.get(binding[0]) if binding else None,
            "held_by": held_by(row),
            "objections": objections_to(row),
        }
        if pk:
            shown["pin"] = form[f"pin_{pk}"]
            shown["tie"] = form[f"tie_{pk}"]
        rows.append(shown)
    return {
        "result": result,
        "rows": rows,
        "changed": sum(row["months"] != row["months_before"] for row in groups),
        "outside_now": sum(sif["before"] > sif["requirement"] for sif in result["sifs"]),
        "shortfalls": [{**row, "pk": sif_ids.get(row["sif"])} for row in shortfalls],
        "chart": cost_chart(groups),
    }


@facility_page(write=Role.RESPONSIBLE)
@require_POST
def propose(request: Request, facility: Facility, pk: int) -> HttpResponse:
    plan = get_object_or_404(Plan, facility=facility, pk=pk)
    return to_draft(request, services.propose_plan(request.user, plan))
