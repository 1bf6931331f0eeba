from django.http import HttpResponse
from django.shortcuts import render

from sis_assessment import selectors
from sis_assessment.calculation.checks.tags import age_in_years, tag_state
from sis_assessment.calculation.facts import load_facts_of_tags
from sis_assessment.charts.travel import travel_chart
from sis_assessment.views.shared import requested_day
from sis_core.dates import today
from sis_core.models import Facility
from sis_core.web.editing import record_or_404
from sis_core.web.guards import Request, facility_page
from sis_events.views.lists import LATEST_FIRST, class_badge
from sis_register.models import Tag
from sis_register.selectors import as_on, sifs_of

SHOWN = 10


@facility_page()
def tag_page(request: Request, facility: Facility, pk: int) -> HttpResponse:
    """Shows one tag. It is cheap enough to judge on the spot, so this page is never stale."""
    day = requested_day(request) or today()
    tag = as_on(record_or_404(Tag, facility, pk, "group"), day)
    known = load_facts_of_tags(facility, day, [pk])
    facts = known.register.tags[pk]
    events = known.timeline.of(pk)
    budget_hours = _budget_hours(facility, tag) if facts.own_interval else None
    state = tag_state(known, facts, today(), budget_hours)
    notes = tag.notifications.filter(date__lte=day).order_by("-date")[:SHOWN]
    running = facts.in_service_on(day) and not events.in_standby(day)
    context = {
        "title": tag.name,
        "tag": tag,
        "day": day,
        "facts": facts,
        "running": running,
        "state": state,
        "concerns": [each for each in state.concerns if each["status"] or each["code"] in ("failed-test", "slowing")],
        "due": [(each, events.deferral_of(each, day)) for each in state.due],
        "travel": travel_chart(state, events, day),
        "sifs": sifs_of(tag),
        "notes": [(note, class_badge(note.classification)) for note in notes],
        "tests": tag.tests.filter(date__lte=day).order_by(*LATEST_FIRST)[:SHOWN],
        "bypasses": tag.bypasses.filter(start__lte=day).order_by("-start", "-pk")[:SHOWN],
        "standbys": tag.standbys.order_by("-start")[:SHOWN],
        "replacements": tag.replacements.filter(date__lte=day).order_by("-date")[:SHOWN],
        "age_years": age_in_years(facts, day),
        "follow_ups": tag.actions.select_related("owner").order_by("-pk")[:SHOWN],
    }
    return render(request, "assessment/tag.html", context)


def _budget_hours(facility: Facility, tag: Tag) -> float | None:
    """Gives the longest interval that the budget of the tag's group allows, by the latest assessment."""
    figures = selectors.standing(facility).groups().get(tag.group_id)
    return figures["m2_hours"] if figures else None
