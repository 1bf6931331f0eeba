from django.db import models


class Digest(models.Model):
    """A user's wish for a regular mail, and what the last one knew."""

    class Frequency(models.TextChoices):
        DAILY = "daily", "Every morning"
        WEEKLY = "weekly", "On Monday mornings"

    user = models.OneToOneField("sis_core.User", models.CASCADE, related_name="+")
    frequency = models.CharField(max_length=10, choices=Frequency)
    last_day = models.DateField()  # of the last mail, or else of the wish
    known = models.JSONField()  # a `Known`

    def __str__(self) -> str:
        return f"{self.get_frequency_display()} to {self.user}"
