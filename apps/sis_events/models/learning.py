"""What is kept for suggestions. None of it is a record: no figure of an assessment depends on it."""

from django.db import models

from sis_events.models.notifications import Notification


class Learning(models.Model):
    """What was last learnt from a facility's reviews."""

    facility = models.OneToOneField("sis_core.Facility", models.CASCADE, related_name="+")
    revision = models.PositiveBigIntegerField()  # the facility's, when its queue was last ranked
    software_version = models.CharField(max_length=40)
    fingerprint = models.CharField(max_length=64)  # of the reviews and rules
    learnt_at = models.DateTimeField()
    reviews = models.PositiveIntegerField()
    hit_rate = models.JSONField()  # a `HitRate`
    weights = models.BinaryField()  # a `Model`; empty while there is too little to learn from

    def __str__(self) -> str:
        return f"Learnt from {self.reviews} reviews"


class Ranking(models.Model):
    """A waiting notification's place in the queue, so that the database can sort a long one."""

    notification = models.OneToOneField(Notification, models.CASCADE, related_name="ranking")
    version = models.PositiveIntegerField()  # of the notification that was read
    urgency = models.PositiveSmallIntegerField()
    alike = models.CharField(max_length=200)

    def __str__(self) -> str:
        return f"Place of {self.notification}"


class Acceptance(models.Model):
    """A first review that gave the class that was suggested."""

    notification = models.OneToOneField(Notification, models.CASCADE, related_name="acceptance")
    classification = models.CharField(max_length=20)

    def __str__(self) -> str:
        return f"{self.notification} accepted as {self.classification}"
