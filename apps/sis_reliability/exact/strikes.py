"""Follows a common failure whose devices are rid of it at different times.

All copies are failed by the same strikes, so few joint states can be reached, and those are followed from event to
event. A copy's state is the chance that it is hidden, then that of each repair under way, oldest first. With few copies
each of those is 0 or 1. With many, a state keeps the chances that overlooking tests leave, since those are independent.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from sis_reliability.exact.arrays import Floats, Indices, Values
from sis_reliability.exact.limits import too_much
from sis_reliability.exact.series import SHORTEST_REPAIR, Stream
from sis_reliability.exact.timeline import Events

State = tuple[tuple[float, ...], ...]
#: The chance that each device is down.
Downs = tuple[float, ...]

_MOST_COPIES_TO_ENUMERATE = 4
_MOST_DOUBTS = 12  # tests at one time whose outcomes are enumerated
_MOST_EFFORT = 6e6  # new transitions × copies
_MOST_ENTRIES = 1e7  # states × events × models
#: States are dropped below this share of one strike's chance, and overlooked failures below this chance.
_NEGLIGIBLE = 1e-12
_FEW_STATES = 48


class Course(NamedTuple):
    """The states just after each of a stream's events. Entry i is a state of event `step[i]`."""

    edges: Indices  # of the events, time 0 first
    step: Indices
    downs: Indices  # the number of the state's `Downs`
    weight: Floats  # (entries, models)


class _Event(NamedTuple):
    """What happens at one time, by the numbers of the copies. A look has the chance that it misses."""

    repairs_end: tuple[int, ...]
    looks: tuple[tuple[int, float], ...]
    renewals: tuple[int, ...]


class _Step(NamedTuple):
    """A sparse matrix from the states before an event, first without and then with a strike, to those after it."""

    sources: Indices
    chances: Floats
    firsts: Indices
    reached: int


def follow(stream: Stream, row: int, hazard: Floats, numbers: dict[Downs, int]) -> Course:
    """Gives the course of a stream under the schedule of one row of the batch.

    `hazard` is the cumulative hazard of strikes, for each model with that schedule. `numbers` gains each new `Downs`.
    """
    events = _events(stream, row)
    edges = np.array([0, *events], dtype=np.intp)
    exposure = np.diff(hazard[:, edges], axis=1).T
    factors = np.stack([np.exp(-exposure), -np.expm1(-exposure)], axis=1)[:, :, None, :]
    least = _NEGLIGIBLE * factors[:, 1].sum(axis=0) / max(len(factors), 1)
    machine = _Machine(stream, row, numbers)
    current = 0
    weight = np.ones((1, len(hazard)))
    downs = [machine.downs[current]]
    weights = [weight]
    entries = 0
    for event, factor in zip(events.values(), factors, strict=True):
        sources, chances, firsts, current = machine.step(current, event)
        weight = np.add.reduceat((factor * weight).reshape(-1, len(hazard))[sources] * chances, firsts)
        if len(weight) > _FEW_STATES:
            kept = (weight > least).any(axis=1)
            weight = weight[kept]
            current = machine.narrowed(current, kept)
        downs.append(machine.downs[current])
        weights.append(weight)
        entries += weight.size
        if entries > _MOST_ENTRIES:
            raise _too_many_states()
    step = np.repeat(np.arange(len(edges)), [len(each) for each in downs])
    return Course(edges, step, np.concatenate(downs), np.concatenate(weights))


def _too_many_states() -> Exception:
    return too_much("the devices of a common cause can be in too many joint states")


def _events(stream: Stream, row: int) -> dict[int, _Event]:
    """Gives what happens at each edge at which anything does, in order."""

    def edges_of(events: Events | None) -> list[int]:
        if events is None:
            return []
        own = row if len(events.edge) > 1 else 0
        return events.edge[own, events.edge[own] < events.last_edge[own]].tolist()

    if sum(copy.reveals.edge.shape[1] for copy in stream.copies) > _MOST_EFFORT / 10:
        raise _too_many_states()
    ends: dict[int, list[int]] = defaultdict(list)
    looks: dict[int, dict[int, float]] = defaultdict(dict)
    renewals: dict[int, list[int]] = defaultdict(list)
    for number, copy in enumerate(stream.copies):
        for edge in edges_of(copy.reveals):
            looks[edge][number] = 1.0
        for tests, chance in copy.misses:
            miss = _of_row(chance, row)
            for edge in edges_of(tests):
                looks[edge][number] *= miss
        if _of_row(copy.repair_time, row) >= SHORTEST_REPAIR:
            for edge in edges_of(copy.repairs_end):
                ends[edge].append(number)
        for edge in edges_of(copy.renewals):
            renewals[edge].append(number)
    return {
        edge: _Event(tuple(ends[edge]), tuple(looks[edge].items()), tuple(renewals[edge]))
        for edge in sorted(ends.keys() | looks.keys())
    }


def _of_row(values: Values, row: int) -> float:
    return float(values[row, 0]) if isinstance(values, np.ndarray) else float(values)


class _Machine:
    """Numbers the sets of states that are reached, and works out each step between them once."""

    def __init__(self, stream: Stream, row: int, numbers: dict[Downs, int]) -> None:
        self._stream = stream
        self._numbers = numbers
        self._takes_time = [_of_row(copy.repair_time, row) >= SHORTEST_REPAIR for copy in stream.copies]
        self._enumerates = len(stream.copies) <= _MOST_COPIES_TO_ENUMERATE or None in stream.holders
        self._effort = 0
        self._states: list[State] = []
        self._state_numbers: dict[State, int] = {}
        self._state_downs: list[int] = []
        self._moves: dict[tuple[int, _Event], list[tuple[int, int, float]]] = {}
        self._sets: list[tuple[int, ...]] = []
        self._set_numbers: dict[tuple[int, ...], int] = {}
        self._steps: dict[tuple[int, _Event], _Step] = {}
        #: For each set of states, the number of each state's `Downs`.
        self.downs: list[Indices] = []
        self._set_number((self._state_number(((0.0,),) * len(stream.copies)),))

    def step(self, current: int, event: _Event) -> _Step:
        """Gives the step from a set of states through a stretch of possible strikes, and then the event."""
        known = self._steps.get((current, event))
        if known is None:
            known = self._steps[current, event] = self._new_step(self._sets[current], event)
        return known

    def narrowed(self, current: int, kept: np.ndarray) -> int:
        """Gives the set of those states of a set that are kept."""
        return self._set_number(tuple(np.array(self._sets[current])[kept].tolist()))

    def _new_step(self, states: Sequence[int], event: _Event) -> _Step:
        moves = sorted(
            (target, struck * len(states) + position, chance)
            for position, state in enumerate(states)
            for target, struck, chance in self._moves_from(state, event)
        )
        self._spend(len(moves) * 4)
        targets, sources, chances = map(np.array, zip(*moves, strict=True))
        reached, firsts = np.unique(targets, return_index=True)
        return _Step(sources, chances[:, None], firsts, self._set_number(tuple(reached.tolist())))

    def _moves_from(self, number: int, event: _Event) -> list[tuple[int, int, float]]:
        """Gives each state that can follow, with 1 if that takes a strike and 0 if not, and its chance."""
        if (number, event) not in self._moves:
            state = self._states[number]
            struck = tuple((1 - math.fsum(repairs), *repairs) for _, *repairs in state)
            self._moves[number, event] = [
                (self._state_number(after), strikes, chance)
                for strikes, before in enumerate((state, struck))
                for after, chance in self._after(before, event)
            ]
        return self._moves[number, event]

    def _after(self, state: State, event: _Event) -> Iterator[tuple[State, float]]:
        before = list(state)
        for copy in event.repairs_end:
            hidden, _, *repairs = before[copy]
            before[copy] = (hidden, *repairs)
        for misses, chance in self._outcomes(before, event):
            self._spend(len(state) + 8)
            after = before.copy()
            for (copy, _), miss in zip(event.looks, misses, strict=True):
                hidden, *repairs = after[copy]
                if self._takes_time[copy]:
                    repairs.append(hidden * (1 - miss))
                after[copy] = (hidden * miss if hidden * miss > _NEGLIGIBLE else 0.0, *repairs)
            for copy in event.renewals:
                after[copy] = (0.0,) * len(after[copy])
            yield tuple(after), chance

    def _outcomes(self, state: Sequence[Sequence[float]], event: _Event) -> Iterator[tuple[Sequence[float], float]]:
        """Yields the share of each looked-for failure that stays hidden, with the chance of that outcome."""
        misses = [miss if state[copy][0] else 1.0 for copy, miss in event.looks]
        if self._stream.mends_all:
            for stays, chance in _either_way(math.prod(misses)):
                yield [stays] * len(misses), chance
        elif self._enumerates:
            if sum(0 < miss < 1 for miss in misses) > _MOST_DOUBTS:
                raise _too_many_states()
            for outcome in product(*map(_either_way, misses)):
                yield [stays for stays, _ in outcome], math.prod(chance for _, chance in outcome)
        else:
            yield misses, 1.0

    def _spend(self, effort: int) -> None:
        self._effort += effort
        if self._effort > _MOST_EFFORT:
            raise _too_many_states()

    def _state_number(self, state: State) -> int:
        number = self._state_numbers.setdefault(state, len(self._states))
        if number == len(self._states):
            self._states.append(state)
            copies = [min(math.fsum(copy), 1.0) for copy in state]
            downs = tuple(max(copies) if holder is None else copies[holder] for holder in self._stream.holders)
            self._state_downs.append(self._numbers.setdefault(downs, len(self._numbers)))
        return number

    def _set_number(self, states: tuple[int, ...]) -> int:
        number = self._set_numbers.setdefault(states, len(self._sets))
        if number == len(self._sets):
            self._sets.append(states)
            self.downs.append(np.array([self._state_downs[state] for state in states], dtype=np.intp))
        return number


def _either_way(miss: float) -> list[tuple[float, float]]:
    """Gives the outcomes of a look that can happen: 1 if it misses and 0 if it finds, each with its chance."""
    return [(stays, chance) for stays, chance in ((1.0, miss), (0.0, 1 - miss)) if chance]
