"""What others have written while an import or an undo was checked, which is done without the facility's lock."""

from sis_core.models import Change, ChangeSet, Facility
from sis_events.models import Notification
from sis_exchange.checking import Plan

_OF_A_REVIEW = {*Notification.REVIEW_FIELDS, "reviewed_by", "reviewed_at", "source_change"}


def reviewed_since(facility: Facility | None, last_change: int | None) -> set[int] | None:
    """Gives the ids of the notifications reviewed after this change set, or None if anything else was done too."""
    if facility is None:
        return set()
    acts = ChangeSet.objects.filter(facility=facility, pk__gt=last_change or 0)
    changes = acts.values_list("changes__model", "changes__action", "changes__record_id", "changes__values")
    reviewed = set()
    for model, action, pk, values in changes:
        if (model, action) != (Notification._meta.label_lower, Change.Action.CHANGED):
            return None
        if "reviewed_at" not in values or not values.keys() <= _OF_A_REVIEW:
            return None
        reviewed.add(pk)
    return reviewed


def catch_up(plan: Plan, reviewed: set[int]) -> bool:
    """Compares the rows again that would change these notifications, and says whether the plan then holds.

    A row that changes nothing needs no second look: it is as if the import had come before the review.
    """
    matcher = plan.matchers.get(Notification)
    return matcher is None or matcher.compare_again(reviewed)
