from django.db import models
from django.urls import reverse
from django.utils import timezone

from sis_core.models import NamedRecord


class Mapping(NamedRecord):
    """How to read tables with certain headings. It applies by itself to every later file that has them."""

    feeds_assessment = False

    kind = models.CharField("kind of table", max_length=40)
    columns = models.JSONField(default=dict)  # as in reading.SavedMapping
    codes = models.JSONField("code values", default=dict, blank=True)
    date_order = models.CharField(max_length=3, blank=True)
    decimal = models.CharField("decimal mark", max_length=5, blank=True)

    class Meta:
        verbose_name = "import mapping"
        constraints = [models.UniqueConstraint(fields=["facility", "key"], name="mapping_name")]


class Upload(models.Model):
    """Files on their way in: checked by one job, shown as a preview, and written by another.

    What the command or an upsert has imported gets one too, with no files, so that every import can be undone.
    """

    class State(models.TextChoices):
        CHECKING = "checking", "Being checked"
        REFUSED = "refused", "Has errors"
        READY = "ready", "Waiting for confirmation"
        IMPORTING = "importing", "Being imported"
        IMPORTED = "imported", "Imported"
        DISCARDED = "discarded", "Discarded"
        UNDONE = "undone", "Undone"

    CLOSED = (State.IMPORTED, State.DISCARDED, State.UNDONE)

    facility = models.ForeignKey("sis_core.Facility", models.CASCADE, related_name="+")
    user = models.ForeignKey("sis_core.User", models.PROTECT, null=True, related_name="+")
    title = models.CharField(max_length=200)
    created_at = models.DateTimeField(default=timezone.now)
    state = models.CharField(max_length=10, choices=State, default=State.CHECKING)
    # Counts the user's steps, so that neither an old page nor an old job can act on a later one.
    step = models.PositiveIntegerField(default=0)
    options = models.JSONField(default=dict)  # reading.options.UploadOptions
    reason = models.TextField(blank=True)
    notice = models.TextField(blank=True)
    outcome = models.JSONField(null=True)  # outcome.OutcomeJson
    overwrites = models.BinaryField(default=bytes)  # a digest of each change to a stored record that was previewed
    failing_rows = models.BinaryField(default=bytes)  # a workbook
    job = models.ForeignKey("sis_core.Job", models.SET_NULL, null=True, related_name="+")
    change_set = models.ForeignKey("sis_core.ChangeSet", models.PROTECT, null=True, related_name="+")
    undone_in = models.ForeignKey("sis_core.ChangeSet", models.PROTECT, null=True, related_name="+")
    # The id of the facility's last change set when the files were checked, to say what has happened since.
    checked_after = models.PositiveBigIntegerField(default=0, editable=False)
    sets_up = models.BooleanField(default=False, editable=False)  # the facility had no SIF with tags yet
    asked = models.JSONField(default=list, editable=False)  # a questions.QuestionJson for each answer in the options

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.facility.code, self.pk])

    @property
    def is_closed(self) -> bool:
        return self.state in self.CLOSED


class UploadPart(models.Model):
    """A piece of an uploaded file. The database is the one place that every worker can read."""

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="parts")
    name = models.CharField(max_length=255)
    content = models.BinaryField()

    def __str__(self) -> str:
        return self.name
