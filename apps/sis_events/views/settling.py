"""Settling a failed test: linking it to a notification, or writing one."""

from typing import NamedTuple

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import urlencode

from sis_core.errors import Refusal
from sis_core.formatting import counted
from sis_core.models import Facility, natural_key
from sis_core.services.writing import changing
from sis_core.web.editing import record_or_404
from sis_core.web.forms import errors_into
from sis_core.web.guards import Request, facility_page
from sis_events.forms import LinkForm, TestNotificationForm
from sis_events.models import Notification, TestRecord
from sis_events.selectors import explanation_of, keeps_tag_down
from sis_events.services import explaining, recording
from sis_events.views.lists import class_badge

NEAREST = 8


class Candidate(NamedTuple):
    note: Notification
    badge: str
    distance: str
    is_linked: bool
    problem: str | None  # why it cannot be linked


@facility_page()
def settle(request: Request, facility: Facility, pk: int) -> HttpResponse:
    test = record_or_404(TestRecord, facility, pk, "tag")
    is_writing = "write" in request.POST
    is_linking = request.method == "POST" and not is_writing
    link_form = LinkForm(request.POST if is_linking else None)
    initial = dict(recording.notification_of(test))
    new_form = TestNotificationForm(request.POST if is_writing else None, facility=facility, initial=initial)
    if link_form.is_valid():
        with errors_into(link_form):
            return _link(request, test, link_form)
    if new_form.is_valid():
        with errors_into(new_form):
            return _write(request, test, new_form)
    explanation = explanation_of(test)
    candidates = _candidates(test)
    context = {
        "title": f"{test.get_kind_display()} of {test.tag} on {test.date}",
        "test": test,
        "explanation": explanation,
        "explanation_badge": class_badge(explanation.classification) if explanation else "",
        "is_down": keeps_tag_down(test),
        "candidates": candidates,
        "linked": next((each.note for each in candidates if each.is_linked), None),
        "link_form": link_form,
        "form": new_form,
    }
    return render(request, "events/settle.html", context)


def point_to_settlement(request: Request, test: TestRecord) -> None:
    """After a failed test is entered, says what it counts as and where to settle it."""
    if test.result == TestRecord.Result.FAIL and not explanation_of(test):
        text = (
            "The failed test of {} counts as a presumed DU failure until a reviewed notification explains it. "
            '<a href="{}">Link or write its notification</a>.'
        )
        address = reverse("test_settle", args=[request.facility.code, test.pk])
        messages.warning(request, format_html(text, test.tag, address))


def _link(request: Request, test: TestRecord, form: LinkForm) -> HttpResponse:
    number = form.cleaned_data["number"]
    reason = f"Linked to notification {number}" if number else "Link to its notification removed"
    with changing(request.facility, request.user, reason) as writer:
        explaining.save_test(writer, test, {"explained_by": number}, form.cleaned_data["test_version"])
    messages.success(request, f"The test is linked to {number}." if number else "The link is removed.")
    unreviewed = test.tag.notifications.filter(key=natural_key(number), classification="").first()
    return _to_review(request, unreviewed) if unreviewed else redirect(request.path)


def _write(request: Request, test: TestRecord, form: TestNotificationForm) -> HttpResponse:
    if test.result != TestRecord.Result.FAIL:
        raise Refusal(explaining.ONLY_FAILED)
    version = form.cleaned_data["test_version"]
    with changing(request.facility, request.user, "Written from a failed test") as writer:
        values = {**recording.notification_of(writer.current(test, version)), **form.values()}
        note = recording.save_notification(writer, Notification(), values)
        explaining.save_test(writer, test, {"explained_by": note.name}, version)
    messages.success(request, f"Notification {note} is written and linked. Review it to settle the test.")
    return _to_review(request, note)


def _to_review(request: Request, note: Notification) -> HttpResponse:
    address = reverse("review", args=[request.facility.code, note.pk])
    return redirect(f"{address}?{urlencode({'next': request.path})}")


def _candidates(test: TestRecord) -> list[Candidate]:
    """Gives the linked notification, then the tag's others that are nearest in date."""
    linked = natural_key(test.explained_by)
    notes = sorted(test.tag.notifications.all(), key=lambda note: (note.key != linked, abs(note.date - test.date)))
    tests = explaining.facts_of_tests(test.tag_id)
    return [
        Candidate(
            note=note,
            badge=class_badge(note.classification),
            distance=_distance((note.date - test.date).days),
            is_linked=note.key == linked,
            problem=explaining.merging_problem(test.date, note.name, note.date, tests),
        )
        for note in notes[:NEAREST]
    ]


def _distance(days: int) -> str:
    if days == 0:
        return "the same day"
    return f"{counted(abs(days), 'day')} {'after' if days > 0 else 'before'}"
