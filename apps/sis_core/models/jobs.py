from datetime import timedelta

from django.db import models
from django.urls import reverse
from django.utils import timezone


class Job(models.Model):
    """Work for a worker. The row is the truth; a message in Redis only says that it is time to look."""

    class State(models.TextChoices):
        QUEUED = "queued", "Waiting"
        RUNNING = "running", "Running"
        DONE = "done", "Done"
        FAILED = "failed", "Failed"
        CANCELLED = "cancelled", "Cancelled"

    OPEN = (State.QUEUED, State.RUNNING)

    facility = models.ForeignKey("sis_core.Facility", models.CASCADE, null=True, related_name="+")
    user = models.ForeignKey("sis_core.User", models.PROTECT, null=True, related_name="+")
    kind = models.CharField(max_length=60)
    title = models.CharField(max_length=200)
    queue = models.CharField(max_length=20)
    arguments = models.JSONField(default=dict)
    # Jobs with the same subject do the same work, so a second need not wait behind the first.
    subject = models.CharField(max_length=200, blank=True, db_index=True)
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    progress = models.FloatField(default=0)
    message = models.TextField(blank=True)
    result = models.JSONField(null=True, blank=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    worker = models.CharField(max_length=200, blank=True)
    created_at = models.DateTimeField(default=timezone.now)
    started_at = models.DateTimeField(null=True, blank=True)
    heartbeat_at = models.DateTimeField(null=True, blank=True)
    suspected_at = models.DateTimeField(null=True, blank=True)
    finished_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index(fields=["state", "queue"])]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("job", args=[self.pk])

    @property
    def is_open(self) -> bool:
        return self.state in self.OPEN

    @property
    def is_held_up(self) -> bool:
        """Says whether no worker has taken it, or been heard from, for longer than is usual."""
        return self.is_open and (self.heartbeat_at or self.created_at) < timezone.now() - timedelta(seconds=30)
