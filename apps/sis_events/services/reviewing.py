"""Classifying notifications."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import prefetch_related_objects
from django.utils import timezone

from sis_core.models import natural_key
from sis_core.services.writing import Writer
from sis_events.models import Acceptance, ModeRule, Notification
from sis_events.suggestions import default_effects
from sis_events.suggestions.advising import Adviser
from sis_events.suggestions.weighing import Advice
from sis_events.vocabulary import Cause, Classification

# Changing one of these changes how an earlier review counts.
_COUNTING = ("classification", "correction_factor", "failure_event", "detection")


class _FirstReviews:
    """Notes which of an act's first reviews gave the class that was suggested, since those flatter the hit rate."""

    turn = 0

    def __init__(self, writer: Writer) -> None:
        self._facility = writer.facility
        self._classes: dict[Notification, str] = {}  # each as it was before its review

    def add(self, before: Notification, classification: str) -> None:
        self._classes[before] = classification

    def finish(self) -> None:
        notes = list(self._classes)
        prefetch_related_objects(notes, "tag")
        advice = Adviser(self._facility).advise_all(notes)
        accepted = [
            Acceptance(notification=note, classification=classification)
            for note, classification in self._classes.items()
            if advice[note.pk].classification == classification
        ]
        Acceptance.objects.bulk_create(accepted, ignore_conflicts=True)


def review(
    writer: Writer,
    notification: Notification,
    values: Mapping[str, object],
    version: int | None = None,
    same_event_as: Notification | None = None,
) -> Notification:
    """Records a review: any of `Notification.REVIEW_FIELDS`. To change an earlier one, the writer needs a reason."""
    stored = writer.current(notification, version)
    new = {name: values.get(name, getattr(stored, name)) for name in Notification.REVIEW_FIELDS}
    other = writer.current(same_event_as) if same_event_as else None
    if other:
        new["failure_event"] = other.failure_event or new["failure_event"] or other.name
    problems = _problems(new)
    if other and not new["classification"] == other.classification == Classification.DU:
        problems["same_event_as"] = "Only DU failures are linked into one failure event."
    counts_otherwise = any(new[name] != getattr(stored, name) for name in _COUNTING)
    if stored.classification and counts_otherwise and not writer.reason:
        problems["why"] = f"It was reviewed as {stored.classification} before. Give the reason for the change."
    if problems:
        raise ValidationError(problems)

    writer.reason = writer.reason or "Reviewed"
    stamp = {"reviewed_by": writer.user, "reviewed_at": timezone.now()}
    if writer.user and not stored.classification:
        writer.closing_step(_FirstReviews).add(stored, str(new["classification"]))
    if other and not other.failure_event:
        writer.update(other, {"failure_event": new["failure_event"], **stamp})
    return writer.update(stored, {**new, **stamp, "source_change": ""})


def accepted_values(notification: Notification, advice: Advice) -> dict[str, str]:
    """Gives the review that accepts a suggestion. A mode or a method that is on record stays."""
    return {
        "classification": advice.classification,
        "failure_mode": notification.failure_mode or advice.failure_mode,
        "detection": notification.detection or advice.detection,
    }


def _problems(values: Mapping[str, Any]) -> dict[str, str]:
    if not values["classification"]:
        return {"classification": "Choose a class."}
    if values["correction_factor"] is None or values["correction_factor"] >= 1:
        return {}
    if values["classification"] != Classification.DU:
        return {"correction_factor": "Only a DU failure takes a correction factor."}
    problems = {
        name: "A correction factor below 1 needs this written down."
        for name in Notification.EVIDENCE_FIELDS
        if not values[name].strip()
    }
    if values["cause"] != Cause.SYSTEMATIC:
        problems["cause"] = "A correction factor below 1 is for a measure against a systematic cause."
    return problems


def set_rule(writer: Writer, equipment_type: str, failure_mode: str, effect: str) -> None:
    """Sets what a failure mode does to an equipment type. Only departures from the defaults are stored."""
    key = {"equipment_type": natural_key(equipment_type), "failure_mode": failure_mode.upper()}
    stored = ModeRule.objects.filter(facility=writer.facility, **key).first()
    if effect == default_effects(equipment_type).get(key["failure_mode"], "unknown"):
        if stored:
            writer.delete(stored)
    elif stored:
        writer.update(stored, {"effect": effect})
    else:
        writer.create(ModeRule(effect=effect, **key))
