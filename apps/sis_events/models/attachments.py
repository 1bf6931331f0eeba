from django.db import models

from sis_core.models import Record
from sis_core.models.documents import Attached, DocumentBytes
from sis_events.models.operations import TestRecord


class Attachment(Record, Attached):
    """A file that belongs to a test, such as its filled-in sheet or a valve's signature."""

    key_fields = ("test", "sha256")
    page = "attachment"
    feeds_assessment = False

    test = models.ForeignKey(TestRecord, models.PROTECT, related_name="attachments")

    def __str__(self) -> str:
        return self.file_name


class AttachmentBytes(DocumentBytes):
    attachment = models.OneToOneField(Attachment, models.CASCADE, related_name="+")

    def __str__(self) -> str:
        return f"File of {self.attachment}"
