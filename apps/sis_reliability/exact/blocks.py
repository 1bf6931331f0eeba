"""Turns a batch of like models into independent blocks: this is where common cause is split off."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sis_reliability.exact.arrays import Floats, Values, column
from sis_reliability.exact.chain import Chain
from sis_reliability.exact.timeline import Events, Timeline
from sis_reliability.model import Channel, Mode, ModelError, Subsystem, common_factor, paired_modes
from sis_reliability.model.limits import MAX_HAZARD
from sis_reliability.model.parts import TIME_DECIMALS

#: Shorter repairs vanish when event times are rounded.
SHORTEST_REPAIR = 1e-8


@dataclass(slots=True)
class WearRule:
    """Wear from testing (Vale 2018, sections 3.4 and 3.5).

    `power` is what the multiplier on the rate becomes on the hazard.
    """

    tests: Events
    additive: bool
    factor: Values
    prior_tests: Values
    power: Values

    def log_multiplier(self, pieces: int) -> Floats:
        """Gives the logarithm of the factor on the hazard in each piece."""
        count = self.tests.counts(pieces) + self.prior_tests
        return self.power * (np.log1p(self.factor * count) if self.additive else count * np.log1p(self.factor))


@dataclass(slots=True)
class ModeBlock:
    """A mode or a common block, with cumulative hazard `hazard` · (t / mission)^shape before wear."""

    hazard: Values
    shape: Values
    repair_time: Values
    reveals: Events
    wear: list[WearRule]
    repairs_end: Events | None = None


@dataclass(slots=True)
class Series:
    """Blocks in series: a channel, or the common blocks of a subsystem. `detected` is r = rate · restore time."""

    modes: list[ModeBlock] = field(default_factory=list)
    detected: Values = None
    outages: tuple[Events, Events] | None = None
    chain: Chain | None = None


@dataclass(slots=True)
class Vote:
    """A subsystem. `channels` has one entry where all N are identical."""

    m: int
    n: int
    channels: list[Series]
    common: Series | None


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
        channels = []
        for position, alike in enumerate(zip(*listed, strict=True)):
            try:
                channels.append(self._channel(alike))
            except ModelError as error:
                if not error.field.startswith("markov"):
                    raise
                raise error.within(first.channel_field(position)) from None
        common = _split_common_cause(subsystems, channels, self.timeline) if common_factor(first) else None
        every_series = [*channels, common] if common else channels
        for series in every_series:
            for block in series.modes:
                if isinstance(block.repair_time, np.ndarray) or block.repair_time >= SHORTEST_REPAIR:
                    block.repairs_end = self.timeline.delayed(block.reveals, block.repair_time)
        return Vote(m=first.m, n=first.n, channels=channels, common=common)

    def _channel(self, channels: Sequence[Channel]) -> Series:
        first = channels[0]
        tests = {name: self.timeline.scheduled([channel.tests[name] for channel in channels]) for name in first.tests}
        self.tests += tests.values()
        alike_modes = zip(*[channel.modes for channel in channels], strict=True)
        series = Series([self._mode(modes, tests) for modes in alike_modes])
        if first.wear:
            wears = [channel.wear for channel in channels if channel.wear]
            factor = column([wear.factor for wear in wears])
            prior = column([wear.prior_tests for wear in wears])
            for block in series.modes:
                rule = WearRule(
                    tests=tests[first.wear.test],
                    additive=first.wear.model == "additive",
                    factor=factor,
                    prior_tests=prior,
                    power=block.shape,
                )
                block.wear.append(rule)
        if first.detected:
            series.detected = column([c.detected.rate * c.detected.restore_time for c in channels if c.detected])
        if first.outages:
            spans = [_disjoint(channel.outages) for channel in channels]
            starts = [[start for start, _ in row] for row in spans]
            ends = [[end for _, end in row] for row in spans]
            series.outages = self.timeline.listed(starts), self.timeline.listed(ends)
        if first.markov:
            series.chain = Chain(first, first.markov, self.mission_time)
            self.timeline.listed([series.chain.edges.tolist()])
        return series

    def _mode(self, modes: Sequence[Mode], tests: Mapping[str, Events]) -> ModeBlock:
        first = modes[0]
        shape = column([mode.shape for mode in modes])
        exposure = column([mode.rate for mode in modes]) * self.mission_time
        if first.group is not None and first.group in self._scales:
            exposure = np.minimum(exposure * self._scales[first.group], MAX_HAZARD ** (1 / max(shape, 1)))
        return ModeBlock(
            hazard=column([mode.share for mode in modes]) * exposure**shape,
            shape=shape,
            repair_time=column([mode.repair_time for mode in modes]),
            reveals=self.timeline.union([tests[name] for name in first.revealed_by]),
            wear=[],
        )


def _split_common_cause(subsystems: Sequence[Subsystem], channels: list[Series], timeline: Timeline) -> Series:
    """Gives the common blocks, and takes their share out of `channels`."""
    first = subsystems[0]
    factor = common_factor(first)
    moved = 0.0 if first.ccf_model == "pds" else 1.0
    common = Series()
    if first.beta:
        beta = column([subsystem.beta for subsystem in subsystems])
        for members in paired_modes(first):
            blocks = [channels[channel].modes[mode] for channel, mode in members if channel < len(channels)]
            common.modes.append(_common_block(blocks, factor * beta, timeline))
            for block in blocks:
                block.hazard = block.hazard * (1 - moved * beta)
    watched = [channel for channel in channels if channel.detected is not None]
    if first.beta_detected and len(watched) >= min(2, len(channels)):
        beta = column([subsystem.beta_detected for subsystem in subsystems])
        common.detected = factor * beta * _geometric_mean([channel.detected for channel in watched])
        for channel in watched:
            channel.detected = channel.detected * (1 - moved * beta)
    return common


def _common_block(blocks: Sequence[ModeBlock], weight: Values, timeline: Timeline) -> ModeBlock:
    count = len(blocks)
    repair_time = blocks[0].repair_time
    for block in blocks[1:]:
        repair_time = np.maximum(repair_time, block.repair_time)
    return ModeBlock(
        hazard=weight * _geometric_mean([block.hazard for block in blocks]),
        shape=sum(block.shape for block in blocks) / count,
        repair_time=repair_time,
        reveals=timeline.union([block.reveals for block in blocks]),
        wear=[replace(rule, power=rule.power / count) for block in blocks for rule in block.wear],
    )


def _geometric_mean(values: Sequence[Values]) -> Values:
    mean = 1.0
    for value in values:
        mean = mean * value ** (1 / len(values))
    return mean


def _disjoint(spans: Sequence[tuple[float, float]]) -> list[list[float]]:
    merged: list[list[float]] = []
    for start, end in sorted((round(start, TIME_DECIMALS), round(end, TIME_DECIMALS)) for start, end in spans):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        elif end > start:
            merged.append([start, end])
    return merged
