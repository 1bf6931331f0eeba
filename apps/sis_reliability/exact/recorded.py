"""The mean unavailability of many functions over their recorded tests and outages, all at once.

The rates are constant and a test mends at once what it finds, so no model file is needed, and thousands of functions
take a fraction of a second. Times and rates are in any one unit.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from sis_reliability.exact.arithmetic import at_least, either
from sis_reliability.exact.arrays import Floats, Indices, ranges

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_AT_ONCE = 500
_MOST_EXTRA_PIECES = 5000


class Hazard(NamedTuple):
    """A constant rate of hidden failures, per the unit of the times, and when they are found."""

    rate: float
    renewals: Sequence[float]  # the times, in any order, at which what has failed is found and mended


class Series(NamedTuple):
    """A channel, or what the channels of a vote have in common. It works while none of its hazards has struck."""

    hazards: Sequence[Hazard]
    detected: float = 0  # the rate of detected failures times their restore time
    outages: Sequence[tuple[float, float]] = ()


class Strikes(NamedTuple):
    """A constant rate of common failures that each channel is rid of at its own renewals."""

    rate: float
    renewals: Sequence[Sequence[float] | None]  # by channel; None for one that is down while any other is


class Vote(NamedTuple):
    """A subsystem, which works while at least `needed` of its channels do. With `strikes`, the work doubles with N."""

    needed: int
    channels: Sequence[Series]
    strikes: Sequence[Strikes] = ()


class History(NamedTuple):
    """A function is votes in series. All of it is new at `origin`, and the mean is taken from `start` to `end`."""

    votes: Sequence[Vote]
    origin: float
    start: float
    end: float


def mean_unavailability(histories: Sequence[History]) -> list[float]:
    """Gives, for each function, the mean probability that some vote has too few working channels.

    Times and rates are in any one unit. Each stretch between events is integrated by Gauss-Legendre quadrature.
    """
    batches = (histories[first : first + _AT_ONCE] for first in range(0, len(histories), _AT_ONCE))
    return [mean for batch in batches for mean in _means(batch)]


class _Pieces:
    """The stretches between each function's events, with those of all functions in one row."""

    def __init__(self, histories: Sequence[History]) -> None:
        edges = [_edges(history) for history in histories]
        self.counts = np.array([len(own) - 1 for own in edges])
        self.firsts = self.counts.cumsum() - self.counts
        self.starts = np.array([edge for own in edges for edge in own[:-1]], dtype=float)
        self.widths = np.array([edge for own in edges for edge in own[1:]], dtype=float) - self.starts
        self.origins = np.repeat([float(history.origin) for history in histories], self.counts)

    def of(self, functions: Sequence[int]) -> tuple[Indices, Indices]:
        """Gives the pieces of these functions one after the other, and for each its function's place in the list."""
        return ranges(self.firsts[list(functions)], self.counts[list(functions)])


def _means(histories: Sequence[History]) -> list[float]:
    pieces = _Pieces(histories)
    alike: dict[tuple[int, int, int, bool], list[tuple[int, Vote]]] = defaultdict(list)
    for number, history in enumerate(histories):
        for position, vote in enumerate(history.votes):
            alike[position, vote.needed, len(vote.channels), not vote.strikes].append((number, vote))
    down = np.zeros((len(_NODES), len(pieces.starts)))
    for members in alike.values():
        functions, votes = zip(*members, strict=True)
        own, owner = pieces.of(functions)
        across = zip(*(vote.channels for vote in votes), strict=True)
        channels = [_series_hazard(series, pieces, own, owner) for series in across]
        if votes[0].strikes:
            lost = _lost_with_strikes(votes, channels, pieces, own, owner)
        else:
            lost = at_least(len(channels) - votes[0].needed + 1, [-np.expm1(-hazard) for hazard in channels])
        down[:, own] = either(down[:, own], lost)
    integrals = np.add.reduceat(_WEIGHTS / 2 @ down * pieces.widths, pieces.firsts)
    return np.minimum(integrals / np.add.reduceat(pieces.widths, pieces.firsts), 1).tolist()


def _edges(history: History) -> list[float]:
    start = history.start
    end = history.end
    times: set[float] = set()
    total_rate = 0.0
    for vote in history.votes:
        for series in vote.channels:
            times.update(*series.outages)
            for rate, renewals in series.hazards:
                times.update(renewals)
                total_rate += rate
        for rate, by_channel in vote.strikes:
            times.update(*filter(None, by_channel))
            total_rate += rate
    # Five nodes are exact to about 1e-9 on a piece in which at most one failure is expected.
    extra = min(math.ceil(total_rate * (end - start)), _MOST_EXTRA_PIECES)
    times.update(start + (end - start) * step / extra for step in range(1, extra))
    return [start, *sorted([time for time in times if start < time < end]), end]


def _lost_with_strikes(
    votes: Sequence[Vote], channels: Sequence[Floats], pieces: _Pieces, own: Indices, owner: Indices
) -> Floats:
    """Gives the probability that a vote is lost, by inclusion and exclusion over the sets of channels that all work.

    A set is free of a common failure if none has struck since the oldest of its channels' last renewals.
    """
    counts = np.bincount(owner, minlength=len(votes))
    strikes = [each for vote in votes for each in vote.strikes]
    holders = np.repeat(np.arange(len(votes)), [len(vote.strikes) for vote in votes])
    place, which = ranges((counts.cumsum() - counts)[holders], counts[holders])
    starts = pieces.starts[own[place]]
    rates = np.array([each.rate for each in strikes])[which]
    within_piece = np.bincount(place, rates, len(own)) * pieces.widths[own] * (_NODES[:, None] + 1) / 2

    levels = np.empty((len(channels), len(place)))
    for channel, level in enumerate(levels):
        renewed = _last_renewals([Hazard(0, each.renewals[channel] or ()) for each in strikes], which, starts)
        level[:] = rates * (starts - np.maximum(renewed, pieces.origins[own[place]]))
    has_copy = np.array([[renewals is not None for renewals in each.renewals] for each in strikes]).T[:, which]
    levels = np.where(has_copy, levels, np.where(has_copy, levels, 0).max(axis=0))

    needed = votes[0].needed
    lost = np.zeros(within_piece.shape)
    for size in range(needed, len(channels) + 1):
        weight = (-1) ** (size - needed) * math.comb(size - 1, needed - 1)
        for working in combinations(range(len(channels)), size):
            common = np.bincount(place, levels[list(working)].max(axis=0), len(own)) + within_piece
            lost -= weight * np.expm1(-common - sum(channels[channel] for channel in working))
    return lost.clip(0, 1)


def _series_hazard(series: Sequence[Series], pieces: _Pieces, own: Indices, owner: Indices) -> Floats:
    """Gives minus the log of the chance that a series works, by node and piece. `owner` says whose holds in each."""
    counts = np.bincount(owner, minlength=len(series))
    firsts = counts.cumsum() - counts
    starts = pieces.starts[own]
    level = np.log1p([each.detected for each in series])[owner]
    slope = np.array([sum(hazard.rate for hazard in each.hazards) for each in series], dtype=float)[owner]

    hazards = [hazard for each in series for hazard in each.hazards]
    holders = np.repeat(np.arange(len(series)), [len(each.hazards) for each in series])
    place, which = ranges(firsts[holders], counts[holders])
    renewed = _last_renewals(hazards, which, starts[place])
    elapsed = starts[place] - np.maximum(renewed, pieces.origins[own[place]])
    level += np.bincount(place, np.array([hazard.rate for hazard in hazards])[which] * elapsed, len(own))

    for number, each in enumerate(series):
        for begin, end in each.outages:
            part = slice(firsts[number], firsts[number] + counts[number])
            level[part][(begin <= starts[part]) & (starts[part] < end)] = np.inf
    return level + slope * pieces.widths[own] * (_NODES[:, None] + 1) / 2


def _last_renewals(hazards: Sequence[Hazard], which: Indices, times: Floats) -> Floats:
    """Gives, for each hazard's number and time, its latest renewal up to then, or minus infinity."""
    renewals = np.fromiter(chain.from_iterable(hazard.renewals for hazard in hazards), dtype=float)
    holders = np.repeat(np.arange(len(hazards)), [len(hazard.renewals) for hazard in hazards])
    # Complex numbers sort by their real part first, so one search serves every hazard.
    known = np.sort(np.append(holders + 1j * renewals, -1))
    found = known[known.searchsorted(which + 1j * times, side="right") - 1]
    return np.where(found.real == which, found.imag, -np.inf)
