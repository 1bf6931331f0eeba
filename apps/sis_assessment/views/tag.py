from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import render

from sis_assessment.calculation.barriers import tag_state
from sis_assessment.views.shared import requested_day
from sis_core.dates import today
from sis_core.models import Facility
from sis_core.web.editing import record_or_404
from sis_core.web.guards import Request, facility_page
from sis_events.timeline import load_timeline, tests_due
from sis_events.views.lists import class_badge
from sis_register.models import Tag
from sis_register.selectors import load_register, sifs_of

SHOWN = 10


@facility_page()
def tag_page(request: Request, facility: Facility, pk: int) -> HttpResponse:
    """One tag is cheap enough to judge on the spot, so this page is never stale."""
    tag = record_or_404(Tag, facility, pk, "group")
    day = requested_day(request) or today()
    facts = load_register(facility, day, tags=Q(pk=pk)).tags[pk]
    events = load_timeline(facility, [pk]).of(pk)
    notes = tag.notifications.filter(date__lte=day).order_by("-date")[:SHOWN]
    running = facts.in_service_on(day) and not events.in_standby(day)
    context = {
        "title": tag.name,
        "tag": tag,
        "day": day,
        "facts": facts,
        "running": running,
        "state": tag_state(facility, facts, events, day),
        "due": list(tests_due(facts, events, day)) if running and not facility.all_tags_tested else [],
        "sifs": sifs_of(tag),
        "notes": [(note, class_badge(note.classification)) for note in notes],
        "tests": tag.tests.filter(date__lte=day).order_by("-date")[:SHOWN],
        "bypasses": tag.bypasses.filter(start__lte=day).order_by("-start")[:SHOWN],
        "standbys": tag.standbys.order_by("-start")[:SHOWN],
        "follow_ups": tag.actions.select_related("owner").order_by("-pk")[:SHOWN],
    }
    return render(request, "assessment/tag.html", context)
