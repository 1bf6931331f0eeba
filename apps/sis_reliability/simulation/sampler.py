"""The runs of a whole model: which subsystem is to be down, when, and the score."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from sis_reliability.model import Channel, Model, ModelError, Subsystem
from sis_reliability.simulation.demands import forced_demands, natural_demands
from sis_reliability.simulation.devices import build_structure
from sis_reliability.simulation.gates import build_subsystem, count_parts
from sis_reliability.simulation.limits import MAX_TABLE_ENTRIES
from sis_reliability.simulation.part import DEFENSIVE, Floats, Indices, Part, Probes, subdivide
from sis_reliability.simulation.structure import Structure

_CELLS = 2048
_STRUCTURE_CELLS = 512
_MOST_PLAIN_CHANNELS = 8
# Short runs are fastest in batches that fit the processor's cache; long ones in large batches, with fewer calls.
_SHORT_RUN_STEPS = 8
_SHORT_RUN_BATCH = 6_250
_BATCH_ENTRIES = 500_000  # numbers in the widest array of one batch of runs


class _Target:
    """A plain subsystem, or a whole structure, with the distribution of the instants at which it is probed."""

    def __init__(self, part: Part, channels: Sequence[Channel], mission: float, room: int) -> None:
        self.part = part
        edges = np.unique(np.clip(np.append(self.part.breaks(), [0, mission]), 0, mission))
        tables = 3 + (part.tables if isinstance(part, Structure) else 3 * count_parts(part))
        if tables * len(edges) + self.part.own_entries > room:
            raise ModelError("", f"its {len(edges)} time steps take the model past what can be simulated")
        least = 4 if len(edges) < 4 * _CELLS else 1
        cells = _CELLS
        if isinstance(part, Structure):
            cells = _STRUCTURE_CELLS
            least = min(least, (room - part.own_entries) // (tables * len(edges)))
        self._edges = subdivide(edges, np.maximum(np.diff(edges) * cells / mission, least).astype(np.intp))
        self.table_entries = tables * len(self._edges) + self.part.own_entries
        self.part.prepare(self._edges)

        self._widths = np.diff(self._edges) / mission
        masses = self.part.guesses * self._widths
        self.guess = float(masses.sum())
        chances = self._widths
        if self.guess > 0:
            possible = self._widths * (self.part.guesses > 0)
            chances = (1 - DEFENSIVE) * (masses / self.guess) + DEFENSIVE * possible / possible.sum()
        self._cumulative = np.append(0.0, chances.cumsum())
        self._cumulative /= self._cumulative[-1]

        repairs = [
            channel.tests[name].times_before(mission)
            for channel in channels
            for name in (channel.markov.repairs if channel.markov else ())
        ]
        self._repairs = np.unique(np.concatenate([[0.0], *repairs]))

    def instants(self, runs: int, rng: Generator) -> tuple[Floats, Indices, Floats]:
        """Draws times, and gives them with their cells and the uniform density over the one they were drawn with."""
        # Sorted draws make every later table look-up faster; the order of runs does not matter.
        cell = self._cumulative.searchsorted(np.sort(rng.random(runs)), "right") - 1
        left = self._edges[cell]
        right = self._edges[cell + 1]
        time = np.minimum(right - (right - left) * rng.random(runs), np.nextafter(right, 0))
        return time, cell, self._widths[cell] / (self._cumulative[cell + 1] - self._cumulative[cell])

    def since_repair(self, time: Floats) -> Floats:
        """Gives hours since any chain was last repaired: the span in which a demand is surest to matter."""
        return time - self._repairs[np.maximum(self._repairs.searchsorted(time) - 1, 0)]


def _is_plain(subsystem: Subsystem) -> bool:
    """Says whether a subsystem is a small vote over blocks that are independent, which is the quickest to play."""
    if subsystem.of is not None or subsystem.n > _MOST_PLAIN_CHANNELS or subsystem.ccf_repair == "each":
        return False
    return not any(
        channel.age
        or channel.renewals
        or channel.fixed_pfd is not None
        or channel.spurious
        or (channel.detected and channel.detected.action == "trip")
        or any(test.duration or test.miss or test.leaves_failed for test in channel.tests.values())
        for channel in subsystem.all_channels
    )


def _plain_targets(model: Model) -> list[_Target]:
    targets = []
    room = MAX_TABLE_ENTRIES
    for index, subsystem in enumerate(model.subsystems):
        try:
            part = build_subsystem(subsystem, model.mission_time)
            targets.append(_Target(part, subsystem.all_channels, model.mission_time, room))
        except ModelError as error:
            raise error.within(f"subsystems[{index}]") from None
        room -= targets[-1].table_entries
    return targets


class Sampler:
    """Everything about a model that all chunks of its simulation share."""

    def __init__(self, model: Model) -> None:
        channels = model.every_channel
        structure = None if all(map(_is_plain, model.subsystems)) else build_structure(model)
        if structure is None:
            self._targets = _plain_targets(model)
        else:
            self._targets = [_Target(structure, channels, model.mission_time, MAX_TABLE_ENTRIES)]

        guesses = np.array([target.guess for target in self._targets])
        #: The size of a typical score. Scores are given in this unit, so that their squares cannot underflow.
        self.unit = min(float(guesses.sum()), 1.0) or 1.0
        if not guesses.any():
            guesses[:] = 1
        self._shares = (1 - DEFENSIVE) * (guesses / guesses.sum()) + DEFENSIVE * (guesses > 0) / (guesses > 0).sum()
        self.steps_per_run = sum(target.part.steps for target in self._targets)

        chains = [channel.markov for channel in channels if channel.markov]
        self._demand_rate = max((chain.demands.rate or 0.0 for chain in chains if chain.demands), default=0.0)
        widths = [2 * len(chain.states) for chain in chains] + [len(channel.modes) for channel in channels]
        demands = self._demand_rate * model.mission_time
        self._batch = _BATCH_ENTRIES // max(20, *widths, int(1.5 * demands))
        if structure is not None:
            self._batch = min(self._batch, structure.batch)
        elif self.steps_per_run < _SHORT_RUN_STEPS and not chains:
            self._batch = min(self._batch, _SHORT_RUN_BATCH)

    def scores(self, runs: int, rng: Generator) -> Floats:
        """Gives the scores of independent runs, each with expectation PFDavg / unit."""
        batches = [
            self._scores_of(index, min(self._batch, count - done), rng)
            for index, count in enumerate(rng.multinomial(runs, self._shares))
            for done in range(0, count, self._batch)
            if self._shares[index] > 0
        ]
        return np.concatenate(batches)

    def _scores_of(self, index: int, runs: int, rng: Generator) -> Floats:
        """Gives the scores of runs that count when subsystem `index` is the first in the series to be down."""
        target = self._targets[index]
        time, cell, scores = target.instants(runs, rng)
        if target.part.feels_poisson_demands:
            counts, times, weights = forced_demands(self._demand_rate, time, target.since_repair(time), rng)
            scores *= weights
        else:
            counts, times = natural_demands(self._demand_rate, time, rng)
        probes = Probes(time=time, cell=cell, row=np.arange(runs), demand_counts=counts, demand_times=times)
        scores *= target.part.score(probes, rng) / self.unit / self._shares[index]
        for earlier in self._targets[:index]:
            scoring = np.flatnonzero(scores)
            scores[scoring] *= ~earlier.part.is_down(probes[scoring], rng)
        return scores
