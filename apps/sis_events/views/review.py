"""The operator's queue."""

from collections.abc import Iterable, Mapping
from copy import copy

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import urlencode

from sis_core.errors import Refusal
from sis_core.models import Facility, Role
from sis_core.services.writing import changing
from sis_core.web.editing import next_url, record_or_404
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_events import selectors
from sis_events.forms import ReviewForm
from sis_events.models import Notification
from sis_events.pointers import pointers_for
from sis_events.services import reviewing
from sis_events.suggestions import Rules
from sis_events.suggestions.advising import Adviser, is_presumed
from sis_events.suggestions.phrases import quoted
from sis_events.views.advice import last_review, marked, remember
from sis_events.views.lists import class_badge
from sis_events.vocabulary import mode_label
from sis_register.selectors import sifs_of

UP_NEXT = 4
MOST_PHRASES = 8


@facility_page(read=Role.OPERATOR)
def queue(request: Request, facility: Facility) -> HttpResponse:
    """Shows the review of the first notification that has not been skipped."""
    rules = Rules(facility)
    waiting = selectors.awaiting_review(facility).count()
    skipped = _skipped(request) if _skipped(request) < waiting else 0
    ids = list(selectors.review_queue(facility, rules).values_list("pk", flat=True)[skipped : skipped + UP_NEXT + 1])
    others = Facility.objects.visible_to(request.user).filter(retired=False).exclude(pk=facility.pk)
    elsewhere = [(other, count) for other in others if (count := selectors.awaiting_review(other).count())]
    context = {"title": "Review queue", "waiting": waiting, "skipped": skipped, "elsewhere": elsewhere}
    if not ids:
        return render(request, "events/queue_empty.html", context | {"last_review": last_review(request)})
    found = Notification.objects.select_related("tag__group").in_bulk(ids)
    note, *up_next = (found[pk] for pk in ids)
    form = ReviewForm(instance=note, facility=facility)
    return _review_page(request, note, form, rules, context | {"up_next": up_next, "in_queue": True})


@facility_page(read=Role.OPERATOR)
def review(request: Request, facility: Facility, pk: int) -> HttpResponse:
    note = record_or_404(Notification, facility, pk, "tag__group")
    form = ReviewForm(posted(request), instance=Notification.objects.get(pk=pk), facility=facility)
    in_queue = "skip" in request.GET
    if form.is_valid():
        data = form.cleaned_data
        values = form.values()
        with errors_into(form):
            if accepted := request.POST.get("accept"):
                values |= _accepted(note, values, accepted)
            with changing(facility, request.user, data["why"]) as writer:
                saved = reviewing.review(writer, note, values, data["opened_version"], data["same_event_as"])
                remember(request, writer, f"the review of {saved}")
            link = format_html('<a href="{}">{}</a>', saved.get_absolute_url(), saved)
            messages.success(request, format_html("{} is reviewed as {}.", link, saved.classification))
            onward = f"{reverse('review_queue', args=[facility.code])}?skip={_skipped(request)}"
            return redirect(onward if in_queue else next_url(request, saved.get_absolute_url()))
    context = {"title": f"Review {note}", "in_queue": in_queue, "skipped": _skipped(request)}
    return _review_page(request, note, form, Rules(facility), context)


def _accepted(note: Notification, values: Mapping[str, object], accepted: str) -> dict[str, str]:
    """Gives what accepting the suggestion fills in, and refuses if it no longer fits the form.

    It was made for the notification as stored, not for what has been changed in the form since.
    """
    if values["classification"] not in ("", accepted, note.classification):
        raise Refusal(
            f"You chose the class {values['classification']}, but pressed Accept for {accepted}. Use Save review."
        )
    edited = copy(note)
    edited.failure_mode = str(values["failure_mode"])
    edited.detection = str(values["detection"])
    now = Adviser(note.facility).advise(edited)
    if now.classification != accepted:
        raise Refusal(f"{accepted} is no longer the suggestion. {now.reason} Choose the class and use Save review.")
    return reviewing.accepted_values(edited, now)


def _skipped(request: Request) -> int:
    text = request.GET.get("skip", "")
    return int(text) if text.isdecimal() and len(text) < 9 else 0


def _review_page(
    request: Request, note: Notification, form: ReviewForm, rules: Rules, context: dict[str, object]
) -> HttpResponse:
    def with_badges(notes: Iterable[Notification]) -> list[tuple[Notification, str]]:
        return [(each, class_badge(each.classification)) for each in notes]

    suggestion = Adviser(request.facility, rules).advise(note)
    query = ""  # says where the saved review leads
    if context["in_queue"]:
        query = f"?skip={context['skipped']}"
    elif back := next_url(request, ""):
        query = f"?{urlencode({'next': back})}"
    context |= {
        "query": query,
        "note": note,
        "form": form,
        "badge": class_badge(note.classification),
        "suggestion": suggestion,
        "suggested_badge": class_badge(suggestion.classification),
        "suggested_mode": mode_label(suggestion.failure_mode),
        "text": marked(note.text or "(no text)", suggestion.spans),
        "words": quoted(note.text, suggestion.spans)[:MOST_PHRASES],
        "presumed": is_presumed(note, suggestion),
        "pointers": pointers_for([note], {note.pk: suggestion})[note.pk],
        "hit_rate": selectors.hit_rate(request.facility),
        "last_review": last_review(request),
        "sifs": sifs_of(note.tag),
        "tag_notes": with_badges(
            note.tag.notifications.exclude(pk=note.pk).select_related("tag").order_by("-date")[:4]
        ),
        "tag_tests": note.tag.tests.order_by("-date")[:3],
        "similar": with_badges(selectors.similar_earlier(note)),
        "related": selectors.possibly_related(note),
    }
    return render(request, "events/review.html", context)
