"""The rules that span several fields of a model."""

import math
from collections.abc import Collection, Mapping

from sis_reliability.model import limits
from sis_reliability.model.errors import ModelError, require_known
from sis_reliability.model.parts import Channel, Demands, Markov, Schedule, Subsystem, UncheckedModel, Wear
from sis_reliability.model.structure_checks import check_chains_have_partners, check_devices, check_voting

_LOG_MAX_WEAR = math.log(limits.MAX_WEAR)


def check_model(model: UncheckedModel, votings: Mapping[str, tuple[int, int]]) -> None:
    """Raises ModelError at the first field that contradicts another or takes the model past a limit."""
    channels = _ChannelChecker(model.mission_time)
    has_devices = bool(model.devices or model.common_causes)
    for index, subsystem in enumerate(model.subsystems):
        try:
            check_voting(subsystem, votings)
            for position, channel in enumerate(_listed_channels(subsystem)):
                try:
                    channels.check(channel)
                except ModelError as error:
                    raise error.within(subsystem.channel_field(position)) from None
            if channels.has_chain and subsystem.beta and subsystem.m < subsystem.n:
                check_chains_have_partners(subsystem.all_channels)
        except ModelError as error:
            raise error.within(f"subsystems[{index}]") from None
        has_devices = has_devices or subsystem.of is not None
    if has_devices:
        for name, device in (model.devices or {}).items():
            try:
                channels.check(device)
            except ModelError as error:
                raise error.within(f"devices.{name}") from None
        check_devices(model, votings)


class _ChannelChecker:
    """Checks a model's channels one by one, and what holds for them together."""

    def __init__(self, mission_time: float) -> None:
        self.mission_time = mission_time
        self.events = 0.0
        self.has_chain = False
        self.demand_rate: float | None = None

    def check(self, channel: Channel) -> None:
        self.events = _check_channel(channel, self.mission_time, self.events)
        markov = channel.markov
        if markov is None:
            return
        self.has_chain = True
        if markov.demands and markov.demands.rate is not None:
            if self.demand_rate not in (None, markov.demands.rate):
                raise ModelError("markov.demands.rate", "all chains share the demands, so give one rate")
            self.demand_rate = markov.demands.rate


def _listed_channels(subsystem: Subsystem) -> tuple[Channel, ...]:
    if subsystem.of is not None:
        if subsystem.channel or subsystem.channels is not None:
            raise ModelError("of", "stands in place of `channel` and `channels`; give one of the three")
        return ()
    if subsystem.channels is None:
        if subsystem.channel is None:
            raise ModelError("channel", "is required, unless `channels` lists the channels or `of` names devices")
        return (subsystem.channel,)
    if subsystem.channel is not None:
        raise ModelError("channels", "give `channel` or `channels`, not both")
    if len(subsystem.channels) != subsystem.n:
        raise ModelError("channels", f"voting {subsystem.voting} needs {subsystem.n}, not {len(subsystem.channels)}")
    return subsystem.channels


def _check_channel(channel: Channel, mission_time: float, events: float) -> float:
    """Checks one channel, and gives the model's event count with this channel's added."""
    tests = channel.tests
    for name, schedule in tests.items():
        events = _check_schedule(f"tests.{name}", schedule, mission_time, events)
    if renewals := channel.renewals:
        events = _check_schedule("renewals", renewals, mission_time, events)
        if renewals.miss or renewals.leaves_failed:
            field = "renewals.miss" if renewals.miss else "renewals.leaves_failed"
            raise ModelError(field, "is for tests; a renewal always leaves the device as new")
    if not channel.modes and not _has_other_blocks(channel):
        raise ModelError("modes", "a channel needs `modes`, `markov`, `detected`, `fixed_pfd`, `spurious` or `outages`")
    log_wear = _log_wear(channel, channel.wear, mission_time) if channel.wear else 0.0
    _check_modes(channel, mission_time, (channel.age + mission_time) * math.exp(log_wear))
    if channel.outages:
        for index, (start, end) in enumerate(channel.outages):
            if end < start:
                raise ModelError(f"outages[{index}]", f"ends at {end:g}, before its start at {start:g}")
        events += len(channel.outages)
        if events > limits.MAX_EVENTS:
            raise ModelError("outages", f"takes the model past the limit of {limits.MAX_EVENTS} events")
    if channel.markov:
        try:
            _check_markov(channel.markov, tests, mission_time)
        except ModelError as error:
            raise error.within("markov") from None
    return events


def _has_other_blocks(channel: Channel) -> bool:
    return any((channel.markov, channel.detected, channel.outages, channel.spurious, channel.fixed_pfd is not None))


def _check_schedule(field: str, schedule: Schedule, mission_time: float, events: float) -> float:
    """Checks one schedule, and gives the model's event count with its events added."""
    is_listed = schedule.interval is None
    if (schedule.times is None) == is_listed:
        raise ModelError(field, "needs exactly one of `times` and `interval`")
    if is_listed and schedule.first is not None:
        raise ModelError(f"{field}.first", "goes with `interval`, not with `times`")
    events += schedule.most_before(mission_time)
    if events > limits.MAX_EVENTS:
        key = "times" if is_listed else "interval"
        raise ModelError(f"{field}.{key}", f"takes the model past the limit of {limits.MAX_EVENTS} events")
    return events


def _check_modes(channel: Channel, mission_time: float, worn_age: float) -> None:
    names = set()
    for index, mode in enumerate(channel.modes):
        for test in mode.revealed_by:
            if test not in channel.tests:
                require_known(f"modes[{index}].revealed_by", [test], channel.tests, "test")
        if mode.name is not None:
            if mode.name in names:
                raise ModelError(f"modes[{index}].name", f"{mode.name!r} is used twice in this channel")
            names.add(mode.name)
        if channel.age and mode.shape * math.log1p(channel.age / mission_time) > math.log(limits.MAX_HAZARD):
            raise ModelError("age", f"is too many times the mission for a shape of {mode.shape:g}")
        if mode.shape > 1 and mode.rate * worn_age > limits.MAX_HAZARD ** (1 / mode.shape):
            raise ModelError(f"modes[{index}].rate", f"gives a hazard past the limit of {limits.MAX_HAZARD:g}")


def _log_wear(channel: Channel, wear: Wear, mission_time: float) -> float:
    require_known("wear.test", [wear.test], channel.tests, "test")
    count = wear.prior_tests + channel.tests[wear.test].most_before(mission_time)
    log_wear = math.log1p(wear.factor * count) if wear.model == "additive" else count * math.log1p(wear.factor)
    if log_wear > _LOG_MAX_WEAR:
        raise ModelError("wear.factor", f"multiplies the rates by more than the limit of {limits.MAX_WEAR:g}")
    return log_wear


def _check_markov(markov: Markov, tests: Collection[str], mission_time: float) -> None:
    states = markov.states
    for state in states:
        if states.count(state) > 1:
            raise ModelError("states", f"{state!r} is listed twice")
    require_known("failed", markov.failed, states, "state")
    for index, transition in enumerate(markov.transitions):
        require_known(f"transitions[{index}].from", [transition.source], states, "state")
        require_known(f"transitions[{index}].to", [transition.target], states, "state")
        if transition.source == transition.target:
            raise ModelError(f"transitions[{index}].to", "must differ from `from`")
    require_known("repairs", markov.repairs, tests, "test")
    for test, moves in markov.repairs.items():
        require_known(f"repairs.{test}", [*moves, *moves.values()], states, "state")
    if markov.demands:
        _check_demands(markov.demands, states, mission_time)


def _check_demands(demands: Demands, states: Collection[str], mission_time: float) -> None:
    if [demands.times, demands.count, demands.rate].count(None) != 2:
        raise ModelError("demands", "needs exactly one of `times`, `count` and `rate`")
    count: float
    if demands.rate is not None:
        count = demands.rate * mission_time
    elif demands.times is not None:
        count = len(demands.times)
    else:
        count = demands.count or 0
    if count > limits.MAX_DEMANDS:
        raise ModelError("demands.rate", f"gives {count:.0f} demands; the limit is {limits.MAX_DEMANDS}")
    require_known("demands.jumps", demands.jumps, states, "state")
    for state, targets in demands.jumps.items():
        require_known(f"demands.jumps.{state}", targets, states, "state")
        total = math.fsum(targets.values())
        if total > 1 + 1e-12:
            raise ModelError(f"demands.jumps.{state}", f"the probabilities add up to {total:.12g}, more than 1")
    require_known("demands.wear", demands.wear, states, "state")
    for state, factor in demands.wear.items():
        if max(count, 1) * math.log(factor) > _LOG_MAX_WEAR:
            raise ModelError(
                f"demands.wear.{state}", f"multiplies the rates by more than the limit of {limits.MAX_WEAR:g}"
            )
