from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any, NotRequired, TypedDict

from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from sis_core.api import fields, filters
from sis_core.api.fields import Name, NoValues, RecordSerializer, Strict, Versioned
from sis_core.api.operations import operation
from sis_core.api.resources import Editable, FacilityList
from sis_core.models import Role
from sis_core.services.writing import Writer
from sis_core.web.forms import not_in_future
from sis_events import selectors
from sis_events.api.operations import BY_EQUIPMENT
from sis_events.models import ModeRule, Notification
from sis_events.pointers import pointers_for
from sis_events.services import reviewing
from sis_events.services.recording import save_notification
from sis_events.suggestions.advising import Adviser, is_presumed
from sis_events.suggestions.phrases import quoted
from sis_events.suggestions.replaying import HitRate
from sis_events.suggestions.weighing import Advice
from sis_events.vocabulary import FAILURE_MODES, Classification, Detection, Effect

MOST_REVIEWS = 1000
# Entered with the notification, and from its review on a part of that.
OBSERVED = ("detection", "failure_mode")


class Usual:
    """Takes only the known words, as the pages do: one's own would count as no known method or mode.

    An imported one may stay.
    """

    requires_context = True

    def __init__(self, known: Collection[str]) -> None:
        self.known = known

    def __call__(self, value: str, field: Any) -> None:
        stored = getattr(field.context.get("record"), field.field_name, "")
        if value != stored and value not in self.known and value.upper() not in self.known:
            raise serializers.ValidationError(f"Expected one of: {', '.join(self.known)}.")


USUAL: dict[str, Callable[..., None]] = {
    "detection": Usual(Detection.values),
    "failure_mode": Usual(list(FAILURE_MODES)),
}


class NotificationSerializer(RecordSerializer):
    renamed = {"name": "notification"}
    checks = {"date": not_in_future, "repaired": not_in_future} | USUAL

    reviewed_by = fields.username(source="reviewed_by.username")
    classification = serializers.ChoiceField(
        Classification.values, allow_blank=True, read_only=True, help_text="Empty: not reviewed."
    )
    cause = serializers.CharField(read_only=True, help_text="`random`, `systematic`, or empty.")

    class Meta:
        model = Notification
        read_only_fields = [
            *(name for name in Notification.REVIEW_FIELDS if name not in (*OBSERVED, "classification", "cause")),
            *("reviewed_at", "source_change"),
        ]
        extra_kwargs = {
            "name": {"required": False, "help_text": "From the maintenance system. Without it, one is made."},
            "detection": {"help_text": f"Such as {', '.join(Detection.values)}."},
            "failure_mode": {"help_text": "A code such as FTC."},
        }


class _ReviewColumns(RecordSerializer):
    checks = USUAL

    class Meta:
        model = Notification


class Review(Versioned):
    same_event_as = Name(Notification, required=False, allow_null=True, help_text="The number of a DU notification.")
    why = fields.why(required=False, about="Needed to change an earlier review.")

    def get_fields(self) -> dict[str, fields.AnyField]:
        columns = fields.writable_fields(_ReviewColumns, optional=True)
        return {name: columns[name] for name in Notification.REVIEW_FIELDS} | super().get_fields()


class OneOfManyReviews(Strict):
    notification = Name(Notification)
    classification = serializers.ChoiceField(Classification.values)
    version = serializers.IntegerField(min_value=0)


class ManyReviews(Strict):
    reviews = serializers.ListField(child=OneOfManyReviews(), min_length=1, max_length=MOST_REVIEWS)
    why = fields.why(required=False, about="Needed to change an earlier review.")


class ReviewValues(TypedDict):
    """Any of `Notification.REVIEW_FIELDS` come with these, and are passed on."""

    why: str
    same_event_as: NotRequired[Notification | None]


class _OneReviewValues(TypedDict):
    notification: Notification
    classification: str
    version: int


class ManyReviewsValues(TypedDict):
    reviews: list[_OneReviewValues]
    why: str


class Reviewed(serializers.Serializer[Any]):
    reviewed = serializers.IntegerField()


class Suggested(serializers.Serializer[Any]):
    classification = serializers.ChoiceField(Classification.values, allow_blank=True, help_text="Empty: none.")
    reason = serializers.CharField()
    failure_mode = serializers.CharField(allow_blank=True)
    detection = serializers.CharField(allow_blank=True)
    based_on = serializers.CharField(allow_blank=True, help_text="`code`, `phrases` or `reviews`.")
    words = serializers.ListField(
        child=serializers.CharField(), help_text="Those that it went by or, without a class, that left it in doubt."
    )
    presumed = serializers.BooleanField(help_text="Whether it counts until it is reviewed, which only a code does.")


class SuggestedData(TypedDict):
    classification: str
    reason: str
    failure_mode: str
    detection: str
    based_on: str
    words: list[str]
    presumed: bool


def _suggested(note: Notification, advice: Advice) -> SuggestedData:
    return {
        "classification": advice.classification,
        "reason": advice.reason,
        "failure_mode": advice.failure_mode if advice.classification else "",
        "detection": advice.detection if advice.classification else "",
        "based_on": advice.source if advice.classification else "",
        "words": quoted(note.text, advice.spans),
        "presumed": is_presumed(note, advice),
    }


class SuggestionHitRate(serializers.Serializer[Any]):
    judged = serializers.IntegerField(help_text="The latest reviews, each judged by its text and by earlier reviews.")
    suggested = serializers.IntegerField(help_text="Those of them that would have had a suggestion.")
    right = serializers.IntegerField()
    du_failures = serializers.IntegerField()
    du_missed = serializers.IntegerField(help_text="DU failures that were called something else.")
    accepted = serializers.IntegerField(help_text="Reviews that took the suggestion unchanged, which flatter it.")
    suggested_otherwise = serializers.IntegerField(help_text="`suggested` without those.")
    right_otherwise = serializers.IntegerField(help_text="`right` without those.")


class RelatedFailure(serializers.Serializer[Any]):
    notification = NotificationSerializer()
    why = serializers.CharField()


class ReviewAdvice(Suggested):
    similar = NotificationSerializer(many=True, help_text="Reviewed earlier, on the same type of equipment.")
    related = RelatedFailure(many=True, help_text="DU failures that it may repeat, or share a cause with.")
    duplicates = NotificationSerializer(many=True, help_text="Alike, on the same tag within a week.")
    common_cause = NotificationSerializer(many=True, help_text="Alike and likely DU, in its group within 30 days.")
    hit_rate = SuggestionHitRate(allow_null=True, help_text="Null until the facility has reviews.")


class ReviewAdviceData(SuggestedData):
    similar: list[Notification]
    related: list[selectors.Related]
    duplicates: list[Notification]
    common_cause: list[Notification]
    hit_rate: HitRate | None


class Notifications(Editable):
    address = "notifications"
    model = Notification
    serializer = NotificationSerializer
    related = ["tag", "reviewed_by"]
    filter_by = ["name", "tag", "date", "repaired", "classification", *OBSERVED, "failure_event"]
    more_filters = BY_EQUIPMENT | {
        "reviewed": filters.flag("Whether it has a class.", ~Q(classification="")),
        "source_changed": filters.flag("Whether its source changed after the review.", ~Q(source_change="")),
    }
    search_in = ["key", "tag__key", "text"]

    def save(
        self, writer: Writer, record: Notification, values: dict[str, object], version: int | None
    ) -> Notification:
        if record.classification and (taken := [name for name in OBSERVED if name in values]):
            raise ValidationError(dict.fromkeys(taken, "It is part of the review now. Change it there."))
        return save_notification(writer, record, values, version)

    @operation("get", "suggestion/", returns=ReviewAdvice)
    def suggestion(self, note: Notification, given: NoValues) -> ReviewAdviceData:
        """Read the suggested class, with its reason and similar notifications"""
        advice = Adviser(self.facility).advise(note)
        pointers = pointers_for([note], {note.pk: advice})[note.pk]
        return {
            **_suggested(note, advice),
            "similar": selectors.similar_earlier(note),
            "related": selectors.possibly_related(note),
            "duplicates": pointers.duplicates,
            "common_cause": pointers.common_cause,
            "hit_rate": selectors.hit_rate(self.facility),
        }

    @operation("post", "review/", body=Review, versioned=True)
    def review(self, note: Notification, given: ReviewValues) -> Notification:
        """Review a notification

        No import or upsert overwrites this. Fields that you leave out stay as they are.
        """
        with self.writing(given["why"]) as writer:
            reviewed = reviewing.review(writer, note, given, self.version, given.get("same_event_as"))
            return self.again(reviewed)

    @operation("post", "review/", on_record=False, body=ManyReviews, returns=Reviewed)
    def review_many(self, given: ManyReviewsValues) -> dict[str, int]:
        """Give many notifications their class, all or nothing"""
        problems: dict[str, ValidationError] = {}
        with self.writing(given["why"]) as writer:
            for index, each in enumerate(given["reviews"]):
                writer.reason = given["why"]  # the default of one review is no reason for reclassifying the next
                try:
                    reviewing.review(writer, each["notification"], each, each["version"])
                except ValidationError as error:
                    problems[f"reviews[{index}]"] = ValidationError(error.messages)
            if problems:
                raise ValidationError(problems)
        return {"reviewed": len(given["reviews"])}


class WaitingNotificationSerializer(NotificationSerializer):
    highest_sil = serializers.IntegerField(source="sil", help_text="Of the SIFs that its tag is in; 0 for none.")
    suggestion = serializers.SerializerMethodField()

    @extend_schema_field(Suggested)
    def get_suggestion(self, note: Notification) -> SuggestedData:
        return _suggested(note, self._advice[note.pk])

    @cached_property
    def _advice(self) -> dict[int, Advice]:
        """Gives the suggestions for the whole page of the list."""
        return self.context["view"].adviser.advise_all(self.parent.instance)


class ReviewQueue(FacilityList):
    address = "review-queue"
    topic = "Notifications"
    model = Notification
    serializer = WaitingNotificationSerializer
    nouns = ("", "notifications that await review, the most urgent first")
    filter_by = ["tag", "date"]
    more_filters = BY_EQUIPMENT
    search_in = Notifications.search_in

    @cached_property
    def adviser(self) -> Adviser:
        return Adviser(self.facility)

    def rows(self) -> QuerySet[Notification]:
        return selectors.review_queue(self.facility, self.adviser.rules).select_related("tag", "reviewed_by")


class ModeRuleSerializer(RecordSerializer):
    class Meta:
        model = ModeRule


class RuleSetting(Strict):
    equipment_type = serializers.CharField(max_length=100, allow_blank=True, default="")
    failure_mode = serializers.CharField(max_length=100)
    effect = serializers.ChoiceField(Effect.values)
    why = fields.why()


class RuleValues(TypedDict):
    equipment_type: str
    failure_mode: str
    effect: str
    why: str


class ModeRules(FacilityList):
    address = "mode-rules"
    topic = "Notifications"
    model = ModeRule
    serializer = ModeRuleSerializer
    filter_by = ["equipment_type", "failure_mode", "effect"]

    @operation("post", on_record=False, body=RuleSetting, returns=None, status=204, role=Role.RESPONSIBLE)
    def set_rule(self, given: RuleValues) -> None:
        """Set a rule for suggested classes

        Only departures from the default rules are stored and listed.
        """
        with self.writing(given["why"]) as writer:
            reviewing.set_rule(writer, given["equipment_type"], given["failure_mode"], given["effect"])
