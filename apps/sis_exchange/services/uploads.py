"""An upload's way: stored, checked by a job, previewed, confirmed, and written by a second job."""

import hashlib
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from typing import Any

from django.core.files import File as UploadedFile
from django.db import transaction
from django.db.models import Sum
from django.db.models.functions import Length
from django.utils import timezone

from sis_core import access, jobs
from sis_core.errors import Conflict, Refusal
from sis_core.models import Facility, Role, User
from sis_core.tables import limits
from sis_core.tables.base import TableError, check_size, shorten
from sis_exchange.checking import Plan
from sis_exchange.checking.planning import last_change
from sis_exchange.failing_rows import write_failing_rows
from sis_exchange.models import Upload, UploadPart
from sis_exchange.outcome import ImportRefused, Outcome, outcome_of
from sis_exchange.reading import Options
from sis_exchange.reading.files import File
from sis_exchange.reading.options import UploadOptions
from sis_exchange.services.causes import mappings_changed, why_outdated, why_refused
from sis_exchange.services.importing import Progress, import_files, title_of, with_mappings
from sis_exchange.setting_up import gaps_after, is_set_up

State = Upload.State
PART_BYTES = 4_000_000
DIGEST_BYTES = 8
KEEP_UNFINISHED = timedelta(days=7)
KEEP_DISCARDED = timedelta(days=30)


class _Outdated(Exception):
    """The plan would write something that the preview did not show."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan


def start_upload(
    user: User | None,
    facility: Facility,
    files: Sequence[UploadedFile[Any]],
    options: UploadOptions | None = None,
    reason: str = "",
    *,
    preview: bool = True,
) -> Upload:
    """Stores the files and queues their check. Without `preview` the job imports at once if it finds no error."""
    access.require(user, facility, Role.OPERATOR)
    if facility.retired:
        raise Refusal(f"{facility} is retired, so nothing in it can be changed.")
    names = _checked_names(files)
    with transaction.atomic():
        upload = Upload.objects.create(
            facility=facility,
            user=user,
            title=title_of(names),
            options=options or {},
            reason=reason,
            sets_up=not is_set_up(facility) and access.may(user, facility, Role.RESPONSIBLE),
        )
        _store_files(upload, names, files)
        return _queue(user, upload, State.CHECKING if preview else State.IMPORTING, previewed=False)


def add_files(user: User | None, upload: Upload, step: int, files: Sequence[UploadedFile[Any]]) -> Upload:
    """Adds files and queues a new check. One with the name of an earlier one replaces it, and what was said of it."""
    names = _checked_names(files)
    with transaction.atomic():
        upload = _at_step(user, upload, step)
        upload.parts.filter(name__in=names).delete()
        _store_files(upload, names, files)
        all_names = list(dict.fromkeys(upload.parts.order_by("pk").values_list("name", flat=True)))
        _check_together(len(all_names), upload.parts.aggregate(size=Sum(Length("content")))["size"])
        upload.title = title_of(all_names)
        replaced = tuple(names)
        by_source = upload.options.get("by_source", {})
        forgotten = {each["key"] for each in upload.asked if each["source"].startswith(replaced)}
        upload.options |= {
            "skip_unknown_tags": False,  # nobody has seen those of the new files
            "by_source": {source: own for source, own in by_source.items() if not source.startswith(replaced)},
            "answers": {key: text for key, text in upload.options.get("answers", {}).items() if key not in forgotten},
        }
        return _queue(user, upload, State.CHECKING, previewed=False)


def check_again(
    user: User | None, upload: Upload, step: int, options: UploadOptions | None = None, reason: str = ""
) -> Upload:
    """Queues a new check, perhaps with other options, such as the answer to a question."""
    with transaction.atomic():
        upload = _at_step(user, upload, step)
        if options is not None:
            upload.options = options
            asked = {each["key"]: each for each in (*upload.asked, *(upload.outcome or {}).get("questions", ()))}
            upload.asked = [each for key, each in asked.items() if key in options.get("answers", {})]
        upload.reason = reason or upload.reason
        return _queue(user, upload, State.CHECKING, previewed=False)


def confirm(user: User | None, upload: Upload, step: int, reason: str = "") -> Upload:
    """Queues the import of a checked upload. `step` is that of the preview which the user saw."""
    with transaction.atomic():
        upload = _at_step(user, upload, step)
        if upload.state != State.READY:
            raise Conflict("Only an import that has been checked and has no errors can be confirmed.")
        upload.reason = reason or upload.reason
        return _queue(user, upload, State.IMPORTING, previewed=True)


def discard(user: User | None, upload: Upload, step: int) -> None:
    with transaction.atomic():
        upload = _at_step(user, upload, step)
        _close(upload, State.DISCARDED)


def process(upload_id: int, step: int, user: User | None, previewed: bool, progress: Progress) -> None:
    """Checks or imports an upload, as its state says. This is the job's work.

    The upload is closed in the transaction that writes, so a second run finds nothing to do.
    """
    current = Upload.objects.filter(pk=upload_id, step=step, state__in=(State.CHECKING, State.IMPORTING))
    upload = current.select_related("facility").first()
    if upload is None:
        return
    writing = upload.state == State.IMPORTING
    checked_after = last_change(upload.facility) or 0
    options = with_mappings(upload.facility, Options(**upload.options))
    digests = bytes(upload.overwrites)
    approved = {digests[at : at + DIGEST_BYTES] for at in range(0, len(digests), DIGEST_BYTES)}
    overwrites: set[bytes] = set()
    gaps: list[str] = []

    def approve(plan: Plan) -> None:
        overwrites.clear()
        overwrites.update(_overwrites(plan))
        gaps[:] = gaps_after(plan) if upload.sets_up else ()
        if previewed and (mappings_changed(upload) or not overwrites <= approved):
            raise _Outdated(plan)

    def finish(outcome: Outcome) -> None:
        if not current.update(outcome=outcome.as_json(), change_set=outcome.change_set):
            raise Conflict("The import was discarded while it ran, so nothing was written.")
        _close(upload, State.IMPORTED)

    def show(outcome: Outcome, state: State, **more: Any) -> None:
        more |= {"overwrites": b"".join(overwrites), "checked_after": checked_after}
        current.update(state=state, step=step + 1, outcome={**outcome.as_json(), "gaps": gaps}, **more)

    try:
        outcome = import_files(
            user,
            upload.facility,
            _files(upload),
            upload.reason,
            options=options,
            dry_run=not writing,
            progress=progress,
            approve=approve,
            finish=finish,
        )
    except _Outdated as outdated:
        show(outcome_of(outdated.plan), State.READY, notice=why_outdated(upload))
    except ImportRefused as refusal:
        progress(0.8, "Gathering the rows that have errors")
        workbook = io.BytesIO()
        write_failing_rows(workbook, refusal.outcome, _files(upload), options)
        notice = why_refused(user, upload, refusal.outcome) if previewed else ""
        show(refusal.outcome, State.REFUSED, failing_rows=workbook.getvalue(), notice=notice)
    else:
        if not writing:
            show(outcome, State.READY)


def tidy_uploads() -> None:
    """Discards forgotten uploads, and deletes old discarded ones. What was imported stays listed, without its files."""
    now = timezone.now()
    forgotten = Upload.objects.filter(created_at__lt=now - KEEP_UNFINISHED).exclude(state__in=Upload.CLOSED)
    for upload in forgotten.exclude(job__state__in=("queued", "running")).only("pk"):
        with transaction.atomic():
            _close(upload, State.DISCARDED)
    Upload.objects.filter(state=State.DISCARDED, created_at__lt=now - KEEP_DISCARDED).only("pk").delete()


def _checked_names(files: Sequence[UploadedFile[Any]]) -> list[str]:
    """Gives each file a name of its own, and refuses files that are too many or too large."""
    _check_together(len(files), sum(file.size for file in files))
    names: list[str] = []
    for number, file in enumerate(files, start=1):
        name = shorten(file.name or "file", 180)
        try:
            check_size(file.size)
        except TableError as error:
            raise Refusal(f"{name}: {error}") from None
        while name in names:
            name = f"{name} ({number})"
        names.append(name)
    return names


def _check_together(count: int, size: int) -> None:
    if not 0 < count <= limits.MOST_FILES:
        raise Refusal(f"Expected from 1 to {limits.MOST_FILES} files.")
    if size > limits.MOST_UNPACKED_BYTES:
        most = limits.MOST_UNPACKED_BYTES // limits.MEGABYTE
        raise Refusal(f"Together the files are larger than the limit of {most} MB. Import them in several goes.")


def _store_files(upload: Upload, names: Sequence[str], files: Sequence[UploadedFile[Any]]) -> None:
    for name, file in zip(names, files, strict=True):
        chunks = file.chunks(PART_BYTES) if file.size else [b""]
        for chunk in chunks:
            UploadPart.objects.create(upload=upload, name=name, content=chunk)


def _files(upload: Upload) -> Iterator[File]:
    parts = UploadPart.objects.filter(upload=upload).order_by("pk")
    for name in dict.fromkeys(parts.values_list("name", flat=True)):
        yield name, b"".join(parts.filter(name=name).values_list("content", flat=True))


def _at_step(user: User | None, upload: Upload, step: int) -> Upload:
    """Locks the upload and gives it as stored, provided that it is open and still at that step."""
    access.require(user, upload.facility, Role.OPERATOR)
    stored = Upload.objects.select_for_update().defer("failing_rows", "overwrites").get(pk=upload.pk)
    if stored.is_closed:
        raise Conflict(f"This upload has been {stored.state} already.")
    if stored.step != step:
        raise Conflict("This upload has moved on since you opened the page. This is how it stands now.")
    return stored


def _queue(user: User | None, upload: Upload, state: State, previewed: bool) -> Upload:
    upload.state = state
    upload.step += 1
    upload.notice = ""
    upload.failing_rows = b""
    work = "Import" if state == State.IMPORTING else "Check"
    upload.job = jobs.enqueue(
        "import",
        f"{work} of {upload.title}",
        facility=upload.facility,
        user=user,
        arguments={"upload": upload.pk, "step": upload.step, "previewed": previewed},
    )
    upload.save()
    return upload


def _close(upload: Upload, state: State) -> None:
    Upload.objects.filter(pk=upload.pk).update(state=state, overwrites=b"", failing_rows=b"", notice="")
    UploadPart.objects.filter(upload=upload).delete()


def _overwrites(plan: Plan) -> Iterable[bytes]:
    """Yields a digest of each change that the plan makes to a stored value."""
    for model, matcher in plan.matchers.items():
        for update in matcher.updates:
            for field in update.values.keys() & matcher.fields:
                change = repr((model.__name__, update.pk, field, update.before[field], update.values[field]))
                yield hashlib.blake2b(change.encode(), digest_size=DIGEST_BYTES).digest()
