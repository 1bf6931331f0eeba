"""Points out notifications that may be duplicates, or one failure event. It decides nothing."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from itertools import islice
from typing import NamedTuple

from django.db.models import F, Q, QuerySet
from django.db.models.functions import Left

from sis_events.models import Notification
from sis_events.suggestions.weighing import Advice
from sis_events.suggestions.words import GIST_LENGTH, likeness
from sis_events.vocabulary import Classification, Urgency

DUPLICATE_WITHIN = timedelta(7)
COMMON_CAUSE_WITHIN = timedelta(30)
ALIKE = 0.4  # as `likeness` gives it
MOST_LOADED = 2000
MOST_COMPARED = 12  # with each notification
MOST_SHOWN = 3


class Pointers(NamedTuple):
    duplicates: list[Notification]  # on the same tag
    common_cause: list[Notification]  # DU failures, reviewed or likely, on other tags of its group


class _Other(NamedTuple):
    pk: int
    tag: int
    group: int
    date: date
    failure_mode: str
    text: str


def pointers_for(notes: Sequence[Notification], advice: Mapping[int, Advice]) -> dict[int, Pointers]:
    """Gives the pointers by id, for notifications that come with their tags and suggestions."""
    likely_du = {note.pk: note for note in notes if advice[note.pk].classification == Classification.DU}
    on_tag = _near_on_tags(notes)
    failures = _near_failures(list(likely_du.values()))
    ids = {}
    for note in notes:
        mode = advice[note.pk].failure_mode if advice[note.pk].danger else ""
        same_tag = [other for other in on_tag if other.tag == note.tag_id and other.pk != note.pk]
        group = note.tag.group_id if note.pk in likely_du else None
        same_group = [other for other in failures if other.group == group and other.tag != note.tag_id]
        duplicates = _alike(note, mode, same_tag, DUPLICATE_WITHIN)
        ids[note.pk] = (duplicates, _alike(note, mode, same_group, COMMON_CAUSE_WITHIN))
    wanted = {pk for duplicates, common in ids.values() for pk in duplicates + common}
    found = Notification.objects.filter(pk__in=wanted).prefetch_related("tag").in_bulk()
    return {
        pk: Pointers(*([found[each] for each in some if each in found] for some in both)) for pk, both in ids.items()
    }


def _near_on_tags(notes: Sequence[Notification]) -> list[_Other]:
    near = [Q(tag=note.tag_id, date__range=_around(note, DUPLICATE_WITHIN)) for note in notes]
    return _others(Notification.objects.filter(Q(*near, _connector=Q.OR))) if near else []


def _near_failures(notes: list[Notification]) -> list[_Other]:
    """Gives the DU failures, reviewed or likely, in the groups and about the days of these likely ones."""
    if not notes:
        return []
    spans = [_around(note, COMMON_CAUSE_WITHIN) for note in notes]
    # The sum keeps the database from reading every notification of these groups.
    own = Notification.objects.alias(group=F("tag__group") + 0).filter(
        facility=notes[0].facility_id,
        date__range=(min(spans)[0], max(spans)[1]),
        group__in={note.tag.group_id for note in notes},
    )
    likely = Q(ranking__urgency=Urgency.DU) | Q(pk__in=[note.pk for note in notes])
    return _others(own.filter(classification=Classification.DU)) + _others(own.filter(likely, classification=""))


def _others(notes: QuerySet[Notification]) -> list[_Other]:
    rows = notes.values_list("pk", "tag", "tag__group", "date", "failure_mode", Left("text", GIST_LENGTH))
    return [_Other(*row) for row in rows.order_by("-date")[:MOST_LOADED]]


def _alike(note: Notification, mode: str, others: list[_Other], span: timedelta) -> list[int]:
    """Gives the ids of the nearest others that have alike words, or the same dangerous mode."""
    first, last = _around(note, span)
    near = sorted((abs(other.date - note.date), other) for other in others if first <= other.date <= last)
    alike = (
        other.pk
        for _, other in near[:MOST_COMPARED]
        if (mode and other.failure_mode == mode) or likeness(note.text, other.text) >= ALIKE
    )
    return list(islice(alike, MOST_SHOWN))


def _around(note: Notification, span: timedelta) -> tuple[date, date]:
    return note.date - span, note.date + span
