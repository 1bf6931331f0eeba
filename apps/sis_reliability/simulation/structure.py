"""A whole tree of votes over shared sources, as one part."""

import numpy as np
from numpy.random import Generator

from sis_reliability.simulation.openings import Outlook, find_openings
from sis_reliability.simulation.part import DEFENSIVE, Flags, Floats, Part, Probes, pick, ratio
from sis_reliability.simulation.votes import Trial, Vote

_MOST_OPENINGS = 256
_LEAST_OPENINGS = 8
_OPENING_WORK = 2e8  # to guess all openings in all cells
_OPENING_ENTRIES = 1_000_000
_LEAST_MASS = 1e-290  # keeps its reciprocal finite
_BATCH_ENTRIES = 4_000_000
_WORK_PER_STEP = 8


class Structure(Part):
    """A part that is down while the top vote is. A forced run draws an opening, and the votes force the rest."""

    def __init__(self, top: Vote) -> None:
        self.top = top
        self._sources = list(top.places)
        self.steps = sum(source.steps for source in self._sources) + top.work / _WORK_PER_STEP
        self.own_entries = sum(source.own_entries for source in self._sources)
        self.feels_poisson_demands = any(source.feels_poisson_demands for source in self._sources)
        #: How many tables over the cells it holds, at most.
        self.tables = sum(source.tables + 1 for source in self._sources) + 3 * _LEAST_OPENINGS
        #: How many runs may be played at a time.
        self.batch = max(1, _BATCH_ENTRIES // (top.work + self.tables + _MOST_OPENINGS))

    def breaks(self) -> Floats:
        """Gives the times in hours at which any source's unavailability may jump."""
        found = np.empty(0)
        for source in self._sources:
            found = np.union1d(found, source.breaks())
        return found

    def prepare(self, edges: Floats) -> None:
        """Prepares the sources, finds the openings, and guesses how often each brings the top down."""
        for source in self._sources:
            source.prepare(edges)
        for vote in self.top.votes():
            if vote.is_tangled:
                vote.put_rarest_first(lambda leaf: leaf.source.guesses[leaf.row])
        affordable = min(_OPENING_WORK / self.top.work, _OPENING_ENTRIES) / len(edges)
        most = int(np.clip(affordable, _LEAST_OPENINGS, _MOST_OPENINGS))
        openings = find_openings(self.top, self._sources, np.diff(edges), most)
        used = sorted({number for opening in openings for number in opening})
        self._opening_sources = [self._sources[number] for number in used]
        #: [opening, one of those sources]
        self._forces = np.array([[number in opening for number in used] for opening in openings], dtype=float)

        outlook = Outlook(self._sources, slice(None))
        chances = outlook.chances(openings)
        masses = chances * outlook.given(self.top, openings)
        masses[1:] *= masses[1:] > _LEAST_MASS
        self.guesses = np.minimum(masses.sum(axis=0), 1)
        #: [opening, cell]: the probability of drawing it, and that over the guess of its sources being down.
        self._shares = (1 - 2 * DEFENSIVE) * ratio(masses, masses.sum(axis=0))
        self._shares += DEFENSIVE * ratio(np.sign(masses), np.sign(masses).sum(axis=0))
        self._shares[0] += 1 - self._shares.sum(axis=0)
        self._claims = ratio(self._shares, chances)

    def is_down(self, probes: Probes, rng: Generator) -> Flags:
        """Plays every source unforced, and says for each run whether the top is down."""
        return self.top.is_down(Trial(self.top.places, probes, rng), np.arange(len(probes)))

    def forced(self, probes: Probes, rng: Generator) -> Floats:
        """Gives the likelihood ratios of `forced_trial`."""
        return self.forced_trial(probes, rng)[0]

    def forced_trial(self, probes: Probes, rng: Generator) -> tuple[Floats, Trial]:
        """Steers each run towards the top being down, and gives its likelihood ratio with what the runs decided."""
        trial = Trial(self.top.places, probes, rng)
        opening = pick(self._shares[:, probes.cell].T, rng)
        scores = 1 / self._shares[opening, probes.cell]
        for source, forces in zip(self._opening_sources, self._forces.T, strict=True):
            runs = np.flatnonzero(forces[opening] * scores)
            scores[runs] *= trial.score(source, 0, runs)
        runs = np.flatnonzero(scores)
        scores[runs] *= self.top.score(trial, runs)
        trial.settle(scores)
        if self._opening_sources:
            # Every opening whose sources are all down could have led here. They share the history by their claims.
            runs = np.flatnonzero(scores)
            works = np.array([~trial.is_down(source, 0, runs) for source in self._opening_sources])
            claims = self._claims[:, probes.cell[runs]] * (self._forces @ works == 0)
            scores[runs] *= claims[opening[runs], np.arange(len(runs))] / claims.sum(axis=0)
        return scores, trial
