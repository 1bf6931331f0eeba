from typing import Any, ClassVar

from django.db import models

from sis_core import clock
from sis_core.models import Record, Role
from sis_core.validators import Within
from sis_events.models.fields import ends_too_early, number_in_day, short_text, time_of_day
from sis_events.vocabulary import says_failed
from sis_register.models import Modification, Sif, Tag
from sis_register.models.equipment import TRAVEL_SECONDS
from sis_register.models.fields import day, optional_day, optional_number
from sis_register.past import Past

ALLOWED_HOURS = Within(0.01, 87_600, "a number of hours from 0.01 to 87,600")


class DayEvent(Record):
    """An event of which one day can have several. Their times put them in order, and else their numbers do."""

    # The fields that those of one day share, with the date last.
    day_fields: ClassVar[tuple[str, ...]] = ()
    time_field: ClassVar[str] = "time"

    number_in_day: Any

    class Meta:
        abstract = True

    def differs_from(self, other: Any) -> bool:
        """Says whether it is plainly not the other one of its day, though no time tells them apart."""
        raise NotImplementedError


class TestRecord(DayEvent):
    __test__ = False  # not for pytest
    day_fields = ("tag", "kind", "date")
    key_fields = (*day_fields, "number_in_day", "result", "time")
    page = "test"
    event_of = "tag_id"

    class Kind(models.TextChoices):
        PROOF = "proof", "Proof test"
        PARTIAL = "partial", "Partial test"

    class Result(models.TextChoices):
        PASS = "pass", "Passed"
        FAIL = "fail", "Failed"

    # The first two indexes below lead with these, and a million rows make each further index costly.
    facility = models.ForeignKey("sis_core.Facility", models.PROTECT, related_name="+", editable=False, db_index=False)
    tag = models.ForeignKey(Tag, models.PROTECT, related_name="tests", db_index=False)
    date = day("date")
    kind = models.CharField(max_length=10, choices=Kind, default=Kind.PROOF)
    result = models.CharField(max_length=4, choices=Result)
    note = models.TextField(blank=True, max_length=5000)
    credited = models.BooleanField("credited activation", default=False)
    # A number and not a reference, so that it may be imported before its notification. One that names none of the
    # tag's notifications explains nothing.
    explained_by = models.CharField(
        "explained by notification", max_length=100, blank=True, help_text="For a failed test: the number."
    )
    time = time_of_day()
    number_in_day = number_in_day()
    tester = short_text("tester")
    work_order = short_text("work order")
    as_found = short_text("as found", "A reading, or in words. “Fail” makes it a failed test.")
    as_left = short_text("as left", "On a failed test, “pass” says that it passed again after its repair.")
    travel_seconds = optional_number(
        "travel time (seconds)", TRAVEL_SECONDS, "As found. Above the tag's limit, it fails."
    )
    typing_error = models.BooleanField(
        "the failure was a typing error",
        default=False,
        db_default=False,
        help_text="Only then does a failed test become a passed one. A pass after a repair is a test of its own.",
    )
    # The limit that its travel time passed. The tag's may have changed since.
    exceeded_seconds = models.FloatField(null=True, blank=True, editable=False)

    class Meta:
        verbose_name = "test"
        indexes = [
            models.Index(fields=["tag", "kind", "date"], name="tests_of_tag"),
            # It holds all that the list filters by, so that counting reads no rows.
            models.Index(fields=["facility", "date", "tag", "kind", "result"]),
            models.Index(fields=["facility"], condition=models.Q(result="fail"), name="failed_tests"),
            models.Index(fields=["facility"], condition=models.Q(time__isnull=False), name="timed_tests"),
            models.Index(fields=["facility"], condition=models.Q(travel_seconds__isnull=False), name="measured_tests"),
        ]

    def __str__(self) -> str:
        return f"{self.tag}, {self.kind}, {self.when}"

    @property
    def when(self) -> str:
        return clock.moment_text(self.date, self.time)

    def differs_from(self, other: "TestRecord") -> bool:
        return self.result != other.result

    def derive(self) -> None:
        """Makes it a failed test if what was measured says so."""
        if self.travel_seconds is not None:
            limit = Tag.objects.filter(pk=self.tag_id).values_list("max_travel_seconds", flat=True).first()
            past = Past(Modification.objects.filter(tag=self.tag_id, column="max_travel_seconds"))
            limit = past.value("tag", self.tag_id, "max_travel_seconds", self.date, limit)
            if limit is not None and self.travel_seconds > limit:
                self.result = self.Result.FAIL
                self.exceeded_seconds = limit
        if says_failed(self.as_found) or says_failed(self.as_left):
            self.result = self.Result.FAIL
        if self.result == self.Result.FAIL:
            self.typing_error = False
        if self.result == self.Result.PASS or (self.travel_seconds or 0) <= (self.exceeded_seconds or 0):
            self.exceeded_seconds = None


class Bypass(DayEvent):
    day_fields = ("tag", "start")
    key_fields = (*day_fields, "number_in_day", "start_time")
    time_field = "start_time"
    page = "bypass"
    event_of = "tag_id"

    tag = models.ForeignKey(Tag, models.PROTECT, related_name="bypasses")
    start = day("set on")
    end = optional_day("removed on", "Empty while it is in place.")
    reason = models.TextField(blank=True, max_length=5000)
    compensating_measure = models.TextField(blank=True, max_length=5000, help_text="What protects meanwhile.")
    start_time = time_of_day("set at")
    end_time = time_of_day("removed at")
    number_in_day = number_in_day()
    allowed_hours = optional_number("allowed time (hours)", ALLOWED_HOURS, "By its permit. An overrun is reported.")
    approved_by = short_text("approved by")

    class Meta:
        verbose_name_plural = "bypasses"

    def __str__(self) -> str:
        return f"{self.tag} from {clock.moment_text(self.start, self.start_time)}"

    def differs_from(self, other: "Bypass") -> bool:
        one_is_over = self.start in (self.end, other.end)
        return one_is_over and (self.end, self.reason) != (other.end, other.reason)

    def derive(self) -> None:
        if self.end is None:
            self.end_time = None

    def problems(self) -> dict[str, str]:
        if self.end and self.end < self.start:
            return {"end": f"Expected the day it was set, {self.start}, or a later one."}
        if ends_too_early(self.start, self.start_time, self.end, self.end_time):
            return {"end_time": "Expected the time at which it was set, or a later one."}
        return {}


class Demand(DayEvent):
    """An activation of a SIF."""

    day_fields = ("sif", "kind", "date")
    key_fields = (*day_fields, "number_in_day", "time")
    page = "demand"

    class Kind(models.TextChoices):
        REAL = "real", "Real demand"
        SPURIOUS = "spurious", "Spurious trip"
        PLANNED = "planned", "Planned activation"

    sif = models.ForeignKey(Sif, models.PROTECT, related_name="demands", verbose_name="SIF")
    date = day("date")
    kind = models.CharField(max_length=10, choices=Kind)
    outcome = models.TextField(blank=True, max_length=5000)
    time = time_of_day()
    number_in_day = number_in_day()

    def __str__(self) -> str:
        return f"{self.sif}, {self.kind}, {clock.moment_text(self.date, self.time)}"

    def differs_from(self, other: "Demand") -> bool:
        return bool(self.outcome) and self.outcome != other.outcome


class Standby(Record):
    """A spell in which a tag was out of service or in passive standby, and so gathered no operating time."""

    write_role = Role.RESPONSIBLE
    key_fields = ("tag", "start")
    page = "standby"
    event_of = "tag_id"

    tag = models.ForeignKey(Tag, models.PROTECT, related_name="standbys")
    start = day("first day out")
    end = optional_day("first day back", "Empty while it lasts.")
    reason = models.TextField(blank=True, max_length=5000)

    class Meta:
        verbose_name = "standby spell"
        constraints = [models.UniqueConstraint(fields=["tag", "start"], name="one_standby_per_day")]

    def __str__(self) -> str:
        return f"{self.tag} from {self.start}"

    def problems(self) -> dict[str, str]:
        if self.end and self.end <= self.start:
            return {"end": f"Expected a date after the first day out, {self.start}."}
        return {}
