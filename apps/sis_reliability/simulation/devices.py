"""Builds the structure of a model's dangerous failures from its devices, votings and common causes."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.random import Generator

from sis_reliability.model import Channel, Mode, Model, ModelError
from sis_reliability.model.common_cause import partner_modes
from sis_reliability.model.layout import Cause, Layout, layout
from sis_reliability.model.layout import Gate as Voting
from sis_reliability.model.parts import TIME_DECIMALS
from sis_reliability.simulation.blocks import DetectedFailures, Outages, renewal_times
from sis_reliability.simulation.chain import Chain
from sis_reliability.simulation.gates import Gate
from sis_reliability.simulation.limits import MAX_TABLE_ENTRIES
from sis_reliability.simulation.part import Flags, Floats, Part, Probes
from sis_reliability.simulation.sources import Block, CommonMode
from sis_reliability.simulation.strikes import Jolts, Strikes
from sis_reliability.simulation.structure import Structure
from sis_reliability.simulation.votes import Leaf, Vote

_DETECTED = "detected"
_FIXED = "fixed_pfd"


class _OwnMode(Part):
    """A mode of one device, with its imperfect tests, age and renewals."""

    def __init__(self, strikes: Strikes) -> None:
        self._strikes = strikes
        self.steps = strikes.steps
        self.own_entries = strikes.entries

    def breaks(self) -> Floats:
        return self._strikes.breaks

    def prepare(self, edges: Floats) -> None:
        self.guesses = self._strikes.guesses(edges)[0]

    def is_down(self, probes: Probes, rng: Generator) -> Flags:
        return self._strikes.play(probes.time, rng)[0]

    def forced(self, probes: Probes, rng: Generator) -> Floats:
        return self._strikes.forced(probes.time, np.zeros(len(probes), dtype=np.intp), rng)[0]


class _Fixed(Part):
    """A block that is down with a constant probability."""

    def __init__(self, chance: float) -> None:
        self._chance = min(chance, 1.0)

    def prepare(self, edges: Floats) -> None:
        self.guesses = np.broadcast_to(self._chance, len(edges) - 1)

    def is_down(self, probes: Probes, rng: Generator) -> Flags:
        return rng.random(len(probes)) < self._chance

    def forced(self, probes: Probes, rng: Generator) -> Floats:
        return np.full(len(probes), self._chance)


def build_structure(model: Model) -> Structure:
    """Builds the part that is down while the function cannot act."""
    whole = layout(model)
    builder = _Builder(whole, model.mission_time)
    for cause in whole.causes:
        try:
            builder.add_cause(cause)
        except ModelError as error:
            raise error.within(cause.field) from None
    for number in sorted({number for voting in whole.gates for number in voting.devices()}):
        try:
            builder.add_own_blocks(number)
        except ModelError as error:
            raise error.within(whole.devices[number].field) from None
    return Structure(top_vote(whole, builder.leaves, lambda voting: len(voting.members) - voting.needed + 1))


def top_vote(whole: Layout, leaves: Mapping[int, Sequence[Leaf]], needed: Callable[[Voting], int]) -> Vote:
    """Builds the vote that any subsystem carries. A device votes while any of its leaves is down."""

    def node(member: int | Voting) -> Leaf | Vote:
        if isinstance(member, int):
            children: Sequence[Leaf | Vote] = leaves[member]
            return children[0] if len(children) == 1 else Vote(children, 1)
        return Vote([node(each) for each in member.members], needed(member))

    return Vote([node(voting) for voting in whole.gates], 1)


def typical(values: Sequence[float]) -> float:
    """Gives the geometric mean."""
    return float(np.prod(np.power(values, 1 / len(values))))


class _Builder:
    """Gathers each device's leaves: first those of the common causes, which take their shares, and then its own."""

    def __init__(self, whole: Layout, mission: float) -> None:
        self._channels = [device.channel for device in whole.devices]
        self._mission = mission
        self.leaves: dict[int, list[Leaf]] = defaultdict(list)
        #: By device and block, which is a mode's index or a key: the share that common causes have taken.
        self._taken: dict[tuple[int, int | str], float] = defaultdict(float)
        self._entries = 0

    def add_cause(self, cause: Cause) -> None:
        """Adds a cause's streams of strikes and its common blocks to its devices."""
        if cause.factor * cause.beta:
            for partners in partner_modes([self._channels[number] for number in cause.devices]):
                self._add_stream(cause, {cause.devices[device]: mode for device, mode in partners})
        self._add_common_block(cause, cause.beta, _FIXED, lambda channel: channel.fixed_pfd, _Fixed)
        self._add_common_block(cause, cause.beta_detected, _DETECTED, _detected_load, DetectedFailures)

    def add_own_blocks(self, number: int) -> None:
        """Adds the source that is a device's own blocks in series."""
        channel = self._channels[number]
        blocks: list[Part] = []
        if spans := _down_spans(channel, self._mission):
            blocks.append(Outages(spans))
        for index, mode, jolts in _own_modes(channel, self._mission):
            strikes = Strikes([(channel, mode)], self._kept(number, index), self._mission, jolts=jolts)
            self._count(strikes.entries)
            blocks.append(_OwnMode(strikes))
        if load := _detected_load(channel):
            blocks.append(DetectedFailures(self._kept(number, _DETECTED) * load))
        if channel.markov:
            blocks.append(Chain(channel, channel.markov, self._mission))
            self._count(blocks[-1].own_entries)
        if channel.fixed_pfd or not blocks:
            blocks.append(_Fixed(self._kept(number, _FIXED) * (channel.fixed_pfd or 0.0)))
        self.leaves[number].append(Leaf(Block(blocks[0] if len(blocks) == 1 else Gate(blocks, 1))))

    def _add_stream(self, cause: Cause, modes: dict[int, int]) -> None:
        members = [(self._channels[number], self._channels[number].modes[mode]) for number, mode in modes.items()]
        source = CommonMode(Strikes(members, cause.factor * cause.beta, self._mission, cause.repair != "each"))
        self._count(source.own_entries)
        rows = {number: row for row, number in enumerate(modes, start=1)}
        for number in cause.devices:
            self.leaves[number].append(Leaf(source, rows.get(number, 0)))
        for block in modes.items():
            self._taken[block] += 0 if cause.is_added else cause.beta

    def _add_common_block(
        self,
        cause: Cause,
        beta: float,
        key: str,
        value_of: Callable[[Channel], float | None],
        part_of: Callable[[float], Part],
    ) -> None:
        values = {number: value for number in cause.devices if (value := value_of(self._channels[number])) is not None}
        if len(values) < 2 or not cause.factor * beta:
            return
        source = Block(part_of(cause.factor * beta * typical(list(values.values()))))
        for number in cause.devices:
            self.leaves[number].append(Leaf(source))
        for number in values:
            self._taken[number, key] += 0 if cause.is_added else beta

    def _kept(self, number: int, block: int | str) -> float:
        return max(0.0, 1 - self._taken[number, block])

    def _count(self, entries: int) -> None:
        self._entries += entries
        if self._entries > MAX_TABLE_ENTRIES:
            raise ModelError("", "its time steps take the model past what can be simulated")


def _detected_load(channel: Channel) -> float | None:
    """Gives rate × restore time of the detected failures that leave the channel down."""
    detected = channel.detected
    return None if detected is None or detected.action == "trip" else detected.rate * detected.restore_time


def _down_spans(channel: Channel, mission: float) -> list[tuple[float, float]]:
    """Gives the outages, and the spans of the tests and renewals that take time, in hours."""
    spans = list(channel.outages)
    for schedule in (*channel.tests.values(), channel.renewals):
        if schedule and schedule.duration:
            starts = schedule.times_before(mission)
            spans += zip(starts.tolist(), (starts + schedule.duration).round(TIME_DECIMALS).tolist(), strict=True)
    return spans


def _own_modes(channel: Channel, mission: float) -> list[tuple[int, Mode, tuple[Jolts, ...]]]:
    """Gives each mode with its index and the tests that may leave it failed, and a mode for each that reveals none."""
    modes = list(channel.modes)
    jolts: dict[int, list[Jolts]] = defaultdict(list)
    for name, schedule in channel.tests.items():
        if not schedule.leaves_failed:
            continue
        index = channel.mode_left_failed_by(name)
        if index is None:
            index = len(modes)
            modes.append(Mode(rate=0.0, revealed_by=(name,)))
        # A renewal at the same time comes last, and undoes the harm.
        times = np.setdiff1d(schedule.times_before(mission), renewal_times(channel, mission))
        jolts[index].append((times, schedule.leaves_failed))
    return [(index, mode, tuple(jolts[index])) for index, mode in enumerate(modes)]
