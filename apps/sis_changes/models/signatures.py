import json
from datetime import datetime
from functools import cached_property
from typing import Any, NoReturn

from django.db import models

from sis_changes.contents import SignedContent
from sis_changes.models.proposals import Proposal
from sis_core.errors import Refusal


def _refuse(*args: Any, **options: Any) -> NoReturn:
    raise Refusal("A signed record cannot be changed or deleted.")


class SignedRecords(models.QuerySet["SignedRecord"]):
    update = delete = bulk_update = _refuse


class SignedRecord(models.Model):
    """A link in a facility's hash chain. `text` is the record; the other columns only help to find it."""

    facility = models.ForeignKey("sis_core.Facility", models.PROTECT, related_name="+")
    sequence = models.PositiveIntegerField()
    proposal = models.ForeignKey(Proposal, models.PROTECT, related_name="signed_records")
    act = models.CharField(max_length=12, choices=Proposal.State)  # the state that it gave the proposal
    # JSON kept as text, since a database's own JSON type may reorder keys and rewrite numbers.
    text = models.TextField()
    digest = models.CharField(max_length=64)

    objects = SignedRecords.as_manager()
    delete = _refuse

    class Meta:
        ordering = ["sequence"]
        constraints = [
            models.UniqueConstraint(fields=["facility", "sequence"], name="one_record_per_link"),
            models.UniqueConstraint(fields=["proposal", "act"], name="each_act_once"),
        ]

    def __str__(self) -> str:
        return f"Signed record {self.sequence}"

    def save(self, *args: Any, **options: Any) -> None:
        if not self._state.adding:
            _refuse()
        super().save(*args, **options)

    @cached_property
    def content(self) -> SignedContent:
        found: SignedContent = json.loads(self.text)
        return found

    @property
    def at(self) -> datetime:
        return datetime.fromisoformat(self.content["at"])
