"""Reading the register as it stood on a day."""

from collections.abc import Iterable
from datetime import date
from typing import Any, TypeVar, cast

from django.db.models import Q, QuerySet

from sis_core.models import Facility
from sis_register.dating.modifying import about
from sis_register.models import Element, Group, Modification, Replacement, Sif, Subsystem, Tag
from sis_register.past import Kind, Past
from sis_register.register import Intervals, Register, TagFacts
from sis_register.stages import Device, Stage, devices_in
from sis_register.staging import OVERHAUL_GRACE, ageing_of, channel_order, first_given, inherited_beta, load_stages

# These were released under this module's name, or belong with those.
__all__ = [
    "OVERHAUL_GRACE",
    "Device",
    "Intervals",
    "Register",
    "Stage",
    "TagFacts",
    "ageing_of",
    "channel_order",
    "devices_in",
    "inherited_beta",
]

Dated = TypeVar("Dated", Group, Tag, Sif)


def not_retired(day: date) -> Q:
    return Q(retired_on=None) | Q(retired_on__gt=day)


def in_service(day: date) -> Q:
    return Q(in_service__lte=day) & (Q(out_of_service=None) | Q(out_of_service__gt=day))


def sifs_of(tag: Tag) -> QuerySet[Sif]:
    return Sif.objects.filter(pk__in=tag.elements.values("subsystem__sif")).order_by("key")


def tags_of(sif: Sif) -> QuerySet[Tag]:
    return Tag.objects.filter(pk__in=Element.objects.filter(subsystem__sif=sif).values("tag")).order_by("key")


def load_register(
    facility: Facility, day: date, *, sif: Sif | QuerySet[Sif] | None = None, tags: Q | None = None
) -> Register:
    """Reads the register as it stood on a day.

    With `sif` it reads only that SIF, or those, and their tags, and with `tags` only those tags and no SIFs.
    Only the whole register leaves out what a later modification added.
    """
    chosen = Tag.objects.filter(tags or Q(), facility=facility)
    scope = Q()
    sifs = Sif.objects.filter(facility=facility)
    if sif is not None:
        sifs = sifs.filter(pk=sif.pk) if isinstance(sif, Sif) else sif
        standing = Element.objects.filter(subsystem__sif__in=sifs).values("tag")
        former = Modification.objects.filter(sif__in=sifs).values("tag")
        chosen = Tag.objects.filter(pk__in=standing.union(former))
        scope = Q(sif__in=sifs) | Q(sif=None) & (Q(tag=None) | Q(tag__in=chosen))
    elif tags is not None:
        scope = Q(sif=None) & (Q(tag=None) | Q(tag__in=chosen))
    past = Past.for_day(facility, day, scope)
    intervals = Intervals(facility, past)
    groups = {group.pk: group for group in _as_on(Group.objects.filter(facility=facility), past, day)}
    register = Register(
        day=day,
        groups=groups,
        group_months={pk: intervals.of_group(group, day) for pk, group in groups.items()},
        tags={},
        own_months={},
        sifs=[],
        stages={},
        intervals=intervals,
        past=past,
    )
    _load_tags(register, chosen)
    if tags is None:
        register.sifs = _as_on(sifs, past, day)
        if sif is None:
            later = past.added_after("sif", day)
            in_use = [each for each in register.sifs if (each.retired_on or date.max) > day]
            register.sifs = [each for each in in_use if each.pk not in later]
        load_stages(register, Subsystem.objects.filter(sif__in=sifs), facility.default_beta)
        if sif is None:
            _leave_out_later_equipment(register)
    return register


def as_on(record: Dated, day: date) -> Dated:
    """Gives a group, a tag or a SIF the values that it had on a day, to be shown and never saved."""
    later = Modification.objects.filter(about(record), modified_from__gt=day)
    return _set_back(record, Past(later), day)


def _as_on(records: QuerySet[Dated], past: Past, day: date) -> list[Dated]:
    return [_set_back(record, past, day) for record in records.order_by("pk")]


def _set_back(record: Dated, past: Past, day: date) -> Dated:
    if differences := past.differences(cast(Kind, record.page), record.pk, day):
        for name, value in differences.items():
            setattr(record, "group_id" if name == "group" else name, value)
        record.derive()
    return record


def _leave_out_later_equipment(register: Register) -> None:
    """Takes out the tags and groups that were added later, but for those that the rest refers to."""
    if later := register.past.added_after("tag", register.day):
        for pk in later - {device.tag_id for stages in register.stages.values() for device in devices_in(stages)}:
            del register.tags[pk]
    if later := register.past.added_after("group", register.day):
        used = {tag.group_id for tag in register.tags.values()}
        for pk in register.past.modified("tag") & register.tags.keys():
            used |= {before for day, before in register.past.changes("tag", pk, "group") if day <= register.day}
        for pk in later - used:
            del register.groups[pk], register.group_months[pk]


_TAG_COLUMNS = (
    "pk",
    "name",
    "group",
    "in_service",
    "out_of_service",
    "interval_months",
    "proof_test_coverage",
    "partial_interval_months",
    "partial_coverage",
    "manufacturer",
    "model",
    "area",
    "max_travel_seconds",
)


def _tag_rows(register: Register, tags: QuerySet[Tag]) -> Iterable[tuple[Any, ...]]:
    """Yields each tag's values in those columns, on the register's day."""
    modified = register.past.modified("tag")
    for row in tags.order_by("pk").values_list(*_TAG_COLUMNS):
        if row[0] in modified:
            differences = register.past.differences("tag", row[0], register.day)
            yield tuple(differences.get(name, value) for name, value in zip(_TAG_COLUMNS, row, strict=True))
        else:
            yield row


def _load_tags(register: Register, tags: QuerySet[Tag]) -> None:
    renewed: dict[int, tuple[date, ...]] = {}
    done = Replacement.objects.filter(tag__in=tags, date__lte=register.day).order_by("date")
    for pk, day in done.values_list("tag", "date"):
        renewed[pk] = (*renewed.get(pk, ()), day)
    for row in _tag_rows(register, tags):
        pk, name, group_id, first, out, latest, coverage, partial_months, partial_coverage = row[:9]
        manufacturer, model, area, travel_limit = row[9:]
        group = register.groups[group_id]
        if latest:
            register.own_months[pk] = latest
        if coverage is not None:
            register.own_coverage[pk] = coverage
        own = register.intervals.own_of_tag(pk, latest, register.day)
        coverage = first_given(coverage, group.proof_test_coverage, 1.0)
        partial_months = partial_months or group.partial_interval_months
        # A partial test gets no credit without an interval, and finds nothing that the proof test misses.
        partial_coverage = min(first_given(partial_coverage, group.partial_coverage, 0.0), coverage)
        if not (partial_months and partial_coverage):
            partial_months = None
            partial_coverage = 0.0
        months = own or register.group_months[group_id]
        # By position here and in `_device`, which is quicker for 50,000 tags.
        register.tags[pk] = TagFacts(
            pk,
            name,
            group_id,
            first,
            out,
            months,
            own is not None,
            coverage,
            partial_months,
            partial_coverage,
            renewed.get(pk, ()),
            (manufacturer, model),
            area,
            travel_limit,
        )
