"""Unforced histories of a Markov chain, from event to event."""

import numpy as np
from numpy.random import Generator

from sis_reliability.model import ModelError
from sis_reliability.simulation.limits import MAX_STEPS_PER_RUN
from sis_reliability.simulation.part import Floats, Indices, Probes, pick, ratio, sparse_rows
from sis_reliability.simulation.timeline import DEMAND, Timeline


def too_many_events() -> ModelError:
    """Builds the refusal for a single history that passes the limit of events."""
    return ModelError("markov.transitions", f"a history passed the limit of {MAX_STEPS_PER_RUN} events")


class ForwardPlayer:
    """Plays a chain's histories from new, as they would happen."""

    def __init__(self, line: Timeline) -> None:
        self._line = line
        # The rows after the events' are the steady and the wearing transitions.
        self._targets, self._odds = sparse_rows(np.concatenate([line.moves, [line.steady, line.wearing]]))
        affects = np.diagonal(line.moves, axis1=1, axis2=2) < 1
        affects[DEMAND] |= (line.demand_wear != 1) | (np.count_nonzero(line.moves[DEMAND], axis=1) > 1)
        affects[line.renewal :] = True
        cells = np.where(affects[line.events], np.arange(line.cells)[:, None], line.cells)
        upcoming = np.minimum.accumulate(cells[::-1])[::-1]
        #: [cell, state]: the next cell whose event can affect that state.
        self._next_event = np.vstack([upcoming[1:], np.full(line.size, line.cells)])

    def play(self, probes: Probes, last_cell: Indices, demands: Indices, rng: Generator) -> tuple[Indices, Floats]:
        """Gives the state and the wear from demands at each probe, after `last_cell`'s event and that many demands."""
        line = self._line
        state, cell, demands_met = np.zeros((3, len(probes)), dtype=np.intp)
        now = np.zeros(len(probes))
        wear = np.ones(len(probes))
        runs = np.arange(len(probes))
        for _ in range(MAX_STEPS_PER_RUN):
            if not len(runs):
                return state, wear
            here = state[runs]
            event_cell = self._next_event[cell[runs], here]
            scheduled = np.where(event_cell <= last_cell[runs], line.starts.take(event_cell, mode="clip"), np.inf)
            pending = demands_met[runs] < demands[runs]
            demand = np.where(pending, probes.demand_times[probes.row[runs], demands_met[runs]], np.inf)
            steady = now[runs] + ratio(rng.standard_exponential(len(runs)), line.steady_exit[here], np.inf)
            wearing = self._wearing_jump(now[runs], cell[runs], line.wearing_exit[here] * wear[runs], rng)
            time = np.minimum(np.minimum(scheduled, demand), np.minimum(steady, wearing))

            # Scheduled events and demands are already known to precede the probe, even at the same time.
            on_demand = pending & (demand == time)
            on_schedule = ~on_demand & (scheduled == time) & (scheduled < np.inf)
            on_jump = ~on_demand & ~on_schedule & (time < probes.time[runs])
            going = np.flatnonzero(on_demand | on_schedule | on_jump)
            runs, here, time, event_cell = runs[going], here[going], time[going], event_cell[going]
            on_demand, on_schedule, on_jump = on_demand[going], on_schedule[going], on_jump[going]

            event = np.where(on_schedule, line.events.take(event_cell, mode="clip"), DEMAND)
            event = np.where(on_jump, len(line.moves) + (wearing[going] == time), event)
            state[runs] = self._targets[event, here, pick(self._odds[event, here], rng)]
            wear[runs] *= np.where(event == DEMAND, line.wear_by_move[here, state[runs]], 1)
            wear[runs[on_schedule & (event == line.renewal)]] = 1
            reached = np.minimum(line.starts.searchsorted(time, "right"), event_cell) - 1
            cell[runs] = np.where(on_schedule, event_cell, np.minimum(reached, last_cell[runs]))
            demands_met[runs] += on_demand
            now[runs] = time
        raise too_many_events()

    def _wearing_jump(self, now: Floats, cell: Indices, rate: Floats, rng: Generator) -> Floats:
        """Draws when the next wearing transition fires: an exponential wait on a clock that tests speed up."""
        line = self._line
        clock = line.worn_clock[cell] + (now - line.starts[cell]) * line.test_wear[cell]
        clock += ratio(rng.standard_exponential(len(now)), rate, np.inf)
        cell = line.worn_clock.searchsorted(clock, "right") - 1
        return np.maximum(now, line.starts[cell] + (clock - line.worn_clock[cell]) / line.test_wear[cell])
