"""The review queue, and what helps with one review."""

from collections import defaultdict
from datetime import timedelta
from typing import NamedTuple

from django.db.models import Case, F, IntegerField, OuterRef, Q, QuerySet, Subquery, Value, When
from django.db.models.functions import Coalesce

from sis_core.dates import today
from sis_core.models import Facility, natural_key
from sis_events.failures import FAILED_TEST, downs_of, explanations
from sis_events.models import Learning, Notification, TestRecord
from sis_events.pointers import COMMON_CAUSE_WITHIN
from sis_events.suggestions import Rules
from sis_events.suggestions.advising import Adviser, place_of
from sis_events.suggestions.phrases import read
from sis_events.suggestions.replaying import HitRate
from sis_events.suggestions.words import likeness
from sis_events.timeline import load_timeline
from sis_events.vocabulary import Classification, Detection, Effect, Urgency
from sis_register.models import Element, Group
from sis_reliability.version import __version__

REPEAT_WITHIN = timedelta(365)
RANKED_WHILE_WAITING = 60
COMPARED = 300
LOOKED_THROUGH = 3000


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


def unranked(facility: Facility) -> QuerySet[Notification]:
    """Gives the waiting notifications that the job has not yet read as they are now."""
    return awaiting_review(facility).filter(Q(ranking=None) | ~Q(ranking__version=F("version")))


def review_queue(facility: Facility, rules: Rules, alike_together: bool = False) -> QuerySet[Notification]:
    """Gives the notifications that await review, by `Urgency`; among equals the highest SIL first, then the oldest.

    Of those that the job has not ranked yet, the latest are read here, and the rest go by their coded failure mode.
    """
    fresh = list(unranked(facility).prefetch_related("tag").order_by("-pk")[:RANKED_WHILE_WAITING])
    advice = Adviser(facility, rules).advise_all(fresh) if fresh else {}
    ids = defaultdict(list)
    for note in fresh:
        ids[place_of(note, advice[note.pk])].append(note.pk)
    dangerous = rules.having(Effect.DANGEROUS)
    urgency = Case(
        *(When(pk__in=pks, then=place.urgency) for place, pks in ids.items()),
        When(ranking__version=F("version"), then="ranking__urgency"),
        When(dangerous & Q(detection=Detection.DIAGNOSTICS), then=Urgency.DANGEROUS.value),
        When(dangerous, then=Urgency.DU.value),
        When(rules.having(Effect.SAFE, Effect.DEGRADED, Effect.NON_CRITICAL), then=Urgency.HARMLESS.value),
        default=Urgency.UNKNOWN.value,
        output_field=IntegerField(),
    )
    alike = Case(
        *(When(pk__in=pks, then=Value(place.alike)) for place, pks in ids.items()),
        default=Coalesce("ranking__alike", Value("")),
    )
    sils = Element.objects.filter(tag=OuterRef("tag")).order_by("-subsystem__sif__sil").values("subsystem__sif__sil")
    order = ["urgency", "alike"] if alike_together else ["urgency"]
    return (
        awaiting_review(facility)
        .annotate(urgency=urgency, alike=alike, sil=Coalesce(Subquery(sils[:1]), 0))
        .order_by(*order, "-sil", "date", "pk")
    )


def hit_rate(facility: Facility) -> HitRate | None:
    """Gives how the suggestions have done on the facility's own reviews, once there are any."""
    current = Learning.objects.filter(facility=facility, software_version=__version__, reviews__gt=0)
    return current.values_list("hit_rate", flat=True).first()


def similar_earlier(notification: Notification, most: int = 4) -> list[Notification]:
    """Gives the most alike notifications that are reviewed already, on the same type of equipment.

    They go by words and failure mode, and may have been found later than this one, as in a backlog.
    """
    group = notification.tag.group
    alike = Group.objects.filter(facility=group.facility_id, equipment_type__iexact=group.equipment_type)
    group_ids = list(alike.values_list("pk", flat=True)) if group.equipment_type else [group.pk]
    own = Notification.objects.filter(facility=notification.facility_id)

    def latest(notes: QuerySet[Notification]) -> QuerySet[Notification]:
        ids = notes.order_by("-date").values("pk")[:LOOKED_THROUGH]
        # The sum keeps the database from reading every notification of these groups.
        found = Notification.objects.alias(group=F("tag__group") + 0).filter(pk__in=ids, group__in=group_ids)
        return found.exclude(pk=notification.pk).order_by("-date")

    pools = [latest(own.exclude(classification=""))]
    # Its kind may be too rare to be among the very latest.
    reading = read(notification.text, group.equipment_type)
    if notification.failure_mode:
        pools.append(pools[0].filter(failure_mode=notification.failure_mode))
    if reading.classification:
        pools.append(latest(own.filter(classification=reading.classification)))
    scores = {}
    for pool in pools:
        for pk, text, coded in pool.values_list("pk", "text", "failure_mode")[:COMPARED]:
            scores[pk] = likeness(notification.text, text)
            if coded and coded == notification.failure_mode:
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
