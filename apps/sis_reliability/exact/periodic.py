"""The PFDavg of thousands of ordinary functions at once, whatever their votings.

Rates are constant, tests are periodic from time 0 and ideal, and repairs are short. The state of a mode then has a
closed form, so no model file is needed and all functions share one row of pieces. The results are those of the general
engine to about 1e-9. `vote_if_ordinary` says where that holds. Times are hours and rates are per hour.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sis_reliability.exact.arithmetic import at_least, either
from sis_reliability.exact.arrays import Floats, Indices, ranges
from sis_reliability.exact.means import Averages
from sis_reliability.exact.periodic_modes import NEVER, Hazard, Hazards

__all__ = ["NEVER", "Channels", "Function", "Hazard", "Vote", "Voting", "periodic_averages", "vote_if_ordinary"]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_FRACTIONS = (_NODES[:, None] + 1) / 2
#: Pieces at a time, which then stay in the cache.
_AT_ONCE = 12_000
#: Of rate × repair time. What is left out is of the third order in that.
_MOST_IN_REPAIR = 1e-3
#: Of the failures expected between two tests, and of those that it takes. Within both, five nodes are exact to 1e-10.
_MOST_FAILURES = 0.3
_MOST_LOST = 4
#: Intervals are whole multiples of this, so that tests which meet on paper meet in floating point.
_FINEST_INTERVAL = 0.5
_SHORTEST_INTERVAL = 150


class Channels(NamedTuple):
    """Some identical channels. `detected` is the rate of detected failures times their restore time."""

    copies: int
    hazards: tuple[Hazard, ...]
    detected: float = 0.0


class Voting(NamedTuple):
    """A subsystem with one or two kinds of channel, which works while `needed` of them do and `common` does.

    Each pair of `strikes` is a common failure as the first and the second kind are rid of it.
    """

    needed: int
    kinds: tuple[Channels, ...]
    common: Channels = Channels(1, ())
    strikes: tuple[tuple[Hazard, Hazard], ...] = ()


class Vote(NamedTuple):
    """An ordinary voting, with what the evaluation needs to know of it. Keep it for all functions that have it."""

    voting: Voting
    shape: tuple[int, ...]
    events: frozenset[tuple[float, float]]  # its tests and ends of repairs, each as an interval and an offset
    cycle: int  # of its tests, in units of the finest interval
    warm_up: float


class Function(NamedTuple):
    """Votes in series, over a mission."""

    votes: Sequence[Vote]
    mission: float


def vote_if_ordinary(voting: Voting) -> Vote | None:
    """Gives a voting's vote, or None if `periodic_averages` does not cover it."""
    hazards = [hazard for kind in (*voting.kinds, voting.common) for hazard in kind.hazards]
    hazards += [hazard for pair in voting.strikes for hazard in pair]
    rates, *schedules = zip(*hazards, strict=True)
    timing = _timing(frozenset(zip(*schedules, strict=True)))
    copies = [kind.copies for kind in voting.kinds]
    if timing is None or len(copies) > 2 or sum(copies) - voting.needed >= _MOST_LOST:
        return None
    in_repair = max([hazard.rate * hazard.repair for hazard in hazards])
    if in_repair > _MOST_IN_REPAIR or sum(copies) * sum(rates) * timing.shortest > _MOST_FAILURES:
        return None
    # A mode's state repeats with its tests, to 1e-11, after so many of them.
    tests = 2 if in_repair**2 * timing.longest_repair < 1e-11 * timing.shortest else 3
    warm_up = math.inf if timing.has_untested else tests * timing.longest_with_repairs
    return Vote(voting, (voting.needed, *copies), timing.events, timing.cycle, warm_up)


class _Timing(NamedTuple):
    """What follows from the intervals and repair times of a voting's modes."""

    events: frozenset[tuple[float, float]]
    cycle: int
    shortest: float
    longest_with_repairs: float
    longest_repair: float
    has_untested: bool


@lru_cache(maxsize=4096)
def _timing(schedules: frozenset[tuple[float, float, float]]) -> _Timing | None:
    tested = [schedule for schedule in schedules if schedule[0] != NEVER]
    intervals = {hours for *own, _ in tested for hours in own}
    if not tested or any(hours % _FINEST_INTERVAL or hours < _SHORTEST_INTERVAL for hours in intervals):
        return None
    steps = [round(hours / _FINEST_INTERVAL) for hours in intervals]
    longest_repair = max(repair for *_, repair in tested)
    if longest_repair > _FINEST_INTERVAL * (math.gcd(*steps) - 1):  # it could reach a later test
        return None
    return _Timing(
        events=frozenset((hours, offset) for *own, repair in tested for hours in own for offset in (0, repair)),
        cycle=math.lcm(*steps),
        shortest=min(intervals),
        longest_with_repairs=max((min(own) for *own, repair in tested if repair), default=0.0),
        longest_repair=longest_repair,
        has_untested=len(tested) < len(schedules),
    )


def periodic_averages(functions: Sequence[Function]) -> list[Averages]:
    """Gives the PFDavg of each function and of each of its votes, all of which are ordinary."""
    found: list[Averages] = []
    batch: list[tuple[Function, _Plan]] = []
    pieces = 0.0
    for function in functions:
        plan = _plan(
            frozenset().union(*[vote.events for vote in function.votes]),
            math.lcm(*[vote.cycle for vote in function.votes]) * _FINEST_INTERVAL,
            max([vote.warm_up for vote in function.votes]),
            function.mission,
        )
        batch.append((function, plan))
        pieces += len(plan.starts)
        if pieces > _AT_ONCE:
            found += _averages(batch)
            batch = []
            pieces = 0
    return found + (_averages(batch) if batch else [])


class _Plan(NamedTuple):
    """A function's pieces, with the share of the mission that each stands for."""

    starts: Floats
    widths: Floats
    weights: Floats


@lru_cache(maxsize=1024)
def _plan(events: frozenset[tuple[float, float]], cycle: float, warm_up: float, mission: float) -> _Plan:
    """Cuts the mission at the events. Once the states repeat, one cycle stands for all later ones."""
    repeats = math.floor(max(mission - warm_up - cycle, 0) / cycle)
    horizon = mission - repeats * cycle
    repeats_from = max(horizon - cycle, 0)
    times = [np.arange(interval + offset, horizon, interval) for interval, offset in events]
    edges = np.unique(np.concatenate([[0.0, repeats_from, horizon], *times]))
    starts = edges[:-1]
    widths = edges[1:] - starts
    return _Plan(starts, widths, np.where(starts >= repeats_from, 1 + repeats, 1) * widths / mission)


def _averages(batch: Sequence[tuple[Function, _Plan]]) -> list[Averages]:
    counts = np.array([len(plan.starts) for _, plan in batch])
    firsts = counts.cumsum() - counts
    starts, widths, weights = (np.concatenate(arrays) for arrays in zip(*[plan for _, plan in batch], strict=True))
    alike: dict[tuple[int, ...], list[tuple[int, Voting]]] = defaultdict(list)
    for number, (function, _) in enumerate(batch):
        for position, vote in enumerate(function.votes):
            alike[position, *vote.shape].append((number, vote.voting))
    down = np.zeros((len(_NODES), len(starts)))
    parts = np.zeros((len(batch), max(position for position, *_ in alike) + 1))
    for (position, *_), members in alike.items():
        numbers = [number for number, _ in members]
        own, owner = ranges(firsts[numbers], counts[numbers])
        lost = _lost([voting for _, voting in members], _Pieces(starts[own], widths[own], counts[numbers], owner))
        parts[numbers, position] = np.bincount(owner, _WEIGHTS / 2 @ lost * weights[own])
        down[:, own] = either(down[:, own], lost)
    totals = np.minimum(np.add.reduceat(_WEIGHTS / 2 @ down * weights, firsts), 1).tolist()
    rows = zip(totals, np.minimum(parts, 1).tolist(), batch, strict=True)
    return [Averages(total, own[: len(function.votes)]) for total, own, (function, _) in rows]


class _Pieces(NamedTuple):
    """The pieces of some votings, one voting after the other. `owner` says whose each is."""

    starts: Floats
    widths: Floats
    counts: Indices
    owner: Indices

    def for_each(self, counts: Sequence[int]) -> tuple[Indices, Indices]:
        """Gives the pieces of each voting once for each of its `counts` things, and for each the thing's number."""
        holders = np.repeat(np.arange(len(counts)), counts)
        return ranges((self.counts.cumsum() - self.counts)[holders], self.counts[holders])

    def down(self, level: Floats, rates: Sequence[float]) -> Floats:
        """Gives the chance of being down at each node, from the level at each start and each voting's rate."""
        return -np.expm1(-level - np.array(rates)[self.owner] * self.widths * _FRACTIONS)


def _lost(votings: Sequence[Voting], pieces: _Pieces) -> Floats:
    """Gives the probability that votings of one shape are down, by node and piece."""
    first = votings[0]
    by_kind = [
        [_channel_down([voting.kinds[number] for voting in votings], pieces)] * kind.copies
        for number, kind in enumerate(first.kinds)
    ]
    channels = [channel for kind in by_kind for channel in kind]
    spare = len(channels) - first.needed
    lost = at_least(spare + 1, channels)
    if any(voting.strikes for voting in votings):
        one, other, any_kind = _struck(votings, pieces)
        without_one, without_other = (
            at_least(spare + 1 - len(gone), left) if len(gone) <= spare else 1.0
            for gone, left in (by_kind, by_kind[::-1])
        )
        both = np.maximum(one + other - any_kind, 0)
        lost = (1 - any_kind) * lost + (one - both) * without_one + (other - both) * without_other + both
    if any(voting.common.hazards or voting.common.detected for voting in votings):
        lost = either(lost, _channel_down([voting.common for voting in votings], pieces))
    return lost


def _channel_down(channels: Sequence[Channels], pieces: _Pieces) -> Floats:
    level = np.log1p([each.detected for each in channels])[pieces.owner]
    if hazards := [hazard for each in channels for hazard in each.hazards]:
        place, which = pieces.for_each([len(each.hazards) for each in channels])
        starts = pieces.starts[place]
        modes = Hazards(hazards, horizon=starts.max() + pieces.widths.max())
        level += np.bincount(place, modes.levels(which, starts, starts + pieces.widths[place] / 2), len(level))
    return pieces.down(level, [sum([hazard.rate for hazard in each.hazards]) for each in channels])


def _struck(votings: Sequence[Voting], pieces: _Pieces) -> list[Floats]:
    """Gives the chances that common failures hold down the first kind of channel, the second, and either."""
    place, which = pieces.for_each([len(voting.strikes) for voting in votings])
    starts = pieces.starts[place]
    middles = starts + pieces.widths[place] / 2
    pairs = [pair for voting in votings for pair in voting.strikes]
    one, other = (Hazards(hazards, horizon=middles.max()) for hazards in zip(*pairs, strict=True))
    levels = (
        one.levels(which, starts, middles),
        other.levels(which, starts, middles),
        one.joint_levels(other, which, starts, middles),
    )
    rates = [sum([hazard.rate for hazard, _ in voting.strikes]) for voting in votings]
    return [pieces.down(np.bincount(place, level, len(pieces.starts)).astype(float), rates) for level in levels]
