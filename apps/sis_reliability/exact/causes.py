"""Splits the common causes off the devices' own blocks."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sis_reliability.exact.ages import AgeRule
from sis_reliability.exact.arrays import Values, is_one, key_of
from sis_reliability.exact.series import ModeBlock, Series, Stream
from sis_reliability.exact.timeline import Timeline


class Sharing(NamedTuple):
    """A common cause of some devices. A beta is None where it is 0. Identical channels are one object, N times."""

    devices: Sequence[Series]
    partners: Sequence[Sequence[tuple[int, int]]]
    beta: Values
    beta_detected: Values
    factor: float
    is_added: bool
    mends_all: bool


def split_off(sharings: Sequence[Sharing], timeline: Timeline) -> list[Series]:
    """Gives the blocks of each common cause, and takes their shares out of the devices."""
    commons = []
    # By the owner's identity and its attribute. All causes share out the whole value, so it is reduced only at the end.
    moved: dict[tuple[int, str], tuple[object, Values]] = {}
    for sharing in sharings:
        common, shares = _common_series(sharing, timeline)
        commons.append(common)
        if sharing.is_added:
            continue
        for owners, attribute, beta in shares:
            for owner in {id(owner): owner for owner in owners}.values():
                _, before = moved.get((id(owner), attribute), (owner, 0.0))
                moved[id(owner), attribute] = (owner, before + beta)
    for (_, attribute), (owner, share) in moved.items():
        setattr(owner, attribute, getattr(owner, attribute) * np.maximum(1 - share, 0))
    return commons


class _Share(NamedTuple):
    """The share `beta` of an attribute of these blocks or devices is common."""

    owners: Sequence[object]
    attribute: str
    beta: Values


def _common_series(sharing: Sharing, timeline: Timeline) -> tuple[Series, list[_Share]]:
    common = Series()
    shares = []
    if sharing.beta is not None:
        for members in sharing.partners:
            blocks = {device: sharing.devices[device].modes[mode] for device, mode in members}
            _add_common_mode(common, sharing, blocks, timeline)
            shares.append(_Share(list(blocks.values()), "hazard", sharing.beta))
        certified = [device for device in sharing.devices if device.fixed_pfd is not None]
        if len(certified) > 1:
            mean = geometric_mean([device.fixed_pfd for device in certified])
            common.fixed_pfd = np.minimum(sharing.factor * sharing.beta * mean, 1)
            shares.append(_Share(certified, "fixed_pfd", sharing.beta))
    watched = [device for device in sharing.devices if device.detected is not None]
    if sharing.beta_detected is not None and len(watched) > 1:
        weight = sharing.factor * sharing.beta_detected
        common.detected = weight * geometric_mean([device.detected for device in watched])
        common.detected_rate = weight * geometric_mean([device.detected_rate for device in watched])
        common.alarms = any(device.alarms for device in watched)
        shares += [_Share(watched, attribute, sharing.beta_detected) for attribute in ("detected", "detected_rate")]
    return common, shares


def _add_common_mode(common: Series, sharing: Sharing, blocks: dict[int, ModeBlock], timeline: Timeline) -> None:
    """Adds a set of partners as one block, or as a stream where its devices can be mended at different times."""
    strikes = _common_block(list(blocks.values()), sharing.factor * sharing.beta, timeline)
    kinds = {device: _kind_of_copy(device, block, sharing.mends_all) for device, block in blocks.items()}
    distinct = list(dict.fromkeys(kinds.values()))
    if len(distinct) == 1:
        common.modes.append(strikes)
        strikes.schedule_repairs(timeline)
        return
    copies = []
    for kind in distinct:
        alike = [block for device, block in blocks.items() if kinds[device] == kind]
        copy = replace(alike[0], misses=[miss for block in alike for miss in block.misses], harms=[])
        if sharing.mends_all:
            copy = replace(copy, reveals=strikes.reveals, repair_time=strikes.repair_time, repairs_end=None)
        copy.schedule_repairs(timeline)
        copies.append(copy)
    holders = [distinct.index(kinds[device]) if device in kinds else None for device in range(len(sharing.devices))]
    common.streams.append(Stream(strikes, copies, holders, sharing.mends_all))


def _kind_of_copy(device: int, block: ModeBlock, mends_all: bool) -> Hashable:
    """Gives a key that is equal for devices whose copies of a common failure are always in the same state."""
    if mends_all:
        return block.renewals
    if block.can_be_missed:
        return device
    return block.reveals, block.renewals, key_of(block.repair_time)


def _common_block(partners: Sequence[ModeBlock], weight: Values, timeline: Timeline) -> ModeBlock:
    blocks = partners[:1] if all(block is partners[0] for block in partners) else partners
    count = len(blocks)
    repair_time = blocks[0].repair_time
    for block in blocks[1:]:
        repair_time = np.maximum(repair_time, block.repair_time)
    return ModeBlock(
        hazard=weight * geometric_mean([block.hazard for block in blocks]),
        shape=sum(block.shape for block in blocks) / count,
        repair_time=repair_time,
        reveals=timeline.union([block.reveals for block in blocks]),
        wear=[replace(rule, power=rule.power / count) for block in blocks for rule in block.wear],
        misses=[miss for block in partners for miss in block.misses],
        renewals=blocks[0].renewals,
        ages=_common_ages(blocks),
    )


def _common_ages(blocks: Sequence[ModeBlock]) -> list[AgeRule]:
    """Gives one rule for each distinct age among the partners that age; none where all are as old as the mission."""
    if not any(block.ages for block in blocks):
        return []
    rules: dict[Hashable, AgeRule] = {}
    for block in blocks:
        if not is_one(block.shape):
            own = block.ages[0] if block.ages else AgeRule(first=0.0, renewals=None, power=block.shape - 1)
            rule = rules.setdefault((key_of(own.first), own.renewals), replace(own, power=0.0))
            rule.power = rule.power + own.power / len(blocks)
    return list(rules.values())


def geometric_mean(values: Sequence[Values]) -> Values:
    """Gives the geometric mean, without overflow."""
    if all(value is values[0] for value in values):
        return values[0]
    mean = 1.0
    for value in values:
        mean = mean * value ** (1 / len(values))
    return mean
