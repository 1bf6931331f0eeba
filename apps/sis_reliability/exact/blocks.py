"""Turns a batch of like models into independent blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sis_reliability.exact.ages import AgeRule
from sis_reliability.exact.arrays import Floats, Values, column, is_one, is_zero
from sis_reliability.exact.causes import Sharing, split_off
from sis_reliability.exact.chain import Chain
from sis_reliability.exact.series import SHORTEST_REPAIR, Chance, ModeBlock, Series, WearRule
from sis_reliability.exact.timeline import Events, Timeline
from sis_reliability.model import Channel, Mode, ModelError, Schedule, Subsystem, common_factor, paired_modes
from sis_reliability.model.common_cause import partner_modes
from sis_reliability.model.layout import Cause, Layout
from sis_reliability.model.limits import MAX_HAZARD
from sis_reliability.model.parts import TIME_DECIMALS

__all__ = ["SHORTEST_REPAIR", "ModeBlock", "Named", "Series", "Splitter", "Vote", "WearRule"]


@dataclass(slots=True)
class Vote:
    """A subsystem with channels of its own. `channels` has one entry where all N are identical."""

    m: int
    n: int
    channels: list[Series]
    common: Series | None


@dataclass(slots=True)
class Named:
    """A model's named devices, and each of their common causes with its blocks."""

    devices: list[Series]
    causes: list[tuple[Cause, Series]]


class Splitter:
    """Builds the blocks of a batch and registers their events on its timeline."""

    def __init__(self, mission_times: Sequence[float], scales: Mapping[str, Floats]) -> None:
        self.timeline = Timeline(mission_times)
        self.mission_time = column(mission_times)
        self.tests: list[Events] = []
        self._scales = scales

    def vote(self, subsystems: Sequence[Subsystem]) -> Vote:
        """Builds the blocks of the same subsystem of every model in the batch, with common cause split off."""
        first = subsystems[0]
        listed = [subsystem.channels or (subsystem.channel,) for subsystem in subsystems]
        channels = [
            self._device(alike, first.channel_field(position))
            for position, alike in enumerate(zip(*listed, strict=True))
        ]
        common = None
        if factor := common_factor(first):
            sharing = Sharing(
                devices=channels * (first.n // len(channels)),
                partners=paired_modes(first),
                beta=_unless_zero([subsystem.beta for subsystem in subsystems]),
                beta_detected=_unless_zero([subsystem.beta_detected for subsystem in subsystems]),
                factor=factor,
                is_added=first.ccf_model == "pds",
                mends_all=first.ccf_repair != "each",
            )
            (common,) = split_off([sharing], self.timeline)
        return Vote(m=first.m, n=first.n, channels=channels, common=common)

    def named(self, layouts: Sequence[Layout], count: int) -> Named:
        """Builds the blocks of the `count` named devices of every model in the batch, and of their common causes."""
        first = layouts[0]
        devices = [
            self._device([layout.devices[number].channel for layout in layouts], first.devices[number].field)
            for number in range(count)
        ]
        causes = []
        sharings = []
        for alike in zip(*(layout.causes for layout in layouts), strict=True):
            cause = alike[0]
            if cause.factor and cause.devices[0] < count:
                sharing = Sharing(
                    devices=[devices[number] for number in cause.devices],
                    partners=partner_modes([first.devices[number].channel for number in cause.devices]),
                    beta=_unless_zero([each.beta for each in alike]),
                    beta_detected=_unless_zero([each.beta_detected for each in alike]),
                    factor=cause.factor,
                    is_added=cause.is_added,
                    mends_all=cause.repair != "each",
                )
                causes.append(cause)
                sharings.append(sharing)
        return Named(devices, list(zip(causes, split_off(sharings, self.timeline), strict=True)))

    def _device(self, channels: Sequence[Channel], field: str) -> Series:
        first = channels[0]
        series = Series()
        tests = {name: self._test([channel.tests[name] for channel in channels], series) for name in first.tests}
        self.tests += [test.tests for test in tests.values()]
        renewals = None
        if first.renewals:
            renewals = self._test([channel.renewals for channel in channels if channel.renewals], series).tests
        for modes in zip(*[channel.modes for channel in channels], strict=True):
            series.modes.append(self._mode(modes, tests, renewals))
        self._add_ages(channels, series.modes, renewals)
        if first.wear:
            _add_wear(channels, series.modes, tests[first.wear.test].tests, renewals)
        self._add_harms(channels, series.modes, tests, renewals)
        self._add_constant_blocks(channels, series)
        if first.markov:
            try:
                series.chain = Chain(first, first.markov, self.mission_time)
            except ModelError as error:
                raise error.within(field) from None
            self.timeline.listed([series.chain.edges.tolist()])
        return series

    def _test(self, schedules: Sequence[Schedule], series: Series) -> Chance:
        """Gives the events of a schedule with their chance to miss, and stops the series while they last."""
        events = self.timeline.scheduled(schedules)
        first = schedules[0]
        if first.duration:
            series.stops.append((events, self.timeline.delayed(events, column([s.duration for s in schedules]))))
        return Chance(events, column([schedule.miss for schedule in schedules]) if first.miss else 0.0)

    def _mode(self, modes: Sequence[Mode], tests: Mapping[str, Chance], renewals: Events | None) -> ModeBlock:
        first = modes[0]
        shape = column([mode.shape for mode in modes])
        exposure = column([mode.rate for mode in modes]) * self.mission_time
        if first.group is not None and first.group in self._scales:
            exposure = np.minimum(exposure * self._scales[first.group], MAX_HAZARD ** (1 / max(shape, 1)))
        misses = [tests[name] for name in dict.fromkeys(first.revealed_by)]
        block = ModeBlock(
            hazard=column([mode.share for mode in modes]) * exposure**shape,
            shape=shape,
            repair_time=column([mode.repair_time for mode in modes]),
            reveals=self._reveals(misses, renewals),
            wear=[],
            misses=misses,
            renewals=renewals,
        )
        block.schedule_repairs(self.timeline)
        return block

    def _reveals(self, misses: Sequence[Chance], renewals: Events | None) -> Events:
        tests = [miss.tests for miss in misses]
        return self.timeline.union([*tests, renewals] if renewals else tests)

    def _add_ages(self, channels: Sequence[Channel], blocks: Sequence[ModeBlock], renewals: Events | None) -> None:
        if renewals or channels[0].age:
            age = column([channel.age for channel in channels]) / self.mission_time
            for block in blocks:
                if not is_one(block.shape):
                    block.ages.append(AgeRule(first=age, renewals=renewals, power=block.shape - 1))

    def _add_harms(
        self, channels: Sequence[Channel], blocks: list[ModeBlock], tests: Mapping[str, Chance], renewals: Events | None
    ) -> None:
        first = channels[0]
        for name, schedule in first.tests.items():
            if not schedule.leaves_failed:
                continue
            index = first.mode_left_failed_by(name)
            if index is None:
                index = len(blocks)
                misses = [tests[name]]
                reveals = self._reveals(misses, renewals)
                blocks.append(
                    ModeBlock(
                        0.0, shape=1.0, repair_time=0.0, reveals=reveals, wear=[], misses=misses, renewals=renewals
                    )
                )
            chance = column([channel.tests[name].leaves_failed for channel in channels])
            blocks[index].harms.append(Chance(tests[name].tests, chance))

    def _add_constant_blocks(self, channels: Sequence[Channel], series: Series) -> None:
        first = channels[0]
        if first.detected and first.detected.action != "trip":
            detected = [channel.detected for channel in channels if channel.detected]
            rate = column([each.rate for each in detected])
            series.detected = rate * column([each.restore_time for each in detected])
            series.detected_rate = rate * self.mission_time
            series.alarms = first.detected.action == "alarm"
        if first.fixed_pfd is not None:
            series.fixed_pfd = column([channel.fixed_pfd or 0.0 for channel in channels])
        if first.outages:
            spans = [_disjoint(channel.outages) for channel in channels]
            starts = [[start for start, _ in row] for row in spans]
            ends = [[end for _, end in row] for row in spans]
            series.outages = self.timeline.listed(starts), self.timeline.listed(ends)


def _add_wear(channels: Sequence[Channel], blocks: Sequence[ModeBlock], tests: Events, renewals: Events | None) -> None:
    wears = [channel.wear for channel in channels if channel.wear]
    factor = column([wear.factor for wear in wears])
    prior = column([wear.prior_tests for wear in wears])
    for block in blocks:
        rule = WearRule(
            tests=tests,
            additive=wears[0].model == "additive",
            factor=factor,
            prior_tests=prior,
            power=block.shape,
            renewals=renewals,
        )
        block.wear.append(rule)


def _unless_zero(betas: Sequence[float]) -> Values:
    values = column(betas)
    return None if is_zero(values) else values


def _disjoint(spans: Sequence[tuple[float, float]]) -> list[list[float]]:
    merged: list[list[float]] = []
    for start, end in sorted((round(start, TIME_DECIMALS), round(end, TIME_DECIMALS)) for start, end in spans):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        elif end > start:
            merged.append([start, end])
    return merged
