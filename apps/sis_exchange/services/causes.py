"""Why an import that was confirmed has not been carried out."""

from django.db.models import QuerySet

from sis_core import access
from sis_core.formatting import counted
from sis_core.models import ChangeSet, User
from sis_core.tables.base import shorten
from sis_exchange.models import Mapping, Upload
from sis_exchange.outcome import Outcome, role_to_write

NOTHING = "Nothing was imported."


def why_refused(user: User | None, upload: Upload, outcome: Outcome) -> str:
    """Names the cause of the errors that the preview did not have."""
    role = role_to_write([tally.as_json() for tally in outcome.tallies])
    if not access.may(user, upload.facility, role):
        return (
            f"{NOTHING} It needs the role “{role.label}”, which {user} does not have. "
            "Someone who has it can check it again here and confirm it."
        )
    first = outcome.errors.lines(1)[0]
    errors = counted(len(outcome.errors), "error")
    return f"{NOTHING} It now has {errors} that the preview did not: {first} {_since(upload)}".strip()


def why_outdated(upload: Upload) -> str:
    """Names the cause of a preview that no longer holds."""
    if mappings_changed(upload):
        cause = "The saved mappings changed after the preview, so the files may be read otherwise."
    else:
        cause = f"It would now overwrite something that you had not seen. {_since(upload)}".strip()
    return f"{NOTHING} {cause} This is the new preview."


def mappings_changed(upload: Upload) -> bool:
    return _acts_since(upload).filter(changes__model=Mapping._meta.label_lower).exists()


def _acts_since(upload: Upload) -> QuerySet[ChangeSet]:
    acts = ChangeSet.objects.filter(facility=upload.facility, topic=ChangeSet.Topic.DATA)
    return acts.filter(pk__gt=upload.checked_after) if upload.checked_after else acts.none()


def _since(upload: Upload) -> str:
    """Says who has changed the facility since the preview, or gives nothing if nobody has."""
    acts = _acts_since(upload)
    if (last := acts.first()) is None:
        return ""
    times = f" {acts.count():,} times, last" if acts.count() > 1 else ","
    return f"The facility changed after the preview{times} by {last.actor}: {shorten(last.summary, 200)}."
