"""The tests and renewals that can end one device's hidden failure."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from sis_reliability.model import Channel, Mode
from sis_reliability.model.parts import TIME_DECIMALS
from sis_reliability.simulation.blocks import renewal_times
from sis_reliability.simulation.lives import LifeHazard, as_hazard
from sis_reliability.simulation.part import Flags, Floats, Indices, ratio


class Looks(NamedTuple):
    """Chances to end a failure, in order. A renewal is one that never misses and needs no repair. Times are hours."""

    times: Floats
    misses: Floats
    ends: Floats  # of the repair that follows a finding
    renews: Flags

    def tests_only(self) -> "Looks":
        """Gives these looks without the renewals."""
        is_test = ~self.renews
        return Looks(self.times[is_test], self.misses[is_test], self.ends[is_test], self.renews[is_test])


def looks_at(channel: Channel, mode: Mode, repair_time: float, mission: float) -> Looks:
    """Gives the tests that reveal a mode, and its device's renewals."""
    kinds = []
    for name in dict.fromkeys(mode.revealed_by):
        times = channel.tests[name].times_before(mission)
        ends = (times + repair_time).round(TIME_DECIMALS)
        kinds.append(Looks(times, np.full(len(times), channel.tests[name].miss), ends, np.zeros(len(times), bool)))
    times = renewal_times(channel, mission)
    return merged([*kinds, Looks(times, np.zeros(len(times)), times, np.ones(len(times), bool))])


def merged(kinds: Sequence[Looks]) -> Looks:
    """Gives all the looks in order of time; at equal times, in the order given."""
    columns = [np.concatenate(column) for column in zip(*kinds, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Looks(*(column[order] for column in columns))


class Watch:
    """The looks at one copy of a failure: which of them finds it, and which strikes can have outlasted them."""

    def __init__(self, looks: Looks, hazard: LifeHazard) -> None:
        self._times = np.append(looks.times, np.inf)
        self._overlooks = bool(looks.misses.any())
        self._keenness = np.append(0.0, as_hazard(np.append(looks.misses, 0)).cumsum())
        #: By the look that finds a failure: when the copy works again, which a renewal may bring forward.
        self.restored = np.minimum.accumulate(np.append(looks.ends, np.inf)[::-1])[::-1]
        #: By that look: its time if it is a test, else infinity.
        self.tested = np.append(np.where(looks.renews, np.inf, looks.times), np.inf)

        #: By the number of looks so far: the level at the last one, and the hazard that they are expected to miss.
        self.levels = np.append(0.0, hazard.before(looks.times))
        gaps = np.diff(self.levels)
        self.missed = np.zeros(len(self.levels))
        if self._overlooks:
            steps = zip(gaps.tolist(), looks.misses.tolist(), strict=True)
            self.missed[:] = list(accumulate(steps, lambda left, step: (left + step[0]) * step[1], initial=0.0))
        self._recency = np.append(0.0, as_hazard(ratio(self.missed[:-1], self.missed[:-1] + gaps)).cumsum())
        self.entries = 7 * len(self._times)

    def settled(self, time: Floats) -> Indices:
        """Gives the number of looks whose repairs would be over at each time."""
        return self.restored.searchsorted(time, "right")

    def exposure(self, time: Floats, level: Floats) -> Floats:
        """Gives the expected number of strikes, up to `level`, that would leave the copy down at `time`."""
        settled = self.settled(time)
        return self.missed[settled] + np.maximum(level - self.levels[settled], 0)

    def finding(self, failure: Floats, first: Indices, rng: Generator) -> Indices:
        """Draws which look finds a failure at that time, given that none before number `first` does."""
        look = np.maximum(self._times.searchsorted(failure, "right"), first)
        if not self._overlooks:
            return look
        return self._keenness.searchsorted(self._keenness[look] + rng.standard_exponential(len(look)), "right") - 1

    def missed_strike(self, settled: Indices, rng: Generator) -> Floats:
        """Draws the level of a strike that all of the first `settled` looks to follow it have missed."""
        back = self._recency[settled] - rng.standard_exponential(len(settled))
        gap = np.maximum(self._recency.searchsorted(back) - 1, 0)
        return self.levels[gap] + (self.levels[gap + 1] - self.levels[gap]) * rng.random(len(gap))
