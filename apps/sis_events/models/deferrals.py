from django.db import models

from sis_core.models import Record
from sis_events.models.operations import TestRecord
from sis_register.models import Tag
from sis_register.models.fields import day, optional_day


class Deferral(Record):
    """A later date for one test. It holds from the day on which a second person signs it.

    Those that were asked for together share their `created_in`, and are decided together.
    """

    page = "deferral"
    event_of = "tag_id"

    class State(models.TextChoices):
        REQUESTED = "requested", "Awaits a signature"
        SIGNED = "signed", "Signed"
        REJECTED = "rejected", "Rejected"
        WITHDRAWN = "withdrawn", "Withdrawn"

    tag = models.ForeignKey(Tag, models.PROTECT, related_name="deferrals")
    kind = models.CharField(max_length=10, choices=TestRecord.Kind)
    due = day("due on")
    deferred_to = day("deferred to")
    reason = models.TextField(max_length=5000)
    compensating_measure = models.TextField(blank=True, max_length=5000)
    state = models.CharField(max_length=10, choices=State, default=State.REQUESTED)
    requested_by = models.ForeignKey("sis_core.User", models.PROTECT, related_name="+")
    decided_by = models.ForeignKey("sis_core.User", models.PROTECT, null=True, blank=True, related_name="+")
    comment = models.TextField(blank=True, max_length=5000)
    signed_on = optional_day("signed on")
    withdrawn_on = optional_day("withdrawn on")
    effects = models.JSONField(default=list, blank=True, editable=False)  # on its tag's SIFs, as they were signed

    def __str__(self) -> str:
        return f"{self.tag}, {self.kind} test to {self.deferred_to}"

    def problems(self) -> dict[str, str]:
        if self.deferred_to <= self.due:
            return {"deferred_to": f"Expected a date after {self.due}, when the test of {self.tag} is due."}
        return {}
