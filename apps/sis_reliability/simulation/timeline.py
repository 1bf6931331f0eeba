"""A Markov chain of the model file as arrays, over a mission cut into cells of constant rates."""

import numpy as np

from sis_reliability.model import Channel, Markov, ModelError
from sis_reliability.simulation.blocks import wear_factors, wear_times
from sis_reliability.simulation.limits import MAX_TABLE_ENTRIES
from sis_reliability.simulation.part import Floats, subdivide

NO_EVENT, DEMAND = 0, 1

_LEAST_CELLS = 12
_TABLES_PER_CHAIN = 10
_GRADING = 3.0
_GRADING_LEVELS = 16


class Timeline:
    """Each cell opens with one event, perhaps NO_EVENT. Events at equal times get cells of no length, in order.

    Cell 0 has neither event nor length: it is the chain before anything has happened.
    """

    def __init__(self, channel: Channel, markov: Markov, mission: float) -> None:
        number = {state: index for index, state in enumerate(markov.states)}
        self.size = size = len(number)
        self.failed = np.array([state in markov.failed for state in markov.states])

        #: Transition rates [from, to] that wear leaves alone, and those it multiplies.
        self.steady, self.wearing = np.zeros((2, size, size))
        for transition in markov.transitions:
            rates = self.wearing if transition.wears else self.steady
            rates[number[transition.source], number[transition.target]] += transition.rate
        self.steady_exit, self.wearing_exit = self.steady.sum(axis=1), self.wearing.sum(axis=1)

        #: Probabilities [event, from, to]; the events after DEMAND are the tests that repair.
        self.moves = np.tile(np.eye(size), (2 + len(markov.repairs), 1, 1))
        self.demand_wear = np.ones(size)
        self.demand_rate = 0.0
        event_times = [np.empty(0), np.empty(0)]
        if demands := markov.demands:
            self.demand_rate = demands.rate or 0.0
            event_times[DEMAND] = demands.times_in(mission)
            for source, targets in demands.jumps.items():
                row = self.moves[DEMAND, number[source]]
                row[:] = [targets.get(state, 0.0) if state != source else 0.0 for state in markov.states]
                row[number[source]] = max(0.0, 1 - row.sum())
            for state, factor in demands.wear.items():
                self.demand_wear[number[state]] = factor
        for name, schedule in channel.tests.items():
            if name in markov.repairs:
                targets_of_test = [number[markov.repairs[name].get(state, state)] for state in markov.states]
                self.moves[len(event_times)] = np.eye(size)[targets_of_test]
                event_times.append(schedule.times_before(mission))

        times = np.concatenate(event_times)
        events = np.repeat(np.arange(len(event_times)), [len(each) for each in event_times])
        quiet = np.setdiff1d(self._edges(channel, times, mission), times)
        times, events = np.append(times, quiet), np.append(events, np.full(len(quiet), NO_EVENT))
        order = np.lexsort((events, times))
        self.starts = np.append(0.0, times[order])
        self.events = np.append(NO_EVENT, events[order])
        self.lengths = np.diff(self.starts, append=mission)
        self.cells = len(self.starts)
        self.table_entries = self.cells * size * _TABLES_PER_CHAIN
        if self.table_entries > MAX_TABLE_ENTRIES:
            raise ModelError("markov", f"{size} states over {self.cells} time steps are too many to simulate")

        #: Wear from testing in each cell, and its integral up to the cell's start.
        self.test_wear = wear_factors(channel, mission, self.starts)
        self.worn_clock = np.append(0.0, np.cumsum(self.test_wear * self.lengths)[:-1])

    def _edges(self, channel: Channel, event_times: Floats, mission: float) -> Floats:
        """Cell starts. After an event they widen geometrically, to resolve states that are left quickly."""
        edges = np.unique(np.concatenate([[0.0, mission], event_times, wear_times(channel, mission)]))
        spans = np.diff(edges)
        worn = np.outer(wear_factors(channel, mission, edges[:-1]), self.wearing_exit)
        sojourns = spans * (self.steady_exit + worn).max(axis=1)
        graded = [
            (edges[:-1] + spans / _GRADING**level)[sojourns > _GRADING ** (level - 1)]
            for level in range(1, _GRADING_LEVELS)
        ]
        edges = np.unique(np.concatenate([edges, *graded]))
        parts = np.maximum(np.round(np.diff(edges) * _LEAST_CELLS / mission), 1).astype(np.intp)
        return subdivide(edges, parts)[:-1]
