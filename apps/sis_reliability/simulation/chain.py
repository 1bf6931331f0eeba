"""A channel's Markov chain as a simulated block."""

import numpy as np
from numpy.random import Generator

from sis_reliability.model import Channel, Markov, ModelError
from sis_reliability.simulation.backward import BackwardTracer, last_demand
from sis_reliability.simulation.forward import ForwardPlayer
from sis_reliability.simulation.guide import Guide
from sis_reliability.simulation.limits import MAX_CHAIN_EVENTS
from sis_reliability.simulation.part import Flags, Floats, Indices, Part, Probes
from sis_reliability.simulation.timeline import DEMAND, Timeline


class Chain(Part):
    """A block that is down while the channel's Markov chain is in a failed state."""

    def __init__(self, channel: Channel, markov: Markov, mission: float) -> None:
        line = Timeline(channel, markov, mission)
        self._line = line
        self._guide = Guide(line)
        self._player = ForwardPlayer(line)
        self._tracer = BackwardTracer(line, self._guide, self._player)
        self.feels_poisson_demands = line.demand_rate > 0
        demands = line.demand_rate * mission + np.count_nonzero(line.events == DEMAND)
        events = line.cells / 2 + demands + self._guide.expected_jumps
        if not events <= MAX_CHAIN_EVENTS:
            raise ModelError("markov", f"a history has about {events:.2g} events; the limit is {MAX_CHAIN_EVENTS}")
        self.own_entries = line.table_entries
        self.steps = 4 + np.count_nonzero(line.failed) + 2 * events

    def breaks(self) -> Floats:
        """Gives the starts of the chain's cells, in hours."""
        return self._line.starts

    def prepare(self, edges: Floats) -> None:
        """Guesses each cell's unavailability from the guide's rough state probabilities."""
        line = self._line
        guide = self._guide
        cell = self._cell(edges[:-1])
        start, mean, end = ((table @ line.failed)[cell] for table in (guide.start, guide.mean, guide.end))
        left, right = ((edge - line.starts[cell]) / line.lengths[cell] for edge in (edges[:-1], edges[1:]))
        straight = np.maximum(start * (1 - left) + end * left, start * (1 - right) + end * right)
        self.guesses = np.clip(straight, mean / 4, 1)

    def guess(self, probes: Probes) -> Floats:
        """Gives the rough unavailability at each probe, allowing for that run's last Poisson demand."""
        guess = super().guess(probes)
        if self.feels_poisson_demands:
            # A shared demand can fail every channel at once, which the mean over all histories would hide.
            cell = self._cell(probes.time)
            demand_time = last_demand(probes, probes.row, self._demands(probes))
            for state in np.flatnonzero(self._line.failed):
                guess += self._tracer.left_by_demand(probes.time, cell, np.full(len(probes), state), demand_time)
        return guess

    def is_down(self, probes: Probes, rng: Generator) -> Flags:
        """Plays each history forwards, and says whether it is in a failed state at its probe."""
        state, _ = self._player.play(probes, self._cell(probes.time), self._demands(probes), rng)
        return self._line.failed[state]

    def forced(self, probes: Probes, rng: Generator) -> Floats:
        """Traces each history backwards from a failed state, and gives its likelihood ratio."""
        return self._tracer.scores(probes, self._cell(probes.time), self._demands(probes), rng)

    def _cell(self, time: Floats) -> Indices:
        return self._line.starts.searchsorted(time, "right") - 1

    def _demands(self, probes: Probes) -> Indices:
        counts = probes.demand_counts[probes.row]
        return counts if self.feels_poisson_demands else np.zeros_like(counts)
