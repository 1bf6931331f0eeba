"""What undoing an import would do."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from django.db.models import Q
from django.utils.text import capfirst

from sis_core.dates import today
from sis_core.formatting import counted
from sis_core.models import Facility, Role
from sis_core.services.facilities import ADMIN_SETTINGS
from sis_core.tables.base import shorten
from sis_core.web.tags import plain
from sis_events.models import Bypass, Notification, TestRecord
from sis_events.vocabulary import DANGEROUS
from sis_exchange.models import Upload
from sis_exchange.outcome import MOST_EXAMPLES, TallyJson, role_to_write
from sis_exchange.undoing.decisions import assessments_going
from sis_exchange.undoing.footprint import Footprint, Model, Reversal, imported_models
from sis_exchange.undoing.obstacles import obstacles_of
from sis_exchange.undoing.results import Remark, RestoredValue, UndoPreview, UndoTally, impossible
from sis_register.models import Group, IntervalChange, Sif, Tag, UnsignedChange
from sis_register.sign_off.comparing import Comparison, Loosening
from sis_register.sign_off.limits import NO_LIMIT, Limits, Subject

FAIL = TestRecord.Result.FAIL


def preview_of(upload: Upload, footprint: Footprint) -> UndoPreview:
    """Gives the preview. Where there are obstacles it holds no more than those and the tallies."""
    if not (footprint.counts or footprint.changed or footprint.deleted):
        return impossible("All that it wrote has been deleted since.")
    obstacles = obstacles_of(footprint)
    failures = [] if obstacles else list(_failures(footprint))
    loosenings = [] if obstacles else _loosenings(footprint)
    return {
        "obstacles": obstacles,
        "role": _role(upload, footprint).value,
        "tallies": _tallies(footprint),
        "restored": [] if obstacles else list(islice(_restored_values(footprint), MOST_EXAMPLES)),
        "failure_count": len(failures),
        "failures": [_failure(record, fate) for record, fate in failures[:MOST_EXAMPLES]],
        "loosening_count": len(loosenings),
        "loosenings": [_in_words(each) for each in loosenings[:MOST_EXAMPLES]],
        "warnings": [] if obstacles else list(_warnings(footprint)),
    }


def becomes_a_pass(reversal: Reversal) -> bool:
    return bool(reversal.record.result == FAIL and reversal.before.get("result", FAIL) != FAIL)


def _role(upload: Upload, footprint: Footprint) -> Role:
    """Gives the role that the undo takes: that of the import, and no less than the same edits by hand."""
    if any(name in ADMIN_SETTINGS for each in footprint.reversals(Facility) for name in each.before):
        return Role.ADMIN
    moves_tags = any("group_id" in each.before for each in footprint.reversals(Tag))
    # Nobody can delete a notification by hand.
    removes_failures = footprint.created(Notification).filter(classification__in=DANGEROUS).exists()
    if moves_tags or removes_failures or footprint.deleted:
        return Role.RESPONSIBLE
    return role_to_write(_tallies_of(upload))


def _tallies_of(upload: Upload) -> list[TallyJson]:
    tallies: list[TallyJson] = (upload.outcome or {}).get("tallies", [])
    return tallies


def _tallies(footprint: Footprint) -> list[UndoTally]:
    put_back: Counter[Model] = Counter(type(record) for record in footprint.deleted)
    return [
        {
            "records": "settings" if model is Facility else str(model._meta.verbose_name_plural),
            "removed": footprint.counts.get(model, 0),
            "restored": len(footprint.changed.get(model, ())),
            "put_back": put_back[model],
        }
        for model in (*imported_models(), Facility)
        if model in footprint.counts or model in footprint.changed or put_back[model]
    ]


def _restored_values(footprint: Footprint) -> Iterator[RestoredValue]:
    for model, reversals in footprint.changed.items():
        fields = [field for field in model._meta.fields if field.editable]
        for each in reversals.values():
            restored = each.restored()
            for field in (field for field in fields if field.attname in each.before):
                yield {
                    "record": str(each.record),
                    "field": str(capfirst(field.verbose_name)),
                    "now": shorten(plain(getattr(each.record, field.name)), 200),
                    "restored": shorten(plain(getattr(restored, field.name)), 200),
                }


def _failures(footprint: Footprint) -> Iterator[tuple[Any, str]]:
    """Yields each record of bad news that would go or count for less, with what becomes of it."""
    notes = footprint.created(Notification).select_related("tag").order_by("pk")
    for note in notes.filter(classification__in=DANGEROUS):
        yield note, f"is a {note.classification} failure, and is removed"
    for test in footprint.created(TestRecord).filter(result=FAIL).select_related("tag").order_by("pk"):
        yield test, "failed, and is removed"
    for each in filter(becomes_a_pass, footprint.reversals(TestRecord)):
        yield each.record, "goes back from failed to passed, marked as a typing error"
    for each in footprint.reversals(Notification):
        if fate := _weakening(each.record, each.restored()):
            yield each.record, fate
    in_place = footprint.created(Bypass).filter(Q(end=None) | Q(end__gt=today()))
    for bypass in in_place.select_related("tag").order_by("pk"):
        yield bypass, "is in place, and is removed"
    for note in notes.filter(classification=""):
        yield note, "is not reviewed yet, and is removed"


def _weakening(now: Notification, restored: Notification) -> str:
    """Says how a notification that is or may be a failure would count for less, or gives nothing."""
    if now.classification and now.classification not in DANGEROUS:
        return ""
    if restored.classification not in (now.classification, "DU"):
        was = now.classification or "unreviewed"
        return f"goes back from {was} to {restored.classification or 'unreviewed'}"
    counting = ("tag_id", "date", "correction_factor", "failure_event", "failure_mode", "detection")
    return "counts otherwise" if any(getattr(now, name) != getattr(restored, name) for name in counting) else ""


def _failure(record: Any, fate: str) -> Remark:
    place = f" on {record.tag}" if isinstance(record, Notification) else ""
    return Remark(text=f"The {record._meta.verbose_name} {record}{place} {fate}.", url=record.get_absolute_url())


def _loosenings(footprint: Footprint) -> list[Loosening]:
    """Gives what the writer will note as loosened outside a proposal."""
    if not {Group, Tag, Sif} & footprint.changed.keys():
        return []
    old = Limits(footprint.facility, today())
    new = Limits(footprint.facility, today())
    tables: dict[Any, dict[int, Any]] = {Group: new.groups, Tag: new.tags, Sif: new.sifs}
    for model, limits in tables.items():
        for pk in footprint.created(model).values_list("pk", flat=True):
            del limits[pk]
        for record, before in footprint.reversals(model):
            stored = limits[record.pk]
            limits[record.pk] = stored._replace(**{name: before[name] for name in stored._fields if name in before})
    for change in footprint.created(IntervalChange):
        subject = Subject("tag", change.tag_id) if change.tag_id else Subject("group", change.group_id)
        new.dated[subject].pop(change.effective, None)
    return Comparison(old, new, agreed={}).loosenings()


def _in_words(found: Loosening) -> str:
    after = None if found.after == NO_LIMIT else found.after
    subject = {f"{found.subject.kind}_id": found.subject.pk}
    change = UnsignedChange(what=found.what, before=found.before, after=after, **subject)
    return f"The {change} goes from {change.shown(change.before)} to {change.shown(change.after)}."


def _warnings(footprint: Footprint) -> Iterator[Remark]:
    if count := assessments_going(footprint).count():
        text = f"The groups and SIFs that go take {counted(count, 'stored assessment')} with them."
        yield Remark(text=text, url="")
    # A row that changed nothing leaves no trace in the history, so which records it was about is not known.
    written = {each["records"] for each in _tallies(footprint)}
    imported = Upload.objects.filter(facility=footprint.facility, state=Upload.State.IMPORTED)
    since = imported.filter(Q(change_set__gt=footprint.act) | Q(change_set=None, created_at__gt=footprint.act.at))
    for upload in since.defer("overwrites", "failing_rows")[:MOST_EXAMPLES]:
        repeated = [each["records"] for each in _tallies_of(upload) if each["unchanged"]]
        if again := [records for records in repeated if records in written]:
            text = (
                f"The later import of {upload} held {' and '.join(again)} that were stored already. "
                "Any that came from this import go too. Import that one again to get them back."
            )
            yield Remark(text=text, url=upload.get_absolute_url())
