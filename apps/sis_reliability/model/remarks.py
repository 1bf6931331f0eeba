"""What a reader should know about a model that is valid, but may not say what its author meant."""

from collections.abc import Hashable, Iterator, Sequence

from sis_reliability.model.common_cause import partner_modes
from sis_reliability.model.layout import Cause, Layout, layout
from sis_reliability.model.parts import Channel, Mode, Subsystem, UncheckedModel


def caveats(model: UncheckedModel) -> list[str]:
    """Gives a sentence on each part of the model that a beta or an age does not reach, and on each risky default."""
    if model.devices is None and all(map(_is_beyond_remark, model.subsystems)):
        return []
    whole = layout(model)
    found = []
    for cause in whole.causes:
        found += [f"{cause.name or cause.field}: {remark}." for remark in _on_cause(cause, whole)]
    placed = {number for gate in whole.gates for number in gate.devices()}
    for number, (field, channel) in enumerate(whole.devices):
        if number not in placed:
            found.append(f"{field}: it is in no voting, so its own failures do not count.")
        if channel.markov and channel.age:
            found.append(f"{field}: age applies to the modes only; the Markov chain starts in its first state.")
    return list(dict.fromkeys(found))


def pfh_caveats(model: UncheckedModel) -> list[str]:
    """Gives a sentence on each assumption that may make the model's PFH optimistic."""
    channels = model.every_channel
    found = []
    if any(channel.detected and channel.detected.rate and not channel.detected.action for channel in channels):
        found.append(
            "PFH assumes that a detected failure leads to the safe state, which is optimistic if it only alarms: "
            "give `detected` an `action`."
        )
    if any(channel.fixed_pfd for channel in channels):
        found.append("PFH is optimistic: a `fixed_pfd` has no failure rate. Give that device its PFH as a mode.")
    return found


def _is_beyond_remark(subsystem: Subsystem) -> bool:
    """Says, quickly, that a subsystem is of the usual kind on which there is nothing to say."""
    channel = subsystem.channel
    if channel is None or channel.markov:
        return False
    if not subsystem.beta:
        return True
    return subsystem.m < subsystem.n and not any(test.miss for test in channel.tests.values())


def _on_cause(cause: Cause, whole: Layout) -> Iterator[str]:
    if not cause.beta:
        return
    if not cause.factor:
        count = len(cause.devices)
        yield f"beta has no effect on {count}oo{count}, which has no redundancy"
        return
    channels = [whole.devices[number].channel for number in cause.devices]
    if any(channel.markov for channel in channels):
        yield "beta applies to the modes only; the Markov chains fail independently"
    partners = partner_modes(channels)
    if alone := sum(len(channel.modes) for channel in channels) - sum(map(len, partners)):
        yield f"no common cause for {alone} mode(s) with no partner in another channel"
    if cause.repair is None and any(_are_found_apart(channels, members) for members in partners):
        yield (
            "the first test to find a common cause is taken to mend every channel, which is optimistic if each test "
            "mends only its own: set `ccf_repair` to `each` or `all`"
        )


def _are_found_apart(channels: Sequence[Channel], members: Sequence[tuple[int, int]]) -> bool:
    """Says whether one device's test can find a common failure while another's does not."""
    modes = [(channels[device], channels[device].modes[mode]) for device, mode in members]
    if any(channel.tests[name].miss for channel, mode in modes for name in mode.revealed_by):
        return True
    return len({_test_times(channel, mode) for channel, mode in modes}) > 1


def _test_times(channel: Channel, mode: Mode) -> Hashable:
    schedules = (channel.tests[name] for name in mode.revealed_by)
    # A test at time 0 finds nothing.
    return frozenset((frozenset(s.times or ()), s.interval, s.first or s.interval) for s in schedules)
