"""Sorts models into batches that the engine can evaluate in one go."""

from collections.abc import Hashable, Iterator, Sequence

from sis_reliability.exact.blocks import SHORTEST_REPAIR
from sis_reliability.model import Channel, Model

#: Models × events in one batch: enough to hide the cost of each numpy call, few enough to stay in the cache.
BATCH_EVENTS = 60_000


def batches(models: Sequence[Model]) -> Iterator[list[int]]:
    """Indices of models that differ only in their numbers, with about as many events each."""
    alike: dict[Hashable, list[tuple[float, int]]] = {}
    for index, model in enumerate(models):
        structure, events = _structure(model)
        alike.setdefault(index if structure is None else structure, []).append((events, index))
    for members in alike.values():
        members.sort()
        batch: list[int] = []
        for events, index in members:
            if batch and events * (len(batch) + 1) > BATCH_EVENTS:
                yield batch
                batch = []
            batch.append(index)
        yield batch


def _structure(model: Model) -> tuple[Hashable | None, float]:
    """Everything about a model but its numbers (None if it has a chain), and roughly how many events it has."""
    parts: list[Hashable] = []
    events = 1.0
    for subsystem in model.subsystems:
        channel = subsystem.channel
        parts += (subsystem.voting, subsystem.ccf_model, not subsystem.beta, not subsystem.beta_detected, not channel)
        for listed in (channel,) if channel else subsystem.all_channels:
            if listed.markov:
                return None, 0.0
            events += _describe(listed, model.mission_time, parts)
    return tuple(parts), events


def _describe(channel: Channel, mission_time: float, parts: list[Hashable]) -> float:
    events = 2.0 * len(channel.outages)
    wear = channel.wear
    parts += (
        len(channel.tests),
        len(channel.modes),
        not channel.detected,
        not events,
        wear and (wear.model, wear.test),
    )
    for name, schedule in channel.tests.items():
        parts += (name, not schedule.interval)
        events += mission_time / schedule.interval if schedule.interval else len(schedule.times or ())
    for mode in channel.modes:
        parts += (mode.revealed_by, mode.name, mode.repair_time < SHORTEST_REPAIR)
    return events
