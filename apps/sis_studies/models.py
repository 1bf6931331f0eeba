import hashlib
import json
from functools import cached_property
from typing import Any

from django.db import models
from django.utils import timezone

from sis_core.models import NamedRecord, Record
from sis_core.validators import PROBABILITY
from sis_reliability.model.data import ModelData


class Contents(models.Model):
    """JSON that never changes. It is kept as text, since the order of a channel's tests has a meaning."""

    facility = models.ForeignKey("sis_core.Facility", models.PROTECT, related_name="+")
    text = models.TextField()

    class Meta:
        verbose_name_plural = "contents"

    def __str__(self) -> str:
        return f"version {hashlib.sha256(self.text.encode()).hexdigest()[:8]}"

    @cached_property
    def data(self) -> Any:
        return json.loads(self.text)


class Study(NamedRecord):
    """One or more cases, each a model file, to be compared with each other and with a target."""

    feeds_assessment = False
    page = "study"

    notes = models.TextField(blank=True, max_length=5000)
    origin = models.CharField("started from", max_length=400, blank=True)
    target = models.FloatField("target PFD", null=True, blank=True, validators=[PROBABILITY])
    contents = models.ForeignKey(Contents, models.PROTECT, related_name="+", verbose_name="model")

    class Meta:
        verbose_name_plural = "studies"
        constraints = [models.UniqueConstraint(fields=["facility", "key"], name="study_name")]

    @property
    def cases(self) -> list[ModelData]:
        return self.contents.data


class Calculation(Record):
    """A sweep, search or simulation of a study, or without a study a fit. It keeps its own copy of its inputs."""

    feeds_assessment = False
    page = "study_calculation"

    study = models.ForeignKey(Study, models.PROTECT, null=True, blank=True, related_name="calculations")
    kind = models.CharField(max_length=30)
    title = models.CharField(max_length=200)
    inputs = models.ForeignKey(Contents, models.PROTECT, related_name="+")

    def __str__(self) -> str:
        return self.title


class Part(models.Model):
    """The steps from `first` up to `stop` of a calculation, which one job does."""

    calculation = models.ForeignKey(Calculation, models.CASCADE, related_name="parts")
    first = models.PositiveIntegerField()
    stop = models.PositiveIntegerField()
    job = models.ForeignKey("sis_core.Job", models.SET_NULL, null=True, related_name="+")
    results = models.JSONField(null=True)  # one for each step, once all are done

    class Meta:
        ordering = ["first"]
        constraints = [models.UniqueConstraint(fields=["calculation", "first"], name="one_part_per_step")]

    def __str__(self) -> str:
        return f"Steps {self.first} to {self.stop}"


class Outcome(models.Model):
    """What a calculation's parts gave together."""

    calculation = models.OneToOneField(Calculation, models.CASCADE, related_name="outcome")
    result = models.JSONField()
    answer = models.TextField()
    software_version = models.CharField(max_length=40)
    finished_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.answer
