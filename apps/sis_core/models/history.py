"""Who changed what, when and why. Rows here are only ever added."""

from django.db import models
from django.utils import timezone


class ChangeSet(models.Model):
    """One act by one person: a saved form, a review, an import."""

    class Topic(models.TextChoices):
        DATA = "data", "Changes to data"
        ACCESS = "access", "Users, roles and tokens"
        SIGN_IN = "sign-in", "Sign-ins"
        FAILED_SIGN_IN = "failed-sign-in", "Failed sign-ins"
        SYSTEM = "system", "Backups and restores"

    topic = models.CharField(max_length=20, choices=Topic, default=Topic.DATA)
    facility = models.ForeignKey("sis_core.Facility", models.PROTECT, null=True, related_name="+")
    user = models.ForeignKey("sis_core.User", models.PROTECT, null=True, related_name="+")
    actor = models.CharField(max_length=200)
    at = models.DateTimeField(default=timezone.now)
    reason = models.TextField()
    summary = models.TextField(blank=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.actor}: {self.summary}"


class Change(models.Model):
    """What happened to one record. Records created in bulk have none: their `created_in` says who, when and why."""

    class Action(models.TextChoices):
        CREATED = "created"
        CHANGED = "changed"
        DELETED = "deleted"

    change_set = models.ForeignKey(ChangeSet, models.PROTECT, related_name="changes")
    model = models.CharField(max_length=100)
    record_id = models.PositiveBigIntegerField()
    label = models.CharField(max_length=400)
    action = models.CharField(max_length=10, choices=Action)
    values = models.JSONField(default=dict)  # field: [before, after]
    # What `values` does not say of the record before, by attribute: the ids of references, and what users do not edit.
    # With it, an import can be taken back exactly. Changes made by 0.2.0 and earlier have none.
    unshown = models.JSONField(null=True, editable=False)

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index(fields=["model", "record_id"])]

    def __str__(self) -> str:
        return f"{self.label} {self.action}"
