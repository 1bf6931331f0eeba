"""The queue as a list, to review many at once."""

from functools import cached_property
from typing import NamedTuple

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.http import urlencode
from django.utils.text import Truncator

from sis_core import formatting
from sis_core.errors import Refusal, sentences
from sis_core.models import Facility, Role
from sis_core.services.writing import changing
from sis_core.web.guards import Request, facility_page
from sis_core.web.listing import Column, Filter, Listing, link_to
from sis_core.web.tags import status
from sis_events import selectors
from sis_events.models import Notification
from sis_events.pointers import Pointers, pointers_for
from sis_events.services import reviewing
from sis_events.suggestions.advising import Adviser, is_presumed
from sis_events.suggestions.weighing import Advice
from sis_events.suggestions.words import likeness
from sis_events.views.advice import last_review, marked, remember
from sis_events.views.lists import CLASS_TONES, class_badge, tag_column
from sis_events.vocabulary import Classification, Urgency
from sis_register.areas import area_filter
from sis_register.views.lists import by_name, by_tag, group_filter

TEXT_SHOWN = 400  # characters
ALIKE = 0.6  # as `likeness` gives it


class _Tick(NamedTuple):
    """A notification that was ticked, with the version and the suggestion that the user saw."""

    pk: int
    version: int
    suggested: str


class _Backlog:
    """The list, and the cells that need more than their own row."""

    def __init__(self, request: Request, facility: Facility) -> None:
        self.adviser = Adviser(facility)
        # A refusal keeps the ticks, except where the notification or its suggestion is no longer what was read.
        self.ticked = set(request.POST.getlist("chosen"))
        waiting = selectors.review_queue(facility, self.adviser.rules, alike_together=True)
        back = f"?{urlencode({'next': request.get_full_path()})}"
        self.address = reverse("notifications", args=[facility.code])
        self.listing = Listing(
            request,
            waiting.prefetch_related("tag"),
            [
                Column("Tick", "pk", cell=self._tick, exported=False),
                Column("Notification", "name", link=link_to("review", facility, query=back)),
                Column("Date", "date"),
                tag_column(facility),
                Column("Highest SIL", "sil", lambda sil: formatting.sil(sil or None)),
                Column("Text", "text", cell=self._text, wide=True),
                Column("Mode", "failure_mode", on_page=False),
                Column("Detection", "detection", on_page=False),
                Column("Suggested", "urgency", cell=self._suggested, exported=False),
            ],
            search=[by_name, by_tag(facility), "text", "failure_mode"],
            filters=[
                Filter("urgency", "Suggested", Urgency.choices),
                group_filter(facility, "tag__group"),
                *area_filter(facility, tag="tag"),
            ],
            empty="Nothing is waiting for review.",
        )

    @cached_property
    def advice(self) -> dict[int, Advice]:
        return self.adviser.advise_all(self.listing.page)

    @cached_property
    def pointers(self) -> dict[int, Pointers]:
        return pointers_for(list(self.listing.page), self.advice)

    @cached_property
    def runs(self) -> dict[int, list[Notification]]:
        """Gives, by id, the row of alike texts with the same suggestion that each notification stands in."""
        runs = {}
        run: list[Notification] = []
        for note in self.listing.page:
            if not run or not self._are_alike(run[0], note):
                run = []
            run.append(note)
            runs[note.pk] = run
        return runs

    def _are_alike(self, one: Notification, other: Notification) -> bool:
        first, second = self.advice[one.pk], self.advice[other.pk]
        same = (first.classification, first.danger) == (second.classification, second.danger)
        return same and likeness(one.text, other.text) >= ALIKE

    def _tick(self, note: Notification) -> str:
        value = f"{note.pk}:{note.version}:{self.advice[note.pk].classification}"
        run = self.runs[note.pk]
        box = format_html(
            '<input class="form-check-input" type="checkbox" form="bulk" name="chosen" value="{}" data-run="{}" '
            'aria-label="Choose {}"{}>',
            value,
            run[0].pk,
            note,
            " checked" if value in self.ticked else "",
        )
        if len(run) == 1 or note != run[0]:
            return box
        button = '{} <button class="btn btn-sm" type="button" data-tick-run="{}">{} alike</button>'
        return format_html(button, box, note.pk, len(run))

    def _text(self, note: Notification) -> str:
        text = marked(Truncator(note.text).chars(TEXT_SHOWN) or formatting.MISSING, self.advice[note.pk].spans)
        pointers = self.pointers[note.pk]
        remarks = [
            (words, self._links(others))
            for words, others in (
                ("Possible duplicate of", pointers.duplicates),
                ("Possible common cause with", pointers.common_cause),
            )
            if others
        ]
        if note.classification:
            remarks.append((f"Changed in its source since its review as {note.classification}", ""))
        return format_html("{}{}", text, format_html_join("", '<div class="pointer">{} {}</div>', remarks))

    def _links(self, notes: list[Notification]) -> str:
        return format_html_join(", ", '<a href="{}{}/">{}</a>', ((self.address, note.pk, note) for note in notes))

    def _suggested(self, note: Notification) -> str:
        advice = self.advice[note.pk]
        badge: str
        if is_presumed(note, advice):
            badge = status(CLASS_TONES[advice.classification], f"Presumed {advice.classification}")
        elif advice.classification:
            badge = class_badge(advice.classification)
        else:
            badge = status("unknown", "In doubt" if advice.danger else "None")
        codes = (advice.failure_mode, advice.detection) if advice.classification else (note.failure_mode,)
        cell = '<span title="{}">{}</span><div class="small text-secondary">{}</div>'
        return format_html(cell, advice.reason, badge, ", ".join(filter(None, codes)))


@facility_page(read=Role.OPERATOR)
def bulk(request: Request, facility: Facility) -> HttpResponseBase:
    if request.method == "POST":
        try:
            count = _review_many(request, facility)
            messages.success(request, f"{formatting.counted(count, 'notification')} reviewed.")
            return redirect(request.get_full_path())
        except Refusal as error:
            messages.error(request, f"Nothing was reviewed. {error}")
    return _Backlog(request, facility).listing.respond(
        "Review several at once",
        "events/bulk.html",
        classes=Classification.choices,
        hit_rate=selectors.hit_rate(facility),
        last_review=last_review(request),
    )


def _ticks(request: Request) -> list[_Tick]:
    """Gives what was ticked in the list, and refuses if that is nothing or cannot be read."""
    chosen = [text.split(":") for text in dict.fromkeys(request.POST.getlist("chosen"))]
    if not chosen or not all(map(_is_tick, chosen)):
        raise Refusal("Tick the notifications first.")
    return [_Tick(pk=int(pk), version=int(version), suggested=suggested) for pk, version, suggested in chosen]


def _is_tick(parts: list[str]) -> bool:
    return len(parts) == 3 and all(number.isdecimal() and len(number) < 18 for number in parts[:2])


def _review_many(request: Request, facility: Facility) -> int:
    """Reviews all the ticked notifications or none, and gives how many."""
    chosen = _ticks(request)
    own = Notification.objects.filter(facility=facility).select_related("tag")
    notes = own.in_bulk([tick.pk for tick in chosen])
    advice = Adviser(facility).advise_all(notes.values())
    why = request.POST.get("why", "").replace("\0", "")[:2000]
    with changing(facility, request.user, why) as writer:
        reason = writer.reason
        for tick in chosen:
            if tick.pk not in notes:
                raise Refusal("One of the notifications is not this facility's.")
            note = writer.current(notes[tick.pk], tick.version)
            if classification := request.POST.get("classification"):
                values = {"classification": classification}
            elif not tick.suggested:
                raise Refusal(f"{note} has no suggestion to accept. Untick it, or choose a class.")
            elif tick.suggested != advice[note.pk].classification:
                raise Refusal(f"The suggestion for {note} has changed since you opened the page. Look at it again.")
            else:
                values = reviewing.accepted_values(note, advice[note.pk])
            try:
                writer.reason = reason  # the default of one review is no reason for reclassifying the next
                reviewing.review(writer, note, values, tick.version)
            except ValidationError as error:
                raise Refusal(f"{note}: {sentences(error)}") from error
        remember(request, writer, formatting.counted(len(chosen), "review"))
    return len(chosen)
