"""Votes over sources that may stand in several places. A run decides each source once, when it first needs it."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from sis_reliability.simulation.part import COMMON, DEFENSIVE, Flags, Floats, Indices, Probes, ratio
from sis_reliability.simulation.sources import Source

#: The highest guess for what is not known yet. A guess of 1 says that it is down.
UNSURE = 0.99


class Trial:
    """A batch of runs, with what each has decided so far. `runs` are always ascending positions in the batch."""

    def __init__(self, places: Counter[Source], probes: Probes, rng: Generator) -> None:
        self.rng = rng
        self._probes = probes
        #: As [row, run]: 0 or 1 once the source is decided, and a guess until then.
        self.beliefs = {source: np.minimum(source.guess(probes), UNSURE) for source in places}
        self._is_decided = {source: np.zeros(len(probes), dtype=bool) for source in places}
        self._places = places
        #: How many of each run's shared sources are known to be down.
        self.hits = np.zeros(len(probes), dtype=np.intp)
        self._requirements: list[tuple[Leaf | Vote, Indices, bool]] = []

    def require(self, node: "Leaf | Vote", runs: Indices, down: bool) -> None:
        """Notes that these runs count only if the node, unforced, turns out down, or working.

        It is played after all forcing. Played now, it would decide shared sources that a later vote has to force.
        """
        if not len(runs):
            return
        self._requirements.append((node, runs, down))
        if isinstance(node, Leaf) and node.source.rows == 1:
            # This source has to work, so later votes had better know that they cannot force it.
            node.is_down(self, runs)

    def settle(self, scores: Floats) -> None:
        """Plays the nodes that have a requirement, and zeroes the scores of the runs that miss one."""
        for node, runs, down in self._requirements:
            scoring = runs[scores[runs] > 0]
            scores[scoring] *= node.is_down(self, scoring) == down

    def is_down(self, source: Source, row: int, runs: Indices) -> Flags:
        """Says whether a row is down, and plays its source unforced in the runs that have not decided it."""
        open_runs = runs[~self._is_decided[source][runs]]
        if len(open_runs):
            self.decide(source, open_runs, source.play(self._probes[open_runs], self.rng))
        return self.beliefs[source][row, runs] == 1

    def score(self, source: Source, row: int, runs: Indices) -> Floats:
        """Forces a row down in the runs that have not decided its source, and gives the likelihood ratios."""
        scores = self.beliefs[source][row, runs]
        is_open = ~self._is_decided[source][runs]
        if is_open.any():
            scores[is_open], down = source.score(self._probes[runs[is_open]], row, self.rng)
            self.decide(source, runs[is_open], down)
        return scores

    def decide(self, source: Source, runs: Indices, down: Flags) -> None:
        """Records which rows of a source are down in these runs."""
        self.beliefs[source][:, runs] = down
        self._is_decided[source][runs] = True
        if self._places[source] > 1:
            self.hits[runs] += down[0]


class Leaf(NamedTuple):
    """One row of a source, at one place in the structure."""

    source: Source
    row: int = 0

    def guess(self, of: "Guesser") -> Floats:
        """Gives what `of` guesses for this leaf."""
        return of(self)

    def is_down(self, trial: Trial, runs: Indices) -> Flags:
        """Says whether the row is down in each run, unforced."""
        return trial.is_down(self.source, self.row, runs)

    def score(self, trial: Trial, runs: Indices) -> Floats:
        """Steers the row towards being down, and gives the likelihood ratio of each run in which it is, else 0."""
        return trial.score(self.source, self.row, runs)


Guesser = Callable[[Leaf], Floats]


class Vote:
    """A node that is down while at least `needed` of its children are."""

    def __init__(self, children: Sequence["Leaf | Vote"], needed: int) -> None:
        self._children = children
        self._needed = needed
        self._votes = [child for child in children if isinstance(child, Vote)]
        under = [child.places if isinstance(child, Vote) else Counter([child.source]) for child in children]
        #: At how many places under this vote each source stands.
        self.places: Counter[Source] = Counter()
        for places in under:
            self.places.update(places)
        #: Whether it needs several children that share a source. Guesses that ignore this are far too low.
        self.is_tangled = needed > 1 and sum(map(len, under)) > len(self.places)
        #: The numbers that a guess for one run works through.
        self.work: int = len(children) * (needed + 1) + sum(vote.work for vote in self._votes)

    def votes(self) -> Iterator["Vote"]:
        """Yields this vote and all those under it."""
        yield self
        for vote in self._votes:
            yield from vote.votes()

    def put_rarest_first(self, of: Guesser) -> None:
        """Orders the children by their guesses. Forcing the rarest often brings down the others that share with it."""
        self._children = sorted(self._children, key=lambda child: np.median(child.guess(of)))

    def guess(self, of: Guesser) -> Floats:
        """Guesses how often the vote is down from its leaves' guesses, as if no source stood in two places."""
        guesses = (child.guess(of) for child in self._children)
        first = next(guesses)
        enough = _with_child(_no_children(self._needed, first.shape), first)
        for guess in guesses:
            enough = _with_child(enough, guess)
        return enough[-1]

    def is_down(self, trial: Trial, runs: Indices) -> Flags:
        """Plays every child unforced, and says for each run whether enough of them are down."""
        down = np.zeros(len(runs), dtype=np.intp)
        for child in self._children:
            down += child.is_down(trial, runs)
        return down >= self._needed

    def score(self, trial: Trial, runs: Indices) -> Floats:
        """Draws which children are the first `needed` to be down, forces those, and gives the likelihood ratios.

        A child that is passed over must turn out to work in `Trial.settle`, so no history counts twice.
        """
        guesses, later = self._outlook(trial, runs, first=0)
        scores = np.ones(len(runs))
        is_common = later[0, -1] >= COMMON
        trial.require(self, runs[is_common], down=True)
        missing = np.where(is_common, 0, self._needed)
        going = np.flatnonzero(missing)
        for index, child in enumerate(self._children):
            if not len(going):
                break
            hits = trial.hits[runs[going]]
            through = guesses[index, going] * later[index + 1, missing[going] - 1, going]
            past = (1 - guesses[index, going]) * later[index + 1, missing[going], going]
            chance = self._chance(through, past, blind=missing[going] / (len(self._children) - index))
            chosen = trial.rng.random(len(going)) < chance
            scores[going] /= np.where(chosen, chance, 1 - chance)
            trial.require(child, runs[going[~chosen]], down=False)
            down = going[chosen]
            if len(down):
                scores[down] *= child.score(trial, runs[down])
                missing[down] -= 1
            goes_on = (missing[going] > 0) & (scores[going] > 0)
            changed = going[goes_on & (trial.hits[runs[going]] > hits)]
            going = going[goes_on]
            if self.is_tangled and len(changed):
                rest = slice(index + 1, None)
                guesses[rest, changed], later[rest, :, changed] = self._outlook(trial, runs[changed], index + 1)
        scores[going] = 0
        return scores

    def _chance(self, through: Floats, past: Floats, blind: Floats) -> Floats:
        """Gives the probability of choosing a child, from the guessed masses of the ways through it and past it."""
        steered = ratio(through, through + past)
        return np.where((through > 0) & (past > 0), steered + DEFENSIVE / self._needed * (blind - steered), steered)

    def _outlook(self, trial: Trial, runs: Indices, first: int) -> tuple[Floats, Floats]:
        """Gives the guesses of the children from `first` on, and of k or more from each on, as [child, k, run]."""
        children = self._children[first:]
        guesses = np.empty((len(children), len(runs)))
        later = np.empty((len(children) + 1, self._needed + 1, len(runs)))
        later[-1] = _no_children(self._needed, runs.shape)
        for index in reversed(range(len(children))):
            guesses[index] = children[index].guess(lambda leaf: trial.beliefs[leaf.source][leaf.row, runs])
            later[index] = _with_child(later[index + 1], guesses[index])
        return guesses, later


def _no_children(needed: int, shape: tuple[int, ...]) -> Floats:
    """Gives the table whose row k is to hold the guess that k or more children are down."""
    enough = np.zeros((needed + 1, *shape))
    enough[0] = 1
    return enough


def _with_child(enough: Floats, guess: Floats) -> Floats:
    extended = enough.copy()
    extended[1:] += guess * (enough[:-1] - enough[1:])
    return extended
