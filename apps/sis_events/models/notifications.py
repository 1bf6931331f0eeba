from django.db import models

from sis_core.models import NamedRecord, Record, Role, natural_key
from sis_events.models.fields import ends_too_early, time_of_day
from sis_events.vocabulary import Cause, Classification, Effect
from sis_register.models import Tag
from sis_register.models.fields import day, optional_day


class Notification(NamedRecord):
    """A reported failure or finding. It counts once it has a classification."""

    page = "notification"
    event_of = "tag_id"
    # A correction factor below 1 rests on these four.
    EVIDENCE_FIELDS = ("cause_description", "measure_effect", "measure_implementation", "measure_follow_up")
    REVIEW_FIELDS = (
        "classification",
        "detection",
        "failure_mode",
        "cause",
        "failure_event",
        "measure",
        "correction_factor",
        *EVIDENCE_FIELDS,
    )

    name = models.CharField("notification number", max_length=100)
    tag = models.ForeignKey(Tag, models.PROTECT, related_name="notifications")
    date = day("date found")
    text = models.TextField(blank=True, max_length=32_000)
    repaired = optional_day("repaired on", "Empty: a dangerous failure keeps the tag down until its next passed test.")
    compensating_measure = models.TextField(blank=True, max_length=5000, help_text="What protects until the repair.")
    time = time_of_day("found at")
    repaired_time = time_of_day("repaired at")

    classification = models.CharField("class", max_length=20, choices=Classification, blank=True)
    detection = models.CharField("detection method", max_length=100, blank=True)
    failure_mode = models.CharField(max_length=100, blank=True)
    cause = models.CharField("kind of cause", max_length=20, choices=Cause, blank=True)
    failure_event = models.CharField(
        max_length=200, blank=True, help_text="Repeats and common causes that share this name count once."
    )
    measure = models.TextField("mitigating measure", blank=True, max_length=5000)
    correction_factor = models.FloatField(
        default=1, choices=[(1.0, "1: counts in full"), (0.5, "0.5: cause much reduced"), (0.0, "0: cause removed")]
    )
    cause_description = models.TextField("the cause", blank=True, max_length=5000)
    measure_effect = models.TextField("the measure's effect on it", blank=True, max_length=5000)
    measure_implementation = models.TextField("how the measure was implemented", blank=True, max_length=5000)
    measure_follow_up = models.TextField("how it is followed up", blank=True, max_length=5000)

    # Set only by a review made in the product, which an import never overwrites.
    reviewed_by = models.ForeignKey("sis_core.User", models.PROTECT, null=True, blank=True, related_name="+")
    reviewed_at = models.DateTimeField(null=True, blank=True)
    # What a later import said that the review did not see; the next review clears it.
    source_change = models.TextField("change in the source", blank=True)
    # The review columns as the source last gave them, to tell a changed source from a changed review.
    source_values = models.JSONField(default=dict, blank=True, editable=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["facility", "key"], name="notification_number")]
        indexes = [
            models.Index(fields=["facility", "date"]),
            models.Index(fields=["facility", "classification", "date"]),
            models.Index(fields=["facility"], condition=~models.Q(source_change=""), name="source_changed"),
        ]

    def derive(self) -> None:
        super().derive()
        self.failure_mode = self.failure_mode.upper()
        if self.repaired is None:
            self.repaired_time = None

    def problems(self) -> dict[str, str]:
        if self.repaired and self.repaired < self.date:
            return {"repaired": f"Expected the day it was found, {self.date}, or a later one."}
        if ends_too_early(self.date, self.time, self.repaired, self.repaired_time):
            return {"repaired_time": "Expected the time at which it was found, or a later one."}
        return {}


class ModeRule(Record):
    """Where a facility departs from the default rules for suggested classes."""

    write_role = Role.RESPONSIBLE
    key_fields = ("equipment_type", "failure_mode")

    equipment_type = models.CharField(max_length=400, blank=True)
    failure_mode = models.CharField(max_length=100)
    effect = models.CharField(max_length=20, choices=Effect)

    class Meta:
        verbose_name = "classification rule"
        constraints = [
            models.UniqueConstraint(fields=["facility", "equipment_type", "failure_mode"], name="one_rule_per_mode")
        ]

    def __str__(self) -> str:
        return f"{self.failure_mode} on {self.equipment_type or 'equipment without a type'}"

    def derive(self) -> None:
        self.equipment_type = natural_key(self.equipment_type)
        self.failure_mode = self.failure_mode.upper()
