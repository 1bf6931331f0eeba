"""Trying intervals: for one group over all its SIFs, and for one SIF over all its groups."""

from typing import Any

from django.db.models import Q
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.html import format_html

from sis_assessment.selectors import standing
from sis_changes import partial_tests
from sis_changes.effects import effects_of
from sis_changes.forms import WhatIfForm, month_choices, month_key
from sis_changes.planning import combinations_for
from sis_changes.planning.choices import workloads
from sis_changes.situation import Schedule, Situation
from sis_changes.views.shared import effects_context
from sis_core import access, formatting
from sis_core.models import Facility, Role
from sis_core.web.editing import record_or_404
from sis_core.web.forms import errors_into
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Column, Filter, Listing
from sis_register.models import Group, Sif
from sis_register.selectors import Device, load_register

# By the `part` asked for: the template, and how many SIFs it lists.
PARTS = {"results": ("changes/parts/what_if.html", 500), "brief": ("changes/parts/brief_effects.html", 5)}


@facility_page()
def what_if(request: Request, facility: Facility, pk: int) -> HttpResponse:
    group, found = record_or_404(Group, facility, pk), standing(facility)
    template, most = PARTS.get(request.GET.get("part", ""), ("changes/what_if.html", 500))
    form = WhatIfForm(request.GET)
    context: dict[str, Any] = {"title": f"What if: {group}", "group": group, "standing": found, "form": form}
    situation = found.assessment and Situation.of_assessment(found.assessment, groups=[pk])
    if situation and (figures := situation.groups.get(pk)):
        valid = form.is_valid()
        months = form.cleaned_data.get("months") or figures["advised_months"]
        choices = month_choices([*facility.allowed_intervals, figures["interval_months"], months])
        context |= {"figures": figures, "months": months, "chosen": month_key(months), "choices": choices}
        if valid:
            with errors_into(form):
                context |= _tried(facility, group, situation, months, form.cleaned_data, most)
    return render(request, template, context)


def _tried(
    facility: Facility, group: Group, situation: Situation, months: float, given: dict[str, Any], most: int
) -> dict[str, Any]:
    current, every, coverage = (
        situation.groups[group.pk]["interval_months"],
        given["partial_months"],
        given["partial_coverage"],
    )
    functions, after, context = situation.functions, None, dict[str, Any]()

    def with_partial_tests(device: Device) -> Device:
        if device.group_id != group.pk:
            return device
        return device._replace(partial_months=every, partial_coverage=min(coverage, device.coverage))

    if every and coverage:
        context["extension"] = partial_tests.extension(group, current, every, coverage, facility.allowed_intervals)
        after = [function.with_devices(with_partial_tests) for function in functions]
    effects = effects_of(functions, situation.current, situation.current | Schedule({group.pk: months}), after)
    load = workloads(load_register(facility, situation.day, tags=Q(group=group)))[group.pk]
    context |= {"tests": (load.tests(current), load.tests(months)), "costs": (load.cost(current), load.cost(months))}
    return context | effects_context(facility, effects, most) | {"tried": True}


@facility_page()
def sif_intervals(request: Request, facility: Facility, pk: int) -> HttpResponseBase:
    sif, found = record_or_404(Sif, facility, pk), standing(facility)
    title, context = f"Intervals that satisfy {sif}", dict[str, Any](standing=found, sif=sif)
    situation = found.assessment and Situation.of_assessment(found.assessment, sif=pk)
    if not situation or not situation.functions:
        return render(request, "changes/sif_intervals.html", context | {"title": title})
    [function] = situation.functions
    register = load_register(facility, situation.day, tags=Q(group__in={d.group_id for d in function.devices}))
    combinations = combinations_for(situation, function, workloads(register), facility.allowed_intervals)
    now = combinations.current
    rows = [
        each._asdict()
        | {f"group_{group}": months for group, months in each.months.items()}
        | {"changes": sum(months != now.months[group] for group, months in each.months.items())}
        | {"share": (each.value or 0) / function.requirement, "saving": now.cost_per_year - each.cost_per_year}
        for each in combinations.feasible
    ]

    def group_column(group: int) -> Column:
        def cell(months: float) -> str:
            page = reverse("interval_what_if", args=[facility.code, group]) + f"?months={month_key(months)}"
            text = formatting.number(months)
            return (
                text if months == now.months[group] else format_html('<a class="fw-bold" href="{}">{}</a>', page, text)
            )

        return Column(f"{situation.groups[group]['group']} (months)", f"group_{group}", cell, numeric=True)

    columns = [
        *map(group_column, combinations.rooms),
        Column(function.measure, "value", formatting.scientific, numeric=True),
        Column("Of the requirement", "share", formatting.percent, numeric=True),
        Column("Tests a year", "tests_per_year", lambda tests: formatting.number(tests, 1), numeric=True),
        Column("Cost a year", "cost_per_year", lambda cost: formatting.number(cost, 1), numeric=True),
        Column("Saving", "saving", lambda cost: formatting.number(cost, 1), numeric=True),
    ]
    if access.may(request.user, facility, Role.RESPONSIBLE) and not facility.retired:
        columns.append(Column("", "months", cell=_propose_button, exported=False))
    counts = Filter("changes", "Groups changed", [(n, str(n)) for n in sorted({row["changes"] for row in rows})])
    empty = "No combination meets the requirement. It takes a change of design, or fewer failures."
    rooms = [(pk, situation.groups[pk], room) for pk, room in combinations.rooms.items()]
    context |= {"function": function, "combinations": combinations, "rooms": rooms}
    return Listing(request, rows, columns, filters=[counts], empty=empty, page_size=25).respond(
        title, "changes/sif_intervals.html", **context
    )


def _propose_button(row: dict[str, Any]) -> str:
    """It posts the page's one form, with the row's intervals by group id."""
    intervals = ",".join(f"{group}={month_key(months)}" for group, months in row["months"].items())
    button = '<button class="btn btn-sm d-print-none" form="propose" name="intervals" value="{}">Propose</button>'
    return format_html(button, intervals) if row["changes"] else "As today"
