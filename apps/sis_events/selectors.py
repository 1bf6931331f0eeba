"""The review queue, and what helps with one review."""

import re
from collections import defaultdict
from datetime import timedelta
from typing import NamedTuple

from django.db.models import Case, OuterRef, Q, QuerySet, Subquery, When
from django.db.models.functions import Coalesce

from sis_core.dates import today
from sis_core.models import Facility, natural_key
from sis_events.failures import FAILED_TEST, downs_of, explanations
from sis_events.models import Notification, TestRecord
from sis_events.suggestions import Rules
from sis_events.timeline import load_timeline
from sis_events.vocabulary import Classification, Effect
from sis_register.models import Element, Group

REPEAT_WITHIN = timedelta(365)
COMMON_CAUSE_WITHIN = timedelta(30)
COMPARED = 300


class Related(NamedTuple):
    notification: Notification
    why: str


def awaiting_review(facility: Facility) -> QuerySet[Notification]:
    """Gives the notifications that are unreviewed, or have changed in their source since their review."""
    return awaiting_review_among(Notification.objects.filter(facility=facility))


def awaiting_review_among(own: QuerySet[Notification]) -> QuerySet[Notification]:
    # Two indexed look-ups; with OR the database reads every notification.
    waiting = own.filter(classification="").values("pk").union(own.exclude(source_change="").values("pk"))
    return Notification.objects.filter(pk__in=waiting)


def review_queue(facility: Facility, rules: Rules) -> QuerySet[Notification]:
    """Gives the notifications that await review, the most urgent first.

    Dangerous modes come first, then those that no rule covers; among equals the highest SIL, then the oldest.
    """
    harmless = rules.having(Effect.SAFE, Effect.DEGRADED, Effect.NON_CRITICAL)
    sils = Element.objects.filter(tag=OuterRef("tag")).order_by("-subsystem__sif__sil").values("subsystem__sif__sil")
    return (
        awaiting_review(facility)
        .annotate(
            urgency=Case(When(rules.having(Effect.DANGEROUS), then=0), When(harmless, then=2), default=1),
            sil=Coalesce(Subquery(sils[:1]), 0),
        )
        .order_by("urgency", "-sil", "date", "pk")
    )


def similar_earlier(notification: Notification, most: int = 4) -> list[Notification]:
    """Gives the most alike reviewed notifications on the same type of equipment, by words and failure mode."""
    group = notification.tag.group
    alike = Group.objects.filter(facility=group.facility_id, equipment_type__iexact=group.equipment_type)
    # Given the ids, PostgreSQL knows how many rows match, and reads only the latest.
    group_ids = list(alike.values_list("pk", flat=True)) if group.equipment_type else [group.pk]
    same_type = Q(tag__group__in=group_ids)
    reviewed = Notification.objects.filter(same_type, facility=notification.facility_id, date__lte=notification.date)
    reviewed = reviewed.exclude(classification="").exclude(pk=notification.pk).order_by("-date")
    pools = [reviewed]
    if notification.failure_mode:
        pools.append(reviewed.filter(failure_mode=notification.failure_mode))
    words = _words(notification.text)
    scores = {}
    for pool in pools:
        for pk, text, mode in pool.values_list("pk", "text", "failure_mode")[:COMPARED]:
            other = _words(text)
            scores[pk] = len(words & other) / (len(words | other) or 1)
            if mode and mode == notification.failure_mode:
                scores[pk] += 0.5
    ranked = sorted(scores, key=lambda pk: -scores[pk])
    best = [pk for pk in ranked[:most] if scores[pk] >= 0.2]
    found = Notification.objects.select_related("tag").in_bulk(best)
    return [found[pk] for pk in best]


def possibly_related(notification: Notification) -> list[Related]:
    """Gives the DU failures that the notification may repeat, or share a cause with."""

    def nearest(others: QuerySet[Notification], why: str) -> list[Related]:
        by_distance = sorted(others[:50], key=lambda other: abs(other.date - notification.date))
        return [Related(other, why) for other in by_distance[:4]]

    def near(span: timedelta) -> Q:
        return Q(date__range=(notification.date - span, notification.date + span))

    failures = Notification.objects.filter(facility=notification.facility_id, classification=Classification.DU)
    failures = failures.exclude(pk=notification.pk).select_related("tag")
    repeats = failures.filter(near(REPEAT_WITHIN), tag=notification.tag)
    in_group = failures.filter(near(COMMON_CAUSE_WITHIN), tag__group=notification.tag.group_id)
    shared = in_group.exclude(tag=notification.tag)
    return nearest(repeats, "a repeat: same tag") + nearest(shared, "a common cause: same group")


def counted_with(notification: Notification) -> list[Notification]:
    """Gives the other DU failures of the notification's failure event. Each group counts the event for itself."""
    event = natural_key(notification.failure_event)
    if not event or notification.classification != Classification.DU:
        return []
    linked = Notification.objects.filter(
        facility=notification.facility_id, tag__group=notification.tag.group_id, classification=Classification.DU
    ).exclude(Q(pk=notification.pk) | Q(failure_event=""))
    ids = [pk for pk, name in linked.values_list("pk", "failure_event") if natural_key(name) == event]
    return list(Notification.objects.filter(pk__in=ids[:COMPARED]).select_related("tag").order_by("date"))


def shared_failure_events(group: Group) -> list[list[Notification]]:
    """Gives the group's DU notifications that share a failure event, by event, the latest event first."""
    failures = Notification.objects.filter(facility=group.facility_id, classification=Classification.DU)
    events = defaultdict(list)
    for note in failures.filter(tag__group=group).exclude(failure_event="").select_related("tag").order_by("-date"):
        events[natural_key(note.failure_event)].append(note)
    return [notes for notes in events.values() if len(notes) > 1]


def explanation_of(failed: TestRecord) -> Notification | None:
    """Gives the reviewed notification that explains a failed test, as the assessment takes it."""
    events = load_timeline(failed.facility, [failed.tag_id]).of(failed.tag_id)
    notes = {test.id: note for test, note in explanations(events, today())}
    note = notes.get(failed.pk)
    return Notification.objects.get(pk=note.id) if note else None


def keeps_tag_down(failed: TestRecord) -> bool:
    """Says whether this failed test keeps its tag down today."""
    events = load_timeline(failed.facility, [failed.tag_id]).of(failed.tag_id)
    own = (down for down in downs_of(events, today()) if (down.kind, down.record_id) == (FAILED_TEST, failed.pk))
    return any(down.covers(today()) for down in own)


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]{3,}", text[:2000].casefold()))
