from typing import Any, ClassVar

from django.db import models

from sis_core import clock
from sis_core.models import Record, Role
from sis_events.models.fields import ends_too_early, number_in_day, time_of_day
from sis_register.models import Sif, Tag
from sis_register.models.fields import day, optional_day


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
