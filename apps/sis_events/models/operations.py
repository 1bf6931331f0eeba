from django.db import models

from sis_core.models import Record, Role
from sis_register.models import Sif, Tag
from sis_register.models.fields import day, optional_day


class TestRecord(Record):
    __test__ = False  # not for pytest
    key_fields = ("tag", "kind", "date")
    page = "test"
    event_of = "tag_id"

    class Kind(models.TextChoices):
        PROOF = "proof", "Proof test"
        PARTIAL = "partial", "Partial test"

    class Result(models.TextChoices):
        PASS = "pass", "Passed"
        FAIL = "fail", "Failed"

    # The constraint and the index below lead with these two, and a million rows make each further index costly.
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

    class Meta:
        verbose_name = "test"
        constraints = [models.UniqueConstraint(fields=["tag", "kind", "date"], name="one_test_per_day")]
        indexes = [
            # It holds all that the list filters by, so that counting reads no rows.
            models.Index(fields=["facility", "date", "tag", "kind", "result"]),
            models.Index(fields=["facility"], condition=models.Q(result="fail"), name="failed_tests"),
        ]

    def __str__(self) -> str:
        return f"{self.tag}, {self.kind}, {self.date}"


class Bypass(Record):
    key_fields = ("tag", "start")
    page = "bypass"
    event_of = "tag_id"

    tag = models.ForeignKey(Tag, models.PROTECT, related_name="bypasses")
    start = day("set on")
    end = optional_day("removed on", "Empty while it is in place. The tag counts as up again on this day.")
    reason = models.TextField(blank=True, max_length=5000)
    compensating_measure = models.TextField(blank=True, max_length=5000, help_text="What protects meanwhile.")

    class Meta:
        verbose_name_plural = "bypasses"
        constraints = [models.UniqueConstraint(fields=["tag", "start"], name="one_bypass_per_day")]

    def __str__(self) -> str:
        return f"{self.tag} from {self.start}"

    def problems(self) -> dict[str, str]:
        if self.end and self.end < self.start:
            return {"end": f"Expected the day it was set, {self.start}, or a later one."}
        return {}


class Demand(Record):
    """An activation of a SIF."""

    key_fields = ("sif", "kind", "date")
    page = "demand"

    class Kind(models.TextChoices):
        REAL = "real", "Real demand"
        SPURIOUS = "spurious", "Spurious trip"
        PLANNED = "planned", "Planned activation"

    sif = models.ForeignKey(Sif, models.PROTECT, related_name="demands", verbose_name="SIF")
    date = day("date")
    kind = models.CharField(max_length=10, choices=Kind)
    outcome = models.TextField(blank=True, max_length=5000)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["sif", "date", "kind"], name="one_demand_per_day")]

    def __str__(self) -> str:
        return f"{self.sif}, {self.kind}, {self.date}"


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
