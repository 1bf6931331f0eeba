"""The later acts that rest on what an import wrote."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from django.db.models import Count, ForeignObjectRel, Min, QuerySet

from sis_core.models import Change, Facility, Record, natural_key
from sis_events.models import Demand, Notification, TestRecord
from sis_exchange.undoing.footprint import Footprint, Model
from sis_register.models import Element, Group, IntervalChange, Replacement, Sif, Subsystem, Tag, UnsignedChange

# Their fields stand by themselves, so a later change to one does not rest on the others.
FIELD_BY_FIELD = (Facility, Group, Tag, Sif)


class Reliance(NamedTuple):
    """Records of one act that rest on the import."""

    act: int  # the id of its change set
    how: str  # goes on from "It", with a place for the records
    example: str
    records: int = 1


def reliances(footprint: Footprint) -> Iterator[Reliance]:
    yield from _edits(footprint)
    yield from _references(footprint)
    yield from _structures(footprint)
    yield from _dated_values(footprint)
    yield from _explanations(footprint)
    yield from _credits(footprint)


def _edits(footprint: Footprint) -> Iterator[Reliance]:
    for model in footprint.counts:
        edits = footprint.later_changes(model).filter(action=Change.Action.CHANGED)
        edits = edits.filter(record_id__in=footprint.created(model).values("pk"))
        by_act = edits.values_list("change_set").annotate(Min("label"), Count("record_id", distinct=True)).order_by()
        for act, label, count in by_act:
            yield Reliance(act, "changed {}, which this import created", label, count)
    for model, reversals in footprint.changed.items():
        edits = footprint.later_changes(model).filter(action=Change.Action.CHANGED)
        for act, pk, label, values in edits.values_list("change_set", "record_id", "label", "values").iterator():
            if pk not in reversals:
                continue
            fields = {model._meta.get_field(name).name for name in reversals[pk].before}
            if model not in FIELD_BY_FIELD or fields & values.keys():
                yield Reliance(act, "changed {} again", label)


def _references(footprint: Footprint) -> Iterator[Reliance]:
    """Yields the records that stay and refer to one that would go."""
    for model in footprint.counts:
        how = f"made {{}} refer to {model._meta.verbose_name_plural} that this import created"
        for link in model._meta.get_fields(include_hidden=True):
            if not isinstance(link, ForeignObjectRel):
                continue
            source: Model = link.field.model
            if not issubclass(source, Record) or source is UnsignedChange:
                continue
            rows = source.objects.filter(**{f"{link.field.name}__in": footprint.created(model)})
            yield from _by_act(rows.filter(created_in__gt=footprint.act), how)
            restored = footprint.changed.get(source, {})
            for record in rows.filter(created_in__lt=footprint.act).iterator():
                if record.pk not in restored or link.field.attname not in restored[record.pk].before:
                    yield Reliance(_last_act(footprint, record), how, str(record))


def _structures(footprint: Footprint) -> Iterator[Reliance]:
    """Yields the later changes to the structure of a SIF whose structure the import changed. It is one whole."""
    sifs = sifs_restructured(footprint)
    if not sifs:
        return
    how = "changed the structure of {} again"
    names = dict(Sif.objects.filter(facility=footprint.facility).values_list("pk", "name"))
    of_subsystem = dict(Subsystem.objects.filter(facility=footprint.facility).values_list("pk", "sif"))
    of_element = dict(Element.objects.filter(facility=footprint.facility).values_list("pk", "subsystem__sif"))
    found = set(footprint.created_later(Element).values_list("created_in", "subsystem__sif"))
    for model, sif_of in ((Subsystem, of_subsystem), (Element, of_element)):
        for change in footprint.later_changes(model):
            held = change.unshown or {}
            sif = sif_of.get(change.record_id) or held.get("sif_id") or of_subsystem.get(held.get("subsystem_id", 0))
            found.add((change.change_set_id, sif))
    for act, sif in sorted(each for each in found if each[1] in sifs):
        yield Reliance(act, how, names[sif])


def sifs_restructured(footprint: Footprint) -> set[int]:
    """Gives the ids of the SIFs whose subsystems or elements the import wrote."""
    sifs = set(footprint.created(Element).values_list("subsystem__sif", flat=True))
    written = [each.record for model in (Subsystem, Element) for each in footprint.reversals(model)]
    written += footprint.deleted
    sifs |= {record.sif_id for record in written if isinstance(record, Subsystem)}
    subsystems = {record.subsystem_id for record in written if isinstance(record, Element)}
    stored = Subsystem.objects.filter(facility=footprint.facility).values_list("pk", "sif")
    return sifs | {sif for pk, sif in stored if pk in subsystems}


def _dated_values(footprint: Footprint) -> Iterator[Reliance]:
    """Yields the later records that state a value which the undo would change, though they left it as it was."""
    groups = footprint.changed.get(Group, {})
    tags = footprint.changed.get(Tag, {})
    for change in footprint.created_later(IntervalChange):
        reversal = tags.get(change.tag_id) if change.tag_id else groups.get(change.group_id)
        if reversal and "interval_months" in reversal.before:
            yield Reliance(change.created_in_id, "dated the interval of {}", str(reversal.record))
    for replacement in footprint.created_later(Replacement) if tags else ():
        if reversal := tags.get(replacement.tag_id):
            stated = {field.attname for field in Replacement._meta.fields if field.editable}
            if any(getattr(replacement, name) for name in stated & reversal.before.keys()):
                yield Reliance(replacement.created_in_id, "recorded a new device for {}", str(reversal.record))


def _explanations(footprint: Footprint) -> Iterator[Reliance]:
    """Yields the failed tests that have since been linked to a notification that would go."""
    if Notification not in footprint.counts:
        return
    going = set(footprint.created(Notification).values_list("key", flat=True))
    failed = TestRecord.objects.filter(facility=footprint.facility, result=TestRecord.Result.FAIL)
    for test in failed.exclude(explained_by="").exclude(created_in=footprint.act):
        if natural_key(test.explained_by) not in going:
            continue
        edits = footprint.later_changes(TestRecord).filter(record_id=test.pk, values__has_key="explained_by")
        if test.created_in_id > footprint.act.pk or edits.exists():
            how = "explained the failed test {} by a notification of this import"
            yield Reliance(_last_act(footprint, test), how, str(test))


def _credits(footprint: Footprint) -> Iterator[Reliance]:
    """Yields the tests that are credited to an activation that would go, and to no other."""
    if Demand not in footprint.counts:
        return
    credited = TestRecord.objects.filter(facility=footprint.facility, credited=True).exclude(created_in=footprint.act)
    for test in credited.filter(date__in=footprint.created(Demand).values("date")):
        demands = Demand.objects.filter(date=test.date, sif__subsystems__elements__tag=test.tag_id)
        if set(demands.values_list("created_in", flat=True)) == {footprint.act.pk}:
            yield Reliance(test.created_in_id, "credited an activation of this import as the test {}", str(test))


def _by_act(rows: QuerySet[Any], how: str) -> Iterator[Reliance]:
    for act, first, count in rows.values_list("created_in").annotate(Min("pk"), Count("pk")).order_by():
        yield Reliance(act, how, f"the {rows.model._meta.verbose_name} {rows.get(pk=first)}", count)


def _last_act(footprint: Footprint, record: Record) -> int:
    last = footprint.later_changes(type(record)).filter(record_id=record.pk).first()
    return last.change_set_id if last else record.created_in_id
