"""Reading each SIF's subsystems into stages, with a device for each of its tags."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date
from types import SimpleNamespace
from typing import Any, NamedTuple

from django.db.models import QuerySet

from sis_core.models import natural_key
from sis_register.models import Element, Group, Sif, Subsystem
from sis_register.nesting import structure_of
from sis_register.past import FormerElement
from sis_register.register import Register, TagFacts
from sis_register.stages import NO_TRAITS, Ageing, Device, Stage, Traits, devices_in
from sis_reliability.followup import HOURS_PER_MONTH, HOURS_PER_YEAR

#: An overhaul that is later than this share of its interval earns no credit.
OVERHAUL_GRACE = 0.1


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


def load_stages(register: Register, subsystems: QuerySet[Subsystem], default_beta: float) -> None:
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
        first_given(group.repair_hours, sif.repair_hours, 0.0),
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


def first_given(*values: Any) -> float:
    for value in values:
        if value is not None:
            return float(value)
    raise ValueError("the last value is the default, and must be given")
