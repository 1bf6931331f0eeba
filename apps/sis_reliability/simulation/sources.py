"""The independent sources of failure in a structure. Each can take several devices down."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.random import Generator

from sis_reliability.simulation.gates import count_parts
from sis_reliability.simulation.part import COMMON, Flags, Floats, Part, Probes, ratio
from sis_reliability.simulation.strikes import Strikes

_LEAST_GUESS = 1e-200


class Source(ABC):
    """Something whose history has one outcome in each of its rows. Row 0 is down while any row is."""

    rows = 1
    #: Expected events per run, tables over the cells, and numbers in other tables.
    steps: float
    tables: int
    own_entries: int
    feels_poisson_demands = False
    #: A rough unavailability, as [row, cell].
    guesses: Floats

    @abstractmethod
    def breaks(self) -> Floats:
        """Gives the times in hours at which an unavailability may jump."""

    @abstractmethod
    def prepare(self, edges: Floats) -> None:
        """Fills `guesses` for a grid whose edges, in hours, include all of `breaks`."""

    @abstractmethod
    def play(self, probes: Probes, rng: Generator) -> Flags:
        """Plays each history as it would happen, and says what is down at its end, as [row, run]."""

    @abstractmethod
    def score(self, probes: Probes, row: int, rng: Generator) -> tuple[Floats, Flags]:
        """Plays histories steered towards `row` being down, and gives their likelihood ratios and what is down."""

    def guess(self, probes: Probes) -> Floats:
        """Gives the rough unavailability at each probe, as [row, run]."""
        return self.guesses[:, probes.cell]

    def typical_guesses(self) -> Floats:
        """Guesses, for each cell, how often most of the rows are down together."""
        return np.exp(np.log(np.maximum(self.guesses, _LEAST_GUESS)).mean(axis=0)) * (self.guesses[0] > 0)


class Block(Source):
    """A part as a source: a device's own blocks, or a common block that is the same for all its devices."""

    def __init__(self, part: Part) -> None:
        self._part = part
        self.steps = part.steps
        self.tables = count_parts(part)
        self.own_entries = part.own_entries
        self.feels_poisson_demands = part.feels_poisson_demands

    def breaks(self) -> Floats:
        return self._part.breaks()

    def prepare(self, edges: Floats) -> None:
        self._part.prepare(edges)
        self.guesses = self._part.guesses[None]

    def guess(self, probes: Probes) -> Floats:
        return self._part.guess(probes)[None]

    def play(self, probes: Probes, rng: Generator) -> Flags:
        return self._part.is_down(probes, rng)[None]

    def score(self, probes: Probes, row: int, rng: Generator) -> tuple[Floats, Flags]:
        return self._part.score(probes, rng), np.ones((1, len(probes)), dtype=bool)


class CommonMode(Source):
    """A common cause of paired modes. Row 1 and those after it are the devices' copies."""

    def __init__(self, strikes: Strikes) -> None:
        self._strikes = strikes
        self.rows = self.tables = 1 + strikes.copies
        self.steps = strikes.steps
        self.own_entries = strikes.entries

    def breaks(self) -> Floats:
        return self._strikes.breaks

    def prepare(self, edges: Floats) -> None:
        guesses = self._strikes.guesses(edges)
        self.guesses = np.vstack([guesses.max(axis=0), guesses])

    def play(self, probes: Probes, rng: Generator) -> Flags:
        return _with_any(self._strikes.play(probes.time, rng))

    def score(self, probes: Probes, row: int, rng: Generator) -> tuple[Floats, Flags]:
        copies = self._strikes.copies
        runs = np.arange(len(probes))
        copy = np.full(len(runs), row - 1) if row else rng.integers(copies, size=len(runs))
        guesses = self.guess(probes)[1:]
        is_rare = guesses[copy, runs] < COMMON
        weights = np.ones(len(runs))
        down = np.empty(guesses.shape, dtype=bool)
        weights[is_rare], down[:, is_rare] = self._strikes.forced(probes.time[is_rare], copy[is_rare], rng)
        down[:, ~is_rare] = self._strikes.play(probes.time[~is_rare], rng)
        weights *= down[copy, runs]
        if not row:
            # Any copy that is down could have been the one drawn. They share the history by how likely that was.
            claims = down / np.maximum(guesses, _LEAST_GUESS)
            weights *= copies * ratio(claims[copy, runs], claims.sum(axis=0))
        return weights, _with_any(down)


def _with_any(down: Flags) -> Flags:
    return np.vstack([down.any(axis=0), down])
