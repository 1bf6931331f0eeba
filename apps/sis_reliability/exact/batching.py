"""Sorts models into batches that the engine can evaluate in one go."""

import math
from collections.abc import Hashable, Iterator, Sequence
from operator import itemgetter

from sis_reliability.model import Model

#: Models × events in one batch: enough to hide the cost of each numpy call, few enough to stay in the cache.
BATCH_EVENTS = 60_000
# Reading a pydantic model's attributes one by one takes longer than evaluating it in a batch.
_SUBSYSTEM = itemgetter("voting", "ccf_model", "beta", "beta_detected", "channel", "channels")
_CHANNEL = itemgetter("tests", "modes", "detected", "wear", "markov", "outages")


def batches(models: Sequence[Model]) -> Iterator[list[int]]:
    """Yields the indices of models that differ only in their numbers, with about as many events each."""
    alike: dict[Hashable, list[tuple[float, int]]] = {}
    for index, model in enumerate(models):
        structure, events = _structure(model)
        key = index if structure is None else structure  # a model with a chain is a batch of its own
        alike.setdefault(key, []).append((events, index))
    for members in alike.values():
        members.sort()
        batch: list[int] = []
        for events, index in members:
            if batch and events * (len(batch) + 1) > BATCH_EVENTS:
                yield batch
                batch = []
            batch.append(index)
        yield batch


def most_pieces(model: Model) -> int | None:
    """Gives a cheap upper bound on the number of a model's pieces, or None if it has a chain.

    Each event may be followed by the end of each repair.
    """
    structure, events = _structure(model)
    channels = (channel for subsystem in model.subsystems for channel in subsystem.all_channels)
    delays = {0.0, *(mode.repair_time for channel in channels for mode in channel.modes)}
    return None if structure is None else math.ceil(events) * len(delays)


def _structure(model: Model) -> tuple[Hashable | None, float]:
    """Gives everything about a model but its numbers (None if it has a chain), and roughly how many events it has."""
    parts: list[Hashable] = []
    events = 1.0
    mission_time = model.mission_time
    for subsystem in model.subsystems:
        voting, ccf_model, beta, beta_detected, shared, listed = _SUBSYSTEM(vars(subsystem))
        parts += (voting, ccf_model, not beta, not beta_detected, shared is None)
        for channel in listed or (shared,):
            tests, modes, detected, wear, markov, outages = _CHANNEL(vars(channel))
            if markov is not None:
                return None, 0.0
            parts += (len(tests), len(modes), detected is None, not outages, wear and (wear.model, wear.test))
            events += 2 * len(outages)
            for name, schedule in tests.items():
                interval = schedule.interval
                parts += (name, interval is None)
                events += len(schedule.times) if interval is None else mission_time / interval
            for mode in modes:
                parts += (mode.revealed_by, mode.name)
    return tuple(parts), events
