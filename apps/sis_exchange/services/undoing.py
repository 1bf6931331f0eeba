"""Undoing an import: all or nothing, through the writer, so that it is as loud as the same edits by hand."""

from collections.abc import Iterator
from itertools import islice

from django.core.exceptions import ValidationError
from django.db import transaction

from sis_changes.models import Plan
from sis_core import access, jobs
from sis_core.database import consistent_read
from sis_core.errors import Conflict, Refusal
from sis_core.formatting import counted
from sis_core.models import Facility, Role, User
from sis_core.services.writing import BATCH, Deletion, Writer, changing, deletions
from sis_events.models import Notification, TestRecord
from sis_events.services.correcting import SlowTests
from sis_exchange.checking.planning import last_change
from sis_exchange.models import Upload
from sis_exchange.services.importing import Progress, no_progress
from sis_exchange.services.meanwhile import reviewed_since
from sis_exchange.services.storing import built_ahead
from sis_exchange.undoing.decisions import assessments_going
from sis_exchange.undoing.footprint import Footprint, Model
from sis_exchange.undoing.obstacles import unsigned_going
from sis_exchange.undoing.preview import becomes_a_pass, preview_of
from sis_exchange.undoing.results import UndoPreview, impossible
from sis_register.dating.replacing import Replacing
from sis_register.models import Group, Sif, Tag

State = Upload.State


def preview_undo(upload: Upload) -> UndoPreview:
    """Gives what undoing the import would do, or what stands in its way."""
    if upload.state == State.UNDONE:
        return impossible("It has been undone already.")
    if upload.change_set is None:
        return impossible("Nothing was imported.")
    with consistent_read():
        return preview_of(upload, Footprint(upload.facility, upload.change_set))


def request_undo(user: User | None, upload: Upload, step: int, reason: str, remove_failures: bool = False) -> Upload:
    """Queues the undo, unless it would be refused as things stand. `step` is that of the upload as the user saw it."""
    access.require(user, upload.facility, Role.OPERATOR)
    if upload.facility.retired:
        raise Refusal(f"{upload.facility} is retired, so nothing in it can be changed.")
    if not reason.strip():
        raise ValidationError({"reason": "Say why the import is undone."})
    _allow(user, upload, preview_undo(upload), remove_failures)
    with transaction.atomic():
        if not Upload.objects.filter(pk=upload.pk, step=step, state=State.IMPORTED).update(step=step + 1):
            raise Conflict("This import has moved on since you opened the page.")
        arguments = {"upload": upload.pk, "reason": reason.strip(), "remove_failures": remove_failures}
        title = f"Undo of {upload.title}"
        upload.job = jobs.enqueue("undo", title, facility=upload.facility, user=user, arguments=arguments)
        upload.save(update_fields=["job"])
    return upload


def undo(
    user: User | None, upload_id: int, reason: str, remove_failures: bool = False, progress: Progress = no_progress
) -> None:
    """Checks again, under the facility's lock, and takes the import back. A second run finds nothing to do."""
    current = Upload.objects.filter(pk=upload_id, state=State.IMPORTED)
    upload = current.select_related("facility").first()
    if upload is None or upload.change_set is None:
        return
    with consistent_read():  # reading the history and building its new rows take longest, and need no lock
        read_after = last_change(upload.facility)
        footprint = Footprint(upload.facility, upload.change_set)
        changed_notifications = footprint.changed.get(Notification, {})
        events = (model for model in footprint.counts if model.event_of)
        prepared = {model: built_ahead(deletions(footprint.created(model)), BATCH) for model in events}
    with transaction.atomic():
        with changing(upload.facility, user, f"Undo of the import of {upload}: {reason}") as writer:
            if not current.exists():
                return
            # A review of a notification that would go is an obstacle, so no outdated deletion is made.
            reviewed = reviewed_since(upload.facility, read_after)
            if reviewed is None or not reviewed.isdisjoint(changed_notifications):
                footprint = Footprint(upload.facility, upload.change_set)
                prepared = {}
            _allow(user, upload, preview_of(upload, footprint), remove_failures)
            with writer.following():  # `_allow` has checked the role
                _take_back(writer, footprint, prepared, progress)
        notices = " ".join(notice.text for notice in writer.notices)
        current.update(state=State.UNDONE, undone_in=writer.change_set, notice=notices)


def _allow(user: User | None, upload: Upload, preview: UndoPreview, remove_failures: bool) -> None:
    """Refuses an undo that has obstacles, that the user's role does not allow, or that removes failures unasked."""
    access.require(user, upload.facility, Role(preview["role"]))
    if preview["obstacles"]:
        raise Conflict(" ".join(["The import cannot be undone.", *(each["text"] for each in preview["obstacles"])]))
    if preview["failure_count"] and not remove_failures:
        records = counted(preview["failure_count"], "failure or open matter", "failures or open matters")
        raise ValidationError({"remove_failures": f"This takes back {records}. Confirm that it is meant to."})


def _take_back(
    writer: Writer, footprint: Footprint, prepared: dict[Model, Iterator[Deletion]], progress: Progress
) -> None:
    total = sum(footprint.counts.values()) + sum(map(len, footprint.changed.values()))
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        progress(done / total, "Undoing")

    writer.closing_step(Replacing).leave_tags_alone()
    for model, reversals in footprint.changed.items():
        if model is Facility:
            writer.update(writer.facility, reversals[writer.facility.pk].before)
            continue
        values = {pk: dict(each.before) for pk, each in reversals.items()}
        if model is TestRecord:
            writer.closing_step(SlowTests)  # the limit may have been lowered since
            for each in filter(becomes_a_pass, reversals.values()):
                values[each.record.pk]["typing_error"] = True
        remaining = iter(values.items())
        while batch := dict(islice(remaining, BATCH)):
            writer.update_many(model, batch)
            advance(len(batch))
    if {Group, Tag, Sif} & footprint.counts.keys():
        Plan.objects.filter(facility=writer.facility, created_at__gte=footprint.act.at).delete()
        assessments_going(footprint).delete()
        writer.delete_many(unsigned_going(footprint))
    for model in reversed(footprint.counts):
        writer.carry_out(prepared.get(model) or deletions(footprint.created(model)), advance)
    for record in footprint.deleted:
        writer.put_back(record)
