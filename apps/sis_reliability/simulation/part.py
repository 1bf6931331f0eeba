"""What every simulated part offers, and the instants at which it is inspected."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

#: A part guessed to be down this often is simulated as it is; forcing it would only add variance.
COMMON = 0.7
#: The share of each steered choice that ignores the guesses, so that a poor guess cannot hide a way to fail.
DEFENSIVE = 0.1


@dataclass(frozen=True)
class Probes:
    """One inspection instant per run, in hours, with the Poisson demands that the run has met by then."""

    time: Floats
    cell: Indices  # in the time grid of the subsystem being forced
    row: Indices  # in the two arrays below, which all subsets share
    demand_counts: Indices
    demand_times: Floats  # one ascending row per run, padded with infinity

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, runs: Indices) -> "Probes":
        """Gives the subset at these ascending positions."""
        if len(runs) == len(self):
            return self
        return Probes(self.time[runs], self.cell[runs], self.row[runs], self.demand_counts, self.demand_times)


class Part(ABC):
    """A block, or a vote over parts. Every call plays new, independent histories."""

    #: Expected events per run.
    steps: float = 1.0
    #: Numbers held in tables other than `guesses`.
    own_entries: int = 0
    feels_poisson_demands: bool = False
    #: A rough unavailability per cell. It must be positive wherever the part can be down.
    guesses: Floats

    def breaks(self) -> Floats:
        """Gives the times in hours at which the unavailability may jump."""
        return np.empty(0)

    @abstractmethod
    def prepare(self, edges: Floats) -> None:
        """Fills `guesses` for a grid whose edges, in hours, include all of `breaks`."""

    @abstractmethod
    def is_down(self, probes: Probes, rng: Generator) -> Flags:
        """Plays each history as it would happen, and says whether the part is down at its end."""

    @abstractmethod
    def forced(self, probes: Probes, rng: Generator) -> Floats:
        """Plays histories steered towards being down, and gives the likelihood ratio of each that is, else 0."""

    def guess(self, probes: Probes) -> Floats:
        """Gives the rough unavailability at each probe."""
        return self.guesses[probes.cell]

    def score(self, probes: Probes, rng: Generator) -> Floats:
        """Gives one number per run whose expectation is the probability of being down at the probe."""
        if self._is_always_rare:
            return self.forced(probes, rng)
        common = self.guess(probes) >= COMMON
        scores = np.empty(len(probes))
        plain = np.flatnonzero(common)
        rare = np.flatnonzero(~common)
        scores[plain] = self.is_down(probes[plain], rng)
        scores[rare] = self.forced(probes[rare], rng)
        return scores

    @cached_property
    def _is_always_rare(self) -> bool:
        return not self.feels_poisson_demands and bool(self.guesses.max() < COMMON)


def pick(masses: Floats, rng: Generator) -> Indices:
    """Draws one column per row, with probability proportional to its mass; never one of mass 0 if there is another."""
    cumulative = masses.cumsum(axis=1)
    level = (1 - rng.random(len(masses))) * cumulative[:, -1]
    level = np.minimum(np.maximum(level, np.finfo(float).smallest_subnormal), cumulative[:, -1])
    return (cumulative < level[:, None]).sum(axis=1)


def sparse_rows(table: Floats) -> tuple[Indices, Floats]:
    """Gives the columns and values of the positive entries along the last axis, padded with entries of value 0."""
    width = max(1, int(np.count_nonzero(table, axis=-1).max()))
    columns = np.argsort(table == 0, axis=-1, kind="stable")[..., :width].copy()
    return columns, np.take_along_axis(table, columns, axis=-1)


def subdivide(edges: Floats, parts: Indices) -> Floats:
    """Gives finer edges, with the span after each edge cut into that many equal parts."""
    span = np.repeat(np.arange(len(parts)), parts)
    position = np.arange(len(span)) - (parts.cumsum() - parts)[span]
    return np.unique(np.append(edges[span] + np.diff(edges)[span] * position / parts[span], edges[-1]))


def ratio(numerator: Floats, denominator: Floats, otherwise: float = 0.0) -> Floats:
    """Gives the quotient where the denominator is positive, and `otherwise` elsewhere."""
    return np.divide(numerator, denominator, out=np.full(numerator.shape, otherwise), where=denominator > 0)
