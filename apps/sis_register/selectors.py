"""The register as it stood on a day, as plain values that calculations can afford by the ten thousand."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from operator import itemgetter
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeVar, cast

from django.db.models import Q, QuerySet

from sis_core.models import Facility, natural_key
from sis_register.dating.modifying import about
from sis_register.models import Element, Group, IntervalChange, Modification, Replacement, Sif, Subsystem, Tag
from sis_register.nesting import structure_of
from sis_register.past import FormerElement, Kind, Past, held_on
from sis_register.stages import NO_TRAITS, Ageing, Device, Stage, Traits, devices_in
from sis_reliability.followup import HOURS_PER_DAY, HOURS_PER_MONTH, HOURS_PER_YEAR

# The stages were released under this module's name.
__all__ = ["Device", "Stage", "devices_in"]

#: An overhaul that is later than this share of its interval earns no credit.
OVERHAUL_GRACE = 0.1
Dated = TypeVar("Dated", Group, Tag, Sif)


class TagFacts(NamedTuple):
    """A tag, with what it leaves empty filled in from its group."""

    id: int
    name: str
    group_id: int
    in_service: date
    out_of_service: date | None
    months: float
    own_interval: bool
    coverage: float
    partial_months: float | None
    partial_coverage: float
    renewed: tuple[date, ...] = ()  # the days on which it was replaced or overhauled, up to the register's day
    make: tuple[str, str] = ("", "")  # manufacturer and model
    area: str = ""
    travel_limit: float | None = None  # in seconds

    @property
    def new_since(self) -> date:
        """Gives the day on which the device in place was last as new."""
        return max(self.in_service, self.renewed[-1]) if self.renewed else self.in_service

    def age_hours(self, day: date) -> float:
        return float(max((day - self.new_since).days, 0) * HOURS_PER_DAY)

    def in_service_on(self, day: date) -> bool:
        return self.in_service <= day and (self.out_of_service is None or day < self.out_of_service)


class Intervals:
    """Which test interval a group or tag had on a day."""

    def __init__(self, facility: Facility, past: Past | None = None) -> None:
        columns = ("interval_months", "design_interval_months", "group")
        self._past = past or Past.of_columns(facility, *columns)
        self._changes: dict[tuple[int | None, int | None], list[tuple[date, float | None]]] = defaultdict(list)
        rows = IntervalChange.objects.filter(facility=facility).order_by("effective", "pk")
        for group, tag, effective, before in rows.values_list("group_id", "tag_id", "effective", "months_before"):
            self._changes[None if tag else group, tag].append((effective, before))
        self._varying = set(self._changes)
        kinds: tuple[Kind, ...] = ("group", "tag")
        for kind in kinds:
            for pk in self._past.modified(kind):
                key = (pk, None) if kind == "group" else (None, pk)
                if modified := self._past.changes(kind, pk, "interval_months"):
                    self._changes[key] = sorted([*modified, *self._changes[key]], key=itemgetter(0))
                if any(self._past.changes(kind, pk, column) for column in columns):
                    self._varying.add(key)

    def of_group(self, group: Group, day: date) -> float:
        own = self._on((group.pk, None), group.interval_months, day)
        return own or self._past.value("group", group.pk, "design_interval_months", day, group.design_interval_months)

    def own_of_tag(self, tag_id: int, latest: float | None, day: date) -> float | None:
        """Gives the tag's own interval on that day, or None if it followed its group."""
        return self._on((None, tag_id), latest, day)

    def has_changed(self, tag_id: int) -> bool:
        return (None, tag_id) in self._changes

    def is_constant(self, tag: TagFacts) -> bool:
        return (None, tag.id) not in self._varying and (tag.group_id, None) not in self._varying

    def _on(self, key: tuple[int | None, int | None], latest: float | None, day: date) -> float | None:
        return held_on(self._changes.get(key, ()), day, latest)


@dataclass
class Register:
    day: date
    groups: dict[int, Group]  # retired ones too: their tags may still stand in a SIF
    group_months: dict[int, float]
    tags: dict[int, TagFacts]
    own_months: dict[int, float]  # the latest interval of the tags that have their own
    sifs: list[Sif]  # those not retired
    stages: dict[int, list[Stage]]  # by SIF id
    intervals: Intervals
    past: Past = field(default_factory=lambda: Past(Modification.objects.none()))
    own_coverage: dict[int, float] = field(default_factory=dict)  # of the tags that have their own

    def months_on(self, tag: TagFacts, day: date) -> float:
        """Gives the tag's test interval on another day."""
        own = self.intervals.own_of_tag(tag.id, self.own_months.get(tag.id), day)
        return own or self.intervals.of_group(self.groups[self.group_on(tag, day)], day)

    def group_on(self, tag: TagFacts, day: date) -> int:
        """Gives the id of the group that the tag was in on another day."""
        return self.past.value("tag", tag.id, "group", day, self.tags.get(tag.id, tag).group_id)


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
        _load_stages(register, Subsystem.objects.filter(sif__in=sifs), facility.default_beta)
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
        coverage = _first_given(coverage, group.proof_test_coverage, 1.0)
        partial_months = partial_months or group.partial_interval_months
        # A partial test gets no credit without an interval, and finds nothing that the proof test misses.
        partial_coverage = min(_first_given(partial_coverage, group.partial_coverage, 0.0), coverage)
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


class _Channel(NamedTuple):
    tag_ids: list[int]
    nested: list[str]

    def add(self, tag_id: int | None, nested: str) -> None:
        if tag_id:
            self.tag_ids.append(tag_id)
        else:
            self.nested.append(natural_key(nested))


# By a subsystem's id and the key of the channel's name.
_Channels = dict[object, dict[str, _Channel]]


def _former_subsystems(sif: Sif, elements: list[FormerElement], channels: _Channels) -> list[Any]:
    """Gives the subsystems of a former structure, as rows like those of the stored ones, and adds their channels."""
    rows = {}
    for tag_id, values in elements:
        key = natural_key(values["name"])
        rows[key] = SimpleNamespace(**values, key=key, pk=(sif.pk, key))
        channels[sif.pk, key][natural_key(values["channel"])].add(tag_id, values["nested"])
    return list(rows.values())


def _load_stages(register: Register, subsystems: QuerySet[Subsystem], default_beta: float) -> None:
    channels: _Channels = defaultdict(lambda: defaultdict(lambda: _Channel([], [])))
    elements = Element.objects.filter(subsystem__in=subsystems).values_list(
        "subsystem_id", "channel", "tag_id", "nested"
    )
    for subsystem_id, channel, tag_id, nested in elements:
        channels[subsystem_id][natural_key(channel)].add(tag_id, nested)
    rows: dict[int, list[Any]] = defaultdict(list)
    fields = ["name", "key", "voting", "beta", "beta_detected", "ccf_model", "staggered", "beta_reassessed_on"]
    fields += ["ccf_repair", "common_cause"]
    for row in subsystems.order_by("position", "pk").values_list("pk", "sif_id", *fields, named=True):
        rows[row.sif_id].append(row)
    traits = {pk: found for pk, group in register.groups.items() if (found := Traits.of(group)) != NO_TRAITS}
    for sif in register.sifs:
        if (former := register.past.structure(sif.pk, register.day)) is not None:
            rows[sif.pk] = _former_subsystems(sif, former, channels)
        ordered = {
            row.pk: [channels[row.pk][name] for name in sorted(channels[row.pk], key=channel_order)]
            for row in rows[sif.pk]
        }
        devices = _devices_of(register, sif, [each for own in ordered.values() for each in own], traits)
        names = {row.key: row.name for row in rows[sif.pk]}
        stages = [_stage(row, ordered[row.pk], devices, names) for row in rows[sif.pk]]
        inherits = [row.beta is None for row in rows[sif.pk]]
        register.stages[sif.pk] = _with_inherited_betas(register, stages, inherits, default_beta)


def _devices_of(register: Register, sif: Sif, channels: list[_Channel], traits: dict[int, Traits]) -> dict[int, Device]:
    """Gives the device of each tag in these channels of a SIF, by the tag's id."""
    tag_ids = [pk for channel in channels for pk in channel.tag_ids]
    devices = {pk: _device(register, register.tags[pk], sif, traits) for pk in tag_ids}
    if len(devices) < len(tag_ids):
        devices |= {pk: devices[pk]._replace(is_shared=True) for pk, count in Counter(tag_ids).items() if count > 1}
    return devices


def _stage(row: Any, channels: list[_Channel], devices: dict[int, Device], names: dict[str, str]) -> Stage:
    nested: tuple[tuple[str, ...], ...] = ()
    if any(channel.nested for channel in channels):
        nested = tuple(tuple(names.get(key, key) for key in sorted(channel.nested)) for channel in channels)
    return Stage(
        name=row.name,
        voting=row.voting,
        beta=row.beta or 0.0,
        beta_detected=row.beta_detected or 0.0,
        ccf_model=row.ccf_model,
        staggered=row.staggered,
        channels=_aligned([[devices[pk] for pk in channel.tag_ids] for channel in channels]),
        beta_reassessed_on=row.beta_reassessed_on.isoformat() if row.beta_reassessed_on else None,
        ccf_repair=row.ccf_repair,
        nested=nested,
        common_cause=natural_key(row.common_cause) if row.common_cause else "",
    )


def _with_inherited_betas(register: Register, stages: list[Stage], inherits: list[bool], default: float) -> list[Stage]:
    """Gives each redundant stage that states no beta the highest that its groups state, or else the default."""

    def inheriting(stage: Stage) -> Stage:
        devices = devices_in([stage])
        if stage.nested:
            devices = [device for channel in structure_of(stages).devices_by_channel(stage) for device in channel]
        beta, source = inherited_beta((register.groups[device.group_id] for device in devices), default)
        return stage._replace(beta=beta, beta_from=source)

    pairs = zip(stages, inherits, strict=True)
    return [inheriting(stage) if has_none and stage.is_redundant else stage for stage, has_none in pairs]


def inherited_beta(groups: Iterable[Group], default: float) -> tuple[float, str]:
    """Gives the beta of a subsystem that states none, and whether it is from a "group" or is the "default"."""
    stated = [group.beta for group in groups if group.beta is not None]
    return (max(stated), "group") if stated else (default, "default")


def channel_order(name: str) -> tuple[int, str]:
    """Gives the key that sorts channel names, so that 2 comes before 10."""
    return len(name), name


def _device(register: Register, tag: TagFacts, sif: Sif, traits: dict[int, Traits]) -> Device:
    group = register.groups[tag.group_id]
    own_traits = traits.get(tag.group_id)
    if own_traits and sif.judged_by_pfh:  # a fixed PFD has no frequency, so there the rate counts
        own_traits = own_traits._replace(fixed_pfd=None)
    return Device(
        tag.id,
        tag.name,
        tag.group_id,
        group.name,
        group.design_rate,
        group.design_interval_months,
        tag.months,
        tag.own_interval,
        tag.coverage,
        tag.partial_months,
        tag.partial_coverage,
        group.dd_rate or 0.0,
        _first_given(group.repair_hours, sif.repair_hours, 0.0),
        False,
        own_traits,
        ageing_of(group, tag, register.day),
    )


def ageing_of(group: Group, tag: TagFacts, day: date) -> Ageing | None:
    """Gives how far a tag has aged by a day, with the tests that its interval gives; None if it does not age."""
    if not (group.ageing_shape or group.test_wear or group.overhaul_years):
        return None
    age = tag.age_hours(day)
    latest = (group.overhaul_years or math.inf) * HOURS_PER_YEAR * (1 + OVERHAUL_GRACE)
    return Ageing(
        shape=group.ageing_shape if group.ageing_scale_years else None,
        scale_years=group.ageing_scale_years,
        test_wear=group.test_wear or 0.0,
        overhaul_years=group.overhaul_years,
        age_hours=age,
        tests=int(age / (tag.months * HOURS_PER_MONTH)) if group.test_wear else 0,
        overhaul_is_overdue=age > latest,
    )


def _aligned(channels: list[list[Device]]) -> tuple[tuple[Device, ...], ...]:
    """Orders the devices so that like stands beside like, whatever the order of entry.

    First comes what every channel has, then the rest by falling rate, with the tags that several channels share last.
    """
    if all(len(channel) <= 1 for channel in channels):
        return tuple(map(tuple, channels))
    everywhere = Counter(device.group_id for device in channels[0])
    for channel in channels[1:]:
        everywhere &= Counter(device.group_id for device in channel)
    return tuple(_shared_first(channel, everywhere.copy()) for channel in channels)


def _shared_first(devices: Iterable[Device], shared: Counter[int]) -> tuple[Device, ...]:
    first: list[Device] = []
    rest: list[Device] = []
    for device in sorted(devices, key=lambda device: (device.is_shared, -device.design_rate, device.group, device.tag)):
        if shared[device.group_id] > 0:
            first.append(device)
        else:
            rest.append(device)
        shared[device.group_id] -= 1
    return (*first, *rest)


def _first_given(*values: Any) -> float:
    for value in values:
        if value is not None:
            return float(value)
    raise ValueError("the last value is the default, and must be given")
