"""Trying intervals: for one group over all its SIFs, and for one SIF over all its groups."""

from typing import Any

from django.db.models import Q
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.html import format_html

from sis_assessment.models import Assessment
from sis_assessment.selectors import standing
from sis_changes import partial_tests
from sis_changes.effects import worst_effects, worst_in_group
from sis_changes.forms import WhatIfForm, month_choices, month_key
from sis_changes.planning import combinations_for
from sis_changes.planning.choices import workloads
from sis_changes.planning.combinations import Combination
from sis_changes.situation import Function, Schedule, Situation
from sis_changes.views.shared import effects_context
from sis_core import access, formatting
from sis_core.memory import without_garbage_collection
from sis_core.models import Facility, Role
from sis_core.web.editing import record_or_404
from sis_core.web.forms import errors_into
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Column, Filter, Listing
from sis_register.models import Group, Sif
from sis_register.selectors import Device, load_register

MOST_SHOWN = 50
# By the `part` asked for: the template, and how many SIFs it lists.
PARTS = {"results": ("changes/parts/what_if.html", MOST_SHOWN), "brief": ("changes/parts/brief_effects.html", 5)}


@facility_page()
@without_garbage_collection()
def what_if(request: Request, facility: Facility, pk: int) -> HttpResponse:
    group = record_or_404(Group, facility, pk)
    found = standing(facility)
    template, most = PARTS.get(request.GET.get("part", ""), ("changes/what_if.html", MOST_SHOWN))
    form = WhatIfForm(request.GET)
    context: dict[str, object] = {"title": f"What if: {group}", "group": group, "standing": found, "form": form}
    situation = Situation.of_assessment(found.assessment, groups=[]) if found.assessment else None
    if found.assessment and situation and pk in situation.groups:
        figures = situation.groups[pk]
        valid = form.is_valid()
        months = form.cleaned_data.get("months") or figures["advised_months"]
        choices = month_choices([*facility.allowed_intervals, figures["interval_months"], months])
        context |= {"figures": figures, "months": months, "chosen": month_key(months), "choices": choices}
        if valid:
            with errors_into(form):
                context |= _tried(found.assessment, group, situation, months, form, most)
    return render(request, template, context)


def _tried(
    assessment: Assessment, group: Group, situation: Situation, months: float, form: WhatIfForm, most: int
) -> dict[str, object]:
    """Gives the context that shows what this interval, and the form's partial tests, do to the group's SIFs."""
    facility = group.facility
    current = situation.groups[group.pk]["interval_months"]
    every = form.cleaned_data["partial_months"]
    coverage = form.cleaned_data["partial_coverage"]

    def with_partial_tests(device: Device) -> Device:
        if device.group_id != group.pk:
            return device
        return device._replace(partial_months=every, partial_coverage=min(coverage, device.coverage))

    context: dict[str, object] = {"tried": True}
    if every and coverage:
        context["extension"] = partial_tests.extension(group, current, every, coverage, facility.allowed_intervals)
        functions = Situation.of_assessment(assessment, groups=[group.pk]).functions
        after = [function.with_devices(with_partial_tests) for function in functions]
        changed = situation.current | Schedule({group.pk: months})
        effects, also_met = worst_effects(functions, situation.current, changed, most, after)
    else:
        effects, also_met = worst_in_group(assessment, situation.current, group.pk, months, most)
    register = load_register(facility, situation.day, tags=Q(group=group))
    load = workloads(register)[group.pk]
    context["tests"] = (load.tests(current), load.tests(months))
    context["costs"] = (load.cost(current), load.cost(months))
    return context | effects_context(facility, effects, most, also_met)


@facility_page()
def sif_intervals(request: Request, facility: Facility, pk: int) -> HttpResponseBase:
    sif = record_or_404(Sif, facility, pk)
    found = standing(facility)
    title = f"Intervals that satisfy {sif}"
    context: dict[str, object] = {"standing": found, "sif": sif}
    situation = Situation.of_assessment(found.assessment, sif=pk) if found.assessment else None
    if not situation or not situation.functions:
        return render(request, "changes/sif_intervals.html", context | {"title": title})
    [function] = situation.functions
    register = load_register(facility, situation.day, tags=Q(group__in={d.group_id for d in function.devices}))
    combinations = combinations_for(situation, function, workloads(register), facility.allowed_intervals)
    now = combinations.current
    rows = [_row(each, now, function) for each in combinations.feasible]

    def group_column(group: int) -> Column:
        def cell(months: float) -> str:
            text = formatting.number(months)
            if months == now.months[group]:
                return text
            page = reverse("interval_what_if", args=[facility.code, group]) + f"?months={month_key(months)}"
            return format_html('<a class="fw-bold" href="{}">{}</a>', page, text)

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
    changes = sorted({_changes(each, now) for each in combinations.feasible})
    counts = Filter("changes", "Groups changed", [(count, str(count)) for count in changes])
    empty = "No combination meets the requirement. It takes a change of design, or fewer failures."
    rooms = [(pk, situation.groups[pk], room) for pk, room in combinations.rooms.items()]
    context |= {"function": function, "combinations": combinations, "rooms": rooms}
    listing = Listing(request, rows, columns, filters=[counts], empty=empty, page_size=25)
    return listing.respond(title, "changes/sif_intervals.html", **context)


def _row(combination: Combination, now: Combination, function: Function) -> dict[str, object]:
    """Gives a combination as a row of the list, with a key for each group's interval."""
    row: dict[str, object] = combination._asdict()
    for group, months in combination.months.items():
        row[f"group_{group}"] = months
    row["changes"] = _changes(combination, now)
    row["share"] = (combination.value or 0) / function.requirement
    row["saving"] = now.cost_per_year - combination.cost_per_year
    return row


def _changes(combination: Combination, now: Combination) -> int:
    """Counts the groups whose interval differs from today's."""
    return sum(months != now.months[group] for group, months in combination.months.items())


def _propose_button(row: dict[str, Any]) -> str:
    """Gives the button that posts the page's one form, with the row's intervals by group id."""
    intervals = ",".join(f"{group}={month_key(months)}" for group, months in row["months"].items())
    button = '<button class="btn btn-sm d-print-none" form="propose" name="intervals" value="{}">Propose</button>'
    return format_html(button, intervals) if row["changes"] else "As today"
