"""How long the exact method takes, guessed from the size of a model, to decide where and whether to run it."""

import math

from sis_reliability.exploring.paths import channels_of
from sis_reliability.model import Channel, Markov, Model

_STIFF_JUMPS = 24


def seconds_for(model: Model) -> float:
    """Guesses the seconds that one exact PFDavg takes on one core. It is meant to err on the long side."""
    channels = [channel for _, channel in channels_of(model)]
    mission = model.mission_time
    # Channels on the same schedule share their events.
    schedules = {
        (schedule, delay)
        for channel in channels
        for schedule in channel.tests.values()
        for delay in {0.0, *(mode.repair_time for mode in channel.modes)}
    }
    events = 30 + sum(schedule.most_before(mission) for schedule, _ in schedules)
    events += sum(2 * len(channel.outages) + _demands(channel.markov) for channel in channels)
    modes = [mode for channel in channels for mode in channel.modes]
    blocks = len(modes) + 3 * sum(mode.shape != 1 for mode in modes) + sum(each.n for each in model.subsystems)
    chains = sum(_chain_seconds(channel, channel.markov, mission, events) for channel in channels if channel.markov)
    return 3e-4 + 1e-4 * blocks + 3e-7 * events * blocks + chains


def _demands(markov: Markov | None) -> int:
    if markov is None or markov.demands is None:
        return 0
    if markov.demands.times:
        return len(markov.demands.times)
    return markov.demands.count or 0


def _chain_seconds(channel: Channel, markov: Markov, mission: float, events: float) -> float:
    size = len(markov.states)
    demands = _demands(markov)
    tests = sum(schedule.most_before(mission) for schedule in channel.tests.values())
    factors = set(markov.demands.wear.values()) - {1.0} if markov.demands else set()
    histories = min(math.comb(demands + len(factors), len(factors)), 10**12)
    wear = max([1.0, *factors]) ** demands
    if channel.wear:
        wear *= channel.wear.multiplier(channel.tests[channel.wear.test].most_before(mission))
    exits = dict.fromkeys(markov.states, 0.0)
    for move in markov.transitions:
        exits[move.source] += move.rate * (wear if move.wears else 1)
    gaps = (s.interval for name, s in channel.tests.items() if s.interval and markov.repairs.get(name))
    jumps = max(exits.values()) * min([mission, *gaps])
    phases = 1 + tests + demands
    if jumps <= _STIFF_JUMPS:
        terms = size + 12 + 3 * jumps
        return terms * (phases * (2e-5 + 1e-8 * histories * size) + 1e-7 * events * (1 + jumps))
    squarings = 20 + size + math.log2(jumps)
    return max(events, phases) * squarings * (5e-5 + 2e-9 * histories * size * (100 + 10 * size + size**2))
