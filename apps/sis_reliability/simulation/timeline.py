"""A Markov chain of the model file as arrays, over a mission cut into cells of constant rates."""

import numpy as np

from sis_reliability.model import Channel, Markov, ModelError
from sis_reliability.simulation.blocks import renewal_times, wear_factors, wear_times
from sis_reliability.simulation.limits import MAX_CHAIN_ENTRIES, MAX_CHAIN_EVENTS
from sis_reliability.simulation.part import Floats, subdivide

NO_EVENT = 0
DEMAND = 1

_LEAST_CELLS = 12
_TABLES_PER_CHAIN = 10
_GRADING = 2.5
_GRADING_LEVELS = 20
_LEAST_WEAR_SPREAD = 1.0  # in the logarithm of wear, as is the next
_FINEST_LEVEL = 0.1
_MOST_STATES = 256
_LEVEL_BUDGET = 4e8  # cells × states³, which the guide takes about a second for


class Timeline:
    """A chain's rates per hour and its events, over cells whose starts and lengths are hours.

    Each cell opens with one event, perhaps NO_EVENT. Events at equal times get cells of no length, in order.

    Cell 0 has neither event nor length: it is the chain before anything has happened.
    """

    def __init__(self, channel: Channel, markov: Markov, mission: float) -> None:
        number = {state: index for index, state in enumerate(markov.states)}
        size = len(number)
        self.size = size
        self.failed = np.array([state in markov.failed for state in markov.states])

        #: Transition rates [from, to] that wear leaves alone, and those it multiplies.
        self.steady, self.wearing = np.zeros((2, size, size))
        for transition in markov.transitions:
            rates = self.wearing if transition.wears else self.steady
            rates[number[transition.source], number[transition.target]] += transition.rate

        #: Probabilities [event, from, to]; the events after DEMAND are the tests that repair, and then any renewal.
        self.moves = np.tile(np.eye(size), (2 + len(markov.repairs) + bool(channel.renewals), 1, 1))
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
                self.moves[len(event_times)] *= schedule.miss
                self.moves[len(event_times)] += (1 - schedule.miss) * np.eye(size)[targets_of_test]
                event_times.append(schedule.times_before(mission))
        #: The event that starts the chain again, with no wear from demands. Without renewals, no cell has it.
        self.renewal = len(event_times)
        if channel.renewals:
            event_times.append(renewal_times(channel, mission))

        times = np.concatenate(event_times)
        events = np.repeat(np.arange(len(event_times)), [len(each) for each in event_times])
        quiet = np.setdiff1d(self._edges(channel, times, event_times[DEMAND], mission), times)
        times = np.append(times, quiet)
        events = np.append(events, np.full(len(quiet), NO_EVENT))
        order = np.lexsort((events, times))
        self.starts = np.append(0.0, times[order])
        self.events = np.append(NO_EVENT, events[order])
        self.lengths = np.diff(self.starts, append=mission)
        self.cells = len(self.starts)
        if self.table_entries > MAX_CHAIN_ENTRIES or self.cells > 2 * MAX_CHAIN_EVENTS:
            raise ModelError("markov", f"{size} states over {self.cells} time steps are too many to simulate")

        #: Wear from testing in each cell, and its integral up to the cell's start.
        self.test_wear = wear_factors(channel, mission, self.starts)
        self.worn_clock = np.append(0.0, np.cumsum(self.test_wear * self.lengths)[:-1])

        #: The state in the model file that each state here stands for.
        self.origin = np.arange(size)
        self._add_wear_levels(len(event_times[DEMAND]))
        self.moves[self.renewal :] = np.eye(self.size)[0]
        self.steady_exit = self.steady.sum(axis=1)
        self.wearing_exit = self.wearing.sum(axis=1)
        #: [from, to]: the factor on the wearing rates when a demand makes that move.
        self.wear_by_move = np.where(self.origin[:, None] == self.origin, self.demand_wear, 1.0)

    @property
    def table_entries(self) -> int:
        """Gives how many numbers the tables that steer this chain hold."""
        return self.cells * self.size * _TABLES_PER_CHAIN

    def _add_wear_levels(self, demands: int) -> None:
        """Splits each state by a rough count of its wear, if histories can differ much in wear from their demands.

        The level is a label that lets the guide tell worn histories from fresh ones. Rates do not depend on it: each
        history's own wear is tracked without rounding.
        """
        logs = np.log(self.demand_wear)
        widest = float(np.ptp(np.append(logs, 0)))
        working = logs[~self.failed]
        if not demands or not len(working) or demands * np.ptp(working) + widest < _LEAST_WEAR_SPREAD:
            return
        levels = int(min(_MOST_STATES, (_LEVEL_BUDGET / self.cells) ** (1 / 3)) / self.size)
        if levels < 2:
            return
        most_per_demand = (levels - 1) / demands
        if most_per_demand > 1:
            most_per_demand = min(int(most_per_demand), np.ceil(widest / _FINEST_LEVEL))
            levels = int(most_per_demand * demands) + 1

        def climb(log_wear: float) -> Floats:
            """Gives the chances [level, level] of going up by a fractional number of levels, rounded at random."""
            whole, part = divmod((log_wear - min(logs.min(), 0)) / widest * most_per_demand, 1)
            reached = np.arange(levels) + int(whole)
            lower, upper = (np.eye(levels)[np.minimum(reached + step, levels - 1)] for step in (0, 1))
            return (1 - part) * lower + part * upper

        staying = np.diag(np.diag(self.moves[DEMAND]))
        demand = np.kron(climb(0), self.moves[DEMAND] - staying)
        for state, log_wear in enumerate(logs):
            demand += np.kron(climb(log_wear), staying * (self.origin == state))
        by_level = np.kron(np.eye(levels), [self.steady, self.wearing, *self.moves]).astype(float)
        self.steady, self.wearing, *moves = by_level
        self.moves = np.array(moves)
        self.moves[DEMAND] = demand
        self.origin = np.tile(self.origin, levels)
        self.failed = self.failed[self.origin]
        self.demand_wear = self.demand_wear[self.origin]
        self.size *= levels

    def _edges(self, channel: Channel, event_times: Floats, demand_times: Floats, mission: float) -> Floats:
        """Gives the cells' starts. After an event they widen geometrically, to resolve states that are left quickly."""
        edges = np.unique(np.concatenate([[0.0, mission], event_times, wear_times(channel, mission)]))
        spans = np.diff(edges)
        demands = demand_times.searchsorted(edges[:-1], "right") + self.demand_rate * edges[1:]
        most_wear = wear_factors(channel, mission, edges[:-1]) * max(self.demand_wear.max(), 1) ** demands
        worn = np.outer(most_wear, self.wearing.sum(axis=1))
        sojourns = spans * (self.steady.sum(axis=1) + worn).max(axis=1)
        graded = [
            (edges[:-1] + spans / _GRADING**level)[sojourns > _GRADING ** (level - 1)]
            for level in range(1, _GRADING_LEVELS)
        ]
        edges = np.unique(np.concatenate([edges, *graded]))
        parts = np.maximum(np.round(np.diff(edges) * _LEAST_CELLS / mission), 1).astype(np.intp)
        return subdivide(edges, parts)[:-1]
