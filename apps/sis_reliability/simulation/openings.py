"""The sets of shared sources that a run may start by forcing.

A vote guesses as if each place had a source of its own, and so takes one solenoid under two valves for two failures.
An opening mends that: its sources are down once, for all their places.
"""

from collections.abc import Sequence

import numpy as np

from sis_reliability.simulation.part import Floats, Indices
from sis_reliability.simulation.sources import Source
from sis_reliability.simulation.votes import UNSURE, Leaf, Vote

Opening = tuple[int, ...]  # ascending numbers of sources

_SEARCH_CELLS = 24
_SEARCH_WORK = 1e8
_MOST_SOURCES = 8
_WIDEST_SEARCH = 64
_LEAST_GAIN = 2.0
_BLOCK = 16_384  # guesses worked out at a time


class Outlook:
    """Guesses over some cells, given that the sources of an opening are down."""

    def __init__(self, sources: Sequence[Source], cells: Indices | slice) -> None:
        self.numbers = {source: number for number, source in enumerate(sources)}
        self._guesses = {source: source.guesses[:, cells] for source in sources}
        self._typical = np.array([source.typical_guesses()[cells] for source in sources])

    def chances(self, openings: Sequence[Opening]) -> Floats:
        """Guesses how often all the sources of each opening are down, as [opening, cell]."""
        return np.array([self._typical[list(opening)].prod(axis=0) for opening in openings])

    def given(self, vote: Vote, openings: Sequence[Opening]) -> Floats:
        """Guesses how often the vote is down when they are, as [opening, cell]."""
        step = max(1, _BLOCK // self._typical.shape[1])
        return np.vstack([self._given(vote, openings[first : first + step]) for first in range(0, len(openings), step)])

    def _given(self, vote: Vote, openings: Sequence[Opening]) -> Floats:
        is_forced = np.zeros((len(self.numbers), len(openings), 1), dtype=bool)
        for index, opening in enumerate(openings):
            is_forced[list(opening), index] = True

        def guess(leaf: Leaf) -> Floats:
            unforced = np.minimum(self._guesses[leaf.source][leaf.row], UNSURE)
            return np.where(is_forced[self.numbers[leaf.source]], 1.0, unforced)

        return vote.guess(guess)


def find_openings(top: Vote, sources: Sequence[Source], widths: Floats, most: int) -> list[Opening]:
    """Gives the empty opening, and up to `most` others that are guessed to bring `top` down most often."""
    tangled = [vote for vote in dict.fromkeys(top.votes()) if vote.is_tangled]
    if not tangled:
        return [()]
    cells, weights = _spread_cells(Outlook(sources, slice(None)).given(top, [()])[0], widths)
    outlook = Outlook(sources, cells)
    budget = _SEARCH_WORK / len(tangled)
    found = sorted({opening for vote in tangled for opening in _search(vote, outlook, weights, budget)})
    if not found:
        return [()]
    masses = (outlook.chances(found) * outlook.given(top, found)) @ weights
    ranked = [found[index] for index in np.argsort(-masses, kind="stable")]
    # Single sources get half the room in any case: one may matter only during a test that none of those cells has.
    singles = [opening for opening in ranked if len(opening) == 1][: most // 2]
    return list(dict.fromkeys([(), *singles, *ranked]))[: 1 + most]


def _spread_cells(guesses: Floats, widths: Floats) -> tuple[Indices, Floats]:
    """Gives a few cells that stand for all, half of them where failure is guessed to be, and their weights."""
    density = widths / widths.sum()
    if (masses := guesses * widths).any():
        density = (density + masses / masses.sum()) / 2
    # The golden ratio keeps the cells from falling in step with periodic tests.
    cells = density.cumsum().searchsorted(np.arange(1, _SEARCH_CELLS + 1) * (5**0.5 - 1) / 2 % 1)
    return cells, widths[cells] / density[cells]


def _search(vote: Vote, outlook: Outlook, weights: Floats, budget: float) -> list[Opening]:
    """Grows the likeliest openings one source at a time, for as long as that brings the vote much nearer to down."""
    shared = [outlook.numbers[source] for source, places in vote.places.items() if places > 1]
    affordable = budget / (vote.work * _SEARCH_CELLS * len(shared) * _MOST_SOURCES)
    width = int(np.clip(affordable, 1, _WIDEST_SEARCH))
    found: list[Opening] = []
    parents: list[Opening] = [()]
    for _ in range(_MOST_SOURCES if affordable >= 1 else 2):
        grown = {
            tuple(sorted([*parent, number])): index
            for index, parent in enumerate(parents)
            for number in shared
            if number not in parent
        }
        openings = list(grown)
        if not openings:
            break
        after = outlook.given(vote, openings)
        # Cell by cell, or the hours in which a source is down for its test would hide what it does in the others.
        gains = after > _LEAST_GAIN * outlook.given(vote, parents)[list(grown.values())]
        masses = (outlook.chances(openings) * after * gains) @ weights
        ranked = np.argsort(-masses, kind="stable")
        gaining = [openings[index] for index in ranked if masses[index] > 0]
        # A source that gains nothing alone may yet do so with another.
        parents = (gaining if parents != [()] else [openings[index] for index in ranked])[:width]
        found += gaining[: _WIDEST_SEARCH * width]
    return found
