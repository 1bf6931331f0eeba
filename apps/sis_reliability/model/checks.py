"""The rules that span several fields of a model."""

import math
from collections.abc import Collection, Iterable, Mapping

from sis_reliability.model import limits
from sis_reliability.model.common_cause import PDS_FACTORS, paired_modes
from sis_reliability.model.errors import ModelError
from sis_reliability.model.parts import Channel, Demands, Markov, Subsystem, UncheckedModel, Wear

_LOG_MAX_WEAR = math.log(limits.MAX_WEAR)


def check_model(model: UncheckedModel, votings: Mapping[str, tuple[int, int]]) -> None:
    """Raises ModelError at the first field that contradicts another or takes the model past a limit."""
    events = 0.0
    demand_rates = set()
    for index, subsystem in enumerate(model.subsystems):
        has_chain = False
        try:
            for position, channel in enumerate(_listed_channels(subsystem, votings)):
                try:
                    events = _check_channel(channel, model.mission_time, events)
                    markov = channel.markov
                    if markov is None:
                        continue
                    has_chain = True
                    if markov.demands and markov.demands.rate is not None:
                        demand_rates.add(markov.demands.rate)
                        if len(demand_rates) > 1:
                            raise ModelError("markov.demands.rate", "all chains share the demands, so give one rate")
                except ModelError as error:
                    raise error.within(subsystem.channel_field(position)) from None
            if has_chain or subsystem.ccf_model == "pds":
                _check_common_cause(subsystem, has_chain)
        except ModelError as error:
            raise error.within(f"subsystems[{index}]") from None


def _listed_channels(subsystem: Subsystem, votings: Mapping[str, tuple[int, int]]) -> tuple[Channel, ...]:
    if subsystem.voting not in votings:
        raise ModelError(
            "voting", f"must be MooN with 1 <= M <= N <= {limits.MAX_CHANNELS}, as in 2oo3, not {subsystem.voting!r}"
        )
    if subsystem.channels is None:
        if subsystem.channel is None:
            raise ModelError("channel", "is required, unless `channels` lists the channels")
        return (subsystem.channel,)
    if subsystem.channel is not None:
        raise ModelError("channels", "give `channel` or `channels`, not both")
    if len(subsystem.channels) != subsystem.n:
        raise ModelError("channels", f"voting {subsystem.voting} needs {subsystem.n}, not {len(subsystem.channels)}")
    return subsystem.channels


def _check_common_cause(subsystem: Subsystem, has_chain: bool) -> None:
    if not (subsystem.beta or subsystem.beta_detected) or subsystem.m == subsystem.n:
        return
    if subsystem.ccf_model == "pds" and subsystem.voting not in PDS_FACTORS:
        raise ModelError("ccf_model", f"the PDS factors stop at 6 channels; use `beta` for {subsystem.voting}")
    if subsystem.beta and has_chain and not paired_modes(subsystem):
        raise ModelError(
            "beta", "applies to modes, not to a `markov` chain; describe the common cause as a 1oo1 subsystem instead"
        )


def _check_channel(channel: Channel, mission_time: float, events: float) -> float:
    """Checks one channel, and gives the model's event count with this channel's added."""
    tests = channel.tests
    for name, schedule in tests.items():
        is_listed = schedule.interval is None
        if (schedule.times is None) == is_listed:
            raise ModelError(f"tests.{name}", "needs exactly one of `times` and `interval`")
        if is_listed and schedule.first is not None:
            raise ModelError(f"tests.{name}.first", "goes with `interval`, not with `times`")
        events += schedule.most_before(mission_time)
        if events > limits.MAX_EVENTS:
            field = "times" if is_listed else "interval"
            raise ModelError(f"tests.{name}.{field}", f"takes the model past the limit of {limits.MAX_EVENTS} events")
    if not (channel.modes or channel.markov or channel.detected or channel.outages):
        raise ModelError("modes", "a channel needs `modes`, `markov`, `detected` or `outages`")
    log_wear = _log_wear(channel, channel.wear, mission_time) if channel.wear else 0.0
    _check_modes(channel, mission_time * math.exp(log_wear))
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


def _check_modes(channel: Channel, worn_mission: float) -> None:
    names = set()
    for index, mode in enumerate(channel.modes):
        for test in mode.revealed_by:
            if test not in channel.tests:
                _require_known(f"modes[{index}].revealed_by", [test], channel.tests, "test")
        if mode.name is not None:
            if mode.name in names:
                raise ModelError(f"modes[{index}].name", f"{mode.name!r} is used twice in this channel")
            names.add(mode.name)
        if mode.shape > 1 and mode.rate * worn_mission > limits.MAX_HAZARD ** (1 / mode.shape):
            raise ModelError(f"modes[{index}].rate", f"gives a hazard past the limit of {limits.MAX_HAZARD:g}")


def _log_wear(channel: Channel, wear: Wear, mission_time: float) -> float:
    _require_known("wear.test", [wear.test], channel.tests, "test")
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
    _require_known("failed", markov.failed, states, "state")
    for index, transition in enumerate(markov.transitions):
        _require_known(f"transitions[{index}].from", [transition.source], states, "state")
        _require_known(f"transitions[{index}].to", [transition.target], states, "state")
        if transition.source == transition.target:
            raise ModelError(f"transitions[{index}].to", "must differ from `from`")
    _require_known("repairs", markov.repairs, tests, "test")
    for test, moves in markov.repairs.items():
        _require_known(f"repairs.{test}", [*moves, *moves.values()], states, "state")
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
    _require_known("demands.jumps", demands.jumps, states, "state")
    for state, targets in demands.jumps.items():
        _require_known(f"demands.jumps.{state}", targets, states, "state")
        total = math.fsum(targets.values())
        if total > 1 + 1e-12:
            raise ModelError(f"demands.jumps.{state}", f"the probabilities add up to {total:.12g}, more than 1")
    _require_known("demands.wear", demands.wear, states, "state")
    for state, factor in demands.wear.items():
        if max(count, 1) * math.log(factor) > _LOG_MAX_WEAR:
            raise ModelError(
                f"demands.wear.{state}", f"multiplies the rates by more than the limit of {limits.MAX_WEAR:g}"
            )


def _require_known(field: str, names: Iterable[str], known: Collection[str], kind: str) -> None:
    for name in names:
        if name not in known:
            raise ModelError(field, f"unknown {kind} {name!r}; there are: {', '.join(known) or 'none'}")
