"""An assessment is written once and never changed."""

from typing import Any

from django.db import models
from django.utils import timezone

from sis_assessment.models.fields import ResultsField
from sis_register.models import Group, Sif


class Immutable(models.Model):
    class Meta:
        abstract = True

    def save(self, *args: Any, **options: Any) -> None:
        if not self._state.adding:
            raise TypeError("A stored assessment is never changed: make a new one.")
        super().save(*args, **options)


class Assessment(Immutable):
    """A facility's results as of one day.

    Superseded ones are pruned, except each month's last and those that a protected reference holds.
    """

    facility = models.ForeignKey("sis_core.Facility", models.CASCADE, related_name="+")
    as_of = models.DateField()
    made_on = models.DateField()  # equal to `as_of` unless it looks back
    revision = models.PositiveBigIntegerField()  # the facility's, when its inputs were read
    software_version = models.CharField(max_length=40)
    created_at = models.DateTimeField(default=timezone.now)
    summary = models.JSONField()

    class Meta:
        indexes = [models.Index(fields=["facility", "as_of", "revision"])]

    def __str__(self) -> str:
        return f"Assessment {self.pk} as of {self.as_of}"


class GroupResult(Immutable):
    assessment = models.ForeignKey(Assessment, models.CASCADE, related_name="groups")
    group = models.ForeignKey(Group, models.PROTECT, related_name="+")
    figures = ResultsField()  # inputs and results, as in the report
    records = ResultsField()  # the notifications and tags behind them

    def __str__(self) -> str:
        return str(self.figures["group"])


class SifResult(Immutable):
    """One SIF's part of an assessment. Its columns repeat those of its figures that lists sort and filter by."""

    assessment = models.ForeignKey(Assessment, models.CASCADE, related_name="sifs")
    sif = models.ForeignKey(Sif, models.PROTECT, related_name="+")
    rank = models.PositiveIntegerField()  # orders them worst first
    severity = models.PositiveSmallIntegerField()  # of its status: 0 is failed
    status = models.CharField(max_length=10)
    reason = models.TextField()
    design = models.FloatField(null=True)  # PFD, or PFH where the SIF is judged by that
    operational = models.FloatField(null=True)
    requirement = models.FloatField()
    meets_requirement = models.BooleanField(null=True)
    probability = models.FloatField(null=True)
    sil = models.PositiveSmallIntegerField(null=True)  # these two are empty in the assessments of 0.1.0 and 0.2.0
    by_pfh = models.BooleanField(null=True)
    figures = ResultsField()  # results, as in the report
    inputs = ResultsField()  # its stages, and the rates of their groups
    reasons = ResultsField(default=list)  # with their links; empty in the assessments of 0.1.0 and 0.2.0

    class Meta:
        indexes = [models.Index(fields=["assessment", "severity", "rank"]), models.Index(fields=["assessment", "sif"])]

    def __str__(self) -> str:
        return str(self.figures["sif"])


class ResultList(Immutable):
    """One of an assessment's longer lists, such as the tests due. Stored apart, so a page reads only its own."""

    assessment = models.ForeignKey(Assessment, models.CASCADE, related_name="lists")
    name = models.CharField(max_length=40)
    rows = ResultsField()

    def __str__(self) -> str:
        return self.name


class EventChange(models.Model):
    """Says that a revision changed nothing but these tags' events. Without such a row it may have changed anything."""

    facility = models.ForeignKey("sis_core.Facility", models.CASCADE, related_name="+", db_index=False)
    revision = models.PositiveBigIntegerField()
    tags = models.JSONField()  # ids

    class Meta:
        constraints = [models.UniqueConstraint(fields=["facility", "revision"], name="one_event_change_per_revision")]

    def __str__(self) -> str:
        return f"Revision {self.revision}"


class Trend(models.Model):
    """How many SIFs had each status at the end of each past month. Only the latest is kept."""

    facility = models.OneToOneField("sis_core.Facility", models.CASCADE, related_name="+")
    revision = models.PositiveBigIntegerField()
    made_on = models.DateField()
    months = models.JSONField()  # the month's last day: {status: count}

    def __str__(self) -> str:
        return f"Trend made on {self.made_on}"
