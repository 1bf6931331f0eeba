"""The operator's queue."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import urlencode

from sis_core import formatting
from sis_core.errors import Refusal, sentences
from sis_core.models import Facility, Role
from sis_core.services.writing import changing
from sis_core.web.editing import next_url, record_or_404
from sis_core.web.forms import errors_into, posted
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Column, Listing, link_to
from sis_core.web.tags import status
from sis_events import selectors
from sis_events.forms import ReviewForm
from sis_events.models import Notification
from sis_events.services import reviewing
from sis_events.suggestions import Rules, Suggestion
from sis_events.views.lists import CLASS_TONES, class_badge, mode_columns, short, tag_column
from sis_events.vocabulary import Classification
from sis_register.areas import area_filter
from sis_register.selectors import sifs_of
from sis_register.views.lists import by_name, by_tag, group_filter

UP_NEXT = 4


class _Tick(NamedTuple):
    """A notification that was ticked, with the version and the suggestion that the user saw."""

    pk: int
    version: int
    suggested: str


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
        return render(request, "events/queue_empty.html", context)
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
                _check_acceptance(note, values, accepted)
                values["classification"] = accepted
            with changing(facility, request.user, data["why"]) as writer:
                saved = reviewing.review(writer, note, values, data["opened_version"], data["same_event_as"])
            link = format_html('<a href="{}">{}</a>', saved.get_absolute_url(), saved)
            messages.success(request, format_html("{} is reviewed as {}.", link, saved.classification))
            onward = f"{reverse('review_queue', args=[facility.code])}?skip={_skipped(request)}"
            return redirect(onward if in_queue else next_url(request, saved.get_absolute_url()))
    context = {"title": f"Review {note}", "in_queue": in_queue, "skipped": _skipped(request)}
    return _review_page(request, note, form, Rules(facility), context)


def _check_acceptance(note: Notification, values: Mapping[str, object], accepted: str) -> None:
    """Refuses to accept a suggestion that no longer fits the form.

    It was made for the notification as stored, not for what has been changed in the form since.
    """
    if values["classification"] not in ("", accepted, note.classification):
        raise Refusal(
            f"You chose the class {values['classification']}, but pressed Accept for {accepted}. Use Save review."
        )
    now = Rules(note.facility).suggest_for(note.tag.group_id, str(values["failure_mode"]), str(values["detection"]))
    if now.classification != accepted:
        raise Refusal(f"{accepted} is no longer the suggestion. {now.reason} Choose the class and use Save review.")


def _skipped(request: Request) -> int:
    text = request.GET.get("skip", "")
    return int(text) if text.isdecimal() and len(text) < 9 else 0


def _is_presumed(note: Notification, suggestion: Suggestion) -> bool:
    """Says whether its coded failure mode makes it count as a dangerous failure until it is reviewed."""
    is_dangerous = suggestion.classification in (Classification.DU, Classification.DD)
    return is_dangerous and bool(note.failure_mode) and not note.classification


def _review_page(
    request: Request, note: Notification, form: ReviewForm, rules: Rules, context: dict[str, object]
) -> HttpResponse:
    def with_badges(notes: Iterable[Notification]) -> list[tuple[Notification, str]]:
        return [(each, class_badge(each.classification)) for each in notes]

    suggestion = rules.suggest(note)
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
        "presumed": _is_presumed(note, suggestion),
        "sifs": sifs_of(note.tag),
        "tag_notes": with_badges(
            note.tag.notifications.exclude(pk=note.pk).select_related("tag").order_by("-date")[:4]
        ),
        "tag_tests": note.tag.tests.order_by("-date")[:3],
        "similar": with_badges(selectors.similar_earlier(note)),
        "related": selectors.possibly_related(note),
    }
    return render(request, "events/review.html", context)


@facility_page(read=Role.OPERATOR)
def bulk(request: Request, facility: Facility) -> HttpResponseBase:
    if request.method == "POST":
        try:
            count = _review_many(request, facility)
            messages.success(request, f"{formatting.counted(count, 'notification')} reviewed.")
            return redirect(request.get_full_path())
        except Refusal as error:
            messages.error(request, f"Nothing was reviewed. {error}")
    rules = Rules(facility)
    # A refusal keeps the ticks, except where the notification or its suggestion is no longer what was read.
    ticked = set(request.POST.getlist("chosen"))

    def tick(note: Notification) -> str:
        box = '<input type="checkbox" form="bulk" name="chosen" value="{}" aria-label="Choose {}"{}>'
        value = f"{note.pk}:{note.version}:{rules.suggest(note).classification}"
        return format_html(box, value, note, " checked" if value in ticked else "")

    def suggested(note: Notification) -> str:
        suggestion = rules.suggest(note)
        badge = class_badge(suggestion.classification) if suggestion.classification else "None"
        if _is_presumed(note, suggestion):
            badge = status(CLASS_TONES[suggestion.classification], f"Presumed {suggestion.classification}")
        return format_html('<span title="{}">{}</span>', suggestion.reason, badge)

    listing = Listing(
        request,
        selectors.review_queue(facility, rules).prefetch_related("tag"),
        [
            Column("", "pk", cell=tick, exported=False),
            Column("Notification", "name", link=link_to("review", facility)),
            Column("Date", "date"),
            tag_column(facility),
            Column("Highest SIL", "sil", lambda sil: formatting.sil(sil or None)),
            Column("Text", "text", short, wide=True),
            *mode_columns(),
            Column("Suggested", "urgency", cell=suggested, exported=False),
        ],
        search=[by_name, by_tag(facility), "text", "failure_mode"],
        filters=[*area_filter(facility, tag="tag"), group_filter(facility, "tag__group")],
        empty="Nothing is waiting for review.",
    )
    return listing.respond("Review several at once", "events/bulk.html", classes=Classification.choices)


def _ticks(request: Request) -> list[_Tick]:
    """Gives what was ticked in the list, and refuses if that is nothing or cannot be read."""
    chosen = [text.split(":") for text in request.POST.getlist("chosen")]
    if not chosen or not all(map(_is_tick, chosen)):
        raise Refusal("Tick the notifications first.")
    return [_Tick(pk=int(pk), version=int(version), suggested=suggested) for pk, version, suggested in chosen]


def _is_tick(parts: list[str]) -> bool:
    return len(parts) == 3 and all(number.isdecimal() and len(number) < 18 for number in parts[:2])


def _review_many(request: Request, facility: Facility) -> int:
    """Reviews all the ticked notifications or none, and gives how many."""
    chosen = _ticks(request)
    notes = Notification.objects.filter(facility=facility).in_bulk([tick.pk for tick in chosen])
    why = request.POST.get("why", "").replace("\0", "")[:2000]
    with changing(facility, request.user, why) as writer:
        reason = writer.reason
        for tick in chosen:
            if tick.pk not in notes:
                raise Refusal("One of the notifications is not this facility's.")
            note = notes[tick.pk]
            classification = request.POST.get("classification") or tick.suggested
            if not classification:
                raise Refusal(f"{note} has no suggestion to accept. Untick it, or choose a class.")
            try:
                writer.reason = reason  # the default of one review is no reason for reclassifying the next
                reviewing.review(writer, note, {"classification": classification}, tick.version)
            except ValidationError as error:
                raise Refusal(f"{note}: {sentences(error)}") from error
    return len(chosen)
