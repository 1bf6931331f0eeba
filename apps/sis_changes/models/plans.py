from typing import TYPE_CHECKING

from django.db import models
from django.utils import timezone

if TYPE_CHECKING:  # the planner's package imports models
    from sis_changes.planning.results import PlanResult


class Plan(models.Model):
    """A solved plan, kept so that pages need not solve one. It binds nobody: a proposal made from it does."""

    facility = models.ForeignKey("sis_core.Facility", models.CASCADE, related_name="+")
    # Who set its pins and ties. The facility's own plan has none, and follows the data by itself.
    user = models.ForeignKey("sis_core.User", models.CASCADE, null=True, related_name="+")
    as_of = models.DateField()
    revision = models.PositiveBigIntegerField()  # the facility's, when its inputs were read
    software_version = models.CharField(max_length=40)
    created_at = models.DateTimeField(default=timezone.now)
    wishes = models.JSONField(default=dict)
    result: "models.JSONField[PlanResult, PlanResult]" = models.JSONField()

    def __str__(self) -> str:
        return f"Plan as of {self.as_of}"
