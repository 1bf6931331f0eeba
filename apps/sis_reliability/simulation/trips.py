"""The spurious trip rate: one run lets one safe failure occur, and counts if that is what trips the function."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from sis_reliability.model import Channel, Detected, Model, Spurious
from sis_reliability.model.layout import Cause, Layout, layout
from sis_reliability.simulation.blocks import DetectedFailures
from sis_reliability.simulation.devices import top_vote, typical
from sis_reliability.simulation.part import DEFENSIVE, Flags, Floats, Indices, Probes
from sis_reliability.simulation.sources import Block
from sis_reliability.simulation.structure import Structure
from sis_reliability.simulation.tally import TripTally
from sis_reliability.simulation.votes import Leaf

_NO_CELL = -1


class _SafeFailures(DetectedFailures):
    """A block that votes for the safe state. Cells here are not times: in its own cell, it has just failed."""

    def __init__(self, load: float, cell: int) -> None:
        super().__init__(load)
        self._cell = cell

    def prepare(self, edges: Floats) -> None:
        self.guesses = np.full(len(edges) - 1, self._load / (1 + self._load))
        self.guesses[self._cell] = 1

    def is_down(self, probes: Probes, rng: Generator) -> Flags:
        return super().is_down(probes, rng) | (probes.cell == self._cell)


def has_safe_failures(model: Model) -> bool:
    """Says whether any channel has `spurious` failures, or detected ones that trip."""
    return any(channel.spurious or _tripping(channel) for channel in model.every_channel)


class TripSampler:
    """Everything about a model's safe failures that all chunks of its simulation share."""

    def __init__(self, model: Model) -> None:
        whole = layout(model)
        self._rates: list[float] = []
        self._blocks: list[Block] = []
        self._leaves: dict[int, list[Leaf]] = defaultdict(list)
        self._add_failures(whole, lambda channel: channel.spurious, lambda cause: cause.beta_spurious)
        self._add_failures(whole, _tripping, lambda cause: cause.beta_detected)
        self._add_block([number for number in range(len(whole.devices)) if not self._leaves[number]], 0, 0)
        self._structure = Structure(top_vote(whole, self._leaves, lambda voting: voting.trip_votes))
        self._structure.prepare(np.arange(len(self._blocks) + 1.0))
        self.steps_per_run = 2 * self._structure.steps

        masses = self._structure.guesses * self._rates * [block in self._structure.top.places for block in self._blocks]
        self._unit = float(masses.sum())
        is_possible = masses > 0
        self._shares = np.full(len(masses), 1 / len(masses))
        if self._unit:
            self._shares = (1 - DEFENSIVE) * masses / self._unit + DEFENSIVE * is_possible / is_possible.sum()

    def tally(self, runs: int, rng: Generator) -> TripTally:
        """Gives the sums over that many runs."""
        if not self._unit:
            return TripTally(unit=0.0, total=0.0, squares=0.0, largest=0.0, untripped=runs)
        sizes = [min(self._structure.batch, runs - done) for done in range(0, runs, self._structure.batch)]
        scores = np.concatenate([self._scores(size, rng) for size in sizes])
        tripped = sum(int(self._tripped(size, rng).sum()) for size in sizes)
        return TripTally(
            unit=self._unit,
            total=float(scores.sum()),
            squares=float(np.square(scores).sum()),
            largest=float(scores.max()),
            untripped=runs - tripped,
        )

    def _scores(self, size: int, rng: Generator) -> Floats:
        """Gives scores whose expectation is the number of trips per hour, in the unit."""
        cell = rng.choice(len(self._shares), size, p=self._shares)
        scores, trial = self._structure.forced_trial(_probes(cell), rng)
        scores *= np.take(self._rates, cell) / self._shares[cell] / self._unit
        # Until that failure, neither its block nor the function may have voted for the safe state.
        for number in np.unique(cell[scores > 0]):
            runs = np.flatnonzero((cell == number) & (scores > 0))
            block = self._blocks[number]
            scores[runs] *= ~block.play(_probes(np.full(len(runs), _NO_CELL)), rng)[0]
            trial.decide(block, runs, np.zeros((1, len(runs)), dtype=bool))
        runs = np.flatnonzero(scores)
        scores[runs] *= ~self._structure.top.is_down(trial, runs)
        return scores

    def _tripped(self, size: int, rng: Generator) -> Flags:
        return self._structure.is_down(_probes(np.full(size, _NO_CELL)), rng)

    def _add_failures(
        self,
        whole: Layout,
        failures_of: Callable[[Channel], Spurious | Detected | None],
        beta_of: Callable[[Cause], float],
    ) -> None:
        own = {number: found for number, device in enumerate(whole.devices) if (found := failures_of(device.channel))}
        taken: dict[int, float] = defaultdict(float)
        for cause in whole.causes:
            numbers = [number for number in cause.devices if number in own]
            if len(numbers) > 1 and (beta := beta_of(cause)):
                rate = beta * typical([own[number].rate for number in numbers])
                self._add_block(numbers, rate, typical([own[number].restore_time for number in numbers]))
                for number in numbers:
                    taken[number] += beta
        for number, failures in own.items():
            self._add_block([number], max(0.0, 1 - taken[number]) * failures.rate, failures.restore_time)

    def _add_block(self, devices: list[int], rate: float, restore_time: float) -> None:
        block = Block(_SafeFailures(rate * restore_time, cell=len(self._blocks)))
        self._blocks.append(block)
        self._rates.append(rate)
        for number in devices:
            self._leaves[number].append(Leaf(block))


def _tripping(channel: Channel) -> Detected | None:
    return channel.detected if channel.detected and channel.detected.action == "trip" else None


def _probes(cell: Indices) -> Probes:
    """Gives probes in those cells. Safe failures are in steady state, so neither time nor demands matter."""
    nothing = np.zeros(len(cell), dtype=np.intp)
    return Probes(np.zeros(len(cell)), cell, nothing, nothing, np.empty((0, 0)))
