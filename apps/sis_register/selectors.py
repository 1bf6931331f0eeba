"""The register as it stood on a day, as plain values that calculations can afford by the ten thousand."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from sis_core.models import Facility, natural_key
from sis_register.models import Element, Group, IntervalChange, Sif, Subsystem, Tag, parse_voting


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

    def in_service_on(self, day: date) -> bool:
        return self.in_service <= day and (self.out_of_service is None or day < self.out_of_service)


class Device(NamedTuple):
    """A tag in its place in a SIF."""

    tag_id: int
    tag: str
    group_id: int
    group: str
    design_rate: float
    design_months: float
    months: float
    own_interval: bool
    coverage: float
    partial_months: float | None
    partial_coverage: float
    dd_rate: float
    repair_hours: float


class Stage(NamedTuple):
    """A subsystem. Devices at the same position in different channels share a common cause."""

    name: str
    voting: str
    beta: float
    beta_detected: float
    ccf_model: str
    staggered: bool
    channels: tuple[tuple[Device, ...], ...]
    beta_from: str = "subsystem"  # or "group", or "default" for the facility's
    beta_reassessed_on: str | None = None  # as ISO text, since stages are stored as JSON

    @property
    def is_redundant(self) -> bool:
        needed, count = parse_voting(self.voting)
        return needed < count


def devices_in(stages: Iterable[Stage]) -> list[Device]:
    return [device for stage in stages for channel in stage.channels for device in channel]


class Intervals:
    """Which test interval a group or tag had on a day."""

    def __init__(self, facility: Facility) -> None:
        self._changes: dict[tuple[int | None, int | None], list[tuple[date, float | None]]] = defaultdict(list)
        rows = IntervalChange.objects.filter(facility=facility).order_by("effective", "pk")
        for group, tag, effective, before in rows.values_list("group_id", "tag_id", "effective", "months_before"):
            self._changes[None if tag else group, tag].append((effective, before))

    def of_group(self, group: Group, day: date) -> float:
        return self._on((group.pk, None), group.interval_months, day) or group.design_interval_months

    def own_of_tag(self, tag_id: int, latest: float | None, day: date) -> float | None:
        """Gives the tag's own interval on that day, or None if it followed its group."""
        return self._on((None, tag_id), latest, day)

    def has_changed(self, tag_id: int) -> bool:
        return (None, tag_id) in self._changes

    def is_constant(self, tag: TagFacts) -> bool:
        return (None, tag.id) not in self._changes and (tag.group_id, None) not in self._changes

    def _on(self, key: tuple[int | None, int | None], latest: float | None, day: date) -> float | None:
        for effective, before in self._changes.get(key, ()):
            if effective > day:
                return before
        return latest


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

    def months_on(self, tag: TagFacts, day: date) -> float:
        """Gives the tag's test interval on another day."""
        own = self.intervals.own_of_tag(tag.id, self.own_months.get(tag.id), day)
        return own or self.intervals.of_group(self.groups[tag.group_id], day)


def not_retired(day: date) -> Q:
    return Q(retired_on=None) | Q(retired_on__gt=day)


def in_service(day: date) -> Q:
    return Q(in_service__lte=day) & (Q(out_of_service=None) | Q(out_of_service__gt=day))


def sifs_of(tag: Tag) -> QuerySet[Sif]:
    return Sif.objects.filter(pk__in=tag.elements.values("subsystem__sif")).order_by("key")


def tags_of(sif: Sif) -> QuerySet[Tag]:
    return Tag.objects.filter(pk__in=Element.objects.filter(subsystem__sif=sif).values("tag")).order_by("key")


def load_register(facility: Facility, day: date, *, sif: Sif | None = None, tags: Q | None = None) -> Register:
    """Reads the register as it stood on a day.

    With `sif` it reads only that SIF and its tags, and with `tags` only those tags and no SIFs.
    """
    intervals = Intervals(facility)
    groups = {group.pk: group for group in Group.objects.filter(facility=facility).order_by("pk")}
    group_months = {pk: intervals.of_group(group, day) for pk, group in groups.items()}
    register = Register(
        day=day,
        groups=groups,
        group_months=group_months,
        tags={},
        own_months={},
        sifs=[],
        stages={},
        intervals=intervals,
    )
    _load_tags(register, tags_of(sif) if sif else Tag.objects.filter(tags or Q(), facility=facility))
    if tags is None:
        sifs = Sif.objects.filter(pk=sif.pk) if sif else Sif.objects.filter(not_retired(day), facility=facility)
        register.sifs = list(sifs.order_by("pk"))
        _load_stages(register, Subsystem.objects.filter(sif__in=sifs), facility.default_beta)
    return register


def _load_tags(register: Register, tags: QuerySet[Tag]) -> None:
    fields = ["pk", "name", "group_id", "in_service", "out_of_service", "interval_months"]
    rows = tags.order_by("pk").values_list(
        *fields, "proof_test_coverage", "partial_interval_months", "partial_coverage"
    )
    for pk, name, group_id, first, out, latest, coverage, partial_months, partial_coverage in rows:
        group = register.groups[group_id]
        if latest:
            register.own_months[pk] = latest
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
            pk, name, group_id, first, out, months, own is not None, coverage, partial_months, partial_coverage
        )


def _load_stages(register: Register, subsystems: QuerySet[Subsystem], default_beta: float) -> None:
    tag_ids: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    elements = Element.objects.filter(subsystem__in=subsystems).values_list("subsystem_id", "channel", "tag_id")
    for subsystem_id, channel, tag_id in elements:
        tag_ids[subsystem_id][natural_key(channel)].append(tag_id)
    repair_hours = {sif.pk: sif.repair_hours for sif in register.sifs}
    register.stages = {sif.pk: [] for sif in register.sifs}
    fields = ["name", "voting", "beta", "beta_detected", "ccf_model", "staggered", "beta_reassessed_on"]
    for row in subsystems.order_by("position", "pk").values_list("pk", "sif_id", *fields, named=True):
        channels = [
            [_device(register, register.tags[tag_id], repair_hours[row.sif_id]) for tag_id in ids]
            for _, ids in sorted(tag_ids[row.pk].items(), key=lambda item: channel_order(item[0]))
        ]
        stage = Stage(
            name=row.name,
            voting=row.voting,
            beta=row.beta or 0.0,
            beta_detected=row.beta_detected or 0.0,
            ccf_model=row.ccf_model,
            staggered=row.staggered,
            channels=_aligned(channels),
            beta_reassessed_on=row.beta_reassessed_on.isoformat() if row.beta_reassessed_on else None,
        )
        if row.beta is None and stage.is_redundant:
            stage = _with_inherited_beta(register, stage, default_beta)
        register.stages[row.sif_id].append(stage)


def _with_inherited_beta(register: Register, stage: Stage, default: float) -> Stage:
    """Gives the stage with the highest beta that its groups state, or else the facility's default."""
    betas = (register.groups[device.group_id].beta for device in devices_in([stage]))
    if stated := [beta for beta in betas if beta is not None]:
        return stage._replace(beta=max(stated), beta_from="group")
    return stage._replace(beta=default, beta_from="default")


def channel_order(name: str) -> tuple[int, str]:
    """Gives the key that sorts channel names, so that 2 comes before 10."""
    return len(name), name


def _device(register: Register, tag: TagFacts, sif_repair_hours: float | None) -> Device:
    group = register.groups[tag.group_id]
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
        _first_given(group.repair_hours, sif_repair_hours, 0.0),
    )


def _aligned(channels: list[list[Device]]) -> tuple[tuple[Device, ...], ...]:
    """Orders the devices so that like stands beside like, whatever the order of entry.

    First comes what every channel has, then the rest by falling rate.
    """
    if all(len(channel) == 1 for channel in channels):
        return tuple(map(tuple, channels))
    everywhere = Counter(device.group_id for device in channels[0])
    for channel in channels[1:]:
        everywhere &= Counter(device.group_id for device in channel)
    return tuple(_shared_first(channel, everywhere.copy()) for channel in channels)


def _shared_first(devices: Iterable[Device], shared: Counter[int]) -> tuple[Device, ...]:
    first: list[Device] = []
    rest: list[Device] = []
    for device in sorted(devices, key=lambda device: (-device.design_rate, device.group, device.tag)):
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
