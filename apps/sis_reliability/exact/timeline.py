"""The events of a batch of models, merged into the pieces on which U(t) is smooth."""

import math
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from sis_reliability.exact.arrays import Floats, Indices, Values, column, key_of, pick, side_by_side
from sis_reliability.exact.limits import too_much
from sis_reliability.model import Schedule
from sis_reliability.model.parts import TIME_DECIMALS

MAX_TIMELINE_EVENTS = 2_000_000


class Events:
    """Ascending times in hours, one row per model, padded with the end of the mission."""

    #: The edge at which each event falls, once the timeline is closed.
    edge: Indices
    #: In each row, the edge at the end of the mission, where the padding falls.
    last_edge: Indices

    def __init__(self, times: Floats) -> None:
        self.times = times
        self._counts: Indices | None = None

    def counts(self, pieces: int) -> Indices:
        """Gives, for each piece, how many distinct events have happened by its start."""
        if self._counts is None:
            self._counts = self.happens(pieces)[:, :-1].astype(np.intp).cumsum(axis=1)
        return self._counts

    def happens(self, pieces: int) -> np.ndarray:
        """Says, for each edge, whether an event falls there."""
        happens = np.zeros((len(self.edge), pieces + 1), dtype=bool)
        happens[np.arange(len(self.edge))[:, None], self.edge] = True
        return happens

    def latest(self, pieces: int) -> Indices:
        """Gives, for each piece, the edge of the last event up to its start, or 0 if there is none."""
        return pick(side_by_side([np.zeros((1, 1), dtype=np.intp), self.edge]), self.counts(pieces))


class Timeline:
    """Collects events, sharing equal sets of them; `close` then gives the edges of the pieces."""

    edges: Floats

    def __init__(self, mission_times: Sequence[float]) -> None:
        self._end = np.array(column(mission_times), ndmin=2).round(TIME_DECIMALS)
        self._events: dict[Hashable, Events] = {}
        self._size = 0

    def scheduled(self, schedules: Sequence[Schedule]) -> Events:
        """Gives the events of one kind of test, from each model's schedule: all periodic, or all with listed times."""
        if schedules[0].interval is None:
            return self.listed([sorted({round(t, TIME_DECIMALS) for t in s.times or ()}) for s in schedules])
        intervals = [schedule.interval or 0.0 for schedule in schedules]
        firsts = [interval if s.first is None else s.first for s, interval in zip(schedules, intervals, strict=True)]
        interval = column(intervals)
        first = column(firsts)
        key = (key_of(interval), key_of(first))
        if key not in self._events:
            count = math.ceil(max(((self._end - first) / interval).max(), 0))
            self._add(key, first + interval * np.arange(count)[None, :])
        return self._events[key]

    def listed(self, rows: Sequence[Sequence[float]]) -> Events:
        """Gives the events at these ascending times, in hours, one row per model."""
        if all(row == rows[0] for row in rows):
            rows = rows[:1]
        times = np.full((len(rows), max(map(len, rows))), np.inf)
        for target, row in zip(times, rows, strict=True):
            target[: len(row)] = row
        times = times[:, : (times.min(axis=0) < self._end.max()).sum()]
        key = (times.shape, times.tobytes())
        return self._events.get(key) or self._add(key, times)

    def union(self, sets: Iterable[Events]) -> Events:
        """Gives the distinct times of several sets of events."""
        key = frozenset(sets)
        if len(key) == 1:
            return next(iter(key))
        if key not in self._events:
            times = np.sort(side_by_side([self._end, *(events.times for events in key)]), axis=1)
            times[:, 1:][times[:, 1:] == times[:, :-1]] = np.inf
            times.sort(axis=1)
            self._add(key, times[:, : (times < self._end).sum(axis=1).max()])
        return self._events[key]

    def delayed(self, events: Events, delay: Values) -> Events:
        """Gives the same events, each `delay` hours later."""
        key = (events, key_of(delay))
        return self._events.get(key) or self._add(key, events.times + np.round(delay, TIME_DECIMALS))

    def _add(self, key: Hashable, times: Floats) -> Events:
        self._size += times.shape[1]
        if self._size > MAX_TIMELINE_EVENTS:
            raise too_much(f"tests and repairs give more than {MAX_TIMELINE_EVENTS} events, too many")
        events = self._events[key] = Events(np.minimum(times.round(TIME_DECIMALS), self._end))
        return events

    def close(self) -> None:
        """Sets `edges`, in hours from 0 to the mission's end. Rows with fewer events end in pieces of no length."""
        sets = list(self._events.values())
        times = side_by_side([np.zeros((1, 1)), self._end, *(events.times for events in sets)])
        rows = np.arange(len(times))[:, None]
        order = times.argsort(axis=1, kind="stable")
        ordered = times[rows, order]
        rank = np.zeros(times.shape, dtype=np.intp)
        (ordered[:, 1:] > ordered[:, :-1]).cumsum(axis=1, out=rank[:, 1:])
        self.edges = ordered[:, -1:].repeat(rank[:, -1].max() + 1, axis=1)
        self.edges[rows, rank] = ordered
        edge = np.empty_like(rank)
        edge[rows, order] = rank
        position = 2
        for events in sets:
            events.edge = edge[:, position : position + events.times.shape[1]]
            events.last_edge = edge[:, 1]
            position += events.times.shape[1]
