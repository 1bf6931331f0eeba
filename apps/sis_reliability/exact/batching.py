"""Sorts models into batches that the engine can evaluate in one go, and estimates their work."""

import math
from collections.abc import Hashable, Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

from sis_reliability.exact.folding import Fold, fold_of
from sis_reliability.exact.limits import too_much
from sis_reliability.model import Channel, Model, Voting
from sis_reliability.model.layout import layout

#: Models × events in one batch: enough to hide the cost of each numpy call, few enough to stay in the cache.
BATCH_EVENTS = 60_000
#: Models × work in one batch, which bounds its memory.
BATCH_WORK = 4_000_000
#: Models with fewer events gain less from a fold than it costs to find one.
_FEWEST_TO_FOLD = 150
# Reading a pydantic model's attributes one by one takes longer than evaluating it in a batch.
_SUBSYSTEM = itemgetter("voting", "ccf_model", "ccf_repair", "beta", "beta_detected", "channel", "channels")
_CHANNEL = itemgetter("tests", "modes", "detected", "wear", "markov", "outages", "renewals", "age", "fixed_pfd")
_SCHEDULE = itemgetter("interval", "first", "times", "duration", "miss", "leaves_failed")


class Outline(NamedTuple):
    """What decides a model's batch. `structure` is all about it but its numbers, or None if it has a chain."""

    structure: Hashable | None
    events: float
    pieces: float  # at most
    blocks: int
    fold: Fold | None

    @property
    def work(self) -> float:
        """Gives pieces × blocks, to which the time and the memory of the evaluation are about proportional."""
        return self.pieces * self.blocks


def batches(models: Sequence[Model]) -> Iterator[list[int]]:
    """Yields the indices of models that differ only in their numbers, with about as many events each."""
    return batches_of([outline(model) for model in models])


def batches_of(outlines: Sequence[Outline]) -> Iterator[list[int]]:
    """Yields what `batches` does, from the models' outlines. All models of a batch have a fold, or none has."""
    alike: dict[Hashable, list[tuple[float, float, int]]] = {}
    for index, (structure, events, pieces, blocks, fold) in enumerate(outlines):
        key = index if structure is None else (structure, fold is None)  # a model with a chain is a batch of its own
        alike.setdefault(key, []).append((events, pieces * blocks, index))
    for members in alike.values():
        members.sort()
        batch: list[int] = []
        heaviest = 0.0
        for events, own_work, index in members:
            heaviest = max(heaviest, own_work)
            if batch and (events * (len(batch) + 1) > BATCH_EVENTS or heaviest * (len(batch) + 1) > BATCH_WORK):
                yield batch
                batch = []
                heaviest = own_work
            batch.append(index)
        yield batch


def work(model: Model) -> float:
    """Gives a cheap estimate of the work of a model's PFDavg: its pieces × its blocks. A second does about 5e6.

    It leaves out what a Markov chain and shared devices add. Each has its own limit.
    """
    found = outline(model)
    return found.work * _most_mended_apart(model)


def require_work_within(model: Model, limit: float) -> None:
    """Refuses a model whose `work` is past a caller's own limit."""
    if work(model) > limit:
        raise too_much("its tests, repairs and devices are too many")


def _most_mended_apart(model: Model) -> int:
    """Gives the most devices of one common cause that are tested and mended apart, each of which adds scenarios."""
    if model.devices is None and all(subsystem.ccf_repair != "each" for subsystem in model.subsystems):
        return 1
    whole = layout(model)
    apart = [cause.devices for cause in whole.causes if cause.repair == "each" and cause.beta and cause.factor]
    schedules = ({tuple(whole.devices[number].channel.tests.values()) for number in each} for each in apart)
    return max(map(len, schedules), default=1)


def most_pieces(model: Model) -> int | None:
    """Gives a cheap upper bound on the number of a model's pieces, or None if it has a chain."""
    found = outline(model, may_fold=False)
    return None if found.structure is None else math.ceil(found.pieces)


def outline(model: Model, may_fold: bool = True, most_scale: float = 1) -> Outline:
    """Gives a model's outline, in a few microseconds for each channel. Its rates may be scaled up to `most_scale`."""
    tally = _Tally(model.mission_time)
    parts = tally.parts
    for subsystem in model.subsystems:
        voting, ccf_model, ccf_repair, beta, beta_detected, shared, listed = _SUBSYSTEM(vars(subsystem))
        parts += (voting, ccf_model, ccf_repair, not beta, not beta_detected, shared is None)
        if shared:
            tally.add(shared)
        elif listed:
            tally.add_together(listed)
        else:
            parts.append(_shape_of(subsystem))
    if model.devices:
        parts += model.devices
        parts += [(cause.devices, cause.repair, cause.pds_voting) for cause in model.common_causes]
        tally.add_together(list(model.devices.values()))
    fold = fold_of(model, most_scale) if may_fold and tally.events > _FEWEST_TO_FOLD else None
    events = 2 + tally.events * (fold.horizon / model.mission_time if fold else 1)
    structure = None if tally.has_chain else tuple(parts)
    # Each event may be followed by the end of each repair and of each test.
    return Outline(structure, events, events * len(tally.delays), tally.blocks, fold)


def _shape_of(voting: Voting) -> Hashable:
    members = tuple(member if isinstance(member, str) else _shape_of(member) for member in voting.of or ())
    betas = (not voting.beta, not voting.beta_detected, not voting.beta_spurious)
    return voting.voting, voting.ccf_model, voting.ccf_repair, betas, members


class _Tally:
    """Gathers the structure and the size of a model's channels."""

    __slots__ = ("blocks", "delays", "events", "has_chain", "mission_time", "parts", "schedules")

    def __init__(self, mission_time: float) -> None:
        self.mission_time = mission_time
        self.parts: list[Hashable] = []
        self.events = 0.0
        self.blocks = 0
        self.delays = {0.0}
        self.schedules: set[tuple[float, float | None]] = set()
        self.has_chain = False

    def add_together(self, channels: Sequence[Channel]) -> None:
        """Adds channels that may have a common cause, which costs far more if they are not tested alike."""
        for channel in channels:
            self.add(channel)
        self.parts.append(all(channel.tests == channels[0].tests for channel in channels[1:]))

    def add(self, channel: Channel) -> None:
        """Adds one channel."""
        tests, modes, detected, wear, markov, outages, renewals, age, fixed_pfd = _CHANNEL(vars(channel))
        parts = self.parts
        parts += (len(tests), len(modes), not outages, not age, fixed_pfd is None)
        parts += (detected and (detected.action,), wear and (wear.model, wear.test))
        self.blocks += len(modes) + 1
        self.events += 2 * len(outages)
        if markov is not None:
            self.has_chain = True
        for name, schedule in [*tests.items(), (None, renewals)] if renewals else tests.items():
            interval, first, times, duration, miss, leaves_failed = _SCHEDULE(vars(schedule))
            parts += (name, interval is None, not duration, not miss, not leaves_failed)
            self.delays.add(duration)
            if interval is None:
                self.events += len(times)
            elif (interval, first) not in self.schedules:
                self.schedules.add((interval, first))
                self.events += self.mission_time / interval + 1
        for mode in modes:
            parts += (mode.revealed_by, mode.name)
            self.delays.add(mode.repair_time)
