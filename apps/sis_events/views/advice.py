"""How the queue's two pages show a suggestion, and offer to undo what was last saved."""

from typing import TypedDict

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString, mark_safe
from django.views.decorators.http import require_POST

from sis_core import formatting
from sis_core.errors import Refusal
from sis_core.models import ChangeSet, Facility, Role
from sis_core.services.writing import Writer, changing
from sis_core.web.editing import next_url
from sis_core.web.guards import Request, facility_page
from sis_events.services.undoing import undo_reviews
from sis_events.suggestions.phrases import Span


class LastReview(TypedDict):
    act: int  # the id of its `ChangeSet`
    what: str


def marked(text: str, spans: tuple[Span, ...]) -> SafeString:
    """Gives the text with the words at the spans highlighted."""
    parts = []
    done = 0
    for start, end in spans:
        if start < len(text):
            parts.append(format_html("{}<mark>{}</mark>", text[done:start], text[start:end]))
            done = end
    return mark_safe("".join([*parts, format_html("{}", text[done:])]))


def remember(request: Request, writer: Writer, what: str) -> None:
    """Keeps the act for the Undo button."""
    request.session[_session_key(writer.facility)] = LastReview(act=writer.change_set.pk, what=what)


def last_review(request: Request) -> LastReview | None:
    return request.session.get(_session_key(request.facility))


@facility_page(read=Role.OPERATOR)
@require_POST
def undo(request: Request, facility: Facility) -> HttpResponse:
    last = last_review(request)
    try:
        # Another tab may have saved a later one than this page offered to undo.
        if last is None or request.POST.get("act") != str(last["act"]):
            raise Refusal("Only your latest review can be undone. Open the notification to change an earlier one.")
        act = ChangeSet.objects.filter(pk=last["act"], user=request.user).first()
        if act is None:
            raise Refusal("That review is not in the history.")
        with changing(facility, request.user, "Review undone") as writer:
            count = undo_reviews(writer, act)
        del request.session[_session_key(facility)]
        messages.success(request, f"The review of {formatting.counted(count, 'notification')} is undone.")
    except Refusal as error:
        messages.error(request, f"Nothing was undone. {error}")
    return redirect(next_url(request, reverse("review_queue", args=[facility.code])))


def _session_key(facility: Facility) -> str:
    return f"last review {facility.pk}"
