"""How often safe failures trip the function."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from sis_reliability.exact.arithmetic import Flow, Flows
from sis_reliability.exact.arranging import Shared, Voted, arranged
from sis_reliability.exact.causes import geometric_mean
from sis_reliability.exact.nodes import Unit, value_of
from sis_reliability.model import Channel, Detected, Model, Spurious
from sis_reliability.model.layout import Cause, Gate, Layout, layout

_SafeFailures = Callable[[Channel], Spurious | Detected | None]


def spurious_trip_rate(model: Model) -> float | None:
    """Gives how often the vote for the safe state is reached, per hour in which it is not; None with no safe failures.

    Safe failures are the channels' `spurious` ones, and detected ones with the action `trip`. Each is restored on its
    own. Dangerous failures are not taken to prevent a trip.
    """
    if not any(channel.spurious or _tripping(channel) for channel in model.every_channel):
        return None
    whole = layout(model)
    # Here a unit is "down" while it votes for the safe state, and its rate is per hour.
    devices = [_unit() for _ in whole.devices]
    causes = _add_failures(whole, devices, lambda channel: channel.spurious, lambda cause: cause.beta_spurious)
    causes += _add_failures(whole, devices, _tripping, lambda cause: cause.beta_detected)
    node = arranged(Voted(1, [_voted(gate, devices) for gate in whole.gates]), causes)
    flow = value_of(node, Flows(slice(None), _flow))
    return float(flow.frequency / max(flow.up, 1e-300))


def _tripping(channel: Channel) -> Detected | None:
    return channel.detected if channel.detected and channel.detected.action == "trip" else None


def _add_failures(
    whole: Layout, devices: Sequence[Unit], failures_of: _SafeFailures, beta_of: Callable[[Cause], float]
) -> list[Shared]:
    """Adds one kind of safe failure to the devices that have it, and gives its common causes."""
    own = {number: failures for number, (_, channel) in enumerate(whole.devices) if (failures := failures_of(channel))}
    kept = dict.fromkeys(own, 1.0)
    causes = []
    for cause in whole.causes:
        beta = beta_of(cause)
        members = [number for number in cause.devices if number in own]
        if beta and len(members) > 1:
            unit = _unit()
            rate = geometric_mean([own[number].rate for number in members])
            _add_block(unit, beta * rate, geometric_mean([own[number].restore_time for number in members]))
            causes.append(Shared(unit, {devices[number]: place for place, number in enumerate(members)}))
            for number in members:
                kept[number] -= beta
    for number, failures in own.items():
        _add_block(devices[number], max(kept[number], 0) * failures.rate, failures.restore_time)
    return causes


def _unit() -> Unit:
    return Unit(level=np.zeros(1), terms=[], chain=None, alarm_rate=np.zeros(1))


def _add_block(unit: Unit, rate: float, restore_time: float) -> None:
    unit.level += math.log1p(rate * restore_time)
    if unit.alarm_rate is not None:
        unit.alarm_rate += rate


def _flow(unit: Unit) -> Flow:
    quiet = math.exp(-unit.level[0])
    rate = 0.0 if unit.alarm_rate is None else unit.alarm_rate[0]
    return Flow(quiet, -math.expm1(-unit.level[0]), quiet * rate)


def _voted(gate: Gate, devices: Sequence[Unit]) -> Voted:
    members = [_voted(member, devices) if isinstance(member, Gate) else devices[member] for member in gate.members]
    return Voted(gate.trip_votes, members)
