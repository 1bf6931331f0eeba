"""The two halves of an attached file. `sis_core.documents` checks it and hands it back."""

from django.db import models


class Attached(models.Model):
    """What a record says of the file that it holds. One that holds none leaves these empty."""

    file_name = models.CharField(max_length=200, blank=True, default="")
    size = models.PositiveIntegerField("size in bytes", null=True, blank=True)
    sha256 = models.CharField("SHA-256", max_length=64, blank=True, default="")

    class Meta:
        abstract = True


class DocumentBytes(models.Model):
    """The bytes of a file, in a table of their own so that no list and no history loads them."""

    content = models.BinaryField()

    class Meta:
        abstract = True
