"""Takes back reviews that were just made."""

from django.db.models import Max

from sis_core.errors import Conflict, Refusal
from sis_core.models import Change, ChangeSet
from sis_core.services.writing import Writer
from sis_events.models import Acceptance, Notification

_RESTORED = {*Notification.REVIEW_FIELDS, "source_change"}
_STAMP = {"reviewed_by", "reviewed_at"}


def undo_reviews(writer: Writer, act: ChangeSet) -> int:
    """Puts back what an act's reviews changed, all or nothing, and gives the number of notifications.

    The history keeps both the reviews and their undoing.
    """
    label = Notification._meta.label_lower
    changes = list(act.changes.all())  # the latest first
    are_reviews = all(each.model == label and "reviewed_at" in each.values for each in changes)
    if act.facility_id != writer.facility.pk or not changes or not are_reviews:
        raise Refusal("That was no review in this facility.")
    ids = {each.record_id for each in changes}
    latest = Change.objects.filter(model=label, record_id__in=ids).values("record_id").annotate(last=Max("pk"))
    since = Change.objects.filter(pk__in=[each["last"] for each in latest]).exclude(change_set=act).first()
    if since:
        raise Conflict(f"{since.label} has been changed since, by {since.change_set.actor}.")
    notes = Notification.objects.filter(facility=writer.facility).in_bulk(ids)
    if len(notes) < len(ids):
        raise Conflict("One of the notifications has been deleted since.")
    for change in changes:
        values = {name: before for name, (before, _) in change.values.items() if name in _RESTORED}
        if change.values["reviewed_at"][0] is None:
            values |= dict.fromkeys(_STAMP)
        writer.update(notes[change.record_id], values)
    Acceptance.objects.filter(notification__in=ids, notification__classification="").delete()
    return len(ids)
