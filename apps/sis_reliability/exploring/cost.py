"""How long the exact method takes, guessed from the size of a model, to decide where and whether to run it."""

import math
from collections import Counter
from collections.abc import Sequence

from sis_reliability import exact
from sis_reliability.calc import HEAVY_WORK, MAX_LIST_WORK
from sis_reliability.exact.system import MAX_OPERATIONS, MAX_WORK
from sis_reliability.exploring.paths import channels_of, schedules_of
from sis_reliability.model import Channel, Markov, Model, ModelError
from sis_reliability.model.layout import Cause, Gate, Layout, layout

_STIFF_JUMPS = 24
#: How much the ways multiply with each device whose tests can overlook a common failure, as measured.
_WAYS_PER_MISS = 3.5
#: A decision diagram is far smaller than every combination of its shared devices.
_MOST_DOUBLINGS = 4


def check_work(sample: Sequence[Model], points: int) -> None:
    """Raises ModelError if so many models, of which these are an even sample, are too much work together.

    The limit is that of a list in `calc`, and counts only large models.
    """
    works = [min(work, MAX_WORK) for work in map(exact.work, sample) if work > HEAVY_WORK]
    mean = sum(works) / max(len(sample), 1)
    if mean * points > MAX_LIST_WORK:
        reason = f"{points:,} points of so large a model are past the limit of {MAX_LIST_WORK:g} events × blocks"
        raise ModelError("", f"{reason}; about {int(MAX_LIST_WORK / mean):,} fit")


def seconds_for(model: Model) -> float:
    """Guesses the seconds that one exact PFDavg takes on one core. It is meant to err on the long side."""
    channels = [channel for _, channel in channels_of(model)]
    mission = model.mission_time
    # Channels on the same schedule share their events.
    schedules = {
        (schedule, delay)
        for channel in channels
        for schedule in schedules_of(channel)
        for delay in {0.0, schedule.duration, *(mode.repair_time for mode in channel.modes)}
    }
    events = 30 + sum(schedule.most_before(mission) for schedule, _ in schedules)
    events += sum(2 * len(channel.outages) + _demands(channel.markov) for channel in channels)
    modes = [mode for channel in channels for mode in channel.modes]
    blocks = len(modes) + 3 * sum(mode.shape != 1 for mode in modes) + sum(each.n for each in model.subsystems)
    chains = sum(_chain_seconds(channel, channel.markov, mission, events) for channel in channels if channel.markov)
    whole = layout(model)
    blocks += len(model.devices or ())
    structure = min(events * _operations(whole), MAX_OPERATIONS)
    return 3e-4 + 1e-4 * blocks + 3e-7 * events * blocks + 1e-7 * structure + chains


def _operations(whole: Layout) -> float:
    """Guesses the operations that the votings take at each event, with shared devices and common causes."""
    causes = [(set(cause.devices), ways) for cause in whole.causes if (ways := _ways(cause, whole)) > 1]
    series = Gate(needed=len(whole.gates), members=tuple(whole.gates), trip_votes=1)
    shared = sum(count > 1 for count in Counter(series.devices()).values())
    return _gate_operations(series, causes) * 2 ** min(shared, _MOST_DOUBLINGS)


def _gate_operations(gate: Gate, causes: list[tuple[set[int], float]]) -> float:
    """Guesses the operations of a gate and those within it. Each cause is its devices and its number of ways."""
    own = set(gate.devices())
    reaching = [(devices, ways) for devices, ways in causes if not own.isdisjoint(devices)]
    inner = [member for member in gate.members if isinstance(member, Gate)]
    inner_devices = [set(member.devices()) for member in inner]
    # A cause that lies within one member is settled there.
    spanning = [ways for devices, ways in reaching if not any(devices <= each for each in inner_devices)]
    votes = gate.needed * (len(gate.members) - gate.needed + 1)
    return votes * math.prod(spanning) + sum(_gate_operations(member, reaching) for member in inner)


def _ways(cause: Cause, whole: Layout) -> float:
    """Guesses in how many ways a common cause can have left its devices down."""
    if not (cause.beta and cause.factor):
        return 1
    channels = [whole.devices[number].channel for number in cause.devices]
    if cause.repair != "each":
        kinds = len({channel.renewals for channel in channels})
    elif missed := sum(any(test.miss for test in channel.tests.values()) for channel in channels):
        return min(_WAYS_PER_MISS ** min(missed, 20), MAX_OPERATIONS)
    else:
        kinds = len({(*schedules_of(channel), *(mode.repair_time for mode in channel.modes)) for channel in channels})
    return 1.0 if kinds == 1 else kinds + 1.0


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
