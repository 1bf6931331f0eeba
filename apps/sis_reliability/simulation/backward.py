"""Forced histories of a Markov chain, drawn backwards from a failed state at the probe.

A history is traced back, jump by jump, until it is in a state that unforced histories often reach. The rest is
played forwards from new and must end in that state. The weight is the history's true density over the density it
was drawn with, so the guide's errors cancel.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from sis_reliability.simulation.forward import ForwardPlayer, too_many_events
from sis_reliability.simulation.guide import Guide
from sis_reliability.simulation.limits import MAX_STEPS_PER_RUN
from sis_reliability.simulation.part import Flags, Floats, Indices, Probes, pick, ratio, sparse_rows
from sis_reliability.simulation.timeline import DEMAND, Timeline

# The guide averages over Poisson demands and may misjudge one run's. About this share of choices then ignores it.
_BLIND = 0.3


@dataclass
class _Traces:
    """Where each history has been traced back to, and what its later part has cost.

    Wear from earlier demands is not known yet. If it is w, the later part's weight is
    exp(log_weight) · w^wearing_jumps · exp(-w · wearing_hazard).
    """

    probes: Probes
    time: Floats
    cell: Indices
    state: Indices
    demands: Indices  # Poisson demands before `time`
    log_weight: Floats
    wearing_jumps: Floats
    wearing_hazard: Floats


class BackwardTracer:
    """Draws a chain's histories backwards from a failed state, by importance sampling."""

    def __init__(self, line: Timeline, guide: Guide, player: ForwardPlayer) -> None:
        self._line = line
        self._guide = guide
        self._player = player
        self._jump_sources, self._jump_rates = sparse_rows(np.hstack([line.steady.T, line.wearing.T]))
        self._event_sources, self._event_chances = sparse_rows(line.moves.transpose(0, 2, 1))
        staying = np.diagonal(line.moves, axis1=1, axis2=2)
        #: [event, state]: whether the event matters to a history that is in that state after it.
        self._matters = (staying < 1) | (np.count_nonzero(line.moves, axis=1) > 1)
        self._matters[DEMAND] = True
        #: [cell, state]: the last cell so far whose event emptied that state.
        emptying = np.where(staying[line.events] == 0, np.arange(line.cells)[:, None], 0)
        self._emptied = np.maximum.accumulate(emptying)

    def scores(self, probes: Probes, cell: Indices, demands: Indices, rng: Generator) -> Floats:
        """Gives each run's likelihood ratio, whose expectation is the probability of being failed at its probe."""
        size = len(probes)
        traces = _Traces(
            probes=probes,
            time=probes.time.copy(),
            cell=cell,
            state=np.zeros(size, dtype=np.intp),
            demands=demands,
            log_weight=np.zeros(size),
            wearing_jumps=np.zeros(size),
            wearing_hazard=np.zeros(size),
        )
        with np.errstate(divide="ignore"):
            runs = self._choose_failed_state(traces, rng)
            for _ in range(MAX_STEPS_PER_RUN):
                runs = runs[~self._guide.likely[traces.cell[runs], traces.state[runs]]]
                if not len(runs):
                    return self._join_with_start(traces, rng)
                runs = self._step_back(traces, runs, rng)
        raise too_many_events()

    def left_by_demand(self, time: Floats, cell: Indices, state: Indices, demand_time: Floats) -> Floats:
        """Guesses the probability that the demand at `demand_time` hours put the chain in `state`, and it stayed."""
        demand_cell = self._line.starts.searchsorted(demand_time, "right") - 1
        lasting = (demand_time >= 0) & (demand_cell >= self._emptied[cell, state])
        staying = np.exp(-self._guide.exit_rate[cell, state] * (time - demand_time))
        return lasting * self._guide.demand_inflow[demand_cell, state] * staying

    def _choose_failed_state(self, traces: _Traces, rng: Generator) -> Indices:
        failed = np.flatnonzero(self._line.failed)
        everyone = np.arange(len(traces.time))
        if len(failed) == 1:
            traces.state[:] = failed[0]
            return everyone
        masses = np.empty((len(everyone), len(failed)))
        for column, state in enumerate(failed):
            traces.state[:] = state
            *_, stayed, entered = self._explanations(traces, everyone)
            masses[:, column] = stayed + entered
        chosen = pick(masses, rng)
        traces.state[:] = failed[chosen]
        traces.log_weight[:] = np.log(ratio(masses.sum(axis=1), masses[everyone, chosen]))
        return np.flatnonzero(traces.log_weight > -np.inf)

    def _explanations(self, traces: _Traces, runs: Indices) -> tuple[Floats, Floats, Floats, Floats]:
        """Gives the last demand, the time of the last stop, and the guessed masses of staying or entering since."""
        line = self._line
        guide = self._guide
        cell = traces.cell[runs]
        state = traces.state[runs]
        time = traces.time[runs]
        stop = line.starts[cell]
        held = guide.start[cell, state]
        rate = guide.exit_rate[cell, state]
        demand_time = np.full(len(runs), -1.0)
        if line.demand_rate:
            demand_time = last_demand(traces.probes, traces.probes.row[runs], traces.demands[runs])
            earlier = (held > 0) * self.left_by_demand(stop, cell, state, np.minimum(demand_time, stop))
            held = np.where(demand_time > stop, guide.after_demand[cell, state], held + earlier)
            stop = np.maximum(stop, demand_time)
        span = time - stop
        decay = rate * span
        entered = guide.inflow[cell, state] * span * ratio(-np.expm1(-decay), decay, 1.0)
        return demand_time, stop, held * np.exp(-decay), entered

    def _step_back(self, traces: _Traces, runs: Indices, rng: Generator) -> Indices:
        """Goes back to the last jump, demand or cell start, and gives the runs that are still possible."""
        line = self._line
        demand_time, stop, stayed, entered = self._explanations(traces, runs)
        cell = traces.cell[runs]
        state = traces.state[runs]
        time = traces.time[runs]
        total = stayed + entered
        chance = ratio(entered, total)
        if line.demand_rate:
            horizon = traces.probes.time[runs] - line.starts[self._emptied[cell, state]]
            blind = _BLIND * ratio(time - stop, horizon)
            chance = np.where((stayed > 0) & (entered > 0), np.clip(chance, blind, 1 - _BLIND), chance)
        jumped = rng.random(len(runs)) < chance
        traces.log_weight[runs] -= np.where(total > 0, np.log(np.where(jumped, chance, 1 - chance)), np.inf)

        sojourn = time - stop
        which = np.flatnonzero(jumped)
        decay = self._guide.exit_rate[cell[which], state[which]] * sojourn[which]
        uniform = rng.random(len(which))
        share = np.where(decay > 0, ratio(-np.log1p(uniform * np.expm1(-decay)), decay), uniform)
        mean_density = ratio(-np.expm1(-decay), decay, 1.0)
        traces.log_weight[runs[which]] += np.log(sojourn[which] * mean_density) + decay * share
        sojourn[which] *= share

        traces.time[runs] = np.where(jumped, np.maximum(time - sojourn, stop), stop)
        traces.log_weight[runs] -= line.steady_exit[state] * sojourn
        traces.wearing_hazard[runs] += line.wearing_exit[state] * line.test_wear[cell] * sojourn
        self._undo_jump(traces, runs[which], rng)

        stopped = ~jumped & (total > 0)
        at_demand = stopped & (demand_time > line.starts[cell])
        at_start = stopped & ~at_demand
        traces.demands[runs] -= at_demand
        traces.cell[runs] -= at_start
        event = np.where(at_demand, DEMAND, line.events[cell])
        # Nothing before a renewal matters: the history joins the chain at its start.
        is_renewed = at_start & (event == line.renewal)
        renewed = runs[is_renewed]
        traces.time[renewed] = traces.cell[renewed] = traces.demands[renewed] = 0
        which = np.flatnonzero(stopped & ~is_renewed & self._matters[event, state])
        self._undo_event(traces, runs[which], event[which], at_demand[which], rng)
        return runs[traces.log_weight[runs] > -np.inf]

    def _undo_jump(self, traces: _Traces, runs: Indices, rng: Generator) -> None:
        line = self._line
        cell = traces.cell[runs, None]
        target = traces.state[runs]
        wears, sources = np.divmod(self._jump_sources[target], line.size)
        rates = self._jump_rates[target] * np.where(wears, line.test_wear[cell], 1)
        masses = rates * self._guide.mean[cell, sources] * np.where(wears, self._guide.wear[cell, sources], 1)
        chosen = np.arange(len(runs)), pick(masses, rng)
        traces.log_weight[runs] += np.log(rates[chosen] * ratio(masses.sum(axis=1), masses[chosen]))
        traces.wearing_jumps[runs] += wears[chosen]
        traces.state[runs] = sources[chosen]

    def _undo_event(self, traces: _Traces, runs: Indices, event: Indices, mid_cell: Flags, rng: Generator) -> None:
        cell = traces.cell[runs, None]
        target = traces.state[runs]
        sources = self._event_sources[event, target]
        chances = self._event_chances[event, target]
        masses = chances * self._guide.end[cell, sources]
        if self._line.demand_rate:
            masses = np.where(mid_cell[:, None], chances * self._guide.mean[cell, sources], masses)
            masses = np.maximum(masses, (masses > 0) * (_BLIND / 4) * masses.sum(axis=1, keepdims=True))
        chosen = np.arange(len(runs)), pick(masses, rng)
        wear = np.where(event == DEMAND, self._line.wear_by_move[sources[chosen], target], 1.0)
        traces.log_weight[runs] += np.log(chances[chosen] * ratio(masses.sum(axis=1), masses[chosen]))
        traces.log_weight[runs] += traces.wearing_jumps[runs] * np.log(wear)
        traces.wearing_hazard[runs] *= wear
        traces.state[runs] = sources[chosen]

    def _join_with_start(self, traces: _Traces, rng: Generator) -> Floats:
        joints = replace(traces.probes, time=traces.time)
        state, wear = self._player.play(joints, traces.cell, traces.demands, rng)
        worn = traces.wearing_jumps * np.log(np.maximum(wear, np.finfo(float).tiny)) - wear * traces.wearing_hazard
        return np.exp(np.where(state == traces.state, traces.log_weight + worn, -np.inf))


def last_demand(probes: Probes, rows: Indices, demands: Indices) -> Floats:
    """Gives the time in hours of the last of the first `demands` demands in each row, or -1 where there is none."""
    return np.where(demands > 0, probes.demand_times[rows, demands - 1], -1.0)
