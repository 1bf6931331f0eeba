"""Keeps a facility's model, its hit rate and the order of its queue up to date. A job does this."""

import hashlib
from collections.abc import Callable
from itertools import islice

from django.db import transaction
from django.db.models import Count, F, Max, QuerySet, Sum
from django.db.models.functions import Coalesce, Left
from django.utils import timezone

from sis_core.models import Facility
from sis_events import selectors
from sis_events.models import Learning, Notification, Ranking
from sis_events.suggestions import Rules
from sis_events.suggestions.advising import Adviser, place_of
from sis_events.suggestions.phrases import MOST_READ
from sis_events.suggestions.replaying import MOST_JUDGED, History, Review
from sis_reliability.version import __version__

Progress = Callable[[float, str], None]
RANKED_AT_ONCE = 500
CHARACTERS_LOADED = 50_000_000


def refresh(facility: Facility, progress: Progress = lambda share, doing: None) -> None:
    """Learns again if a review or a rule has changed, and ranks what waits."""
    revision = Facility.objects.values_list("revision", flat=True).get(pk=facility.pk)
    rules = Rules(facility)
    _rank(facility, selectors.unranked(facility), progress)  # first, since the operator waits for this
    reviewed = Notification.objects.filter(facility=facility).exclude(classification="")
    state = reviewed.aggregate(count=Count("pk"), ids=Sum("pk"), versions=Sum("version"), last=Max("reviewed_at"))
    own_rules = sorted((pk, name, sorted(rules.own_effects(name).items())) for pk, name in rules.types.items())
    fingerprint = hashlib.sha256(repr((state, own_rules, __version__)).encode()).hexdigest()
    stored = Learning.objects.filter(facility=facility)
    if not stored.filter(fingerprint=fingerprint).exists():
        progress(0, "Reading the reviews")
        history = History(_reviews(reviewed, state["count"], rules))
        hit_rate = history.hit_rate(lambda share: progress(share, "Measuring the hit rate"))
        progress(0, "Learning")
        model = history.learn()
        learnt = {
            "software_version": __version__,
            "learnt_at": timezone.now(),
            "reviews": len(history.reviews),
            "hit_rate": hit_rate,
            "weights": model.to_bytes() if model else b"",
        }
        # The fingerprint follows only once the queue is ranked, so a job that is cut short is done again.
        Learning.objects.update_or_create(learnt, learnt | {"revision": 0}, facility=facility)
        _rank(facility, selectors.awaiting_review(facility), progress)
    waiting = selectors.awaiting_review(facility)
    Ranking.objects.filter(notification__facility=facility).exclude(notification__in=waiting).delete()
    stored.update(revision=revision, fingerprint=fingerprint)


def _reviews(reviewed: QuerySet[Notification], count: int, rules: Rules) -> list[Review]:
    """Gives the reviews that have a text, the earliest first. Those of one import go by their dates."""
    in_order = reviewed.exclude(text="").order_by(Coalesce("reviewed_at", F("created_in__at")), "date", "pk")
    ids = list(in_order.values_list("pk", flat=True))
    longest = min(CHARACTERS_LOADED // max(count, 1), MOST_READ + 1)
    found = {}
    # Those that are judged are read as far as a suggestion reads.
    for rows, length in ((reviewed, longest), (reviewed.filter(pk__in=ids[-MOST_JUDGED:]), MOST_READ + 1)):
        fields = ("tag__group", "classification", "failure_mode", "detection", "acceptance__classification")
        values = rows.values_list("pk", Left("text", length), *fields)
        for pk, text, group, label, mode, detection, accepted in values.iterator(chunk_size=5000):
            found[pk] = Review(text, rules.types.get(group, ""), label, mode, detection, accepted == label)
    return [found[pk] for pk in ids if pk in found]


def _rank(facility: Facility, waiting: QuerySet[Notification], progress: Progress) -> None:
    ids = list(waiting.values_list("pk", flat=True))
    adviser = Adviser(facility)
    remaining = iter(ids)
    done = 0
    while batch := list(islice(remaining, RANKED_AT_ONCE)):
        progress(done / len(ids), "Ranking the queue")
        done += len(batch)
        notes = Notification.objects.filter(pk__in=batch, tag__group__in=adviser.rules.types).select_related("tag")
        advice = adviser.advise_all(notes)
        stored = set(Ranking.objects.filter(notification__in=batch).values_list("notification", *_RANKED))
        wanted = {(note.pk, note.version, *place_of(note, advice[note.pk])) for note in notes}
        if changed := wanted - stored:
            _store(changed)


_RANKED = ["version", "urgency", "alike"]


@transaction.atomic
def _store(places: set[tuple[int, int, int, str]]) -> None:
    still_there = Notification.objects.filter(pk__in=[pk for pk, *_ in places]).values_list("pk", flat=True)
    kept = set(still_there)
    rankings = [
        Ranking(notification_id=pk, version=version, urgency=urgency, alike=alike)
        for pk, version, urgency, alike in sorted(places)
        if pk in kept
    ]
    Ranking.objects.bulk_create(rankings, update_conflicts=True, unique_fields=["notification"], update_fields=_RANKED)
