"""The bases of everything that users store."""

import unicodedata
from collections.abc import Collection
from typing import ClassVar

from django.db import models
from django.urls import reverse

from sis_core.models.accounts import Role


def natural_key(name: str) -> str:
    """Gives the key that a name is matched by: letter case and stray spaces make no difference."""
    return " ".join(unicodedata.normalize("NFKC", name).split()).casefold()


class Versioned(models.Model):
    """A model that is written only through `sis_core.services.writing`, which checks it and keeps its history."""

    write_role: ClassVar[Role] = Role.OPERATOR
    feeds_assessment: ClassVar[bool] = True
    # For an event of one tag, the attribute with the tag's id. Changing it leaves most of an assessment as it is.
    event_of: ClassVar[str] = ""

    version = models.PositiveIntegerField(default=1, editable=False)

    class Meta:
        abstract = True

    def derive(self) -> None:
        """Fills in the fields that follow from the others."""

    def problems(self) -> dict[str, str]:
        """Says what is wrong between fields that are each valid, by field. Makes no query, so imports can afford it."""
        return {}


class Record(Versioned):
    """Something that belongs to one facility."""

    # The fields that identify it within the facility.
    key_fields: ClassVar[tuple[str, ...]] = ()
    # The name of the page that shows it.
    page: ClassVar[str] = ""
    # A change to it can be a modification from a day, in place of a correction.
    is_dated: ClassVar[bool] = False

    facility = models.ForeignKey("sis_core.Facility", models.PROTECT, related_name="+", editable=False)
    created_in = models.ForeignKey(
        "sis_core.ChangeSet", models.PROTECT, related_name="+", editable=False, db_index=False
    )
    source_file = models.CharField(max_length=255, blank=True, editable=False)
    source_row = models.PositiveIntegerField(null=True, blank=True, editable=False)

    class Meta:
        abstract = True

    def get_absolute_url(self) -> str:
        return reverse(self.page, args=[self.facility.code, self.pk])

    def validate_constraints(self, exclude: Collection[str] | None = None) -> None:
        """Checks nothing: the writer checks the key under the facility's lock, and names the record that has it."""


class NamedRecord(Record):
    key_fields: ClassVar[tuple[str, ...]] = ("key",)

    name = models.CharField(max_length=100)
    key = models.CharField(max_length=400, editable=False)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.name

    def derive(self) -> None:
        self.key = natural_key(self.name)[:400]
