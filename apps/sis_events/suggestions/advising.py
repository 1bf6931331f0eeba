"""The suggestion for a stored notification: its coded failure mode first, then its text."""

from collections.abc import Iterable
from datetime import datetime
from functools import cached_property, lru_cache
from typing import NamedTuple

from sis_core.models import Facility, natural_key
from sis_events.models import Learning, Notification, TestRecord
from sis_events.suggestions.codes import Rules
from sis_events.suggestions.model import Model
from sis_events.suggestions.phrases import read
from sis_events.suggestions.weighing import BY_CODE, Advice, weigh
from sis_events.suggestions.words import gist
from sis_events.vocabulary import DANGEROUS, FAILURE_MODES, Classification, Detection, Effect, Urgency
from sis_reliability.version import __version__

_SAYS_NOTHING = ("", "OTH", "UNK")  # as failure modes
_CLASS_OF = {
    Effect.SAFE: Classification.SAFE.value,
    Effect.DEGRADED: Classification.DEGRADED.value,
    Effect.NON_CRITICAL: Classification.NON_CRITICAL.value,
}


class Place(NamedTuple):
    """Where a notification stands in the queue."""

    urgency: int
    alike: str  # alike texts sort next to each other by this


class Adviser:
    """Suggests for one facility, from its own rules and reviews and no other's."""

    def __init__(self, facility: Facility, rules: Rules | None = None) -> None:
        self.facility = facility
        self.rules = rules or Rules(facility)

    @cached_property
    def model(self) -> Model | None:
        current = Learning.objects.filter(facility=self.facility, software_version=__version__)
        learnt_at = current.values_list("learnt_at", flat=True).first()
        return _stored_model(self.facility.pk, learnt_at) if learnt_at else None

    def advise(self, note: Notification) -> Advice:
        return self.advise_all([note])[note.pk]

    def advise_all(self, notes: Iterable[Notification]) -> dict[int, Advice]:
        """Gives the suggestions by id. The notifications should come with their tags."""
        notes = list(notes)
        tests = TestRecord.objects.filter(tag__in={note.tag_id for note in notes}, result=TestRecord.Result.FAIL)
        failed = set()
        for tag, day, number in tests.values_list("tag", "date", "explained_by"):
            failed |= {(tag, day), (tag, natural_key(number))}
        advice = {}
        for note in notes:
            advice[note.pk] = self._advise(note)
            # Accepting it would explain the failed test away.
            explains_test = (note.tag_id, note.date) in failed or (note.tag_id, note.key) in failed
            if explains_test and advice[note.pk].classification not in ("", Classification.DU):
                is_presumed = advice[note.pk].source == BY_CODE and advice[note.pk].danger
                if not is_presumed:
                    reason = "It belongs to a failed test, so only a person can say that it is no DU failure."
                    advice[note.pk] = Advice(reason=reason, danger=True)
        return advice

    def _advise(self, note: Notification) -> Advice:
        mode = note.failure_mode
        coded = self.rules.suggest(note)
        is_dangerous = coded.classification in DANGEROUS
        by_code = Advice(str(coded.classification), mode, note.detection, coded.reason, BY_CODE, (), is_dangerous)
        if is_dangerous:
            return by_code
        equipment_type = self.rules.types[note.tag.group_id]
        own = self.rules.own_effects(equipment_type)
        by_text = _under_own_rules(weigh(note.text, equipment_type, note.detection, self.model), own, note.detection)
        by_text = by_text._replace(detection=note.detection or by_text.detection)
        if mode in _SAYS_NOTHING and not coded.classification:
            return by_text
        if by_text.classification in DANGEROUS:
            return by_text._replace(reason=f"{by_text.reason} It is coded {mode}.", failure_mode=mode)
        if coded.classification and by_text.danger:
            reason = f"It is coded {mode}, but the text may speak of a dangerous failure."
            return Advice(reason=reason, spans=by_text.spans, danger=True)
        if coded.classification:
            return by_code
        # No rule covers the code on this type, but its meaning can be read as a text.
        meaning = "" if mode in own else FAILURE_MODES.get(mode, "")
        if (classification := read(meaning, equipment_type, note.detection).classification) in DANGEROUS:
            reason = f"It is coded {mode} ({meaning.lower()}), which no rule covers, but which sounds dangerous here."
            return by_text._replace(classification=classification, failure_mode=mode, reason=reason, danger=True)
        if mode in FAILURE_MODES or mode in own or not by_text.classification:
            return Advice(reason=coded.reason, danger=by_text.danger)
        return by_text._replace(failure_mode=mode)


def is_presumed(note: Notification, advice: Advice) -> bool:
    """Says whether its coded failure mode makes it count as a dangerous failure until it is reviewed."""
    return advice.source == BY_CODE and advice.classification in DANGEROUS and not note.classification


def place_of(note: Notification, advice: Advice) -> Place:
    if advice.classification == Classification.DU:
        urgency = Urgency.DU
    elif advice.danger:
        urgency = Urgency.DANGEROUS
    else:
        urgency = Urgency.HARMLESS if advice.classification else Urgency.UNKNOWN
    mode = advice.failure_mode if advice.classification else ""
    return Place(urgency.value, " ".join([advice.classification, mode[:3], *gist(note.text)])[:200])


def _under_own_rules(advice: Advice, own: dict[str, Effect], detection: str) -> Advice:
    """Applies the facility's rule for the mode that the text speaks of, if it has one."""
    effect = own.get(advice.failure_mode)
    if effect is None or (effect == Effect.DANGEROUS and advice.classification in DANGEROUS):
        return advice
    reason = f"The text speaks of {advice.failure_mode}, for which this facility has a rule: {effect.label.lower()}."
    if effect == Effect.DANGEROUS:
        found = Classification.DD if detection == Detection.DIAGNOSTICS else Classification.DU
        return advice._replace(classification=found.value, reason=reason, danger=True)
    if advice.danger or not advice.classification or effect not in _CLASS_OF:
        return Advice(reason=reason, spans=advice.spans, danger=advice.danger)
    return advice._replace(classification=_CLASS_OF[effect], reason=reason)


@lru_cache(maxsize=8)
def _stored_model(facility_id: int, learnt_at: datetime) -> Model | None:
    data = Learning.objects.filter(facility=facility_id).values_list("weights", flat=True).first()
    return Model.from_bytes(bytes(data)) if data else None
